"""The frozen problem, and a plan for it. Times are whole clock minutes from the start, and lengths are open minutes."""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from enum import IntEnum, StrEnum
from functools import cached_property, lru_cache
from typing import Any, NamedTuple, TypeVar, cast

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from models.plant.calendar import Calendar
from models.plant.clock import times_after
from models.plant.failures.breakdowns import Breakdowns
from models.studies.shop.stock import Shortage, Stock
from models.studies.shop.tables import ShopSettings
from models.words import moment

_Function = TypeVar("_Function", bound=Callable[..., Any])


def whole_minutes(minutes: float) -> int:
    """Rounded up, unless it is whole on paper."""
    return math.ceil(minutes - 1e-9 * max(1.0, abs(minutes)) ** 0.5)


class Machine(NamedTuple):
    name: str
    calendar: Calendar
    family_now: str | None  # None also while it runs a step, which needs no changeover
    changeovers: Mapping[tuple[str | None, str | None], int]  # by the two families; only those that take time
    breakdowns: Breakdowns | None
    is_shared: bool = False  # it takes any number of steps at once. The one with no name is for steps that need none
    capacity: float = 0.0  # of a load, if it is an oven
    days: NDArray[np.int64] | None = None  # if it is a supplier: the midnight before each day on which it is open
    running_on: Calendar | None = None  # in which begun work that needs nobody goes on, if not just in `calendar`
    never_pauses: bool = False
    is_down: bool = False  # at the plan's start

    @property
    def queues(self) -> bool:
        """Whether its steps follow each other, each taking its minutes of open time."""
        return not (self.is_shared or self.capacity or self.running_on)


class Person(NamedTuple):
    name: str
    calendar: Calendar
    skills: tuple[str, ...]


class Crew(NamedTuple):
    """Those who can do a piece of work."""

    name: str  # a skill, or one person
    people: tuple[int, ...]


class Tool(NamedTuple):
    name: str
    copies: int


class Task(IntEnum):
    """The pieces of work in a step."""

    CHANGEOVER = 0
    SETUP = 1
    RUN = 2


class Stint(NamedTuple):
    """An unbroken stretch that one person spends on a step."""

    person: int
    task: int
    start: int
    end: int


class Way(NamedTuple):
    """One way to do a step."""

    machine: int
    minutes: int
    family: str | None
    wait: int  # clock minutes
    setup: int = 0  # the first of its minutes
    fixed: float = 0.0  # with `per_unit`, the minutes until some of the units are made
    per_unit: float = 0.0
    setter: Crew | None = None  # for the changeover and the setup
    operator: Crew | None = None  # for the run
    attention: float = 1.0
    loads: int = 0  # in an oven
    fill: float = 0.0  # of the last of them
    full_load: int = 0  # units, in each of the others
    lead_days: int = 0  # at a supplier
    back_at: int | None = None  # if it is at the supplier already
    spread: float = 0.0  # of the logarithm of its time, from one order to the next
    doubt: float = 0.0  # and what all the orders of its part have in common, as its mean is not known for sure

    @property
    def is_manned(self) -> bool:
        """Whether it has a run, and that needs someone."""
        return self.operator is not None and self.minutes > self.setup

    @property
    def may_be_put_down(self) -> bool:
        """Once it has begun."""
        return not self.loads and self.back_at is None

    @property
    def heads(self) -> int:
        """The operators that the run takes at once."""
        return math.ceil(self.attention - 1e-9)

    @property
    def recipe(self) -> tuple[Any, ...]:
        """What ways must agree on, to share a load."""
        return self.family, self.setter, self.operator, self.attention

    @property
    def load_minutes(self) -> int:
        """Of its last load. The setup comes before the first."""
        return self.minutes if self.loads < 2 else (self.minutes - self.setup) // self.loads

    def cut(self, units: float) -> "Way":
        """For a share of a split lot."""
        return self._replace(minutes=whole_minutes(self.fixed + self.per_unit * units))

    def first_lot(self, units: float) -> int:
        """The minutes until so many units are made."""
        return min(self.minutes, max(0, whole_minutes(self.fixed + self.per_unit * units))) if units else 0

    def last_lot(self, units: float) -> int:
        """The minutes that so many units take at its end."""
        return max(1, whole_minutes(self.per_unit * units)) if self.minutes else 0


class Flow(IntEnum):
    """How units pass along an arc. Unless they pass as a whole, the later step's last lot waits for the earlier."""

    WHOLE = 0
    TRANSFER = 1  # the later step starts once the first lot is made
    OVERLAP = 2  # it is running already


