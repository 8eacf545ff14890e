"""One result's recommended plan, read from its tables, to be held against another's."""

from collections import defaultdict
from collections.abc import Mapping
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from models.contract.result import Result
from models.plant.calendar import Calendar
from models.plant.clock import minutes_after
from models.studies.shop.problem import Problem

Key = tuple[str, int]  # an order and a step


class Ending(NamedTuple):
    end: float
    due: float  # NaN if it has none

    @property
    def late(self) -> float:
        return self.end - self.due if self.end > self.due else 0.0


class Placed(NamedTuple):
    machine: str
    start: float
    end: float
    done: float
    quantity: float


class Arrival(NamedTuple):
    comes: float
    source: str
    origin: str
    part: str


class Side:
    """Times are clock minutes from tonight's start. Of a split lot, the share that ends last stands for all."""

    def __init__(self, problem: Problem, result: Result, names: Mapping[str, str]) -> None:
        """`names` are tonight's for some of its orders."""
        self.problem, self.result, self.names = problem, result, dict(names)
        self.plan = self._rows("plan")

    @cached_property
    def endings(self) -> dict[str, Ending]:
        """A result of an earlier release may tell neither waits nor due times."""
        orders = self._rows("orders_by_point")
        if orders.empty:
            orders = self.result.tables.get("orders", self.plan.groupby("order", as_index=False)["end_time"].max())
        tonight = {order.name: order.due for order in self.problem.orders}
        due = self._minutes(orders["due"]) if "due" in orders else orders["order"].map(tonight).to_numpy(float).tolist()
        return dict(zip(orders["order"], map(Ending, self._minutes(orders["end_time"]), due), strict=True))

    @cached_property
    def steps(self) -> dict[Key, Placed]:
        """In the order of their ends."""
        plan = self.plan.sort_values("end_time", kind="stable")
        times = (self._minutes(plan.get(name, plan["end_time"])) for name in ("start_time", "end_time", "done_time"))
        units = plan.groupby(["order", "step"])["quantity"].transform("sum") if "quantity" in plan else plan["step"] * 0
        placed = map(Placed, plan["machine"].astype("str").fillna(""), *times, units.tolist())
        return dict(zip(zip(plan["order"], plan["step"].tolist(), strict=True), placed, strict=True))

    @cached_property
    def routes(self) -> dict[str, list[Key]]:
        routes = defaultdict(list)
        for key in sorted(self.steps):
            routes[key[0]].append(key)
        return routes

    @cached_property
    def ahead(self) -> dict[Key, Key | None]:
        """The step before each on its machine."""
        ahead, last = {}, dict[str, Key]()
        shared = {"", *(machine.name for machine in self.problem.machines if machine.is_shared)}
        for key, placed in sorted(self.steps.items(), key=lambda one: one[1].start):
            ahead[key], last[placed.machine] = None if placed.machine in shared else last.get(placed.machine), key
        return ahead

    @cached_property
    def closed(self) -> dict[str, Calendar]:
        """By machine, the time in which it is closed, as far as the result tells."""
        closed = self.result.tables.get("closed", pd.DataFrame(columns=["machine", "start_time", "end_time"]))
        starts, ends = (np.array(self._minutes(closed[name])) for name in ("start_time", "end_time"))
        spans = {name: Calendar.of(starts[at], ends[at]) for name, at in closed.groupby("machine").indices.items()}
        return defaultdict(lambda: Calendar.of([], []), spans)

    @cached_property
    def last_end(self) -> float:
        """Up to which it tells when machines are closed."""
        return max(placed.end for placed in self.steps.values()) if "closed" in self.result.tables else -np.inf

    @cached_property
    def arrivals(self) -> dict[Key, Arrival]:
        """Of each step, the supply that comes last."""
        if (rows := self._rows("supply_by_point")).empty:
            return {}
        rows = rows.sort_values("comes_time", kind="stable")
        arrivals = map(Arrival, self._minutes(rows["comes_time"]), rows["source"], rows["origin"], rows["part"])
        return dict(zip(zip(rows["order"], rows["step"].tolist(), strict=True), arrivals, strict=True))

    @cached_property
    def stints(self) -> dict[Key, list[tuple[str, float, float]]]:
        stints = defaultdict(list)
        if not (rows := self._rows("staffing")).empty:
            times = map(self._minutes, (rows["start_time"], rows["end_time"]))
            for order, step, *stint in zip(rows["order"], rows["step"].tolist(), rows["person"], *times, strict=True):
                stints[order, step].append(tuple(stint))
        return stints

    def _rows(self, table: str) -> pd.DataFrame:
        if table not in self.result.tables:
            return pd.DataFrame()
        rows = self.result.recommended(table)
        return rows.assign(order=rows["order"].replace(self.names)) if self.names else rows

    def _minutes(self, times: Any) -> list[float]:
        return list(minutes_after(self.problem.start, times).round().tolist())
