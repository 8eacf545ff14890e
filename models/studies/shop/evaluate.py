"""The plain evaluator: each machine's queue, and then each order's steps."""

import math
from collections.abc import Iterator
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from models.contract.study import Score
from models.studies.shop.problem import Plan, Problem, remembered
from models.words import significant

Steps = NDArray[np.intp]


class Runs(NamedTuple):
    """The steps as they are carried out. Each array has an entry for every step."""

    queues: list[Steps]  # of the machines
    machine: NDArray[np.intp]
    start: NDArray[np.int64]
    minutes: NDArray[np.int64]
    changeover: NDArray[np.int64]  # before it
    open_start: NDArray[np.int64]  # in its machine's open minutes
    end: NDArray[np.float64]  # infinite if its machine closes for good before then
    done: NDArray[np.float64]  # once its wait is over as well


@remembered
def evaluate(problem: Problem, plan: Plan) -> Score:
    if sorted(booking.step for booking in plan) != list(range(len(problem.steps))):
        return Score({}, ("the plan does not hold exactly the steps",))
    try:
        runs, settings = runs_of(problem, plan), problem.settings
    except LookupError as stray:
        return Score({}, (str(stray),))
    ends = completions(problem, runs)
    late = [order.minutes_late(end) for order, end in zip(problem.orders, ends, strict=True)]
    lateness_cost = (
        math.fsum(order.tardiness_cost * own for order, own in zip(problem.orders, late, strict=True) if own) / 60
    )
    changeover_hours = int(runs.changeover.sum()) / 60
    cost = lateness_cost + settings.changeover_cost * changeover_hours + settings.change_cost * _changes(problem, runs)
    figures = {
        "cost": significant(cost),
        "makespan": max(ends),
        "late_orders": sum(own > 0 for own in late),
        "hours_late": sum(late) / 60,
        "changeover_hours": changeover_hours,
    }
    return Score(figures, tuple(_violations(problem, runs)))


@remembered
def runs_of(problem: Problem, plan: Plan) -> Runs:
    """Raises LookupError for a step on a machine that cannot do it."""
    order, machines, starts = map(np.array, zip(*plan, strict=True))
    machine, start = machines[order.argsort()], starts[order.argsort()]
    ways: list[Any] = [step.way_on(own) for step, own in zip(problem.steps, machine.tolist(), strict=True)]
    if None in ways:
        raise LookupError(f"{problem.title(ways.index(None))} is on a machine that cannot do it")
    minutes, families = np.array([way.minutes for way in ways]), [way.family for way in ways]
    lengths = np.bincount(machine, minlength=len(problem.machines))
    queues = np.split(order[machines.argsort(kind="stable")], lengths.cumsum()[:-1])
    changeover, open_start, end = np.zeros_like(start), np.zeros_like(start), np.zeros(len(start))
    for own, queue in zip(problem.machines, queues, strict=True):
        pairs = pairwise([own.family_now, *(families[step] for step in queue.tolist())])
        changeover[queue] = [own.changeovers.get(pair, 0) for pair in pairs]
        open_start[queue] = own.calendar.open_minutes(start[queue])
        end[queue] = own.calendar.end_of(open_start[queue] + minutes[queue])
    end = np.where(minutes > 0, end, start)
    return Runs(queues, machine, start, minutes, changeover, open_start, end, end + [way.wait for way in ways])


def completions(problem: Problem, runs: Runs) -> list[float]:
    done = runs.done.tolist()
    return [done[order.steps[-1]] if order.steps else order.complete_at for order in problem.orders]


def ready_times(problem: Problem, runs: Runs) -> NDArray[np.float64]:
    """When each step's order is ready for it."""
    ready, (earlier, later) = np.array([step.release for step in problem.steps], float), problem.links
    np.maximum.at(ready, later, runs.done[earlier])
    return ready


def _changes(problem: Problem, runs: Runs) -> int:
    """Steps with another machine or predecessor than in the standing plan. New steps are passed over."""
    standing = problem.standing
    return sum(
        standing[step][:2] != (machine, previous)
        for machine, queue in enumerate(runs.queues if standing else ())
        for previous, step in pairwise([None, *filter(standing.__contains__, queue.tolist())])
        if step is not None
    )


def _violations(problem: Problem, runs: Runs) -> Iterator[str]:
    (is_open, is_first), free = np.zeros((2, len(runs.start)), bool), np.zeros_like(runs.start)
    for machine, queue in zip(problem.machines, runs.queues, strict=True):
        is_open[queue], is_first[queue[:1]] = machine.calendar.is_open(runs.start[queue]), True
        free[queue[1:]] = runs.open_start[queue[:-1]] + runs.minutes[queue[:-1]]
    rules = {
        "needs {} while it is closed": ~is_open | np.isinf(runs.end),
        "starts before {} is free and changed over": runs.open_start < free + runs.changeover,
        "is running, but is not first on {}": ~is_first & [step.is_running for step in problem.steps],
        "starts before its order is ready for it": runs.start < ready_times(problem, runs),
        "does not start when it is pinned to": ~np.isnan(problem.pins) & (problem.pins != runs.start),
    }
    for words, is_broken in rules.items():
        for step in np.flatnonzero(is_broken).tolist():
            yield f"{problem.title(step)} {words.format(problem.machines[runs.machine[step]].name)}"
