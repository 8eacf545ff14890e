"""The annealing's inner loop, in whole ticks so that it is exact and runs on vector units.

The recursion is max-plus linear. So the stoppage from any cycle on is `tail_stop + max(0, max(offset + tail))`, for
a tail that depends only on later units, and a move reruns only the cycles in which its units are on the line.

Nearly all moves are refused. So they are priced side by side, a move in each lane, and only those that pass are made.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from models.solvers.compiled import bare_kernel, kernel
from models.studies.sequencing.lanes import LANES, filled, highest, load, maximum, picked, store

_HOPELESS = 12  # times the temperature: no draw is spent on such a rise

Offsets = NDArray[np.int32]
Moves = NDArray[np.int32]  # by place in the stretch, then lane: the place whose unit comes to it


class Line(NamedTuple):
    ticks: NDArray[np.int32]  # by model and station
    window: NDArray[np.int32]  # one row, padded like those of the state to a multiple of LANES
    launch: np.int32
    cycles: int
    frozen: int
    repeats: int


class State(NamedTuple):
    pattern: NDArray[np.int64]
    best: NDArray[np.int64]
    costs: NDArray[np.int64]  # of the pattern, and of the best
    work: NDArray[np.int32]  # by cycle and station
    by_station: NDArray[np.int32]  # the same, by station and position; padded by LANES
    head: NDArray[np.int32]  # the offsets as each cycle begins
    head_stop: NDArray[np.int64]  # the stoppage before each cycle
    tail: NDArray[np.int32]
    tail_stop: NDArray[np.int64]
    trial: NDArray[np.int32]  # one row: the offsets under the move being tried


class Stretch(NamedTuple):
    """The run of positions that moves rearrange, and the room in which they are priced."""

    models: NDArray[np.int64]  # by place, before the move being tried
    rows: NDArray[np.int64]  # of `changes`, by unit, after as many blanks as there are stations
    changes: NDArray[np.int32]  # in work, by station and lane: a row of zeros, and then one for each place
    finishes: NDArray[np.int32]  # by station and lane
    rises: NDArray[np.int32]  # one row: what each lane's move adds to the stoppage


@kernel
def reset(line: Line, state: State) -> None:
    """Bring everything in line with the pattern."""
    for position in range(len(state.pattern)):
        _load(line, state, position)
    _extend_heads(line, state, 0, line.cycles)
    _extend_tails(line, state, line.cycles, 0)
    state.costs[0] = state.head_stop[line.cycles]
    _keep_if_best(state)


@kernel
def walk(
    line: Line, state: State, stretch: Stretch, stock: Moves, moves: int, temperature: float, rng: np.random.Generator
) -> None:
    """The stretch sweeps along the pattern, so that few of the heads and tails that a move spoils need mending."""
    length, width = len(state.pattern), len(stretch.models)
    span = width - 1 + (line.repeats - 1) * length + line.ticks.shape[1]
    overhang = width // 2  # it lingers at both ends, whose units are in fewer stretches
    steps = length - width - line.frozen + 1 + 2 * overhang
    heads_to, tails_from, step = line.cycles, 0, int(rng.random() * steps)
    for _ in range(0, moves, LANES):
        step = (step + 1) % steps
        first = min(line.frozen + max(0, step - overhang), length - width)
        end, drawn = min(line.cycles, first + span), stock[int(rng.random() * len(stock))]
        _extend_heads(line, state, heads_to, first)
        _extend_tails(line, state, tails_from, end)
        heads_to, tails_from = max(heads_to, first), min(tails_from, end)
        _note_changes(line, state, stretch, drawn, first)
        _point_at_changes(line, state, stretch, first, True)
        _price_moves(line, state, stretch, first, end)
        _point_at_changes(line, state, stretch, first, False)
        for lane in range(LANES):
            rise = stretch.rises[0, lane]
            if rise < _HOPELESS * temperature:
                allowed = temperature * rng.standard_exponential()
                if rise <= allowed and _try(line, state, stretch, drawn, lane, first, end, allowed):
                    heads_to, tails_from = first, end
    _extend_heads(line, state, heads_to, line.cycles)
    _extend_tails(line, state, tails_from, 0)


@bare_kernel
def _note_changes(line: Line, state: State, stretch: Stretch, moves: Moves, first: int) -> None:
    for station in range(line.ticks.shape[1]):
        for at in range(0, len(moves), LANES):
            work = load(state.by_station, station, first + at)
            for place in range(len(moves)):
                if at:
                    change = load(stretch.changes, place + 1, station * LANES)
                else:
                    change = filled(-state.by_station[station, np.uint64(first + place)])
                change = change + picked(work, load(moves, place, 0) - filled(at))
                store(change, stretch.changes, place + 1, station * LANES)


@bare_kernel
def _point_at_changes(line: Line, state: State, stretch: Stretch, first: int, is_on: bool) -> None:
    for repeat in range(line.repeats):
        for place in range(len(stretch.models)):
            stretch.rows[line.ticks.shape[1] + repeat * len(state.pattern) + first + place] = (place + 1) * is_on


@bare_kernel
def _price_moves(line: Line, state: State, stretch: Stretch, first: int, end: int) -> None:
    """`_rerun` in every lane at once. A sum may wrap around; the rise is still right, if it fits."""
    stations = line.ticks.shape[1]
    for station in range(stations):
        store(filled(state.head[first, station]), stretch.finishes, station, 0)
    stoppage, gained = filled(state.head_stop[first]), filled(0)
    for cycle in range(first, end):
        stop = filled(0)
        for station in range(stations):
            row = stretch.rows[np.uint64(stations + cycle - station)]  # unsigned, so that numba does not test its sign
            work = filled(state.work[np.uint64(cycle), station]) + load(stretch.changes, row, station * LANES)
            finish = maximum(filled(0), load(stretch.finishes, station, 0) - gained) + work
            store(finish, stretch.finishes, station, 0)
            stop = maximum(stop, finish - filled(line.window[0, station]))
        stoppage, gained = stoppage + stop, filled(line.launch) + stop
    carried = filled(0)
    for station in range(stations):
        offset = maximum(filled(0), load(stretch.finishes, station, 0) - gained)
        carried = maximum(carried, offset + filled(state.tail[end, station]))
    store(stoppage + carried + filled(state.tail_stop[end] - state.costs[0]), stretch.rises, 0, 0)


@bare_kernel
def _try(
    line: Line, state: State, stretch: Stretch, moves: Moves, lane: int, first: int, end: int, allowed: float
) -> bool:
    """Prices the move anew, in 64 bits and after any that another lane has made."""
    for place in range(len(moves)):
        stretch.models[place] = state.pattern[first + place]
    changed = 0
    for place in range(len(moves)):
        changed += _put(line, state, first + place, stretch.models[moves[place, lane]])
    if not changed:
        return False
    cost = _rerun(line, state, first, end)
    if cost - state.costs[0] > allowed:
        for place in range(len(moves)):
            _put(line, state, first + place, stretch.models[place])
        return False
    state.costs[0] = cost
    _keep_if_best(state)
    return True


@bare_kernel
def _put(line: Line, state: State, position: int, model: int) -> bool:
    """Returns whether that is a change."""
    if state.pattern[position] == model:
        return False
    state.pattern[position] = model
    _load(line, state, position)
    return True


@bare_kernel
def _load(line: Line, state: State, position: int) -> None:
    model = state.pattern[position]
    for station in range(line.ticks.shape[1]):
        state.by_station[station, position] = line.ticks[model, station]
    for unit in range(position, line.repeats * len(state.pattern), len(state.pattern)):
        for station in range(line.ticks.shape[1]):
            state.work[unit + station, station] = line.ticks[model, station]


@bare_kernel
def _advance(line: Line, state: State, cycle: int, source: Offsets, row: int, target: Offsets, to_row: int) -> int:
    """One cycle, from one row of offsets to another; returns its stop. A station with no unit never stops the line."""
    overrun = filled(0)
    for at in range(0, line.window.shape[1], LANES):
        overrun = maximum(overrun, load(source, row, at) + load(state.work, cycle, at) - load(line.window, 0, at))
    stop: int = highest(overrun)
    for at in range(0, line.window.shape[1], LANES):
        offset = load(source, row, at) + load(state.work, cycle, at) - filled(line.launch) - filled(stop)
        store(maximum(filled(0), offset), target, to_row, at)
    return stop


@bare_kernel
def _rerun(line: Line, state: State, first: int, end: int) -> int:
    stoppage = state.head_stop[first] + _advance(line, state, first, state.head, first, state.trial, 0)
    for cycle in range(first + 1, end):
        stoppage += _advance(line, state, cycle, state.trial, 0, state.trial, 0)
    carried = filled(0)
    for at in range(0, line.window.shape[1], LANES):
        carried = maximum(carried, load(state.trial, 0, at) + load(state.tail, end, at))
    return stoppage + highest(carried) + state.tail_stop[end]


@bare_kernel
def _extend_heads(line: Line, state: State, known: int, wanted: int) -> None:
    for cycle in range(known, wanted):
        stop = _advance(line, state, cycle, state.head, cycle, state.head, cycle + 1)
        state.head_stop[cycle + 1] = state.head_stop[cycle] + stop


@bare_kernel
def _extend_tails(line: Line, state: State, known: int, wanted: int) -> None:
    for cycle in range(known - 1, wanted - 1, -1):
        worst = filled(0)
        for at in range(0, line.window.shape[1], LANES):
            carried_on = load(state.tail, cycle + 1, at) - filled(line.launch)
            tail = load(state.work, cycle, at) + maximum(carried_on, filled(0) - load(line.window, 0, at))
            store(tail, state.tail, cycle, at)
            worst = maximum(worst, tail)
        stop = highest(worst)
        for at in range(0, line.window.shape[1], LANES):
            store(load(state.tail, cycle, at) - filled(stop), state.tail, cycle, at)
        state.tail_stop[cycle] = state.tail_stop[cycle + 1] + stop


@bare_kernel
def _keep_if_best(state: State) -> None:
    if state.costs[0] < state.costs[1]:
        state.costs[1] = state.costs[0]
        for position in range(len(state.pattern)):
            state.best[position] = state.pattern[position]
