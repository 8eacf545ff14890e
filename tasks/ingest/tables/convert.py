"""Raw cells to typed columns."""

import math
import re
from collections.abc import Callable
from dataclasses import replace
from datetime import UTC, date, datetime, tzinfo
from functools import cached_property, partial
from typing import Any
from zoneinfo import ZoneInfo

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from configs.sources import TableSource
from models.errors import Flaw, listed
from models.plant.distributions import Distribution
from models.plant.tables import Column, Table
from tasks.ingest import limits
from tasks.ingest.mapping.fields import Field
from tasks.ingest.mapping.raw_table import RawTable
from tasks.ingest.mapping.time_columns import Times, read_times, taken_apart, zone_faults, zoned
from tasks.ingest.tables.units import Units
from tasks.ingest.values import dates, durations, numbers, time_of_day
from tasks.ingest.values.cell import ERRORS, NOTHING, BrokenCell, Unreadable, name_of, text_of
from tasks.ingest.values.cells import Cells

_YES = {"yes", "y", "true", "t", "1", "x", "on", "✓", "ja", "wahr", "oui", "vrai", "si", "sí", "да", "بله", "آری"}
_NO = {"no", "n", "false", "f", "0", "off", "nein", "falsch", "non", "faux", "нет", "خیر", "نه"}
_LIKELY_SERIALS = (43_000, 55_000)  # 2017 to 2050
_MANY_NAMES = 1_000
_PLAIN_NAME = r"\A[!\"$-~][!-~]*(?: [!-~]+)*\z"  # words of ASCII, and no error such as #REF!
_TYPES = {"name": "str", "distribution": "str", "flag": "boolean", "time": "datetime64[us]"}


