"""The shop's search beside CP-SAT, with the same time and cores."""

import json
import subprocess
import sys
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from benchmarks.measure import Row
from benchmarks.shop_problems import Plant
from models.contract.options import Variant
from models.studies.shop.evaluate import evaluate
from models.studies.shop.problem import Booking, Feature, Problem, Stint, Task, Way
from models.studies.shop.search.rules import by_due
from tests.plants import problems_of, solved


def makespans(name: str, folder: Path, read: Callable[[Path], Plant], seconds: int, target: float) -> Row:
    best, ours, theirs = against_cp_sat(folder, read, seconds)
    gaps, peer = ours / best - 1, theirs / best - 1
    return Row(
        f"{name}: mean makespan over the best known, in {seconds} s each",
        f"{gaps.mean():+.2%}; at worst {gaps.max():+.1%}",
        told_of_peer(f"{np.nanmean(peer):+.1%}", theirs),
        f"no worse on {np.sum(~(ours > theirs))} of {len(best)}",
        f"{target:.1%}",
        gaps.mean() <= target,
    )


def against_cp_sat(folder: Path, read: Callable[[Path], Plant], seconds: int) -> np.ndarray:
    """Three rows: the best known values, ours and CP-SAT's."""
    values = []
    for instance, best in (
        pd.read_csv(folder / "best.csv").filter(regex="^(instance|best|makespan|weighted_tardiness)$").to_numpy()
    ):
        tables, settings = read(folder / f"{instance}.txt")
        problems = problems_of("shop", tables, **settings)
        summary = solved("shop", problems, "heuristic", time_limit=seconds).summary
        values.append((best, summary.metrics[summary.objectives[0]], cp_sat(problems[Variant.NOMINAL], seconds)))
    return np.array(values).T


def told_of_peer(figure: str, values: np.ndarray) -> str:
    if (failed := int(np.isnan(values).sum())) == len(values):
        return "CP-SAT: no plan"
    return f"CP-SAT: {figure}" + f", and no plan for {failed}" * bool(failed)


def cp_sat(problem: Problem, seconds: float) -> float:
    """Its plan's value by our evaluator, or NaN if it has none. With people on shifts, the value in its own model."""
    objective, shop = problem.settings.objectives[0], json.dumps(_as_data(problem))
    command = [sys.executable, str(Path(__file__).with_name("shop_cpsat.py")), objective, str(seconds)]
    found = json.loads(subprocess.run(command, input=shop, text=True, stdout=subprocess.PIPE, check=True).stdout)
    if found is None:
        return np.nan
    if Feature.PEOPLE in problem.features and objective == "cost":
        return float(found["cost"])
    plan = sorted(
        (_booking(problem, step, *place) for step, place in enumerate(found["plan"])), key=lambda one: one.start
    )
    score = evaluate(problem, tuple(plan))
    assert not score.violations, score.violations
    return score.figures[objective]


def _booking(problem: Problem, step: int, at: int, start: int) -> Booking:
    way = problem.steps[step].ways[at]
    stints = (Stint(way.operator.people[0], Task.RUN, start, start + way.minutes),) if way.operator else ()
    return Booking(step, way.machine, start, problem.steps[step].ways_on(way.machine).index(way), stints=stints)


def _as_data(problem: Problem) -> dict[str, Any]:
    horizon = int(1.5 * evaluate(problem, by_due(problem)).figures["makespan"])
    spans = [
        np.c_[one.opens, one.closes, one.open_before[:-1]][one.opens < horizon].astype(int).tolist()
        for one in problem.calendars
    ]
    machines = [
        {
            "spans": own,
            "changeovers": [(*pair, minutes) for pair, minutes in machine.changeovers.items()],
            "family_now": machine.family_now,
            "capacity": machine.capacity,
        }
        for machine, own in zip(problem.machines, spans, strict=False)
    ]
    steps = [
        {"release": step.release, "after": step.after, "tools": step.tools, "ways": list(map(_way_as_data, step.ways))}
        for step in problem.steps
    ]
    orders = [(order.steps[-1], order.due, order.tardiness_cost) for order in problem.orders if order.due is not None]
    things = {"people": spans[len(machines) :], "tools": [tool.copies for tool in problem.tools]}
    return {"horizon": horizon, "machines": machines, "steps": steps, "orders": orders, **things}


def _way_as_data(way: Way) -> dict[str, Any]:
    crews = {
        "setters": way.setter and sorted(way.setter.people),
        "operators": way.operator and sorted(way.operator.people),
    }
    return {
        name: getattr(way, name) for name in ("machine", "minutes", "family", "wait", "setup", "attention", "fill")
    } | crews
