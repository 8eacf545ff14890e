"""What nightly plans cost on a simulated floor, whether their odds come true, and how well real times are learned."""

import itertools
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from benchmarks.bookings import real_log
from benchmarks.floor_exports import exports
from benchmarks.floor_log import third_month
from benchmarks.floor_plant import MTBF_HOURS, MTTR_HOURS, SHIFT, START, Plant, clock, invented
from benchmarks.floor_simulation import Floor, Listed, Rule, apparent_cost, due_first, following
from benchmarks.measure import Row, timed
from benchmarks.shop_problems import random_shop
from models.contract.result import Result
from tests.plants import problems_of, solved

_SEEDS, _SECONDS = range(8), 5
_SHAPES = list(itertools.product((200, 400, 800, 1600), (15, 30, 60), (1, 2, 3)))
_BANDS = [-1, 0.1, 0.3, 0.5, 0.7, 0.9, 1]
_LEAST_ORDERS = 100  # in a band, for its share to tell anything


def run(data: Path | None) -> Iterator[Row]:
    plant = invented(1)  # the search and the odds were tuned on 0
    floors = [Floor(plant, seed) for seed in _SEEDS]
    said = pd.concat([nightly(floor, time_limit=_SECONDS) for floor in floors])
    ours = np.mean([floor.cost for floor in floors])
    ruled, by_due = (
        np.mean([Floor(plant, seed).run(one).cost for seed in _SEEDS]) for one in (best_rule(plant), due_first)
    )
    yield Row(
        f"An invented plant of {len(plant.orders)} orders with setters and deliveries, planned every night in "
        f"{_SECONDS} s: mean cost on the floor, over {len(floors)} seeds. Plans know the failure rates and the booked "
        "minutes. The rule, the apparent tardiness cost, is tuned on the plant and knows its true mean times",
        f"{ours:,.0f}",
        f"the best rule: {ruled:,.0f}; by due time: {by_due:,.0f}",
        f"{ours / ruled:.2f}",
        "0.85",
        ours <= 0.85 * ruled,
    )
    yield from odds_rows(said)
    yield _largest()
    if data:
        yield third_month(real_log(data))


def best_rule(plant: Plant) -> Rule:
    """Tuned on this very plant, under other luck than it is judged by."""
    rules = itertools.starmap(apparent_cost, _SHAPES)
    return min(rules, key=lambda rule: sum(Floor(plant, -seed).run(rule).cost for seed in range(1, 9)))


def nightly(floor: Floor, **options: Any) -> pd.DataFrame:
    """Works off every order. Returns what each night said of each, and when it was `really` complete."""
    said, result = [], None
    while floor.open_jobs:
        problems = problems_of("shop", exports(floor), start=str(clock(floor.now)))
        result = solved("shop", problems, standing=result, **options)
        said.append(result.tables["orders"].assign(night=clock(floor.now)))
        floor.run(following(lists_of(result)), floor.now + SHIFT)
    rows = pd.concat(said)
    return rows.assign(really=rows["order"].map({job.order.name: clock(job.ready, True) for job in floor.jobs}))


def odds_rows(said: pd.DataFrame) -> Iterator[Row]:
    ahead = said[said["due"] > said["night"]]
    bands = ahead.assign(kept=ahead["really"] <= ahead["due"]).groupby(pd.cut(ahead["on_time_chance"], _BANDS))
    bands = bands.agg(stated=("on_time_chance", "mean"), kept=("kept", "mean"), orders=("kept", "size"))
    bands = bands[bands["orders"] >= _LEAST_ORDERS]
    stated, kept = (", ".join(f"{share:.0%}" for share in bands[name]) for name in ("stated", "kept"))
    off = float((bands["stated"] - bands["kept"]).abs().max())
    measure = (
        f"Its on-time chances, in each band of {_LEAST_ORDERS} or more. An order counts on every night before it is due"
    )
    yield Row(measure, f"stated: {stated}", f"on time: {kept}", f"off by up to {off:.2f}", "0.08", off <= 0.08)
    share = float((said["really"] <= said["promise_time"]).mean())
    yield Row("Its promise times", f"{share:.0%} kept", "", "", "85 to 95%", 0.85 <= share <= 0.95)


def _largest(seconds: int = 10) -> Row:
    tables, settings = random_shop(2_000, 200)
    tables["routings"]["minutes_high"] = 1.4 * tables["routings"]["minutes"]
    tables["machines"] = tables["machines"].assign(mtbf_hours=MTBF_HOURS, mttr_hours=MTTR_HOURS)
    problems = problems_of("shop", tables, **settings, objectives=["expected_cost"])
    took, result = timed(lambda: solved("shop", problems, time_limit=seconds))
    ours, theirs = (result.summary.metrics[name] for name in ("expected_cost", "due_order_expected_cost"))
    return Row(
        f"An invented shop of 20,000 steps with varying times and failures, in a limit of {seconds} s: expected cost",
        f"{ours:,.0f}, with every order's odds, in {took:.1f} s",
        f"by due time: {theirs:,.0f}",
        f"{ours / theirs:.2f}",
        "1.2 × the limit + 1 s",
        took <= 1.2 * seconds + 1,
    )


def lists_of(result: Result) -> dict[tuple[str, int], Listed]:
    supply = result.recommended("supply_by_point")
    supplied = supply.dropna(subset="comes_time").groupby(["order", "step"])["comes_time"].max().to_dict()
    return {
        (row.order, row.step - 1): Listed(row.priority, row.machine, supplied.get((row.order, row.step), START))
        for row in result.recommended().itertuples()
    }
