"""Thirty nights in a row of an invented plant: how much each night's plan moves, and what keeping it steady costs."""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import starmap
from pathlib import Path

import numpy as np
import pandas as pd

from benchmarks.measure import Row
from benchmarks.shop_nights import ORDERS_A_DAY, shop_nights
from tests.plants import problems_of, solved

NIGHTS = 30
_FIRST_NIGHT = pd.Timestamp("2027-01-04 06:00")
_HOUR = pd.Timedelta(hours=1)
_JOBS = 40
_SECONDS = 2
_SMALL_CHANGE_COST = 0.15  # an hour; being late costs 6 on average
_STEP_COST = 0.5  # in the shop, where an hour late costs 2.3 on average


@dataclass(frozen=True)
class Night:
    moved: int  # of the work that last night's plan held too
    cost: float  # of the work done by the next night, without the change cost


def run(data: Path | None) -> Iterator[Row]:
    free, steady = (list(scheduling_nights(cost)) for cost in (0, _SMALL_CHANGE_COST))
    yield compared(f"`scheduling`, {_JOBS} jobs", "jobs", free, steady, _SMALL_CHANGE_COST)
    free, steady = (list(starmap(Night, shop_nights(NIGHTS, _SECONDS, change_cost=cost))) for cost in (0, _STEP_COST))
    yield compared(f"`shop`, {ORDERS_A_DAY} orders a day on 6 machines", "steps", free, steady, _STEP_COST)


def compared(plant: str, things: str, free: list[Night], steady: list[Night], change_cost: float) -> Row:
    (free_moves, free_cost), (moves, cost) = totals(free), totals(steady)
    return Row(
        f"{plant}, {NIGHTS} nights, with `change_cost: {change_cost}`",
        told(steady, things),
        f"with none: {told(free, things)}",
        f"{free_moves / max(1, moves):.1f}× fewer moves, {cost / free_cost - 1:+.1%} in cost",
    )


def totals(nights: list[Night]) -> tuple[int, float]:
    return sum(night.moved for night in nights), sum(night.cost for night in nights)


def told(nights: list[Night], things: str) -> str:
    moves, cost = totals(nights)
    return f"{moves} {things} moved; cost paid {cost:,.0f}"


def scheduling_nights(change_cost: float, seed: int = 0) -> Iterator[Night]:
    """The floor follows each plan for a day. Every setting gets the same arrivals."""
    orders, last, stood = _orders(seed), None, pd.Series(dtype="datetime64[us]")
    for night in range(NIGHTS):
        now = _FIRST_NIGHT + 24 * night * _HOUR
        jobs = orders[orders["known"] <= now]
        settings = {"start": str(now), "period_minutes": 60, "objectives": ["cost"], "change_cost": change_cost}
        problems = problems_of("scheduling", {"jobs": jobs.drop(columns="known").reset_index()}, **settings)
        last = solved("scheduling", problems, standing=last, time_limit=_SECONDS)
        planned = last.recommended().set_index("job")
        moved = int((planned["end_time"] - stood).dropna().ne(pd.Timedelta(0)).sum())
        is_last = night == NIGHTS - 1  # its plan is carried out to the end, so that no cost is left unpaid
        ended = planned["end_time"][is_last | (planned["end_time"] <= now + 24 * _HOUR)]
        yield Night(moved, _cost(orders.loc[ended.index], ended))
        orders, stood = _after_a_day(orders.drop(ended.index), planned, now + 24 * _HOUR), planned["end_time"]


def _orders(seed: int) -> pd.DataFrame:
    """They load the machine to 85%, and are known long enough ahead for some 40 to be open. One in ten is a rush."""
    rng, a_day = np.random.default_rng(seed), 5
    count = _JOBS + a_day * (NIGHTS - 1)
    duration = rng.integers(1, 8, count)
    day = np.maximum(0, (np.arange(count) - _JOBS) // a_day + 1)
    due = np.arange(1, count + 1) * 24 // a_day + rng.integers(-12, 13, count)
    is_rush = (rng.random(count) < 0.1) & (day > 0)
    due = np.maximum(np.where(is_rush, 24 * day + rng.integers(24, 96, count), due), duration)
    orders = {
        "duration": duration,
        "due": _FIRST_NIGHT + pd.to_timedelta(due, "h"),
        "earliness_cost": rng.integers(0, 3, count) / 2,
        "tardiness_cost": rng.integers(2, 11, count),
        "done": 0,
        "running": False,
        "known": _FIRST_NIGHT + pd.to_timedelta(day, "D"),
    }
    return pd.DataFrame(orders, pd.Index([f"J{number}" for number in range(count)], name="job"))


def _after_a_day(orders: pd.DataFrame, planned: pd.DataFrame, now: pd.Timestamp) -> pd.DataFrame:
    running = planned["start_time"].reindex(orders.index) < now
    left = ((planned["end_time"].reindex(orders.index) - now) / _HOUR).where(
        running, orders["duration"] - orders["done"]
    )
    return orders.assign(running=running, done=(orders["duration"] - left).astype(int))


def _cost(jobs: pd.DataFrame, ends: pd.Series) -> float:
    late = (ends - jobs["due"]) / _HOUR
    return float(np.maximum(late * jobs["tardiness_cost"], -late * jobs["earliness_cost"]).sum())
