"""The open orders as the tables tell of them. The assumptions settle on this, in place, what is left to do."""

import math
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from graphlib import CycleError, TopologicalSorter
from typing import Any

import pandas as pd

from models.errors import BadInput, Flaw, listed, reject
from models.plant.calendar import Calendar
from models.plant.clock import minutes_after
from models.plant.data import PlantData
from models.plant.tables import flags
from models.studies.shop.build.corrections import Row
from models.studies.shop.build.kinds import Kinds, WhenClosed, read_kinds, suppliers_among
from models.studies.shop.build.reports import FARTHEST, Pin, Report, Sitting, read_pins, read_reports, time_flaws
from models.studies.shop.build.roster import Roster
from models.studies.shop.build.routings import Alternative, Routings, members_of
from models.studies.shop.build.times.pace import learn
from models.studies.shop.problem import Correction
from models.studies.shop.tables import ShopSettings
from models.words import moment

MOST_STEPS = 50_000
MOST_WAYS = 500_000
MOST_BOOKINGS = 2_000_000


@dataclass(slots=True)
class Stage:
    """One step of one order."""

    number: int
    ways: Mapping[str, Alternative]  # by machine; none for a step that the routing lacks
    left: float  # units still to be made
    report: Report | None = None
    pin: Pin | None = None
    is_done: bool = False
    passed_on: float = 0.0  # units that later steps have counted, and that it must therefore have made
    running: list[Sitting] = field(default_factory=list)
    is_overdue: bool = False  # its pin has passed
    takes_stock: bool = False

    @property
    def has_begun(self) -> bool:
        report = self.report
        return bool(
            self.is_done or self.running or self.passed_on or (report and (report.was_worked or report.counted))
        )


@dataclass(slots=True)
class Lot:
    """One order."""

    row: Any  # of orders, with its times in minutes
    stages: list[Stage]  # of its routing
    strays: list[Stage]  # the steps that were booked, and that its routing lacks
    for_order: str | None
    has_begun: bool
    short: float = 0.0
    is_proposed: bool = False

    @property
    def good_units(self) -> float:
        return float(self.row.quantity - self.short)

    @property
    def name(self) -> str:
        return str(self.row.order)

    @property
    def to_do(self) -> list[Stage]:
        return [stage for stage in self.stages if not stage.is_done]


@dataclass
class Floor:
    plant: PlantData
    settings: ShopSettings
    start: pd.Timestamp
    lots: list[Lot]  # each after those that it waits for
    routings: Routings
    kinds: Kinds
    roster: Roster
    notes: list[str] = field(default_factory=list)
    corrections: list[Correction] = field(default_factory=list)
    left_out: dict[str, str] = field(default_factory=dict)  # orders, each with the reason
    stranded: list[Lot] = field(default_factory=list)  # those of them that have a step running
    _pasts: dict[tuple[str, str | None], Calendar] = field(default_factory=dict)

    @property
    def members(self) -> Mapping[str, list[str]]:
        return self.routings.members

    @property
    def order_names(self) -> list[str]:
        return [*(lot.name for lot in self.lots), *self.left_out]

    @property
    def parts_ordered(self) -> Iterable[str]:
        orders = self.plant.tables["orders"]
        return orders["part"].fillna(orders["order"]).tolist()

    @cached_property
    def end_of_first_day(self) -> int:
        midnight = self.start.tz_localize(None).normalize() + pd.Timedelta(days=1)
        return math.ceil(minutes_after(self.start, [midnight])[0])

    @cached_property
    def without_shifts(self) -> PlantData:
        """The plant for work that runs on."""
        return replace(self.plant, clock=self.plant.clock.without_shifts())

    def booked(self) -> Iterator[tuple[Lot, Stage, Report]]:
        """Every step of which a table tells."""
        return ((lot, one, one.report) for lot in self.lots for one in (*lot.stages, *lot.strays) if one.report)

    def running(self) -> list[tuple[Lot, Stage, Sitting]]:
        return [(lot, stage, sitting) for lot, stage, _ in self.booked() for sitting in stage.running]

    def machines_in(self, name: str) -> list[str]:
        """Those of a work centre, or else the machine itself."""
        return self.members.get(name, [name])

    def correction(self, order: str | None, step: int | None, row: Row, problem: str, assumed: str) -> Correction:
        return Correction(order, step, row.reference or self.plant.row_name(row.table, row.number), problem, assumed)

    def correct(self, order: str | None, step: int | None, row: Row, problem: str, assumed: str) -> None:
        self.corrections.append(self.correction(order, step, row, problem, assumed))

    def leave_out(self, reasons: Mapping[str, str], is_mistake: bool = True) -> None:
        """These orders, and those that wait for them."""
        reasons, begun = dict(reasons), {lot.name for lot in self.lots if lot.has_begun}
        for lot in (lot for lot in self.lots if lot.name in reasons):
            self.left_out[lot.name] = reasons[lot.name]
            self.stranded += [lot] * any(stage.running for stage in lot.stages)
            if is_mistake:
                self.correct(lot.name, None, Row("orders", lot.row.Index), reasons[lot.name], "The order is left out.")
            if lot.for_order is not None and lot.for_order not in begun:
                reasons.setdefault(lot.for_order, f"It waits for {lot.name}, which is left out.")
        self.lots = [lot for lot in self.lots if lot.name not in reasons]

    def when(self, minute: float) -> str:
        return moment(self.start + pd.Timedelta(minutes=minute), self.start.year)

    def is_open(self, machine: str, minute: int) -> bool:
        return bool(self.plant.calendar(machine, self.start, 0, minute + 1, 0).is_open(minute))

    def open_since(self, machine: str, minute: float, operator: str | None = None) -> float:
        """The minutes for which the machine has been open and up, with that operator at work, from then until now."""
        if (machine, operator) not in self._pasts:
            first = max(-FARTHEST, min(-1, *(sitting.started_at for sitting in self._open_sittings)))
            runs_on = self.kinds[machine].when_closed == WhenClosed.RUN_ON and operator not in self.roster.able
            past = (self.without_shifts if runs_on else self.plant).past(machine, self.start, first)
            self._pasts[machine, operator] = self.roster.staffed_since(past, operator, first)
        return max(0.0, -float(self._pasts[machine, operator].open_minutes(minute)))

    @cached_property
    def _open_sittings(self) -> list[Sitting]:
        stages = (stage for lot in (*self.lots, *self.stranded) for stage in (*lot.stages, *lot.strays))
        return [sitting for stage in stages if stage.report for sitting in stage.report.open]


