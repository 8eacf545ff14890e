"""Each job alone on a machine whose time has a price: the subproblems of the Lagrangian bound.

Time is cut into stretches of one price each. A job's cost is then linear in its start between the few places where it
starts or ends at an edge, or ends when due or where it stood. So the work does not depend on the horizon.
"""

import heapq
from typing import NamedTuple

import numpy as np

from models.solvers.compiled import bare_kernel, kernel
from models.studies.scheduling.kernels.shop import (
    DUE,
    DURATION,
    EARLINESS,
    FREE_WORK,
    INTERRUPTION,
    NEVER,
    PREEMPTIVE,
    READY,
    STOOD,
    WIP,
    Floats,
    Integers,
    Shop,
    end_cost,
)


class Market(NamedTuple):
    edges: Integers  # of the stretches, from 0 to the horizon
    closed: Integers  # by edge: how many stretches before it hold fixed work
    prices: Floats  # of a period, by stretch
    paid: Floats  # by edge: the price of all time before it


@kernel
def cheapest_places(shop: Shop, market: Market, jobs: Integers, used: Floats) -> float:
    """What those with free work pay at least, each choosing for itself. Adds the periods taken to `used`."""
    total = 0.0
    for job in jobs:
        if shop.times[job, FREE_WORK] == 0:
            continue
        cost, start = _unbroken(shop, market, job)
        last = soonest = -1
        if shop.times[job, PREEMPTIVE] and shop.costs[job, INTERRUPTION] + shop.costs[job, WIP] < cost:
            soonest = _soonest_start(shop, job, cost, True)
            cost, last = _in_pieces(shop, market, job, soonest, cost, -1, used)
        if last >= 0:
            _in_pieces(shop, market, job, soonest, np.inf, last, used)
        elif cost < np.inf:
            _take(market.edges, start, start + shop.times[job, FREE_WORK], used)
        total += cost
    return total


@kernel
def _unbroken(shop: Shop, market: Market, job: int) -> tuple[float, int]:
    """The least cost, and its start."""
    edges, work, ready, due = market.edges, shop.times[job, FREE_WORK], shop.times[job, READY], shop.times[job, DUE]
    best, best_start, rising_from = np.inf, 0, _rising_from(shop, job)
    for wish in (ready, due - work, shop.times[job, STOOD] - work):
        start = max(ready, min(wish, edges[-1] - work))
        cost = _unbroken_cost(shop, job, start)
        cost += _price(market, start, start + work, _stretch(edges, start), _stretch(edges, start + work - 1))
        if cost < best:
            best, best_start = cost, start
    soonest = _soonest_start(shop, job, best, False)
    for lead in range(0, 1 if len(edges) > edges[-1] else work + 1, work):  # it starts at an edge, or ends at one
        first = last = _stretch(edges, soonest)
        for edge in range(_stretch(edges, soonest + lead - 1) + 1, len(edges)):
            start = edges[edge] - lead
            cost = _unbroken_cost(shop, job, start)
            if start + work > edges[-1] or (cost >= best and start + work >= rising_from):
                break
            while edges[first + 1] <= start:
                first += 1
            while edges[last + 1] < start + work:
                last += 1
            cost += _price(market, start, start + work, first, last)
            if cost < best:
                best, best_start = cost, start
    return best, best_start


