"""A plan replayed under its machines' failures: they age only while they work, and every queue keeps its order."""

import numpy as np
from numpy.typing import NDArray

from models.studies.shop.evaluate import Runs
from models.studies.shop.kernels.what_if import replay
from models.studies.shop.problem import Plan, Problem
from models.studies.shop.state import holding

_MOST_REPLAYS = 10_000
_LEAST_REPLAYS = 100
_MOST_DRAWS = 3_000_000  # failures and steps, over all replays
_MOST_LOST = 10**6  # minutes of one machine; more would not fit the kernel's integers


def on_time_chances(problem: Problem, plan: Plan, runs: Runs, seed: int) -> NDArray[np.float64]:
    """For each order, of being complete by its due time. Blank for one that has none."""
    state, rng = holding(problem, plan), np.random.default_rng(seed)
    failing = [
        (machine.breakdowns, queue, runs.minutes[queue].cumsum())
        for machine, queue in zip(problem.machines, runs.queues, strict=True)
        if machine.breakdowns and len(queue)
    ]
    draws = len(plan) + sum(breakdowns.draws(worked) for breakdowns, _, worked in failing)
    replays = int(np.clip(_MOST_DRAWS // draws, _LEAST_REPLAYS, _MOST_REPLAYS)) if failing else 1
    times = state.steps["minutes"][: len(plan), None].repeat(replays, axis=1)
    for breakdowns, steps, worked in failing:
        lost = np.minimum(breakdowns.time_lost(worked, replays, rng), _MOST_LOST).round()
        times[steps] += np.diff(lost, prepend=0).T.astype(np.int32)
    replay(state, times, np.zeros((len(problem.machines), replays), np.int32))
    on_time = (times <= state.steps["due"][: len(plan), None]).mean(axis=1)
    chances = [
        on_time[order.steps[-1]] if order.steps else not order.minutes_late(order.complete_at)
        for order in problem.orders
    ]
    return np.where([order.due is None for order in problem.orders], np.nan, chances)
