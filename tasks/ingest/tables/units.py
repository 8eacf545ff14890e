"""Brings a table's lengths of time into the units of its columns."""

from collections.abc import Callable, Mapping
from functools import cache, partial
from typing import Any

import numpy as np
import pandas as pd

from configs.sources import TableSource
from models.plant.tables import Column, Table
from tasks.ingest.mapping.raw_table import RawTable
from tasks.ingest.values.cell import Unreadable
from tasks.ingest.values.durations import SECONDS, seconds_of, unit_named
from tasks.ingest.values.numbers import readings, without_noise

Parse = Callable[[Any], float]


class Units:
    def __init__(self, raw: RawTable, table: Table, source: TableSource, period_minutes: float | None) -> None:
        self.raw, self.period, self.source = raw, table.period, source
        self._seconds = SECONDS | ({"periods": period_minutes * 60} if period_minutes else {})

    def reader(self, column: Column, number: Parse, in_own_unit: Parse) -> Parse:
        """`in_own_unit` reads a bare number that needs no converting, and so must be whole if the column is."""
        scale = cache(partial(self.scale, column))

        def read(cell: Any) -> float:
            if not readings(cell):
                return without_noise(seconds_of(cell, number) / self._size(column.unit))
            if scale() == 1 and self._mapped_unit(column) is None:
                return in_own_unit(cell)
            return without_noise(number(cell) * scale())

        return read

    def scale(self, column: Column) -> float:
        """The column's units in a bare 1."""
        header = next(iter(self.raw.fields[column.name].headers), "")
        named = unit_named(header)
        if unit := self._mapped_unit(column) or (named if column.needs_unit else None):
            return self._size(unit) / self._size(column.unit)
        mapping = (
            f"tables.{{table}}.columns.{column.name}: {{from: {header or column.name}, unit: {named or 'minutes'}}}"
        )
        if column.needs_unit:
            raise Unreadable(f"has no unit; name it, as in {mapping}")
        warning = f"column {header!r} is read as {column.unit}; if it holds {named}, write {mapping}"
        if named and SECONDS[named] != self._seconds.get(str(column.unit)) and warning not in self.raw.warnings:
            self.raw.warnings.append(warning)
        return 1.0

    def _mapped_unit(self, column: Column) -> str | None:
        mappings = (self.source.columns.get(name or "") for name in (column.name, column.part_of))
        return next((mapping.unit for mapping in mappings if mapping and mapping.unit), None)

    def _size(self, unit: str | None) -> float:
        if unit not in self._seconds:
            remedy = f"; set {self.period.group}.{self.period.minutes}" if self.period else ""
            raise Unreadable(f"is a length of time, and nothing says how long a period is{remedy}")
        return self._seconds[unit]


def period_minutes(table: Table, typed: Mapping[str, Any]) -> float | None:
    """How long the table's periods are. It is needed before the settings are checked, so they are still as typed."""
    if table.period is None or not isinstance(group := typed.get(table.period.group), dict):
        return None
    minutes = readings(group.get(table.period.minutes, "1" if table.period.start in group else "")).get(".", 0)
    return minutes if 1e-3 <= minutes <= 1e6 else None


def in_whole_periods(frame: pd.DataFrame, table: Table) -> pd.DataFrame:
    """Work rounds up, and so does what is left of it."""

    def up(periods: pd.Series) -> pd.Series:
        return np.ceil(periods - 1e-9) + 0.0

    return frame.assign(
        **{
            c.name: up(frame[c.part_of]) - up(frame[c.part_of] - frame[c.name]) if c.part_of else up(frame[c.name])
            for c in table.columns
            if c.unit == "periods"
        }
    )
