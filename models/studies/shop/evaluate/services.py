"""The rules on maintenance."""

from collections.abc import Iterator
from itertools import combinations

from models.plant.calendar import Calendar
from models.studies.shop.evaluate.runs import Runs
from models.studies.shop.problem import Problem


def windows(problem: Problem, runs: Runs) -> Iterator[str]:
    """That no work falls into one follows from the calendars, which must be closed for it."""
    calendars = {machine.name: machine.calendar for machine in problem.machines}
    placed = [(service, service.window) for service in problem.services if service.window]
    for service, (start, person) in placed:
        span = Calendar.of([max(0, start)], [start + service.minutes])
        if span.within(service.allowed).open_total < span.open_total:
            yield f"{service.title} has a closed minute in it, or is outside its times"
        if service.crew and start > 0 and person not in service.crew.people:
            yield f"{service.title} has no {service.crew.name}"
        closed = [calendars.get(service.machine), None if person is None else problem.people[person].calendar]
        if any(span.within(calendar).open_total for calendar in closed if calendar):
            yield f"{service.title} leaves its machine or its person open to work"
        if start > 0 and _cuts_unbroken_work(problem, runs, service.machine, start):
            yield f"{service.title} stops work that must not pause"
    for (one, own), (other, theirs) in combinations(placed, 2):
        is_shared = one.machine == other.machine or (own.person is not None and own.person == theirs.person)
        if is_shared and max(0, own.start, theirs.start) < min(own.start + one.minutes, theirs.start + other.minutes):
            yield f"{one.title} overlaps {other.title}"


def _cuts_unbroken_work(problem: Problem, runs: Runs, name: str, start: int) -> bool:
    """Other rules see to that, but for a step that is running."""
    return any(
        problem.steps[step].is_running and start < runs.start[step] + runs.ways[step].load_minutes
        for machine, queue in zip(problem.machines, runs.queues, strict=True)
        if machine.name == name and machine.never_pauses
        for step in queue.tolist()
    )
