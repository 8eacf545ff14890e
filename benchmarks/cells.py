"""The formulation against the paper's, and the metaheuristic against HiGHS and published optima."""

import math
import tempfile
from collections.abc import Callable, Iterator
from dataclasses import replace
from pathlib import Path

import pandas as pd

from benchmarks.cells_paper import PaperModel
from benchmarks.cells_problems import Plant, random_plant, read_qaplib
from benchmarks.measure import Row, solve_footprint, spread_row, timed
from models.contract.formulation import Goal, Model, quicksum
from models.contract.options import Solver, Variant
from models.contract.stop import Deadline
from models.solvers.mip.backends import open_backend
from models.solvers.mip.protocol import Answer
from models.studies.cells.formulation import formulate
from models.studies.cells.problem import Problem
from tests.plants import problems_of, solved, write_plant

_CAP = 21  # the baseline's time limit, in multiples of our time


def _problems(plant: Plant) -> dict[Variant, Problem]:
    tables, settings = plant
    return problems_of("cells", tables, **settings)


def _on_highs(build: Callable[[Model], Goal], seconds: float) -> Answer:
    """With its bound in money."""
    with open_backend(Solver.HIGHS) as backend:
        goal = build(backend.model)
        answer = backend.minimise(goal.expression, Deadline.after(seconds))
        return replace(answer, bound=answer.bound * goal.unit)


def against_the_paper(parts: int, tools: int) -> Row:
    """The paper has 4 or 5 parts and 7 to 10 tools. At the largest, the baseline alone takes minutes."""
    problem = _problems(random_plant(0, machines=5, cells=2, parts=parts, tools=tools, periods=2))[Variant.NOMINAL]
    ours, proof = timed(lambda: _on_highs(lambda model: formulate(problem, model).goals["cost"], 60))
    theirs, answer = timed(
        lambda: _on_highs(lambda model: Goal(quicksum(PaperModel(problem, model).costs)), _CAP * ours)
    )
    is_capped = answer.status == "time_limit"
    agrees = answer.bound <= proof.bound if is_capped else math.isclose(answer.bound, proof.bound, rel_tol=1e-6)
    return Row(
        f"Proof on HiGHS at 5 machines, {parts} parts, {tools} tools and 2 periods, against the paper's linearisation "
        f"(capped at {_CAP}× our time)",
        f"{ours:.1f} s, cost {proof.bound:,.0f}",
        f"{theirs:.0f} s, {'unproven at a bound of' if is_capped else 'cost'} {answer.bound:,.0f}",
        f"{'over ' * is_capped}{theirs / ours:.0f}×",
        "20× faster",
        proof.status == "optimal" and agrees and theirs / ours >= 20,
    )


def _against_highs() -> Row:
    problems = _problems(random_plant(0, machines=10, cells=3, parts=15, tools=20, periods=3))
    ours, theirs = (
        solved("cells", problems, solver, time_limit=seconds).summary.metrics.get("cost", math.inf)
        for solver, seconds in (("heuristic", 5), ("highs", 60))
    )
    measure = "Cost at 10 machines, 15 parts and 3 periods: 5 s of the metaheuristic against 60 s of HiGHS"
    return Row(measure, f"{ours:,.0f}", f"{theirs:,.0f}", f"{ours / theirs:.3f}×", "lower", ours < theirs)


def _spread() -> Row:
    problems = _problems(random_plant(0, machines=20, cells=4, parts=40, tools=40, periods=4))
    return spread_row(
        "the cost at 20 machines, 40 parts and 4 periods, in the default limit",
        lambda seed: solved("cells", problems, "heuristic", seed=seed).summary.metrics["cost"],
    )


def _qaplib(folder: Path) -> Row:
    optima = pd.read_csv(folder / "optima.csv", index_col="instance")["optimum"]
    summaries = [
        solved("cells", _problems(read_qaplib(folder / f"{name}.txt")), "heuristic", time_limit=10).summary
        for name in optima.index
    ]
    reached = sum(summary.metrics["cost"] == optimum for summary, optimum in zip(summaries, optima, strict=True))
    return Row(
        f"QAPLIB optima reached by the metaheuristic ({', '.join(optima.index)})",
        f"{reached} of {len(optima)}; the longest search took {max(summary.seconds for summary in summaries):.1f} s",
        target="all, within 10 s each",
        met=reached == len(optima),
    )


def _footprint(size: str, plant: Plant, seconds: int) -> Row:
    tables, settings = plant
    with tempfile.TemporaryDirectory() as folder:
        written = write_plant(Path(folder), {"cells": settings}, **tables)
        footprint, summary = solve_footprint("cells", written, "--variant", "robust", "--time-limit", seconds)
    return Row(
        f"`plantplan solve`, robust, {size}, limit {seconds} s",
        f"{footprint}; {summary['status']} by {summary['solver']}",
        target="a plan within 60 s and 1 GB",
        met=bool(summary["points"]) and footprint.seconds <= 60 and footprint.megabytes <= 1024,
    )


def run(data: Path | None) -> Iterator[Row]:
    usual = random_plant(0, machines=5, cells=2, parts=5, tools=10, periods=2)
    solved("cells", _problems(usual), "heuristic", iterations=1)  # compiles
    yield against_the_paper(parts=4, tools=7)
    yield against_the_paper(parts=5, tools=10)
    yield _against_highs()
    yield _spread()
    if data:
        yield _qaplib(data / "benchmarks" / "qaplib")
    yield _footprint("5 machines, 5 parts and 2 periods", usual, 60)
    large = random_plant(0, machines=50, cells=8, parts=200, tools=150, periods=12, steps=4)
    yield _footprint("50 machines, 200 parts and 12 periods", large, 20)
