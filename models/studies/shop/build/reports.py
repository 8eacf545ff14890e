"""What `bookings` and `progress` say of each step of the open orders, summed up and not yet judged."""

import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from models.errors import Flaw
from models.plant.clock import DAY, minutes_after
from models.plant.tables import flags
from models.studies.shop.build.corrections import Row

FARTHEST = 30 * 365 * 24 * 60  # minutes from the start
# An end that lies further ahead is a mistyped date. In progress it may be an estimate, as for work at a supplier.
LATEST_END = {"bookings": 7 * DAY, "progress": 180 * DAY}
_KEY = ["order", "step"]


@dataclass
class Sitting:
    """Times are clock minutes from the plan's start."""

    row: Row
    machine: str | None
    started_at: float
    finished_at: float
    has_count: bool
    is_setup: bool


@dataclass
class Report:
    """All the sittings at one step."""

    last: Sitting
    good: float  # NaN where nothing was counted
    scrap: float
    is_complete: bool
    was_worked: bool  # some sitting has times or minutes, and is neither a count alone nor a setup that is over
    set_up_on: str | None = None  # the machine of its last ended sitting, if that was a setup
    open: list[Sitting] = field(default_factory=list)
    mistimed: list[Sitting] = field(default_factory=list)  # they end before they start, or far in the future
    counted_at: dict[str | None, float] = field(default_factory=dict)  # by machine, the last end with units counted
    machines: dict[str, Row] = field(default_factory=dict)  # of the sittings that are over, each with its first row

    @property
    def counted(self) -> float:
        return (0.0 if math.isnan(self.good) else self.good) + self.scrap

    @property
    def has_count(self) -> bool:
        return bool(not math.isnan(self.good) or self.scrap)


class Pin(NamedTuple):
    row: Row
    machine: str | None
    at: float  # NaN for a pin to a machine alone


Key = tuple[str, int]


def read_reports(tables: Mapping[str, pd.DataFrame], start: pd.Timestamp) -> dict[Key, Report]:
    """Where both tables speak of a step, `bookings` counts."""
    reports: dict[Key, Report] = {}
    if "progress" in tables:
        reports |= _summed(_as_sittings(_of_open_orders(tables, "progress")), "progress", start)
    if "bookings" in tables:
        reports |= _summed(_of_open_orders(tables, "bookings"), "bookings", start)
    return reports


def read_pins(tables: Mapping[str, pd.DataFrame], start: pd.Timestamp) -> dict[Key, Pin]:
    """The machine of a row that has begun tells where the step ran, and pins nothing."""
    if "progress" not in tables:
        return {}
    rows = _of_open_orders(tables, "progress")
    rows = rows[
        rows["started_at"].isna() & rows["finished_at"].isna() & rows[["machine", "pinned_at"]].notna().any(axis=1)
    ]
    return {
        (row.order, row.step): Pin(Row("progress", row.Index), _text(row.machine), row.pinned_at)
        for row in rows.assign(pinned_at=minutes_after(start, rows["pinned_at"])).itertuples()
    }


def time_flaws(tables: Mapping[str, pd.DataFrame], start: pd.Timestamp) -> Iterator[Flaw]:
    orders = tables["orders"]
    for row in orders.index[minutes_after(start, orders["release"]) > FARTHEST]:
        yield Flaw("is over 30 years after shop.start", "orders", row, "release")


def _of_open_orders(tables: Mapping[str, pd.DataFrame], table: str) -> pd.DataFrame:
    """A row with no order or no step is indirect time, such as a meeting."""
    rows = tables[table]
    return rows[rows["order"].isin(tables["orders"]["order"]) & rows["step"].notna()].astype({"step": "int64"})


