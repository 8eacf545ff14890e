"""What no plan can beat."""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from models.studies.shop.problem import Problem, Step, Way, remembered
from models.studies.shop.search.kernels.what_if import time_alone
from models.studies.shop.search.state import empty_state


class Alone(NamedTuple):
    """The earliest times, if no step waited for a machine, a person, a tool, or stock that another has taken."""

    ready: NDArray[np.int32]  # of each step
    done: NDArray[np.int32]
    completions: list[int]  # of each order


@remembered
def alone(problem: Problem) -> Alone:
    state = empty_state(problem)
    for crew in ("setter", "operator"):
        state.ways[f"end_{crew}"] = state.ways[f"first_{crew}"]
    state.extras["end_tool"], state.extras["end_take"] = state.extras["first_tool"], state.extras["first_take"]
    for shares in dict.fromkeys(step.shares for step in problem.steps if step.shares):  # the largest has no fewer
        state.extras["units"][shares] = sum(problem.steps[one].quantity for one in shares) / len(shares)
    time_alone(state)
    done = state.steps["done"].tolist()
    completions = [done[order.steps[-1]] if order.steps else order.complete_at for order in problem.orders]
    steps = state.steps[: len(problem.steps)]
    return Alone(steps["start"], steps["done"], completions)


def least_cost(problem: Problem, earliest: Alone) -> float:
    pairs = zip(problem.orders, earliest.completions, strict=True)
    return math.fsum(order.tardiness_cost * order.minutes_late(end) for order, end in pairs) / 60


def least_makespan(problem: Problem, earliest: Alone) -> int:
    """A makespan that no plan beats, by the longest order and by the steps that only one machine can do."""
    tails = [0] * len(problem.steps)  # clock minutes from each step's end to the last completion
    own: list[list[tuple[int, int, int]]] = [[] for _ in problem.machines]
    for number, step in reversed(list(enumerate(problem.steps))):
        for arc in step.arcs:
            own_time = min((_last_lot(step, way) if arc.flow else way.minutes) + way.wait for way in step.ways)
            tails[arc.before] = max(tails[arc.before], arc.lag + own_time + tails[number])
        if len(step.ways) == 1 and (way := step.ways[0]).minutes and problem.machines[way.machine].queues:
            own[way.machine].append((earliest.ready[number], way.minutes, way.wait + tails[number]))
    ends = list(earliest.completions)
    for machine, steps in zip(problem.machines, own, strict=True):
        if steps:  # each step and those that are ready after it
            ready, minutes, rest = np.array(sorted(steps, reverse=True)).T
            open_ends = machine.calendar.open_minutes(ready) + minutes.cumsum()
            open_ends = np.minimum(open_ends, machine.calendar.open_total)
            ends.append(int((machine.calendar.end_of(open_ends) + np.minimum.accumulate(rest)).max()))
    return max(ends)


def _last_lot(step: Step, way: Way) -> int:
    return min(way.minutes - way.setup, way.last_lot(min(step.quantity, step.last_lot)))
