"""What an export offers to be read: its columns, and the times that can be put together from several."""

import re
from collections.abc import Iterator, Mapping
from contextlib import suppress
from dataclasses import dataclass, replace
from itertools import takewhile
from typing import Any, cast

import pandas as pd

from tasks.ingest.mapping.column_kinds import Contents, Holds, is_time, is_time_of_day
from tasks.ingest.propose.words import in_header
from tasks.ingest.values.cell import Unreadable, is_nothing
from tasks.ingest.values.cells import Cells
from tasks.ingest.values.dates import is_date_alone, is_placeholder
from tasks.ingest.values.time_of_day import clock_reader, without_date

_ROLES = {"start", "end", "repair", "report", "due", "release", "plan"}
_MOST = 0.8  # of a column's distinct values
_DAY_PARTS = {"year": 2200, "month": 12, "day": 31}
_CLOCK_PARTS = ({"hour", "hr", "hh", "h", "stunde", "heure", "hora", "ora"}, {"minute", "min", "mi", "minuto"})


@dataclass(frozen=True, eq=False)
class Candidate:
    headers: tuple[str, ...]
    meanings: frozenset[str]
    holds: Holds
    values: pd.Series  # without blanks; of joined columns, the last one's
    rows: int  # of the export

    def __str__(self) -> str:
        return " + ".join(self.headers)

    @property
    def has_no_header(self) -> bool:
        return bool(re.fullmatch(r"column\d+", self.headers[0]))

    @property
    def is_time(self) -> bool:
        return self.holds in ("days", "times")


def candidates(columns: Mapping[str, Cells], contents: Mapping[str, Contents]) -> list[Candidate]:
    plain = [
        _recognised(Candidate((header,), in_header(header), own.holds, _values(own), len(own.array)), columns[header])
        for header, own in contents.items()
    ]
    assembled = list(_from_parts(plain))
    plain = [one for one in plain if not any(one.headers[0] in whole.headers for whole in assembled)]
    days = [*(one for one in plain if one.holds == "days"), *assembled]
    clocks = [one for one in plain if one.holds == "times of day" and "length" not in one.meanings]
    joined = [_joined(_day_of(clock, days, list(columns)), clock) for clock in clocks if days]
    has_clock = {one.headers[:-1] for one in joined}
    return [*joined, *(one for one in dict.fromkeys([*days, *plain]) if one.headers not in has_clock)]


def _values(contents: Contents) -> pd.Series:
    array = contents.array.cast("int64") if contents.holds == "times of day" else contents.array
    return array.to_pandas(date_as_object=False).dropna()


def _recognised(one: Candidate, cells: Cells) -> Candidate:
    """Days and times of day that are written as numbers, as 20260302 and 063000 are, or have some bad cells."""
    filled = [cell for cell in cells.values if not is_nothing(cell) and str(cell).strip("0")]
    if one.holds in ("text", "times") and (holds := _mostly(filled[:200])):
        return replace(one, holds=holds)
    if one.holds not in ("numbers", "text") or not filled or one.meanings & {"length", "id", "quantity", "cost"}:
        return one
    figures = pd.to_numeric(pd.Series(filled, dtype=object), errors="coerce")
    says_when = bool(one.meanings & (_ROLES | {"date"}))
    if figures.between(20_000_101, 20_991_231).all() or (says_when and figures.between(40_000, 60_000).all()):
        return replace(one, holds="days" if (figures % 1 == 0).all() else "times")
    if (one.meanings & {"start", "end"} and not one.meanings & _DAY_PARTS.keys()) or one.meanings == {"time"}:
        with suppress(Unreadable):
            list(map(clock_reader(filled), filled))
            return replace(one, holds="times of day")
    return one


def _mostly(cells: list[Any]) -> Holds | None:
    """The bad cells are then named when the proposal is tried."""
    times = [cell for cell in cells if is_time(cell)]
    if cells and len(times) >= _MOST * len(cells):
        return None if len(times) == len(cells) else "days" if all(is_date_alone(c, False) for c in times) else "times"
    clocks = sum(is_time_of_day(without_date(cell) if is_placeholder(cell) else cell) for cell in cells)
    return "times of day" if cells and clocks >= _MOST * len(cells) else None


def _from_parts(plain: list[Candidate]) -> Iterator[Candidate]:
    """A log may have a year, a month and a day for the start, and others for the end."""
    for role in dict.fromkeys(one.meanings & _ROLES for one in plain if "day" in one.meanings):
        own = sorted((one for one in plain if one.meanings & _ROLES <= role), key=lambda one: not one.meanings & role)
        parts = [next((one for one in own if _is_part(one, part, most)), None) for part, most in _DAY_PARTS.items()]
        if all(parts):
            clock = (next((one for one in own if set(_words(one)) & words), None) for words in _CLOCK_PARTS)
            found = [one for one in (*parts, *takewhile(bool, clock)) if one]
            headers, holds = tuple(one.headers[0] for one in found), "days" if len(found) == 3 else "times"
            yield replace(found[-1], headers=headers, meanings=role | {"date"}, holds=cast(Holds, holds))


def _words(one: Candidate) -> list[str]:
    """Of a header that says no more than a part of a time, and whose it is."""
    words = re.findall(r"[a-z]+", re.sub(r"(?<=[a-z])(?=[A-Z])", " ", one.headers[0]).casefold())
    return words if len(words) <= 1 + bool(one.meanings & _ROLES) and one.holds != "lengths" else []


def _is_part(one: Candidate, part: str, most: int) -> bool:
    if part not in one.meanings or "weekdays" in one.meanings or one.holds not in ("numbers", "text"):
        return False
    if part == "month" and one.holds == "text" and all(is_time(f"1 {name} 2000") for name in one.values.unique()[:13]):
        return True
    return bool(pd.to_numeric(one.values, errors="coerce").between(1, most).mean() >= _MOST)


def _day_of(clock: Candidate, days: list[Candidate], order: list[str]) -> Candidate:
    """The day with the same role, or else one with none, or else the nearest before it."""

    def fit(day: Candidate) -> tuple[bool, bool, bool, int]:
        distance = order.index(clock.headers[0]) - order.index(day.headers[0])
        roles = day.meanings & _ROLES
        return roles == clock.meanings & _ROLES, not roles, distance > 0, -abs(distance)

    return max(days, key=fit)


def _joined(day: Candidate, clock: Candidate) -> Candidate:
    meanings = clock.meanings | (day.meanings - _ROLES if clock.meanings & _ROLES else day.meanings)
    return Candidate((*day.headers, *clock.headers), meanings, "times", clock.values, clock.rows)
