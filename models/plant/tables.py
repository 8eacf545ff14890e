"""How a study declares its tables, and checks that span tables.

Ingest delivers each table as a DataFrame with every declared column, indexed by the spreadsheet's row numbers.
"""

from bisect import bisect_left
from collections.abc import Collection, Iterable, Iterator
from dataclasses import KW_ONLY, dataclass
from datetime import datetime, tzinfo
from typing import Literal

import pandas as pd

from models.errors import Flaw, did_you_mean

# As delivered: `name` and `distribution` are str; `number` is float64; `integer` is int64, or float64 where it may be
# blank; `flag` is pandas' nullable boolean; `time` is datetime64, zoned if the input was; `period_or_time` is a
# `number` column or a `time` column; `time_of_day` is float64 minutes after midnight, up to 1440.
# Blanks are missing values (`pd.isna`).
Kind = Literal["name", "number", "integer", "flag", "time", "period_or_time", "time_of_day", "distribution"]
Unit = Literal["seconds", "minutes", "hours", "days", "periods"]


@dataclass(frozen=True)
class Column:
    name: str
    kind: Kind
    note: str
    _: KW_ONLY
    optional: bool = False  # may be blank or absent
    default: float | None = None  # fills blanks, and so implies optional
    at_least: float | None = None
    above: float | None = None
    at_most: float | None = None
    not_below: str | None = None  # another column of the same row
    unit: Unit | None = None  # of a length of time, which may then be written as `1h 30m` or mapped with a unit
    needs_unit: bool = False  # a bare number is not in `unit`, but in the one that its header or mapping names
    part_of: str | None = None  # work done of this other length, in whose unit it is written
    instead_of: str | None = None  # beside this other column it is read only if mapped
    adds_up: bool = False  # a quantity, for `repeated: sum`
    ends_day: bool = False  # a date alone is delivered as the next midnight
    lenient: bool = False  # unless it is mapped, ignored with a warning if none of its cells can be read
    needs: str | None = None  # a table, or `table.column`, without which it is ignored with a warning
    may_be_blank: bool = False  # a required column, whose cells the study checks for blanks
    may_be_below: bool = False  # `not_below` only pairs it with its start, and the study deals with rows that break it
    # What the typed value no longer shows. Each adds a column to a table in which some row has it:
    tells_blank: bool = False  # NAME_is_blank, where the default was filled in
    tells_date: bool = False  # NAME_is_date, where it was a date alone
    tells_placeholder: bool = False  # NAME_placeholder, the text of a date such as 1900-01-01, which is read as blank

    @property
    def required(self) -> bool:
        return not self.optional and self.default is None

    def has_values(self, values: pd.Series) -> bool:
        """Whether any of them is neither blank nor the default."""
        return bool((values.notna() if self.default is None else values != self.default).any())


@dataclass(frozen=True)
class Period:
    """Where the settings say how long a table's periods are."""

    group: str
    minutes: str  # the setting that gives their length
    start: str  # the setting that, given alone, makes a period one minute


@dataclass(frozen=True)
class Table:
    name: str
    note: str
    columns: tuple[Column, ...]
    _: KW_ONLY
    key: tuple[str, ...] = ()  # no two rows may agree on all of these
    optional: bool = False
    matrix: tuple[str, str, str] | None = None  # also accepted as a grid of (rows, columns, cells)
    marks: tuple[str, str] | None = None  # also accepted as a grid of (rows, columns), with a mark for each row
    lenient: bool = False  # unless `tables` names it, ignored with a warning if it lacks a required column or `partner`
    partner: str | None = None  # the table without which this one means nothing
    stands_in_for: str | None = None  # a table that is not needed where this one is there
    period: Period | None = None  # for a table with columns in periods


@dataclass(frozen=True)
class Source:
    """The files that a table was read from. Its row numbers run on from one into the next."""

    files: tuple[str, ...]
    offsets: tuple[int, ...] = (0,)  # the row number before each file's first

    def place_of(self, row: int) -> tuple[str, int]:
        """The file, and the row within it."""
        at = max(0, bisect_left(self.offsets, row) - 1)
        return self.files[at], int(row - self.offsets[at])


def unknown_names(frame: pd.DataFrame, table: str, column: str, known: Collection[str], home: str) -> Iterator[Flaw]:
    """A flaw for the first row of each name in the column that the table `home` does not list."""
    names = frame[column].dropna().drop_duplicates()
    for count, (row, name) in enumerate(names[~names.isin(list(known))].items()):
        hint = did_you_mean(name, known) if count < 20 else ""
        yield Flaw(f"not in {home}{hint}", table, row, column, name)


def flags(frame: pd.DataFrame, column: str) -> pd.Series:
    """A column of flags that may be absent or have blanks, which are no."""
    return frame[column].fillna(False).astype(bool) if column in frame else pd.Series(False, frame.index)


def day_that_ends(midnights: pd.Series) -> pd.Series:
    """The dates that were given alone in a column that is `ends_day`."""
    return midnights.dt.tz_localize(None).dt.normalize() - pd.Timedelta(days=1)


def with_stand_ins(name: str, tables: Iterable[Table]) -> list[str]:
    """A table's name, and those of the tables that can take its place."""
    return [name, *(table.name for table in tables if table.stands_in_for == name)]


def in_zone(moment: datetime, zone: tzinfo | None) -> pd.Timestamp:
    """A setting's time, made comparable with a `time` column. Without a zone on either side, clock times are kept."""
    stamp = pd.Timestamp(moment)
    if stamp.tzinfo is None:
        return stamp.tz_localize(zone, ambiguous=True, nonexistent="shift_forward")
    return stamp.tz_localize(None) if zone is None else stamp.tz_convert(zone)
