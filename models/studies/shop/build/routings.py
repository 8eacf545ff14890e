"""The steps of each order, and the machines that each may use."""

import math
from collections import defaultdict
from collections.abc import Collection, Iterator, Mapping
from dataclasses import dataclass
from typing import Any, NamedTuple

import pandas as pd

from models.errors import Flaw, reject
from models.studies.shop.build.corrections import Row
from models.studies.shop.build.kinds import Kind, staffing_of, text_of
from models.studies.shop.build.times.pace import Pace
from models.studies.shop.problem import whole_minutes


class Alternative(NamedTuple):
    """A row of routings or of order_steps, for one machine."""

    row: Row
    minutes: float
    minutes_high: float
    setup_minutes: float
    family: str | None
    wait: int
    setter: str | None = None
    operator: str | None = None
    attention: float = math.nan
    transfer_quantity: float = 0.0
    max_machines: int = 0
    size: float = 1.0
    lead_days: int = 0  # if its machine is a supplier
    capacity: float = 0.0  # if it is an oven
    spread: float = 0.0  # as in the problem's way
    doubt: float = 0.0
    others: tuple["Alternative", ...] = ()  # for the same machine, with other operators and no fewer minutes

    @property
    def choices(self) -> tuple["Alternative", ...]:
        return self, *self.others

    @property
    def full_load(self) -> int:
        """The units that fill an oven. None is cut in two."""
        return max(1, math.floor(self.capacity / self.size + 1e-9))

    def loads(self, units: float) -> tuple[int, float]:
        """How many an oven needs, and how much is in the last."""
        if units * self.size <= self.capacity * (1 + 1e-9):
            return 1, units * self.size
        count = math.ceil(units / self.full_load - 1e-9)
        return count, (units - (count - 1) * self.full_load) * self.size

    def length(self, units: float, is_bad_day: bool = False, needs_setup: bool = True) -> float:
        """The open minutes that so many units take."""
        minutes, setup = self.minutes_high if is_bad_day else self.minutes, self.setup_minutes * needs_setup
        if not self.capacity:
            return units * minutes + setup
        count, _ = self.loads(units)
        return minutes + setup if count == 1 else count * whole_minutes(minutes) + whole_minutes(setup)


Routing = dict[int, dict[str, Alternative]]  # by rising step, and then by machine; under "" if it needs none


def members_of(centres: Mapping[str, str]) -> dict[str, list[str]]:
    members = defaultdict(list)
    for machine, centre in centres.items():
        members[centre].append(machine)
    return dict(members)


@dataclass(frozen=True)
class Routings:
    """Reads them from the tables. Each method raises BadInput."""

    tables: Mapping[str, pd.DataFrame]
    members: Mapping[str, list[str]]  # of the work centres
    kinds: Mapping[str, Kind]
    pace: Pace

    def of_parts(self, parts: Collection[str]) -> dict[str, Routing]:
        if (rows := self.tables.get("routings")) is None:
            return {}
        reject(_machine_flaws(rows, "routings"))
        return self._read(rows[rows["part"].isin(parts)], "routings", "part")

    def of_orders(self, orders: pd.DataFrame) -> dict[str, Routing]:
        """Each one's part's steps, with its own in their place or among them."""
        of_parts, of_orders = self.of_parts(orders["part"]), dict[str, Routing]()
        if "order_steps" in self.tables:
            rows = self.own_steps(orders)
            reject([*_length_flaws(rows), *_machine_flaws(rows, "order_steps")])
            of_orders = self._read(rows, "order_steps", "order")
        routings = {order: of_parts.get(part, {}) for order, part in zip(orders["order"], orders["part"], strict=True)}
        return routings | {order: dict(sorted((routings[order] | own).items())) for order, own in of_orders.items()}

    def own_steps(self, orders: pd.DataFrame) -> pd.DataFrame:
        """These orders' rows of order_steps, in the shape of those of routings."""
        rows, orders = self.tables["order_steps"], orders.set_index("order")
        ovens = [name for name, kind in self.kinds.items() if kind.capacity]
        ovens += [centre for centre, members in self.members.items() if set(members) <= set(ovens)]
        rows = _by_the_unit(rows[rows["order"].isin(orders.index)], orders["quantity"], ovens)
        return rows.assign(part=rows["order"].map(orders["part"]).astype("str").fillna(rows["order"]))

    def _read(self, rows: pd.DataFrame, table: str, owner: str) -> dict[str, Routing]:
        """A machine's own rows replace its work centre's."""
        rows = self.pace.applied(rows).fillna(dict.fromkeys(["transfer_quantity", "max_machines", "lead_days"], 0))
        high, is_own = rows[["minutes", "minutes_high"]].max(axis=1), ~rows["machine"].isin(self.members)
        routings: dict[str, Routing] = defaultdict(lambda: defaultdict(dict))
        named: dict[tuple[str, int, str], str] = {}  # by which name each machine was last called
        for row in rows.assign(minutes_high=high, own=is_own).sort_values(["step", "own"], kind="stable").itertuples():
            way, ways = _alternative(row, table), routings[getattr(row, owner)][row.step]
            for name in self.members.get(row.machine, [text_of(row.machine) or ""]):
                own, key = _on(way, self.kinds.get(name)), (getattr(row, owner), row.step, name)
                ways[name], named[key] = _beside(own, ways[name]) if named.get(key) == row.machine else own, row.machine
        reject(flaw for steps in routings.values() for ways in steps.values() for flaw in _size_flaws(ways))
        return {name: {step: _usable(ways) for step, ways in steps.items()} for name, steps in routings.items()}


