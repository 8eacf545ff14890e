"""The lists that the floor is handed: all that one machine or person does on one day, and those of the office."""

from collections import defaultdict
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field, replace
from typing import Any, Literal

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from models.contract.schedule import Schedule
from tasks.report.sections import Choice
from tasks.report.suppliers import supplier_tables

_DAY = pd.Timedelta(days=1)

Kind = Literal["machine", "person", "supplier", "materials"]
ByStep = dict[tuple[str, int, str], list[Any]]  # rows by their order, step and machine


@dataclass(frozen=True)
class Work:
    """A step, its part in one load of an oven, or the changeover for it. Or a person's duty."""

    row: Any  # of the dispatch table, or of the duties
    start: pd.Timestamp
    end: pd.Timestamp
    is_changeover: bool = False
    stints: tuple[Any, ...] = ()  # rows of the staffing
    load: int | None = None
    in_load: float = 0  # units

    @property
    def lot(self) -> float:
        """The order's units, less those that were scrapped and so are not left to make."""
        return float(self.row.quantity - (self.row.short if pd.notna(self.row.short) else 0))

    def hands(self, day: pd.Timestamp) -> dict[str, list[Any]]:
        """By task, each person's first stint on that day."""
        hands: dict[str, dict[str, Any]] = defaultdict(dict)
        for stint in self._stints_on(day):
            hands[stint.task].setdefault(stint.person, stint)
        return {task: list(own.values()) for task, own in hands.items()}

    def stands(self, day: pd.Timestamp) -> bool:
        """Whether it only waits for someone all that day."""
        return any(stint.start >= day + _DAY for stint in self.stints) and not self._stints_on(day)

    def _stints_on(self, day: pd.Timestamp) -> list[Any]:
        since, until = (max(day, self.start), min(day + _DAY, self.end)) if self.stints else (day, day)
        return [stint for stint in self.stints if stint.start < until and stint.end > since]


@dataclass(frozen=True)
class DispatchList:
    choice: Choice
    kind: Kind
    owner: str  # the machine, person or supplier
    day: pd.Timestamp
    carried: list[Work] = field(default_factory=list)  # begun on an earlier day
    starting: list[Work] = field(default_factory=list)
    services: list[Any] = field(default_factory=list)  # rows of the maintenance

    def __len__(self) -> int:
        return len(self.carried) + len(self.starting) + len(self.services)


@dataclass(frozen=True)
class OfficeList:
    """For the whole plan, since sending and buying are arranged days ahead."""

    choice: Choice
    kind: Kind
    owner: str  # the supplier, if it has one
    title: str
    table: pd.DataFrame
    day: None = None

    def __len__(self) -> int:
        return len(self.table)


def dispatch_lists(choice: Choice) -> Iterator[DispatchList | OfficeList]:
    """A schedule without a clock has none."""
    if choice.schedule is None or choice.dispatch is None:
        return
    yield from _with_services(choice, "machine", _of_machines(choice, choice.schedule, choice.dispatch))
    yield from _with_services(choice, "person", _of_people(choice, choice.schedule))
    for title, table in supplier_tables(choice.dispatch).items():
        for supplier, rows in table.groupby("supplier", sort=False):
            yield OfficeList(choice, "supplier", supplier, title, rows)
    for title, table in choice.materials.tables.items() if choice.materials else ():
        yield OfficeList(choice, "materials", "", title, table)


def _of_machines(choice: Choice, schedule: Schedule, dispatch: pd.DataFrame) -> Iterator[DispatchList]:
    closed, stints, loads = schedule.closed, _by_step(schedule.staffing), _by_step(schedule.oven_loads)
    inside = dispatch[~dispatch["outside"]] if "outside" in dispatch else dispatch
    for machine, rows in inside.groupby("machine", sort=False):
        works = _in_loads(list(_work_of(rows.itertuples(index=False), stints, loads)))
        for own in _by_day(choice, "machine", machine, works, closed[closed["machine"] == machine]):
            if schedule.takes_first_ready and not any(work.load for work in own.starting):
                own.starting.sort(key=lambda work: work.row.priority)
            yield own


