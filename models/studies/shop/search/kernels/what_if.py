"""Times under other assumptions than the plan's."""

import numpy as np
from numpy.typing import NDArray

from models.solvers.compiled import lean_kernel
from models.studies.shop.search.kernels.arcs import ready_time
from models.studies.shop.search.kernels.books import append, begin
from models.studies.shop.search.kernels.clock import start_of
from models.studies.shop.search.kernels.records import NEVER, NONE, Best, State
from models.studies.shop.search.kernels.special.draft import draft
from models.studies.shop.search.kernels.special.wishes import set_units
from models.studies.shop.search.kernels.timing import time_step


@lean_kernel
def time_alone(state: State) -> None:
    """Sets `start` to when each step's order is ready for it, and `done`, if no step waited for a machine.

    The state must have no crews, tools or stock.
    """
    for number in range(state.whole[0].steps):
        step, first_lot = state.steps[number], NEVER
        step.start, step.done = ready_time(state, number), NEVER
        if step.is_special and state.extras[number].end_share:
            set_units(state, number, state.extras[number].units)
        for way in range(step.first_way, step.end_way):
            if step.is_special:
                draft(state, number, way, NONE, step.start)
                step.done = min(step.done, state.extras[-1].end + state.ways[way].wait)
                state.extras[number].first_lot = first_lot = min(first_lot, state.extras[-1].first_lot)
            else:
                step.done = min(step.done, time_step(state, state.ways[way], NONE, step.start)[2])


@lean_kernel
def time_only(state: State, best: Best, steps: NDArray[np.int32]) -> None:
    """Times these steps of a plan one after another, and sets their `start`, as if there were no others."""
    begin(state, best)
    for position, number in enumerate(steps):
        append(state, best.ways[number], position, False)
        step = state.steps[number]
        step.start = start_of(state, step.calendar, step.open_start)
