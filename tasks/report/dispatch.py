"""Dispatch lists: for each machine and day, what to run in order."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from itertools import groupby
from pathlib import Path
from typing import Any

import pandas as pd

from tasks.report.schedule import Schedule
from tasks.store.atomic import replacing

_COLUMNS = [
    *("machine", "day", "position", "order", "part", "quantity", "quantity_left", "step", "running"),
    *("start_time", "end_time", "changeover_minutes", "due", "for_order", "late"),
]
PROGRESS_TABLES = ("progress", "jobs")  # those of the input that tell of work under way


@dataclass(frozen=True)
class DispatchList:
    machine: str
    day: pd.Timestamp
    rows: list[Any]  # of the dispatch table
    carried: Any  # the row of a step of an earlier day that is still running, or None


def dispatch_table(
    schedule: Schedule | None, inputs: Mapping[str, pd.DataFrame], point: int | None = None
) -> pd.DataFrame | None:
    """Each step, under the day on which it starts. By default of the recommended point. Without a clock, none."""
    if schedule is None or not schedule.has_clock:
        return None
    point = schedule.recommended if point is None else point
    orders = schedule.orders_at(point)[["order", "part", "quantity", "due", "for_order", "late"]]
    steps = schedule.steps_at(point).merge(orders, on="order", how="left")
    steps = _with_progress(steps, inputs) if schedule.noun == "order" else _with_running_job(steps, inputs)
    # A machine's steps come in their order, which clock times do not give in the hour that comes twice.
    steps = steps.sort_values("machine", key=in_natural_order, kind="stable", ignore_index=True)
    steps = steps.assign(day=steps["start"].dt.strftime("%Y-%m-%d"), late=steps["late"] > 0)
    steps["position"] = steps.groupby(["machine", "day"]).cumcount() + 1
    return steps.rename(columns={"start": "start_time", "end": "end_time"})[_COLUMNS]


def _with_progress(steps: pd.DataFrame, inputs: Mapping[str, pd.DataFrame]) -> pd.DataFrame:
    if "progress" not in inputs:
        return steps.assign(quantity_left=steps["quantity"], running=False)
    told = steps[["order", "step"]].merge(inputs["progress"], how="left")
    left = steps["quantity"] - told["quantity_done"].fillna(0)
    return steps.assign(quantity_left=left, running=told["started_at"].notna())


def _with_running_job(steps: pd.DataFrame, inputs: Mapping[str, pd.DataFrame]) -> pd.DataFrame:
    jobs = inputs["jobs"]
    running = jobs["job"][jobs["running"].fillna(False)] if "running" in jobs else []  # an earlier release's lacks it
    return steps.assign(quantity_left=steps["quantity"], running=steps["order"].isin(running) & (steps["step"] == 1))


def in_natural_order(names: pd.Series) -> pd.Series:
    """A key by which Lathe 2 comes before Lathe 10."""
    return names.str.casefold().str.replace(r"\d+", lambda digits: digits[0].zfill(12), regex=True) + " " + names


def dispatch_lists(table: pd.DataFrame) -> Iterator[DispatchList]:
    last = None
    for (machine, date), group in groupby(table.itertuples(index=False), lambda row: (row.machine, row.day)):
        day, rows = pd.Timestamp(date), list(group)
        is_running = last is not None and last.machine == machine and last.end_time > day
        yield DispatchList(machine, day, rows, last if is_running else None)
        last = rows[-1]


def write_dispatch_csv(table: pd.DataFrame | None, folder: Path) -> None:
    """A name that a spreadsheet would take for a formula gets a leading apostrophe."""
    path = folder / "dispatch.csv"
    if table is None:
        path.unlink(missing_ok=True)  # an earlier plan's would pass for this one's
        return
    names = table[["machine", "order", "part", "for_order"]].astype("str")
    guarded = {column: cells.str.replace(r"^(\s*[=+\-@])", r"'\1", regex=True) for column, cells in names.items()}
    text = table.assign(**guarded).to_csv(
        index=False, date_format="%Y-%m-%d %H:%M", float_format="%.12g", lineterminator="\n"
    )
    with replacing(path) as scratch:  # without the mark, Excel garbles any other script
        scratch.write_text(text, encoding="utf-8" if text.isascii() else "utf-8-sig")
