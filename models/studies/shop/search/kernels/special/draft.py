"""The time of a special step, worked out in clock minutes as a draft, which changes nothing until it is taken."""

from typing import Any

from models.solvers.compiled import bare_kernel, distant_kernel, lean_kernel
from models.studies.shop.search.kernels.clock import after, next_span, open_minutes, start_of, whole_minutes
from models.studies.shop.search.kernels.loads import can_join, load_ready
from models.studies.shop.search.kernels.records import CHANGEOVER, NEVER, NONE, RUN, SETUP, TOOL, State
from models.studies.shop.search.kernels.special.seats import (
    add_seat,
    are_alike,
    free_seats,
    room_on,
    sit_down,
    stand_up,
)
from models.studies.shop.search.kernels.special.staffing import staff
from models.studies.shop.search.kernels.special.stock import in_stock_at


@bare_kernel
def draft_best(state: State, number: int, ready: int) -> None:
    """Drafts a step in its place. Of the ways that are like its own, it takes the one that ends first."""
    step, extra, own = state.steps[number], state.extras[number], state.extras[-1]
    first, end = state.ways[step.way].first_alike, state.ways[step.way].end_alike
    if extra.keeps_way:
        first, end = extra.way, extra.way + 1
    best, least, at = first, 2 * NEVER * 4, first
    soonest = max(
        open_minutes(state, step.calendar, ready), 0 if step.is_shared else state.steps[step.previous].open_end
    )
    while True:
        draft(state, number, at, step.previous, ready)
        if at == first and at + 1 == end:
            return
        rank = 2 * (open_minutes(state, step.calendar, own.end) + NEVER * own.is_barred) + own.crowds_out
        best, least = (at, rank) if rank < least else (best, least)
        is_last = at + 1 == end or 2 * (soonest + state.ways[at + 1].minutes) >= least
        if is_last and best == at:
            return
        free_seats(state, own.seat, NONE)
        first, end, at = (best, best + 1, best) if is_last else (first, end, at + 1)


@distant_kernel
def draft(state: State, number: int, way_number: int, previous: int, ready: int) -> None:
    """Times a way after the step `previous` on its machine, or with NONE on a free one, from the minute `ready` on."""
    own, way = state.extras[-1], state.ways[way_number]
    own.seat, own.blocker, own.is_barred = NONE, NONE, _shares_a_machine(state, number, way.machine)
    own.way, own.crowds_out, ready = way_number, False, _with_stock(state, number, ready)
    own.joins = way.recipe > 0 and previous != NONE and _joins(state, number, way, previous, ready)
    if own.joins:
        return
    if way.recipe and state.steps[number].machine != NONE:
        ready = max(ready, load_ready(state, number, way))
    if previous != NONE and not way.is_shared:
        free = state.steps[previous].open_end
        free = max(free, open_minutes(state, way.calendar, ready)) if state.whole[0].waits_for_part else free
        ready = max(ready, changed_over(state, number, way, state.steps[previous].row, free))
    ready, changeover = max(ready, state.extras[number].hold), own.seat
    while True:
        retry = max(_work(state, number, way, ready), _take_tools(state, number))
        if not retry or own.is_barred or _is_closed_for_good(state, way, own.start):
            break
        free_seats(state, own.seat, changeover)
        own.seat, ready = changeover, retry
    own.recipe, own.room = way.recipe, 1 - way.fill


@bare_kernel
def take_draft(state: State, number: int) -> None:
    own, extra = state.extras[-1], state.extras[number]
    extra.way, extra.start, extra.end, extra.first_lot = own.way, own.start, own.end, own.first_lot
    extra.is_barred, extra.blocker, extra.recipe, extra.joins = own.is_barred, own.blocker, own.recipe, own.joins
    if own.recipe:
        extra.load_start, extra.load_minutes, extra.room = own.load_start, own.load_minutes, own.room
    if extra.is_seated and are_alike(state, extra.seat, own.seat):
        free_seats(state, own.seat, NONE)
        return
    stand_up(state, number)
    forget_seats(state, number)
    extra.seat = own.seat
    sit_down(state, number)


