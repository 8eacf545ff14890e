"""How much of the standing plan came true."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from models.contract.result import Result
from models.contract.study import Details
from models.plant.clock import DAY, minutes_after
from models.studies.shop.nights.releases import releases
from models.studies.shop.problem import Problem
from models.studies.shop.stock import proposed_part


def look_back(problem: Problem, standing: Result) -> Details:
    plan = standing.recommended()
    names = releases(problem, {"plan": plan})
    plan["order"] = plan["order"].replace(names)
    plan["done_at"] = _done_at(problem, plan)
    since, kept = float(minutes_after(problem.start, [plan["start_time"].min()])[0]), _kept(problem, plan)
    metrics = {"kept_share": kept["kept"].sum() / kept["planned"].sum()} if len(kept) else {}
    if (samples := problem.past.samples) is not None and len(recent := samples[samples["ended"] > since]):
        metrics["actual_over_standard"] = recent["worked"].sum() / recent["standard"].sum()
    return Details(metrics | _of_orders(problem, standing, plan, names, since), {"kept": kept})


def _done_at(problem: Problem, plan: pd.DataFrame) -> list[float]:
    """Infinite for a step that is still to be done, and NaN for one that is done at a time that nobody booked."""
    to_do = {(problem.orders[step.order].name, step.number) for step in problem.steps}
    left_out, finished = {name for name, _ in problem.left_out}, problem.past.finished
    return [
        np.inf if key in to_do else finished.get(key, np.inf if key[0] in left_out or proposed_part(key[0]) else np.nan)
        for key in zip(plan["order"], plan["step"], strict=True)
    ]


def _kept(problem: Problem, plan: pd.DataFrame) -> pd.DataFrame:
    """A step that ends at midnight belongs to the day that ends then. A machine's day also ends with its last shift."""
    ends = pd.DatetimeIndex(plan["end_time"])
    ends = ends.tz_convert(problem.start.tz) if ends.tz and problem.start.tz else ends
    days = (ends.tz_localize(None) - pd.Timedelta(seconds=1)).normalize()
    midnights = minutes_after(problem.start, days + pd.Timedelta(days=1))
    opens = {machine.name: machine.calendar.start_of(0) for machine in problem.machines}
    has_ended = midnights <= plan["machine"].map(opens).fillna(0).to_numpy(float).clip(0, DAY - 1)
    rows = plan.assign(day=days, kept=~(plan["done_at"] > midnights))[
        has_ended & (minutes_after(problem.start, ends) <= 0)
    ]
    by_day = rows.groupby(["machine", "day"], as_index=False)
    return by_day.agg(planned=("kept", "size"), kept=("kept", "sum")).astype({"machine": "str", "kept": "int64"})


def _of_orders(
    problem: Problem, standing: Result, plan: pd.DataFrame, names: Mapping[str, str], since: float
) -> dict[str, float]:
    """Of those that are complete by now, and of those that have fallen due."""
    if "orders_by_point" not in standing.tables or "due" not in (orders := standing.recommended("orders_by_point")):
        return {}
    last = plan.sort_values("done_time").groupby("order").tail(1).set_index("order")
    wait = (last["done_time"] - last["end_time"]) / pd.Timedelta(minutes=1)
    complete = orders["order"].replace(dict(names)).map(last["done_at"] + wait).to_numpy(float)
    due, metrics = minutes_after(problem.start, orders["due"]), {}
    if (shipped := (complete <= 0) & ~np.isnan(due)).any():
        metrics["shipped_on_time_share"] = float(np.mean((complete <= due)[shipped]))
    decided = (since < due) & (due <= 0) & orders["on_time_chance"].notna()
    if decided.any() and not np.isnan(complete[decided]).any():  # or only those that failed would be known
        metrics["stated_on_time_share"] = float(orders["on_time_chance"][decided].mean())
        metrics["actual_on_time_share"] = float(np.mean((complete <= due)[decided]))
    return metrics
