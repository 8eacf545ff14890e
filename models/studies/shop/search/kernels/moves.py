"""The random moves. Each puts a few steps elsewhere, and `mend_orders` then fits the rest of their orders around them.

A move that returns False has found no room, and must be undone.
"""

import math

import numpy as np

from models.solvers.compiled import bare_kernel, lean_kernel
from models.studies.shop.search.kernels.arcs import first_slot_after, latest_slot_before, ready_time
from models.studies.shop.search.kernels.books import in_queue, lift, place
from models.studies.shop.search.kernels.clock import open_minutes, start_of
from models.studies.shop.search.kernels.loads import fits_in, joins, leader_of
from models.studies.shop.search.kernels.records import NEVER, NONE, State
from models.studies.shop.search.kernels.timing import time_step

_PLACES_TRIED = 5  # on each machine, for a step that is fitted in: more fit it better, and make fewer moves


@bare_kernel
def pick(rng: np.random.Generator, first: int, end: int) -> int:
    return first + int(rng.random() * (end - first))


@bare_kernel
def distance(rng: np.random.Generator, most: float) -> int:
    """A random whole number from 1 to `most`, with every order of magnitude as likely."""
    return int(math.exp(rng.random() * math.log(most + 1)))


@bare_kernel
def way_on(state: State, number: int, machine: int) -> int:
    for way in range(state.steps[number].first_way, state.steps[number].end_way):
        if state.ways[way].machine == machine:
            return way
    return NONE


@bare_kernel
def _last_ended(state: State, way: int, open_minute: int) -> int:
    """The step in the way's queue that is the last to end by then, or the queue's head."""
    number, head = (
        in_queue(state, state.ways[way].near, state.ways[way].machine),
        state.machines[state.ways[way].machine].head,
    )
    while number != head and state.steps[number].open_end > open_minute:
        number = state.steps[number].previous
    while state.steps[state.steps[number].next].open_end <= open_minute:
        number = state.steps[number].next
    state.ways[way].near = number
    return number


@bare_kernel
def _along(state: State, number: int, places: int) -> int:
    """The step so many places along the queue, no further than its head or its last step."""
    count = state.whole[0].steps
    for _ in range(abs(places)):
        if places > 0 and state.steps[number].next < count:
            number = state.steps[number].next
        elif places < 0 and number < count:
            number = state.steps[number].previous
    return number


@bare_kernel
def free_slot(state: State, low: int, high: int, is_upward: bool) -> int:
    """The first free slot between the two, from either end, or NONE."""
    for offset in range(1, high - low):
        slot = low + offset if is_upward else high - offset
        if state.slots[slot] == NONE:
            return slot
    return NONE


@lean_kernel
def place_after(state: State, way: int, previous: int) -> bool:
    """Places a lifted step after another, if possible in a slot that leaves the rest of its order where it is."""
    step, following = state.steps[state.ways[way].step], state.steps[state.steps[previous].next]
    low, high = state.steps[previous].slot, following.slot
    earliest = max(low, latest_slot_before(state, state.ways[way].step))
    slot = free_slot(state, earliest, high, True) if earliest + 1 < high else free_slot(state, low, high, False)
    if slot == NONE or following.is_running or step.is_running:
        return False
    place(state, way, slot, previous)
    return True


@bare_kernel
def somewhere_near(state: State, way: int, start: int, reach: float, rng: np.random.Generator) -> int:
    """A random step that runs about then in the way's queue, or the queue's head."""
    calendar = state.ways[way].calendar
    number, side = _last_ended(state, way, open_minutes(state, calendar, start)), 1 if rng.random() < 0.5 else -1
    is_own = state.ways[way].machine == state.ways[state.steps[state.ways[way].step].way].machine
    return _along(state, number, side * (distance(rng, reach) - (not is_own)))


@bare_kernel
def any_way(state: State, number: int, rng: np.random.Generator) -> int:
    step = state.steps[number]
    return pick(rng, step.first_way, step.end_way) if rng.random() < 0.6 else step.way


@bare_kernel
def start_now(state: State, number: int) -> int:
    step = state.steps[number]
    return start_of(state, step.calendar, step.open_start)


@bare_kernel
def _detour(state: State, previous: int, column: int, row: int, following: int) -> int:
    """The changeover that a block adds between two steps, given its first step's column and its last one's row."""
    one, other = state.steps[previous], state.steps[following]
    direct = state.changeovers[one.row + other.column]
    return state.changeovers[one.row + column] + state.changeovers[row + other.column] - direct


