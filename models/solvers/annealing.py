"""The schedule of a simulated annealing whose moves are made by compiled chains.

The search runs in rounds, each cooling once and each longer than the last, so that an easy problem ends early and a
hard one spends most of its time in a single slow cooling.
"""

from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from typing import Any, Protocol, Self, TypeVar

import numpy as np

from models.contract.options import available_cores
from models.contract.stop import clock
from models.contract.study import Request, StoppedBy

_GROWTH = 4  # of each round over the one before
_PATIENCE = 2  # rounds without a better plan
_STEPS = 40  # temperatures in a round, at least
_QUENCH_AT = 0.97  # of a round: the rest settles into the nearest minimum, so the schedule need not waste time cold


class Chain(Protocol):
    @property
    def best_cost(self) -> float: ...
    def run(self, moves: int, temperature: float) -> None: ...
    def restart_from_best_of(self, other: Self) -> None: ...


AnyChain = TypeVar("AnyChain", bound=Chain)


@dataclass(frozen=True)
class Schedule:
    hot: float
    cold: float
    first_round: int  # moves of each chain
    batch: int  # moves between looks at the clock: some 10 ms of work
    target: float = -np.inf  # a lower bound: reaching it is a proof
    least_round: int = 0  # moves; shorter rounds without a better plan do not end the search
    # A factor on the temperatures, given the moves of the round: a short one cannot mend what much heat would break.
    warmth: Callable[[float], float] = lambda moves: 1.0


def chain_generators(request: Request[Any]) -> list[np.random.Generator]:
    """One for each chain: a chain for each core, or two where the result must be the same on every machine."""
    return np.random.default_rng(request.seed).spawn(available_cores() if request.iterations is None else 2)


def anneal(
    chains: Sequence[AnyChain],
    schedule: Schedule,
    request: Request[Any],
    watch: Callable[[AnyChain], None] = lambda leader: None,
) -> tuple[AnyChain, StoppedBy]:
    """The chain that holds the best plan. With `iterations`, there is one round of that many moves a chain.

    `watch` is shown the leading chain at the start, and after each batch that found a better plan.
    """
    watch(min(chains, key=lambda chain: chain.best_cost))
    with ThreadPoolExecutor(request.threads) as pool:
        search = _Search(chains, schedule, request, pool, watch)
        if request.iterations is not None:
            stopped_by = search.cool(request.iterations) or "iterations"
        else:
            stopped_by = search.cool_until_settled()
    return min(chains, key=lambda chain: chain.best_cost), stopped_by


@dataclass(frozen=True)
class _Search:
    chains: Sequence[Any]
    schedule: Schedule
    request: Request[Any]
    pool: ThreadPoolExecutor
    watch: Callable[[Any], None]

    @property
    def leader(self) -> Any:
        return min(self.chains, key=lambda chain: chain.best_cost)

    def cool_until_settled(self) -> StoppedBy:
        moves, idle_rounds, is_last = self.schedule.first_round, 0, False
        while idle_rounds < _PATIENCE or moves <= _GROWTH * self.schedule.least_round:
            before, started = self.leader.best_cost, clock()
            if stopped_by := self.cool(np.inf if is_last else moves):
                return stopped_by
            idle_rounds = 0 if self.leader.best_cost < before else idle_rounds + 1
            moves *= _GROWTH
            # If the round after next could not finish, the next one takes all the time instead.
            is_last = (clock() - started) * (_GROWTH + _GROWTH**2) > self.request.deadline.seconds_left
            leader = self.leader
            for chain in self.chains:
                chain.restart_from_best_of(leader)
        return "no_improvement"

    def cool(self, moves: float) -> StoppedBy | None:
        """One round. It cools faster if it would not end by the deadline. None if it ran its course."""
        schedule, deadline = self.schedule, self.request.deadline
        batch = int(max(1, min(schedule.batch, moves / _STEPS)))
        seconds, done = deadline.seconds_left, 0
        while (before := self.leader.best_cost) > schedule.target:
            if done >= moves:
                return None
            if deadline.passed:
                return "time_limit"
            spent = 1 - deadline.seconds_left / seconds
            # The head start keeps a slow first batch from letting the clock into a round that has time to spare.
            progress = max(done / moves, (spent - 0.05) / 0.95)
            temperature = schedule.hot * (schedule.cold / schedule.hot) ** progress
            affordable = done / max(spent, 1e-9) if self.request.iterations is None else moves
            temperature *= schedule.warmth(min(moves, affordable))
            temperature *= 0.2 if progress > _QUENCH_AT else 1
            for running in [self.pool.submit(chain.run, batch, temperature) for chain in self.chains]:
                running.result()
            if self.leader.best_cost < before:
                self.watch(self.leader)
            done += batch
        return "proof"
