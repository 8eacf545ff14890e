"""The steps that the present move has touched, and those that it has yet to time."""

import numpy as np

from models.solvers.compiled import bare_kernel, lowest_bit
from models.studies.shop.search.kernels.loads import joins
from models.studies.shop.search.kernels.records import NONE, State


@bare_kernel
def touch(state: State, number: int) -> None:
    """Keeps the step's time, for the present move to be undone."""
    step, whole = state.steps[number], state.whole[0]
    if not step.is_touched:
        step.is_touched, state.touched[whole.touched] = True, number
        step.open_start_before, step.open_end_before = step.open_start, step.open_end
        step.done_before, step.breach_before = step.done, step.breach
        whole.touched += 1
        if step.is_special:
            state.extras[whole.steps + number] = state.extras[number]


@bare_kernel
def ask_to_time(state: State, number: int) -> None:
    """And those before it in its load, which wait for it."""
    whole = state.whole[0]
    while 0 <= number < whole.steps:
        step = state.steps[number]
        word, bit = step.slot >> 6, np.uint64(1) << np.uint64(step.slot & 63)
        whole.pending += not state.is_pending[word] & bit
        whole.first_pending = min(whole.first_pending, step.slot)
        state.is_pending[word] |= bit
        number = step.previous if joins(state, number) and state.steps[step.previous].slot > whole.timing else NONE


@bare_kernel
def next_to_time(state: State) -> int:
    """The pending step with the lowest slot, which is then pending no more."""
    whole = state.whole[0]
    word = whole.first_pending >> 6
    while not state.is_pending[word]:
        word += 1
    whole.first_pending = whole.timing = (word << 6) + lowest_bit(state.is_pending[word])
    state.is_pending[word] &= state.is_pending[word] - np.uint64(1)
    whole.pending -= 1
    return state.slots[whole.first_pending]
