"""What a study is built from."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from functools import cached_property

import pandas as pd

from models.plant.calendar import Calendar
from models.plant.clock import LONGEST_PLAN, PlantClock, minutes_after
from models.plant.failures.estimate import Reliability
from models.plant.failures.tables import STANDS_ALONE
from models.plant.tables import Source, flags
from models.words import moment


@dataclass(frozen=True)
class Outage:
    """A machine that is down at a plan's start."""

    machine: str
    since: pd.Timestamp
    until: pd.Timestamp | None  # where someone has said when it will run again
    repair_hours: float | None = None  # its mean time to repair

    @property
    def in_plans(self) -> str:
        if self.until is not None:
            return f"The plan keeps it closed until {moment(self.until)}, as estimated."
        if self.repair_hours:
            hours, minutes = divmod(max(1, round(60 * self.repair_hours)), 60)
            length = f"{hours} h " * bool(hours) + f"{minutes} min" * bool(minutes)
            return f"The plan keeps it closed for its mean time to repair, {length.strip()}."
        return "Its repair time is unknown, so the plan counts on it; give mttr_hours, or a row in closures."


@dataclass(frozen=True)
class PlantData:
    tables: Mapping[str, pd.DataFrame]
    reliability: Reliability
    clock: PlantClock = field(default_factory=PlantClock)
    sources: Mapping[str, Source] = field(default_factory=dict)  # of the tables
    quoted: frozenset[str] = frozenset()  # orders that are only asked about

    def row_name(self, table: str, row: int) -> str:
        """As the user finds it: the file, and the row in it."""
        file, row = self.sources.get(table, Source((table,))).place_of(row)
        return f"{file}, row {row}"

    def calendar(self, machine: str | None, start: pd.Timestamp, first: float, last: float, spare: float) -> Calendar:
        """As `PlantClock.enough`, but a machine that is down at the plan's start is closed until it is repaired."""
        outage = self.outage(machine, start)
        if outage and outage.until is not None:
            until = float(minutes_after(start, [outage.until])[0])
            return self.clock.enough(machine, start, first, max(last, until), spare).without([0], [until])
        repair = 60 * (outage.repair_hours or 0) if outage else 0
        return self.clock.enough(machine, start, first, last, spare + repair).without_first(repair)

    def past(self, machine: str, start: pd.Timestamp, first: float) -> Calendar:
        """When the machine was open, from a clock minute before the start until it went down, if it is down."""
        calendar, outage = self.clock.between(machine, start, first, 0), self.outage(machine, start)
        return calendar.without(minutes_after(start, [outage.since]), [0]) if outage else calendar

    def outage(self, machine: str | None, start: pd.Timestamp) -> Outage | None:
        """None for a machine that is up then. The log's own estimate counts, then a closure, and last the MTTR."""
        if machine and (tickets := self._tickets.get(machine)) is not None:
            failed, repaired = (minutes_after(start, tickets[name]) for name in ("failed_at", "repaired_at"))
            if len(lasting := tickets[(failed <= 0) & (repaired > 0)]):
                return Outage(machine, lasting["failed_at"].min(), lasting["repaired_at"].max())
        known = self.reliability.machines.get(machine or "")
        if known is None or known.down_since is None or not known.is_down_at(start):
            return None
        return Outage(known.machine, known.down_since, self._closure_ends(machine, start), known.mttr_hours)

    def down_notes(self, machines: Iterable[str | None], start: pd.Timestamp) -> tuple[str, ...]:
        outages = filter(None, (self.outage(machine, start) for machine in machines))
        return tuple(f"{one.machine} has been down since {one.since:%Y-%m-%d %H:%M}. {one.in_plans}" for one in outages)

    def _closure_ends(self, machine: str | None, start: pd.Timestamp) -> pd.Timestamp | None:
        """When the machine's own closure over the start ends, if it has one."""
        own = PlantClock(self.clock.zone, closures={None: self.clock.closures.get(machine, [])})
        opens = own.between(None, start, 0, LONGEST_PLAN).opens
        return start + pd.Timedelta(minutes=opens[0]) if len(opens) and opens[0] else None

    @cached_property
    def _tickets(self) -> dict[str, pd.DataFrame]:
        """By machine, the log's rows, without those of which only the day is known."""
        if (log := self.tables.get("downtime")) is None:
            return {}
        log = log[~flags(log, STANDS_ALONE)]
        return dict(iter(log.groupby("machine")))
