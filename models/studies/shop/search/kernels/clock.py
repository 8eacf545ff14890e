"""Clock minutes to open minutes and back. It mirrors `Calendar`."""

import math

from models.solvers.compiled import bare_kernel
from models.studies.shop.search.kernels.records import NEVER, NONE, State


@bare_kernel
def open_minutes(state: State, calendar: int, clock_minutes: int) -> int:
    if calendar == NONE:  # never closed
        return clock_minutes
    at = state.span_at[calendar, 0, min(clock_minutes >> state.whole[0].bucket_bits, state.span_at.shape[2] - 1)]
    while state.spans[at].closes <= clock_minutes:
        at += 1
    return state.spans[at].open_before + max(0, clock_minutes - state.spans[at].opens)


@bare_kernel
def start_of(state: State, calendar: int, open_minute: int) -> int:
    if calendar == NONE:
        return open_minute
    at = state.span_at[calendar, 1, min(open_minute >> state.whole[0].bucket_bits, state.span_at.shape[2] - 1)]
    while state.spans[at].open_after <= open_minute:
        at += 1
    return state.spans[at].opens + open_minute - state.spans[at].open_before


@bare_kernel
def end_of(state: State, calendar: int, open_end: int, minutes: int) -> int:
    """A step of no length ends when it starts."""
    is_work = int(minutes > 0)
    return start_of(state, calendar, open_end - is_work) + is_work


@bare_kernel
def after(state: State, calendar: int, moment: int, minutes: int) -> int:
    """The clock minute by which so many open minutes have passed since that moment."""
    return end_of(state, calendar, open_minutes(state, calendar, moment) + minutes, minutes) if minutes else moment


@bare_kernel
def next_span(state: State, calendar: int, moment: int) -> tuple[int, int]:
    """The first open clock minute from that moment on, and the end of its span."""
    if calendar == NONE:
        return moment, 2 * NEVER - 1
    at = state.span_at[calendar, 0, min(moment >> state.whole[0].bucket_bits, state.span_at.shape[2] - 1)]
    while state.spans[at].closes <= moment:
        at += 1
    return max(moment, state.spans[at].opens), state.spans[at].closes


@bare_kernel
def whole_minutes(minutes: float) -> int:
    """Rounded up, unless it is whole on paper."""
    return math.ceil(minutes - 1e-9 * math.sqrt(max(1.0, abs(minutes))))
