"""Schedules that `20de376` and `a020f25` stored, given the tables and columns that today's have."""

from collections.abc import Callable
from dataclasses import replace

import pandas as pd

from models.contract.result import Result, by_point

_HOUR = pd.Timedelta(hours=1)

Inputs = Callable[[str], pd.DataFrame | None]  # a table as the run read it, by its name


def upgraded(result: Result, inputs: Inputs) -> Result:
    """Those releases told reasons and load of the recommended plan only, so other points have none."""
    tables = dict(result.tables)
    if "orders" in tables and "orders_by_point" not in tables:
        tables["plan"] = _with_progress(tables["plan"], tables["orders"], inputs("progress"))
        tables["orders_by_point"] = by_point([_orders_at(result, point) for point in range(result.summary.points)])
        tables["load_by_point"] = tables["load"].assign(point=result.recommended_point)
    if "jobs" in tables and "jobs_by_point" not in tables:
        given = inputs("jobs")
        running = given["job"][given["running"].fillna(False)] if given is not None and "running" in given else []
        tables["jobs"] = tables["jobs"].assign(running=tables["jobs"]["job"].isin(running))
        tables["jobs_by_point"] = _jobs_by_point(tables["plan"], tables["jobs"].set_index("job"))
    return replace(result, tables=tables)


def _with_progress(plan: pd.DataFrame, orders: pd.DataFrame, progress: pd.DataFrame | None) -> pd.DataFrame:
    quantity = plan["order"].map(orders.set_index("order")["quantity"])
    if progress is None:
        return plan.assign(quantity=quantity, running=False)
    told = plan[["order", "step"]].merge(progress, how="left")
    return plan.assign(quantity=quantity - told["quantity_done"].fillna(0), running=told["started_at"].notna())


def _orders_at(result: Result, point: int) -> pd.DataFrame:
    """Each order is taken to wait as long after its last step as in the recommended plan."""
    orders = result.tables["orders"][["order", "due", "end_time", "hours_late", "why_late"]]
    if point != result.recommended_point:
        was, now = (
            result.rows(one).groupby("order")["end_time"].max().reindex(orders["order"]).set_axis(orders.index)
            for one in (result.recommended_point, point)
        )
        end = (orders["end_time"] + (now - was)).fillna(orders["end_time"])
        late = ((end - orders["due"]) / _HOUR).clip(lower=0).fillna(0)
        orders = orders.assign(end_time=end, hours_late=late, why_late=None)
    return orders.drop(columns="due")


def _jobs_by_point(plan: pd.DataFrame, jobs: pd.DataFrame) -> pd.DataFrame:
    ends = plan.drop_duplicates(["point", "job"], keep="last").filter(["point", "job", "end", "end_time"])
    ends["tardiness"] = (ends["end"] - ends["job"].map(jobs["due"])).clip(lower=0)
    if "end_time" in ends:
        hours = (ends["end_time"] - ends["job"].map(jobs["due_time"])) / _HOUR
        ends["hours_late"] = hours.where(ends["tardiness"] > 0, 0.0)
    return ends.reset_index(drop=True)
