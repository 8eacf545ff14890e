"""The plant's time zone, shifts, closures and holidays, and the calendar that they give each machine."""

from collections.abc import Collection, Iterator, Mapping
from dataclasses import dataclass, field, replace
from datetime import date, datetime, tzinfo
from functools import cached_property, lru_cache
from typing import Any, Self

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from models.errors import BadInput, Flaw, did_you_mean, listed, reject
from models.plant.calendar import Calendar, Minutes
from models.plant.days import weekdays
from models.plant.days_off import Holidays
from models.plant.overtime import agreed
from models.plant.people import WHOSE
from models.plant.tables import Column, Table, in_zone

DAY = 24 * 60
LONGEST_PLAN = 100 * 365 * DAY
_MINUTE = pd.Timedelta(minutes=1)
_MIDWEEK = 2  # Wednesday, a working day in every country
_WHOLE_DAYS = {"days": "all", "start": 0.0, "end": 0.0, "from": None, "to": None}

Row = Mapping[str, Any]

_MACHINE = Column("machine", "name", "A machine or a work centre; blank for every machine.", optional=True)
SHIFTS = Table(
    "shifts",
    "When machines are open and people at work. Each follows their own rows, else their work centre's or crew's, "
    "else the blank ones.",
    (
        _MACHINE,
        WHOSE,
        Column("days", "name", "On which the shift starts: Mon-Fri, Sat, 'Mon, Wed' or all."),
        Column("start", "time_of_day", "When the shift starts. With a date, the row is that one shift."),
        Column("end", "time_of_day", "When it ends; on the next day if not after start."),
        Column("from", "time", "The first day on which the row holds.", optional=True),
        Column("to", "time", "The last day on which it holds.", optional=True, not_below="from"),
    ),
    optional=True,
    lenient=True,
)
CLOSURES = Table(
    "closures",
    "When machines are closed and people away, whatever their shifts.",
    (
        _MACHINE,
        WHOSE,
        Column("start", "time", "When the closure begins; a date alone is that day's beginning."),
        Column(
            "end",
            "time",
            "A date alone is that day's end; blank is the end of the first day.",
            optional=True,
            not_below="start",
            ends_day=True,
            tells_date=True,
        ),
        Column("reason", "name", "For your own notes.", optional=True),
    ),
    optional=True,
    lenient=True,
)


