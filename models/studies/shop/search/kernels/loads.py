"""An oven's loads. A step that `joins` is in the load of the step before it, and the first of a load leads it."""

from typing import Any

from models.solvers.compiled import bare_kernel
from models.studies.shop.search.kernels.arcs import passed_at
from models.studies.shop.search.kernels.records import State

_NOISE = 1e-10  # of an oven, which sums of its shares leave


@bare_kernel
def joins(state: State, number: int) -> bool:
    return bool(state.steps[number].is_special and state.extras[number].joins)


@bare_kernel
def leader_of(state: State, number: int) -> int:
    while joins(state, number) and state.steps[number].previous < state.whole[0].steps:
        number = state.steps[number].previous
    return number


@bare_kernel
def last_in_load(state: State, number: int) -> int:
    while joins(state, state.steps[number].next):
        number = state.steps[number].next
    return number


@bare_kernel
def fits_in(state: State, way: Any, previous: int) -> bool:
    """Whether the load of the step before it has room and time for the way."""
    if not state.steps[previous].is_special or state.extras[previous].recipe != way.recipe:
        return False
    load = state.extras[previous]
    return bool(way.fill <= load.room + _NOISE and 0 < way.minutes <= load.load_minutes and way.loads == 1)


@bare_kernel
def can_join(state: State, way: Any, previous: int, ready: int) -> bool:
    """And without keeping that load waiting."""
    return bool(fits_in(state, way, previous) and ready <= state.extras[previous].load_start)


@bare_kernel
def load_ready(state: State, number: int, way: Any) -> int:
    """When the steps that join the one that leads a load are ready, as far as steps with lower slots decide that."""
    leader, room, ready = state.steps[number], 1 - way.fill, 0
    while way.loads == 1 and joins(state, state.steps[number].next):
        number = state.steps[number].next
        step, own = state.steps[number], state.ways[state.steps[number].way]
        room, moment = room - own.fill, step.release
        if own.recipe != way.recipe or room < -_NOISE or own.minutes > way.minutes:
            break
        for arc in state.arcs_in[step.first_in : step.end_in]:
            if state.steps[arc.before].slot >= leader.slot:
                return ready
            moment = max(moment, passed_at(state, arc))
        ready = max(ready, moment)
    return ready
