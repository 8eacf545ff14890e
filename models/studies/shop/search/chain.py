"""One walk of the annealing, and what it pays for."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from models.studies.shop.search.kernels.books import load
from models.studies.shop.search.kernels.records import NEVER, Best, State
from models.studies.shop.search.kernels.walk import BREACH, COST, OVERRUN, Mix, close_gaps, cost_of, keep_if_best, walk
from models.studies.shop.search.state import copy_of, no_best

_BATCH, _BATCH_SPECIAL = 2_000, 400  # moves between looks at the clock
_UNMET = 1e100  # what a plan that breaks a pin or the cap counts as, for each minute
_DEARER, _CHEAPER = 1.3, 0.9  # what a limit's price becomes after a batch that ends beyond it, and within
_MIX_OF_LONE_STEPS = Mix(refit_order=0.02, swap_steps=0.1, block=0.9, thrifty=0.9, near=30, far=60)
_FAR_IN_LOADS = 6.0
_PRICE_RANGE = 1e-2, 1e6  # times its first


@dataclass(frozen=True)
class Aim:
    """Prices are in the worth of a typical order's minute."""

    cap: int = NEVER  # on the makespan
    is_cap_falling: bool = False  # the makespan is what counts
    cost: float = 1.0
    haste: float = 0.0  # for each minute until an order is complete, as a share of its own weight
    pull: float = 0.002  # the same for every step, so that of two plans that cost the same the earlier wins
    changeover: float = 0.1  # even where it costs nothing, it takes time that a later move could use
    change: float = 0.0  # in typical steps
    overrun: float = 3.0  # at first, for each minute beyond the cap
    ripple: int = 300  # steps that a move may retime at a loss; more finds rarer gains, and slows every move
    longest_ripple: int = NEVER  # and at a gain so far
    special: float = Mix().special
    typical: float = 0.1  # for delaying any step, when a move looks for a good place


def minute_worth(state: State) -> float:
    """What a minute of a typical order costs. Where lateness costs nothing, the other costs set the scale."""
    weights, whole = state.steps["weight"][state.steps["weight"] > 0], state.whole[0]
    others = max(whole["changeover_cost"], whole["change_cost"] / whole["typical_minutes"])
    return max(float(weights.mean()) if len(weights) else 0, 0.1 * others) or 1.0


def _mix_for(state: State) -> Mix:
    """The mix of moves: the more orders have one step only, the more moves reorder blocks within a queue."""
    steps = state.steps[: len(state.by_start)]
    alone = np.mean((steps["first_in"] == steps["end_in"]) & (steps["first_out"] == steps["end_out"]))
    mix = Mix(*((1 - alone) * np.array(Mix()) + alone * np.array(_MIX_OF_LONE_STEPS)).tolist())
    return mix._replace(far=_FAR_IN_LOADS) if np.mean(state.ways["loads"] > 0) > 0.5 else mix


class Chain:
    def __init__(self, template: State, aim: Aim, rng: np.random.Generator) -> None:
        self.state, self.aim, self.rng = copy_of(template), aim, rng
        self.best, self.worth, self.mix = (
            no_best(template),
            minute_worth(template),
            _mix_for(template)._replace(special=aim.special),
        )
        self.focus = np.zeros(0, np.intp)
        self.batch = _BATCH_SPECIAL if len(template.things) else _BATCH
        steps, whole, worth = self.state.steps, self.state.whole[0], self.worth
        steps["pull"] = aim.pull * worth + aim.haste * np.where(
            steps["weight"], steps["weight"], worth * steps["is_last"]
        )
        whole["cap"], whole["is_cap_falling"], whole["cost_weight"] = aim.cap, aim.is_cap_falling, aim.cost
        whole["changeover_price"] = aim.cost * whole["changeover_cost"] + aim.changeover * worth
        whole["change_price"] = aim.cost * whole["change_cost"] + aim.change * worth * whole["typical_minutes"]
        whole["typical_price"], whole["overrun_price"] = aim.typical * worth, aim.overrun * worth
        whole["breach_price"], whole["ripple"], whole["longest_ripple"] = 30 * worth, aim.ripple, aim.longest_ripple
        self.first_prices = {name: float(whole[f"{name}_price"]) for name in ("breach", "overrun")}

    @property
    def best_cost(self) -> float:
        """The cost of its best plan, or its makespan if that is what counts."""
        rank = self.best.rank
        if self.aim.is_cap_falling:
            return float(_UNMET * rank[BREACH] or rank[OVERRUN])
        return float(_UNMET * (1e6 * rank[BREACH] + rank[OVERRUN]) or rank[COST])

    @property
    def best_figures(self) -> dict[str, float]:
        """The objective that it seeks, with its best plan's value. Empty while it has no plan that keeps the rules."""
        return {"makespan" if self.aim.is_cap_falling else "cost": self.best_cost} if self.best_cost < _UNMET else {}

    @property
    def cost(self) -> float:
        """The cost of the plan that it is at."""
        return float(_UNMET * self.state.whole[0]["breach"] or cost_of(self.state))

    def go_to(self, plan: Best) -> None:
        load(self.state, plan)
        keep_if_best(self.state, self.best)

    def run(self, moves: int, temperature: float) -> None:
        walk(self.state, self.best, moves, temperature, self.mix, self.focus, self.rng)
        whole = self.state.whole[0]
        for name in ("breach",) if self.aim.is_cap_falling else ("breach", "overrun"):
            price = whole[f"{name}_price"] * (_DEARER if whole[name] else _CHEAPER)
            whole[f"{name}_price"] = np.clip(price, *np.multiply(_PRICE_RANGE, self.first_prices[name]))

    def close_gaps(self) -> None:
        """Moves the steps of its best plan into earlier gaps, for as long as one fits."""
        load(self.state, self.best)
        while close_gaps(self.state):
            keep_if_best(self.state, self.best)

    def restart_from_best_of(self, other: Self) -> None:
        self.go_to(other.best)