def read_floor(plant: PlantData, settings: ShopSettings, start: pd.Timestamp) -> Floor:
    """Raises BadInput."""
    tables = plant.tables
    if (count := len(tables.get("bookings", ()))) > MOST_BOOKINGS:
        cause = f"{count:,} rows; the limit is {MOST_BOOKINGS:,}. Leave out the oldest, with `where`"
        raise BadInput(Flaw(cause, "bookings"))
    orders = tables["orders"].assign(part=tables["orders"]["part"].fillna(tables["orders"]["order"]))
    kinds = read_kinds(tables.get("machines"))
    roster = Roster(plant, start)
    reader = Routings(tables, members_of(plant.clock.centres), dict(kinds), learn(plant, kinds, roster, settings.learn))
    if reader.pace.is_learned and "objectives" not in settings.model_fields_set:
        settings = settings.model_copy(update={"objectives": ("expected_cost",)})
    routings = reader.of_orders(orders)
    reject([*size_flaws([ways for own in routings.values() for ways in own.values()]), *time_flaws(tables, start)])
    times = {column: minutes_after(start, orders[column]) for column in ("due", "release")}
    orders = orders.assign(**times, due_is_date=flags(orders, "due_is_date"), ships=flags(orders, "ships"))
    reports, pins = read_reports(_with_promises(tables, kinds, start), start), read_pins(tables, start)
    told: dict[str, list[int]] = {}
    for order, step in sorted(reports.keys() | pins.keys()):
        told.setdefault(order, []).append(step)

    def lot(row: Any) -> Lot:
        routing = routings[row.order]
        stages = {step: Stage(step, ways, row.quantity) for step, ways in routing.items()}
        strays, has_begun = [], False
        for step in told.get(row.order, ()):
            if (stage := stages.get(step)) is None:
                strays.append(stage := Stage(step, {}, row.quantity))
            stage.report, stage.pin = reports.get((row.order, step)), pins.get((row.order, step))
            if report := stage.report:
                stage.running = list(report.open)
                has_begun |= bool(stage.ways) and (report.was_worked or report.is_complete or report.counted > 0)
        return Lot(row, list(stages.values()), strays, None if pd.isna(row.for_order) else row.for_order, has_begun)

    lots = in_supply_order(list(map(lot, orders.itertuples())))
    return Floor(plant, settings, start, lots, reader, kinds, roster, list(reader.pace.notes()))


def _with_promises(tables: Mapping[str, pd.DataFrame], kinds: Kinds, start: pd.Timestamp) -> Mapping[str, pd.DataFrame]:
    """What a supplier has promised for a day comes at that day's end, as a purchase does."""
    if (rows := tables.get("progress")) is None:
        return tables
    suppliers, ends = suppliers_among(kinds), rows["finished_at"] + pd.DateOffset(1)
    is_promised = (
        rows["machine"].isin(suppliers) & flags(rows, "finished_at_is_date") & (minutes_after(start, ends) > 0)
    )
    return {**tables, "progress": rows.assign(finished_at=rows["finished_at"].mask(is_promised, ends))}


def in_supply_order(lots: Sequence[Lot], pools: Iterable[tuple[list[str], list[str]]] = ()) -> list[Lot]:
    """Each after those that are for it, and a pool's takers after its makers. Raises BadInput."""
    by_name, sorter = {lot.name: lot for lot in lots}, TopologicalSorter[str | int]()
    for lot in lots:
        sorter.add(lot.name)
    for lot in (lot for lot in lots if lot.for_order in by_name):
        sorter.add(str(lot.for_order), lot.name)
    for pool, (makers, takers) in enumerate(pools):
        sorter.add(pool, *makers)
        for name in takers:
            sorter.add(name, pool)
    try:
        return [by_name[name] for name in sorter.static_order() if isinstance(name, str)]
    except CycleError as error:
        cycle = [name for name in error.args[1] if isinstance(name, str)]
        cause = f"a cycle, in which each order waits for the one before it: {listed(cycle, 12).replace(', ', ' → ')}"
        lot = next(by_name[name] for name in cycle if by_name[name].for_order in cycle)
        raise BadInput(Flaw(cause, "orders", lot.row.Index, "for_order", lot.for_order)) from None


def size_flaws(all_ways: Sequence[Mapping[str, Alternative]]) -> Iterator[Flaw]:
    """Given those of each step."""
    steps, ways = len(all_ways), sum(1 + len(way.others) for own in all_ways for way in own.values())
    if steps > MOST_STEPS or ways > MOST_WAYS:
        limits = (
            f"the limits are {MOST_STEPS:,} and {MOST_WAYS:,}. Leave out the orders that are due last, with `where`"
        )
        yield Flaw(f"{steps:,} steps with {ways:,} ways to do them; {limits}", "orders")
