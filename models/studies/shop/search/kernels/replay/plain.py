"""`play_first_ready` for plants with no special step and no pin. Its few small arrays make it far faster."""

import math
from typing import Any, NamedTuple

import numpy as np
from numpy import float32, int32
from numpy.typing import NDArray

from models.solvers.compiled import Record, Records, bare_kernel, lean_kernel
from models.studies.shop.search.kernels.clock import end_of, next_span, open_minutes
from models.studies.shop.search.kernels.records import NEVER, NONE, State
from models.studies.shop.search.kernels.replay.records import (
    COST,
    ENDS,
    FOREIGN,
    Habit,
    Luck,
    Results,
    drawn,
    habit_in,
    own_way,
)

# A machine's key is the minute at which it next chooses, then whether it lets the others choose first, then itself.
_YIELDS, _TIME_BITS = 1 << 12, 13
_IDLE = 1 << 62


class Waiting(Record):
    """A way in its machine's line."""

    way: int32
    ready: int32
    column: int32
    latest_start: float32
    worth: float
    listed: float


class Station(Record):
    first: int32  # of its line in `waiting`
    end: int32
    row: int32
    free: int32  # a clock minute
    thrift: float


class Yard(NamedTuple):
    keys: NDArray[np.int64]
    stations: Records
    waiting: Records
    places: NDArray[int32]  # of each way in `waiting`, or NONE
    awaited: NDArray[int32]  # of each step, how many of its arcs are yet to be passed
    ready: NDArray[int32]


def empty_yard(state: State) -> Yard:
    lengths, ways = np.bincount(state.ways["machine"], minlength=len(state.machines)), len(state.ways)
    stations, steps = Station.array(len(lengths), first=lengths.cumsum() - lengths), len(state.by_start)
    places, awaited, ready = np.full(ways, NONE, int32), np.zeros(steps, int32), np.zeros(steps, int32)
    return Yard(np.zeros(len(lengths), np.int64), stations, Waiting.array(ways), places, awaited, ready)


@lean_kernel
def play_plain(
    state: State,
    yard: Yard,
    until: int,
    fixed: NDArray[int32],
    habits: NDArray[np.float64],
    luck: Luck,
    rows: NDArray[np.int64],
    results: Results,
) -> None:
    whole = state.whole[0]
    for turn, row in enumerate(rows):
        habit = habit_in(habits[turn % len(habits)], whole.steps, len(state.ways))
        hurry, cost, ends = math.exp(habit.log_hurry[0]), 0.0, 0
        _line_up(state, yard, habit, fixed)
        for _ in range(whole.steps):
            now, number = _next_start(state, yard, until, hurry)
            way = state.ways[number]
            step, station = state.steps[way.step], yard.stations[way.machine]
            changeover = state.changeovers[station.row + way.column]
            minutes = drawn(way.minutes, luck.factors[row, number]) + luck.lost[row, number]
            end = end_of(state, way.calendar, open_minutes(state, way.calendar, now) + changeover + minutes, minutes)
            station.row, station.free, done = way.row, now if way.is_shared else end, end + way.wait
            _leave_lines(state, yard, step)
            yard.keys[way.machine] = (
                (station.free << _TIME_BITS) + way.machine if station.end > station.first else _IDLE
            )
            _pass_on(state, yard, habit, fixed, step, done)
            cost += step.weight * max(0, done - step.due) + whole.changeover_cost * changeover
            ends += done * step.is_last
            if len(results.traces):
                trace = results.traces[turn, way.step]
                trace.began, trace.done, trace.way = now, done, number
        results.figures[turn, COST], results.figures[turn, ENDS] = cost, ends


