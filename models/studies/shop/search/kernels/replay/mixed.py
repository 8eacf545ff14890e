"""Replays that time each step by the search's own rule, and so take any plant."""

import math

import numpy as np
from numpy.typing import NDArray

from models.solvers.compiled import Records, bare_kernel, lean_kernel
from models.studies.shop.search.kernels.books import price_move, tally, undo_move
from models.studies.shop.search.kernels.clock import start_of
from models.studies.shop.search.kernels.dispatch import Pins, Rule, dispatch_from, prepare
from models.studies.shop.search.kernels.line import Floor
from models.studies.shop.search.kernels.pending import touch
from models.studies.shop.search.kernels.records import NONE, Best, State
from models.studies.shop.search.kernels.replay.records import (
    COST,
    ENDS,
    FOREIGN,
    Luck,
    Results,
    drawn,
    habit_in,
    own_way,
)
from models.studies.shop.search.kernels.timing import set_time


@lean_kernel
def play_in_order(state: State, means: Records, luck: Luck, rows: NDArray[np.int64], results: Results) -> None:
    """The state's plan, whose ways are `means`, with every queue kept.

    People keep to their lists as far as they can, and no step takes a person, a tool or an oven sooner than planned.
    """
    state.whole[0].is_steady = True
    for extra in state.extras[: state.whole[0].steps]:
        extra.hold, extra.keeps_way = extra.start * (extra.seat != NONE or extra.recipe > 0), True
    for turn, row in enumerate(rows):
        for number in state.by_start:
            step = state.steps[number]
            _meet_luck(state, means, step.way, luck, row)
            step.minutes = state.ways[step.way].minutes
            if len(state.extras):
                touch(state, number)
            else:
                set_time(state, number)
        if len(state.extras):
            price_move(state, np.inf)
        _note(state, results, turn)
        undo_move(state)


@lean_kernel
def play_first_ready(
    state: State,
    floor: Floor,
    pins: Pins,
    wishes: Best,
    means: Records,
    scratch: Rule,
    fixed: NDArray[np.int32],
    habits: NDArray[np.float64],
    luck: Luck,
    rows: NDArray[np.int64],
    results: Results,
) -> None:
    """The rows of `habits` take turns. A step whose entry in `fixed` is a way takes that way's machine.

    Of `scratch`, it takes `until`, and room for the thrift and the lists.
    """
    state.whole[0].waits_for_part, count = True, state.whole[0].steps
    for turn, row in enumerate(rows):
        habit = habit_in(habits[turn % len(habits)], count, len(state.ways))
        for way in range(len(state.ways)):
            _meet_luck(state, means, way, luck, row)
        prepare(state, pins, wishes)
        for number, step in enumerate(state.steps[:count]):
            if fixed[number] != NONE:
                step.first_way, step.end_way = fixed[number], fixed[number] + 1
            machine = state.ways[own_way(state, habit, number)].machine
            for way in range(step.first_way, step.end_way):
                scratch.listed[way] = -habit.priority[number] - FOREIGN * (state.ways[way].machine != machine)
        for machine, value in enumerate(habit.log_thrift):
            scratch.thrift[machine] = math.exp(value)
        hurry, thrift, listed = math.exp(habit.log_hurry[0]), scratch.thrift, scratch.listed
        rule = Rule(habit.worth, habit.latest_start, hurry, thrift, 0, True, listed, scratch.until)
        dispatch_from(state, floor, rule, pins, 0, state.touched[:0])
        _note(state, results, turn)


@bare_kernel
def _meet_luck(state: State, means: Records, number: int, luck: Luck, row: int) -> None:
    way, mean, factor = state.ways[number], means[number], luck.factors[row, number]
    way.minutes = drawn(mean.minutes, factor)
    if not state.steps[way.step].is_special:
        way.minutes += luck.lost[row, number]
    else:
        way.lost, way.setup = luck.lost[row, number], drawn(mean.setup, factor) if luck.setups_vary else mean.setup
        way.setup = min(way.setup, way.minutes)
        way.fixed = mean.fixed + (way.setup - mean.setup)
        way.per_unit = mean.per_unit * (
            (way.minutes - way.setup) / (mean.minutes - mean.setup) if mean.minutes > mean.setup else 1
        )
    if mean.limit < state.machines[way.machine].open_total:  # it is pinned, and its limit tells to when
        way.limit = mean.limit + way.minutes - mean.minutes


@bare_kernel
def _note(state: State, results: Results, turn: int) -> None:
    whole, ends = state.whole[0], 0
    tally(state)
    for number, step in enumerate(state.steps[: whole.steps]):
        ends += step.done * step.is_last
        if len(results.traces):
            trace = results.traces[turn, number]
            trace.done, trace.way = step.done, step.way
            trace.began = start_of(state, step.calendar, max(0, step.open_start - step.changeover))
    results.figures[turn, COST] = whole.lateness_cost + whole.changeover_cost * whole.changeover
    results.figures[turn, ENDS] = ends
