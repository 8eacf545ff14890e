"""The search: dispatching rules for a start, and annealing or tabu search from the best of them."""

import math
from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property, partial

import numpy as np

from models.contract.study import Evidence, Outcome, Request, StoppedBy
from models.contract.trail import Trail
from models.solvers import annealing
from models.studies.shop.problem import Feature, Plan, Problem
from models.studies.shop.search import justify, memetic
from models.studies.shop.search.bounds import alone, least_cost, least_makespan
from models.studies.shop.search.chain import Aim, Chain
from models.studies.shop.search.kernels.books import load
from models.studies.shop.search.kernels.dispatch import Rule
from models.studies.shop.search.kernels.records import NEVER, Best
from models.studies.shop.search.kernels.walk import BREACH
from models.studies.shop.search.orders import standing_order
from models.studies.shop.search.priorities import PriorityChain
from models.studies.shop.search.replay.expected import least_expected
from models.studies.shop.search.rules import Dispatcher, by_due, dispatched_by_due, missed_pins
from models.studies.shop.search.starts import longest_first, staffed, try_costly_first, without_people
from models.studies.shop.search.state import as_best, empty_state, plan_of, snapshot

_MOVES_AN_ITERATION = 1_000
_MOVES_A_STEP = 1_000  # in a round at the settings' temperatures, which go with the root of its length
_MOST_WARMTH = 8.0  # times those temperatures; hotter, a long round is spent on mending what the heat broke
_MOST_BETWEEN = 6  # points between the ends of a front

_SHARING = frozenset({Feature.PEOPLE, Feature.TOOLS})
_SHORTEST = Aim(is_cap_falling=True, cost=0, haste=0.02, pull=0.01, overrun=1)
# From a start that is nearly right, on machines that never close.
_SHORTEST_SHARING, _WARMTH_SHARING = replace(_SHORTEST, haste=0, pull=0.003, special=0.7), (0.25, 2.0)
_WARMTH_JUSTIFIED = 1.0, 3.0
_WARMTH_OVENS = 12.0, 25.0  # where most steps share loads, a move delays several orders at once
_UNSTAFFED_SHARE = 0.3  # of the time, for the tabu search that leaves people out
_TRIAL_SHARE = 0.08  # of the time, for each annealing to show what it can do
_PRIORITY_SHARE = 0.8  # of the rest, if that of priorities did better
_PRIORITY_HEAT = 0.1, 0.015
_STEPS_AN_ITERATION = 1_000  # that are dispatched
_PAPER_SHARES = 0.5, 0.06  # of the time, before the replays: where queues keep their order, and where they do not
_RIPPLES_SHARING = 80, 160  # a move that spreads further among people all but never gains


def search(problem: Problem, request: Request[Plan]) -> Outcome[Plan]:
    if request.starts and request.deadline.passed:
        return Outcome([] if missed_pins(problem) else [by_due(problem)], "time_limit")
    searcher, objectives = _Searcher(problem), set(problem.settings.objectives)
    starts = [as_best(problem, plan) for plan in request.starts]
    if "expected_cost" in objectives:
        return _least_expected(searcher, starts, request)
    if len(objectives) > 1:
        found, stopped_by = searcher.front(starts, request)
        return Outcome(searcher.plans(found), stopped_by)
    best, stopped_by = (searcher.cheapest if "cost" in objectives else searcher.shortest)(starts, request)
    bound = searcher.least_cost if "cost" in objectives else searcher.least_makespan
    return Outcome(searcher.plans([best]), stopped_by, evidence=Evidence(bound=bound))


def _least_expected(searcher: "_Searcher", starts: Sequence[Best], request: Request[Plan]) -> Outcome[Plan]:
    """It starts from what is best on paper. Beside other objectives, those plans are points as well."""
    problem, is_front = searcher.problem, len(set(searcher.problem.settings.objectives)) > 1
    share = _PAPER_SHARES[not is_front and problem.settings.takes_first_ready]
    on_paper = replace(_within(request, share), trail=Trail())
    has_makespan = "makespan" in problem.settings.objectives
    found, stopped_by = searcher.front(starts, on_paper) if has_makespan else searcher.cheapest(starts, on_paper)
    if not (plans := searcher.plans([found] if isinstance(found, Best) else found)):
        return Outcome([], stopped_by)
    surest, stopped_by = least_expected(problem, [plans[0], *request.starts], request)
    return Outcome([surest, *plans * is_front], stopped_by)