@dataclass(frozen=True)
class PlantClock:
    """By default, every machine is always open."""

    zone: tzinfo | None = None
    holidays: Holidays | None = None
    shifts: Mapping[str | None, list[Row]] = field(default_factory=dict)  # by machine or work centre; None for all
    closures: Mapping[str | None, list[Row]] = field(default_factory=dict)
    centres: Mapping[str, str] = field(default_factory=dict)  # of each machine that has one
    shift_zone: tzinfo | None = None  # in which the shifts are written, if not in the plant's
    overtime: Mapping[str | None, list[Row]] = field(default_factory=dict)  # that is agreed
    people: "PlantClock | None" = None  # the same for people, with their crews as work centres

    @classmethod
    def of(
        cls,
        tables: Mapping[str, pd.DataFrame],
        zone: tzinfo | None = None,
        holidays: Holidays | None = None,
        shift_zone: tzinfo | None = None,
    ) -> Self:
        """Raises BadInput."""
        shifts, closures, overtime = tables.get("shifts"), tables.get("closures"), agreed(tables.get("overtime"))
        reject([*_shift_flaws(shifts), *_closure_flaws(closures)])
        machines, people = (
            replace(
                cls(zone, holidays, _by_owner(shifts, owner), _by_owner(closures, owner), groups, shift_zone),
                overtime=_by_owner(overtime, owner),
            )
            for owner, groups in (
                ("machine", _groups(tables.get("machines"), "machine", "work_centre")),
                ("person", _groups(tables.get("people"), "person", "crew")),
            )
        )
        return replace(machines, people=people)

    def without_shifts(self) -> Self:
        """Only a machine's own closures close it, and those of its work centre."""
        return replace(self, holidays=None, shifts={}, closures={**self.closures, None: []})

    def has_shifts(self, machine: str | None) -> bool:
        return bool(self._shifts_of(machine))

    def ever_closes(self, machine: str | None) -> bool:
        return bool(self.holidays or self._shifts_of(machine) or self._closures_of(machine))

    def local(self, moment: datetime) -> pd.Timestamp:
        """In the plant's zone, if it has one."""
        return in_zone(moment, self.zone) if self.zone else pd.Timestamp(moment)

    def calendar(self, machine: str | None, origin: pd.Timestamp, until: pd.Timestamp) -> Calendar:
        """In minutes from the origin, and closed outside the two times. With no machine, that of the blank rows."""
        return self.between(machine, origin, 0, float(minutes_after(origin, [until])[0]))

    def between(self, machine: str | None, origin: pd.Timestamp, first: float, last: float) -> Calendar:
        """The same, between two clock minutes. Those with the same rows share one calendar."""
        tables = self.shifts, self.closures, self.overtime
        owners = tuple(owner for owner in self._owners(machine) if any(owner in rows for rows in tables))
        if (key := (owners, origin, str(origin.tz), first, last)) not in self._calendars:
            self._calendars[key] = self._between(machine, origin, first, last)
        return self._calendars[key]

    @cached_property
    def _calendars(self) -> dict[tuple[Any, ...], Calendar]:
        return {}

    def _between(self, machine: str | None, origin: pd.Timestamp, first: float, last: float) -> Calendar:
        origin, calendar = self.local(origin), Calendar.of([first], [last])
        if rows := self._shifts_of(machine) or ([_WHOLE_DAYS] if self.holidays else []):
            pattern = tuple(tuple(None if pd.isna(row[name]) else row[name] for name in _WHOLE_DAYS) for row in rows)
            zone = self.shift_zone if origin.tz and rows[0] is not _WHOLE_DAYS else None
            calendar = _worked(pattern, self.holidays, zone, origin, str(origin.tz), first, last)
        if closures := self._closures_of(machine):
            calendar = calendar.without(*_spans(closures, origin))
        if overtime := [row for owner in self._owners(machine) for row in self.overtime.get(owner, ())]:
            # The plant's closures are days off, which can be worked. A machine's own say that it cannot run.
            own = [row for owner in filter(None, self._owners(machine)) for row in self.closures.get(owner, ())]
            extra = Calendar.of(*np.clip(_spans(overtime, origin), first, last)).without(*_spans(own, origin))
            calendar = Calendar.where_open([calendar, extra], 1)
        return calendar

    def enough(self, machine: str | None, origin: pd.Timestamp, first: float, last: float, spare: float) -> Calendar:
        """Between two clock minutes, and on until `spare` more are open, unless the machine closes for good."""
        beyond = max(spare, 7 * DAY)
        while True:
            calendar = self.between(machine, origin, first, last + beyond)
            if calendar.open_total - calendar.open_minutes(last) >= spare or beyond >= LONGEST_PLAN:
                return calendar
            beyond = min(6 * beyond, LONGEST_PLAN)

    def strangers(self, machines: Collection[str], noun: str = "machine") -> Iterator[str]:
        """A warning for each table whose rows name what is no machine or work centre, and so apply to nothing."""
        known = {*machines, *self.centres, *self.centres.values()}
        for table, owners in (("shifts", self.shifts), ("closures", self.closures), ("overtime", self.overtime)):
            if names := [name for name in owners if name is not None and name not in known]:
                hint = did_you_mean(names[0], known)
                yield f"{table}: the rows of {listed(names)} apply to no {noun} that the plant names elsewhere{hint}"

    def _owners(self, machine: str | None) -> list[str | None]:
        return list(dict.fromkeys([machine, self.centres.get(machine or ""), None]))

    def _shifts_of(self, machine: str | None) -> list[Row]:
        return next((self.shifts[owner] for owner in self._owners(machine) if owner in self.shifts), [])

    def _closures_of(self, machine: str | None) -> list[Row]:
        return [row for owner in self._owners(machine) for row in self.closures.get(owner, ())]


def minutes_after(origin: pd.Timestamp, moments: Any) -> Minutes:
    """Blanks become NaN. Where only one side has a zone, clock times are compared."""
    times = pd.DatetimeIndex(moments).as_unit("us")
    if times.tz is None:
        times = _localised(times, origin.tz)
    elif origin.tz is None:
        times = times.tz_localize(None)
    return ((times - origin) / _MINUTE).to_numpy(float)


def times_after(origin: pd.Timestamp, minutes: Any) -> pd.DatetimeIndex:
    return origin.as_unit("us") + pd.TimedeltaIndex(np.rint(np.multiply(minutes, 60e6)).astype("m8[us]"))


def open_days(calendar: Calendar, origin: pd.Timestamp) -> NDArray[np.int64]:
    """The clock minute at which each day begins that has an open minute. From noon, so that times of day stay."""
    first, last = times_after(origin, [calendar.opens.min(initial=0), calendar.closes.max(initial=0)]).tz_localize(None)
    midnights = pd.date_range(first.normalize(), last.normalize() + pd.Timedelta(days=1), unit="us")
    is_open = np.diff(calendar.open_minutes(minutes_after(origin, midnights))) > 0
    return np.rint(minutes_after(origin, midnights[:-1][is_open] + pd.Timedelta(hours=12)) - DAY / 2).astype(np.int64)


