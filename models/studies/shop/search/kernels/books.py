"""Changes to a plan, and their undoing.

A move is any number of `lift` and `place`, then `price_move`, and then `keep_move` or `undo_move`.
"""

from models.solvers.compiled import bare_kernel, distant_kernel, kernel, lean_kernel
from models.studies.shop.search.kernels.arcs import latest_slot_before, passed_at
from models.studies.shop.search.kernels.clock import open_minutes, start_of
from models.studies.shop.search.kernels.loads import fits_in, joins, leader_of
from models.studies.shop.search.kernels.pending import ask_to_time, touch
from models.studies.shop.search.kernels.records import NEVER, NONE, OVERLAP, Best, State
from models.studies.shop.search.kernels.special.seats import give_up_seats, leave_seats
from models.studies.shop.search.kernels.special.stock import ask_those_passed
from models.studies.shop.search.kernels.special.wishes import keep_extras, take_wishes, undo_extras
from models.studies.shop.search.kernels.timing import excess_since, retime, set_time, time_step

_DAY = 24 * 60
_MEMORY = 0.7  # of a step's price that outlasts a review: more steadies the choice of moves, and lags behind the plan


@bare_kernel
def _has_changed(state: State, number: int) -> int:
    """1 if the step has another machine or predecessor than in the standing plan. New steps are passed over."""
    step, count = state.steps[number], state.whole[0].steps
    if step.standing_machine == NONE:
        return 0
    if step.is_shared:
        return int(step.machine != step.standing_machine)
    previous = step.previous
    while previous < count and state.steps[previous].standing_machine == NONE:
        previous = state.steps[previous].previous
    return int(
        step.machine != step.standing_machine or step.standing_previous != (previous if previous < count else NONE)
    )


@bare_kernel
def _first_standing(state: State, number: int) -> int:
    while number < state.whole[0].steps and state.steps[number].standing_machine == NONE:
        number = state.steps[number].next
    return number


@bare_kernel
def _join(state: State, previous: int, following: int) -> None:
    one, other = state.steps[previous], state.steps[following]
    one.next, other.previous = following, previous
    state.whole[0].changeover += state.changeovers[one.row + other.column] - other.changeover
    other.changeover = state.changeovers[one.row + other.column]


@bare_kernel
def unlink(state: State, number: int) -> None:
    step, whole = state.steps[number], state.whole[0]
    follower = _first_standing(state, step.next) if step.standing_machine != NONE else number
    whole.changes -= _has_changed(state, number) + _has_changed(state, follower)
    _join(state, step.previous, step.next)
    whole.changes += _has_changed(state, follower)
    whole.changeover -= step.changeover
    state.slots[step.slot], step.changeover, step.machine = NONE, 0, NONE


@bare_kernel
def link(state: State, way_number: int, slot: int, previous: int) -> None:
    """Puts a step into its queues. The slot decides the place; `previous` is any step on the machine, to look from."""
    way, whole = state.ways[way_number], state.whole[0]
    step = state.steps[way.step]
    while state.steps[previous].slot > slot:
        previous = state.steps[previous].previous
    while state.steps[state.steps[previous].next].slot < slot:
        previous = state.steps[previous].next
    step.way, step.machine, step.calendar, step.is_shared = way_number, way.machine, way.calendar, way.is_shared
    step.minutes, step.wait, step.limit, step.row, step.column = way.minutes, way.wait, way.limit, way.row, way.column
    step.slot, state.slots[slot], way.near, following = slot, way.step, previous, state.steps[previous].next
    follower = _first_standing(state, following) if step.standing_machine != NONE else way.step
    whole.changes -= _has_changed(state, follower)
    _join(state, previous, way.step)
    _join(state, way.step, following)
    whole.changes += _has_changed(state, way.step) + _has_changed(state, follower)


@bare_kernel
def lift(state: State, number: int) -> None:
    step, was = state.steps[number], state.relocations[state.whole[0].relocated]
    was.step, was.way, was.slot, was.previous = number, step.way, step.slot, step.previous
    state.whole[0].relocated += 1
    touch(state, number)
    if step.is_special:
        let_go(state, number)
        leave_seats(state, number)
    unlink(state, number)


@distant_kernel
def let_go(state: State, number: int) -> None:
    """A step that has been touched is no longer held back, nor does a load wait for it."""
    extra, following = state.extras[number], state.steps[number].next
    if extra.joins:
        touch(state, leader_of(state, number))
    elif joins(state, following):
        touch(state, following)
        state.extras[following].joins = False
    extra.hold = extra.run_hold = extra.keeps_way = extra.joins = 0


