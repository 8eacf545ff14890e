"""A cost that no plan is below: the Lagrangian relaxation of "one job at a time" (Fisher, 1973).

Any prices of the machine's time give a bound. They are raised where jobs crowd by the volume algorithm (Barahona and
Anbil, 2000), first over long stretches of time, which settle quickly, and then over ever shorter ones.
"""

import math
from collections.abc import Iterator
from contextlib import suppress

import numpy as np

from models.contract.formulation import common_step
from models.contract.stop import Deadline
from models.studies.scheduling.chain import shop_of
from models.studies.scheduling.evaluate import evaluate, job_cost
from models.studies.scheduling.kernels.relaxed import Market, cheapest_places
from models.studies.scheduling.kernels.shop import (
    DUE,
    DURATION,
    EARLINESS,
    END,
    LENGTH,
    TARDINESS,
    WIP,
    Floats,
    Integers,
    Shop,
)
from models.studies.scheduling.problem import Problem, Schedule

_MOST_STRETCHES = 4_096  # of busy time
_MOST_EFFORT = 2e9  # steps times jobs times stretches, for each length of stretch
_EFFORT_A_LOOK = 1e6  # jobs times stretches, between looks at the clock
_REFINEMENT = 4
_PATIENCE = 150  # steps
_LEAST_GAIN = 0.01  # of the gap, for so many steps to have been worth it
_CLOSE_ENOUGH = 2e-5  # a gain below this share of the cost is none
_BITS = 32  # to which rates are rounded, so that every currency takes the very same steps


def least_cost(problem: Problem, plan: Schedule, deadline: Deadline) -> float:
    """`plan` is the cheapest known. It only guides the prices."""
    cost, shop = evaluate(problem, plan).figures["cost"], shop_of(problem)
    if not cost:
        return 0.0
    unit, step = float(shop.costs.max()), common_step(np.unique(shop.costs).tolist())
    shop = shop._replace(costs=_rounded(shop.costs / unit))
    fixed = math.fsum(job_cost(job, list(job.fixed)) for job in problem.jobs if not job.free_work)
    target = float(_rounded(np.array((cost - fixed) / unit)))
    bound = 0.0
    with suppress(TimeoutError):
        for value in _rising_bounds(shop, np.array(plan), target, deadline):
            bound = (fixed + value * unit) * (1 - 2.0 ** (1 - _BITS))
            bound = step * math.ceil(bound / step) if step else bound
            if bound >= cost * (1 - 1e-9):
                return cost
    return bound


def _rounded(values: Floats) -> Floats:
    mantissa, exponent = np.frexp(values)
    return np.ldexp(np.round(mantissa * 2.0**_BITS), exponent - _BITS)


