"""The search for the least expected cost: several good plans, chosen among on common draws (Beck and Wilson, 2007)."""

from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace

import numpy as np

from models.contract.study import Request, StoppedBy
from models.studies.shop.problem import Plan, Problem
from models.studies.shop.search.chain import Aim, Chain
from models.studies.shop.search.kernels.books import review
from models.studies.shop.search.kernels.records import Best
from models.studies.shop.search.kernels.replay.records import Luck
from models.studies.shop.search.replay.lists import Lists
from models.studies.shop.search.replay.luck import draw, most_replays
from models.studies.shop.search.replay.players import ListPlayer, Player, player_of
from models.studies.shop.search.state import as_best, empty_state, holding, plan_of, snapshot

_MOST_DRAWS, _MOST_REPLAYS, _LEAST_REPLAYS = 1_500_000, 4_000, 16  # ways times replays, and replays
FEW_STEPS = 40  # so few can be moved one at a time, even on lists
_TRIAL_STEPS = 30_000  # steps times replays, by which one move is judged
_TRIALS_A_STEP = 30
_CHOOSING = 0.04  # of the time


def least_expected(problem: Problem, starts: Sequence[Plan], request: Request[Plan]) -> tuple[Plan, StoppedBy]:
    """The first of the starts is the best on paper."""
    with ThreadPoolExecutor(request.threads) as pool:
        search, plans = _Search(problem, starts[0], request, pool), list(starts)
        request = replace(request, deadline=request.deadline.share(1 - _CHOOSING))
        is_listed, has_trials = problem.settings.takes_first_ready, len(problem.steps) <= FEW_STEPS
        has_trials |= not is_listed or bool(problem.standing and problem.settings.change_cost)
        if is_listed:
            share = 0.5 if has_trials and request.iterations is None else 1
            plans += search.by_lists(starts[0], replace(request, deadline=request.deadline.share(share)))
        if has_trials:
            plans.append(search.by_trials(search.best_of(plans), request))
        is_cut = request.deadline.passed
        return search.best_of(
            plans
        ), "time_limit" if is_cut else "iterations" if request.iterations else "no_improvement"


class _Search:
    def __init__(self, problem: Problem, start: Plan, request: Request[Plan], pool: ThreadPoolExecutor) -> None:
        self.problem, self.request, self.pool, self.rng = problem, request, pool, np.random.default_rng(request.seed)
        self.state, self.aim = holding(problem, start), Aim(haste=problem.settings.search.haste, change=0.001)
        replays = int(np.clip(_MOST_DRAWS // len(self.state.ways), _LEAST_REPLAYS, _MOST_REPLAYS))
        self.replays = min(replays, most_replays(problem, self.state))
        self.luck = self._luck(self.replays)

    def best_of(self, plans: Sequence[Plan]) -> Plan:
        """On fresh draws. Of equals, the first."""
        luck = self._luck(max(_LEAST_REPLAYS, self.replays // (8 if len(self.state.extras) else 2)))
        players = {plan: player_of(self.problem, plan, self.pool, self.request.threads) for plan in plans}
        return min(players, key=lambda plan: self._cost(players[plan], luck, np.arange(len(luck.lost))))

    def by_lists(self, start: Plan, request: Request[Plan]) -> list[Plan]:
        """None if the timetable that they come to misses a pin."""
        player = ListPlayer(self.problem, as_best(self.problem, start), self.pool, request.threads)
        timetable, priority = Lists(player, self.luck, request, self.rng).best()
        plan = plan_of(state := empty_state(self.problem), timetable)
        ranks = np.lexsort((priority, player.steps["is_running"] == 0)).argsort().tolist()
        return [] if state.whole[0]["breach"] else [tuple(one._replace(priority=ranks[one.step]) for one in plan)]

    def by_trials(self, start: Plan, request: Request[Plan]) -> Plan:
        """The walk on paper proposes, and a move stays if the replays like it."""
        problem, count = self.problem, len(self.problem.steps)
        chain, best = Chain(self.state, self.aim, self.rng), as_best(problem, start)
        unit, size = (
            chain.worth * float(self.state.whole[0]["typical_minutes"]),
            max(_LEAST_REPLAYS, _TRIAL_STEPS // count),
        )
        for trial in range(request.iterations or _TRIALS_A_STEP * count + 50):
            if request.deadline.passed:
                break
            if not trial % 100:  # or the plan would be fitted to a few draws
                rows = self.rng.integers(len(self.luck.lost), size=min(size, len(self.luck.lost)))
                least = self._cost(self._player(best), self.luck, rows)
            chain.go_to(best)
            heat = 10 ** self.rng.uniform(-1.5, 1.5 if count <= FEW_STEPS else 0)
            chain.run(int(self.rng.integers(1, 4 + count // 8)), unit * heat)
            if chain.state.whole[0]["accepted"] and not chain.state.whole[0]["breach"]:
                review(chain.state)
                if (cost := self._cost(self._player(moved := snapshot(chain.state)), self.luck, rows)) < least:
                    best, least = moved, cost
        return plan_of(chain.state, best)

    def _luck(self, replays: int) -> Luck:
        return draw(self.problem, self.state, replays if self.problem.has_luck else 1, self.rng)

    def _player(self, plan: Best) -> Player:
        kind = ListPlayer if self.problem.settings.takes_first_ready else Player
        return kind(self.problem, plan, self.pool, self.request.threads)

    def _cost(self, player: Player, luck: Luck, rows: np.ndarray) -> float:
        """Of plans that cost the same, the one with fewer changes wins, and then the one that ends sooner."""
        (cost, ends), whole = player.play(luck, rows).figures.mean(axis=0), player.state.whole[0]
        return float(cost + (whole["change_cost"] + 1e-6) * whole["changes"] + 1e-12 * ends)