def _localised(clock_times: pd.DatetimeIndex, zone: tzinfo | None) -> pd.DatetimeIndex:
    """A time that comes twice is the first of the two, and one that is skipped is the end of the gap."""
    return clock_times.tz_localize(zone, ambiguous=np.ones(len(clock_times), bool), nonexistent="shift_forward")


def _spans(rows: list[Row], origin: pd.Timestamp) -> tuple[Minutes, Minutes]:
    ends = [_next_midnight(row["start"]) if pd.isna(row["end"]) else row["end"] for row in rows]
    return minutes_after(origin, [row["start"] for row in rows]), minutes_after(origin, ends)


def _next_midnight(moment: pd.Timestamp) -> pd.Timestamp:
    return in_zone(moment.tz_localize(None).normalize() + pd.Timedelta(days=1), moment.tz)


@lru_cache(maxsize=256)  # many machines work the same shifts
def _worked(
    shifts: tuple[tuple[Any, ...], ...],
    holidays: Holidays | None,
    zone: tzinfo | None,
    origin: pd.Timestamp,
    _: str,
    first: float,
    last: float,
) -> Calendar:
    """`zone` is that of the shifts, if it is not the origin's.

    The unused argument is the origin's zone, which equal timestamps need not share.
    """
    longest = max(end for _, _, end, *_ in shifts)  # a roster's shift may last for days
    since, until = times_after(origin, [first - 3 * DAY - longest, last + 2 * DAY]).tz_localize(None).normalize()
    days = pd.date_range(since, until, unit="us")
    days_off = pd.DatetimeIndex(list(holidays.days_off(since.date(), until.date())) if holidays else [])
    is_made_up = days.isin(pd.DatetimeIndex(holidays.make_up_days(since.date(), until.date()) if holidays else []))
    opens, closes = [], []
    for names, start, end, holds_from, holds_to in shifts:
        on = weekdays(names)
        own = days[days.day_of_week.isin(on) | (is_made_up & (_MIDWEEK in on))]
        own = own[(own >= _day_of(holds_from or since)) & (own <= _day_of(holds_to or until))]
        starts, ends = (_localised(own + edge * _MINUTE, zone or origin.tz) for edge in _as_meant(start, end))
        is_worked = ~(starts.tz_convert(origin.tz).tz_localize(None).normalize() if zone else own).isin(days_off)
        opens.append(minutes_after(origin, starts[is_worked]))
        closes.append(minutes_after(origin, ends[is_worked]))
    return Calendar.of(np.concatenate(opens).clip(first, last), np.concatenate(closes).clip(first, last))


def _as_meant(start: float, end: float) -> tuple[float, float]:
    """In minutes from its day's beginning. Programs end a shift at 14:59:59 or 23:59, to keep it off the next."""
    start, end = (round(edge) if abs(edge - round(edge)) < 1.5 / 60 else edge for edge in (start, end))
    end += end == DAY - 1
    return start, end + DAY * (end <= start)


def _day_of(moment: date) -> pd.Timestamp:
    return pd.Timestamp(moment.year, moment.month, moment.day)


def _groups(table: pd.DataFrame | None, member: str, group: str) -> dict[str, str]:
    return {} if table is None else dict(table.reindex(columns=[member, group]).dropna().to_numpy().tolist())


def _by_owner(table: pd.DataFrame | None, kind: str) -> dict[str | None, list[Row]]:
    """The rows of each `machine` or `person`. Under None are those that name neither."""
    owned: dict[str | None, list[Row]] = {}
    for row in [] if table is None else table.to_dict("records"):
        named = next((name for name in ("person", "machine") if pd.notna(row.get(name))), None)
        if named in (kind, None):
            owned.setdefault(named and row[named], []).append(row)
    return owned


def _shift_flaws(shifts: pd.DataFrame | None) -> Iterator[Flaw]:
    for row, text in () if shifts is None else shifts["days"].items():
        try:
            weekdays(text)
        except ValueError as cause:
            yield Flaw(str(cause), "shifts", row, "days", text)


def _closure_flaws(closures: pd.DataFrame | None) -> Iterator[Flaw]:
    if closures is not None and closures["end"].notna().any():
        for row in closures.index[closures["end"] <= closures["start"]]:
            yield Flaw("a closure must end after it begins", "closures", row, "end")


def never_opens(machine: str | None, needed: float, calendar: Calendar) -> BadInput:
    """For a machine whose calendar holds fewer open minutes than its work needs."""
    who, total = machine or "the plant", calendar.open_total
    what = f"is open for only {total / 60:,.1f} hours" if total else "never opens"
    cause = f"{who} {what} after the plan's start, and needs {needed / 60:,.1f} hours; check from, to and closures"
    return BadInput(Flaw(cause, "shifts"))
