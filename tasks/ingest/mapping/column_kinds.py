"""What the columns of an export hold, judged by their cells alone."""

import re
from collections.abc import Callable, Collection, Mapping
from dataclasses import dataclass
from datetime import UTC, date, time, timedelta
from functools import partial
from typing import Any, Literal
from zoneinfo import ZoneInfo

import numpy as np
import pyarrow as pa

from configs.sources import TableSource
from tasks.ingest.mapping.fields import Field
from tasks.ingest.mapping.time_columns import read_times, taken_apart, zone_faults, zoned
from tasks.ingest.values import dates, durations, numbers
from tasks.ingest.values.cell import BrokenCell, Unreadable, is_error, is_nothing, name_of
from tasks.ingest.values.cells import Cells
from tasks.ingest.values.time_of_day import minutes_of_day

Holds = Literal["nothing", "text", "flags", "numbers", "days", "times", "times of day", "lengths"]


@dataclass(frozen=True)
class Contents:
    holds: Holds
    array: Any  # Arrow
    doubt: str = ""  # why it must not be read as it stands


def contents_of(
    columns: Mapping[str, Cells], source: TableSource, delimiter: str | None, names: Collection[str] = ()
) -> dict[str, Contents]:
    """An error cell is null. A column that shows no decimal mark or order of dates follows the others.

    The columns of `names` are never numbers.
    """
    sound = {name: cells.changed(lambda cell: None if is_error(cell) else cell) for name, cells in columns.items()}
    numeric = {name: cells for name, cells in sound.items() if name not in names and _all(cells, numbers.is_plain)}
    dated = {name: taken_apart(Field(cells)) for name, cells in sound.items() if name not in numeric}
    dated = {name: field for name, field in dated.items() if _all(field.cells, is_time)}
    marks = {name: numbers.evident_marks(cells.values) for name, cells in numeric.items()}
    orders = {name: dates.evident_orders(field.cells.values) for name, field in dated.items()}

    def contents(name: str, cells: Cells) -> Contents:
        if broken := next((cell for cell in cells.values if isinstance(cell, BrokenCell)), None):
            return Contents("numbers", pa.nulls(len(cells), pa.float64()), broken.cause)
        if name in numeric:
            return _numbers(cells, _evidence(source.decimal, marks, name), delimiter)
        if name in dated:
            return _times(dated[name], _evidence(source.date_order, orders, name), source)
        return _others(cells)

    return {name: contents(name, cells) for name, cells in sound.items()}


def _evidence(setting: str | None, shown: Mapping[str, set[str]], name: str) -> set[str]:
    return {setting} if setting else shown[name] or set().union(*shown.values())


def _all(cells: Cells, fits: Callable[[Any], bool]) -> bool:
    return all(is_nothing(cell) or fits(cell) for cell in cells.values) and not all(map(is_nothing, cells.values))


def _each(cells: Cells, parse: Callable[[Any], Any]) -> list[Any]:
    return [None if is_nothing(cell) else parse(cell) for cell in cells.values]


def _array(cells: Cells, parse: Callable[[Any], Any], kind: Any) -> Any:
    return pa.array(_each(cells, parse), kind).take(cells.codes)


def is_time(cell: Any) -> bool:
    if numbers.readings(cell) or isinstance(cell, BrokenCell):
        return False
    return any(
        _can(partial(dates.parse_time, orders={order}), cell) for order in ("day_first", "month_first", "year_first")
    )


def is_time_of_day(cell: Any) -> bool:
    is_written = isinstance(cell, str) and re.search(r":|\d ?[ap]\.?m", cell, re.IGNORECASE)
    return isinstance(cell, time) or (bool(is_written) and _can(minutes_of_day, cell))


def _can(parse: Callable[[Any], Any], cell: Any) -> bool:
    try:
        parse(cell)
    except Unreadable:
        return False
    return True


def _numbers(cells: Cells, marks: set[str], delimiter: str | None) -> Contents:
    def number(cell: Any) -> Any:
        return cell if isinstance(cell, int) else numbers.parse_number(cell, marks, delimiter, whole=False)

    try:
        values = _each(cells, number)
    except Unreadable as cause:
        return Contents("numbers", pa.nulls(len(cells), pa.float64()), str(cause))
    if all(value is None or (value == int(value) and abs(value) < 2**63) for value in values):
        return Contents("numbers", pa.array([value and int(value) for value in values], pa.int64()).take(cells.codes))
    return Contents("numbers", pa.array([value and float(value) for value in values], pa.float64()).take(cells.codes))


def _times(field: Field, orders: set[str], source: TableSource) -> Contents:
    try:
        times = read_times(field, orders, _each, _each)
        zone = (ZoneInfo(source.timezone) if source.timezone else UTC) if times.is_zoned else None
        moments = zoned(times, zone, source.repeated_hour)
        doubts = [cause for cause, rows in zone_faults(times, moments) if rows.any()]
        doubts += [dates.HALF_CONVERTED] * dates.is_half_converted(field.cells.values)
    except Unreadable as cause:
        doubts = [str(cause)]
    if doubts:
        has_clock = field.clock is not None or any(":" in name_of(cell) for cell in field.cells.values)
        return Contents("times" if has_clock else "days", pa.nulls(len(field.cells), pa.timestamp("us")), doubts[0])
    if (times.is_date_alone | np.isnat(times.clock_times)).all():
        return Contents("days", pa.array(times.clock_times.astype("datetime64[D]")))
    return Contents("times", pa.array(moments))


def _others(cells: Cells) -> Contents:
    if not any(map(name_of, cells.values)):
        return Contents("nothing", pa.nulls(len(cells)))
    if _all(cells, lambda cell: isinstance(cell, bool)):
        return Contents("flags", _array(cells, bool, pa.bool_()))
    if _all(cells, is_time_of_day):
        microseconds = _array(cells, lambda cell: round(minutes_of_day(cell) * 60e6), pa.int64())
        return Contents("times of day", microseconds.cast(pa.time64("us")))
    if _all(cells, lambda cell: isinstance(cell, time | timedelta | date) and durations.is_length(cell)):
        lengths = _array(cells, lambda cell: timedelta(seconds=durations.seconds_of(cell, float)), pa.duration("us"))
        return Contents("lengths", lengths)
    texts = pa.array([name_of(cell) or None for cell in cells.values], pa.string()).take(cells.codes)
    return Contents("lengths" if _all(cells, durations.is_length) else "text", texts)
