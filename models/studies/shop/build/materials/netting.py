"""All demand against all supply, a level of the bill at a time. The orders that are due last go short."""

import math
from bisect import bisect_right
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from itertools import accumulate, count
from types import SimpleNamespace
from typing import NamedTuple

from models.studies.shop.build.floor import Lot, Stage
from models.studies.shop.build.materials.stores import Demand, Stores
from models.studies.shop.stock import Action, Origin, Supply, noise_in, proposal_name


class Pool(NamedTuple):
    """Supplies of a part, and the steps that may take them. An order that supplies it is told by its name."""

    part: str
    supplies: list[Supply]
    demands: list[Demand]
    is_reserved: bool = False  # made for one order, whose steps wait for it


class Lack(NamedTuple):
    part: str
    quantity: float
    lot: Lot
    action: Action
    stage: Stage | None  # that takes it, unless its order is blocked


@dataclass
class Netting:
    pools: list[Pool] = field(default_factory=list)  # each after those of the parts that it goes into
    proposed: list[Lot] = field(default_factory=list)
    shortages: list[Lack] = field(default_factory=list)
    at_hand: list[str] = field(default_factory=list)  # parts of which no table tells

    def makers_and_takers(self) -> Iterator[tuple[list[str], list[str]]]:
        for pool in self.pools:
            if makers := [supply.name for supply in pool.supplies if supply.origin == Origin.ORDER]:
                yield makers, [demand.lot.name for demand in pool.demands]


def urgencies(lots: Sequence[Lot]) -> dict[str | None, float]:
    """Each order's due time, or that of the order that it is for if that is sooner. `lots` has those after it."""
    due: dict[str | None, float] = {}
    for lot in reversed(lots):
        due[lot.name] = min(due.get(lot.for_order, math.inf), math.inf if math.isnan(lot.row.due) else lot.row.due)
    return due


def reserved(
    stores: Stores, part: str, makers: Sequence[Lot], demands: list[Demand]
) -> tuple[list[Pool], list[Supply], list[Demand]]:
    """What is made for an order goes to that first. Also returns the supplies and the demands that are left."""
    pools, supplies, demands = [], [], demands.copy()
    rows: dict[str | None, list[int]] = defaultdict(list)
    for row, demand in enumerate(demands if any(lot.for_order for lot in makers) else ()):
        rows[demand.lot.name].append(row)
    for lot in makers:
        left = stores.gives(lot)
        for row in rows.get(lot.for_order, ()):
            if (units := min(left, demands[row].quantity)) > 0:
                pools.append(
                    Pool(part, [Supply(Origin.ORDER, lot.name, units)], [demands[row]._replace(quantity=units)], True)
                )
                left, demands[row] = left - units, demands[row]._replace(quantity=demands[row].quantity - units)
        supplies += [Supply(Origin.ORDER, lot.name, left)] * (left > 0)
    return pools, supplies, [demand for demand in demands if demand.quantity > 0]


def makers_of(lots: Sequence[Lot]) -> dict[str, list[Lot]]:
    makers = defaultdict(list)
    for lot in (lot for lot in lots if not lot.row.ships):
        makers[lot.row.part].append(lot)
    return makers


def net(stores: Stores, lots: Sequence[Lot]) -> Netting:
    netter = _Netter(stores, lots)
    for part in stores.bill.levels:
        if demands := netter.demands.pop(part, None):
            netter.cover(part, demands)
    return netter.netting