@bare_kernel
def place(state: State, way: int, slot: int, previous: int) -> None:
    """Puts a lifted step back. Its time is a guess, for other steps of the move to be fitted around."""
    number = state.ways[way].step
    link(state, way, slot, previous)
    step = state.steps[number]
    ready = step.release
    for arc in state.arcs_in[step.first_in : step.end_in]:
        if state.steps[arc.before].slot < slot:  # the others are yet to be mended
            ready = max(ready, passed_at(state, arc))
    step.open_start, step.open_end, step.done = time_step(state, step, step.previous, ready)
    if step.is_special:
        _guess_special(state, number, ready)


@distant_kernel
def _guess_special(state: State, number: int, ready: int) -> None:
    step, extra = state.steps[number], state.extras[number]
    way, load = state.ways[step.way], state.steps[step.previous]
    if way.recipe:
        is_in_time = latest_slot_before(state, number) < state.steps[leader_of(state, step.previous)].slot
        extra.joins = is_in_time and fits_in(state, way, step.previous)
        extra.recipe, extra.room, extra.load_minutes = way.recipe, 1 - way.fill, way.minutes
        if extra.joins:
            step.open_start = max(load.open_start, open_minutes(state, step.calendar, ready))
            step.open_end = step.open_start + load.open_end - load.open_start
            step.done = load.done - load.wait + step.open_start - load.open_start + step.wait
            extra.room, extra.load_minutes = (
                state.extras[step.previous].room - way.fill,
                state.extras[step.previous].load_minutes,
            )
        extra.load_start = start_of(state, step.calendar, step.open_start)
    step.done += way.lead_days * _DAY
    extra.first_lot = step.done - int(way.per_unit * max(0, extra.units - extra.first_units))


@bare_kernel
def in_queue(state: State, number: int, machine: int) -> int:
    """The step if it is on the machine, or else the head of the machine's queue."""
    return number if state.steps[number].machine == machine else state.machines[machine].head


@bare_kernel
def price_move(state: State, allowance: float) -> float:
    """Retimes what the move affects. Returns what the search pays for that, or infinity if it gave up."""
    state.whole[0].first_pending, state.whole[0].timing, last = NEVER, NONE, 0
    for entry in range(state.whole[0].relocated):
        was = state.relocations[entry]
        for number in (was.step, state.steps[was.step].next, state.steps[was.previous].next):
            if number < state.whole[0].steps:
                ask_to_time(state, number)
                last = max(last, state.steps[number].slot)
        if state.steps[was.step].is_special and len(state.lots):
            last = max(last, ask_those_passed(state, was.step, was.slot))
    for entry in range(state.whole[0].touched if len(state.extras) else 0):
        ask_to_time(state, state.touched[entry])
        last = max(last, state.steps[state.touched[entry]].slot)
    return retime(state, last, allowance)


@bare_kernel
def keep_move(state: State) -> None:
    whole = state.whole[0]
    if len(state.extras):
        keep_extras(state)
    for entry in range(whole.touched):
        step = state.steps[state.touched[entry]]
        step.is_touched = False
        whole.breach += step.breach - step.breach_before
        whole.ends += step.done - step.done_before
        if step.is_last:
            whole.lateness_cost += step.weight * excess_since(state, state.touched[entry], step.due)
            whole.overrun += excess_since(state, state.touched[entry], whole.cap)
    whole.accepted += 1
    whole.touched = whole.relocated = 0


@bare_kernel
def undo_move(state: State) -> None:
    whole = state.whole[0]
    for entry in range(whole.relocated):
        if state.steps[state.relocations[entry].step].machine != NONE:
            unlink(state, state.relocations[entry].step)
    if len(state.extras):
        undo_extras(state)
    for entry in range(whole.relocated):  # a step's first entry has its place before the move
        was = state.relocations[entry]
        if state.steps[was.step].machine == NONE:
            link(state, was.way, was.slot, in_queue(state, was.previous, state.ways[was.way].machine))
    for entry in range(whole.touched):
        step = state.steps[state.touched[entry]]
        step.open_start, step.open_end = step.open_start_before, step.open_end_before
        step.done, step.breach = step.done_before, step.breach_before
        step.is_touched = False
    whole.touched = whole.relocated = 0


@bare_kernel
def tally(state: State) -> float:
    """Makes up the books afresh. Returns what the search pays for the steps' pull."""
    whole, pull = state.whole[0], 0.0
    whole.breach = whole.overrun = whole.ends = 0
    whole.lateness_cost = 0.0
    for step in state.steps[: whole.steps]:
        whole.breach += step.breach
        whole.ends += step.done
        pull += step.pull * step.done
        if step.is_last:
            whole.lateness_cost += step.weight * max(0, step.done - step.due)
            whole.overrun += max(0, step.done - whole.cap)
    return pull


