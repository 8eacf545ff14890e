"""Whole columns of times: a day joined to its time of day, and clock times put into a zone."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from datetime import UTC, tzinfo
from functools import partial
from typing import Any
from zoneinfo import ZoneInfo

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from tasks.ingest.mapping.fields import Field
from tasks.ingest.values import dates
from tasks.ingest.values.cells import Cells, Mask
from tasks.ingest.values.time_of_day import clock_reader, minutes_of_day, without_date

# Reads each distinct value of some cells. What is blank or cannot be read gives None.
ReadEach = Callable[[Cells, Callable[[Any], Any]], list[Any]]

_DAY = np.timedelta64(1, "D")
_MANY = 1000  # distinct times, beyond which it pays to read days and times of day apart
_DAY_AND_CLOCK = (
    r"^(?P<day>\d{1,4}[-/.]\d\d?[-/.]\d{1,4})[ T](?P<clock>(?:(?:[01]?\d|2[0-3]):[0-5]\d(?::[0-5]\d)?"
    r"|(?:0?\d|1[0-2]):[0-5]\d(?::[0-5]\d)? [AP]M))(?:\.0+)?$|^$"
)


@dataclass(frozen=True)
class Times:
    """For each row. What is missing is NaT."""

    clock_times: NDArray[np.datetime64]
    offsets: NDArray[np.timedelta64]  # from UTC, of those that have one
    is_date_alone: Mask

    @property
    def is_zoned(self) -> bool:
        return not np.isnat(self.offsets).all()

    def a_day_later(self, rows: Mask) -> "Times":
        return replace(self, clock_times=np.where(rows, self.clock_times + _DAY, self.clock_times))

    def past_last_second(self) -> "Times":
        """As ends: a day or an hour that lasts to its second 59:59 is whole."""
        hours = (self.clock_times + np.timedelta64(1, "s")).astype("datetime64[h]").astype(self.clock_times.dtype)
        return replace(self, clock_times=np.maximum(self.clock_times, hours))

    def after(self, starts: "Times", is_open: Mask) -> "Times":
        """As ends that took their dates from their starts. One with no time of day has not come yet."""
        ends = self.a_day_later(self.clock_times < starts.clock_times).clock_times
        return Times(np.where(is_open, np.datetime64("NaT"), ends), self.offsets, np.zeros_like(is_open))


def taken_apart(field: Field) -> Field:
    """A million timestamps hold few days and few times of day."""
    values = field.cells.values
    if field.clock is not None or len(values) < _MANY or set(map(type, values)) != {str}:
        return field
    parts = pc.extract_regex(pa.array(values, pa.string()), _DAY_AND_CLOCK)
    if parts.null_count:
        return field
    day, clock = (Cells.of(parts.field(name)) for name in ("day", "clock"))
    if all(not text or not minutes_of_day(text) for text in clock.values):  # they may be dates alone
        return field
    rows = field.cells.codes
    return Field(Cells(day.values, day.codes[rows]), field.headers, Cells(clock.values, clock.codes[rows]))


def read_times(field: Field, orders: set[str], read_day: ReadEach, read_clock: ReadEach) -> Times:
    cells, rows = field.cells, field.cells.codes
    moments = read_day(cells, partial(dates.parse_time, orders=orders))
    naive = [moment and (moment.replace(tzinfo=None) if moment.tzinfo else moment) for moment in moments]
    stamps = _array(naive, pa.timestamp("us"))
    offsets = _array([moment and moment.utcoffset() for moment in moments], pa.duration("us"))
    days = stamps.astype("datetime64[D]")
    is_alone = stamps == days
    all_midnight = bool((is_alone | np.isnat(stamps)).all())
    for at in np.flatnonzero(is_alone).tolist():
        is_alone[at] = dates.is_date_alone(cells.values[at], all_midnight)
    if field.clock is None:
        return Times(stamps[rows], offsets[rows], is_alone[rows])

    clocks = field.clock.changed(without_date)
    minutes = np.array(read_clock(clocks, clock_reader(clocks.values)), float)[clocks.codes]
    joined = days[rows] + np.round(minutes * 60e6).astype("timedelta64[us]")
    is_blank = field.clock.is_nothing
    return Times(np.where(is_blank, stamps[rows], joined), offsets[rows], is_blank & is_alone[rows])


def _array(values: list[Any], kind: Any) -> NDArray[Any]:
    return np.array(pa.array(values, kind).to_numpy(zero_copy_only=False))


def zoned(times: Times, zone: tzinfo | None, repeated_hour: str | None) -> pd.Series:
    """A clock time that is none in the zone, or is two, becomes NaT: `zone_faults` says why."""
    clock_times = pd.DatetimeIndex(times.clock_times)
    if zone is None:
        return pd.Series(clock_times)
    by_offset = pd.Series(pd.DatetimeIndex(times.clock_times - times.offsets).tz_localize(UTC).tz_convert(zone))
    if not isinstance(zone, ZoneInfo):
        return by_offset
    is_first = np.full(len(clock_times), repeated_hour == "first")
    local = pd.Series(clock_times.tz_localize(zone, ambiguous=is_first if repeated_hour else "NaT", nonexistent="NaT"))
    if (days := times.is_date_alone & local.isna().to_numpy()).any():  # some countries change their clocks at midnight
        starts = clock_times[days].tz_localize(zone, ambiguous=np.ones(days.sum(), bool), nonexistent="shift_forward")
        local[days] = starts
    return local.where(np.isnat(times.offsets), by_offset)


def zone_faults(times: Times, moments: pd.Series) -> Iterator[tuple[str, Mask]]:
    zone, is_lost = moments.dt.tz, moments.isna().to_numpy() & ~np.isnat(times.clock_times)
    if not is_lost.any():
        return
    if not isinstance(zone, ZoneInfo):
        yield "has no UTC offset, though other times do; set tables.{table}.timezone", is_lost
        return
    never = is_lost & zoned(times, zone, "first").isna().to_numpy()
    yield f"never happened in {zone}, as the clocks went forward; check tables.{{table}}.timezone", never
    yield (
        "happened twice, as the clocks went back; set tables.{table}.repeated_hour to first or second",
        is_lost & ~never,
    )