class Arc(NamedTuple):
    """What a step waits for."""

    before: int
    lag: int = 0  # clock minutes after that step and its wait are over
    flow: int = Flow.WHOLE


class Step(NamedTuple):
    """One step of one order, or one share of it."""

    order: int
    number: int
    ways: tuple[Way, ...]  # those of one machine together, the quickest first
    arcs: tuple[Arc, ...]  # from the step before, or from the last steps of the orders that this one waits for
    release: int
    quantity: float  # still to be made
    pinned_at: int | None = None
    is_running: bool = False  # it is then first on its machine
    is_join: bool = False  # no work, but where steps that run side by side begin or end
    tools: tuple[tuple[int, int], ...] = ()  # each with the number that it holds
    first_lot: float = 0.0  # units, after which the next step may start by a transfer
    last_lot: float = 0.0  # units, which wait for the end of the steps that it overlaps
    # If the plan may split the lot: the steps among which it shares out their quantities. The last way of each is
    # for a share of no units, and needs no machine.
    shares: range = range(0)
    stints: tuple[Stint, ...] = ()  # if it is pinned: a staffing with which the pin can be kept

    @property
    def after(self) -> list[int]:
        """The steps that it waits for."""
        return [arc.before for arc in self.arcs]

    def ways_on(self, machine: int | None) -> tuple[Way, ...]:
        return tuple(way for way in self.ways if way.machine == machine)


class Order(NamedTuple):
    name: str
    part: str
    quantity: float
    due: int | None
    tardiness_cost: float  # for each hour
    steps: range  # those still to be done
    has_begun: bool
    complete_at: int  # for an order that has only a wait left
    release: int = 0
    short: float = 0.0  # units that scrap or a short count have cost it
    is_due_by_day: bool = False  # its due time was given as a date alone
    customer: str | None = None
    for_order: str | None = None  # which waits for it
    is_proposed: bool = False

    def minutes_late(self, completion: float) -> float:
        return 0 if self.due is None else max(0, completion - self.due)


class Place(NamedTuple):
    """Where a step stood in the standing plan. `previous` passes over steps that are no longer to be done."""

    machine: int | None  # None if it is gone
    previous: int | None
    start: int
    done: int = 0
    units: float | None = None
    stints: tuple[Stint, ...] = ()
    priority: int | None = None


class Window(NamedTuple):
    """When a service is done, and by whom."""

    start: int
    person: int | None


class Service(NamedTuple):
    """A row of maintenance. Once it has a window, the problem's calendars are closed for it."""

    machine: str  # by name, as it may have no work tonight
    name: str | None
    minutes: int
    earliest: int  # start
    latest: int  # end
    allowed: Calendar  # the machine's open time between the two
    crew: Crew | None
    stood: Window | None = None
    window: Window | None = None
    why_not: str | None = None  # if it can have no window

    @property
    def title(self) -> str:
        return f"{self.name or 'maintenance'} of {self.machine}"

    def from_then(self, minute: int) -> "Service":
        return self._replace(allowed=self.allowed.without([0], [minute]))


class Past(NamedTuple):
    """What the bookings tell beyond the open orders' state. Times are clock minutes, and below 0."""

    times: pd.DataFrame | None = None  # the result's table, if they are learned
    finished: Mapping[tuple[str, int], float] = {}  # by order and step, the end of its last sitting
    samples: pd.DataFrame | None = None  # of finished steps: when each `ended`, its `standard` and what was `worked`


class Correction(NamedTuple):
    """Something in the tables that should be mended."""

    order: str | None
    step: int | None
    source: str
    problem: str
    assumed: str


class Feature(StrEnum):
    """What a problem may have beyond steps in a row on machines. Each solver lists those that it supports."""

    CLOSED_HOURS = "closed hours"
    CHANGEOVERS = "changeovers"
    PINS = "pinned or running steps"
    LAGS = "lags between steps"
    FORKS = "steps that several steps wait for"
    OVERLAPS = "steps that overlap the step before"
    SHARED_MACHINES = "steps that wait for no machine"
    PEOPLE = "people"
    TOOLS = "tools"
    STOCK = "scarce stock"
    SPLITS = "split lots"
    OVENS = "ovens"
    SUPPLIERS = "outside work"
    UNBROKEN = "machines that run on or must not pause"


