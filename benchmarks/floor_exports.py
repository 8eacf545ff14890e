"""The tables that the simulated floor's plant would export in a night. They hold standards, and no true times."""

import itertools
from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd

from benchmarks import floor_plant as works
from benchmarks.floor_plant import MACHINES, SET_CENTRES, Order, clock
from benchmarks.floor_simulation import Floor

Rows = Iterator[dict[str, Any]]


def exports(floor: Floor) -> dict[str, pd.DataFrame]:
    parts, deliveries = floor.plant.parts, floor.plant.deliveries
    tables = {
        "orders": _orders(floor),
        "routings": _routings(floor),
        "machines": _machines(floor),
        "bookings": [*_history(floor), *_bookings(floor)],
        "changeovers": [
            {"from_family": one, "to_family": other, "minutes": works.CHANGEOVER}
            for one, other in itertools.permutations(works.FAMILIES, 2)
        ],
        "shifts": [{"days": "Mon-Fri", "start": "06:00", "end": "14:00"}],
        "people": [{"person": f"Setter {number + 1}", "skill": "Setting"} for number in range(works.SETTERS)],
        "bom": [{"part": part.name, "component": part.material, "quantity": 1} for part in parts],
        "stock": [{"part": name, "quantity": floor.on_hand(name)} for name in sorted({one.material for one in parts})],
        "purchases": [
            {"part": one.material, "quantity": one.quantity, "arrives_at": clock(one.comes)}
            for one in deliveries
            if one.comes > floor.now
        ],
    }
    return {name: frame for name, rows in tables.items() if len(frame := pd.DataFrame(rows))}


def _orders(floor: Floor) -> Rows:
    for order in (job.order for job in floor.open_jobs):
        times = {"release": clock(order.release), "due": clock(order.due, True)}
        yield _named(order) | times | {"quantity": order.quantity, "tardiness_cost": order.cost}


def _routings(floor: Floor) -> Rows:
    for part in floor.plant.parts:
        for place, step in enumerate(part.steps):
            family = part.family if step.centre in SET_CENTRES else None
            times = {"minutes": step.minutes, "setup_minutes": step.setup}
            yield {"part": part.name, "step": place + 1, "machine": step.centre, "family": family} | times


def _machines(floor: Floor) -> Rows:
    for name, centre in MACHINES.items():
        own = {"family_now": floor.family.get(name), "setter": "Setting" if centre in SET_CENTRES else None}
        failures = {"mtbf_hours": works.MTBF_HOURS, "mttr_hours": works.MTTR_HOURS}
        yield {"machine": name, "work_centre": centre} | own | failures


def _history(floor: Floor) -> Rows:
    """Up to eight earlier orders of each part."""
    rng = np.random.default_rng(abs(floor.seed))
    for part in floor.plant.parts:
        for number in range(rng.integers(9)):
            order = Order(f"{part.name}-{number}", part, int(rng.integers(10, 50)), 0, 0, 0)
            for place, step in enumerate(part.steps):
                minutes = order.mean(place) * rng.lognormal(-(works.SPREAD**2) / 2, works.SPREAD)
                done = {"quantity": order.quantity, "minutes": round(minutes), "finished_at": clock(-works.SHIFT, True)}
                yield _named(order) | {"step": place + 1, "machine": f"{step.centre} 1"} | done


def _bookings(floor: Floor) -> Rows:
    for job in floor.jobs:
        for place, (machine, start, end, worked) in enumerate(job.sittings):
            row = _named(job.order) | {"step": place + 1, "machine": machine}
            row["started_at"] = clock(start) if start < floor.now else clock(floor.now - 1)
            if end <= floor.now:
                yield row | {"quantity": job.order.quantity, "minutes": worked, "finished_at": clock(end, True)}
            else:
                yield row | {"quantity": job.order.quantity * max(0, floor.now - start) // (end - start)}


def _named(order: Order) -> dict[str, Any]:
    return {"order": order.name, "part": order.part.name}
