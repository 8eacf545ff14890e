"""What is at hand or on order, how more can be had, and what each order takes."""

import math
from collections import defaultdict
from collections.abc import Iterator
from functools import cache, cached_property
from typing import Any, NamedTuple

import pandas as pd

from models.plant.clock import minutes_after
from models.plant.tables import flags
from models.studies.shop.build.assumptions.means import has_conditions, narrow
from models.studies.shop.build.corrections import Row
from models.studies.shop.build.floor import Floor, Lot, Stage
from models.studies.shop.build.kinds import text_of
from models.studies.shop.build.materials.bill import Bill
from models.studies.shop.build.reports import FARTHEST
from models.studies.shop.stock import Origin, Supply
from models.words import amount


class Demand(NamedTuple):
    lot: Lot
    stage: Stage
    quantity: float


def _taker(lot: Lot, step: float) -> Stage | None:
    """If the routing lacks that step, the next or the last. None if it has taken its components."""
    stage = next((one for one in lot.stages if one.number >= step), lot.stages[-1])
    return stage if stage.left and not stage.has_begun else None


def _is_over(lot: Lot) -> bool:
    """A step may be booked as finished at a time that is still to come."""
    return not ((report := lot.stages[-1].report) and report.last.finished_at > 0)


class Stores:
    def __init__(self, floor: Floor) -> None:
        self.floor, tables = floor, floor.plant.tables
        self.bill, self.days_ahead = Bill(tables["bom"]), cache(self._days_ahead)
        self.routings = floor.routings.of_parts(list(self.bill.parents))
        self.bought: dict[str, list[Supply]] = defaultdict(list)
        self.lead_days: dict[str, float] = {}
        self._doubts: dict[str, list[tuple[Row, str, str]]] = defaultdict(list)
        self.mentioned = {*self.routings, *floor.parts_ordered}
        if (stock := tables.get("stock")) is not None:
            self._read_stock(stock[stock["part"].isin(self.bill.parents)])
        if (purchases := tables.get("purchases")) is not None:
            self._read_purchases(purchases[purchases["part"].isin(self.bill.parents)])
        self.can_make, self._takes = (
            cache(lambda part: self.stages(part, 1) is not None),
            dict[int, tuple[Lot, list[tuple[str, Demand]]]](),
        )

    def gives(self, lot: Lot) -> float:
        return self._finished.get(lot.name, lot.good_units)

    @cached_property
    def _finished(self) -> dict[str, float]:
        """The units of each complete order, but for those that its `for_order` has taken or that the stock holds."""
        lots, units = {lot.name: lot for lot in self.floor.lots}, {}
        stocked = {part: own[0].quantity for part, own in self.bought.items() if own and own[0].origin == Origin.STOCK}
        for lot in (lot for lot in lots.values() if not lot.to_do and not lot.row.ships and _is_over(lot)):
            part, left = lot.row.part, lot.good_units
            if name := text_of(lot.row.for_order):
                left = max(0.0, left - self._taken(lots[name], part)) if name in lots else 0.0
            counted = min(left, stocked.get(part, 0.0))
            units[lot.name], stocked[part] = left - counted, stocked.get(part, 0.0) - counted
        return units

    def _taken(self, lot: Lot, part: str) -> float:
        needs = (need for need in self.bill.needs.get(lot.row.part, ()) if need.component == part)
        return float(lot.row.quantity * sum(need.quantity for need in needs if not _taker(lot, need.step)))

    def takes(self, lot: Lot) -> list[tuple[str, Demand]]:
        """Each component that a step has yet to take."""
        if id(lot) not in self._takes:
            units: dict[tuple[str, int], float] = defaultdict(float)
            stages = {stage.number: stage for stage in lot.stages}
            taker = cache(lambda step: _taker(lot, step))
            for component, quantity, step, _ in self.bill.needs.get(lot.row.part, ()):
                if stage := taker(step):
                    units[component, stage.number] += quantity * stage.left
            self._takes[id(lot)] = lot, [(part, Demand(lot, stages[step], own)) for (part, step), own in units.items()]
        return self._takes[id(lot)][1]

    def stages(self, part: str, units: float) -> list[Stage] | None:
        """Of a new order for the part, if the plant can make that."""
        stages = [Stage(step, ways, units) for step, ways in self.routings.get(part, {}).items()]
        is_lacking = has_conditions(self.floor) and any(narrow(self.floor, part, stage) for stage in stages)
        return stages if stages and not is_lacking else None

    def doubt_routing(self, part: str) -> None:
        """For a part that is short and cannot be made."""
        for step, ways in self.routings.get(part, {}).items():
            if reason := narrow(self.floor, part, Stage(step, ways, 1)):
                doubt = next(iter(ways.values())).row, f"Step {step} of {part} {reason}", "No order is proposed for it."
                self._doubts[part] += [doubt] * (doubt not in self._doubts[part])

    def list_doubts(self, part: str) -> None:
        """Only those of parts that are needed are worth correcting tonight."""
        for doubt in self._doubts.pop(part, ()):
            self.floor.correct(None, None, *doubt)

    def _read_stock(self, rows: pd.DataFrame) -> None:
        by_part = rows.assign(row=rows.index).groupby("part", sort=False)
        sums = by_part.agg(quantity=("quantity", "sum"), lead_days=("lead_days", "max"), row=("row", "first"))
        self.mentioned.update(sums.index)
        self.lead_days = sums["lead_days"].dropna().to_dict()
        for part, quantity, _, row in sums.itertuples():
            if quantity > 0:
                self.bought[part].append(Supply(Origin.STOCK, "stock", quantity))
            elif quantity < 0:
                self._doubts[part].append(
                    (Row("stock", row), f"The stock of {part} is {amount(quantity)}.", "There is none.")
                )

    def _read_purchases(self, rows: pd.DataFrame) -> None:
        self.mentioned.update(rows["part"].unique())
        rows = rows.assign(
            at=minutes_after(self.floor.start, rows["arrives_at"]), by_day=flags(rows, "arrives_at_is_date")
        )
        for row in rows[rows["quantity"] > 0].sort_values("at", kind="stable").itertuples():
            self.bought[row.part] += self._purchase(row)

    def _purchase(self, row: Any) -> Iterator[Supply]:
        where, at = Row("purchases", row.Index, text_of(row.reference)), row.at
        supply = Supply(Origin.PURCHASE, where.reference or self.floor.plant.row_name(*where[:2]), row.quantity)
        if at > FARTHEST:
            self._doubts[row.part].append(
                (where, f"A purchase of {row.part} comes in over 30 years.", "It is ignored.")
            )
        elif at > 0 or (at == 0 and not row.by_day):
            yield supply._replace(at=math.ceil(at - 1e-6), is_by_day=row.by_day)
        else:
            due = "has no date" if math.isnan(at) else f"was due by {self.floor.when(at)}"
            problem = f"A purchase of {amount(row.quantity)} {row.part} {due}, and has not come."
            self._doubts[row.part].append((where, problem, "It comes at the end of the first day."))
            promised = None if math.isnan(at) else math.ceil(at - 1e-6)
            yield supply._replace(at=self.floor.end_of_first_day, is_by_day=True, is_overdue=True, promised_at=promised)

    def _days_ahead(self, days: float) -> int:
        """The clock minute so many calendar days after the start."""
        start = self.floor.start
        return math.ceil(minutes_after(start, [start.tz_localize(None) + pd.Timedelta(days=days)])[0] - 1e-6)