@bare_kernel
def _block_end(state: State, first: int, machine: int, most: int, noise: float, rng: np.random.Generator) -> int:
    """The last step of a block from `first` that the machine can do. Given noise, to save most changeover."""
    last, best, highest, head = first, first, -math.inf, state.steps[first]
    for _ in range(most):
        step = state.steps[last]
        saved = noise and _detour(state, head.previous, head.column, step.row, step.next) + noise * rng.random()
        if saved >= highest:
            best, highest = last, saved
        last = step.next
        if last >= state.whole[0].steps or way_on(state, last, machine) == NONE:
            break
    return best


@bare_kernel
def _thriftiest(
    state: State, near: int, first_way: int, row: int, reach: int, noise: float, rng: np.random.Generator
) -> int:
    """The step after which a block that has been lifted adds about the least changeover, other than where it was."""
    previous, best, least = _along(state, near, -reach), near, math.inf
    for _ in range(2 * reach + 1):
        following = state.steps[previous].next
        added = _detour(state, previous, state.ways[first_way].column, row, following)
        if added < least and previous != state.relocations[0].previous:
            noisy = added + noise * rng.random()
            best, least = (previous, noisy) if noisy < least else (best, least)
        if following >= state.whole[0].steps:
            break
        previous = following
    return best


@lean_kernel
def shift_block(state: State, number: int, most: int, reach: float, noise: float, rng: np.random.Generator) -> bool:
    """The step goes elsewhere in its queue or to another machine, perhaps with those that follow it.

    With noise, in minutes, changeovers guide the block's length and place.
    """
    way, start = any_way(state, number, rng), start_now(state, number)
    machine, noise = state.ways[way].machine, noise * (state.ways[way].column > 0)
    last = _block_end(state, number, machine, most, noise, rng)
    while state.steps[last].machine != NONE:
        lift(state, number)
        number = state.steps[number].next
    if noise:
        near = _last_ended(state, way, open_minutes(state, state.ways[way].calendar, start))
        row = state.ways[way_on(state, last, machine)].row
        previous = _thriftiest(state, near, way, row, pick(rng, 1, int(reach) + 1), noise, rng)
    else:
        previous = somewhere_near(state, way, start, reach, rng)
    for entry in range(state.whole[0].relocated):
        if not place_after(state, way_on(state, state.relocations[entry].step, machine), previous):
            return False
        previous = state.relocations[entry].step
    return True


@lean_kernel
def into_earlier_gap(state: State, number: int) -> bool:
    """Moves the step into the first gap on its machine in which it delays no step and adds no changeover."""
    step = state.steps[number]
    ready = ready_time(state, number)
    saved = _detour(state, step.previous, step.column, step.row, step.next)
    previous = _last_ended(state, step.way, open_minutes(state, step.calendar, ready))
    while state.steps[previous].slot < state.steps[step.previous].slot:
        one, other = state.steps[previous], state.steps[state.steps[previous].next]
        _, end, _ = time_step(state, step, previous, ready)
        fits = end + state.changeovers[step.row + other.column] <= other.open_start
        if fits and end < step.open_end and _detour(state, previous, step.column, step.row, one.next) <= saved:
            lift(state, number)
            return place_after(state, step.way, previous) and step.slot > latest_slot_before(state, number)
        previous = one.next
    return False


@lean_kernel
def trade_places(state: State, one: int, other: int) -> bool:
    a, b = state.steps[one], state.steps[other]
    way_a, way_b = way_on(state, one, b.machine), way_on(state, other, a.machine)
    if way_a == NONE or way_b == NONE or a.is_running or b.is_running or one == other:
        return False
    slot_a, slot_b, near_a, near_b = a.slot, b.slot, a.previous, b.previous
    lift(state, one)
    lift(state, other)
    place(state, way_a, slot_b, near_a if near_b == one else near_b)
    place(state, way_b, slot_a, near_b if near_a == other else near_a)
    return True


@lean_kernel
def swap_steps(state: State, number: int, reach: float, rng: np.random.Generator) -> bool:
    other = somewhere_near(state, any_way(state, number, rng), start_now(state, number), reach, rng)
    return other < state.whole[0].steps and trade_places(state, number, other)