@bare_kernel
def _line_up(state: State, yard: Yard, habit: Habit, fixed: NDArray[int32]) -> None:
    for machine, station in enumerate(yard.stations):
        station.end, station.free, station.thrift = station.first, 0, math.exp(habit.log_thrift[machine])
        station.row, yard.keys[machine] = state.steps[state.machines[machine].head].row, _IDLE
    for number, step in enumerate(state.steps[: state.whole[0].steps]):
        yard.awaited[number], yard.ready[number] = step.end_in - step.first_in, step.release
        if not yard.awaited[number]:
            _offer(state, yard, habit, fixed, number)


@bare_kernel
def _pass_on(state: State, yard: Yard, habit: Habit, fixed: NDArray[int32], step: Any, done: int) -> None:
    for at in range(step.first_out, step.end_out):
        arc = state.arcs_out[at]
        yard.ready[arc.after] = max(yard.ready[arc.after], done + arc.lag)
        yard.awaited[arc.after] -= 1
        if not yard.awaited[arc.after]:
            _offer(state, yard, habit, fixed, arc.after)


@bare_kernel
def _offer(state: State, yard: Yard, habit: Habit, fixed: NDArray[int32], number: int) -> None:
    step, ready, is_fixed = state.steps[number], yard.ready[number], fixed[number] != NONE
    own, head_start = fixed[number] if is_fixed else own_way(state, habit, number), NEVER * step.is_running
    for at in range(own if is_fixed else step.first_way, own + 1 if is_fixed else step.end_way):
        way = state.ways[at]
        station = yard.stations[way.machine]
        one, yard.places[at], station.end = yard.waiting[station.end], station.end, station.end + 1
        one.way, one.ready, one.column, one.latest_start = at, ready, way.column, habit.latest_start[number]
        one.worth = head_start + habit.worth[number] - way.extra * station.thrift
        one.listed = head_start - habit.priority[number] - FOREIGN * (way.machine != state.ways[own].machine)
        yard.keys[way.machine] = min(yard.keys[way.machine], (max(ready, station.free) << _TIME_BITS) + way.machine)


@bare_kernel
def _leave_lines(state: State, yard: Yard, step: Any) -> None:
    for way in range(step.first_way, step.end_way):
        place = yard.places[way]
        if place != NONE:
            station = yard.stations[state.ways[way].machine]
            station.end -= 1
            yard.waiting[place] = yard.waiting[station.end]
            yard.places[yard.waiting[place].way], yard.places[way] = place, NONE


@bare_kernel
def _next_start(state: State, yard: Yard, until: int, hurry: float) -> tuple[int, int]:
    """The minute and the way. A key may be too early, and is put right when its turn comes."""
    while True:
        key = _IDLE
        for machine in range(len(yard.keys)):
            key = min(key, yard.keys[machine])
        machine, now = key & (_YIELDS - 1), key >> _TIME_BITS
        best, soonest = _most_pressing(state, yard, machine, now, now < until, hurry)
        soonest = next_span(state, state.machines[machine].calendar, max(now, soonest))[0]
        if best == NONE or soonest > now:
            yard.keys[machine] = _IDLE if soonest >= NEVER else (soonest << _TIME_BITS) + machine
        elif yard.waiting[best].listed < -FOREIGN / 2 and not key & _YIELDS:
            yard.keys[machine] = key | _YIELDS
        else:
            return now, yard.waiting[best].way


@bare_kernel
def _most_pressing(state: State, yard: Yard, machine: int, now: int, is_listed: bool, hurry: float) -> tuple[int, int]:
    """Its place in `waiting`, or NONE if none is ready; and when the first is ready."""
    station, best, highest, soonest = yard.stations[machine], NONE, -np.inf, NEVER
    for at in range(station.first, station.end):
        one = yard.waiting[at]
        worth = one.listed
        if not is_listed:
            changeover = state.changeovers[np.uint32(station.row + one.column)]
            worth = one.worth - hurry * max(0.0, one.latest_start - now) - station.thrift * changeover
        is_better = (one.ready <= now) & (worth > highest)
        best, highest, soonest = (
            at if is_better else best,
            worth if is_better else highest,
            min(soonest, one.ready),
        )
    return best, soonest
