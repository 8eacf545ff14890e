"""The plain evaluator."""

import math
from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator, Sequence
from itertools import pairwise, product
from typing import NamedTuple

from models.contract.remember import remembered
from models.contract.study import Score
from models.studies.cells.problem import Lot, Plan, Problem, Way
from models.studies.cells.tables import TERMS, UNIT_TERMS

Site = tuple[int, int]  # a period and a machine
Mount = tuple[int, int, int]  # a period, a tool and a machine


class Load(NamedTuple):
    hours: float
    rises: list[float]  # the hours that each lot's deviation would add


class Move(NamedTuple):
    """Of a machine between cells, or of a tool between machines, at the start of a period."""

    period: int
    item: int
    source: int
    target: int


@remembered
def evaluate(problem: Problem, plan: Plan) -> Score:
    settings, lots, mounted = problem.settings, problem.lots, mounts(problem, plan)
    units = [_unit_costs(problem, plan, lot, route) for lot, route in zip(lots, plan.routes, strict=True)]
    priced = list(zip(lots, units, strict=True))
    terms = {term: math.fsum(lot.quantity * unit[term] for lot, unit in priced) for term in UNIT_TERMS}
    distance = math.fsum(problem.distances[move.source][move.target] for move in machine_moves(problem, plan))
    terms["machine_moves"] = settings.machine_move_cost * distance
    terms["tool_moves"] = settings.tool_move_cost * len(tool_moves(mounted))
    protection = math.fsum(
        worst_rise((lot.deviation * sum(unit[term] for term in budget.terms) for lot, unit in priced), budget.gamma)
        for budget in problem.budgets
    )
    figures = {"cost": math.fsum(terms.values()) + protection, "protection": protection}
    return Score(figures | {term: terms[term] for term in TERMS}, tuple(_broken_rules(problem, plan, mounted)))


def worst_rise(rises: Iterable[float], gamma: float) -> float:
    """The sum of the `gamma` largest, the last of them in part."""
    largest = sorted(rises, reverse=True)[: math.ceil(gamma)] if gamma else []
    return math.fsum(rise * min(1, gamma - rank) for rank, rise in enumerate(largest))


def is_over(hours: float, limit: float) -> bool:
    """By more than a solver's tolerance."""
    return hours > limit * (1 + 1e-7) + 1e-7


def loads(problem: Problem, plan: Plan) -> dict[Site, Load]:
    machines = range(len(problem.machines))
    hours = [[0.0 for _ in machines] for _ in problem.periods]
    rises: list[list[list[float]]] = [[[] for _ in machines] for _ in problem.periods]
    for lot, route in zip(problem.lots, plan.routes, strict=True):
        for machine, unit_hours in hours_by_machine(route).items():
            hours[lot.period][machine] += lot.quantity * unit_hours
            rises[lot.period][machine].append(lot.deviation * unit_hours)
    sites = product(range(len(problem.periods)), machines)
    return {(period, machine): Load(hours[period][machine], rises[period][machine]) for period, machine in sites}


def hours_by_machine(route: Sequence[Way]) -> dict[int, float]:
    hours: dict[int, float] = defaultdict(float)
    for way in route:
        hours[way.machine] += way.hours
    return hours


def mounts(problem: Problem, plan: Plan) -> set[Mount]:
    """Each period, tool and machine on which the tool is used."""
    routes = zip(problem.lots, plan.routes, strict=True)
    return {(lot.period, way.tool, way.machine) for lot, route in routes for way in route}


def machine_moves(problem: Problem, plan: Plan) -> list[Move]:
    layouts = [[machine.cell_now for machine in problem.machines], *plan.layout]
    return [
        Move(period, machine, source, target)
        for period, cells in enumerate(plan.layout)
        for machine, (source, target) in enumerate(zip(layouts[period], cells, strict=True))
        if source is not None and source != target
    ]


def tool_moves(mounted: set[Mount]) -> list[Move]:
    homes = {(period, tool): machine for period, tool, machine in mounted}
    return [
        Move(period, tool, homes[period - 1, tool], machine)
        for (period, tool), machine in homes.items()
        if homes.get((period - 1, tool), machine) != machine
    ]


def _unit_costs(problem: Problem, plan: Plan, lot: Lot, route: Sequence[Way]) -> dict[str, float]:
    cell_of, costs = plan.layout[lot.period], dict.fromkeys(UNIT_TERMS, 0.0)
    for way in route:
        costs["tool_use"] += way.tool_cost
        costs["breakdown"] += way.breakdown_cost
    for source, target in pairwise(way.machine for way in route):
        if cell_of[source] != cell_of[target]:
            costs["inter_cell"] += lot.move_cost * problem.distances[cell_of[source]][cell_of[target]]
        elif source != target:
            costs["intra_cell"] += lot.intra_move_cost
    return costs


def _broken_rules(problem: Problem, plan: Plan, mounted: set[Mount]) -> Iterator[str]:
    for lot, route in zip(problem.lots, plan.routes, strict=True):
        for step, way in zip(lot.steps, route, strict=True):
            if way not in step.ways:
                yield f"{lot.part} is made in a way that operations does not allow"
    work = loads(problem, plan)
    for (period, tool), count in Counter((period, tool) for period, tool, _ in mounted).items():
        if count > 1:
            yield f"{problem.tools[tool]} is on {count} machines in period {problem.periods[period]}"
    tools = Counter((period, machine) for period, _, machine in mounted)
    for (period, place), load in work.items():
        machine, when = problem.machines[place], f"in period {problem.periods[period]}"
        if not machine.min_tools <= tools[period, place] <= machine.max_tools:
            yield f"{machine.name} holds {tools[period, place]} tools {when}"
        if is_over(hours := load.hours + worst_rise(load.rises, problem.capacity_gamma), machine.capacity_hours):
            yield f"{machine.name} needs {hours:g} hours {when}"
    for period, cell_of in enumerate(plan.layout):
        machine_hours = [work[period, machine].hours for machine in range(len(cell_of))]
        yield from _broken_cell_rules(problem, cell_of, machine_hours, f"in period {problem.periods[period]}")


def _broken_cell_rules(problem: Problem, cell_of: Sequence[int], hours: Sequence[float], when: str) -> Iterator[str]:
    least_hours = problem.settings.balance / len(problem.cells) * sum(hours)
    for machine, home in zip(problem.machines, cell_of, strict=True):
        if machine.is_pinned and home != machine.cell_now:
            yield f"{machine.name} is pinned, but has moved {when}"
    hours_in = defaultdict(list)
    for home, own in zip(cell_of, hours, strict=True):
        hours_in[home].append(own)
    for place, cell in enumerate(problem.cells):
        own_hours = hours_in[place]
        if not cell.min_machines <= len(own_hours) <= cell.max_machines:
            yield f"{cell.name} holds {len(own_hours)} machines {when}"
        if is_over(least_hours, sum(own_hours)):
            yield f"{cell.name} works too few hours for the balance {when}"
