"""Each product's useful numbers of lines. Every solver picks one of them for each product."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import lru_cache
from typing import Any

import numpy as np
from numpy.typing import NDArray

from models.front import shortlist
from models.intervals import Interval
from models.lines.demand import chance_within, expected_surplus, quantile
from models.lines.problem import Counts, Problem, Product
from models.lines.tables import OBJECTIVES
from models.merge import Measures
from models.options import Variant

# The columns of the measures, which all add up over the products. Reliability is negated, so that lower is better.
LOSSES, RESOURCES, WIDTHS = slice(0, 2), slice(2, 4), slice(4, 6)

_MOST_UNPROVEN_ROWS = 200_000  # of the plan table, so that checking a search's plans takes well under a second


@dataclass(frozen=True)
class ProductOptions:
    lines: NDArray[np.int64]  # rising from the fewest
    measures: Measures

    def position(self, lines: int) -> int:
        """A count that is dominated gives way to a lower one."""
        return max(0, int(self.lines.searchsorted(lines, side="right")) - 1)


def list_options(problem: Problem) -> list[ProductOptions]:
    return [_options(product, problem.variant) for product in problem.products]


def limits(problem: Problem) -> NDArray[np.float64]:
    allowed = (None, None, problem.settings.budget, problem.settings.space, None, None)
    return np.array([math.inf if limit is None else limit for limit in allowed])


def published(problem: Problem, choices: NDArray[Any], losses: Measures, proven: bool) -> list[Counts]:
    """A large front is thinned before the evaluator sees it."""
    options, settings = list_options(problem), problem.settings
    if not proven:
        most = min(settings.max_points, _MOST_UNPROVEN_ROWS // len(options))
        settings = settings.model_copy(update={"max_points": most})
    return counts_of(options, choices[shortlist(losses, OBJECTIVES, settings)[0]])


def counts_of(options: Sequence[ProductOptions], choices: NDArray[Any]) -> list[Counts]:
    return list(zip(*(own.lines[column].tolist() for own, column in zip(options, choices.T, strict=True)), strict=True))


@lru_cache(maxsize=2048)
def _options(product: Product, variant: Variant) -> ProductOptions:
    lines = np.arange(product.fewest, product.most + 1)
    with np.errstate(divide="ignore"):
        loss = product.survival.image(lambda survival: np.expm1(lines * np.maximum(np.log1p(-survival), -1e3)))
    (risk, risk_width), (cost, cost_width) = loss.rank(variant), _cost(product, product.output * lines).rank(variant)
    measures = [risk, cost, product.line_cost * lines, product.line_space * lines, risk_width, cost_width]
    # A line that gains neither reliability nor money only takes room.
    useful = np.r_[True, (risk[1:] < risk[:-1]) | (cost[1:] < np.minimum.accumulate(cost)[:-1])]
    return ProductOptions(lines[useful], np.column_stack(measures)[useful])


def _cost(product: Product, output: Interval) -> Interval:
    """Under both models, the cost is a multiple of the expected surplus plus a straight line."""
    demand, holding, shortage = product.demand, product.holding_cost, product.shortage_cost
    slope, offset = shortage, shortage * demand.mean
    if counted := product.counted_demand:
        ends, prices = np.array([counted.low, counted.high]), np.array([holding, shortage])
        chances = chance_within(demand, ends)
        slope, offset = prices @ chances, prices @ (ends * chances - expected_surplus(demand, ends))

    def cost(units: NDArray[np.float64]) -> NDArray[np.float64]:
        surplus = (holding + shortage) * expected_surplus(demand, units)
        total = surplus - slope * units + offset
        return np.where(total > 1e-14 * surplus, total, 0)  # less is what rounding leaves of 0

    return output.convex_image(cost, quantile(demand, min(1, slope / (holding + shortage or 1))))
