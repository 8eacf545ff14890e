"""Shifts that come as a roster: a row for each single shift, with full times."""

from dataclasses import replace

import pandas as pd

from configs.sources import TableSource
from models.errors import BadInput, Flaw
from models.plant.clock import SHIFTS
from models.plant.days import weekdays
from models.plant.tables import Column, Table
from tasks.ingest.files.export import Export
from tasks.ingest.values.dates import is_dated

_MINUTE = pd.Timedelta(minutes=1)


def roster_table(export: Export, source: TableSource) -> Table | None:
    """The declaration of `shifts` with its start, and perhaps its end, as full times. None if they are not."""
    dated = [
        name
        for name in ("start", "end")
        if any(is_dated(cell) for header in source.headers_of(name)[:1] for cell in export.cells(header).values)
    ]
    if "start" not in dated:
        return None

    def changed(column: Column) -> Column:
        if column.name in dated:
            return replace(column, kind="time")
        return replace(column, optional=True) if column.name == "days" else column

    return replace(SHIFTS, columns=tuple(map(changed, SHIFTS.columns)))


def as_shifts(roster: pd.DataFrame, source: TableSource) -> pd.DataFrame:
    """Each row holds on its own date, unless its `days`, `from` or `to` say otherwise."""
    if (zone := roster["start"].dt.tz) and not source.timezone:
        raise BadInput(Flaw("has UTC offsets, so set the plant's timezone", column="start"))
    starts, days = roster["start"].dt.tz_localize(None), roster["days"].fillna("all")
    day, ends = starts.dt.normalize(), roster["end"]
    if ends.dtype.kind == "M":
        ends = (ends.dt.tz_localize(None) - day) / _MINUTE
        if (ends < 0).any():
            raise BadInput(*(Flaw("is before the start", row=row, column="end") for row in roster.index[ends < 0]))
    is_single = pd.Series(list(map(_means_its_date, days, day.dt.day_of_week)), roster.index, bool)
    is_single &= roster["from"].isna() & roster["to"].isna()
    own_day = day.dt.tz_localize(zone, ambiguous=True, nonexistent="shift_forward")
    limits = {name: roster[name].mask(is_single, own_day) for name in ("from", "to")}
    return roster.assign(days=days, start=(starts - day) / _MINUTE, end=ends, **limits)


def _means_its_date(days: str, weekday: int) -> bool:
    """Beside `Mon-Fri`, a date is only what some program gives to every time of day."""
    try:
        return weekdays(days) in ([weekday], list(range(7)))
    except ValueError:  # the clock names the row
        return False
