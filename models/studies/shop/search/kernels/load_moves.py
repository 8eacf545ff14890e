"""The moves that keep an oven's loads whole, or fill them."""

import numpy as np

from models.solvers.compiled import bare_kernel, distant_kernel
from models.studies.shop.search.kernels.books import lift
from models.studies.shop.search.kernels.loads import fits_in, last_in_load, leader_of
from models.studies.shop.search.kernels.moves import (
    any_way,
    place_after,
    somewhere_near,
    start_now,
    trade_places,
    way_on,
)
from models.studies.shop.search.kernels.records import NONE, State

_SOUGHT = 12  # places along a queue, for a load of the same recipe


@distant_kernel
def load_move(state: State, number: int, reach: float, whole_share: float, rng: np.random.Generator) -> bool:
    way = any_way(state, number, rng)
    near = somewhere_near(state, way, start_now(state, number), reach, rng)
    if rng.random() < whole_share or not state.ways[way].recipe:
        return _shift_load(state, leader_of(state, number), state.ways[way].machine, last_in_load(state, near))
    return _into_load(state, way, near, rng.random() < 0.5)


@bare_kernel
def _shift_load(state: State, number: int, machine: int, previous: int) -> bool:
    last = last_in_load(state, number)
    if previous == last:
        return False
    while state.steps[last].machine != NONE:
        lift(state, number)
        number = state.steps[number].next
    for entry in range(state.whole[0].relocated):
        way = way_on(state, state.relocations[entry].step, machine)
        if way == NONE or not place_after(state, way, previous):
            return False
        previous = state.relocations[entry].step
    return True


@bare_kernel
def _into_load(state: State, way: int, other: int, is_forward: bool) -> bool:
    """The step joins the next load of its recipe, or if that is full, trades places with a step in it."""
    own, count = state.ways[way], state.whole[0].steps
    for _ in range(_SOUGHT):
        if (
            other < count
            and state.ways[state.steps[other].way].recipe == own.recipe
            and leader_of(state, other) != leader_of(state, own.step)
        ):
            if not fits_in(state, own, last_in_load(state, other)):
                return trade_places(state, own.step, other)
            lift(state, own.step)
            return place_after(state, way, last_in_load(state, other))
        other = state.steps[other].next if is_forward else state.steps[other].previous
        if other >= count or state.steps[other].machine != own.machine:
            break
    return False
