"""`where`: which rows of an export are kept."""

import math
import re
from collections.abc import Callable, Iterator
from contextlib import suppress
from datetime import datetime, timedelta
from functools import cached_property, partial
from typing import Any
from zoneinfo import ZoneInfo

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from configs.sources import Condition, TableSource
from tasks.ingest.mapping.fields import Field
from tasks.ingest.mapping.time_columns import read_times, taken_apart, zoned
from tasks.ingest.values import dates, durations, numbers
from tasks.ingest.values.cell import BrokenCell, Unreadable, is_nothing, text_of
from tasks.ingest.values.cells import Cells, Mask


class Filter:
    """One header's condition. A cell that is not of the condition's kind fails it, and is no error."""

    def __init__(self, cells: Cells, unit: str | None, source: TableSource, delimiter: str | None) -> None:
        self.cells, self.unit, self.source, self.delimiter = cells, unit, source, delimiter
        self.doubts: dict[str, Mask] = {}  # rows that nobody can judge, as a setting or a formula's result is missing

    def passes(self, condition: Condition) -> Mask:
        kept = np.ones(len(self.cells), bool)
        for test in self._tests(condition):
            kept &= test
        for cause in {cell.cause for cell in self.cells.values if _is_uncalculated(cell)}:
            self.doubts[cause] = self.cells.each(_is_uncalculated)
        return kept

    def _tests(self, condition: Condition) -> Iterator[Mask]:
        if condition.among is not None:
            yield self._is_among(condition.among)
        if condition.other_than is not None:
            yield ~self._is_among(condition.other_than)
        if condition.contains is not None:
            pieces = list(map(_folded, condition.contains))
            yield self._texts.each(lambda text: bool(text) and any(piece in text for piece in pieces))
        if condition.at_least is not None:
            yield self._compared(condition.at_least) >= 0
        if condition.at_most is not None:
            yield self._compared(condition.at_most) <= 0

    @cached_property
    def _texts(self) -> Cells:
        return self.cells.changed(_folded)

    def _is_among(self, values: list[str]) -> Mask:
        texts = set(map(_folded, values))
        found = self._texts.each(texts.__contains__)
        if figures := [
            figure for value in values if (figure := _figure(value)) is not None and numbers.is_plain(value)
        ]:
            plain = self._measured(lambda cell: self._number(cell) if numbers.is_plain(cell) else math.nan, False)
            found |= np.isin(plain, figures)
        for value in values:
            if _figure(value) is None and (order := self._compared_as_time(value, is_wary=False)) is not None:
                found |= order == 0
        return found

    def _compared(self, bound: str) -> NDArray[np.float64]:
        """Below, at or above 0 as each cell is to the bound; NaN where they cannot be compared."""
        if (order := self._compared_as_time(bound)) is not None:
            return order
        if (figure := _figure(bound)) is not None:
            return self._measured(self._in_own_unit) - figure
        with suppress(Unreadable):
            seconds = durations.seconds_of(bound, _setting_number)
            return self._measured(self._in_seconds) - seconds
        text = _folded(bound)
        return self._texts.each(lambda own: (own > text) - (own < text) if own else math.nan, float)

    def _compared_as_time(self, bound: str, is_wary: bool = True) -> NDArray[np.float64] | None:
        if _figure(bound) is not None or not re.search(r"\d\d", bound):
            return None
        try:
            moment = dates.parse_time(bound, dates.evident_orders([bound]) or self._orders)
        except Unreadable as cause:
            if is_wary and "{table}" in str(cause):
                self.doubts[f"is compared with {bound}, which {cause}"] = np.ones(len(self.cells), bool)
            return None
        moments = self._moments(moment, is_wary)
        if dates.is_date_alone(bound, False):
            moments = moments.dt.floor("D")
        return np.asarray((moments - moment) / timedelta(days=1), float)

    def _moments(self, like: datetime, is_wary: bool) -> pd.Series:
        """As clock times, unless the bound has an offset."""
        read = partial(self._read_each, is_wary=is_wary)
        times = read_times(self._days, self._orders, read, read)
        zone = ZoneInfo(self.source.timezone) if self.source.timezone else None
        if like.tzinfo:
            local = pd.Series(times.clock_times).dt.tz_localize(like.tzinfo)
            return zoned(times, zone or like.tzinfo, "first").dt.tz_convert(like.tzinfo).fillna(local)
        if zone and times.is_zoned:
            return zoned(times, zone, "first").dt.tz_localize(None)
        return pd.Series(times.clock_times)

    @cached_property
    def _days(self) -> Field:
        return taken_apart(Field(self.cells))

    @cached_property
    def _orders(self) -> set[str]:
        return {self.source.date_order} if self.source.date_order else dates.evident_orders(self._days.cells.values)

    @cached_property
    def _number(self) -> Callable[[Any], float]:
        values = [*self.cells.values, *durations.numbers_within(self.cells.values)]
        marks = {str(self.source.decimal)} if self.source.decimal else numbers.evident_marks(values)
        return partial(numbers.parse_number, marks=marks, delimiter=self.delimiter, whole=False)

    def _in_own_unit(self, cell: Any) -> float:
        return self._number(cell) if numbers.readings(cell) else durations.seconds_of(cell, self._number) / self._size()

    def _in_seconds(self, cell: Any) -> float:
        return self._number(cell) * self._size() if numbers.readings(cell) else durations.seconds_of(cell, self._number)

    def _size(self) -> float:
        if self.unit not in durations.SECONDS:
            raise Unreadable("it or its bound in tables.{table}.where has no unit; give both one, as in 5 min")
        return durations.SECONDS[self.unit]

    def _measured(self, measure: Callable[[Any], float], is_wary: bool = True) -> NDArray[np.float64]:
        return np.array(self._read_each(self.cells, measure, is_wary), float)[self.cells.codes]

    def _read_each(self, cells: Cells, parse: Callable[[Any], Any], is_wary: bool) -> list[Any]:
        values: list[Any] = [None] * len(cells.values)
        doubted, cause = [], ""
        for code, cell in enumerate(cells.values):
            try:
                values[code] = None if is_nothing(cell) else parse(cell)
            except Unreadable as error:
                if is_wary and "{table}" in str(error):
                    doubted.append(code)
                    cause = cause or str(error)
        if doubted:
            self.doubts[cause] = np.isin(cells.codes, doubted)
        return values


def _folded(cell: Any) -> str:
    return text_of(cell).casefold()


def _is_uncalculated(cell: Any) -> bool:
    return isinstance(cell, BrokenCell) and cell.is_uncalculated


def _figure(setting: str) -> float | None:
    values = numbers.readings(setting)
    return values.get(".", values.get(","))


def _setting_number(text: str) -> float:
    return numbers.parse_number(text, {"."}, None, False)
