"""What comes of a plan on a floor, by replays on draws that no search has seen."""

from collections.abc import Iterator, Mapping
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from models.contract.options import available_cores
from models.contract.study import Score
from models.plant.clock import DAY
from models.studies.shop.evaluate import completions, evaluate, runs_of
from models.studies.shop.problem import Plan, Problem, remembered
from models.studies.shop.search.kernels.replay.records import COST
from models.studies.shop.search.replay.expected import FEW_STEPS
from models.studies.shop.search.replay.luck import draw, most_replays
from models.studies.shop.search.replay.players import player_of
from models.words import significant

_MOST_REPLAYS, _LEAST_REPLAYS = 10_000, 50
_MOST_DRAWS = 3_500_000  # ways times replays
_SPECIAL = 5  # how much more a way counts where steps need more than a machine
_STREAM = np.random.SeedSequence(0, spawn_key=(2**31,))  # no seed of a search leads to it
_PROMISE = 0.9
# What the plans to come do to the odds of an order that is due far ahead, as measured on two simulated floors.
_KEPT_SURENESS, _LIFT, _DAYS_TO_TELL = 0.6, 0.9, 4


class Odds(NamedTuple):
    expected_cost: float
    error: float  # its standard error
    replays: int
    chances: NDArray[np.float64]  # of each order's being on time; NaN if it has no due time, or nothing is unsure
    promises: NDArray[np.float64]  # the clock minute by which nine replays in ten have each order complete

    @property
    def late_orders(self) -> float:
        return float(np.nansum(1 - self.chances))


@remembered
def odds_of(problem: Problem, plan: Plan) -> Odds:
    if not problem.has_luck and not problem.settings.takes_first_ready:
        ends = np.array(completions(problem, runs_of(problem, plan)), float)
        return Odds(evaluate(problem, plan).figures["cost"], 0.0, 0, np.full(len(ends), np.nan), ends)
    with ThreadPoolExecutor(cores := available_cores()) as pool:
        player = player_of(problem, plan, pool, cores)
        draws = len(player.state.ways) * (_SPECIAL if len(player.state.extras) else 1)
        replays = int(np.clip(_MOST_DRAWS // draws, _LEAST_REPLAYS, _MOST_REPLAYS)) if problem.has_luck else 1
        replays = min(replays, most_replays(problem, player.state))
        luck = draw(problem, player.state, replays, np.random.default_rng(_STREAM))
        figures, traces = player.play(luck, np.arange(replays), is_traced=True)
    orders, whole = problem.orders, player.state.whole[0]
    ends = traces["done"][:, [order.steps[-1] if order.steps else 0 for order in orders]].astype(float)
    over = [number for number, order in enumerate(orders) if not order.steps]
    ends[:, over] = [orders[number].complete_at for number in over]
    settled = sum(orders[one].tardiness_cost * orders[one].minutes_late(orders[one].complete_at) for one in over) / 60
    costs, due = (
        figures[:, COST] + settled + whole["change_cost"] * whole["changes"],
        np.array([one.due for one in orders], float),
    )
    chances = np.where(np.isnan(due), np.nan, (ends <= due).mean(axis=0))
    promises = np.quantile(ends, _PROMISE, axis=0, method="inverted_cdf")
    return Odds(significant(float(costs.mean())), float(costs.std() / replays**0.5), replays, chances, promises)


def on_time_chances(problem: Problem, plan: Plan) -> NDArray[np.float64]:
    """The replays', which keep tonight's lists to the end, corrected for the lists of the nights to come.

    Each night gives up some orders and saves more, so far ahead the replays are too sure and too gloomy. The
    correction is linear in the logarithm of the odds (Platt, 1999), and leaves what is certain as it is.
    """
    chances, settings = odds_of(problem, plan).chances, problem.settings
    is_fitted = settings.takes_first_ready and "expected_cost" in settings.objectives and len(problem.steps) > FEW_STEPS
    if not is_fitted or settings.follows_standing:
        return chances
    days = (np.array([order.due for order in problem.orders], float) / DAY - 1).clip(min=0)
    share = 1 - np.exp(-days / _DAYS_TO_TELL)
    sureness = 1 - (1 - _KEPT_SURENESS) * share
    on_time, late = np.exp(_LIFT * share) * chances**sureness, (1 - chances) ** sureness
    return np.asarray(on_time / (on_time + late))


def seconds_for(problem: Problem) -> float:
    """About how long the replays take, of the plans that are held against each other."""
    plans = 3 if "expected_cost" in problem.settings.objectives else 1
    steps = len(problem.steps)
    return plans * problem.has_luck * max(min(0.3, 2e-3 * steps), 4e-5 * steps)  # the last for the fewest replays


def score(problem: Problem, plan: Plan) -> Score:
    """The evaluator's. A plan that it passes has an `expected_cost` as well."""
    found = evaluate(problem, plan)
    return found if found.violations else replace(found, figures=_Figures(problem, plan, found.figures))


class _Figures(Mapping[str, float]):
    """The replays are played only if their figure is asked for."""

    def __init__(self, problem: Problem, plan: Plan, on_paper: Mapping[str, float]) -> None:
        self.problem, self.plan, self.on_paper = problem, plan, on_paper

    def __getitem__(self, name: str) -> float:
        return odds_of(self.problem, self.plan).expected_cost if name == "expected_cost" else self.on_paper[name]

    def __iter__(self) -> Iterator[str]:
        return iter([*self.on_paper, "expected_cost"])

    def __len__(self) -> int:
        return len(self.on_paper) + 1
