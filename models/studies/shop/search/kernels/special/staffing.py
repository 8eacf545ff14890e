"""Who does a piece of work, and when. It adds the seats to the draft."""

from typing import Any

from models.solvers.compiled import bare_kernel, lean_kernel
from models.studies.shop.search.kernels.clock import next_span
from models.studies.shop.search.kernels.records import CHANGEOVER, NEVER, NONE, PERSON, RUN, State
from models.studies.shop.search.kernels.special.seats import add_seat, free_seats, room_on

_CROWDS_OUT, _LEAVES_EARLY = 2, 1  # what speaks against a person who is free


@lean_kernel
def staff(state: State, number: int, way: Any, task: int, moment: int, minutes: int) -> tuple[int, int]:
    """Works a piece from that moment on, in each stretch with whoever is free first. Returns its start and its end."""
    draft, start = state.extras[-1], NONE
    heads, share = (way.heads, way.share) if task == RUN else (1, PERSON)
    is_steady = state.whole[0].is_steady and (task != CHANGEOVER or _minutes_had(state, number, task) == minutes)
    while minutes:
        moment = _next_start_had(state, number, task, moment) if is_steady else moment
        moment, closes = next_span(state, way.calendar, moment)
        end, before, found, later = min(moment + minutes, closes), draft.seat, 0, NEVER
        while found < heads:
            person, leaves, later = _choose(state, number, way, task, moment, end, share, before)
            seat = NONE if person == NONE else add_seat(state, draft.seat, person, task, moment, end, share)
            if seat == NONE:
                later = later if person == NONE else NEVER
                break
            draft.seat, end, found = seat, min(end, leaves), found + 1
        if found < heads:
            free_seats(state, draft.seat, before)
            draft.seat = before
            if later == NEVER:
                draft.is_barred = True
                return moment if start == NONE else start, moment + minutes
            moment = later
            continue
        seat = draft.seat
        while seat != before:  # those who work together stop together
            state.seats[seat].end, seat = end, state.seats[seat].next
        start, minutes, moment = moment if start == NONE else start, minutes - (end - moment), end
    return start, moment


@bare_kernel
def _choose(
    state: State, number: int, way: Any, task: int, start: int, end: int, share: int, before: int
) -> tuple[int, int, int]:
    """The best person to start then, and when they leave. With nobody: NONE, and last, when it is worth asking again.

    The draft's seats down to `before` are of those who have been chosen for this stretch already.
    """
    draft = state.extras[-1]
    first, last = (way.first_operator, way.end_operator) if task == RUN else (way.first_setter, way.end_setter)
    count, favourite = last - first, _favourite(state, number, task, start, before)
    turn = state.extras[number].turn % count
    for at in range(count):
        turn = at if state.numbers[first + at] == favourite else turn
    best, best_leaves, least, later, blocker = NONE, 0, NEVER, NEVER, NONE
    calendar, opens, closes = NONE, start, NEVER
    for at in range(turn, turn + count):
        person = state.numbers[first + (at if at < count else at - count)]
        if state.things[person].calendar != calendar:
            calendar = state.things[person].calendar
            opens, closes = next_span(state, calendar, start)
        leaves = min(closes, state.things[person].leaves_at)
        if opens >= leaves or _is_chosen(state, person, before):
            continue
        if opens > start:
            later = min(later, opens)
            continue
        blocking, crowds_out = room_on(state, person, start, min(end, leaves), share, number, state.steps[number].slot)
        if blocking != NONE:
            if state.sittings[blocking].end < later or blocker == NONE:
                blocker = state.sittings[blocking].step
            later = min(later, state.sittings[blocking].end)
            continue
        against = _CROWDS_OUT * crowds_out + _LEAVES_EARLY * (leaves < end and person != favourite)
        if against < least:
            best, best_leaves, least = person, leaves, against
        if not against:
            break
    if best == NONE and blocker != NONE:
        draft.blocker = blocker
    draft.crowds_out |= best != NONE and least >= _CROWDS_OUT
    return best, best_leaves, later


@bare_kernel
def _is_chosen(state: State, person: int, before: int) -> bool:
    seat = state.extras[-1].seat
    while seat != before and state.seats[seat].thing != person:
        seat = state.seats[seat].next
    return bool(seat != before)


@bare_kernel
def _favourite(state: State, number: int, task: int, moment: int, before: int) -> int:
    """Who had this piece at that moment or next after it; else who is on the step already; else NONE."""
    at, had = state.extras[number].seat, NONE
    while at != NONE:
        seat = state.seats[at]
        if seat.task == task and (had == NONE or seat.end > moment) and not _is_chosen(state, seat.thing, before):
            had = seat.thing
        at = seat.next
    return state.seats[before].thing if had == NONE and before != NONE else had


@bare_kernel
def _minutes_had(state: State, number: int, task: int) -> int:
    at, minutes = state.extras[number].seat, 0
    while at != NONE:
        seat = state.seats[at]
        minutes, at = minutes + (seat.end - seat.start) * (seat.task == task), seat.next
    return minutes


@bare_kernel
def _next_start_had(state: State, number: int, task: int, moment: int) -> int:
    """That moment, or if the piece paused then, when it went on."""
    at, start = state.extras[number].seat, moment
    while at != NONE:
        seat = state.seats[at]
        start, at = seat.start if seat.task == task and seat.end > moment else start, seat.next
    return max(start, moment)
