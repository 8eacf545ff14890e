"""An invented plant for the simulated floor, with what its routings do not say. Times are in open minutes."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

START = pd.Timestamp("2027-01-04 06:00")  # a Monday
SHIFT = 480  # each weekday, for machines and people alike
SPREAD, BIAS = 0.3, 0.25  # of logarithms: a step's time from order to order, and a standard from the true mean
MTBF_HOURS, MTTR_HOURS = 40, 2
CENTRES = {"Lathe": 3, "Mill": 3, "Drill": 2, "Grinder": 2}
MACHINES = {f"{centre} {number + 1}": centre for centre, count in CENTRES.items() for number in range(count)}
SET_CENTRES = ("Lathe", "Mill")  # their setups and changeovers take a setter
SETTERS, FAMILIES, CHANGEOVER = 2, ("steel", "iron", "brass"), 40
_PARTS, _MATERIALS, _ORDERS, _DAYS = 30, 5, 100, 10


@dataclass(frozen=True)
class Step:
    centre: str
    minutes: float  # a unit, by the standard
    setup: int
    factor: float  # of the true mean over the standard


@dataclass(frozen=True)
class Part:
    name: str
    family: str
    material: str
    steps: tuple[Step, ...]


@dataclass(frozen=True)
class Order:
    name: str
    part: Part
    quantity: int
    release: int
    due: int
    cost: int  # of a clock hour late

    def mean(self, place: int) -> float:
        step = self.part.steps[place]
        return (step.setup + self.quantity * step.minutes) * step.factor


@dataclass(frozen=True)
class Delivery:
    material: str
    quantity: int
    comes: int  # 0 for what is in stock


@dataclass(frozen=True)
class Plant:
    parts: list[Part]
    orders: list[Order]
    deliveries: list[Delivery]


def clock(minute: int, is_end: bool = False) -> pd.Timestamp:
    """Where one shift ends and the next begins, an end belongs to the first."""
    day, within = divmod(minute - is_end, SHIFT)
    return START + pd.Timedelta(days=7 * (day // 5) + day % 5, minutes=within + is_end)


def open_minute(time: pd.Timestamp) -> int:
    """The last that has ended by then."""
    day = int(np.busday_count(START.date(), time.date()))
    within = (time - time.normalize() - (START - START.normalize())) // pd.Timedelta(minutes=1)
    return day * SHIFT + int(np.is_busday(time.date()) * np.clip(within, 0, SHIFT))


def invented(seed: int) -> Plant:
    """Two weeks of orders. A third of each material is in stock, and the rest comes in two deliveries."""
    rng, orders = np.random.default_rng(seed), []
    parts = [_part(f"P{number}", rng) for number in range(_PARTS)]
    for number in range(_ORDERS):
        release = int(max(0, rng.integers(-4, _DAYS - 3)))
        due, cost = release + int(rng.integers(2, 6)), int(rng.choice([1, 1, 2, 3, 8]))
        part, quantity = parts[rng.integers(_PARTS)], int(rng.integers(10, 50))
        orders.append(Order(f"WO-{number}", part, quantity, release * SHIFT, due * SHIFT, cost))
    deliveries = []
    for material in sorted({order.part.material for order in orders}):
        third = sum(order.quantity for order in orders if order.part.material == material) // 3 + 1
        deliveries += [Delivery(material, third, int(day) * SHIFT) for day in (0, *rng.integers((1, 4), (4, 7)))]
    return Plant(parts, orders, deliveries)


def _part(name: str, rng: np.random.Generator) -> Part:
    steps = tuple(
        Step(
            centre,
            round(rng.uniform(0.6, 1.8) * CENTRES[centre], 1),
            int(rng.integers(10, 35)),
            rng.lognormal(-(BIAS**2) / 2, BIAS),
        )
        for centre in map(str, rng.permutation(list(CENTRES))[: rng.integers(3, 5)])
    )
    return Part(name, str(rng.choice(FAMILIES)), f"Bar {rng.integers(_MATERIALS)}", steps)