@dataclass(frozen=True, eq=False)
class Problem:
    start: pd.Timestamp
    machines: tuple[Machine, ...]
    orders: tuple[Order, ...]
    steps: tuple[Step, ...]  # each after those that it waits for, and after the orders that make its components
    settings: ShopSettings
    is_uncertain: bool = False
    knows_failures: bool = False
    shows_zone: bool = False  # whether times are written with their zone, as the input's were
    notes: tuple[str, ...] = ()
    standing: Mapping[int, Place] = field(default_factory=dict)
    people: tuple[Person, ...] = ()
    tools: tuple[Tool, ...] = ()
    stocks: tuple[Stock, ...] = ()
    shortages: tuple[Shortage, ...] | None = None  # None without a bill of materials
    corrections: tuple[Correction, ...] = ()
    left_out: tuple[tuple[str, str], ...] = ()  # orders, each with the reason
    past: Past = field(default_factory=Past)
    services: tuple[Service, ...] = ()

    @cached_property
    def has_luck(self) -> bool:
        """Whether anything is left to chance."""
        return self.knows_failures or any(way.spread for step in self.steps for way in step.ways)

    @cached_property
    def arcs(self) -> NDArray[np.intp]:
        """Four rows: the earlier steps, the later ones in rising order, the lags and the flows."""
        cells = (one for at, step in enumerate(self.steps) for arc in step.arcs for one in (arc.before, at, *arc[1:]))
        return np.fromiter(cells, np.intp).reshape(-1, 4).T

    @cached_property
    def features(self) -> frozenset[Feature]:
        (before, _, lags, flows), steps, machines = self.arcs, self.steps, self.machines
        work = sum(max(way.minutes + way.wait for way in step.ways) for step in steps)
        longest = max(step.release for step in steps) + work + lags.sum()
        calendars = [one.calendar for one in machines]
        has = {
            Feature.CLOSED_HOURS: any(one.opens.tolist() != [0] or one.open_total < longest for one in calendars),
            Feature.CHANGEOVERS: any(machine.changeovers for machine in machines),
            Feature.PINS: not np.isnan(self.pins).all() or any(step.is_running for step in steps),
            Feature.LAGS: lags.any(),
            Feature.FORKS: len(np.unique(before)) < len(before),
            Feature.OVERLAPS: flows.any(),
            Feature.SHARED_MACHINES: any(machine.is_shared for machine in machines),
            Feature.PEOPLE: self.people and any(way.setter or way.operator for step in steps for way in step.ways),
            Feature.TOOLS: self.tools and any(step.tools for step in steps),
            Feature.STOCK: any(stock.is_contested for stock in self.stocks),
            Feature.SPLITS: any(step.shares for step in steps),
            Feature.OVENS: any(machine.capacity for machine in machines),
            Feature.SUPPLIERS: any(machine.days is not None for machine in machines),
            Feature.UNBROKEN: any(machine.running_on or machine.never_pauses for machine in machines),
        }
        return frozenset(feature for feature in Feature if has[feature])

    @property
    def calendars(self) -> list[Calendar]:
        """Of the machines, and then of the people."""
        return [one.calendar for one in self.machines] + [one.calendar for one in self.people]

    @cached_property
    def pins(self) -> NDArray[np.float64]:
        """The clock minute at which each step must start; NaN if it is free."""
        return np.array([step.pinned_at for step in self.steps], float)

    def with_steps(self, steps: Mapping[int, Step]) -> "Problem":
        """With these in place of its own."""
        return replace(self, steps=tuple(steps.get(at, step) for at, step in enumerate(self.steps))) if steps else self

    def title(self, step: int) -> str:
        return f"{self.orders[self.steps[step].order].name} step {self.steps[step].number}"

    def times(self, minutes: Any) -> pd.DatetimeIndex:
        times = times_after(self.start, minutes)
        return times if self.shows_zone else times.tz_localize(None)

    def when(self, minute: float) -> str:
        return moment(self.start + pd.Timedelta(minutes=minute), self.start.year)


class Booking(NamedTuple):
    step: int
    machine: int
    start: int
    choice: int = 0  # among the step's ways on that machine
    units: float | None = None  # of a share, if not its step's quantity
    stints: tuple[Stint, ...] = ()
    priority: int = 0  # on the floor's lists, the lowest first. Of equals, the step that starts first


Plan = tuple[Booking, ...]  # every step once, each after those that it follows in its order or on its machine


def remembered(function: _Function) -> _Function:
    """A solve asks for the same few things again and again, and each takes a while on a large plant."""
    return cast(_Function, lru_cache(maxsize=6)(function))
