"""The exact front against pymoo's stock NSGA-II."""

import tempfile
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
from pymoo.algorithms.moo.nsga2 import NSGA2
from pymoo.core.problem import Problem
from pymoo.operators.crossover.sbx import SBX
from pymoo.operators.mutation.pm import PM
from pymoo.operators.repair.rounding import RoundingRepair
from pymoo.operators.sampling.rnd import IntegerRandomSampling
from pymoo.optimize import minimize

from benchmarks.measure import Row, solve_footprint, timed
from tasks.ingest.plant import read_plant
from tests.plants import points, solved, write_plant


class Counts(Problem):
    """A gene for each type of component, evaluated for the whole population at once."""

    def __init__(self, problem: Any) -> None:
        types = [(at, one) for at, subsystem in enumerate(problem.subsystems) for one in subsystem.components]
        self.member = np.eye(len(problem.subsystems))[[at for at, _ in types]]
        self.types = np.array([(np.log1p(-one.reliability), one.cost, one.weight) for _, one in types])
        self.most = problem.settings.max_components
        super().__init__(len(types), 3, 2 * len(problem.subsystems), xl=0, xu=self.most, vtype=int)

    def _evaluate(self, counts: np.ndarray, out: dict[str, Any], *args: Any, **kwargs: Any) -> None:
        reliability = (1 - np.exp((counts * self.types[:, 0]) @ self.member)).prod(axis=1)
        out["F"] = np.column_stack([-reliability, counts @ self.types[:, 1:]])
        out["G"] = np.hstack([counts @ self.member - self.most, 1 - counts @ self.member])


def stock_nsga2(problem: Any) -> Any:
    rounded = {"prob": 1.0, "eta": 3.0, "vtype": float, "repair": RoundingRepair()}
    algorithm = NSGA2(100, sampling=IntegerRandomSampling(), crossover=SBX(**rounded), mutation=PM(**rounded))
    return minimize(Counts(problem), algorithm, ("n_gen", 200), seed=1)


def run(data: Path | None) -> Iterator[Row]:
    if data:
        # A problem of its own for each repeat, so that none finds anything cached.
        problems, *copies = (read_plant(data / "plants" / "taboada").problems["redundancy"] for _ in range(4))
        ours, result = timed(lambda: solved("redundancy", copies.pop()), 3)
        peer, found = timed(lambda: stock_nsga2(problems["nominal"]), 3)
        exact = {(round(r, 10), cost, weight) for r, cost, weight in points(result)}
        on_front = sum((round(-r, 10), cost, weight) in exact for r, cost, weight in found.F)
        yield Row(
            "Taboada front, with every plan checked and tabulated; best of 3",
            f"{ours:.2f} s, all {result.summary.points:,} points",
            f"pymoo NSGA-II, 100 × 200: {peer:.2f} s, {on_front} of those points",
            f"{peer / ours:.1f}×",
            "5×",
            peer / ours >= 5,
        )
    for subsystems in (5, 50):
        draws = np.random.default_rng(0).integers([70, 1, 2], [99, 8, 10], (subsystems, 4, 3))
        rows = [
            {"subsystem": s, "component": c, "reliability": r / 100, "cost": cost, "weight": weight}
            for s, types in enumerate(draws)
            for c, (r, cost, weight) in enumerate(types)
        ]
        limits = {"redundancy": {"max_cost": 9 * subsystems, "max_weight": 13 * subsystems}}
        with tempfile.TemporaryDirectory() as folder:
            footprint, summary = solve_footprint(
                "redundancy", write_plant(Path(folder), limits, components=rows), "--time-limit", 20
            )
        yield Row(
            f"`plantplan solve --time-limit 20`, {subsystems} subsystems of 4 types under cost and weight limits",
            f"{footprint}; {summary['points']:,} points, {summary['status']}",
        )
