"""The holidays that a plant keeps, and the weekend days that are worked to make up for them."""

import re
from dataclasses import dataclass
from datetime import date, timedelta
from functools import lru_cache
from typing import TYPE_CHECKING

from models.errors import did_you_mean

if TYPE_CHECKING:
    from holidays import HolidayBase

_KINDS = ("public", "de_facto")  # Sweden's Midsummer Eve is no public holiday, yet nobody works
_USUAL_PART = {"GB": "ENG"}  # the days that all four nations share are nobody's calendar
_US_TERRITORIES = {"AS", "GU", "MP", "PR", "UM", "VI"}
_NAMED_IN = (2020, 2040)  # the years in which a holiday's name is looked for


@dataclass(frozen=True)
class Holidays:
    """Of a country such as DE, or of a part of one such as DE-BY. An unknown region raises ValueError on first use."""

    region: str
    worked: tuple[str, ...] = ()  # the names and dates of those that the plant does not keep

    def days_off(self, first: date, last: date) -> dict[date, str]:
        """In order, with their names."""
        official, worked = _official(self.region, first.year, last.year), set(map(_plain, self.worked))
        names = {
            day: [name for name in official.get_list(day) if not {_plain(name), str(day)} & worked]
            for day in sorted(official)
            if first <= day <= last
        }
        return {day: "; ".join(kept) for day, kept in names.items() if kept}

    def make_up_days(self, first: date, last: date) -> list[date]:
        """Weekend days that are worked in exchange for a day off, as in China. That may be in another year."""
        official = _official(self.region, first.year - 1, last.year + 1)
        return sorted(day for day in official.weekend_workdays if first <= day <= last)

    def year_from(self, first: date) -> tuple[dict[date, str], list[date]]:
        """The days off, and the make-up days."""
        last = first + timedelta(days=365)
        return self.days_off(first, last), self.make_up_days(first, last)

    def check_worked(self) -> None:
        """Raises ValueError for an entry that takes no day out."""
        for entry in self.worked:
            if re.fullmatch(r"\d{4}-\d\d-\d\d", entry):
                day = date.fromisoformat(entry)
                if day not in _official(self.region, day.year, day.year):
                    raise ValueError(f"{entry} is no holiday in {self.region}")
                continue
            official = _official(self.region, *_NAMED_IN)
            names = [name for day in sorted(official) for name in official.get_list(day)]
            if _plain(entry) not in map(_plain, names):
                raise ValueError(f"{entry!r} is no holiday in {self.region}{did_you_mean(entry, names)}")


def _plain(name: str) -> str:
    """`Christmas Day (observed)` goes with Christmas Day."""
    return name.partition(" (")[0].strip().casefold()


@lru_cache(maxsize=32)
def _official(region: str, first_year: int, last_year: int) -> "HolidayBase":
    import holidays

    code, _, part = region.strip().partition("-")
    country = code.upper()
    try:
        whole = holidays.country_holidays(country)
    except NotImplementedError:
        raise ValueError("not a country; write its ISO code, such as DE, or with a region, such as DE-BY") from None
    parts = {name.casefold(): name for name in (*whole.subdivisions, *whole.subdivisions_aliases)}
    if part and part.casefold() not in parts:
        raise ValueError(f"{code} has no region {part!r}{did_you_mean(part, whole.subdivisions)}")
    subdivision = parts.get(part.casefold(), _USUAL_PART.get(whole.country))
    if whole.country == "US" and whole.subdivisions_aliases.get(subdivision or "", subdivision) not in _US_TERRITORIES:
        subdivision = None  # a state's own holidays close its offices, not its factories
    kinds = tuple(kind for kind in _KINDS if kind in whole.supported_categories)
    years = range(first_year, last_year + 1)
    return holidays.country_holidays(country, subdivision, years, expand=False, language="en_US", categories=kinds)