class ColumnReader:
    """Flaws go to the raw table, and the frame is of use only if there are none."""

    def __init__(self, raw: RawTable, table: Table, source: TableSource, period_minutes: float | None) -> None:
        self.raw, self.table, self.source = raw, table, source
        self.units = Units(raw, table, source, period_minutes)
        self.times: dict[str, Times] = {}
        self.other_orders: set[str] = set()  # of dates, as other rows of the export show them
        self._remarks: dict[str, Any] = {}  # the columns that tell what the typed values no longer show

    def frame(self) -> pd.DataFrame:
        """Indexed from 0. Lengths in periods are not yet rounded."""
        frame = pd.DataFrame({column.name: self._read(column) for column in self.table.columns})
        zone = self._zone()
        for column in self.table.columns:
            if column.name in self.times:
                frame[column.name] = self._in_zone(column, zone)
            elif column.kind == "time":
                frame[column.name] = frame[column.name].dt.tz_localize(zone)
        return frame.assign(**self._remarks)

    def _read(self, column: Column) -> pd.Series:
        if (field := self.raw.fields.get(column.name)) is None:
            return pd.Series(np.full(len(self.raw.numbers), np.nan)).astype(_TYPES.get(column.kind, "float"))
        before = len(self.raw.flaws)
        values = self._typed(column, field)
        is_doubted = column.lenient and column.name not in self.source.columns
        if is_doubted and self.raw.flaws[before:] and values.isna().all():
            header, cause = field.headers[0], self.raw.flaws[before].cause
            self.raw.warnings.append(f"column {header!r} is ignored, as no cell can be read as {column.name}: {cause}")
            del self.raw.flaws[before:], self.raw.fields[column.name]
            self.times.pop(column.name, None)
            return self._read(column)
        return values

    def _typed(self, column: Column, field: Field) -> pd.Series:
        if column.name in self._days:
            self.times[column.name] = self._times(column, self._days[column.name])
            return pd.Series(self.times[column.name].clock_times)
        if column.kind == "name" and (names := _plain_names(field.cells)) is not None:
            return pd.Series(names.take(field.cells.codes), dtype="str")
        values = self._read_each(column, field.cells, self._parser(column, field.cells))
        return pd.Series(pd.array(values, dtype=_TYPES.get(column.kind, "float")).take(field.cells.codes))

    def _parser(self, column: Column, cells: Cells) -> Callable[[Any], Any]:
        if column.kind in ("name", "flag"):
            return _name if column.kind == "name" else read_flag
        if column.kind == "time_of_day":
            read_clock = time_of_day.clock_reader(list(map(time_of_day.without_date, cells.values)))
            return lambda cell: read_clock(time_of_day.without_date(cell))
        marks = {str(self.source.decimal)} if self.source.decimal else _marks(column, cells) or self._marks
        number = partial(numbers.parse_number, marks=marks, delimiter=self.raw.export.delimiter, whole=False)
        if column.kind == "distribution":
            return partial(_distribution, number=number, column=column, units=self.units)
        if len(signs := numbers.currencies(cells.values)) > 1:
            self.raw.flaws.append(Flaw(f"mixes the currencies {listed(sorted(signs))}", column=column.name))
        bare = partial(number, whole=column.kind == "integer")
        return self.units.reader(column, number, bare) if column.unit else bare

    def _read_each(
        self, column: Column, cells: Cells, parse: Callable[[Any], Any], may_be_blank: bool = False
    ) -> list[Any]:
        values: list[Any] = [None] * len(cells.values)
        causes: dict[int, str] = {}
        is_required = column.required and not (may_be_blank or column.may_be_blank)
        for code, cell in enumerate(cells.values):
            text = text_of(cell)
            try:
                if isinstance(cell, BrokenCell) or text in ERRORS:
                    raise Unreadable(getattr(cell, "cause", "the cell's formula gave an error"))
                if text and (is_required or column.kind == "name" or text not in NOTHING):
                    values[code] = parse(cell)
                elif is_required:
                    raise Unreadable("blank, but required")
            except Unreadable as error:
                causes[code] = str(error)
        self.raw.complain_of_values(column.name, cells, causes)
        return values

    def _times(self, column: Column, field: Field) -> Times:
        field = self._without_placeholders(column, field) if column.tells_placeholder else field
        if dates.is_half_converted(field.cells.values):
            self.raw.flaws.append(Flaw(dates.HALF_CONVERTED, column=column.name))
        own = {str(self.source.date_order)} if self.source.date_order else dates.evident_orders(field.cells.values)
        read = partial(self._read_each, column)
        times = read_times(field, own or self.orders or self.other_orders, read, partial(read, may_be_blank=True))
        if field.clock is not None:
            times = self._with_clock(column, field.cells, field.clock, times)
        if column.ends_day and field.clock is None and field.headers:
            self._doubt_midnights(field, times)
        if column.tells_date and times.is_date_alone.any():
            self._remarks[f"{column.name}_is_date"] = times.is_date_alone
        return times.a_day_later(times.is_date_alone).past_last_second() if column.ends_day else times

    def _doubt_midnights(self, field: Field, times: Times) -> None:
        """A typed value cannot show whether it was meant as a date alone, which would last a day longer."""
        rows = (times.clock_times == times.clock_times.astype("datetime64[D]")) & ~times.is_date_alone
        if rows.any():
            rows &= field.cells.each(lambda cell: dates.is_date_alone(cell, True) and ":" not in name_of(cell))
        if rows.any():
            places = self.raw.export.rows_name(self.raw.numbers[rows])
            self.raw.warnings.append(
                f"column {field.headers[0]!r} is at midnight in {places}. Beside other times of day, that is read as "
                "the day's beginning; for its end, write 23:59:59"
            )

    def _without_placeholders(self, column: Column, field: Field) -> Field:
        if not (rows := field.cells.each(dates.is_placeholder)).any():
            return field
        self._remarks[f"{column.name}_placeholder"] = pd.Series(field.cells.each(name_of, object), dtype="str").where(
            rows
        )
        return replace(field, cells=field.cells.blanked(rows), clock=field.clock and field.clock.blanked(rows))

    def _with_clock(self, column: Column, days: Cells, clocks: Cells, times: Times) -> Times:
        """The rules for a time that is joined from a day and a time of day."""
        if not column.required and (has_no_day := days.is_nothing & ~clocks.is_nothing).any():
            has_no_day &= clocks.each(lambda cell: bool(text_of(cell).strip("0:.")))  # SAP's blank is 00:00:00
            self.raw.complain(column.name, has_no_day, "has a time of day, but no date")
        start = column.not_below
        if start not in self.times or not self.raw.fields[column.name].shares_day_with(self.raw.fields[start]):
            return times
        self.raw.complain(column.name, clocks.is_nothing & column.required, "blank, but required")
        return times.after(self.times[start], clocks.is_nothing)

    def _zone(self) -> tzinfo | None:
        if self.source.timezone:
            return ZoneInfo(self.source.timezone)
        return UTC if any(times.is_zoned for times in self.times.values()) else None

    def _in_zone(self, column: Column, zone: tzinfo | None) -> pd.Series:
        moments = zoned(self.times[column.name], zone, self.source.repeated_hour)
        for cause, rows in zone_faults(self.times[column.name], moments):
            self.raw.complain(column.name, rows, cause)
        return moments

    @cached_property
    def _days(self) -> dict[str, Field]:
        """The columns that hold times."""
        fields = self.raw.fields
        return {
            c.name: taken_apart(fields[c.name]) for c in self.table.columns if c.name in fields and self._holds_times(c)
        }

    def _holds_times(self, column: Column) -> bool:
        if column.kind != "period_or_time":
            return column.kind == "time"
        field = self.raw.fields[column.name]
        if len(field.headers) > 1 and len(field.cells):
            return True
        return any(map(_looks_like_time, field.cells.values)) or self._are_serial_dates(column, field.cells.values)

    def _are_serial_dates(self, column: Column, cells: list[Any]) -> bool:
        values = [min(own.values(), key=lambda v: abs(v - 50_000)) for own in map(numbers.readings, cells) if own]
        if not values or self.source.serial_dates is not None:
            return bool(values and self.source.serial_dates)
        if all(re.fullmatch(r"20[1-4]\d(0[1-9]|1[0-2])[0-3]\d", f"{value:.0f}") for value in values):  # 20261130
            return True
        if not all(_LIKELY_SERIALS[0] < value < _LIKELY_SERIALS[1] for value in values):
            return False
        if all(value.is_integer() for value in values):
            cause = "could hold periods or Excel dates; set tables.{table}.serial_dates to true or false"
            self.raw.flaws.append(Flaw(cause, column=column.name))
        return True

    @cached_property
    def orders(self) -> set[str]:
        """A column with no evidence of its own follows the others."""
        return set().union(*(dates.evident_orders(field.cells.values) for field in self._days.values()))

    @cached_property
    def _marks(self) -> set[str]:
        numeric = [c for c in self.table.columns if c.kind not in ("name", "time_of_day") and c.name not in self._days]
        return set().union(*(_marks(c, self.raw.fields[c.name].cells) for c in numeric if c.name in self.raw.fields))


