"""The problem laid out as the records of the compiled search."""

from collections import defaultdict
from itertools import chain, pairwise
from typing import Any

import numpy as np
from numpy.typing import NDArray

from models.solvers.compiled import Records, link_distant
from models.studies.shop.problem import Problem, remembered
from models.studies.shop.search.kernels.records import (
    GONE,
    NEVER,
    NONE,
    Arc,
    Machine,
    Relocation,
    State,
    Step,
    Way,
    Whole,
)
from models.studies.shop.search.layout.special import Specials
from models.studies.shop.search.layout.times import Families, calendar_records, changeover_records


@remembered
def laid_out(problem: Problem) -> State:
    """It is shared, and must only be read."""
    count, settings, own = len(problem.steps), problem.settings, problem.machines
    spacing = int(np.clip(2**16 // count, 8, 32))
    all_calendars = problem.calendars + [one.running_on or one.calendar for one in own]
    calendars, spans, span_at, bucket_bits = calendar_records(all_calendars, _last_close(problem))
    changeovers, families = changeover_records(problem)
    ways = _ways(problem, families)
    machines = Machine.array(len(own), calendar=calendars[: len(own)], running_on=calendars[-len(own) :])
    machines["head"], machines["open_total"] = count + 2 * np.arange(len(own)), [one.calendar.open_total for one in own]
    ways["is_shared"] = np.array([machine.is_shared for machine in own])[ways["machine"]]
    slots = np.full((count + 4) * spacing, NONE, np.int32)
    steps = _steps(problem, ways, machines, families, len(slots))
    ways["near"], ways["calendar"] = (machines[name][ways["machine"]] for name in ("head", "calendar"))
    arcs = _arcs(problem, steps)
    specials = Specials(problem, steps, ways, machines).records(calendars[len(own) : -len(own)])
    whole = Whole.array(1, steps=count, spacing=spacing, bucket_bits=bucket_bits, cap=NEVER)
    whole["changeover_cost"], whole["change_cost"] = settings.changeover_cost / 60, settings.change_cost
    whole["typical_minutes"] = max(1.0, ways["minutes"].mean())
    whole["typical_changeover"] = changeovers.sum() / max(1, np.count_nonzero(changeovers))
    is_pending, lists = np.zeros(len(slots) // 64 + 1, np.uint64), np.zeros((2, count), np.int32)
    relocations = Relocation.array(2 * count + 32)
    tables = machines, spans, span_at, changeovers
    state = State(steps, ways, *arcs, *specials, *tables, slots, is_pending, lists[0], relocations, lists[1], whole)
    if len(state.extras):
        link_distant(state)
    return state


def _last_close(problem: Problem) -> int:
    """Of the calendars that have a gap, since the others need no records."""
    calendars = problem.calendars + [machine.running_on for machine in problem.machines if machine.running_on]
    return int(max((one.closes.max(initial=0) for one in calendars if one.opens.tolist() != [0]), default=0))


def _ways(problem: Problem, families: Families) -> Records:
    machine, minutes, family, wait = zip(*(way[:4] for step in problem.steps for way in step.ways), strict=True)
    steps = np.repeat(np.arange(len(problem.steps)), [len(step.ways) for step in problem.steps])
    ways = Way.array(len(steps), step=steps, machine=machine, minutes=minutes, wait=wait)
    places = (families[one].get(own, (0, 0)) for one, own in zip(machine, family, strict=True))
    ways["row"], ways["column"] = np.fromiter(chain.from_iterable(places), np.int32).reshape(-1, 2).T
    firsts = ways["step"].searchsorted(np.arange(len(problem.steps)))
    ways["extra"] = ways["minutes"] - np.minimum.reduceat(ways["minutes"], firsts)[ways["step"]]
    ways["limit"] = np.array([machine.calendar.open_total for machine in problem.machines])[ways["machine"]]
    pins = problem.pins[steps]
    pinned = np.flatnonzero(~np.isnan(pins))
    for number in np.unique(ways["machine"][pinned]).tolist():
        own = pinned[ways["machine"][pinned] == number]
        pinned_ends = problem.machines[number].calendar.open_minutes(pins[own]) + ways["minutes"][own]
        ways["limit"][own] = np.minimum(ways["limit"][own], pinned_ends)
    return ways


def _steps(problem: Problem, ways: Records, machines: Records, families: Families, slots: int) -> Records:
    count, heads = len(problem.steps), machines["head"]
    unset = dict.fromkeys(["machine", "standing_machine", "standing_previous"], NONE)
    steps = Step.array(count + 2 * len(machines), due=NEVER, **unset)
    own = steps[:count]
    own["first_way"], own["end_way"] = _ranges(ways["step"], count)
    own["release"] = np.maximum([step.release for step in problem.steps], np.nan_to_num(problem.pins))
    own["is_running"] = [step.is_running for step in problem.steps] & (ways["is_shared"][own["first_way"]] == 0)
    _describe_orders(problem, own)
    stood, places = np.fromiter(problem.standing, np.intp), problem.standing.values()
    own["standing_machine"][stood] = [GONE if place.machine is None else place.machine for place in places]
    own["standing_previous"][stood] = [NONE if place.previous is None else place.previous for place in places]
    steps["machine"][count:] = np.repeat(np.arange(len(machines)), 2)
    steps["row"][heads] = [own.get(m.family_now, (0, 0))[0] for own, m in zip(families, problem.machines, strict=True)]
    steps["slot"][heads], steps["next"][heads] = NONE, heads + 1
    steps["slot"][heads + 1], steps["previous"][heads + 1] = slots, heads
    steps["open_start"][heads + 1] = steps["open_end"][heads + 1] = 2 * NEVER - 1
    return steps


def _arcs(problem: Problem, steps: Records) -> tuple[Records, Records]:
    """The arcs by their later and by their earlier step. It also tells each step which are its own."""
    before, after, lag, flow = problem.arcs
    arcs, own = Arc.array(len(before), before=before, after=after, lag=lag, flow=flow), steps[: len(problem.steps)]
    arcs_in, arcs_out = arcs[np.lexsort((-np.arange(len(arcs)), after))], arcs[before.argsort(kind="stable")]
    own["first_in"], own["end_in"] = _ranges(arcs_in["after"], len(own))
    own["first_out"], own["end_out"] = _ranges(arcs_out["before"], len(own))
    return arcs_in, arcs_out


def _ranges(owners: NDArray[np.integer], count: int) -> tuple[NDArray[np.intp], NDArray[np.intp]]:
    """For rows in the order of their owners: where each owner's rows begin, and where they end."""
    edges = owners.searchsorted(np.arange(count + 1))
    return edges[:-1], edges[1:]


def _describe_orders(problem: Problem, steps: Records) -> None:
    orders = [order for order in problem.orders if order.steps]
    last = [order.steps[-1] for order in orders]
    steps["first"] = np.repeat([order.steps[0] for order in orders], [len(order.steps) for order in orders])
    steps["is_last"][last] = True
    steps["due"][last] = np.clip([NEVER if order.due is None else order.due for order in orders], -NEVER, NEVER)
    steps["weight"][last] = [order.tardiness_cost / 60 * (order.due is not None) for order in orders]
    alike: dict[Any, list[int]] = defaultdict(list)
    for order in sorted(orders, key=lambda order: NEVER if order.due is None else order.due):
        alike[order.part, len(order.steps)].append(order.steps[0])
    twins = {one: next_one for own in alike.values() for one, next_one in pairwise([*own, own[0]])}
    steps["twin"][list(twins)] = list(twins.values())