class _Searcher:
    def __init__(self, problem: Problem) -> None:
        self.problem, self.state = problem, empty_state(problem)
        self.least_cost, self.dispatcher = least_cost(problem, alone(problem)), Dispatcher(problem)

    @cached_property
    def least_makespan(self) -> int:
        return least_makespan(self.problem, alone(self.problem))

    def plans(self, found: Sequence[Best]) -> list[Plan]:
        return [plan_of(self.state, best) for best in found if not best.rank[BREACH]]

    def cheapest(self, starts: Sequence[Best], request: Request[Plan], cap: int = NEVER) -> tuple[Best, StoppedBy]:
        aim, target = Aim(cap, haste=self.problem.settings.search.haste, change=0.001), self.least_cost * (1 + 1e-9)
        if self.problem.features & _SHARING:
            aim = replace(aim, ripple=_RIPPLES_SHARING[0], longest_ripple=_RIPPLES_SHARING[1])
        chains = self._chains(aim, starts, request)
        if cap == NEVER:
            chains[0].go_to(snapshot(dispatched_by_due(self.problem)))
            rule = try_costly_first(self.dispatcher, chains[0], self.least_cost, request)
            self._try_priorities(chains, rule, target, request)
        if request.deadline.passed:
            return chains[0].best, "time_limit"
        for chain in chains:
            chain.restart_from_best_of(chains[0])
        # It may break a pin, and looks poor until new orders are fitted in, but no walk would find its way back to it.
        if self.problem.standing:
            steady = Chain(self.state, aim, chains[-1].rng.spawn(1)[0])
            steady.go_to(as_best(self.problem, standing_order(self.problem)))
            chains = [*(chains[:-1] or chains), steady]
        in_ovens = np.mean(self.state.ways["loads"] > 0)
        return self._anneal(chains, target, request, _WARMTH_OVENS if in_ovens > 0.5 else None)

    def shortest(self, starts: Sequence[Best], request: Request[Plan]) -> tuple[Best, StoppedBy]:
        problem, (ruled, rule) = self.problem, longest_first(self.dispatcher, request)
        starts = [*starts, snapshot(dispatched_by_due(problem)), *ruled]
        if problem.features <= memetic.SUPPORTS:
            starts, tenure = sorted(starts, key=self._makespan), problem.settings.search.tabu_tenure
            return memetic.shortest(self.state, starts, tenure, self.least_makespan, request)
        if problem.features <= justify.SUPPORTS and Feature.TOOLS in problem.features:
            chains = self._chains(_SHORTEST_SHARING, starts, request, justify.JustifiedChain)
            return self._anneal_from_first(chains, request, _WARMTH_JUSTIFIED)
        if problem.features <= _SHARING:
            chains = self._chains(_SHORTEST_SHARING, [*starts, self._unstaffed(request)], request)
            return self._anneal_from_first(chains, request, _WARMTH_SHARING)
        chains = self._chains(_SHORTEST, starts, request)
        self._try_priorities(chains, rule, self.least_makespan, request)
        return self._anneal_from_first(chains, request)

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

    def _chains(
        self, aim: Aim, starts: Sequence[Best], request: Request[Plan], kind: type[Chain] = Chain
    ) -> list[Chain]:
        """A chain for each core. Only the first has seen the starts."""
        chains = [kind(self.state, aim, rng) for rng in annealing.chain_generators(request)]
        for start in starts:
            chains[0].go_to(start)
        return chains

    def _makespan(self, plan: Best) -> int:
        load(self.state, plan)
        return int(self.state.steps["done"].max())

    def _unstaffed(self, request: Request[Plan]) -> Best:
        plain = _Searcher(without_people(self.problem))
        best, _ = plain.shortest([], replace(_within(request, _UNSTAFFED_SHARE), trail=Trail()))
        return staffed(self.problem, plan_of(plain.state, best))

    def _try_priorities(self, chains: list[Chain], rule: Rule, target: float, request: Request[Plan]) -> None:
        """Shows the first chain what it finds. Which annealing does better depends on how short people are."""
        if not self.problem.features & _SHARING or chains[0].best_cost <= target or request.deadline.passed:
            return
        rivals = [PriorityChain(self.dispatcher, rule, chain.aim, chain.rng.spawn(1)[0]) for chain in chains]
        count, walkers = len(self.problem.steps), self._chains(chains[0].aim, [], request)
        schedule = annealing.Schedule(*_PRIORITY_HEAT, max(100, 4 * count), max(1, 2_000 // count), target)

        def anneal(share: float) -> Chain:
            own = _within(request, share)
            trials = own.iterations and max(1, own.iterations * _STEPS_AN_ITERATION // count)
            return annealing.anneal(rivals, schedule, replace(own, iterations=trials), partial(_note, request))[0]

        leader = anneal(_TRIAL_SHARE)
        self.dispatcher.run(rule)
        for walker in walkers:
            walker.go_to(snapshot(self.dispatcher.state))
        chains[0].go_to(self._anneal(walkers, target, _within(request, _TRIAL_SHARE))[0])
        if target < leader.best_cost < min(walker.best_cost for walker in walkers):
            leader = anneal(_PRIORITY_SHARE)
        chains[0].go_to(leader.best)

    def _anneal_from_first(
        self, chains: list[Chain], request: Request[Plan], warmth: tuple[float, float] | None = None
    ) -> tuple[Best, StoppedBy]:
        for chain in chains:
            chain.restart_from_best_of(chains[0])
        return self._anneal(chains, self.least_makespan, request, warmth)

    def _anneal(
        self, chains: list[Chain], target: float, request: Request[Plan], warmth: tuple[float, float] | None = None
    ) -> tuple[Best, StoppedBy]:
        """`warmth` has factors on the two temperatures, in place of that which goes with the length of a round."""
        settings, count = self.problem.settings.search, len(self.problem.steps)
        unit = chains[0].worth * float(self.state.whole[0]["typical_minutes"]) * self.dispatcher.stretch
        hot, cold = np.multiply((settings.start_temperature, settings.end_temperature), warmth or 1) * unit
        schedule = annealing.Schedule(
            hot,
            cold,
            max(5_000, 200 * count),
            chains[0].batch,
            target,
            least_round=300 * count**2,
            warmth=lambda moves: 1 if warmth else min(_MOST_WARMTH, (moves / count / _MOVES_A_STEP) ** 0.5),
        )
        moves = None if request.iterations is None else request.iterations * _MOVES_AN_ITERATION
        best, stopped_by = annealing.anneal(
            chains, schedule, replace(request, iterations=moves), partial(_note, request)
        )
        return best.best, stopped_by


def _within(request: Request[Plan], share: float) -> Request[Plan]:
    """For a part of the search, with that share of the time or of the iterations."""
    if request.iterations is None:
        return replace(request, deadline=request.deadline.share(share))
    return replace(request, iterations=math.ceil(share * request.iterations))


def _note(request: Request[Plan], leader: Chain) -> None:
    request.trail.note(leader.best_figures)
