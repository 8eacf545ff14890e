"""What a plan holds beyond ways and slots: the shares of split lots, and who works when."""

from models.solvers.compiled import bare_kernel, distant_kernel, lean_kernel
from models.studies.shop.search.kernels.clock import whole_minutes
from models.studies.shop.search.kernels.records import NONE, TOOL, Best, State
from models.studies.shop.search.kernels.special.seats import add_seat, free_seats, sit_down, stand_up


@bare_kernel
def set_units(state: State, number: int, units: float) -> None:
    """For a share that is in no queue. With no units it has only its last way, and with some all the others."""
    step, extra = state.steps[number], state.extras[number]
    extra.units, idle = units, extra.end_way - 1
    step.first_way, step.end_way = (extra.first_way, idle) if units else (idle, idle + 1)
    for way in state.ways[extra.first_way : idle]:
        way.minutes = whole_minutes(way.fixed + way.per_unit * units)


@lean_kernel
def note_wishes(state: State, best: Best) -> None:
    count = 0
    for number in range(len(best.wishes)):
        extra, wish, first = state.extras[number], best.wishes[number], count
        at = extra.seat
        while at != NONE:
            if state.seats[at].task != TOOL:
                best.seats[count], count = state.seats[at], count + 1
            at = state.seats[at].next
        wish.start, wish.units, wish.first_seat, wish.end_seat = extra.start, extra.units, first, count
        if state.steps[number].is_special and state.steps[number].machine != NONE:
            best.ways[number] = extra.way


@lean_kernel
def take_wishes(state: State, best: Best) -> None:
    """For steps that are in no queue: they leave their seats, and will ask for those of that plan."""
    for thing in state.things:
        thing.end, thing.longest = thing.first, 0
    for number in range(len(best.wishes)):
        free_seats(state, state.extras[number].seat, NONE)
    for number in range(len(best.wishes)):
        extra, wish = state.extras[number], best.wishes[number]
        extra.seat, extra.is_seated, extra.hold, extra.first_lot = NONE, False, wish.start, 0
        extra.run_hold = extra.turn = extra.keeps_way = extra.joins = state.steps[number].done = 0
        for at in range(wish.end_seat - 1, wish.first_seat - 1, -1):
            own = best.seats[at]
            seat = add_seat(state, extra.seat, own.thing, own.task, own.start, own.end, 0)
            extra.seat = extra.seat if seat == NONE else seat
        if extra.first_share < extra.end_share:
            set_units(state, number, wish.units)


@distant_kernel
def keep_extras(state: State) -> None:
    whole = state.whole[0]
    for number in state.touched[: whole.touched]:
        if state.steps[number].is_special and state.extras[number].seat != state.extras[whole.steps + number].seat:
            free_seats(state, state.extras[whole.steps + number].seat, NONE)


@distant_kernel
def undo_extras(state: State) -> None:
    """While the steps that the move took elsewhere are in no queue."""
    whole = state.whole[0]
    for number in state.touched[: whole.touched]:
        if state.steps[number].is_special:
            now, was = state.extras[number], state.extras[whole.steps + number]
            if now.seat != was.seat:
                stand_up(state, number)
                free_seats(state, now.seat, NONE)
            if now.units != was.units:
                set_units(state, number, was.units)
            was.is_seated = now.is_seated
            state.extras[number] = was
    for number in state.touched[: whole.touched]:
        if state.steps[number].is_special and not state.extras[number].is_seated:
            sit_down(state, number)
