"""The frozen problem, and a plan for it. Times are whole clock minutes from the start, and lengths are open minutes."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from functools import cached_property, lru_cache
from typing import Any, NamedTuple, TypeVar, cast

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from models.plant.calendar import Calendar
from models.plant.clock import times_after
from models.plant.failures.breakdowns import Breakdowns
from models.studies.shop.tables import ShopSettings

_Function = TypeVar("_Function", bound=Callable[..., Any])


class Machine(NamedTuple):
    name: str
    calendar: Calendar
    family_now: str | None  # None also while it runs a step, which needs no changeover
    changeovers: Mapping[tuple[str | None, str | None], int]  # by the two families; only those that take time
    breakdowns: Breakdowns | None


class Way(NamedTuple):
    """One way to do a step."""

    machine: int
    minutes: int
    family: str | None
    wait: int  # clock minutes


class Step(NamedTuple):
    """One step of one order."""

    order: int
    number: int
    ways: tuple[Way, ...]
    after: tuple[int, ...]  # the step before, or the last steps of the orders that this one waits for
    release: int
    pinned_at: int | None = None
    is_running: bool = False  # it is then pinned to its machine's first open minute

    def way_on(self, machine: int) -> Way | None:
        for way in self.ways:
            if way.machine == machine:
                return way
        return None


class Order(NamedTuple):
    name: str
    part: str
    quantity: float
    due: int | None
    tardiness_cost: float  # for each hour
    steps: range  # those still to be done
    has_begun: bool
    complete_at: int  # for an order that has only a wait left

    def minutes_late(self, completion: float) -> float:
        return 0 if self.due is None else max(0, completion - self.due)


class Place(NamedTuple):
    """Of a step in the standing plan, among the steps that are in both plans."""

    machine: int | None  # None if it is gone
    previous: int | None
    start: int


@dataclass(frozen=True, eq=False)
class Problem:
    start: pd.Timestamp
    machines: tuple[Machine, ...]
    orders: tuple[Order, ...]
    steps: tuple[Step, ...]  # each after those that it waits for
    settings: ShopSettings
    is_uncertain: bool = False
    knows_failures: bool = False
    shows_zone: bool = False  # whether times are written with their zone, as the input's were
    notes: tuple[str, ...] = ()
    standing: Mapping[int, Place] = field(default_factory=dict)

    @cached_property
    def links(self) -> NDArray[np.intp]:
        """Two rows: steps, and under each the step that waits for it."""
        pairs = (one for number, step in enumerate(self.steps) for before in step.after for one in (before, number))
        return np.fromiter(pairs, np.intp).reshape(-1, 2).T

    @cached_property
    def pins(self) -> NDArray[np.float64]:
        """NaN for a step that has none."""
        return np.array([step.pinned_at for step in self.steps], float)

    def title(self, step: int) -> str:
        return f"{self.orders[self.steps[step].order].name} step {self.steps[step].number}"

    def times(self, minutes: Any) -> pd.DatetimeIndex:
        times = times_after(self.start, minutes)
        return times if self.shows_zone else times.tz_localize(None)


class Booking(NamedTuple):
    step: int
    machine: int
    start: int


Plan = tuple[Booking, ...]  # every step once, each after those that it follows in its order or on its machine


def remembered(function: _Function) -> _Function:
    """A solve asks for the same few things again and again, and each takes a while on a large plant."""
    return cast(_Function, lru_cache(maxsize=6)(function))
