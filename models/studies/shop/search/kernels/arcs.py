"""What a step's arcs ask of its time and its slot."""

from typing import Any

from models.solvers.compiled import bare_kernel
from models.studies.shop.search.kernels.records import NEVER, NONE, TRANSFER, WHOLE, State


@bare_kernel
def passed_at(state: State, arc: Any) -> int:
    """The clock minute from which an arc lets its later step start."""
    if arc.flow == WHOLE:
        return state.steps[arc.before].done + arc.lag
    return state.extras[arc.before].first_lot + arc.lag if arc.flow == TRANSFER else 0


@bare_kernel
def ready_time(state: State, number: int) -> int:
    """The clock minute at which the step's order is ready for it."""
    step = state.steps[number]
    ready = step.release
    for at in range(step.first_in, step.end_in):
        ready = max(ready, passed_at(state, state.arcs_in[at]))
    return ready


@bare_kernel
def latest_slot_before(state: State, number: int) -> int:
    """The highest slot among the steps that this one waits for, or NONE."""
    slot = NONE
    for at in range(state.steps[number].first_in, state.steps[number].end_in):
        slot = max(slot, state.steps[state.arcs_in[at].before].slot)
    return slot


@bare_kernel
def first_slot_after(state: State, number: int) -> int:
    """The lowest slot among the steps that wait for this one, or NEVER."""
    slot = NEVER
    for at in range(state.steps[number].first_out, state.steps[number].end_out):
        slot = min(slot, state.steps[state.arcs_out[at].after].slot)
    return slot