@lean_kernel
def swap_orders(state: State, number: int, rng: np.random.Generator) -> bool:
    """Two orders with the same routing trade the places of their steps: all, or those from this one on."""
    first = twin = state.steps[number].first
    for _ in range(distance(rng, 8)):
        twin = state.steps[twin].twin
    number = first if rng.random() < 0.6 else number
    while trade_places(state, number, twin + number - first):
        if state.steps[number].is_last:
            return True
        number += 1
    return False


@lean_kernel
def refit_order(state: State, number: int, urgency: float, rng: np.random.Generator) -> bool:
    """The order begins anew at another time, or from this step on."""
    number = state.steps[number].first if rng.random() < 0.7 else number
    shift = distance(rng, 60 * state.whole[0].typical_minutes)
    begin = start_now(state, number) + (shift if rng.random() < 0.5 else -shift)
    return _fit(state, number, max(begin, ready_time(state, number)), True, urgency)


@lean_kernel
def _fit(state: State, number: int, moment: int, is_forward: bool, urgency: float) -> bool:
    """Finds the step a cheap place: from that moment on and after its order's steps, or by then and before them."""
    step, whole = state.steps[number], state.whole[0]
    if step.is_running or whole.relocated == len(state.relocations):
        return False
    lift(state, number)
    low = latest_slot_before(state, number) if is_forward else NONE
    high = NEVER if is_forward else first_slot_after(state, number)
    ready = moment if is_forward else step.release
    least, best_way, best_previous, best_end = math.inf, NONE, NONE, 0
    for way in range(step.first_way, step.end_way):
        own = state.ways[way]
        if step.is_special and way != own.first_alike:
            continue
        wanted = open_minutes(state, own.calendar, moment if is_forward else max(0, moment - own.wait))
        previous, tried = _last_ended(state, way, wanted), 0
        while tried < _PLACES_TRIED:
            one, other = state.steps[previous], state.steps[state.steps[previous].next]
            is_free = not other.is_running and not (own.recipe and joins(state, one.next))
            if max(low, one.slot) + 1 < min(high, other.slot) and is_free:
                into, out_of = state.changeovers[one.row + own.column], state.changeovers[own.row + other.column]
                _, end, done = time_step(state, own, previous, ready)
                held = 0
                if own.recipe and fits_in(state, own, previous) and low < state.steps[leader_of(state, previous)].slot:
                    held = max(0, open_minutes(state, own.calendar, ready) - one.open_start)
                    end, done = one.open_end + held, one.done + held
                delay, room = max(0, done - moment), other.open_start - out_of
                push = max(0, end - room) * (other.price + whole.typical_price)
                cost = (
                    urgency * delay
                    + push
                    + held * one.price
                    + whole.changeover_price * (into + out_of - other.changeover)
                )
                if cost < least:
                    least, best_way, best_previous, best_end = cost, way, previous, max(end, min(room, wanted))
                tried += 1
            if (one.next if is_forward else previous) >= whole.steps:
                break
            previous = one.next if is_forward else one.previous
    if best_way == NONE:
        return False
    one, other = state.steps[best_previous], state.steps[state.steps[best_previous].next]
    slot = free_slot(state, max(low, one.slot), min(high, other.slot), is_forward)
    if slot == NONE:
        return False
    place(state, best_way, slot, best_previous)
    later = max(0, best_end - step.open_end)
    step.open_start, step.open_end = step.open_start + later, step.open_end + later
    return True


@lean_kernel
def mend_orders(state: State, urgency: float, forward_too: bool, backward_too: bool) -> bool:
    """Refits each step that is now on the wrong side of one of its order, and if asked, the others on either side."""
    entry = 0
    while entry < state.whole[0].relocated:
        number, entry = state.relocations[entry].step, entry + 1
        step = state.steps[number]
        for at in range(step.first_out, step.end_out):
            later = state.arcs_out[at].after
            other = state.steps[later]
            is_due = other.slot < step.slot or (forward_too and not other.is_touched and not step.is_last)
            if is_due and not _fit(state, later, ready_time(state, later), True, urgency):
                return False
        for at in range(step.first_in, step.end_in):
            earlier = state.arcs_in[at].before
            other = state.steps[earlier]
            is_due = other.slot > step.slot or (backward_too and not other.is_touched and not other.is_last)
            if is_due and not _fit(state, earlier, start_now(state, number), False, urgency):
                return False
    return True
