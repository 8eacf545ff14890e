"""Pins the steps that stood to start within `freeze_hours`.

The floor is always a little behind somewhere. If the first step that is held up were freed, the steps behind it would
keep their times and push it past them all. So a queue slides as a whole, and only what is blocked is freed.
"""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace

from models.errors import listed
from models.studies.shop.problem import Booking, Problem, Step
from models.studies.shop.search.kernels.records import NEVER
from models.studies.shop.search.orders import bookings_in
from models.studies.shop.search.rules import missed_pins, pinned_as
from models.studies.shop.search.state import empty_state, timed_alone
from models.words import counted


def frozen(problem: Problem) -> Problem:
    """The problem with its near steps pinned. Running and pinned work goes first, and then what stood first."""
    until, stood = 60 * problem.settings.freeze_hours, problem.standing
    near = [one for one in stood if stood[one].start < until and problem.steps[one].pinned_at is None]
    if not until or not near:
        return problem
    bookings = bookings_in(problem, stood)
    problem = _with_shares_kept(problem, near, bookings)
    running = [bookings[at] for at, step in enumerate(problem.steps) if step.is_running and step.pinned_at is not None]
    placed = [own for one in near if (own := _in_its_place(problem, bookings[one]))]
    slid = _slid(problem, [*running, *placed])
    restaffed = [slid[one.step] for one in running if slid[one.step].start == one.start]
    problem, held = (
        problem.with_steps(pinned_as(problem, restaffed)),
        pinned_as(problem, (slid[one.step] for one in placed)),
    )
    # Without a limit to the sliding, all of a plan that is days old would be frozen.
    held = {one: step for one, step in held.items() if (step.pinned_at or 0) < 2 * until}
    while True:
        kept = replace(problem.with_steps(held), notes=(*problem.notes, *_notes(problem, near, held)))
        if not (blamed := set(_in_the_way(kept, held, problem))):
            return kept
        held = {one: step for one, step in held.items() if one not in blamed}


def under_way(problem: Problem, now: int) -> Problem:
    """For a floor that has followed the standing plan until that clock minute: no other work starts before it."""
    if not now:
        return problem
    begun = {one for one, place in problem.standing.items() if place.start < now}
    settings = problem.settings.model_copy(update={"freeze_hours": now / 60})
    pinned = frozen(replace(_released_at(problem, now, begun), settings=settings))
    # A step that cannot have been done where it stood, as on a machine that was stopped, is still to do.
    pinned = _released_at(pinned, now, {one for one in begun if pinned.steps[one].pinned_at is not None})
    services = tuple(one if one.stood and one.stood.start < now else one.from_then(now) for one in problem.services)
    return replace(pinned, settings=problem.settings, notes=problem.notes, services=services)


def _released_at(problem: Problem, now: int, begun: set[int]) -> Problem:
    later = {
        number: step._replace(release=max(step.release, now))
        for number, step in enumerate(problem.steps)
        if problem.machines[step.ways[0].machine].name and number not in begun and step.pinned_at is None
        if not (step.is_running or begun.intersection(step.shares))
    }
    return problem.with_steps(later)


def _with_shares_kept(problem: Problem, near: Sequence[int], bookings: Sequence[Booking]) -> Problem:
    """A lot of which one share is near stays split as it stood, each share on its machine."""
    steps = {}
    for share in {share for one in near for share in problem.steps[one].shares}:
        step, units = problem.steps[share], bookings[share].units or 0.0
        ways = tuple(way.cut(units) for way in step.ways_on(bookings[share].machine))
        steps[share] = step._replace(ways=ways, quantity=units, shares=range(0), is_join=not units)
    return problem.with_steps(steps)


def _in_its_place(problem: Problem, booking: Booking) -> Booking | None:
    """None if the step's machine or its order does not allow it where it stood."""
    step, (machine, _, start, *_) = problem.steps[booking.step], problem.standing[booking.step]
    if machine != booking.machine or (start >= 0 and not problem.machines[machine].calendar.is_open(start)):
        return None
    if step.release > max(0, start) and not problem.orders[step.order].has_begun:
        return None
    calendar = problem.machines[machine].calendar
    return booking._replace(start=int(min(NEVER, calendar.start_of(calendar.open_minutes(max(0, start))))))


def _slid(problem: Problem, bookings: Sequence[Booking]) -> dict[int, Booking]:
    """Each as late as those before it make it. One that waits for a freed step stays as it is."""
    state, queue = empty_state(problem), dict[int, Booking]()

    def is_queued(number: int) -> bool:
        """A step that needs no machine has no place of its own, and joins the queue when another waits for it."""
        step, machine = problem.steps[number], problem.steps[number].ways[0].machine
        if number not in queue and not problem.machines[machine].name and all(map(is_queued, step.after)):
            queue[number] = Booking(number, machine, 0)
        return number in queue

    for booking in bookings:
        if all(map(is_queued, problem.steps[booking.step].after)):
            queue[booking.step] = booking
            state.steps["release"][booking.step] = max(problem.steps[booking.step].release, booking.start)
    slid = {one.step: one._replace(start=NEVER) if one.step in queue else one for one in bookings}
    return slid | {booking.step: booking for booking in timed_alone(problem, state, list(queue.values()))}


def _in_the_way(problem: Problem, held: Mapping[int, Step], unfrozen: Problem) -> Iterator[int]:
    """Held steps that cannot start in time, or that may keep a step from its pin."""
    all_missed = missed_pins(problem)
    hopeless = set(missed_pins(unfrozen) if set(all_missed) - held.keys() else ())
    for missed in all_missed:
        if missed in held:
            yield missed
        elif missed not in hopeless:
            steps, pin = [missed], problem.steps[missed].pinned_at
            for one in steps:
                steps += problem.steps[one].after
            earlier = [one for one in held if pin is None or problem.standing[one].start <= pin]
            machines = [{way.machine for way in problem.steps[one].ways} for one in steps]
            rivals = (one for own in machines for one in reversed(earlier) if held[one].ways[0].machine in own)
            yield from [next(rivals, earlier[-1])] if earlier else []


def _notes(problem: Problem, near: list[int], held: Mapping[int, Step]) -> Iterator[str]:
    if freed := [problem.title(one) for one in near if one not in held]:
        yield f"Freed in spite of freeze_hours, since the place in the standing plan cannot be kept: {listed(freed)}."
    if later := [problem.title(one) for one, step in held.items() if step.pinned_at != problem.standing[one].start]:
        yield (
            f"Since the floor is behind the standing plan, {counted(len(later), 'step')} within freeze_hours "
            f"cannot start on time, and only the machine and the order are kept: {listed(later, 5)}."
        )
