"""What follows from every point's plan: stored with the result, and read back as a schedule."""

from collections.abc import Collection, Mapping, Sequence
from typing import Any

import pandas as pd

from models.contract.result import Result, by_point
from models.contract.schedule import BY_POINT, ORDER_COLUMNS, STEP_COLUMNS, Schedule, on_the_clock
from models.studies.shop.evaluate import runs_of
from models.studies.shop.explain.load import closed_table, load_table, oven_table
from models.studies.shop.explain.people import people_load_table, skill_table
from models.studies.shop.explain.reasons import outcome_table
from models.studies.shop.explain.supply import supply_table
from models.studies.shop.problem import Feature, Plan, Problem
from models.studies.shop.tables import takes_first_ready


def tabulate(problem: Problem, plans: Sequence[Plan]) -> dict[str, pd.DataFrame]:
    makers = {"orders": outcome_table, "load": load_table}
    makers |= {"people_load": people_load_table} if problem.people else {}
    makers |= {"supply": supply_table} if problem.shortages is not None else {}
    makers |= {"oven_loads": oven_table} if Feature.OVENS in problem.features else {}
    tables = {name + BY_POINT: by_point([make(problem, plan) for plan in plans]) for name, make in makers.items()}
    tables["closed"] = closed_table(problem, max(runs_of(problem, plan).end.max() for plan in plans))
    return tables | ({"skills": skill_table(problem)} if problem.people else {})


def read(result: Result, points: Collection[int], settings: Mapping[str, Any]) -> Schedule:
    steps, outcomes, load = (result.at(points, name) for name in ("plan", "orders_by_point", "load_by_point"))
    facts = result.tables["orders"].drop(columns=outcomes.columns.drop(["point", "order"]), errors="ignore")
    orders = on_the_clock(outcomes.merge(facts, on="order", how="left")).rename(columns={"hours_late": "late"})
    if "on_time_chance" not in outcomes:  # a result of an earlier release has it for one point
        orders["on_time_chance"] = orders["on_time_chance"].where(orders["point"] == result.recommended_point)
    steps["machine"] = steps["machine"].astype("str").fillna("No machine")
    closed = on_the_clock(result.tables["closed"])
    staffing, people_load, supply, oven_loads, maintenance = (
        on_the_clock(result.at(points, name)) if name in result.tables else None
        for name in ("staffing", "people_load_by_point", "supply_by_point", "oven_loads_by_point", "maintenance")
    )
    steps, orders = on_the_clock(steps).reindex(columns=STEP_COLUMNS), orders.reindex(columns=ORDER_COLUMNS)
    skills = result.tables.get("skills")
    means = staffing, people_load, skills, supply, oven_loads, maintenance
    return Schedule(
        "order",
        steps,
        orders,
        closed,
        load,
        *means,
        takes_first_ready(settings.get("following"), result.summary.objectives),
    )
