"""Plans as tables and as words."""

import math
from dataclasses import replace

import numpy as np
import pandas as pd

from models.contract.study import Details, PlanTables
from models.studies.shop.evaluate import evaluate, runs_of
from models.studies.shop.explain.load import changeover_spans, load_table, oven_table
from models.studies.shop.explain.odds import Odds, odds_of
from models.studies.shop.explain.people import people_load_table, staffing_columns
from models.studies.shop.explain.reasons import order_table
from models.studies.shop.explain.supply import material_tables
from models.studies.shop.nights.services import window_columns
from models.studies.shop.problem import Plan, Problem
from models.studies.shop.search.replay.players import ranks_of
from models.studies.shop.search.rules import by_due
from models.studies.shop.stock import Action
from models.words import amount, counted


def to_tables(problem: Problem, plan: Plan) -> PlanTables:
    ranks = ranks_of(plan)
    runs, loads = runs_of(problem, plan), oven_table(problem, plan)["load"].groupby(level=0).last()
    plan = tuple(
        one
        for one in plan
        if not (problem.steps[one.step].is_join or (problem.steps[one.step].shares and not one.units))
    )
    numbers, changeovers = np.array([booking.step for booking in plan]), changeover_spans(problem, runs)
    steps = [problem.steps[booking.step] for booking in plan]
    table = {
        "order": [problem.orders[step.order].name for step in steps],
        "step": [step.number for step in steps],
        "machine": [problem.machines[one.machine].name or None for one in plan],
        "start_time": problem.times(runs.start[numbers]),
        "end_time": problem.times(runs.end[numbers]),
        "changeover_minutes": runs.changeover[numbers].tolist(),
        "quantity": [runs.units[one.step] for one in plan],
        "done_time": problem.times(runs.done[numbers]),
        "changeover_start_time": problem.times(changeovers[0, numbers]),
        "changeover_end_time": problem.times(changeovers[1, numbers]),
        "running": [step.is_running for step in steps],
        "load": pd.Index(loads.reindex(numbers), dtype="Int64"),
        "outside": [problem.machines[one.machine].days is not None for one in plan],
        "priority": (ranks[numbers].argsort().argsort() + 1).tolist(),
    }
    if problem.settings.takes_first_ready:  # the floor must know which steps are not its to move
        table["pinned"] = [step.pinned_at is not None and not step.is_running for step in steps]
    tables = {"plan": table} | ({"staffing": staffing_columns(problem, runs)} if problem.people else {})
    return tables | ({"maintenance": window_columns(problem)} if problem.services else {})


def describe(problem: Problem, plan: Plan, seed: int) -> tuple[str, Details]:
    unbound = replace(problem, standing={}) if problem.settings.change_cost else problem  # a rule pays for no changes
    ruled = evaluate(unbound, by_due(problem)).figures
    orders, figures = order_table(problem, plan), evaluate(problem, plan).figures
    metrics = {"due_order_cost": ruled["cost"], "due_order_late_orders": ruled["late_orders"]}
    if (odds := odds_of(problem, plan)).replays:
        metrics["expected_late_orders"] = odds.late_orders
        metrics["expected_cost_error"] = odds.error
    tables = {"orders": orders, "load": load_table(problem, plan), **material_tables(problem, plan)}
    if problem.past.times is not None:
        tables["times"] = problem.past.times
    if unfit := [(one.machine, one.name, one.why_not) for one in problem.services if one.why_not]:
        tables["maintenance_left_out"] = pd.DataFrame(unfit, columns=["machine", "name", "reason"], dtype="str")
    if problem.people:
        tables["people_load"] = people = people_load_table(problem, plan)
        metrics["people_hours"] = float(people["work_hours"].sum())
    if problem.shortages is not None:
        metrics["proposed_orders"] = int(orders["proposed"].sum())
        for name, action in (("parts_to_buy", Action.BUY), ("parts_lacking", Action.BLOCKED)):
            metrics[name] = len({one.part for one in problem.shortages if one.action == action})
    sentence = (
        f"The shop completes {counted(len(orders), 'order')} by {orders['end_time'].max():%Y-%m-%d %H:%M}, with "
        f"{figures['late_orders']:,} late, at a cost of {amount(figures['cost'])}."
    )
    is_expected = "expected_cost" in problem.settings.objectives
    if is_expected:
        sentence += f" That is on paper; on the floor, expect {_expectation(odds)}."
    if is_expected and not evaluate(unbound, by_due(problem)).violations:
        metrics["due_order_expected_cost"] = (theirs := odds_of(unbound, by_due(problem))).expected_cost
        sentence += f" In order of due time, expect {_expectation(theirs)}."
    elif math.isfinite(ruled["makespan"]):  # or a machine closes for good before that plan is done
        sentence += f" In order of due time, {ruled['late_orders']:,} would be late, at {amount(ruled['cost'])}."
    return sentence, Details(metrics, tables, problem.notes)


def _expectation(odds: Odds) -> str:
    return f"{odds.late_orders:,.0f} late, at {amount(odds.expected_cost)} ± {amount(odds.error)}"
