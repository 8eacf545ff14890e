"""The search: dispatching rules for a start, and annealing or tabu search from the best of them."""

from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property

import numpy as np

from models.contract.study import Evidence, Outcome, Request, StoppedBy
from models.solvers import annealing
from models.studies.shop import memetic
from models.studies.shop.bound import alone, least_cost, least_makespan
from models.studies.shop.chain import BATCH, Aim, Chain
from models.studies.shop.kernels.books import load
from models.studies.shop.kernels.dispatch import Rule
from models.studies.shop.kernels.records import NEVER, Best
from models.studies.shop.kernels.walk import BREACH
from models.studies.shop.problem import Plan, Problem
from models.studies.shop.rules import Dispatcher, by_due, dispatched_by_due, missed_pins, standing_order
from models.studies.shop.state import as_best, empty_state, plan_of, snapshot

_MOVES_AN_ITERATION = 1_000
_MOVES_A_STEP = 1_000  # in a round at the settings' temperatures, which go with the root of its length
_MOST_WARMTH = 8.0
_MOST_RULES = 150
_RULES_SHARE = 0.08  # of the time
_THRIFTS = (0.0, 0.3, 1.0, 3.0, 10.0, 30.0)  # how much the rule of most work left shuns slow machines
_MOST_BETWEEN = 6  # points between the ends of a front


def search(problem: Problem, request: Request[Plan]) -> Outcome[Plan]:
    if request.starts and request.deadline.passed:
        return Outcome([] if missed_pins(problem) else [by_due(problem)], "time_limit")
    searcher, objectives = _Searcher(problem), set(problem.settings.objectives)
    starts = [as_best(searcher.state, plan) for plan in request.starts]
    if len(objectives) > 1:
        found, stopped_by = searcher.front(starts, request)
        return Outcome(searcher.plans(found), stopped_by)
    best, stopped_by = (searcher.cheapest if "cost" in objectives else searcher.shortest)(starts, request)
    bound = searcher.least_cost if "cost" in objectives else searcher.least_makespan
    return Outcome(searcher.plans([best]), stopped_by, evidence=Evidence(bound=bound))


