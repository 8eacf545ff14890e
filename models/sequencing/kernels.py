"""The annealing's inner loop, in whole ticks so that it is exact and runs on vector units.

The recursion is max-plus linear. So the stoppage from any cycle on is `tail_stop + max(0, max(offset + tail))`, for
a tail that depends only on later units, and a move reruns only the cycles in which its units are on the line.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from models.compiled import kernel

SWAP, INSERT, INVERSION = 0, 1, 2


class Line(NamedTuple):
    ticks: NDArray[np.int32]  # by model and station
    window: NDArray[np.int32]
    launch: np.int32
    cycles: int
    frozen: int
    repeats: int


class State(NamedTuple):
    pattern: NDArray[np.int64]
    best: NDArray[np.int64]
    costs: NDArray[np.int64]  # of the pattern, and of the best
    work: NDArray[np.int32]  # by cycle and station
    head: NDArray[np.int32]  # the offsets as each cycle begins
    head_stop: NDArray[np.int64]  # the stoppage before each cycle
    tail: NDArray[np.int32]
    tail_stop: NDArray[np.int64]


@kernel
def reset(line: Line, state: State) -> None:
    """Bring everything in line with the pattern."""
    _load(line, state, 0, len(state.pattern) - 1)
    _extend_heads(line, state, 0, line.cycles)
    _extend_tails(line, state, line.cycles, 0)
    state.costs[0] = state.head_stop[line.cycles]
    _keep_if_best(state)


@kernel
def walk(
    line: Line,
    state: State,
    moves: int,
    temperature: float,
    kinds: NDArray[np.int64],
    reach: float,
    rng: np.random.Generator,
) -> None:
    pattern, free = state.pattern, len(state.pattern) - line.frozen
    span = (line.repeats - 1) * len(pattern) + len(line.window)
    heads_to, tails_from = line.cycles, 0  # an accepted move spoils the others, and they are mended only when needed
    offset = np.empty_like(line.window)
    for _ in range(moves):
        distance = 1 + int(reach * rng.standard_exponential()) % (free - 1)
        first = line.frozen + int(rng.random() * (free - distance))
        last, kind, forward = first + distance, kinds[int(rng.random() * len(kinds))], rng.random() < 0.5
        if kind == SWAP and pattern[first] == pattern[last]:
            continue
        end = min(line.cycles, last + span)
        _extend_heads(line, state, heads_to, first)
        _extend_tails(line, state, tails_from, end)
        heads_to, tails_from = max(heads_to, first), min(tails_from, end)
        _move(line, state, kind, first, last, forward)
        cost = _rerun(line, state, first, end, offset)
        if cost - state.costs[0] <= temperature * rng.standard_exponential():
            state.costs[0], heads_to, tails_from = cost, first, end
            _keep_if_best(state)
        else:
            _move(line, state, kind, first, last, not forward)
    _extend_heads(line, state, heads_to, line.cycles)
    _extend_tails(line, state, tails_from, 0)


@kernel
def _move(line: Line, state: State, kind: int, first: int, last: int, forward: bool) -> None:
    """The same move in the other direction undoes it."""
    pattern = state.pattern
    if kind == SWAP:
        pattern[first], pattern[last] = pattern[last], pattern[first]
        _load(line, state, first, first)
        _load(line, state, last, last)
        return
    if kind == INVERSION:
        for step in range((last - first + 1) // 2):
            pattern[first + step], pattern[last - step] = pattern[last - step], pattern[first + step]
    else:
        for step in range(last - first):
            left = first + step if forward else last - 1 - step
            pattern[left], pattern[left + 1] = pattern[left + 1], pattern[left]
    _load(line, state, first, last)


@kernel
def _load(line: Line, state: State, first: int, last: int) -> None:
    for repeat in range(line.repeats):
        for position in range(first, last + 1):
            unit, model = repeat * len(state.pattern) + position, state.pattern[position]
            for station in range(len(line.window)):
                state.work[unit + station, station] = line.ticks[model, station]


@kernel
def _advance(line: Line, work: NDArray[np.int32], offset: NDArray[np.int32]) -> np.int32:
    """One cycle, in place; returns its stop. A station with no unit has no work, and so never stops the line."""
    stop = np.int32(0)
    for station in range(len(offset)):
        stop = max(stop, np.int32(offset[station] + work[station] - line.window[station]))
    for station in range(len(offset)):
        offset[station] = max(np.int32(0), np.int32(offset[station] + work[station] - stop - line.launch))
    return stop


@kernel
def _rerun(line: Line, state: State, first: int, end: int, offset: NDArray[np.int32]) -> int:
    for station in range(len(offset)):
        offset[station] = state.head[first, station]
    stoppage = state.head_stop[first]
    for cycle in range(first, end):
        stoppage += _advance(line, state.work[cycle], offset)
    carried = np.int32(0)
    for station in range(len(offset)):
        carried = max(carried, np.int32(offset[station] + state.tail[end, station]))
    return stoppage + carried + state.tail_stop[end]


@kernel
def _extend_heads(line: Line, state: State, known: int, wanted: int) -> None:
    for cycle in range(known, wanted):
        for station in range(len(line.window)):
            state.head[cycle + 1, station] = state.head[cycle, station]
        state.head_stop[cycle + 1] = state.head_stop[cycle] + _advance(line, state.work[cycle], state.head[cycle + 1])


@kernel
def _extend_tails(line: Line, state: State, known: int, wanted: int) -> None:
    for cycle in range(known - 1, wanted - 1, -1):
        worst = np.int32(0)
        for station in range(len(line.window)):
            carried_on = np.int32(state.tail[cycle + 1, station] - line.launch)
            stopped_now = np.int32(-line.window[station])
            state.tail[cycle, station] = state.work[cycle, station] + max(carried_on, stopped_now)
            worst = max(worst, state.tail[cycle, station])
        for station in range(len(line.window)):
            state.tail[cycle, station] -= worst
        state.tail_stop[cycle] = state.tail_stop[cycle + 1] + worst


@kernel
def _keep_if_best(state: State) -> None:
    if state.costs[0] < state.costs[1]:
        state.costs[1] = state.costs[0]
        for position in range(len(state.pattern)):
            state.best[position] = state.pattern[position]