@lean_kernel
def review(state: State) -> None:
    """Puts the slots in order of time with even gaps, makes up the books afresh, and prices a delay of each step."""
    whole, by_start = state.whole[0], state.by_start
    whole.accepted = 0
    tally(state)
    for at in range(whole.steps):  # an insertion sort, since few steps have moved
        number = by_start[at]
        step = state.steps[number]
        step.start, state.slots[step.slot], step.flow = start_of(state, step.calendar, step.open_start), NONE, 0
        # A step may start before one that it overlaps, but its last minute comes after that one.
        step.rank, to = step.done - step.wait - 1 if step.is_special and _overlaps(state, number) else step.start, at
        while to and (state.steps[by_start[to - 1]].rank, state.steps[by_start[to - 1]].slot) > (step.rank, step.slot):
            by_start[to], to = by_start[to - 1], to - 1
        by_start[to] = number
    for at in range(whole.steps - 1, -1, -1):
        step = state.steps[by_start[at]]
        step.slot = (at + 1) * whole.spacing
        state.slots[step.slot] = by_start[at]
        _pass_price_back(state, by_start[at])
        if step.is_shared:
            _to_the_front(state, by_start[at])


@bare_kernel
def _to_the_front(state: State, number: int) -> None:
    """Steps that wait for no machine pass each other, and their queue must follow the slots."""
    step, head = state.steps[number], state.machines[state.steps[number].machine].head
    _join(state, step.previous, step.next)
    _join(state, number, state.steps[head].next)
    _join(state, head, number)


@bare_kernel
def _overlaps(state: State, number: int) -> bool:
    for at in range(state.steps[number].first_in, state.steps[number].end_in):
        if state.arcs_in[at].flow == OVERLAP:
            return True
    return False


@bare_kernel
def _pass_price_back(state: State, number: int) -> None:
    """Prices a minute's delay of the step, and adds that to the step that holds it up. Call it on later steps first."""
    step, whole = state.steps[number], state.whole[0]
    step.flow += step.pull + whole.breach_price * (step.breach > 0)
    if step.is_last:
        step.flow += whole.cost_weight * step.weight * (step.done > step.due) + whole.overrun_price * (
            step.done > whole.cap
        )
    step.price = _MEMORY * step.price + (1 - _MEMORY) * step.flow
    cause = _held_up_by(state, number)
    if cause != NONE:
        state.steps[cause].flow += step.flow


@bare_kernel
def _held_up_by(state: State, number: int) -> int:
    """The step but for which this one would start sooner, or NONE."""
    step = state.steps[number]
    if not step.is_shared and state.steps[step.previous].open_end + step.changeover >= step.open_start:
        return step.previous
    cause = state.extras[number].blocker if step.is_special else NONE
    for arc in state.arcs_in[step.first_in : step.end_in if cause == NONE else 0]:
        if open_minutes(state, step.calendar, state.steps[arc.before].done + arc.lag) >= step.open_start:
            return arc.before
    return cause


@lean_kernel
def begin(state: State, best: Best) -> None:
    """Takes every step from its queue, to be appended with the shares and the seats that it has in that plan."""
    for number in range(state.whole[0].steps):
        if state.steps[number].machine != NONE:
            unlink(state, number)
    take_wishes(state, best)


@lean_kernel
def append(state: State, way_number: int, position: int, keeps_way: bool) -> None:
    """Puts a step last in its queue, as the plan's step at this position, and times it.

    One that holds a person, a tool or an oven starts no sooner than it wishes, since others may want those meanwhile.
    """
    way, whole = state.ways[way_number], state.whole[0]
    link(state, way_number, position + 1, state.steps[state.machines[way.machine].head + 1].previous)
    state.by_start[position] = way.step
    if not state.steps[way.step].is_special:
        set_time(state, way.step)
        return
    extra = state.extras[way.step]
    extra.way, extra.keeps_way, whole.is_steady = way_number, keeps_way or extra.seat != NONE, True
    extra.hold *= extra.seat != NONE or extra.first_tool < extra.end_tool or way.recipe > 0
    set_time(state, way.step)
    extra.hold, extra.keeps_way, whole.is_steady = 0, False, False


@bare_kernel
def withdraw(state: State, number: int) -> None:
    """Undoes `append`. A pinned step keeps its seats, so that no other takes them."""
    unlink(state, number)
    if state.steps[number].is_special and not state.extras[number].is_pinned:
        give_up_seats(state, number)


@kernel
def load(state: State, best: Best) -> None:
    begin(state, best)
    for position, number in enumerate(best.slots.argsort()):
        append(state, best.ways[number], position, True)
    review(state)
