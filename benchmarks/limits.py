"""Every study at its stated size limits, against the time limit."""

import itertools
import multiprocessing
from collections.abc import Iterator, Mapping
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path
from typing import Any

from benchmarks.limits_problems import LARGEST
from benchmarks.measure import Row
from benchmarks.shop_problems import random_shop
from models.contract.result import Result
from models.errors import SolverRefused
from tests.models.tiny_plants import tiny_plant
from tests.plants import problems_of, solved

# A solver, a time limit, and whether the last plan found is the standing plan.
_SHORT = (("heuristic", 2, False), ("highs", 2, False), ("auto", 2, True))
# A study's plants take turns at these, since all of them on every plant would take half an hour.
_LONG = (("auto", 10, False), ("heuristic", 10, True), ("highs", 10, True))


def run(data: Path | None) -> Iterator[Row]:
    yield many_machines()
    for study, plants in LARGEST.items():
        tables, settings = tiny_plant(study, 0)
        solved(study, problems_of(study, tables, **settings), "heuristic", iterations=1)  # loads the kernels
        for (name, tables, settings), long in zip(plants(), itertools.cycle(_LONG)):
            yield _timed(f"`{study}`: {name}", study, problems_of(study, tables, **settings), (*_SHORT, long))


def many_machines(limit: int = 1) -> Row:
    """With so few steps on each machine, sizing a model could take longer than the search may."""
    tables, settings = tiny_plant("shop", 0)
    solved("shop", problems_of("shop", tables, **settings), "heuristic", iterations=1)  # loads the kernels
    tables, settings = random_shop(750, 200, tightness=1.3)
    summary = _solved_apart("shop", problems_of("shop", tables, **settings), "auto", limit, None).summary
    share = summary.seconds / (1.2 * limit + 1)
    cost, by_due = summary.metrics["cost"], summary.metrics["due_order_cost"]
    return Row(
        "`shop`: 7,500 steps on 200 machines",
        f"auto {summary.seconds:.1f} of {limit} s, at a cost of {cost:,.0f}",
        f"by due time {by_due:,.0f}",
        f"{share:.0%} of what is allowed",
        "1.2 × the limit + 1 s, and cheaper than by due time",
        share <= 1 and cost < by_due,
    )


def _timed(name: str, study: str, problems: Mapping[Any, Any], solves: tuple[tuple[str, int, bool], ...]) -> Row:
    told, shares, last = [], [], None
    for solver, limit, stands in solves:
        try:
            result = _solved_apart(study, problems, solver, limit, last if stands else None)
        except SolverRefused:
            told.append(f"{solver} refuses the model")
            continue
        summary, standing = result.summary, " with a standing plan" * bool(stands and last)
        told.append(f"{solver}{standing} {summary.seconds:.1f} of {limit} s{', no plan' * summary.lacks_plan}")
        shares.append(summary.seconds / (1.2 * limit + 1))
        last = result if summary.has_plan else last
    ratio = f"at most {max(shares):.0%} of what is allowed"
    return Row(name, "; ".join(told), ratio=ratio, target="1.2 × the limit + 1 s", met=max(shares) <= 1)


def _solved_apart(study: str, problems: Mapping[Any, Any], solver: str, limit: int, standing: Result | None) -> Result:
    """In a process of its own, so that it finds nothing that an earlier solve has cached."""
    with ProcessPoolExecutor(1, multiprocessing.get_context("fork")) as pool:
        return pool.submit(solved, study, problems, solver, standing=standing, time_limit=limit).result()
