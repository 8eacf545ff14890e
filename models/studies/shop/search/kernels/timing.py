"""When each step runs: as soon as its order and its machine allow. It mirrors the evaluator."""

from typing import Any

import numpy as np

from models.solvers.compiled import bare_kernel, distant_kernel
from models.studies.shop.search.kernels.arcs import ready_time
from models.studies.shop.search.kernels.clock import end_of, open_minutes
from models.studies.shop.search.kernels.pending import ask_to_time, next_to_time, touch
from models.studies.shop.search.kernels.records import BARRED, NONE, State
from models.studies.shop.search.kernels.special.draft import draft_best, take_draft
from models.studies.shop.search.kernels.special.seats import ask_rivals
from models.studies.shop.search.kernels.special.stock import ask_takers


@bare_kernel
def time_step(state: State, work: Any, previous: int, ready: int) -> tuple[int, int, int]:
    """The open minutes at which plain work starts and ends, and the clock minute at which its wait is over.

    `work` is a way, or a step, which has a copy of its way. It follows the step `previous` on its machine, or with NONE
    waits for no machine. It starts no sooner than the clock minute `ready`. For a special step, this is only a guess.
    """
    open_start = open_minutes(state, work.calendar, ready)
    if previous != NONE and not work.is_shared:
        one = state.steps[previous]
        changeover = state.changeovers[one.row + work.column]
        open_start = max(open_start + changeover * state.whole[0].waits_for_part, one.open_end + changeover)
    open_end = open_start + work.minutes
    return open_start, open_end, end_of(state, work.calendar, open_end, work.minutes) + work.wait


@bare_kernel
def set_time(state: State, number: int) -> None:
    """Times a step in its place. This is the solvers' one rule of timing."""
    step = state.steps[number]
    if step.is_special:
        _set_special_time(state, number)
    else:
        step.open_start, step.open_end, step.done = time_step(state, step, step.previous, ready_time(state, number))
        step.breach = max(0, step.open_end - step.limit)


@distant_kernel
def _set_special_time(state: State, number: int) -> None:
    step, extra = state.steps[number], state.extras[number]
    draft_best(state, number, ready_time(state, number))
    take_draft(state, number)
    step.open_start, step.done = open_minutes(state, step.calendar, extra.start), extra.end + step.wait
    step.open_end = step.open_start if step.is_shared else open_minutes(state, step.calendar, extra.end)
    overtime = step.open_end - state.machines[step.machine].open_total
    step.breach = max(0, step.open_start + step.minutes - step.limit, overtime) + BARRED * extra.is_barred


@bare_kernel
def retime(state: State, last_hope: int, allowance: float) -> float:
    """Times the pending steps, and whatever follows one whose time changes. Returns what the search pays for that.

    Beyond the slot `last_hope` no step can become earlier, so a move that has spent its allowance by then is given up.
    So is one that has spread to many steps and gains nothing so far, unless its allowance is infinite.
    """
    whole, paid = state.whole[0], 0.0
    while whole.pending:
        number = next_to_time(state)
        step = state.steps[number]
        is_spent = paid > allowance and step.slot > last_hope
        has_spread = whole.touched > (whole.ripple if paid > 0 else whole.longest_ripple)
        if is_spent or (has_spread and allowance < np.inf):
            state.is_pending[step.slot >> 6 :] = 0
            whole.pending = 0
            return np.inf
        touch(state, number)
        set_time(state, number)
        last_hope = max(last_hope, _pass_on(state, number))
        if step.is_special:
            last_hope = max(last_hope, _pass_on_special(state, number))
            last_hope = NONE if step.breach - step.breach_before >= BARRED else last_hope
        paid += step.pull * (step.done - step.done_before) + whole.breach_price * (step.breach - step.breach_before)
        if step.is_last:
            paid += whole.cost_weight * step.weight * excess_since(state, number, step.due)
            paid += whole.overrun_price * excess_since(state, number, whole.cap)
    return paid


@bare_kernel
def _pass_on(state: State, number: int) -> int:
    """Asks to time the steps that wait for one whose time changed. Returns the last slot that may become earlier."""
    step, hope = state.steps[number], NONE
    if step.open_end != step.open_end_before:
        hope = _ask_after_change(state, step.next, step.open_end - step.open_end_before)
    if step.done != step.done_before:
        for at in range(step.first_out, step.end_out):
            hope = max(hope, _ask_after_change(state, state.arcs_out[at].after, step.done - step.done_before))
    return hope


@distant_kernel
def _pass_on_special(state: State, number: int) -> int:
    """The same for those that wait for its seats, its first lot, its load or its units."""
    step, now, was = state.steps[number], state.extras[number], state.extras[state.whole[0].steps + number]
    hope = ask_rivals(state, number) if now.seat != was.seat else NONE
    if now.first_lot != was.first_lot:
        for at in range(step.first_out, step.end_out):
            hope = max(hope, _ask_after_change(state, state.arcs_out[at].after, now.first_lot - was.first_lot))
    if (now.load_start, now.load_minutes, now.room) != (was.load_start, was.load_minutes, was.room):
        hope = max(hope, _ask_after_change(state, step.next, -1))
    if now.gives != NONE and step.done != step.done_before:
        last = ask_takers(state, now.gives, step.slot, len(state.slots))
        hope = max(hope, last) if step.done < step.done_before else hope
    return hope


@bare_kernel
def _ask_after_change(state: State, number: int, delay: int) -> int:
    """Returns the step's slot if it may become earlier, and else NONE."""
    ask_to_time(state, number)
    return state.steps[number].slot if delay < 0 and number < state.whole[0].steps else NONE


@bare_kernel
def excess_since(state: State, number: int, limit: int) -> int:
    """How much further beyond the limit the present move has taken the step."""
    return max(state.steps[number].done, limit) - max(state.steps[number].done_before, limit)