class _Searcher:
    def __init__(self, problem: Problem) -> None:
        self.problem, self.state = problem, empty_state(problem)
        self.least_cost, self.dispatcher = least_cost(problem, alone(problem)), Dispatcher(problem, self.state)

    @cached_property
    def least_makespan(self) -> int:
        return least_makespan(self.problem, alone(self.problem))

    def plans(self, found: Sequence[Best]) -> list[Plan]:
        return [plan_of(self.state, best) for best in found if not best.rank[BREACH]]

    def cheapest(self, starts: Sequence[Best], request: Request[Plan], cap: int = NEVER) -> tuple[Best, StoppedBy]:
        aim = Aim(cap, haste=self.problem.settings.search.haste, change=0.001)
        chains = self._chains(aim, starts, request)
        if cap == NEVER:
            self._try_rules(chains[0], request)
        if request.deadline.passed:
            return chains[0].best, "time_limit"
        for chain in chains:
            chain.restart_from_best_of(chains[0])
        # It may break a pin, and looks poor until new orders are fitted in, but no walk would find its way back to it.
        if self.problem.standing:
            steady = Chain(self.state, aim, chains[-1].rng.spawn(1)[0])
            steady.go_to(as_best(self.state, standing_order(self.problem)))
            chains = [*(chains[:-1] or chains), steady]
        return self._anneal(chains, self.least_cost * (1 + 1e-9), request)

    def shortest(self, starts: Sequence[Best], request: Request[Plan]) -> tuple[Best, StoppedBy]:
        starts = [*starts, snapshot(dispatched_by_due(self.problem))]
        for thrift in _THRIFTS:
            starts.append(self._dispatched(self.dispatcher.most_work_left(thrift)))
            if request.deadline.passed:
                break
        if not memetic.suits(self.problem):
            aim = Aim(is_cap_falling=True, cost=0, haste=0.02, pull=0.01, overrun=1)
            chains = self._chains(aim, starts, request)
            for chain in chains:
                chain.restart_from_best_of(chains[0])
            return self._anneal(chains, self.least_makespan, request)
        starts, tenure = sorted(starts, key=self._makespan), self.problem.settings.search.tabu_tenure
        return memetic.shortest(self.state, starts, tenure, self.least_makespan, request)

    def front(self, starts: Sequence[Best], request: Request[Plan]) -> tuple[list[Best], StoppedBy]:
        """The two ends, and then the cheapest plan under a cap in the widest gap between two points."""

        def within(share: float) -> Request[Plan]:
            return replace(request, deadline=request.deadline.share(share))

        cheap, stopped_by = self.cheapest(starts, within(0.4))
        found = [cheap, self.shortest([*starts, cheap], within(0.3))[0]]
        gaps: list[tuple[int, int]] = []
        cap = self._makespan(found[1])
        for left in range(min(_MOST_BETWEEN, self.problem.settings.front_points - 2) + 1, 0, -1):
            best, stopped_by = self.cheapest([*starts, *found], within(1 / min(left, 2 + len(gaps))), cap)
            found.append(best)
            reached = min(cap, self._makespan(best))
            low, high = gaps.pop() if gaps else (cap, self._makespan(cheap))
            gaps = sorted((gap for gap in (*gaps, (low, reached), (cap, high)) if gap[0] + 1 < gap[1]), key=np.ptp)
            if not gaps or request.deadline.passed:
                break
            cap = sum(gaps[-1]) // 2
        return found, "no_improvement" if stopped_by == "proof" else stopped_by

    def _chains(self, aim: Aim, starts: Sequence[Best], request: Request[Plan]) -> list[Chain]:
        """The first has seen the starts."""
        chains = [Chain(self.state, aim, rng) for rng in annealing.chain_generators(request)]
        for start in starts:
            chains[0].go_to(start)
        return chains

    def _dispatched(self, rule: Rule) -> Best:
        self.dispatcher.run(rule)
        return snapshot(self.state)

    def _makespan(self, plan: Best) -> int:
        load(self.state, plan)
        return int(self.state.steps["done"].max())

    def _try_rules(self, chain: Chain, request: Request[Plan]) -> None:
        """Random shapes of the apparent cost, and then shapes near the best."""
        deadline = request.deadline.share(_RULES_SHARE if request.iterations is None else 1)
        least, shape = np.inf, np.full(6, 0.5)
        best_shape, turns = shape, min(_MOST_RULES, request.iterations or _MOST_RULES, len(self.problem.steps))
        chain.go_to(snapshot(dispatched_by_due(self.problem)))
        for turn in range(turns):
            chain.go_to(self._dispatched(self.dispatcher.apparent_cost(shape)))
            if chain.cost < least:
                least, best_shape = chain.cost, shape
            if chain.best_cost <= self.least_cost or deadline.passed:
                break
            nudge = chain.rng.normal(0, 0.5 if turn < 10 else 0.15, 6) * (chain.rng.random(6) < 0.6)
            shape = np.clip(best_shape + nudge, 0, 1)

    def _anneal(self, chains: list[Chain], target: float, request: Request[Plan]) -> tuple[Best, StoppedBy]:
        settings, count = self.problem.settings.search, len(self.problem.steps)
        unit = chains[0].worth * float(self.state.whole[0]["typical_minutes"]) * self.dispatcher.stretch
        schedule = annealing.Schedule(
            settings.start_temperature * unit,
            settings.end_temperature * unit,
            max(5_000, 200 * count),
            BATCH,
            target,
            least_round=300 * count**2,
            warmth=lambda moves: min(_MOST_WARMTH, (moves / count / _MOVES_A_STEP) ** 0.5),
        )
        moves = None if request.iterations is None else request.iterations * _MOVES_AN_ITERATION
        best, stopped_by = annealing.anneal(chains, schedule, replace(request, iterations=moves))
        return best.best, stopped_by
