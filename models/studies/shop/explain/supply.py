"""Which units a plan's steps take, and what must be made, bought or chased for them."""

from collections import defaultdict
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd

from models.plant.clock import times_after
from models.studies.shop.evaluate import Runs, runs_of
from models.studies.shop.problem import Plan, Problem, remembered
from models.studies.shop.stock import Shortage, Supply

PEGGING = {"order": "str", "step": "int64", "part": "str", "quantity": "float64", "source": "str"}


class Peg(NamedTuple):
    step: int
    part: str
    supply: Supply
    quantity: float
    comes_at: float


@remembered
def pegs_of(problem: Problem, runs: Runs) -> list[Peg]:
    starts, done = runs.start.tolist(), runs.done.tolist()
    return [
        Peg(take.step, stock.part, supply, units, supply.at if supply.step is None else done[supply.step])
        for stock in problem.stocks
        for take, supply, units in stock.pegs(starts, done)
    ]


@remembered
def supply_table(problem: Problem, plan: Plan) -> pd.DataFrame:
    """The pegging, with each source's kind, when it comes, and when the step takes it."""
    runs, units = runs_of(problem, plan), defaultdict[tuple[int, str, str, str, float, bool], float](float)
    for step, part, supply, quantity, comes_at in pegs_of(problem, runs):
        units[step, part, supply.name, supply.origin.value, comes_at, supply.is_overdue] += quantity
    rows = pd.DataFrame(list(units), columns=["number", "part", "source", "origin", "comes", "overdue"])
    steps = [problem.steps[number] for number in rows["number"].tolist()]
    table = rows.assign(
        order=[problem.orders[step.order].name for step in steps],
        step=[step.number for step in steps],
        quantity=np.round(list(units.values()), 9),
        comes_time=problem.times(rows["comes"].to_numpy(float)),
        taken_time=problem.times(_taken_at(problem, runs)[rows["number"].to_numpy(int)]),
    ).astype(PEGGING | {"origin": "str", "overdue": "bool"})
    return table[[*PEGGING, "origin", "comes_time", "taken_time", "overdue"]].sort_values(
        ["taken_time", "order", "step"], kind="stable", ignore_index=True
    )


def material_tables(problem: Problem, plan: Plan) -> dict[str, pd.DataFrame]:
    if problem.shortages is None:
        return {}
    taken_at = _taken_at(problem, runs_of(problem, plan))
    needed_at = problem.times(
        np.array([one.due if one.step is None else taken_at[one.step] for one in problem.shortages], float)
    )
    return {
        "shortages": _shortage_table(problem.shortages, needed_at),
        "pegging": supply_table(problem, plan)[list(PEGGING)],
    }


def unplanned_tables(shortages: Sequence[Shortage], start: pd.Timestamp) -> dict[str, pd.DataFrame]:
    """For a night with no plan, on which a part is needed by its order's due time."""
    needed_at = times_after(start, np.array([one.due for one in shortages], float)).tz_localize(None)
    return {
        "shortages": _shortage_table(shortages, needed_at),
        "pegging": pd.DataFrame(columns=list(PEGGING)).astype(PEGGING),
    }


def _shortage_table(shortages: Sequence[Shortage], needed_at: pd.DatetimeIndex) -> pd.DataFrame:
    types = {"part": "str", "quantity": "float64", "order": "str", "action": "str"}
    table = pd.DataFrame([(*one[:3], one.action.value) for one in shortages], columns=list(types)).astype(types)
    table.insert(3, "needed_at", needed_at)
    return table.sort_values("needed_at", kind="stable", ignore_index=True)


def _taken_at(problem: Problem, runs: Runs) -> np.ndarray:
    """By step. The step before a split lot stands for the first of its shares."""
    starts = runs.start.copy()
    for shares in dict.fromkeys(step.shares for step in problem.steps if step.shares):
        if shares[0] and problem.steps[shares[0] - 1].is_join:
            starts[shares[0] - 1] = min(starts[one] for one in shares if runs.units[one])
    return starts