class _Netter:
    def __init__(self, stores: Stores, lots: Sequence[Lot]) -> None:
        self.stores, self.netting, self.due, self.makers = stores, Netting(), urgencies(lots), makers_of(lots)
        self.demands: dict[str, list[Demand]] = defaultdict(list)
        self.names, self.quoted = set(stores.floor.order_names), set(stores.floor.plant.quoted)
        for lot in lots:
            self._ask(lot)

    def cover(self, part: str, demands: list[Demand]) -> None:
        stores = self.stores
        if part not in stores.mentioned:
            self.netting.at_hand.append(part)
            return
        demands.sort(key=lambda demand: self.due[demand.lot.name])
        own, made, demands = reserved(stores, part, self.makers.get(part, ()), demands)
        supplies = [*_needed(stores.bought.get(part, ()), demands), *made]
        action = Action.MAKE if stores.can_make(part) else Action.BUY if part in stores.lead_days else Action.BLOCKED
        if short := list(_short(demands, math.fsum(supply.quantity for supply in supplies))):
            self.netting.shortages += [Lack(part, round(one.quantity, 9), one.lot, action, one.stage) for one in short]
            missing = round(math.fsum(one.quantity for one in short), 9)
            if action == Action.MAKE:
                # In one lot with a quote's units, the others' would be later whatever the plan.
                quoted = [one for one in short if one.lot.name in self.quoted]
                firm = [one for one in short if one.lot.name not in self.quoted]
                for group in filter(None, [*self._by_readiness(part, firm), quoted]):
                    units = round(math.fsum(one.quantity for one in group), 9)
                    supplies += (proposed := list(self._propose(part, units, self.due[group[0].lot.name])))
                    self.quoted.update(one.name for one in proposed if group is quoted)
            else:
                stores.doubt_routing(part)
            if action == Action.BUY:
                supplies.append(Supply(Origin.TO_BUY, "to buy", missing, stores.days_ahead(stores.lead_days[part])))
        self.netting.pools += [*own, *[Pool(part, supplies, demands)] * bool(demands)]

    def _by_readiness(self, part: str, short: list[Demand]) -> list[list[Demand]]:
        """Those that can be served from what is bought already, and the rest, for which they need not wait."""
        stores, most = self.stores, math.inf
        for need in stores.bill.needs.get(part, ()) if len(short) > 1 else ():
            if need.component in stores.lead_days and not stores.can_make(need.component):
                spare = sum(one.quantity for one in stores.bought.get(need.component, ()))
                spare -= sum(one.quantity for one in self.demands.get(need.component, ()))
                most = min(most, spare / need.quantity)
        cut = bisect_right(list(accumulate(one.quantity for one in short)), most)
        return [own for own in (short[:cut], short[cut:]) if own]

    def _ask(self, lot: Lot) -> None:
        for part, demand in self.stores.takes(lot):
            self.demands[part].append(demand)

    def _propose(self, part: str, units: float, due: float) -> Iterator[Supply]:
        """One order, or several where one would take too long for a machine that must not pause."""
        names = (proposal_name(part, number) for number in count(1))
        size = units
        while units > 0:
            while (stages := self.stores.stages(part, size := min(size, units))) is None:
                size = math.ceil(size / 2)
            self.names.add(name := next(name for name in names if name not in self.names))
            blank = dict.fromkeys(["due", "release", "customer"], math.nan) | dict.fromkeys(
                ["ships", "due_is_date"], False
            )
            row = SimpleNamespace(Index=None, order=name, part=part, quantity=size, tardiness_cost=0.0, **blank)
            self.netting.proposed.append(lot := Lot(row, stages, [], None, False, is_proposed=True))
            self.due[name], units = due, round(units - size, 9)
            self._ask(lot)
            yield Supply(Origin.ORDER, name, size)


def _needed(supplies: Sequence[Supply], demands: Sequence[Demand]) -> Iterator[Supply]:
    """Without what comes only once there is enough for all."""
    missing = math.fsum(demand.quantity for demand in demands)
    for supply in sorted(supplies, key=lambda supply: supply.at):
        if missing > 0:
            missing -= supply.quantity
            yield supply


def _short(demands: Sequence[Demand], units: float) -> Iterator[Demand]:
    noise = noise_in(math.fsum(demand.quantity for demand in demands)) / 4
    for demand in demands:
        if (units := units - demand.quantity) < -noise:
            yield demand._replace(quantity=-units)
            units = 0
