"""Plans by a dispatching rule: whenever a machine is free, it takes the most pressing of the steps that wait for it."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from models.solvers.compiled import bare_kernel, distant_kernel, kernel, lean_kernel
from models.studies.shop.search.kernels.books import append, begin, review, withdraw
from models.studies.shop.search.kernels.clock import open_minutes, start_of
from models.studies.shop.search.kernels.line import Floor, last_on, next_machine, offer, offer_followers
from models.studies.shop.search.kernels.loads import can_join
from models.studies.shop.search.kernels.records import NEVER, NONE, Best, State
from models.studies.shop.search.kernels.special.draft import changed_over, draft
from models.studies.shop.search.kernels.special.seats import free_seats
from models.studies.shop.search.kernels.timing import time_step


class Rule(NamedTuple):
    """The highest `worth − slack · hurry − (changeover + minutes lost) · thrift` goes first.

    With a logarithm as worth, that is the apparent tardiness cost with setups (Lee, Bhaskaran and Pinedo, 1997).
    """

    worth: NDArray[np.float64]  # of each step
    latest_start: NDArray[np.float64]  # after which it has no slack
    hurry: float
    thrift: NDArray[np.float64]  # of each machine
    patience: int  # open minutes that a machine may wait for a step
    defers: bool = False  # whether people and tools go to the most pressing step, in place of the first to ask
    listed: NDArray[np.float64] = np.zeros(0)  # each way's worth on the lists, which hold before the minute:
    until: int = 0


class Pins(NamedTuple):
    needed_by: NDArray[np.int64]  # for each step, the earliest pin of itself and the steps that wait for it
    ways: NDArray[np.int64]  # that the pinned steps take, by machine and then by time
    first: NDArray[np.int64]  # of each machine's among those, and then their number
    by_time: NDArray[np.int64]  # those of special steps again, whose seats are kept free


@kernel
def dispatch(state: State, floor: Floor, rule: Rule, pins: Pins, wishes: Best) -> None:
    prepare(state, pins, wishes)
    dispatch_from(state, floor, rule, pins, 0, state.touched[:0])
    review(state)


@lean_kernel
def prepare(state: State, pins: Pins, wishes: Best) -> None:
    """Empties the queues. It seats the pinned steps, as if there were no others, and leaves them seated."""
    begin(state, wishes)
    for position, way in enumerate(pins.by_time):
        append(state, way, position, False)
    for way in pins.by_time:
        withdraw(state, state.ways[way].step)


@lean_kernel
def dispatch_from(state: State, floor: Floor, rule: Rule, pins: Pins, position: int, known: NDArray[np.int32]) -> int:
    """Appends the steps that are in no queue, after so many that are. Returns how many there are then.

    It stops early if it comes to the end of the `known` ways, and has taken each in its position.
    """
    _line_up(state, floor, pins)
    defers, is_known = rule.defers and len(state.things) > 0, len(known) > 0
    while position < (len(known) if is_known else state.whole[0].steps):
        machine = next_machine(floor)
        line, earliest = floor.lines[machine], _earliest(state, floor, pins, machine)
        now = NEVER if earliest == NEVER else start_of(state, state.machines[machine].calendar, earliest)
        if now > line.soonest:
            line.soonest, line.urge = now, np.inf
            continue
        way, urge = (
            (_first_unplanned(state), 0.0)
            if now == NEVER
            else _most_pressing(state, floor, rule, pins, machine, earliest)
        )
        if (defers or len(rule.listed)) and urge < line.urge:
            line.urge = urge
            if next_machine(floor) != machine:
                continue
        append(state, way, position, False)
        number = state.ways[way].step
        if defers and now < NEVER and _is_put_off(state, floor, pins, way, earliest):
            withdraw(state, number)
        else:
            is_known, position = is_known and known[position] == way, position + 1
            offer_followers(state, floor, number)
            _reopen(state, floor, pins, number)
    return position


@bare_kernel
def _line_up(state: State, floor: Floor, pins: Pins) -> None:
    for machine, line in enumerate(floor.lines):
        line.first, line.soonest, line.urge, line.next_pin = NONE, NEVER, np.inf, pins.first[machine]
        _pass_planned_pins(state, floor, pins, machine)
    for number in range(state.whole[0].steps):
        floor.ready_at[number] = NEVER
        if state.steps[number].machine == NONE:
            offer(state, floor, number)


@bare_kernel
def _is_put_off(state: State, floor: Floor, pins: Pins, way: int, earliest: int) -> bool:
    """A step that would keep its machine waiting for a person or a tool goes back in line, until that is free.

    If it has no tool, so do the others in that line that need the same people.
    """
    own, step = state.ways[way], state.steps[state.ways[way].step]
    begins, extra = step.open_start - step.changeover, state.extras[own.step]
    if (
        extra.seat == NONE
        or step.breach
        or pins.needed_by[own.step] < NEVER
        or begins <= max(earliest, floor.ready[way])
    ):
        return False
    floor.ready[way], at = begins, floor.lines[own.machine].first if extra.first_tool == extra.end_tool else NONE
    while at != NONE:
        other = state.ways[at]
        is_alike = other.first_setter == own.first_setter and other.first_operator == own.first_operator
        if is_alike and (other.setup > 0) == (own.setup > 0) and pins.needed_by[other.step] == NEVER:
            floor.ready[at] = max(floor.ready[at], begins)
        at = floor.behind[at]
    return True


@bare_kernel
def _first_unplanned(state: State) -> int:
    """A way out where pins block every machine. The plan then breaks one of them, which shows which."""
    number = 0
    while state.steps[number].machine != NONE:
        number += 1
    return state.steps[number].first_way


@bare_kernel
def _reopen(state: State, floor: Floor, pins: Pins, number: int) -> None:
    """A machine that was kept free for a pinned step need be so no longer."""
    floor.lines[state.steps[number].machine].urge = np.inf
    for way in range(state.steps[number].first_way, state.steps[number].end_way):
        _pass_planned_pins(state, floor, pins, state.ways[way].machine)


@bare_kernel
def _pass_planned_pins(state: State, floor: Floor, pins: Pins, machine: int) -> None:
    line = floor.lines[machine]
    while (
        line.next_pin < pins.first[machine + 1]
        and state.steps[state.ways[pins.ways[line.next_pin]].step].machine != NONE
    ):
        line.next_pin, line.soonest, line.urge = line.next_pin + 1, 0, np.inf


@bare_kernel
def _next_pin(floor: Floor, pins: Pins, machine: int) -> int:
    at = floor.lines[machine].next_pin
    return pins.ways[at] if at < pins.first[machine + 1] else NONE


@bare_kernel
def _has_more_room(state: State, way: int) -> bool:
    """Whether the step has a machine that stays open for longer."""
    step, most = state.steps[state.ways[way].step], 0
    for other in range(step.first_way, step.end_way):
        most = max(most, state.ways[other].limit)
    return most > state.ways[way].limit


@bare_kernel
def _may_go(state: State, floor: Floor, pins: Pins, way: int) -> bool:
    """Whether the step may go next: it must end before the machine closes for good, and before the next pin there.

    A step that an earlier pin waits for goes all the same.
    """
    own = state.ways[way]
    pin = _next_pin(floor, pins, own.machine)
    _, end, _ = time_step(state, own, last_on(state, own.machine), floor.ready_at[own.step])
    if end > own.limit and pins.needed_by[own.step] == NEVER and _has_more_room(state, way):
        return False
    if end > own.limit and pin != way and not own.is_shared and own.limit < state.machines[own.machine].open_total:
        return False  # it would miss its own pin here, while a machine is kept free for it
    if pin in (NONE, way):
        return True
    pinned = state.ways[pin]
    if state.steps[pinned.step].is_running:
        return False
    if pins.needed_by[own.step] <= pins.needed_by[pinned.step]:
        return True
    if state.whole[0].waits_for_part and _is_overdue(state, floor, pin, end - own.minutes):
        return True
    fits = end + state.changeovers[own.row + pinned.column] <= pinned.limit - pinned.minutes
    if fits and (state.steps[own.step].is_special or state.steps[pinned.step].is_special):
        return _leaves_time(state, way, floor.ready_at[own.step], end, pin)
    return bool(fits)


@bare_kernel
def _is_overdue(state: State, floor: Floor, pin: int, open_minute: int) -> bool:
    """Whether the pinned way's time has come by then, and its part has not. The floor then takes other work."""
    pinned = state.ways[pin]
    has_come = floor.ready_at[pinned.step] < NEVER and floor.ready[pin] <= open_minute
    return bool(pinned.limit - pinned.minutes <= open_minute and not has_come)


