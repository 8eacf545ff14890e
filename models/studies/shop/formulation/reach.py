"""What the model can state, how large it would be, and how far in time it must look."""

from collections import Counter
from collections.abc import Iterator
from functools import reduce

import numpy as np

from models.contract.formulation import Size
from models.plant.calendar import Calendar
from models.studies.shop.evaluate import evaluate
from models.studies.shop.problem import Feature, Problem, remembered
from models.studies.shop.search.rules import by_due

_UNSTATED = frozenset({Feature.SPLITS, Feature.SUPPLIERS, Feature.UNBROKEN})
_MOST_COUNTED = 20_000  # variables. With more, `auto` uses no model, and finding its horizon would take seconds


def unstated(problem: Problem) -> list[str]:
    return [*sorted(problem.features & _UNSTATED), *dict.fromkeys(_unstated_mixes(problem))]


def _unstated_mixes(problem: Problem) -> Iterator[str]:
    if "expected_cost" in problem.settings.objectives:
        yield "the expected cost (see shop.objectives)"
    if Feature.OVENS in problem.features and problem.standing and problem.settings.change_cost:
        yield "changes within an oven's load"
    if Feature.PEOPLE not in problem.features:
        return
    if _pairs(problem) < _MOST_COUNTED and any((one.closes < horizon(problem)).any() for one in _calendars(problem)):
        yield "shifts that end while people are at work"
    for step in problem.steps:
        for way, other in zip(step.ways, (*step.ways[1:], None), strict=True):
            yield from ["people at an oven's several loads"] * bool(way.loads > 1 and way.operator)
            if other and other.machine == way.machine and (way.loads or way.family != other.family):
                yield "a choice of operator that decides a load or a changeover"


def model_size(problem: Problem) -> Size:
    steps, machines, pairs = problem.steps, problem.machines, _pairs(problem)
    loads = np.bincount([way.machine for step in steps for way in step.ways], minlength=len(machines))
    ways, joins = int(loads.sum()), int((loads**2 * [bool(machine.capacity) for machine in machines]).sum())
    arcs = int((loads**2 * [bool(machine.changeovers) for machine in machines]).sum())
    last = horizon(problem) if pairs + ways < _MOST_COUNTED else 1
    spans = int((loads * [machine.calendar.opens.searchsorted(last) for machine in machines]).sum())
    spans += spans * (Feature.OVERLAPS in problem.features)
    kept = len(problem.standing) * (int(loads.max()) + 3) * bool(problem.settings.change_cost)
    held = _holding_variables(problem)
    rows = 2 * (1 + has_instant_steps(problem)) * pairs + 2 * arcs + 4 * ways + 9 * len(steps) + kept
    rows += 4 * joins + 2 * held + len(machines) + 3 * len(problem.arcs[0]) * (Feature.OVERLAPS in problem.features)
    return Size(pairs + arcs + joins + held + 2 * spans + ways + 5 * len(steps) + 2, rows)


def has_instant_steps(problem: Problem) -> bool:
    return any(not way.minutes for step in problem.steps for way in step.ways)


@remembered
def horizon(problem: Problem) -> int:
    """A clock minute by which every plan without needless waits is complete, or at least the shortest.

    Its last end follows from a chain of steps. That chain advances whenever all machines and people are at work.
    Without people it also has no more links than there are steps, and none takes longer than the longest would.
    """
    steps, calendars, has_people = problem.steps, _calendars(problem), Feature.PEOPLE in problem.features
    change = max(max(machine.changeovers.values(), default=0) for machine in problem.machines)
    lengths = [
        change + 1 + max(way.minutes + way.last_lot(step.last_lot) * bool(step.last_lot) for way in step.ways)
        for step in steps
    ]
    lag = int(problem.arcs[2].max(initial=0))
    waits = [max(way.wait for way in step.ways) + lag for step in steps]
    arrivals = (supply.at for stock in problem.stocks for supply in stock.supplies)
    first = max([*arrivals, *(max(step.release, step.pinned_at or 0) for step in steps)])
    last = max(calendar.closes[-1] for calendar in calendars) + max(waits)
    always = reduce(Calendar.within, calendars)
    together = always.end_of(always.open_minutes(first) + sum(lengths) + sum(waits))
    linked, longest, longest_wait = np.inf if has_people else float(first), max(lengths), max(waits)
    for _ in steps:
        if linked < min(together, last):
            linked = max(_after(calendar, linked, longest) for calendar in calendars) + longest_wait
    if (
        has_people
        and "cost" not in problem.settings.objectives
        and not (ruled := evaluate(problem, by_due(problem))).violations
    ):
        last = ruled.figures["makespan"] + has_instant_steps(problem)
    return int(max(1, min(together, linked, last)))


def _calendars(problem: Problem) -> list[Calendar]:
    """The distinct ones of the machines, and of the people who may be needed."""
    crews = {
        crew
        for step in problem.steps
        if problem.people
        for way in step.ways
        for crew in (way.setter, way.operator)
        if crew
    }
    calendars = [one.calendar for one in problem.machines]
    calendars += [problem.people[person].calendar for crew in crews for person in crew.people]
    distinct = {np.r_[one.opens, one.closes].tobytes(): one for one in calendars}
    return [calendar for calendar in distinct.values() if calendar.open_total]


def _after(calendar: Calendar, moment: float, minutes: int) -> float:
    return max(moment, float(calendar.end_of(min(calendar.open_minutes(moment) + minutes, calendar.open_total))))


def _pairs(problem: Problem) -> int:
    """Of ways on one machine."""
    loads = np.bincount([way.machine for step in problem.steps for way in step.ways])
    return int((loads * (loads - 1) // 2).sum())


def _holding_variables(problem: Problem) -> int:
    """Of people, tools and stock: for each pair that may want one, an order and a flow."""
    crews: Counter[tuple[int, ...]] = Counter()
    for step in problem.steps if problem.people else ():
        for way in step.ways:
            changes_over = bool(problem.machines[way.machine].changeovers)
            crews[way.setter.people if way.setter else ()] += bool(way.setup) + changes_over
            crews[way.operator.people if way.operator else ()] += 1
    wants = Counter(tool - len(problem.tools) for step in problem.steps for tool, _ in step.tools)
    for people, pieces in crews.items():
        wants.update(dict.fromkeys(people, pieces))
    stocks = (len(one.takes) * (len(one.takes) + len(one.supplies)) for one in problem.stocks if one.is_contested)
    return sum(2 * count * (count + 2) for count in wants.values()) + sum(stocks)