def _by_the_unit(rows: pd.DataFrame, quantities: pd.Series, ovens: Collection[str]) -> pd.DataFrame:
    """The time for a lot of no units counts as its setup, and that in an oven is for a load."""
    is_in_oven = rows["machine"].isin(ovens)
    quantity, total = rows["order"].map(quantities).astype(float), rows["total_minutes"].where(rows["minutes"].isna())
    minutes = rows["minutes"].fillna((total / quantity).where(quantity > 0, 0 * total))
    minutes = minutes.mask(is_in_oven & total.notna(), total)
    setup = rows["setup_minutes"] + total.where((quantity == 0) & ~is_in_oven).fillna(0)
    return rows.assign(minutes=minutes, setup_minutes=setup)


def _alternative(row: Any, table: str) -> Alternative:
    times = row.minutes, row.minutes_high, row.setup_minutes
    lots = row.transfer_quantity, int(row.max_machines), row.size, whole_minutes(row.lead_days)
    where, wait = Row(table, row.Index), whole_minutes(row.wait_minutes)
    return Alternative(where, *times, text_of(row.family), wait, *staffing_of(row), *lots, 0.0, row.spread, row.doubt)


def _on(way: Alternative, kind: Kind | None) -> Alternative:
    """As a machine of that kind does it."""
    if kind is None:
        return way._replace(lead_days=0) if way.lead_days else way
    if kind.is_outside:
        own = Alternative(way.row, 0, 0, 0, None, way.wait, lead_days=way.lead_days)
        return own if way.lead_days else Alternative(*way[:4], None, way.wait)
    return way._replace(
        setter=way.setter or kind.setter,
        operator=way.operator or kind.operator,
        attention=way.attention if way.attention > 0 else kind.attention,
        lead_days=0,
        capacity=kind.capacity,
    )


def _beside(way: Alternative, known: Alternative) -> Alternative:
    return together([way, *known.choices])


def together(ways: Collection[Alternative]) -> Alternative:
    """The quickest of a machine's ways, with the rest as its others."""
    first, *others = sorted((way._replace(others=()) for way in ways), key=lambda way: (way.length(1), way.row))
    return first._replace(others=tuple(others))


def _usable(ways: dict[str, Alternative]) -> dict[str, Alternative]:
    """A step that can be done in no time needs no machine. No oven takes a unit that is too big for it."""
    if instant := [way for way in ways.values() if not (way.minutes_high or way.setup_minutes or way.lead_days)]:
        way = min(instant, key=lambda way: way.wait)
        return {"": Alternative(way.row, 0, 0, 0, None, way.wait)}
    return {name: way for name, way in ways.items() if not way.size > way.capacity > 0}


def _size_flaws(ways: Mapping[str, Alternative]) -> Iterator[Flaw]:
    if all(way.size > way.capacity > 0 for way in ways.values()):
        for name, way in ways.items():
            cause = f"one unit is too big for every oven of its step ({name} holds {way.capacity:g})"
            yield Flaw(cause, way.row.table, way.row.number, "size", way.size)


def _length_flaws(rows: pd.DataFrame) -> Iterator[Flaw]:
    for row in rows.index[rows["minutes"].isna()]:
        yield Flaw("blank, and so is total_minutes; one of them is required", "order_steps", row, "minutes")


def _machine_flaws(rows: pd.DataFrame, table: str) -> Iterator[Flaw]:
    takes_time = rows[["minutes", "minutes_high", "setup_minutes"]].max(axis=1) > 0
    for row in rows.index[rows["machine"].isna() & takes_time]:
        yield Flaw("blank, but required for a step that takes time", table, row, "machine")