def _of_people(choice: Choice, schedule: Schedule) -> Iterator[DispatchList]:
    for person, rows in () if choice.duties is None else choice.duties.groupby("person", sort=False):
        works = (Work(row, row.start_time, row.end_time) for row in rows.itertuples(index=False))
        yield from _by_day(choice, "person", person, works, schedule.closed.head(0))


def _with_services(choice: Choice, kind: Kind, lists: Iterable[DispatchList]) -> Iterable[DispatchList]:
    """A day with nothing but maintenance gets a list too."""
    if choice.schedule is None or (services := choice.schedule.maintenance) is None:
        return lists
    by_key, first = {(one.owner, one.day): one for one in lists}, choice.schedule.steps["start"].min().normalize()
    for row in services.dropna(subset=kind).sort_values("start").itertuples():
        for day in pd.date_range(max(first, row.start.normalize()), row.end, inclusive="left"):
            key = getattr(row, kind), day
            by_key.setdefault(key, DispatchList(choice, kind, *key)).services.append(row)
    places = {owner: place for place, owner in enumerate(dict.fromkeys(owner for owner, _ in by_key))}
    return sorted(by_key.values(), key=lambda one: (places[one.owner], one.day))


def _by_day(
    choice: Choice, kind: Kind, owner: str, works: Iterable[Work], closed: pd.DataFrame
) -> Iterator[DispatchList]:
    """One for each day on which the owner has any work."""
    lists = dict[pd.Timestamp, DispatchList]()
    spans = closed["start"].to_numpy("datetime64[us]"), closed["end"].to_numpy("datetime64[us]")
    for work in works:
        first = work.start.normalize()
        lists.setdefault(first, DispatchList(choice, kind, owner, first)).starting.append(work)
        for day in _later_days(work, *spans):
            lists.setdefault(day, DispatchList(choice, kind, owner, day)).carried.append(work)
    return (lists[day] for day in sorted(lists))


def _by_step(table: pd.DataFrame | None) -> ByStep:
    rows: ByStep = defaultdict(list)
    for row in () if table is None else table.itertuples(index=False):
        rows[row.order, row.step, row.machine].append(row)
    return rows


def _work_of(rows: Iterable[Any], stints: ByStep, loads: ByStep) -> Iterator[Work]:
    for row in rows:
        key = row.order, row.step, row.machine
        changing = tuple(stint for stint in stints.get(key, ()) if stint.task == "changeover")
        working = tuple(stint for stint in stints.get(key, ()) if stint.task != "changeover")
        if pd.notna(row.changeover_start):
            yield Work(row, row.changeover_start, row.changeover_end, is_changeover=True, stints=changing)
        for load in loads.get(key, ()):
            yield Work(row, load.start, load.end, stints=working, load=load.load, in_load=load.quantity)
        if key not in loads:
            yield Work(row, row.start_time, row.end_time, stints=working)


def _in_loads(works: list[Work]) -> Iterator[Work]:
    """With the steps of a load together. Its people are booked on one of them, and work on all."""
    groups: dict[tuple[str, int], list[Work]] = defaultdict(list)
    for at, work in enumerate(works):
        groups[("alone", at) if work.load is None else ("load", work.load)].append(work)
    for group in groups.values():
        stints = tuple(stint for work in group for stint in work.stints)
        yield from (replace(work, stints=stints) for work in group) if group[1:] else group


def _later_days(work: Work, closes: NDArray[np.datetime64], opens: NDArray[np.datetime64]) -> Iterator[pd.Timestamp]:
    """Those on which it goes on. A day on which the machine stays closed needs no list."""
    day = work.start.normalize()
    while (day := day + _DAY) < work.end:
        start, end = day.to_datetime64(), min(day + _DAY, work.end).to_datetime64()
        if (opens.clip(start, end) - closes.clip(start, end)).sum() < end - start:
            yield day
