"""The problem's stocks, and the arcs and releases that follow from them whoever gets what."""

import math
from bisect import bisect_left
from collections.abc import Mapping, Sequence
from itertools import accumulate

from models.studies.shop.build.materials.netting import Pool
from models.studies.shop.problem import Arc, Order, Step
from models.studies.shop.stock import Origin, Stock, Supply, Take


def stock_of(pool: Pool, orders: Mapping[str, Order], takers: Mapping[int, int]) -> Stock:
    """`takers` has the step that takes the components of each stage, by the stage's id."""

    def timed(supply: Supply) -> Supply:
        if supply.origin != Origin.ORDER or not (order := orders.get(supply.name)):
            return supply
        return supply._replace(step=order.steps[-1]) if order.steps else supply._replace(at=order.complete_at)

    takes = tuple(Take(takers[id(stage)], quantity) for _, stage, quantity in pool.demands)
    return Stock(pool.part, tuple(map(timed, pool.supplies)), takes)


def bind(stock: Stock, steps: list[Step]) -> Stock:
    """Makes each taker wait for what it could not do without. If that serves them all, the stock is not contested."""
    bought = sorted((supply.at, supply.quantity) for supply in stock.supplies if supply.step is None)
    times, sums = [0, *(at for at, _ in bought)], list(accumulate((units for _, units in bought), initial=0.0))
    made = sorted((one for one in stock.supplies if one.step is not None), key=lambda one: -one.quantity)
    all_made, wanted = (math.fsum(one.quantity for one in own) for own in (made, stock.takes))
    noise, is_contested = stock.noise, False
    for take in stock.takes if sums[bisect_left(times, 1) - 1] < wanted - noise / 2 else ():
        step, needed = steps[take.step], _indispensable(made, sums[-1] + all_made - take.quantity + noise)
        release = max(step.release, times[min(bisect_left(sums, take.quantity - all_made - noise), len(bought))])
        arcs = [Arc(one.step) for one in needed if one.step is not None and Arc(one.step) not in step.arcs]
        steps[take.step] = step._replace(release=release, arcs=(*step.arcs, *arcs))
        sure = sums[bisect_left(times, release + 1) - 1] + math.fsum(one.quantity for one in needed)
        is_contested |= sure < wanted - noise / 2
    return stock._replace(is_contested=is_contested)


def _indispensable(largest_first: Sequence[Supply], spare: float) -> Sequence[Supply]:
    return largest_first[: bisect_left(largest_first, -spare, key=lambda supply: -supply.quantity)]
