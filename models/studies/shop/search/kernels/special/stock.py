"""Scarce components. Steps are served in the order of their slots, from what is bought and what lower slots make."""

from models.solvers.compiled import bare_kernel, distant_kernel
from models.studies.shop.search.kernels.pending import ask_to_time
from models.studies.shop.search.kernels.records import NEVER, NONE, State


@bare_kernel
def _is_before(state: State, other: int, slot: int) -> bool:
    return bool(state.steps[other].slot < slot and state.steps[other].machine != NONE)


@bare_kernel
def in_stock_at(state: State, row: int, slot: int) -> tuple[int, int]:
    """The clock minute from which a step in that slot can take this row of `lots`, or NEVER.

    Also the step whose units it then waits for or has left to another, or NONE.
    """
    own = state.lots[row]
    missing, cause = own.quantity, NONE
    for other in state.lots[own.first_taken : own.end]:
        if _is_before(state, other.step, slot):
            missing += other.quantity
            cause = other.step if cause == NONE or state.steps[other.step].slot > state.steps[cause].slot else cause
    return _covered_at(state, row, missing, slot, cause)


@distant_kernel
def claimed_at(state: State, number: int) -> int:
    """When the steps that are planned so far leave enough for this one and all with higher claims, or NEVER."""
    extra, moment = state.extras[number], 0
    for row in state.numbers[extra.first_take : extra.end_take]:
        missing = 0.0
        for other in state.lots[state.lots[row].first_taken : state.lots[row].end]:
            missing += other.quantity * (state.extras[other.step].claim >= extra.claim)
        moment = max(moment, _covered_at(state, row, missing, NEVER, NONE)[0])
    return moment


@bare_kernel
def _covered_at(state: State, row: int, missing: float, slot: int, cause: int) -> tuple[int, int]:
    own = state.lots[row]
    moment, bought = -1, own.first_bought
    while missing > 0:
        made_at, made, maker = NEVER, 0.0, NONE
        for other in state.lots[own.first_made : own.first_taken]:
            done = state.steps[other.step].done
            if moment < done <= made_at and _is_before(state, other.step, slot):
                made_at, made, maker = done, other.quantity + made * (done == made_at), other.step
        while bought < own.first_made and state.lots[bought].at <= made_at:
            missing -= state.lots[bought].quantity
            if missing <= 0:
                return state.lots[bought].at, cause
            bought += 1
        if maker == NONE:
            return NEVER, NONE
        moment, missing, cause = made_at, missing - made, maker if missing <= made else cause
    return moment, cause


@bare_kernel
def ask_takers(state: State, row: int, low: int, high: int) -> int:
    """Asks to time the takers of that row's component whose slots lie between the two. Returns the last, or NONE."""
    last = NONE
    for other in state.lots[state.lots[row].first_taken : state.lots[row].end]:
        if low < state.steps[other.step].slot < high:
            ask_to_time(state, other.step)
            last = max(last, state.steps[other.step].slot)
    return last


@distant_kernel
def ask_those_passed(state: State, number: int, slot_before: int) -> int:
    """For a step with a new slot: asks to time the takers that it has passed. Returns the last of their slots."""
    extra, slot = state.extras[number], state.steps[number].slot
    low, high = min(slot, slot_before) - 1, max(slot, slot_before) + 1
    last = NONE if extra.gives == NONE else ask_takers(state, extra.gives, low, high)
    for row in state.numbers[extra.first_take : extra.end_take]:
        last = max(last, ask_takers(state, row, low, high))
    return last
