"""The plant's people and tools, and which of them a step can have."""

import math
from collections import Counter, defaultdict
from collections.abc import Mapping
from functools import cache

import numpy as np
import pandas as pd

from models.errors import BadInput, Flaw
from models.plant.calendar import Calendar
from models.plant.clock import DAY, PlantClock
from models.plant.data import PlantData
from models.studies.shop.problem import Crew, Person, Tool

MOST_PEOPLE = 2_000
MOST_TOOLS = 10_000
AHEAD = 366 * DAY  # within which a crew and a machine must be at work together

Needs = tuple[tuple[str, int], ...]  # tools, each with a count


class Roster:
    """Raises BadInput."""

    def __init__(self, plant: PlantData, start: pd.Timestamp) -> None:
        self.plant, self.start, self.clock = plant, start, plant.clock.people or PlantClock()
        self.skills, self.copies = _skills(plant.tables), _copies(plant.tables)
        self.needs, self.names = _needs(plant.tables), list(self.skills)
        self.tools = tuple(map(Tool._make, self.copies.items()))
        self.tool_numbers = {name: number for number, name in enumerate(self.copies)}
        # Those with few skills are asked first, so that the others stay free for what only they can do.
        self.able: dict[str, list[int]] = defaultdict(list)
        for number, person in sorted(enumerate(self.names), key=lambda one: len(self.skills[one[1]])):
            for name in dict.fromkeys([*self.skills[person], person]):
                self.able[name].append(number)
        self._distinct: dict[bytes, Calendar] = {}
        self.crew, self.staffed_time = cache(self._crew), cache(self._staffed_time)
        self.open_time = cache(lambda machine: self._shared(plant.calendar(machine, start, 0, AHEAD, 1)))
        self._shift = cache(lambda person: self._shared(self.clock.between(self.names[person], start, 0, AHEAD)))
        self._together = cache(_together)
        self._meet = cache(lambda one, other: one.within(other).open_total >= 1)

    def people(self, last: float) -> tuple[Person, ...]:
        """With calendars in whole minutes, up to that clock minute."""
        calendars = (self.clock.between(name, self.start, 0, last) for name in self.names)
        return tuple(map(Person, self.names, map(cache(Calendar.in_whole_minutes), calendars), self.skills.values()))

    def staffed_since(self, machine: Calendar, name: str | None, first: float) -> Calendar:
        """A machine's past, without the hours in which nobody of that skill or name was at work."""
        shifts = {self.clock.between(self.names[one], self.start, first, 0) for one in self.able.get(name or "", ())}
        return machine.within(Calendar.where_open(list(shifts), 1)) if shifts else machine

    def _crew(self, name: str | None, machine: str) -> Crew | None:
        """Those of that skill or name who are ever at work while the machine is open."""
        able = self.able.get(name or "", ())
        people = tuple(one for one in able if self._meet(self._shift(one), self.open_time(machine)))
        return Crew(str(name), people) if people else None

    def _staffed_time(self, name: str, machine: str, heads: int) -> Calendar:
        """When the machine is open, and so many of that skill or name are at work."""
        shifts = Counter(map(self._shift, self.able.get(name, ())))
        enough = frozenset((shift, min(count, heads)) for shift, count in shifts.items())
        return self._together(self.open_time(machine), enough, heads)

    def _shared(self, calendar: Calendar) -> Calendar:
        """Equal calendars are one object, so that what follows from one is worked out once."""
        return self._distinct.setdefault(np.r_[calendar.opens, calendar.closes].tobytes(), calendar)


def _together(machine: Calendar, shifts: frozenset[tuple[Calendar, int]], heads: int) -> Calendar:
    return machine.within(Calendar.where_open([shift for shift, count in shifts for _ in range(count)], heads))


def heads_for(attention: float) -> int:
    return math.ceil(attention - 1e-9) if attention > 1 else 1


def _skills(tables: Mapping[str, pd.DataFrame]) -> dict[str, tuple[str, ...]]:
    """Of each person. A list of names that no step calls for is some other list, such as one of telephones."""
    if (rows := tables.get("people")) is None or (rows["skill"].isna().all() and not _is_called_for(rows, tables)):
        return {}
    if (count := rows["person"].nunique()) > MOST_PEOPLE:
        raise BadInput(Flaw(f"{count:,} people; the limit is {MOST_PEOPLE:,}", "people"))
    skills: dict[str, dict[str, None]] = defaultdict(dict)
    for person, skill in zip(rows["person"], rows["skill"], strict=True):
        skills[person] |= {skill: None} if isinstance(skill, str) else {}
    return {person: tuple(own) for person, own in skills.items()}


def _is_called_for(people: pd.DataFrame, tables: Mapping[str, pd.DataFrame]) -> bool:
    callers = (tables[name] for name in ("routings", "order_steps", "machines") if name in tables)
    return any(rows[column].isin(people["person"]).any() for rows in callers for column in ("setter", "operator"))


def _copies(tables: Mapping[str, pd.DataFrame]) -> dict[str, int]:
    rows = tables.get("tools", pd.DataFrame(columns=["tool", "count"]))
    if len(rows) > MOST_TOOLS:
        raise BadInput(Flaw(f"{len(rows):,} tools; the limit is {MOST_TOOLS:,}", "tools"))
    return dict(zip(rows["tool"], map(int, rows["count"]), strict=True))


def _needs(tables: Mapping[str, pd.DataFrame]) -> dict[tuple[str, int], Needs]:
    """By part and step."""
    rows = tables.get("tool_needs", pd.DataFrame(columns=["part", "step", "tool", "count"]))
    needs: dict[tuple[str, int], Needs] = {}
    for part, step, tool, count in rows.loc[rows["count"] > 0, ["part", "step", "tool", "count"]].to_numpy().tolist():
        needs[part, step] = (*needs.get((part, step), ()), (tool, int(count)))
    return needs
