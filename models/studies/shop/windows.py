"""Places each row of maintenance where it costs least. Its machine and its person are then closed to the search."""

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import replace
from functools import partial
from typing import NamedTuple

import numpy as np

from models.contract.front import evenly
from models.contract.study import Arranged, Request
from models.contract.trail import Trail
from models.plant.calendar import Calendar
from models.studies.shop.evaluate import evaluate, runs_of
from models.studies.shop.explain.load import changeover_spans
from models.studies.shop.heuristic import search
from models.studies.shop.problem import Plan, Problem, Service, Window, remembered
from models.studies.shop.search.rules import by_due, missed_pins
from models.studies.shop.search.state import timed
from models.words import amount

_FEW_STEPS = 40  # so few are planned anew around each window that is tried
_MOST_TRIALS = 24  # for one row
_DRAFT_SHARE = 0.6  # of the time, for a plan without maintenance

Windows = Mapping[int, Window]  # by the service's number


def arrange(problem: Problem, request: Request[Plan]) -> Arranged[Problem, Plan] | None:
    if not problem.services:
        return None
    on_paper = _on_paper(problem)
    request = replace(request, trail=Trail(), iterations=request.iterations and max(1, request.iterations // 5))
    drafts = search(on_paper, replace(request, deadline=request.deadline.share(_DRAFT_SHARE))).plans
    windows, plan = placed(on_paper, drafts[0] if drafts else by_due(problem), request)
    is_forced = all(_has_one_window(problem, number) for number in windows)
    return Arranged(partial(with_windows, windows=windows), plan, is_forced)


def placed(problem: Problem, plan: Plan, request: Request[Plan], is_repair: bool = False) -> tuple[Windows, Plan]:
    """With the plan timed around them. A repair moves only the windows that cannot stay."""
    placer, services = _Placer(_on_paper(problem), plan, request, is_repair), problem.services
    frozen_until = np.inf if is_repair else 60 * problem.settings.freeze_hours  # what has begun stays in any case
    placer.keep({at: one.stood for at, one in enumerate(services) if one.stood and one.stood.start < frozen_until})
    free = [number for number in range(len(services)) if number not in placer.windows]
    free.sort(key=lambda number: services[number].allowed.open_total - services[number].minutes)
    for number in free * 2:  # the second time, each knows the others
        placer.place(number)
    return placer.windows, placer.plan


def eased(problem: Problem, windows: Windows, plan: Plan, movable: Iterable[int], request: Request[Plan]) -> Windows:
    """Each of these that holds work up goes where it takes nothing from it, if there is such a time."""
    placer = _Placer(_on_paper(problem), plan, request, is_repair=True)
    placer.windows = dict(windows)
    for number in (number for number in movable if not request.deadline.passed):
        placer.ease(number)
    return placer.windows


def with_windows(problem: Problem, windows: Windows) -> Problem:
    """Also with a note for each row that is taken as done, and the reason for each that has no window."""
    closed, services, notes = _closed_for(problem, windows), [], []
    for number, service in enumerate(closed.services):
        services.append(service if service.window else service._replace(why_not=_why_not(problem, number)))
        if service.window and service.window.start + service.minutes <= 0:
            notes.append(f"Taken as done, since its window has passed: {service.title}. If it is not, move `earliest`.")
    return replace(closed, services=tuple(services), notes=(*problem.notes, *notes))


def _on_paper(problem: Problem) -> Problem:
    lead = "cost" if problem.settings.lead else "makespan"
    return replace(problem, settings=problem.settings.model_copy(update={"objectives": (lead,)}))


def _closed_for(problem: Problem, windows: Windows) -> Problem:
    machines, people, services = list(problem.machines), list(problem.people), list(problem.services)
    numbers = {machine.name: number for number, machine in enumerate(machines)}
    for number, window in windows.items():
        service = services[number] = services[number]._replace(window=window)
        span = [window.start], [window.start + service.minutes]
        if (at := numbers.get(service.machine)) is not None:
            calendar, running_on = machines[at].calendar, machines[at].running_on
            machines[at] = machines[at]._replace(
                calendar=calendar.without(*span), running_on=running_on and running_on.without(*span)
            )
        if (at := window.person) is not None:
            people[at] = people[at]._replace(calendar=people[at].calendar.without(*span))
    return replace(problem, machines=tuple(machines), people=tuple(people), services=tuple(services))


def _stretches(problem: Problem, number: int, others: Windows) -> Iterator[tuple[int, int, int | None]]:
    """Each with its first and last start, and who is there for it."""
    service, services = problem.services[number], problem.services
    allowed = _open_to(problem, service)
    for person in service.crew.people if service.crew else [None]:
        free = allowed if person is None else allowed.within(problem.people[person].calendar)
        for other, (start, busy) in others.items():
            shares_person = person is not None and busy == person
            if other != number and (services[other].machine == service.machine or shares_person):
                free = free.without([start], [start + services[other].minutes])
        for first, last in zip(free.opens.tolist(), (free.closes - service.minutes).tolist(), strict=True):
            yield from [(int(first), int(last), person)] * (first <= last)


def _open_to(problem: Problem, service: Service) -> Calendar:
    return service.allowed.without(*_held(problem).get(service.machine, ([], [])))


@remembered
def _held(problem: Problem) -> dict[str, tuple[list[float], list[float]]]:
    """By machine, the starts and ends of what no window may cover: a pin's minute, and work that must not pause."""
    held: dict[str, tuple[list[float], list[float]]] = {}
    for step in problem.steps:
        if step.pinned_at is not None and len({way.machine for way in step.ways}) == 1:
            machine, way = problem.machines[step.ways[0].machine], step.ways[0]
            minutes = way.load_minutes if step.is_running and machine.never_pauses else 1
            starts, ends = held.setdefault(machine.name, ([], []))
            starts.append(step.pinned_at)
            ends.append(step.pinned_at + minutes)
    return held


def _has_one_window(problem: Problem, number: int) -> bool:
    return sum(last - first + 1 for first, last, _ in _stretches(problem, number, {})) <= 1


def _why_not(problem: Problem, number: int) -> str:
    service, length = problem.services[number], f"{amount(problem.services[number].minutes / 60)} hours"
    first, last = problem.when(max(0, service.earliest)), problem.when(service.latest)
    if service.latest < service.minutes:
        return f"It was to end by {last}, for which it is too late."
    if service.allowed.longest_span < service.minutes:
        return f"From {first} to {last}, {service.machine} is never open for {length} on end."
    if service.crew and not any(_stretches(problem, number, {})):
        return (
            f"From {first} to {last}, no {service.crew.name} is at work for {length} while {service.machine} is open."
        )
    return f"From {first} to {last}, other maintenance or pinned work leaves it no {length} on end."


class _Trial(NamedTuple):
    rank: tuple[float, ...]
    window: Window
    plan: Plan


class _Placer:
    def __init__(self, problem: Problem, plan: Plan, request: Request[Plan], is_repair: bool) -> None:
        self.problem, self.plan, self.request = problem, plan, request
        self.windows: dict[int, Window] = {}
        self.plans_anew = len(problem.steps) <= _FEW_STEPS and not is_repair
        self.faults = len(evaluate(problem, plan).violations)

    def allows(self, number: int, window: Window) -> bool:
        """One that has begun is taken to go on, unless work runs on its machine."""
        service = self.problem.services[number]
        if window.start < 0:
            rest = Calendar.of([0], [window.start + service.minutes])
            return rest.within(_open_to(self.problem, service)).open_total == rest.open_total
        stretches = _stretches(self.problem, number, self.windows)
        return any(first <= window.start <= last and window.person == person for first, last, person in stretches)

    def keep(self, stood: Windows) -> None:
        """Those of them that keep no step from its pin."""
        for number, window in stood.items():
            if self.allows(number, window):
                self.windows[number] = window
        if self.windows and self._breaks_pins(self.windows):
            wanted, self.windows = self.windows, {}
            for number, window in wanted.items():
                if not self._breaks_pins(self.windows | {number: window}):
                    self.windows[number] = window

    def ease(self, number: int) -> None:
        work = self._work_without(number)
        free = next((one for one in self._candidates(number, work) if not work.taken_by(one)), None)
        self.windows[number] = free or self.windows[number]

    def place(self, number: int) -> None:
        """Those that take least from the work are tried first, and one that takes nothing ends the trials."""
        work, trials = self._work_without(number), list[_Trial]()
        for window in self._candidates(number, work):
            if not work.taken_by(window) and not trials:
                trials.append(_Trial((), window, work.plan))
            elif trial := self._tried(self.windows | {number: window}, work, window):
                trials.append(trial)
            if trials and (not trials[0].rank or self.request.deadline.passed):
                break
        if trials:
            _, self.windows[number], self.plan = min(trials, key=lambda trial: trial.rank)

    def _work_without(self, number: int) -> "_Work":
        closed = _closed_for(self.problem, {other: one for other, one in self.windows.items() if other != number})
        return _Work(closed, timed(closed, self.plan), self.problem.services[number])

    def _breaks_pins(self, windows: Windows) -> bool:
        if all(step.pinned_at is None for step in self.problem.steps):
            return False
        closed = _closed_for(self.problem, windows)
        is_worse = len(evaluate(closed, timed(closed, self.plan)).violations) > self.faults
        return is_worse and len(missed_pins(closed)) > len(missed_pins(self.problem))

    def _candidates(self, number: int, work: "_Work") -> list[Window]:
        service = self.problem.services[number]
        edges = [*work.ends, *(work.starts - service.minutes), *work.starts]
        found = [
            Window(int(start), person)
            for first, last, person in _stretches(self.problem, number, self.windows)
            for start in sorted({first, last, *(edge for edge in edges if first < edge < last)})
        ]
        held = [one for one in (service.stood, self.windows.get(number)) if one and self.allows(number, one)]
        found = sorted(dict.fromkeys([*held, *found]), key=work.taken_by)
        rivals = [other for other in self._rivals(service) if other != number and other not in self.windows]
        sample = [*found[: _MOST_TRIALS // 2], *held, *(found[at] for at in evenly(len(found), _MOST_TRIALS // 2))]
        sample = list(dict.fromkeys(found if len(found) <= _MOST_TRIALS else sample))
        return [one for one in sample if self._leaves_room(number, one, rivals)] or sample

    def _rivals(self, service: Service) -> Iterator[int]:
        """Those that want the same machine or people at some of the same time, and could have them."""
        for number, other in enumerate(self.problem.services):
            is_shared = other.machine == service.machine or (other.crew and service.crew)
            is_meanwhile = other.earliest < service.latest and service.earliest < other.latest
            if is_shared and is_meanwhile and any(_stretches(self.problem, number, self.windows)):
                yield number

    def _leaves_room(self, number: int, window: Window, rivals: list[int]) -> bool:
        return all(any(_stretches(self.problem, other, self.windows | {number: window})) for other in rivals)

    def _tried(self, windows: Windows, work: "_Work", window: Window) -> _Trial | None:
        """None if a pin cannot be kept. Of equals, the window that stood wins, then one that cuts no step in two."""
        problem = _closed_for(self.problem, windows)
        plan = timed(problem, work.plan)
        if self.plans_anew:
            starts = [] if evaluate(problem, plan).violations else [plan]
            plan = (search(problem, replace(self.request, iterations=3, starts=starts, threads=1)).plans or [plan])[0]
        if len((score := evaluate(problem, plan)).violations) > self.faults:
            return None
        around = _Work(problem, plan, work.service)
        cuts = bool(((around.starts < window.start) & (window.start < around.ends)).any())
        rank = score.figures[problem.settings.objectives[0]], window != work.service.stood, cuts, window.start
        return _Trial(rank, window, plan)


class _Work:
    """What a plan has on a service's machine, and for its people."""

    def __init__(self, problem: Problem, plan: Plan, service: Service) -> None:
        self.plan, self.service, runs = plan, service, runs_of(problem, plan)
        self.starts, self.ends, self.stints = np.zeros(0), np.zeros(0), runs.stints
        for machine, queue in zip(problem.machines, runs.queues, strict=True):
            if machine.name == service.machine:
                self.starts = np.fmin(changeover_spans(problem, runs)[0], runs.start)[queue]
                self.ends = runs.end[queue]
        self.busy = Calendar.of(self.starts, self.ends)

    def taken_by(self, window: Window) -> float:
        """The minutes of it that fall into the window."""
        start, end = window.start, window.start + self.service.minutes
        own = self.stints[self.stints["person"] == window.person]
        manned = (np.minimum(own["end"], end) - np.maximum(own["start"], start)).clip(min=0).sum()
        return float(self.busy.open_minutes(end) - self.busy.open_minutes(start) + manned)