def _marks(column: Column, cells: Cells) -> set[str]:
    return numbers.evident_marks([*cells.values, *(durations.numbers_within(cells.values) if column.unit else ())])


def _looks_like_time(cell: Any) -> bool:
    if isinstance(cell, date | datetime) or numbers.readings(cell):
        return isinstance(cell, date)
    return sum(character.isdigit() for character in text_of(cell)) >= 4


def _plain_names(cells: Cells) -> Any:
    """As an Arrow column, if there are many and `_name` would change none, as with the numbers of bookings."""
    if len(cells.values) < _MANY_NAMES or set(map(type, cells.values)) != {str}:
        return None
    names = pa.array(cells.values, pa.large_string())
    is_plain = pc.all(pc.match_substring_regex(names, _PLAIN_NAME)).as_py()
    return names if is_plain and pc.max(pc.binary_length(names)).as_py() <= limits.NAME_LENGTH else None


def _name(cell: Any) -> str:
    if len(text := name_of(cell)) > limits.NAME_LENGTH:
        raise Unreadable(f"a name may have at most {limits.NAME_LENGTH} characters")
    return "".join(character for character in text if character >= " ")


def read_flag(cell: Any) -> bool:
    word = numbers.plain_digits(text_of(cell)).casefold().removesuffix(".0")
    if word not in _YES | _NO:
        raise Unreadable("neither yes nor no")
    return word in _YES


def _distribution(cell: Any, number: Callable[[Any], float], column: Column, units: Units) -> str:
    if column.unit and durations.is_length(cell):
        text, scale = repr(units.reader(column, number, number)(cell)), 1.0
    else:
        text = repr(number(cell)) if numbers.readings(cell) else numbers.plain_digits(text_of(cell))
        scale = units.scale(column) if column.unit else 1.0
    if call := re.fullmatch(r"(.*)\((.*;.*)\)", text):  # semicolons: its numbers are written like the table's
        text = f"{call[1]}({', '.join(repr(number(part)) for part in call[2].split(';'))})"
    try:
        law = Distribution.parse(text).scaled(scale)
    except (ValueError, OverflowError) as cause:
        raise Unreadable(str(cause)) from None
    if not math.isfinite(law.mean) or law.mean > limits.MAGNITUDE:
        raise Unreadable(f"its mean is beyond the limit of {limits.MAGNITUDE:g}")
    return str(law)