@bare_kernel
def forget_seats(state: State, number: int) -> None:
    """For a step that is not seated. The seats from before the present move are kept, for it to be undone."""
    extra = state.extras[number]
    if not state.steps[number].is_touched or extra.seat != state.extras[state.whole[0].steps + number].seat:
        free_seats(state, extra.seat, NONE)
    extra.seat = NONE


@bare_kernel
def changed_over(state: State, number: int, way: Any, row: int, open_end: int) -> int:
    """The clock minute by which the machine is ready, after a step of that row and end."""
    minutes = state.changeovers[row + way.column]
    if not minutes or way.first_setter == way.end_setter:
        return start_of(state, way.calendar, open_end + minutes)
    return staff(state, number, way, CHANGEOVER, start_of(state, way.calendar, open_end), minutes)[1]


@bare_kernel
def _joins(state: State, number: int, way: Any, previous: int, ready: int) -> bool:
    if not can_join(state, way, previous, max(ready, state.extras[number].hold * state.whole[0].is_steady)):
        return False
    own, load = state.extras[-1], state.extras[previous]
    own.start, own.end, own.first_lot = load.load_start, load.end, load.end + way.wait
    own.recipe, own.load_start, own.load_minutes = load.recipe, load.load_start, load.load_minutes
    own.room = load.room - way.fill
    return not _take_tools(state, number)


@bare_kernel
def _shares_a_machine(state: State, number: int, machine: int) -> bool:
    extra = state.extras[number]
    for other in range(extra.first_share, extra.end_share if extra.units else 0):
        if other != number and state.steps[other].machine == machine:
            return True
    return False


@bare_kernel
def _with_stock(state: State, number: int, ready: int) -> int:
    own, extra = state.extras[-1], state.extras[number]
    for row in state.numbers[extra.first_take : extra.end_take]:
        moment, cause = in_stock_at(state, row, state.steps[number].slot)
        if moment == NEVER:
            own.is_barred = True
        elif moment > ready:
            ready, own.blocker = moment, cause
    return ready


@bare_kernel
def _is_closed_for_good(state: State, way: Any, moment: int) -> bool:
    return bool(open_minutes(state, way.calendar, moment) >= state.machines[way.machine].open_total)


@bare_kernel
def _take_tools(state: State, number: int) -> int:
    """Adds the seats on the step's tools. If one is not free it adds none, and returns when to try again."""
    own, extra, retry = state.extras[-1], state.extras[number], 0
    end_tool = extra.end_tool if own.end > own.start else extra.first_tool
    for at in range(extra.first_tool, end_tool, 2):
        tool, count = state.numbers[at], state.numbers[at + 1]
        blocking, _ = room_on(state, tool, own.start, own.end, count, number, state.steps[number].slot)
        if blocking != NONE and state.sittings[blocking].end > retry:
            retry, own.blocker = state.sittings[blocking].end, state.sittings[blocking].step
    for at in range(extra.first_tool, 0 if retry else end_tool, 2):
        seat = add_seat(state, own.seat, state.numbers[at], TOOL, own.start, own.end, state.numbers[at + 1])
        own.seat, own.is_barred = own.seat if seat == NONE else seat, own.is_barred or seat == NONE
    return retry


@bare_kernel
def _last_lot(state: State, number: int, way: Any) -> tuple[int, int]:
    """The clock minute from which the step's last lot may be worked, and its minutes. None if it overlaps no step."""
    step, extra, since = state.steps[number], state.extras[number], 0
    if not extra.last_units or not way.minutes:
        return 0, 0
    for arc in state.arcs_in[step.first_in : step.end_in]:
        since = max(since, state.steps[arc.before].done + arc.lag) if arc.flow else since
    return since, max(1, whole_minutes(way.per_unit * min(extra.units, extra.last_units)))


@bare_kernel
def _lead_up(state: State, way: Any, since: int, minutes: int) -> int:
    """The clock minute from which so many open minutes end no sooner than `since`."""
    return start_of(state, way.calendar, max(0, open_minutes(state, way.calendar, since) - minutes))