@distant_kernel
def _leaves_time(state: State, way: int, ready: int, open_end: int, pin: int) -> bool:
    """Whether a way that seems to end by then, and the changeover after it, get their people in time for the pin."""
    own, pinned, scratch = state.ways[way], state.ways[pin], state.extras[-1]
    state.steps[own.step].slot = state.steps[pinned.step].slot = NEVER
    if state.steps[own.step].is_special:
        draft(state, own.step, way, last_on(state, own.machine), ready)
        open_end = open_minutes(state, own.calendar, scratch.end)
        free_seats(state, scratch.seat, NONE)
    scratch.seat = NONE
    free = open_minutes(state, own.calendar, changed_over(state, pinned.step, pinned, own.row, open_end))
    free_seats(state, scratch.seat, NONE)
    return bool(free <= pinned.limit - pinned.minutes)


@bare_kernel
def _joins_load(state: State, floor: Floor, way: int) -> bool:
    own = state.ways[way]
    return bool(own.recipe and can_join(state, own, last_on(state, own.machine), floor.ready_at[own.step]))


@bare_kernel
def _earliest(state: State, floor: Floor, pins: Pins, machine: int) -> int:
    """The open minute at which the machine can next start a step. It also drops the steps that are planned."""
    earliest, way, ahead, last = NEVER, floor.lines[machine].first, NONE, state.steps[last_on(state, machine)]
    free = 0 if last.is_shared else last.open_end
    while way != NONE:
        if state.steps[state.ways[way].step].machine == NONE:
            if floor.ready[way] < earliest and _may_go(state, floor, pins, way):
                earliest = floor.ready[way]
            if last.is_special and _joins_load(state, floor, way) and _may_go(state, floor, pins, way):
                free = open_minutes(state, last.calendar, state.extras[last_on(state, machine)].load_start)
            ahead = way
        elif ahead == NONE:
            floor.lines[machine].first = floor.behind[way]
        else:
            floor.behind[ahead] = floor.behind[way]
        way = floor.behind[way]
    return max(earliest, free)


@bare_kernel
def _most_pressing(
    state: State, floor: Floor, rule: Rule, pins: Pins, machine: int, earliest: int
) -> tuple[int, float]:
    """The waiting way that ranks first, and its worth. What a pin waits for leads, and then what fills a load."""
    best, highest, way = NONE, (-NEVER, False, -np.inf), floor.lines[machine].first
    now, row = floor.lines[machine].soonest, state.steps[last_on(state, machine)].row
    while way != NONE:
        own = state.ways[way]
        if floor.ready[way] <= earliest + rule.patience and _may_go(state, floor, pins, way):
            lost = state.changeovers[row + own.column] + max(0, floor.ready[way] - earliest) + own.extra
            slack = max(0.0, rule.latest_start[own.step] - now)
            worth = rule.worth[own.step] - slack * rule.hurry - lost * rule.thrift[machine]
            if now < rule.until:
                worth = rule.listed[way]
            rank = (-pins.needed_by[own.step], _joins_load(state, floor, way), worth)
            if best == NONE or rank >= highest:
                best, highest = way, rank
        way = floor.behind[way]
    return best, highest[2] if highest[0] == -NEVER else np.inf
