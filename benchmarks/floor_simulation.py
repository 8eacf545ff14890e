"""A floor on which steps overrun, machines break, setters are few and material comes in deliveries.

It shares no code with the product. A step's overrun belongs to the step and a machine's failures to the minutes that
it works, so every way of dispatching meets the same luck.
"""

import math
import random
from collections import Counter
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from typing import NamedTuple, Self

import pandas as pd

from benchmarks.floor_plant import (
    CHANGEOVER,
    MACHINES,
    MTBF_HOURS,
    MTTR_HOURS,
    SET_CENTRES,
    SETTERS,
    SPREAD,
    Order,
    Plant,
    clock,
)


class Sitting(NamedTuple):
    machine: str
    start: int  # after the changeover
    end: int
    worked: int  # without repairs


@dataclass(eq=False)
class Job:
    order: Order
    sittings: list[Sitting] = field(default_factory=list)

    @property
    def place(self) -> int:
        """Of the step that begins next."""
        return len(self.sittings)

    @property
    def ready(self) -> int:
        return self.sittings[-1].end if self.sittings else self.order.release

    @property
    def has_steps_left(self) -> bool:
        return self.place < len(self.order.part.steps)


Option = tuple[Job, str]  # with a machine
Rule = Callable[["Floor", list[Option]], Option | None]  # picks one of those that could begin now


class Floor:
    def __init__(self, plant: Plant, seed: int) -> None:
        self.plant, self.seed, self.now = plant, seed, 0
        self.jobs, self.taken = [Job(order) for order in plant.orders], Counter[str]()
        self.free, self.setters_free = dict.fromkeys(MACHINES, 0), [0] * SETTERS
        self.family: dict[str, str] = {}
        self._luck = {machine: random.Random(f"{seed} {machine}") for machine in MACHINES}
        self._life = {machine: self._drawn(machine, MTBF_HOURS) for machine in MACHINES}

    def run(self, rule: Rule, until: float = math.inf) -> Self:
        while self.now < until and self.open_jobs:
            while (options := list(self._options())) and (chosen := rule(self, options)):
                self._begin(*chosen)
            times = [*self.free.values(), *self.setters_free, *(job.ready for job in self.jobs)]
            times += [delivery.comes for delivery in self.plant.deliveries]
            self.now = int(min([until, *(time for time in times if time > self.now)]))
        return self

    @property
    def open_jobs(self) -> list[Job]:
        return [job for job in self.jobs if job.has_steps_left or job.ready > self.now]

    @property
    def cost(self) -> float:
        late = (clock(job.ready, True) - clock(job.order.due, True) for job in self.jobs)
        hours = (max(0, time / pd.Timedelta(hours=1)) for time in late)
        return sum(job.order.cost * own for job, own in zip(self.jobs, hours, strict=True))

    def on_hand(self, material: str) -> int:
        come = (one.quantity for one in self.plant.deliveries if one.material == material and one.comes <= self.now)
        return sum(come) - self.taken[material]

    def changeover(self, job: Job, machine: str) -> int:
        family = job.order.part.family
        return CHANGEOVER * (MACHINES[machine] in SET_CENTRES and self.family.get(machine, family) != family)

    def _options(self) -> Iterator[Option]:
        has_setter = min(self.setters_free) <= self.now
        free = [name for name, time in self.free.items() if time <= self.now]
        free = [name for name in free if has_setter or MACHINES[name] not in SET_CENTRES]
        for job in self.jobs:
            part = job.order.part
            is_there = job.has_steps_left and job.ready <= self.now
            if is_there and (job.place or self.on_hand(part.material) >= job.order.quantity):
                yield from ((job, name) for name in free if MACHINES[name] == part.steps[job.place].centre)

    def _begin(self, job: Job, machine: str) -> None:
        order, step = job.order, job.order.part.steps[job.place]
        luck = random.Random(f"{self.seed} {order.name} {job.place}").lognormvariate(-(SPREAD**2) / 2, SPREAD)
        start, worked = self.now + self.changeover(job, machine), math.ceil(order.mean(job.place) * luck)
        if step.centre in SET_CENTRES:
            self.setters_free.remove(min(self.setters_free))
            self.setters_free.append(start + round(step.setup * step.factor * luck))
            self.family[machine] = order.part.family
        if not job.place:
            self.taken[order.part.material] += order.quantity
        self.free[machine] = start + worked + self._repairs(machine, worked)
        job.sittings.append(Sitting(machine, start, self.free[machine], worked))

    def _repairs(self, machine: str, worked: int) -> int:
        self._life[machine], minutes = self._life[machine] - worked, 0.0
        while self._life[machine] < 0:
            minutes += self._drawn(machine, MTTR_HOURS)
            self._life[machine] += self._drawn(machine, MTBF_HOURS)
        return round(minutes)

    def _drawn(self, machine: str, mean_hours: float) -> float:
        return self._luck[machine].expovariate(1 / (60 * mean_hours))


def due_first(floor: Floor, options: list[Option]) -> Option:
    return min(options, key=lambda option: (option[0].order.due, floor.changeover(*option)))


def apparent_cost(look_ahead: float, setup_minutes: float, lead: float) -> Rule:
    """The apparent tardiness cost with setups. It knows the true mean times."""

    def urgency(floor: Floor, job: Job, machine: str) -> float:
        order = job.order
        own, *later = (order.mean(place) for place in range(job.place, len(order.part.steps)))
        slack = max(0, order.due - floor.now - own - lead * sum(later))
        return math.log(order.cost / own) - slack / look_ahead - floor.changeover(job, machine) / setup_minutes

    return lambda floor, options: max(options, key=lambda option: urgency(floor, *option))


class Listed(NamedTuple):
    priority: int
    machine: str
    supplied: pd.Timestamp  # when the material that the plan gives it has come


def following(lists: dict[tuple[str, int], Listed]) -> Rule:
    """A free machine takes the first step on its list that can start, or else the first from another list."""

    def rule(floor: Floor, options: list[Option]) -> Option | None:
        now, listed = clock(floor.now), ((lists[job.order.name, job.place], job, name) for job, name in options)
        ranked = {(job, name): (name != own.machine, own.priority) for own, job, name in listed if own.supplied <= now}
        return min(ranked, key=ranked.__getitem__, default=None)

    return rule
