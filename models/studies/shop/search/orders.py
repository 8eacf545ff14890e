"""An earlier plan's places as an order in which tonight's steps can be done."""

import math
from collections.abc import Container, Mapping, Sequence

import numpy as np

from models.studies.shop.problem import Booking, Place, Problem, Step, Task, Way, remembered
from models.studies.shop.search.pegs import done_in, pegged
from models.studies.shop.search.rules import by_due

_LAST = 2**62  # a key after that of any start


@remembered
def standing_order(problem: Problem) -> list[Booking]:
    return in_order_of(problem, problem.standing)


def in_order_of(problem: Problem, places: Mapping[int, Place]) -> list[Booking]:
    """Every step, in the order of their places. New ones go last, unless a step waits for them."""
    count, bookings = len(problem.steps), bookings_in(problem, places)
    keys = [_LAST] * count
    for row, (number, place) in enumerate(places.items()):
        keys[number] = place.start * count + row
    for number, step in enumerate(problem.steps):
        if step.is_running:
            keys[number] = -_LAST
        elif step.pinned_at is not None and step.pinned_at != max(0, keys[number] // count):
            keys[number] = step.pinned_at * count
    _bring_forward(problem, places, keys)
    _bring_forward(bound := pegged(problem, keys, done_in(problem, places)), places, keys)
    for position, booking in enumerate(_up_to_overlaps(problem), 1):
        keys[booking.step], bookings[booking.step] = position - _LAST, booking
    for before, after in bound.arcs[:2].T.tolist():
        keys[after] = max(keys[after], keys[before])
    return [bookings[number] for number in np.argsort(keys, kind="stable").tolist()]


def in_rows(problem: Problem, rows: Mapping[int, int]) -> list[Booking]:
    """Every step, in the order of the standing plan's rows, which decided who had a person or scarce stock first.

    Unlike `in_order_of`, it makes no room for what has begun or been pinned since.
    """
    keys, bookings = (
        [rows.get(step, _LAST) for step in range(len(problem.steps))],
        bookings_in(problem, problem.standing),
    )
    _bring_forward(problem, rows, keys)
    for before, after in problem.arcs[:2].T.tolist():
        keys[after] = max(keys[after], keys[before])
    return [bookings[number] for number in np.argsort(keys, kind="stable").tolist()]


def bookings_in(problem: Problem, places: Mapping[int, Place]) -> list[Booking]:
    """For each step. A lot keeps its shares only if they still add up, each on a machine that can do it."""
    bookings = [_booking(number, step, places.get(number)) for number, step in enumerate(problem.steps)]
    for shares in dict.fromkeys(step.shares for step in problem.steps if step.shares):
        steps, cut = problem.steps[shares.start : shares.stop], {one: places[one] for one in shares if one in places}
        is_whole = math.isclose(sum(place.units or 0 for place in cut.values()), sum(step.quantity for step in steps))
        if not (is_whole and all(steps[0].ways_on(place.machine) for place in cut.values())):
            first = bookings[shares[0]]
            cut = {shares[0]: Place(first.machine, None, first.start, units=steps[0].quantity)}
        for one in shares:
            idle = Booking(one, steps[0].ways[-1].machine, 0, units=0.0)
            bookings[one] = bookings[one]._replace(units=cut[one].units) if one in cut else idle
    return bookings


def _booking(number: int, step: Step, place: Place | None) -> Booking:
    if place is None or place.machine is None or not (ways := step.ways_on(place.machine)):
        return Booking(number, step.ways[0].machine, step.pinned_at or 0, stints=step.stints)
    choice = _choice([way.cut(place.units or 0) if step.shares else way for way in ways], place) if ways[1:] else 0
    if step.pinned_at not in (None, max(0, place.start)) or (step.stints and not step.is_running):
        return Booking(number, place.machine, step.pinned_at or 0, choice, stints=step.stints)
    return Booking(number, place.machine, max(0, place.start), choice, stints=place.stints)


def _choice(ways: Sequence[Way], place: Place) -> int:
    """Of the ways that its runners can take, the one that lasts as long as their stints."""
    runs = [stint for stint in place.stints if stint.task == Task.RUN]
    runners, minutes = {stint.person for stint in runs}, sum(stint.end - stint.start for stint in runs)
    fitting = (at for at, way in enumerate(ways) if runners.issubset(way.operator.people if way.operator else ()))
    return min(
        fitting,
        key=lambda at: (ways[at].minutes - ways[at].setup) * ways[at].heads * ways[at].is_manned != minutes,
        default=0,
    )


def _bring_forward(problem: Problem, places: Container[int], keys: list[int]) -> None:
    for before, after in problem.arcs[:2, ::-1].T.tolist():
        if before not in places:
            keys[before] = min(keys[before], keys[after])


def _up_to_overlaps(problem: Problem) -> list[Booking]:
    """The running steps that wait for earlier ones, and those earlier ones, in an order in which they can be done."""
    waiting = [number for number, step in enumerate(problem.steps) if step.is_running and step.arcs]
    for number in waiting:
        waiting += problem.steps[number].after
    steps = {number for number in waiting if problem.steps[number].arcs or not problem.steps[number].is_running}
    return [booking for booking in by_due(problem) if booking.step in steps] if steps else []
