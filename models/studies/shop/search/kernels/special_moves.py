"""The moves that change no queue's order, but who gets a person or a tool first, who waits, and how a lot is cut."""

import numpy as np

from models.solvers.compiled import bare_kernel, distant_kernel
from models.studies.shop.search.kernels.arcs import first_slot_after, latest_slot_before, ready_time
from models.studies.shop.search.kernels.books import in_queue, let_go, lift, place
from models.studies.shop.search.kernels.clock import start_of
from models.studies.shop.search.kernels.moves import (
    distance,
    free_slot,
    pick,
    place_after,
    somewhere_near,
)
from models.studies.shop.search.kernels.pending import touch
from models.studies.shop.search.kernels.records import NONE, RUN, State
from models.studies.shop.search.kernels.special.seats import first_from, stand_up
from models.studies.shop.search.kernels.special.wishes import set_units

_FARTHEST = 60  # steps that one may pass in the order of slots; farther moves are rarely kept


@distant_kernel
def special_move(state: State, number: int, rng: np.random.Generator) -> bool:
    extra, kind = state.extras[number], rng.random()
    if extra.first_share < extra.end_share and rng.random() < 0.6:
        return _recut(state, number, pick(rng, extra.first_share, extra.end_share), rng)
    way = state.ways[state.steps[number].way]
    has_crew = way.first_setter < way.end_setter or way.first_operator < way.end_operator
    if kind < (0.6 if has_crew or way.recipe else 0.97):
        return _reslot(state, number, rng)
    release(state, number)
    if kind < 0.8:
        _restaff(state, number, rng)
    elif kind < 0.9:
        _hold(state, number)
    return True


@bare_kernel
def release(state: State, number: int) -> None:
    """The step is timed again, as soon as it can be."""
    touch(state, number)
    let_go(state, number)


@bare_kernel
def _reslot(state: State, number: int, rng: np.random.Generator) -> bool:
    """The step goes before or after steps on other machines, mostly as far as its order allows."""
    step, spacing = state.steps[number], state.whole[0].spacing
    low, high = state.steps[step.previous].slot, state.steps[step.next].slot
    if rng.random() < 0.8:
        low, high = max(low, latest_slot_before(state, number)), min(high, first_slot_after(state, number))
    reach = distance(rng, _FARTHEST) * spacing + spacing // 2
    if rng.random() < 0.6:
        slot = free_slot(state, max(low, step.slot - reach), step.slot, True)
    else:
        slot = free_slot(state, step.slot, min(high, step.slot + reach), False)
    if slot != NONE:
        lift(state, number)
        place(state, step.way, slot, step.previous)
    return bool(slot != NONE)


@bare_kernel
def _restaff(state: State, number: int, rng: np.random.Generator) -> None:
    """It forgets who had it, and asks another member of its crew first, or takes another operator's way."""
    extra, way = state.extras[number], state.ways[state.steps[number].way]
    stand_up(state, number)
    extra.seat, extra.turn = NONE, pick(rng, 0, 2**16)
    if way.first_alike + 1 < way.end_alike:
        extra.way, extra.keeps_way = pick(rng, way.first_alike, way.end_alike), True


@bare_kernel
def _hold(state: State, number: int) -> None:
    """A run waits until its operator has done another piece."""
    extra = state.extras[number]
    if extra.seat != NONE and state.seats[extra.seat].task == RUN:
        seat = state.seats[extra.seat]
        following = first_from(state, seat.thing, seat.start + 1)
        if following < state.things[seat.thing].end:
            other = state.sittings[following]
            extra.run_hold = max(seat.start, ready_time(state, other.step)) + other.end - other.start


@bare_kernel
def _recut(state: State, giver: int, taker: int, rng: np.random.Generator) -> bool:
    """Whole units pass between two shares: all, a few, or so many that the two end together."""
    a, b, given, had = state.steps[giver], state.steps[taker], state.extras[giver].units, state.extras[taker].units
    if giver == taker or not given:
        return False
    start, way, previous = start_of(state, a.calendar, a.open_start), b.way, b.previous
    if not had:
        way = pick(rng, state.extras[taker].first_way, state.extras[taker].end_way - 1)
        if state.ways[way].machine == a.machine:
            return False
        previous = somewhere_near(state, way, start, 1.5, rng)
    own, other, kind = state.ways[a.way], state.ways[way], rng.random()
    begins = max(ready_time(state, taker), start_of(state, other.calendar, state.steps[previous].open_end))
    lead = start + a.minutes - (begins + other.fixed + other.per_unit * had)
    units = float(round(lead / (own.per_unit + other.per_unit))) if kind < 0.5 else float(distance(rng, given))
    units = given if had and kind > 0.8 else min(max(units, 1.0), np.floor(given - 1))
    if units <= 0:
        return False
    way_a, slot_a, slot_b = a.way if units < given else state.extras[giver].end_way - 1, a.slot, b.slot
    lift(state, giver)
    lift(state, taker)
    set_units(state, giver, given - units)
    set_units(state, taker, had + units)
    place(state, way_a, slot_a, in_queue(state, state.ways[way_a].near, state.ways[way_a].machine))
    if not had:
        return place_after(state, way, previous)
    place(state, way, slot_b, previous)
    return True
