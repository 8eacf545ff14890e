"""The seats on people and tools: who has which, and when a thing has room.

A step gives way to the seats of steps with lower slots, and to those of pinned steps. It takes no notice of the others
but to avoid them if it can. Those that it then crowds out are timed again.
"""

from models.solvers.compiled import bare_kernel, distant_kernel
from models.studies.shop.search.kernels.pending import ask_to_time, touch
from models.studies.shop.search.kernels.records import NEVER, NONE, State


@bare_kernel
def first_from(state: State, thing: int, moment: int) -> int:
    """The thing's first sitting that starts at that moment or later."""
    low, high = state.things[thing].first, state.things[thing].end
    while low < high:
        middle = (low + high) >> 1
        if state.sittings[middle].start < moment:
            low = middle + 1
        else:
            high = middle
    return low


@bare_kernel
def _goes_first(state: State, other: int, slot: int) -> bool:
    return bool(state.steps[other].slot < slot or state.extras[other].is_pinned)


@bare_kernel
def room_on(state: State, thing: int, start: int, end: int, share: int, number: int, slot: int) -> tuple[int, bool]:
    """Whether a step in that slot can have the seat.

    Returns a sitting before whose end it cannot, or NONE; and whether it may then crowd out another step.
    """
    own = state.things[thing]
    first = last = first_from(state, thing, start - own.longest + 1)
    total = ahead = share
    blocking = NONE
    while last < own.end and state.sittings[last].start < end:
        other = state.sittings[last]
        if other.end > start and other.step != number:
            total += other.share
            if _goes_first(state, other.step, slot):
                ahead += other.share
                if other.share + share > own.room and (blocking == NONE or other.end > state.sittings[blocking].end):
                    blocking = last
        last += 1
    if blocking != NONE or ahead <= own.room:
        return blocking, total > own.room
    # Together they are too much, but they may not all be there at once. It is fullest where one of them starts.
    for top in range(last - 1, first - 1, -1):
        moment, held = max(start, state.sittings[top].start), share
        for at in range(first, top + 1):
            other = state.sittings[at]
            if other.end > moment and other.step != number and _goes_first(state, other.step, slot):
                held += other.share
                blocking = at if blocking == NONE or other.end < state.sittings[blocking].end else blocking
        if held > own.room:
            return blocking, True
        if moment == start:
            break
        blocking = NONE
    return NONE, total > ahead


@bare_kernel
def add_seat(state: State, latest: int, thing: int, task: int, start: int, end: int, share: int) -> int:
    """A new seat at the head of a list, or NONE if all are in use."""
    whole = state.whole[0]
    number = whole.free_seat
    if number != NONE:
        seat = state.seats[number]
        whole.free_seat = seat.next
        seat.thing, seat.task, seat.start, seat.end, seat.share, seat.next = thing, task, start, end, share, latest
    return number


@bare_kernel
def free_seats(state: State, latest: int, kept: int) -> None:
    """Gives up a list of seats, as far as `kept`."""
    whole = state.whole[0]
    while latest != kept:
        following = state.seats[latest].next
        state.seats[latest].next, whole.free_seat = whole.free_seat, latest
        latest = following


@bare_kernel
def are_alike(state: State, one: int, other: int) -> bool:
    while one != NONE and other != NONE:
        a, b = state.seats[one], state.seats[other]
        if (a.thing, a.start, a.end, a.task, a.share) != (b.thing, b.start, b.end, b.task, b.share):
            return False
        one, other = a.next, b.next
    return one == other


@bare_kernel
def sit_down(state: State, number: int) -> None:
    """Enters the step's seats with their things. One that can record no more bars the step."""
    extra = state.extras[number]
    at, extra.is_seated = extra.seat, True
    while at != NONE:
        seat = state.seats[at]
        thing, at = state.things[seat.thing], seat.next
        if thing.end == thing.limit:
            extra.is_barred = True
            continue
        place = thing.end
        while place > thing.first and state.sittings[place - 1].start > seat.start:
            state.sittings[place] = state.sittings[place - 1]
            place -= 1
        sitting = state.sittings[place]
        sitting.start, sitting.end, sitting.share, sitting.step = seat.start, seat.end, seat.share, number
        thing.end, thing.longest = thing.end + 1, max(thing.longest, seat.end - seat.start)


@bare_kernel
def stand_up(state: State, number: int) -> None:
    """Takes the step's seats from their things, if it is seated."""
    extra = state.extras[number]
    at, extra.is_seated = extra.seat if extra.is_seated else NONE, False
    while at != NONE:
        seat = state.seats[at]
        thing, at, place = state.things[seat.thing], seat.next, first_from(state, seat.thing, seat.start)
        while place < thing.end and state.sittings[place].step != number:
            place += 1
        if place < thing.end:
            thing.end -= 1
            for later in range(place, thing.end):
                state.sittings[later] = state.sittings[later + 1]


@distant_kernel
def give_up_seats(state: State, number: int) -> None:
    """For good, and outside a move."""
    stand_up(state, number)
    free_seats(state, state.extras[number].seat, NONE)
    state.extras[number].seat = NONE


@bare_kernel
def _waiters(state: State, at: int) -> tuple[int, int]:
    """The sittings of the seat's thing that may have waited for it: those that start within it, and the next."""
    seat = state.seats[at]
    end = state.things[seat.thing].end
    first = last = first_from(state, seat.thing, seat.start + 1)
    while last < end and state.sittings[last].start <= seat.end:
        last += 1
    return first, min(end, last + 1)


@distant_kernel
def leave_seats(state: State, number: int) -> None:
    """For a step that is lifted. It marks those that may gain by that."""
    at = state.extras[number].seat if state.extras[number].is_seated else NONE
    while at != NONE:
        first, end = _waiters(state, at)
        for other in state.sittings[first:end]:
            if state.extras[other.step].blocker != NONE:
                touch(state, other.step)
        at = state.seats[at].next
    stand_up(state, number)


@bare_kernel
def _holds_until(state: State, latest: int, thing: int, moment: int) -> bool:
    """Whether a list has a seat on the thing in the minute before that moment."""
    while latest != NONE:
        seat = state.seats[latest]
        if seat.thing == thing and seat.start < moment <= seat.end:
            return True
        latest = seat.next
    return False


@bare_kernel
def ask_rivals(state: State, number: int) -> int:
    """Asks to time the steps that its new seats crowd out, and those that may gain by its old ones.

    Returns the last slot that may become earlier.
    """
    slot, latest, hope = state.steps[number].slot, state.extras[number].seat, NONE
    at = latest
    while at != NONE:
        seat = state.seats[at]
        thing, at = state.things[seat.thing], seat.next
        if room_on(state, seat.thing, seat.start, seat.end, seat.share, number, NEVER)[0] != NONE:
            for other in state.sittings[first_from(state, seat.thing, seat.start - thing.longest + 1) : thing.end]:
                if other.start >= seat.end:
                    break
                if other.end > seat.start and state.steps[other.step].slot > slot:
                    ask_to_time(state, other.step)
    at = state.extras[state.whole[0].steps + number].seat
    while at != NONE:
        if not _holds_until(state, latest, state.seats[at].thing, state.seats[at].end):
            first, end = _waiters(state, at)
            for other in state.sittings[first:end]:
                if state.steps[other.step].slot > slot and state.extras[other.step].blocker != NONE:
                    ask_to_time(state, other.step)
                    is_gain = state.steps[number].done < state.steps[number].done_before
                    hope = max(hope, state.steps[other.step].slot) if is_gain else hope
        at = state.seats[at].next
    return hope
