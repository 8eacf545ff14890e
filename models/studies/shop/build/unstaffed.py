"""Orders whose people are not at work for long enough, which only a plan can show."""

from collections.abc import Iterator

from models.errors import listed
from models.plant.clock import DAY
from models.studies.shop.problem import Feature, Order, Problem
from models.studies.shop.search.rules import dispatched_by_due, missed_pins
from models.studies.shop.stock import Action

_SHORT = 90 * DAY  # a person's calendar that ends so much sooner than the machines' has run out


def unstaffed(problem: Problem) -> Iterator[tuple[str, str]]:
    """Each with the reason. Those that are due first get the hours that there are."""
    if not _may_run_out(problem):
        return
    ways = dispatched_by_due(problem).steps["way"] - dispatched_by_due(problem).steps["first_way"]
    for number in missed_pins(problem):
        step = problem.steps[number]
        way = step.ways[ways[number]]
        crews = list(dict.fromkeys(crew.name for crew in (way.setter, way.operator) if crew))
        if crews and (step.pinned_at is None or step.is_running):
            reason = (
                f"{problem.title(number)} needs {listed(crews).replace(', ', ' and ')} on "
                f"{problem.machines[way.machine].name}, and their shifts and closures leave too little time for it."
            )
            yield from ((name, reason) for name in _ordered(problem, problem.orders[step.order]))


def _may_run_out(problem: Problem) -> bool:
    if Feature.PEOPLE not in problem.features:
        return False
    last = min(machine.calendar.closes.max(initial=0) for machine in problem.machines)
    has_leaver = any(person.calendar.closes.max(initial=0) < last - _SHORT for person in problem.people)
    return has_leaver or any(machine.never_pauses for machine in problem.machines)


def _ordered(problem: Problem, order: Order) -> Iterator[str]:
    """The order, or if it is only proposed, those of the plant that it is proposed for."""
    if not order.is_proposed:
        yield order.name
        return
    short = {one.order for one in problem.shortages or () if one.part == order.part and one.action == Action.MAKE}
    for other in (one for one in problem.orders if one.name in short):
        yield from _ordered(problem, other)
