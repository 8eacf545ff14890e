"""An earlier plan in tonight's steps: as a start, and as what a change is measured from."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

from models.contract.study import Decisions, PlanTables
from models.plant.clock import minutes_after
from models.studies.shop.evaluate import evaluate
from models.studies.shop.nights.freeze import frozen
from models.studies.shop.nights.releases import with_releases
from models.studies.shop.nights.services import with_windows_stood
from models.studies.shop.problem import Place, Plan, Problem, Stint, Task
from models.studies.shop.search.orders import in_order_of, in_rows, standing_order
from models.studies.shop.search.state import timed


def with_standing(problem: Problem, tables: PlanTables) -> Problem:
    return frozen(with_windows_stood(replace(problem, standing=_places(problem, tables)), tables))


def from_tables(problem: Problem, tables: PlanTables) -> Plan | None:
    if not (places := _places(problem, tables)):
        return None
    plan = timed(problem, standing_order(problem) if places == problem.standing else in_order_of(problem, places))
    if not problem.settings.takes_first_ready:
        return plan
    ranks = {number: place.priority for number, place in places.items() if place.priority is not None}
    last = max(ranks.values(), default=0) + 1
    return tuple(one._replace(priority=ranks.get(one.step, last)) for one in plan)


def as_it_stood(problem: Problem, tables: PlanTables) -> Plan:
    """For a problem that knows this standing plan. If nothing has changed, every step has its time again."""
    plan = with_releases(problem, tables)["plan"]
    machines = (machine if isinstance(machine, str) else "" for machine in plan["machine"])
    listed = {key: row for row, key in enumerate(zip(plan["order"], plan["step"], machines, strict=True))}
    rows = {}
    for number, step in enumerate(problem.steps):
        place = problem.standing.get(number)
        machine = problem.machines[place.machine].name if place and place.machine is not None else ""
        if (key := (problem.orders[step.order].name, step.number, machine)) in listed and not step.is_join:
            rows[number] = listed[key]
    exact = timed(problem, in_rows(problem, rows))
    return timed(problem, standing_order(problem)) if evaluate(problem, exact).violations else exact


def decisions(problem: Problem, tables: PlanTables, other: PlanTables) -> Decisions:
    tables, other = with_releases(problem, tables), with_releases(problem, other)
    shared = set(zip(other["plan"]["order"], other["plan"]["step"], strict=True))
    suppliers = _suppliers(problem)
    plan, last, told = tables["plan"], dict[str, str](), dict[str, list[str]]()
    for order, step, machine in zip(plan["order"], plan["step"], plan["machine"], strict=True):
        if (order, step) in shared and isinstance(machine, str):
            title = f"{order} step {step}"
            place = f"on {machine}, after {last[machine]}" if machine in last else f"first on {machine}"
            told[title] = [*told.get(title, ()), f"at {machine}" if machine in suppliers else place]
            last[machine] = title
    return {title: "; ".join(sorted(places)) for title, places in told.items()}


def _places(problem: Problem, tables: PlanTables) -> dict[int, Place]:
    """The places of the steps that are still to be done on a machine, in the order in which they stood."""
    tables = with_releases(problem, tables)
    numbers: dict[tuple[str, int], list[int]] = {}  # several for a step that runs on several machines
    for at, own in enumerate(problem.steps):
        if problem.machines[own.ways[0].machine].name:
            numbers.setdefault((problem.orders[own.order].name, own.number), []).append(at)
    suppliers = _suppliers(problem)
    machines = {machine.name: number for number, machine in enumerate(problem.machines)}
    plan, last, places, stints = tables["plan"], dict[str, int](), {}, _stints(problem, tables)
    starts, ends = (_minutes(problem, plan.get(name, plan["end_time"])) for name in ("start_time", "done_time"))
    units, ranks = (plan.get(name, [None] * len(starts)) for name in ("quantity", "priority"))
    for row, (order, step, machine) in enumerate(zip(plan["order"], plan["step"], plan["machine"], strict=True)):
        if (shares := numbers.get((order, step))) and isinstance(machine, str):
            on_it = (one for one in shares if problem.steps[one].ways[0].machine == machines.get(machine))
            shares.remove(number := next(on_it, shares[0]))
            staffed = tuple(stints.get((order, step, machine), ()))
            places[number] = Place(
                machines.get(machine), last.get(machine), starts[row], ends[row], units[row], staffed, ranks[row]
            )
            last |= {} if machine in suppliers else {machine: number}
    return places


def _suppliers(problem: Problem) -> set[str]:
    return {machine.name for machine in problem.machines if machine.is_shared}


def _stints(problem: Problem, tables: PlanTables) -> dict[tuple[str, int, str], list[Stint]]:
    """By order, step and machine, those that are not over and whose person is still there."""
    stints, people = defaultdict(list), {person.name: number for number, person in enumerate(problem.people)}
    if rows := tables.get("staffing"):
        keys = zip(rows["order"], rows["step"], rows["machine"], strict=True)
        starts, ends = (_minutes(problem, rows[name]) for name in ("start_time", "end_time"))
        for key, person, task, start, end in zip(keys, rows["person"], rows["task"], starts, ends, strict=True):
            if person in people and end > 0:
                stints[key].append(Stint(people[person], Task[task.upper()].value, max(0, start), end))
    return stints


def _minutes(problem: Problem, times: Sequence[Any]) -> list[int]:
    return list(map(round, minutes_after(problem.start, times).tolist()))
