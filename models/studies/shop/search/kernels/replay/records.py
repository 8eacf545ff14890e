"""What a replay is given, and what it leaves."""

from typing import NamedTuple

import numpy as np
from numpy import int32
from numpy.typing import NDArray

from models.solvers.compiled import Record, Records, bare_kernel
from models.studies.shop.search.kernels.records import State

FOREIGN = 1e6  # how much less a step is worth to a machine on whose list it is not
COST, ENDS = range(2)  # the figures of a replay: the second is the sum of the orders' ends


class Luck(NamedTuple):
    """Each matrix has a row for each replay, and a column for each way."""

    factors: NDArray[np.float32]  # on its minutes
    lost: NDArray[int32]  # minutes, to failures
    setups_vary: bool


class Trace(Record):
    """Of one step in one replay."""

    began: int32  # with its changeover
    done: int32
    way: int32


class Results(NamedTuple):
    figures: NDArray[np.float64]  # a row for each replay
    traces: Records  # the same, with a column for each step; or no rows, if they are not wanted


class Habit(NamedTuple):
    """How the floor chooses its next step: by the lists, and later by a `Rule` that stands in for the plans to come."""

    priority: NDArray[np.float64]  # of each step, the lowest first
    worth: NDArray[np.float64]
    latest_start: NDArray[np.float64]
    choice: NDArray[np.float64]  # of each way. A step is on the list of the machine of its highest
    log_thrift: NDArray[np.float64]  # of each machine
    log_hurry: NDArray[np.float64]  # a single figure


@bare_kernel
def habit_in(values: NDArray[np.float64], steps: int, ways: int) -> Habit:
    """Views of a row that holds one field after another."""
    choice, rest = values[3 * steps : 3 * steps + ways], values[3 * steps + ways :]
    of_steps = values[:steps], values[steps : 2 * steps], values[2 * steps : 3 * steps]
    return Habit(of_steps[0], of_steps[1], of_steps[2], choice, rest[:-1], rest[-1:])


@bare_kernel
def own_way(state: State, habit: Habit, number: int) -> int:
    best = state.steps[number].first_way
    for way in range(best + 1, state.steps[number].end_way):
        best = way if habit.choice[way] > habit.choice[best] else best
    return int(best)


@bare_kernel
def drawn(minutes: int, factor: float) -> int:
    return max(min(1, minutes), int(minutes * factor + 0.5))
