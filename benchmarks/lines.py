"""The exact front against enumeration, and large plants against the time limit."""

import math
import tempfile
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

from benchmarks.measure import Row, solve_footprint, timed
from models.contract.front import hypervolume, losses_of, non_dominated, reference_point
from models.contract.stop import Deadline
from models.contract.study import Request
from models.studies.lines.evaluate import evaluate
from models.studies.lines.menu import menu_of
from models.studies.lines.problem import Problem
from models.studies.lines.study import STUDY
from models.studies.lines.tables import OBJECTIVES
from tests.plants import points, problems_of, solved, write_plant

SPARE_LINES = 6


def random_plant(count: int, seed: int) -> tuple[dict[str, Any], dict[str, Any]]:
    """Tables and settings like the paper's: seven numbers of lines a product, and room for half the spare ones."""
    rng = np.random.default_rng(seed)
    steps = [(f"P{p}", f"M{p}-{step}") for p in range(count) for step in range(rng.integers(2, 5))]
    rates, (cost, space) = rng.uniform(1e-4, 3e-4, len(steps)), rng.integers([[200], [20]], [[900], [90]], (2, count))
    tables = {
        "machines": {"machine": [m for _, m in steps], "failure_rate_low": rates, "failure_rate_high": rates * 1.06},
        "line_steps": [{"product": p, "machine": m, "minutes": rng.integers(2, 6)} for p, m in steps],
        "products": {
            "product": [f"P{p}" for p in range(count)],
            "line_cost": cost,
            "line_space": space,
            "demand": [f"normal({mean}, 6000)" for mean in rng.integers(130_000, 170_000, count)],
            "holding_cost": 50,
            "shortage_cost": 1000,
            "max_lines": 20,
        },
    }
    settings = {"horizon_hours": 3000, "repair_hours": 8}
    fewest = np.array([product.fewest for product in problems_of("lines", tables, **settings)["nominal"].products])
    tables["products"]["max_lines"] = fewest + SPARE_LINES
    halfway = fewest + SPARE_LINES / 2
    return tables, settings | {"budget": int(cost @ halfway), "space": int(space @ halfway)}


def enumerated_front(problem: Problem) -> np.ndarray:
    """Every plan, in blocks that fit the cache. Those that the front so far dominates are dropped before sorting."""

    def sums(groups: list[np.ndarray]) -> np.ndarray:
        totals = np.zeros((1, 4))
        for group in groups:
            totals = (totals[:, None] + group[:, :4]).reshape(-1, 4)
        return totals

    menu = menu_of(problem)
    groups, (budget, space) = menu.measures, menu.limits[2:4]
    risks, costs, money, floor = np.ascontiguousarray(sums(groups[:6]).T)
    front = np.array([[-np.inf, np.inf]])
    for risk, cost, spent, taken in sums(groups[6:]):
        fits = np.flatnonzero((money <= budget - spent) & (floor <= space - taken))
        own_risks, own_costs = risks[fits] + risk, costs[fits] + cost
        new = own_costs < front[front[:, 0].searchsorted(own_risks, side="right") - 1, 1]
        front = np.vstack([front, np.column_stack([own_risks[new], own_costs[new]])])
        front = front[non_dominated(front.clip(-1e300, 1e300))]
    return front[1:] / [len(groups), 1]


def _against_enumeration() -> Row:
    tables, settings = random_plant(10, seed=0)
    fresh = [problems_of("lines", tables, **settings)["nominal"] for _ in range(6)]  # so that no cache helps
    problem = fresh.pop()
    ours, outcome = timed(lambda: STUDY.proofs.exact(fresh.pop(), Request(Deadline.after(60))), repeats=5)
    theirs, front = timed(lambda: enumerated_front(problem))
    found = losses_of((evaluate(problem, plan).figures for plan in outcome.plans), OBJECTIVES)
    same = outcome.evidence.exhausted and found.shape == front.shape and np.allclose(found, front, rtol=1e-9)
    plans = math.prod(map(len, menu_of(problem).measures))
    return Row(
        f"Whole front of 10 products ({plans:,} plans), against vectorised enumeration",
        f"{ours * 1000:.0f} ms, {len(found):,} points",
        f"{theirs:.1f} s, {len(front):,} points",
        f"{theirs / ours:.0f}×",
        "the same front, 50× faster",
        same and theirs / ours >= 50,
    )


def _footprint(count: int) -> Row:
    tables, settings = random_plant(count, seed=1)
    with tempfile.TemporaryDirectory() as folder:
        footprint, summary = solve_footprint("lines", write_plant(Path(folder), {"lines": settings}, **tables))
    return Row(
        f"`plantplan solve`, {count} products, default limit",
        f"{footprint}; {summary['points']:,} points, {summary['status']}, solved in {summary['seconds']:.1f} s",
        target="a front within 60 s and 1 GB",
        met=summary["points"] > 1 and summary["seconds"] <= 62 and footprint.megabytes <= 1024,
    )


def _against_nsga2() -> Row:
    tables, settings = random_plant(100, seed=1)
    problems = problems_of("lines", tables, **settings)
    fronts = [np.array(points(solved("lines", problems, s, time_limit=10))) * [-1, 1] for s in ("auto", "heuristic")]
    ours, theirs = (hypervolume(front, reference_point(fronts[0])) for front in fronts)
    measure = "Hypervolume at 100 products after 10 s, `auto` against NSGA-II alone"
    return Row(measure, f"{ours:.4g}", f"{theirs:.4g}", f"{ours / theirs:.3f}×")


def run(data: Path | None) -> Iterator[Row]:
    yield _against_enumeration()
    yield from map(_footprint, (10, 100))
    yield _against_nsga2()