@kernel
def _in_pieces(
    shop: Shop, market: Market, job: int, first: int, best: float, until: int, used: Floats
) -> tuple[float, int]:
    """A cost that no broken run is below, and the stretch of its end, or -1 if that is not below `best`.

    The last period lies in that stretch, and the others are the cheapest so far. Only one interruption is charged, and
    as the wait, the mean distance of those periods from their places in an unbroken run, which is never more. After
    fixed work, the wait follows from the end. Given the stretch as `until`, it adds the periods to `used`.
    """
    edges, work, ready, wip = market.edges, shop.times[job, FREE_WORK], shop.times[job, READY], shop.costs[job, WIP]
    chosen = [(0.0, 0, 0) for _ in range(0)]  # a heap, dearest first: minus the price, the stretch, and its periods
    held, paid, best_stretch, has_begun = 0, 0.0, -1, work < shop.times[job, DURATION]
    lateness_pays = 0.0 if has_begun else wip / (work - 1)
    for stretch in range(_stretch(edges, first), len(edges) - 1):
        opens, closes = max(first, edges[stretch]), edges[stretch + 1]
        if market.closed[stretch + 1] > market.closed[stretch]:
            continue
        if opens >= _rising_from(shop, job) and end_cost(shop, job, opens) + shop.costs[job, INTERRUPTION] >= best:
            break
        price = market.prices[stretch] - lateness_pays * (closes - 1)
        held, paid = _choose(chosen, (-price, stretch, closes - opens - 1), held, paid, work - 1)
        if stretch == until:
            used[stretch] += 1
            for _, own, periods in chosen:
                used[own] += periods
            break
        if until < 0 and held == work - 1 and closes > ready + work:
            soonest = max(opens, ready + work) + 1
            waited = _least_end_cost(shop, job, soonest, closes, wip) + paid
            waited -= wip * (ready + work if has_begun else 1 + work / 2)
            cost = max(waited, _least_end_cost(shop, job, soonest, closes, 0.0) + wip)
            cost += shop.costs[job, INTERRUPTION] + market.prices[stretch]
            if cost < best:
                best, best_stretch = cost, stretch
        held, paid = _choose(chosen, (-price, stretch, 1), held, paid, work - 1)
    return best, best_stretch


@kernel
def _choose(
    chosen: list[tuple[float, int, int]], offer: tuple[float, int, int], held: int, paid: float, most: int
) -> tuple[int, float]:
    """Keeps the cheapest periods. Returns how many are held, and their price."""
    periods = min(offer[2], most)
    if periods == 0 or (held == most and offer[0] <= chosen[0][0]):
        return held, paid
    heapq.heappush(chosen, (offer[0], offer[1], periods))
    held, paid = held + periods, paid - offer[0] * periods
    while held > most:
        saving, stretch, periods = heapq.heappop(chosen)
        dropped = min(periods, held - most)
        held, paid = held - dropped, paid + saving * dropped
        if dropped < periods:
            heapq.heappush(chosen, (saving, stretch, periods - dropped))
    return held, paid


@bare_kernel
def _unbroken_cost(shop: Shop, job: int, start: int) -> float:
    work, wait = shop.times[job, FREE_WORK], start - shop.times[job, READY]
    resumes = wait > 0 and work < shop.times[job, DURATION]
    return end_cost(shop, job, start + work) + (
        shop.costs[job, INTERRUPTION] + shop.costs[job, WIP] * wait if resumes else 0.0
    )


@bare_kernel
def _soonest_start(shop: Shop, job: int, best: float, may_wait: bool) -> int:
    """Before it, ending early or waiting costs more than `best`."""
    ready, on_time = shop.times[job, READY], shop.times[job, DUE] - shop.times[job, FREE_WORK]
    rate = min(shop.costs[job, EARLINESS], shop.costs[job, WIP]) if may_wait else shop.costs[job, EARLINESS]
    return int(max(ready, on_time - 1 - int(best / rate)) if best < rate * (on_time - ready) else ready)


@bare_kernel
def _least_end_cost(shop: Shop, job: int, soonest: int, latest: int, rate: float) -> float:
    """With `rate` for each period up to the end."""
    least = end_cost(shop, job, soonest) + rate * soonest
    if latest > soonest:
        for wish in (latest, shop.times[job, DUE], shop.times[job, STOOD]):
            end = max(soonest, min(latest, wish))
            least = min(least, end_cost(shop, job, end) + rate * end)
    return least


@bare_kernel
def _rising_from(shop: Shop, job: int) -> int:
    """From this end on, later is never cheaper."""
    due, stood = shop.times[job, DUE], shop.times[job, STOOD]
    return int(due if stood == NEVER else max(due, stood))


@bare_kernel
def _price(market: Market, start: int, end: int, first: int, last: int) -> float:
    """Of a span, given the stretches of its first and last period."""
    if market.closed[last + 1] > market.closed[first]:
        return np.inf
    until_end = market.paid[last] + market.prices[last] * (end - market.edges[last])
    return float(until_end - market.paid[first] - market.prices[first] * (start - market.edges[first]))


@kernel
def _stretch(edges: Integers, period: int) -> int:
    return int(np.searchsorted(edges, period, side="right")) - 1


@kernel
def _take(edges: Integers, start: int, end: int, used: Floats) -> None:
    for stretch in range(_stretch(edges, start), _stretch(edges, end - 1) + 1):
        used[stretch] += min(end, edges[stretch + 1]) - max(start, edges[stretch])
