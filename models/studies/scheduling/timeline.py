"""Periods as times on the plant's clock, and back. A period is so many minutes of the machine's open time."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from models.plant.calendar import Calendar, Minutes
from models.plant.clock import minutes_after, times_after


@dataclass(frozen=True)
class Timeline:
    start: pd.Timestamp
    period_minutes: float
    calendar: Calendar | None  # None for a machine that never closes
    shows_zone: bool  # whether results name their time zone; else they are plain clock time

    @property
    def open_periods(self) -> int | None:
        """As far as the calendar reaches, which is beyond any useful plan unless the machine closes for good."""
        return int(self.calendar.open_total / self.period_minutes + 1e-9) if self.calendar else None

    def minutes(self, moments: Any) -> Minutes:
        return minutes_after(self.start, moments)

    def periods(self, minutes: Any) -> Any:
        """Open by these clock minutes, with their fractions."""
        return np.round((self.calendar.open_minutes(minutes) if self.calendar else minutes) / self.period_minutes, 9)

    def is_open(self, minutes: Any) -> Any:
        return self.calendar.is_open(minutes) if self.calendar else np.ones_like(minutes, bool)

    def starts(self, periods: Sequence[int]) -> pd.DatetimeIndex:
        """When work that starts in these periods really begins."""
        minutes = np.multiply(periods, self.period_minutes)
        return self._shown(self.calendar.start_of(minutes) if self.calendar else minutes)

    def ends(self, periods: Any) -> pd.DatetimeIndex:
        return self._shown(self._end_minutes(periods))

    def hours_between(self, first_ends: Any, last_ends: Any) -> Any:
        """The hours that elapse between the ends of two periods, whatever the clocks do meanwhile."""
        return (self._end_minutes(last_ends) - self._end_minutes(first_ends)) / 60

    def closed_before(self, period: int) -> pd.DataFrame:
        """The spans in which the machine is closed, from the start."""
        assert self.calendar
        until = self.calendar.end_of(period * self.period_minutes)
        closed = Calendar.of([0], [until]).without(self.calendar.opens, self.calendar.closes)
        return pd.DataFrame({"start_time": self._shown(closed.opens), "end_time": self._shown(closed.closes)})

    def minutes_of_plan(self, moments: Any, numbers: Sequence[int]) -> Minutes:
        """Of a stored plan's times. In the hour that comes twice, its period numbers tell which one is meant."""
        first, times = self.minutes(moments), pd.DatetimeIndex(moments)
        if self.start.tz is None or times.tz is not None:
            return first
        twice = times_after(self.start, first + 60).tz_localize(None) == times
        if not twice.any() or twice.all():
            return first
        shifts = self.periods(np.array([first, first + 60])) - numbers
        misses = np.abs(shifts - np.median(shifts[0, ~twice]))
        return first + 60 * (twice & (misses[1] < misses[0]))

    def _end_minutes(self, periods: Any) -> Any:
        minutes = np.multiply(periods, self.period_minutes)
        return self.calendar.end_of(minutes) if self.calendar else minutes

    def _shown(self, minutes: Minutes) -> pd.DatetimeIndex:
        """Blank for a time that never comes."""
        times = times_after(self.start, np.where(np.isfinite(minutes), minutes, np.nan))
        return times if self.shows_zone else times.tz_localize(None)
