"""Plans as tables and as words."""

import math

import numpy as np

from models.contract.study import Details, PlanTables
from models.studies.shop.details import closed_table, load_table, order_table
from models.studies.shop.evaluate import evaluate, runs_of
from models.studies.shop.problem import Plan, Problem
from models.studies.shop.rules import by_due
from models.words import amount, counted


def to_tables(problem: Problem, plan: Plan) -> PlanTables:
    runs, numbers = runs_of(problem, plan), np.array([booking.step for booking in plan])
    steps = [problem.steps[booking.step] for booking in plan]
    table = {
        "order": [problem.orders[step.order].name for step in steps],
        "step": [step.number for step in steps],
        "machine": [problem.machines[one.machine].name for one in plan],
        "start_time": problem.times(runs.start[numbers]),
        "end_time": problem.times(runs.end[numbers]),
        "changeover_minutes": runs.changeover[numbers].tolist(),
    }
    return {"plan": table}


def describe(problem: Problem, plan: Plan, seed: int) -> tuple[str, Details]:
    runs, ruled = runs_of(problem, plan), evaluate(problem, by_due(problem)).figures
    orders, figures = order_table(problem, plan, runs, seed), evaluate(problem, plan).figures
    metrics = {"due_order_cost": ruled["cost"], "due_order_late_orders": ruled["late_orders"]}
    if problem.knows_failures:
        metrics["expected_late_orders"] = float((1 - orders["on_time_chance"]).sum())
    tables = {"orders": orders, "load": load_table(problem, runs), "closed": closed_table(problem, runs)}
    sentence = (
        f"The shop completes {counted(len(orders), 'order')} by {orders['end_time'].max():%Y-%m-%d %H:%M}, with "
        f"{figures['late_orders']:,} late, at a cost of {amount(figures['cost'])}."
    )
    if math.isfinite(ruled["makespan"]):  # or a machine closes for good before that plan is done
        sentence += f" In order of due time, {ruled['late_orders']:,} would be late, at {amount(ruled['cost'])}."
    return sentence, Details(metrics, tables, problem.notes)
