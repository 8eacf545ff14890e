"""The problem laid out as the records of the compiled search, and plans to and from them."""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from itertools import chain, pairwise
from typing import Any

import numpy as np
from numpy.typing import NDArray

from models.plant.calendar import Calendar
from models.solvers.compiled import Records
from models.studies.shop.kernels.books import load
from models.studies.shop.kernels.records import (
    GONE,
    NEVER,
    NONE,
    Best,
    Machine,
    Relocation,
    Span,
    State,
    Step,
    Way,
    Whole,
)
from models.studies.shop.problem import Booking, Plan, Problem, remembered

_MOST_BUCKETS = 2**15


def empty_state(problem: Problem) -> State:
    """No step has a place yet, and the search pays for nothing."""
    return copy_of(_laid_out(problem))


@remembered
def _laid_out(problem: Problem) -> State:
    count, settings = len(problem.steps), problem.settings
    spacing = int(np.clip(2**16 // count, 8, 32))
    calendars, spans, span_at, bucket_bits = _calendars([machine.calendar for machine in problem.machines])
    changeovers, families = _changeovers(problem)
    ways = _ways(problem, families)
    machines = Machine.array(len(calendars), calendar=calendars, head=count + 2 * np.arange(len(calendars)))
    slots = np.full((count + 4) * spacing, NONE, np.int32)
    steps = _steps(problem, ways, machines, families, len(slots))
    ways["near"] = machines["head"][ways["machine"]]
    whole = Whole.array(1, steps=count, spacing=spacing, bucket_bits=bucket_bits, cap=NEVER)
    whole["changeover_cost"], whole["change_cost"] = settings.changeover_cost / 60, settings.change_cost
    whole["typical_minutes"] = max(1.0, ways["minutes"].mean())
    whole["typical_changeover"] = changeovers.sum() / max(1, np.count_nonzero(changeovers))
    is_pending, lists = np.zeros(len(slots) // 64 + 1, np.uint64), np.zeros((2, count), np.int32)
    relocations = Relocation.array(2 * count + 32)
    return State(
        steps, ways, machines, spans, span_at, changeovers, slots, is_pending, lists[0], relocations, lists[1], whole
    )


def copy_of(state: State) -> State:
    """The tables that no kernel writes are shared."""
    shared = {"machines", "spans", "span_at", "changeovers"}
    return state._replace(**{name: array.copy() for name, array in state._asdict().items() if name not in shared})


def as_best(state: State, queue: Iterable[Sequence[int]]) -> Best:
    """Of steps and their machines, each after those that it waits for. If a machine cannot do it, its first does."""
    steps, machines, *_ = map(np.array, zip(*queue, strict=True))
    best = no_best(state)
    best.slots[steps], best.ways[:] = np.arange(len(steps)), state.steps["first_way"][: len(steps)]
    wanted = machines[steps.argsort()]
    matching = np.flatnonzero(state.ways["machine"] == wanted[state.ways["step"]])
    best.ways[state.ways["step"][matching]] = matching
    return best


def no_best(state: State) -> Best:
    count = int(state.whole["steps"][0])
    return Best(np.full(6, np.inf), np.zeros(count, np.int32), np.zeros(count, np.int32))


def snapshot(state: State) -> Best:
    best, steps = no_best(state), state.steps[: len(state.by_start)]
    best.slots[:], best.ways[:] = steps["slot"], steps["way"]
    return best


def plan_of(state: State, best: Best | None = None) -> Plan:
    """The state's plan as of its last review, or that one, which it then takes on."""
    if best is not None:
        load(state, best)
    steps = state.steps[state.by_start]
    return tuple(map(Booking, state.by_start.tolist(), steps["machine"].tolist(), steps["start"].tolist()))


def holding(problem: Problem, queue: Iterable[Sequence[int]]) -> State:
    state = empty_state(problem)
    load(state, as_best(state, queue))
    return state


def timed(problem: Problem, queue: Iterable[Sequence[int]]) -> Plan:
    """Each step, given with its machine, starts as soon as the steps before it allow."""
    return plan_of(holding(problem, queue))


def _calendars(calendars: Sequence[Calendar]) -> tuple[list[int], Records, NDArray[np.int32], int]:
    """Each machine's number among the distinct calendars, and their spans, buckets and bucket size."""
    keys = [np.r_[one.opens, one.closes].tobytes() if one.opens.tolist() != [0] else None for one in calendars]
    distinct = {key: one for key, one in zip(keys, calendars, strict=True) if key is not None}
    last = int(max((one.closes.max(initial=0) for one in distinct.values()), default=0))
    bits = max(6, (last // _MOST_BUCKETS).bit_length())
    buckets = np.arange((last >> bits) + 2) << bits
    spans, span_at = [Span.array(0)], np.zeros((len(distinct), 2, len(buckets)), np.int32)
    for number, one in enumerate(distinct.values()):
        opens, closes, before = np.r_[one.opens, last + 1], np.r_[one.closes, 2 * NEVER - 1], one.open_before
        own = Span.array(len(opens), opens=opens, closes=closes, open_before=before, open_after=before + closes - opens)
        span_at[number] = [own[name].searchsorted(buckets, side="right") for name in ("closes", "open_after")]
        span_at[number] += sum(map(len, spans))
        spans.append(own)
    numbers = {key: number for number, key in enumerate(distinct)}
    return (
        [NONE if key is None else numbers[key] for key in keys],
        np.concatenate(spans, dtype=spans[0].dtype),
        span_at,
        bits,
    )


Families = list[dict[str | None, tuple[int, int]]]  # for each machine, the row and column of each family


def _changeovers(problem: Problem) -> tuple[NDArray[np.int32], Families]:
    """All the machines' tables in one array. Row 0 and column 0 are those of a family that a table does not list."""
    tables = {id(machine.changeovers): machine.changeovers for machine in problem.machines}
    names = {key: list(dict.fromkeys(family for pair in table for family in pair)) for key, table in tables.items()}
    blocks, places = [np.zeros(1 + max(map(len, names.values())), np.int32)], {}
    for key, table in tables.items():
        first, width = sum(map(len, blocks)), len(names[key]) + 1
        places[key] = own = {family: (first + at * width, at + 1) for at, family in enumerate(names[key])}
        blocks.append(np.zeros(len(own) * width, np.int32))
        for (before, after), minutes in table.items():
            blocks[-1][own[before][0] - first + own[after][1]] = minutes
    return np.concatenate(blocks), [places[id(machine.changeovers)] for machine in problem.machines]


def _ways(problem: Problem, families: Families) -> Records:
    machine, minutes, family, wait = zip(*(way for step in problem.steps for way in step.ways), strict=True)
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
    unset = dict.fromkeys(["machine", "before", "sibling", "after", "standing_machine", "standing_previous"], NONE)
    steps = Step.array(count + 2 * len(machines), due=NEVER, **unset)
    own = steps[:count]
    own["first_way"], own["end_way"] = (ways["step"].searchsorted(np.arange(count), side) for side in ("left", "right"))
    own["release"] = np.maximum([step.release for step in problem.steps], np.nan_to_num(problem.pins))
    own["is_running"] = [step.is_running for step in problem.steps]
    _link_orders(problem, own)
    stood, places = np.fromiter(problem.standing, np.intp), problem.standing.values()
    own["standing_machine"][stood] = [GONE if place.machine is None else place.machine for place in places]
    own["standing_previous"][stood] = [NONE if place.previous is None else place.previous for place in places]
    steps["machine"][count:] = np.repeat(np.arange(len(machines)), 2)
    steps["row"][heads] = [own.get(m.family_now, (0, 0))[0] for own, m in zip(families, problem.machines, strict=True)]
    steps["slot"][heads], steps["next"][heads] = NONE, heads + 1
    steps["slot"][heads + 1], steps["previous"][heads + 1], steps["open_end"][heads + 1] = slots, heads, 2 * NEVER - 1
    return steps


def _link_orders(problem: Problem, steps: Records) -> None:
    earlier, later = problem.links
    is_last = np.diff(later, append=NONE) != 0  # of the links to one step; each of the others is the next one's sibling
    steps["after"][earlier], steps["before"][later[is_last]] = later, earlier[is_last]
    steps["sibling"][earlier[1:][~is_last[:-1]]] = earlier[:-1][~is_last[:-1]]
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