def _as_sittings(progress: pd.DataFrame) -> pd.DataFrame:
    """Each row of progress as the one sitting of its step, without those that only pin it.

    Exports write 0 for steps that nobody counts, so there it is a count only while the step runs.
    """
    is_over, has_begun = progress["finished_at"].notna(), progress["started_at"].notna()
    is_count = (progress["quantity_done"] > 0) | (has_begun & ~is_over & ~flags(progress, "quantity_done_is_blank"))
    sittings = progress.assign(
        quantity=progress["quantity_done"].where(is_count),
        complete=is_over & ~(progress["finished_at"] < progress["started_at"]),
        machine=progress["machine"].where(is_over | has_begun),
        **dict.fromkeys(["minutes", "scrap", "reference"], np.nan),
    )
    return sittings[is_over | has_begun | is_count]


def _summed(rows: pd.DataFrame, table: str, start: pd.Timestamp) -> dict[Key, Report]:
    """A step may have thousands of sittings, so only those that a rule looks at one by one become objects."""
    began, ended = (minutes_after(start, rows[column]) for column in ("started_at", "finished_at"))
    is_mistimed = (ended < began) | (ended > LATEST_END[table])
    has_minutes = rows["minutes"].fillna(0).to_numpy() != 0  # exports write 0 until the sitting is over
    is_open = ~np.isnan(began) & np.isnan(ended) & ~has_minutes
    is_setup, is_timed = np.asarray(flags(rows, "setup")), ~np.isnan(np.fmax(began, ended)) & ~is_mistimed
    rows = rows[[*_KEY, "machine", "quantity", "scrap", "reference"]].assign(
        started_at=began,
        finished_at=ended,
        setup=is_setup,
        complete=flags(rows, "complete"),
        was_worked=(has_minutes | is_timed) & (is_open | ~is_setup),  # a machine may be set up before the parts come
        latest=np.where(is_timed, np.fmax(began, ended), -np.inf),
    )
    rows["key"] = pd.factorize(pd.factorize(rows["order"])[0] * (len(rows) + 1) + pd.factorize(rows["step"])[0])[0]
    # A setup makes nothing, so its 0 does not say that a step which is complete made nothing.
    is_idle = is_setup & (rows["quantity"] == 0) & rows["key"].isin(rows["key"][rows["complete"]])
    steps = rows.assign(quantity=rows["quantity"].mask(is_idle)).groupby("key")
    sums = steps[["quantity", "scrap"]].sum(min_count=1).clip(lower=0).fillna({"scrap": 0})
    sums = sums.join(steps[["complete", "was_worked"]].any())
    reports = {}
    for (key, last), figures in zip(_sittings(_latest(rows), table), sums.itertuples(index=False), strict=True):
        reports[key] = Report(last, *figures)
    for key, sitting in _sittings(rows[is_open], table):
        reports[key].open.append(sitting)
    for key, sitting in _sittings(rows[is_mistimed], table):
        reports[key].mistimed.append(sitting)
    over = rows[~is_open]
    for key, sitting in _sittings(over.dropna(subset="machine").drop_duplicates(["key", "machine"]), table):
        reports[key].machines[str(sitting.machine)] = sitting.row
    for key, sitting in _sittings(_latest(over).query("setup"), table):
        reports[key].set_up_on = sitting.machine
    counts = over[over["key"].isin(rows["key"][is_open]) & (over["quantity"] > 0) & (over["latest"] > -np.inf)]
    for key, sitting in _sittings(counts.sort_values("latest").drop_duplicates(["key", "machine"], keep="last"), table):
        reports[key].counted_at[sitting.machine] = sitting.finished_at
    return reports


def _latest(rows: pd.DataFrame) -> pd.DataFrame:
    """Each step's latest sitting, or of equals its last row, in the order of the steps' keys."""
    is_latest = rows["latest"] == rows.groupby("key")["latest"].transform("max")
    return rows[is_latest].drop_duplicates("key", keep="last").sort_values("key")


def _sittings(rows: pd.DataFrame, table: str) -> Iterator[tuple[Key, Sitting]]:
    for row in rows.itertuples():
        has_count = not (math.isnan(row.quantity) and math.isnan(row.scrap))
        where = Row(table, row.Index, _text(row.reference))
        yield (
            (row.order, row.step),
            Sitting(where, _text(row.machine), row.started_at, row.finished_at, has_count, row.setup),
        )


def _text(cell: Any) -> str | None:
    return cell if isinstance(cell, str) else None
