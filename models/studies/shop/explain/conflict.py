"""Why no plan can exist, where that is plain to see."""

from collections import defaultdict
from collections.abc import Iterator
from itertools import chain, islice, pairwise

from models.errors import listed
from models.studies.shop.problem import Problem, Way
from models.studies.shop.search.bounds import alone
from models.studies.shop.search.rules import missed_pins
from models.words import counted

_MOST_CLASHES = 20


def find_conflict(problem: Problem) -> str | None:
    pins = (
        (step.pinned_at, number, problem.machines[step.ways[0].machine]) for number, step in enumerate(problem.steps)
    )
    pinned = sorted((pin, number) for pin, number, machine in pins if pin is not None and not machine.is_shared)
    queued = [one for one in pinned if all(problem.machines[way.machine].queues for way in problem.steps[one[1]].ways)]
    if all(problem.steps[number].is_running for _, number in pinned) or not missed_pins(problem):
        return None
    found = chain(_too_early(problem, pinned), _overlaps(problem, queued), _no_time_to_change(problem, queued))
    clashes = list(islice(found, _MOST_CLASHES))
    return f"{'; '.join(clashes)}." if clashes else None


def obstacle(problem: Problem) -> str:
    missed = missed_pins(problem)
    pins = [
        one for one in dict.fromkeys([*missed, *range(len(problem.steps))]) if problem.steps[one].pinned_at is not None
    ]
    if not set(missed) & set(pins) and (missed or not pins):
        steps = listed([problem.title(one) for one in missed]) or "the work"
        return f"Machines close for good before {steps} can be done; check closures, and from and to in shifts."
    return f"Check the pins, the hardest to keep first: {listed([_told(problem, step) for step in pins], 6)}."


def _told(problem: Problem, number: int) -> str:
    step = problem.steps[number]
    how = "running" if step.is_running else "pinned" if step.pinned_at is not None else ""
    return f"{problem.title(number)} ({how} from {_when(problem, step.pinned_at)})" if how else problem.title(number)


def _when(problem: Problem, minute: float | None) -> str:
    return f"{problem.times([minute])[0]:%Y-%m-%d %H:%M}"


def _too_early(problem: Problem, pinned: list[tuple[int, int]]) -> Iterator[str]:
    ready = alone(problem).ready
    for pin, number in pinned:
        if ready[number] > pin:
            waited_for = listed([_told(problem, before) for before in problem.steps[number].after]) or "its release"
            yield f"{_told(problem, number)} must wait until {_when(problem, ready[number])} for {waited_for}"


def _end(problem: Problem, way: Way, start: int) -> float:
    calendar = problem.machines[way.machine].calendar
    return float(calendar.end_of(calendar.open_minutes(start) + way.minutes)) if way.minutes else start


def _overlaps(problem: Problem, pinned: list[tuple[int, int]]) -> Iterator[str]:
    """More steps at once than the machines that can do them."""
    ends: dict[int, float] = {}
    under_way: dict[frozenset[int], list[int]] = defaultdict(list)  # by the machines that can do them
    for pin, number in pinned:
        ways = problem.steps[number].ways
        own, ends[number] = frozenset(way.machine for way in ways), min(_end(problem, way, pin) for way in ways)
        under_way[own] = [one for one in (*under_way[own], number) if ends[one] > pin]
        for machines in filter(own.issubset, under_way):
            rivals = [
                one for needed in filter(machines.issuperset, under_way) for one in under_way[needed] if ends[one] > pin
            ]
            if len(rivals) > len(machines):
                names = [problem.machines[one].name for one in sorted(machines)]
                yield f"{listed([_told(problem, one) for one in rivals])} overlap on {listed(names)}"
                break


def _no_time_to_change(problem: Problem, pinned: list[tuple[int, int]]) -> Iterator[str]:
    queues: dict[int, list[tuple[int, int]]] = defaultdict(list)
    for pin, number in pinned:
        if len(problem.steps[number].ways) == 1:
            queues[problem.steps[number].ways[0].machine].append((pin, number))
    for at, queue in queues.items():
        machine, ways = problem.machines[at], {number: problem.steps[number].ways[0] for _, number in queue}
        for before, (pin, number) in pairwise([(0, -1), *queue]):
            last = ways.get(before[1], Way(at, 0, machine.family_now, 0))
            gap = machine.calendar.open_minutes(pin) - machine.calendar.open_minutes(before[0]) - last.minutes
            if 0 <= gap < machine.changeovers.get((last.family, ways[number].family), 0) and gap < (
                needed := _least_between(problem, last, ways[number])
            ):
                since = _told(problem, before[1]) if before[1] in ways else "the start"
                shortfall = counted(int(needed - gap), "minute")
                yield f"{machine.name} lacks {shortfall} to change over between {since} and {_told(problem, number)}"


def _least_between(problem: Problem, first: Way, second: Way) -> int:
    """Other steps in between may make it quicker."""
    minutes = problem.machines[first.machine].changeovers
    others = [
        way for step in problem.steps for way in step.ways_on(first.machine) if way is not first and way is not second
    ]
    others += [way.cut(0) for step in problem.steps if step.shares for way in step.ways_on(first.machine)]
    out = min((minutes.get((first.family, way.family), 0) + way.minutes for way in others), default=None)
    into = min((minutes.get((way.family, second.family), 0) for way in others), default=0)
    direct = minutes.get((first.family, second.family), 0)
    return direct if out is None else min(direct, out + into)
