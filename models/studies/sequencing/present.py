"""Orders as tables and as words."""

import numpy as np
import pandas as pd

from models.contract.study import Decisions, Details, PlanTables
from models.errors import listed
from models.studies.sequencing.evaluate import play
from models.studies.sequencing.problem import Order, Problem
from models.words import amount

_RANDOM_ORDERS = 200
_RANDOM_WORK = 3_000_000  # cycles × stations: a long line varies little from order to order, and needs fewer


def to_tables(problem: Problem, order: Order) -> PlanTables:
    return {"plan": {"position": range(1, len(order) + 1), "model": [problem.models[model] for model in order]}}


def from_tables(problem: Problem, tables: PlanTables) -> Order | None:
    numbers = {name: model for model, name in enumerate(problem.models)}
    return tuple(numbers.get(name, -1) for name in tables["plan"]["model"])


def decisions(problem: Problem, tables: PlanTables, other: PlanTables) -> Decisions:
    return {f"Position {position}": model for position, model in enumerate(tables["plan"]["model"], 1)}


def describe(problem: Problem, order: Order, seed: int) -> tuple[str, Details]:
    shift = play(problem, np.vstack([order, _random_orders(problem, order, seed)]))
    totals = shift.stop_by_cycle.sum(axis=1)
    stoppage, at_random = round(float(totals[0]), 9), float(totals[1:].mean())
    stations = pd.DataFrame(
        {
            "station": problem.stations,
            "stoppage_minutes": shift.stop_by_station[0].round(9),
            "idle_minutes": shift.idle_by_station[0].round(9),
        }
    )
    metrics = {
        "idle_minutes": float(stations["idle_minutes"].sum()),
        "random_order_minutes": at_random,
        "saving_minutes": at_random - stoppage,
    }
    sentence = (
        f"Launch {listed((problem.models[model] for model in order), 6)}: the line stops for {amount(stoppage)} "
        f"minutes, against {amount(at_random)} in a random order."
    )
    return sentence, Details(metrics, {"stations": stations})


def _random_orders(problem: Problem, order: Order, seed: int) -> np.ndarray:
    stations = len(problem.stations)
    count = min(_RANDOM_ORDERS, _RANDOM_WORK // ((problem.units + stations) * stations))
    orders = np.tile(order, (count, 1))
    free = orders[:, len(problem.frozen) :]
    free.sort(axis=1)  # so that the figure does not depend on the plan
    np.random.default_rng(seed).permuted(free, axis=1, out=free)
    return orders
