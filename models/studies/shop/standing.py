"""An earlier plan in tonight's steps: as a start, and as what a change is measured from."""

from dataclasses import replace

import numpy as np

from models.contract.study import Decisions, PlanTables
from models.plant.clock import minutes_after
from models.studies.shop.freeze import frozen
from models.studies.shop.problem import Place, Plan, Problem
from models.studies.shop.rules import in_order_of, standing_order
from models.studies.shop.state import timed


def with_standing(problem: Problem, tables: PlanTables) -> Problem:
    return frozen(replace(problem, standing=_places(problem, tables)))


def from_tables(problem: Problem, tables: PlanTables) -> Plan | None:
    if not (places := _places(problem, tables)):
        return None
    return timed(problem, standing_order(problem) if places == problem.standing else in_order_of(problem, places))


def decisions(problem: Problem, tables: PlanTables, other: PlanTables) -> Decisions:
    shared = set(zip(other["plan"]["order"], other["plan"]["step"], strict=True))
    plan, last, told = tables["plan"], dict[str, str](), {}
    for order, step, machine in zip(plan["order"], plan["step"], plan["machine"], strict=True):
        if (order, step) in shared:
            title = f"{order} step {step}"
            told[title] = f"on {machine}, after {last[machine]}" if machine in last else f"first on {machine}"
            last[machine] = title
    return told


def _places(problem: Problem, tables: PlanTables) -> dict[int, Place]:
    """Of the steps that are still to be done, in the order in which they stood."""
    numbers = {(problem.orders[step.order].name, step.number): number for number, step in enumerate(problem.steps)}
    machines = {machine.name: number for number, machine in enumerate(problem.machines)}
    plan, last, places = tables["plan"], dict[str, int](), {}
    starts = np.rint(minutes_after(problem.start, plan["start_time"])).astype(int).tolist()
    for order, step, machine, start in zip(plan["order"], plan["step"], plan["machine"], starts, strict=True):
        if (number := numbers.get((order, step))) is not None:
            places[number], last[machine] = Place(machines.get(machine), last.get(machine), start), number
    return places