def _rising_bounds(shop: Shop, plan: Integers, target: float, deadline: Deadline) -> Iterator[float]:
    best = unpriced = _Prices(shop, _fixed_edges(shop), deadline).value
    yield best
    counts = [min(shop.work, _MOST_STRETCHES)]
    while counts[0] > _REFINEMENT * len(plan):
        counts.insert(0, counts[0] // _REFINEMENT)
    edges, prices = _marginal_prices(shop, plan)
    for turn, count in enumerate(counts):
        finer = _edges(shop, plan, count)
        search = _Prices(shop, finer, deadline, prices[edges.searchsorted(finer[:-1], side="right") - 1])
        if search.value < unpriced:
            search = _Prices(shop, finer, deadline)
        for value in search.climb(target, deadline.share(1 / (len(counts) - turn))):
            if value > best:
                yield (best := value)
        if deadline.passed:
            return
        edges, prices = finer, search.prices


def _fixed_edges(shop: Shop) -> Integers:
    edges = np.r_[0, shop.horizon, shop.fixed[:, END], shop.fixed[:, END] - shop.fixed[:, LENGTH]]
    return np.unique(edges[edges <= shop.horizon])


def _edges(shop: Shop, plan: Integers, count: int) -> Integers:
    """Of the plan's pieces, of fixed work, and of so many equal shares of the time in which the plan is busy."""
    _, starts, ends = plan.T
    worked, shares = (ends - starts).cumsum(), np.linspace(0, shop.work, count, endpoint=False).astype(np.int64)
    piece = worked.searchsorted(shares, side="right")
    edges = np.r_[_fixed_edges(shop), starts, ends, ends[piece] - worked[piece] + shares]
    if shop.horizon <= 2 * count:  # idle time is then cheap to cut up as well
        edges = np.r_[edges, : shop.horizon : max(1, shop.work // count)]
    return np.unique(edges[edges <= shop.horizon])


def _marginal_prices(shop: Shop, plan: Integers) -> tuple[Integers, Floats]:
    """Edges, and what one more period of work between them would cost the jobs that it pushes later."""
    edges = _edges(shop, plan, 1)
    prices, price, follows_at = np.zeros(len(edges) - 1), 0.0, -1
    for (job, start, end), stretch in zip(plan[::-1].tolist(), edges.searchsorted(plan[::-1, 1]).tolist(), strict=True):
        lateness, after = end - shop.times[job, DUE], price if end == follows_at else 0.0
        rate = shop.costs[job, TARDINESS] if lateness > 0 else -shop.costs[job, EARLINESS] * (lateness < 0)
        price, follows_at = max(0.0, after + rate * (end - start) / shop.times[job, DURATION]), start
        prices[min(stretch, len(prices) - 1)] = (price + after) / 2
    return edges, prices


class _Prices:
    """The best prices so far on one set of stretches, and the bound that they give.

    With many jobs, one set of prices takes long to try, and raises TimeoutError if `cutoff` passes meanwhile.
    """

    def __init__(self, shop: Shop, edges: Integers, cutoff: Deadline, start: Floats | float = 0.0) -> None:
        batches = math.ceil(len(shop.times) * len(edges) / _EFFORT_A_LOOK)
        self.batches, self.cutoff = np.array_split(np.arange(len(shop.times)), batches), cutoff
        self.shop, self.edges, self.widths = shop, edges, np.diff(edges).astype(float)
        ends = shop.fixed[:, END]
        is_fixed = (ends - shop.fixed[:, LENGTH]).searchsorted(edges[:-1], "right") > ends.searchsorted(
            edges[:-1], "right"
        )
        self.closed, self.paid = np.r_[0, is_fixed.cumsum()], np.zeros(len(edges))
        self.prices = np.where(is_fixed, 0.0, start)
        self.value, self.crowding = self._at(self.prices)

    def climb(self, target: float, deadline: Deadline) -> Iterator[float]:
        """The bound, whenever it rises."""
        yield self.value
        pace, failures, before = 0.1, 0, self.value
        for step in range(1, int(_MOST_EFFORT / len(self.shop.times) / len(self.edges))):
            direction = self.crowding * ((self.prices > 0) | (self.crowding > 0))
            length = float((direction**2 * self.widths).sum())
            if deadline.passed or not length:
                return
            trial = np.maximum(0, self.prices + pace * (target - self.value) / length * direction)
            value, crowding = self._at(trial)
            self.crowding += max(0.02, 1 / (4 + step / 8)) * (crowding - self.crowding)
            if value > self.value:
                pace *= 1.1 if (crowding * direction * self.widths).sum() > 0 else 1
                self.prices, self.value, failures = trial, value, 0
                yield value
            elif (failures := failures + 1) % 10 == 0:
                pace *= 0.66
            if step % _PATIENCE == 0:
                if self.value - before <= max(_LEAST_GAIN * (target - self.value), _CLOSE_ENOUGH * target):
                    return
                before = self.value

    def _at(self, prices: Floats) -> tuple[float, Floats]:
        """The bound, and by stretch how many jobs too many would run at once."""
        used, total = np.zeros(len(prices)), 0.0
        np.cumsum(prices * self.widths, out=self.paid[1:])
        for turn, jobs in enumerate(self.batches):
            if turn and self.cutoff.passed:
                raise TimeoutError
            total += cheapest_places(self.shop, Market(self.edges, self.closed, prices, self.paid), jobs, used)
        sums = total + len(self.shop.times) * self.paid[-1] + self.shop.horizon * self.shop.costs[:, WIP].sum()
        return total - self.paid[-1] - 1e-13 * sums, used / self.widths - 1  # less what rounding may have added
