"""The plain evaluator: the line, cycle by cycle."""

from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from models.contract.remember import remembered
from models.contract.study import Score
from models.studies.sequencing.problem import Order, Problem


@dataclass(frozen=True)
class Shift:
    """Each array has a row for each order that was played."""

    stop_by_cycle: NDArray[np.float64]
    stop_by_station: NDArray[np.float64]  # a stop is charged to the station that overran most
    idle_by_station: NDArray[np.float64]


def play(problem: Problem, orders: NDArray[np.intp]) -> Shift:
    launch, windows, (count, units) = problem.settings.launch_minutes, problem.window_minutes, orders.shape
    finishes, stops = _work_by_cycle(problem, orders), np.zeros((problem.cycles, count, 1))
    offset = np.zeros(finishes[0].shape)
    for finish, stop in zip(finishes, stops, strict=True):
        finish += offset
        (finish - windows).max(axis=1, initial=0, keepdims=True, out=stop)
        offset = np.maximum(0, finish - stop - launch)
    caused = np.zeros(offset.shape)
    np.add.at(caused, (np.arange(count), (finishes - windows).argmax(axis=2)), stops[..., 0])
    unit = np.arange(problem.cycles)[:, None, None] - np.arange(len(windows))
    idle = np.maximum(0, launch + stops - finishes).sum(axis=0, where=(unit >= 0) & (unit < units - 1))
    return Shift(stops[..., 0].T, caused, idle)


def _work_by_cycle(problem: Problem, orders: NDArray[np.intp]) -> NDArray[np.float64]:
    """By cycle, order and station. A station without a unit has no work, and never stops the line."""
    (count, units), stations = orders.shape, len(problem.stations)
    work = np.zeros((units + stations - 1, count, stations))
    for station in range(stations):
        work[station : station + units, :, station] = problem.minutes[orders.T, station]
    return work[: problem.cycles]


@remembered
def evaluate(problem: Problem, order: Order) -> Score:
    if Counter(order) != dict(enumerate(problem.quantities)):
        return Score({}, ("the order does not hold the mix",))
    minutes = round(float(play(problem, np.array([order])).stop_by_cycle.sum()), 9)
    figures = {"stoppage_minutes": minutes, "cost": minutes * problem.settings.stoppage_cost}
    return Score(figures, tuple(_violations(problem, order)))


def _violations(problem: Problem, order: Order) -> Iterator[str]:
    if order[: len(problem.frozen)] != problem.frozen:
        yield "the order does not begin with the frozen models"
    if order != order[: problem.pattern_length] * problem.repeats:
        yield "the order does not repeat one pattern"
