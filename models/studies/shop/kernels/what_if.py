"""Times under other assumptions than the plan's."""

import numpy as np
from numpy.typing import NDArray

from models.solvers.compiled import lean_kernel
from models.studies.shop.kernels.records import NEVER, NONE, State
from models.studies.shop.kernels.timing import end_of, open_minutes, ready_time


@lean_kernel
def time_alone(state: State) -> None:
    """Sets `start` to when each step's order is ready for it, and `done`, if no step waited for a machine."""
    for number in range(state.whole[0].steps):
        step = state.steps[number]
        step.start, step.done = ready_time(state, number), NEVER
        for way in state.ways[step.first_way : step.end_way]:
            calendar = state.machines[way.machine].calendar
            open_end = open_minutes(state, calendar, step.start) + way.minutes
            step.done = min(step.done, end_of(state, calendar, open_end, way.minutes) + way.wait)


@lean_kernel
def replay(state: State, times: NDArray[np.int32], free: NDArray[np.int32]) -> None:
    """`times` has a row for each step: the minutes that it takes in each replay, which become when it is done.

    `free` has a row of zeros for each machine. All replays go in step, so that each record is fetched only once.
    """
    for number in state.by_start:
        step = state.steps[number]
        for turn in range(times.shape[1]):
            ready, before, minutes = step.release, step.before, times[number, turn]
            while before != NONE:
                ready, before = max(ready, times[before, turn]), state.steps[before].sibling
            start = max(free[step.machine, turn] + step.changeover, open_minutes(state, step.calendar, ready))
            free[step.machine, turn] = start + minutes
            times[number, turn] = end_of(state, step.calendar, start + minutes, minutes) + step.wait