@bare_kernel
def _work(state: State, number: int, way: Any, moment: int) -> int:
    """Drafts the setup and the run from that moment on. Where they pause and must not, returns when to try again."""
    own, step, machine = state.extras[-1], state.steps[number], state.machines[way.machine]
    if way.lead_days or way.back_at != NONE:
        _send_out(state, way, moment)
        return 0
    since, last_lot = _last_lot(state, number, way)
    never_pauses, run = machine.never_pauses and not step.is_running, way.minutes - way.setup
    if last_lot and never_pauses:
        moment = max(moment, _lead_up(state, way, since, way.minutes - last_lot))
    own.start = moment = next_span(state, way.calendar, moment)[0]
    if way.setup and way.first_setter < way.end_setter:
        own.start, moment = staff(state, number, way, SETUP, moment, way.setup)
    else:
        moment = after(state, machine.running_on, moment, way.setup)
    set_up, is_staffed = moment, way.first_operator < way.end_operator and run > 0
    if is_staffed:  # an operator is not kept waiting for the last lot
        moment = max(moment, state.extras[number].run_hold)
        moment = max(moment, _lead_up(state, way, since, run - last_lot)) if last_lot else moment
    minutes = run // max(1, way.loads)
    start, own.end = _run(state, number, way, moment, minutes, never_pauses and is_staffed)
    own.start = start if is_staffed and not way.setup else own.start
    closes = next_span(state, way.calendar, own.start)[1]
    if never_pauses and own.end > closes:
        return closes
    own.load_start, own.load_minutes = own.start, way.minutes if way.loads < 2 else minutes
    for _ in range(1, way.loads):
        own.load_start, own.end = _run(
            state, number, way, next_span(state, way.calendar, own.end)[0], minutes, never_pauses
        )
    own.first_lot = _first_lot(state, number, way, set_up) + way.wait
    if way.lost:
        own.end = _run(state, number, way, own.end, way.lost, False)[1]
    if last_lot and not is_staffed:
        own.end = max(own.end, after(state, machine.running_on, since, last_lot))
    return 0


@lean_kernel
def _run(state: State, number: int, way: Any, moment: int, minutes: int, is_unbroken: bool) -> tuple[int, int]:
    """The start and the end of a run or a load. One that must be unbroken waits until it can be."""
    own, calendar = state.extras[-1], state.machines[way.machine].running_on
    before = own.seat
    while True:
        if minutes and way.first_operator < way.end_operator:
            start, end = staff(state, number, way, RUN, moment, minutes)
        else:
            start, end = next_span(state, calendar, moment)[0], after(state, calendar, moment, minutes)
        if not is_unbroken or end - start == minutes or own.is_barred or _is_closed_for_good(state, way, start):
            return start, end
        free_seats(state, own.seat, before)
        own.seat, moment = before, max(start + 1, end - minutes)


@bare_kernel
def _first_lot(state: State, number: int, way: Any, set_up: int) -> int:
    """When the first lot is made, given the end of the setup."""
    own, extra = state.extras[-1], state.extras[number]
    units = min(extra.units, extra.first_units)
    minutes = min(way.minutes, whole_minutes(way.fixed + way.per_unit * units)) if units else 0
    if minutes <= 0:
        return own.start
    if minutes <= way.setup:
        return set_up
    if way.first_operator == way.end_operator:
        return after(state, state.machines[way.machine].running_on, set_up, minutes - way.setup)
    at, rest = own.seat, way.minutes - minutes
    while at != NONE and not own.is_barred:
        seat = state.seats[at]
        if rest < seat.end - seat.start:
            return seat.end - rest
        rest -= seat.end - seat.start
        for _ in range(way.heads):
            at = state.seats[at].next
    return own.end


@bare_kernel
def _send_out(state: State, way: Any, moment: int) -> None:
    own, machine = state.extras[-1], state.machines[way.machine]
    own.start = next_span(state, way.calendar, moment)[0]
    own.end, day = max(own.start, way.back_at), machine.first_day
    if way.back_at == NONE:
        while day + 1 < machine.end_day and state.numbers[day + 1] <= own.start:
            day += 1
        if day + way.lead_days < machine.end_day:
            own.end += state.numbers[day + way.lead_days] - state.numbers[day]
        else:
            own.is_barred = True
    own.first_lot = own.end + way.wait
