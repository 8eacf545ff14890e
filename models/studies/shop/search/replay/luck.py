"""Draws of how long each way takes, and of the time that its machine loses meanwhile.

Luck belongs to the way, whenever it is taken. So two plans meet the same, and what tells them apart is their own.
"""

import numpy as np
import pandas as pd

from models.studies.shop.problem import Problem
from models.studies.shop.search.kernels.records import State
from models.studies.shop.search.kernels.replay.records import Luck

_MOST_LOST = 10**6  # minutes of one machine; more would not fit the kernel's integers
_MOST_FACTOR = 50
_MOST_FAILURE_DRAWS = 6_000_000  # of one machine, over all replays


def no_luck(state: State) -> Luck:
    return Luck(np.ones((1, len(state.ways)), np.float32), np.zeros((1, len(state.ways)), np.int32), False)


def most_replays(problem: Problem, state: State) -> int:
    """So that the failures of a machine that stops very often still fit in memory."""
    worked = np.bincount(state.ways["machine"], state.ways["minutes"], len(problem.machines))[:, None]
    draws = (one.breakdowns.draws(own) for one, own in zip(problem.machines, worked, strict=True) if one.breakdowns)
    return _MOST_FAILURE_DRAWS // max(draws, default=1)


def draw(problem: Problem, state: State, replays: int, rng: np.random.Generator) -> Luck:
    """The state holds a plan, in whose order each machine ages. The ways that it does not take come after."""
    setups_vary, lost = problem.past.times is not None, _lost(problem, state, replays, rng)
    factors = _factors(problem, state, replays, setups_vary, rng)
    is_unbroken = np.array([bool(machine.capacity or machine.never_pauses) for machine in problem.machines])
    if len(rigid := np.flatnonzero(is_unbroken[state.ways["machine"]])):
        # A load or an unbroken run keeps the place that its mean time fits, and can only overrun it.
        lost[:, rigid] += (state.ways["minutes"][rigid] * (factors[:, rigid] - 1).clip(0)).round().astype(np.int32)
        factors[:, rigid] = 1
    return Luck(factors, lost, setups_vary)


def _factors(problem: Problem, state: State, replays: int, setups_vary: bool, rng: np.random.Generator) -> np.ndarray:
    cells = [(way.spread, way.doubt, way.setup) for step in problem.steps for way in step.ways]
    (spread, doubt, setup), steps = np.array(cells, np.float32).T, state.ways["step"]
    if not spread.any():
        return np.ones((replays, len(steps)), np.float32)
    logs = rng.standard_normal((replays, len(problem.steps)), np.float32).take(steps, axis=1) * spread
    if doubt.any():
        alike, kinds = pd.factorize(pd.Series([(problem.orders[one.order].part, one.number) for one in problem.steps]))
        logs += rng.standard_normal((replays, len(kinds)), np.float32).take(alike[steps], axis=1) * doubt
    factors = np.minimum(np.exp(logs - (spread**2 + doubt**2) / 2), _MOST_FACTOR)
    if setups_vary:
        return np.asarray(factors)
    return np.asarray(1 + (factors - 1) * (1 - setup / state.ways["minutes"].clip(1)).clip(0).astype(np.float32))


def _lost(problem: Problem, state: State, replays: int, rng: np.random.Generator) -> np.ndarray:
    ways, lost, turns = state.ways, np.zeros((replays, len(state.ways)), np.int32), np.full(len(state.ways), np.inf)
    turns[state.steps["way"][state.by_start]] = np.arange(len(state.by_start))
    queues = np.split(np.lexsort((turns, ways["machine"])), np.bincount(ways["machine"]).cumsum()[:-1])
    for machine, queue in zip(problem.machines, queues, strict=False):
        if machine.breakdowns and len(queue):
            so_far = machine.breakdowns.time_lost(ways["minutes"][queue].cumsum(), replays, rng)
            lost[:, queue] = np.diff(np.minimum(so_far, _MOST_LOST).round(), prepend=0).astype(np.int32)
    return lost
