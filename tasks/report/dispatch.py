"""The dispatch table: a row for each step, by machine and day."""

from pathlib import Path

import pandas as pd

from models.contract.schedule import Schedule
from tasks.report.handout import write_csv

_STEP = ["order", "step", "machine"]
_COLUMNS = [
    *("machine", "day", "position", "order", "part", "quantity", "quantity_left", "step", "running"),
    *("start_time", "end_time", "changeover_minutes", "due", "for_order", "late", "due_day", "customer"),
    *("changeover_start", "changeover_end", "short"),
]


def dispatch_table(schedule: Schedule | None) -> pd.DataFrame | None:
    """Each step of one point, under the day on which it starts. None for a schedule without a clock."""
    if schedule is None or not schedule.has_clock:
        return None
    facts = ["order", "part", "quantity", "short", "due", "due_day", "customer", "for_order", "late", "proposed"]
    orders = schedule.orders[facts].astype({"due_day": schedule.orders["due"].dtype})
    steps = schedule.steps.rename(columns={"quantity": "quantity_left"}).merge(orders, on="order", how="left")
    steps = steps.astype(dict.fromkeys(["changeover_start", "changeover_end"], steps["start"].dtype))
    # A machine's steps come in their order, which clock times do not give in the hour that comes twice.
    steps = steps.sort_values("machine", key=in_natural_order, kind="stable", ignore_index=True)
    steps = steps.assign(day=steps["start"].dt.strftime("%Y-%m-%d"), late=steps["late"] > 0)
    steps["position"] = steps.groupby(["machine", "day"]).cumcount() + 1
    table = steps.rename(columns={"start": "start_time", "end": "end_time"})[_COLUMNS]
    return table.assign(**_occasional_columns(schedule, steps))


def _occasional_columns(schedule: Schedule, steps: pd.DataFrame) -> dict[str, pd.Series]:
    """Those that would say nothing of this plan are left out."""
    flags = {name: steps[name].eq(True) for name in ("outside", "proposed", "pinned")}
    flags["split"] = steps.duplicated(["order", "step"], keep=False)
    columns = {name: cells for name, cells in flags.items() if cells.any()}
    if schedule.takes_first_ready:
        columns["priority"] = steps["priority"]
    if schedule.staffing is not None:
        stints = with_whole_loads(schedule.staffing, schedule.oven_loads)
        is_run = stints["task"] == "run"
        columns["setter"] = _joined(steps, stints[~is_run], "person")
        columns["operator"] = _joined(steps, stints[is_run], "person")
    if schedule.oven_loads is not None:
        columns["loads"] = _joined(steps, schedule.oven_loads, "load")
    return columns


def with_whole_loads(stints: pd.DataFrame, loads: pd.DataFrame | None) -> pd.DataFrame:
    """A load's people are booked on one of its steps, and work on all. It adds the `load`, and the units `in_load`."""
    if loads is None:
        return stints.assign(load=0, in_load=float("nan"))
    own = stints.reset_index(names="stint").merge(loads[[*_STEP, "load", "end"]].rename(columns={"end": "fired"}))
    own = own[own["start"] < own["fired"]].sort_values("fired").drop_duplicates("stint")
    members = loads[["load", "order", "step", "quantity"]].rename(columns={"quantity": "in_load"})
    shared = own.drop(columns=["order", "step", "fired", "stint"]).merge(members)
    return pd.concat([stints.drop(own["stint"]).assign(load=0), shared], ignore_index=True)


def _joined(steps: pd.DataFrame, rows: pd.DataFrame, column: str) -> pd.Series:
    """For each step, what its rows have in the column."""
    texts: dict[tuple[str, int, str], str] = {}
    for order, step, machine, value in rows[[*_STEP, column]].drop_duplicates().itertuples(index=False):
        key = order, step, machine
        texts[key] = f"{texts[key]}, {value}" if key in texts else str(value)
    return pd.Series([texts.get(key) for key in steps[_STEP].itertuples(index=False)], dtype="str")


def in_natural_order(names: pd.Series) -> pd.Series:
    """A key by which Lathe 2 comes before Lathe 10."""
    return names.str.casefold().str.replace(r"\d+", lambda digits: digits[0].zfill(12), regex=True) + " " + names


def write_dispatch_csv(table: pd.DataFrame | None, folder: Path) -> None:
    """Programs read this file too, so `due` stays a time, and `due_day` is the day of every order that has one."""
    if table is not None:
        table = table.assign(due_day=table["due_day"].fillna(table["due"]).dt.strftime("%Y-%m-%d"))
    write_csv(table, folder / "dispatch.csv")
