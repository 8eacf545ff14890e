"""Plans as tables and as words."""

from collections import defaultdict
from dataclasses import replace
from itertools import groupby, product

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from models.contract.study import Decisions, Details, PlanTables
from models.studies.cells.evaluate import (
    evaluate,
    loads,
    machine_moves,
    mounts,
    tool_moves,
    worst_rise,
)
from models.studies.cells.problem import Lot, Plan, Problem, Step, Way, is_uncertain
from models.words import amount, counted

_SCENARIOS = 4_000
_MOST_DRAWS = 8_000_000


def to_tables(problem: Problem, plan: Plan) -> PlanTables:
    lots, machines = problem.lots, [machine.name for machine in problem.machines]
    ways = [way for route in plan.routes for way in route]
    return {
        "plan": {
            "period": [problem.periods[lot.period] for lot in lots for _ in lot.steps],
            "part": [lot.part for lot in lots for _ in lot.steps],
            "step": [step.number for lot in lots for step in lot.steps],
            "tool": [problem.tools[way.tool] for way in ways],
            "machine": [machines[way.machine] for way in ways],
        },
        "layout": {
            "period": [period for period in problem.periods for _ in machines],
            "machine": machines * len(problem.periods),
            "cell": [problem.cells[cell].name for cell_of in plan.layout for cell in cell_of],
        },
    }


def from_tables(problem: Problem, tables: PlanTables) -> Plan | None:
    """A new step is done in its cheapest way, and a new period keeps the layout of the one before."""
    plan, names = tables["plan"], [machine.name for machine in problem.machines]
    steps = zip(plan["period"], plan["part"], plan["step"], strict=True)
    taken = dict(zip(steps, zip(plan["tool"], plan["machine"], strict=True), strict=True))

    def way_of(lot: Lot, step: Step) -> Way:
        before = taken.get((problem.periods[lot.period], lot.part, step.number))
        for way in step.ways:
            if (problem.tools[way.tool], names[way.machine]) == before:
                return way
        return min(step.ways, key=lambda way: way.tool_cost)

    homes = pd.DataFrame(np.array(_cells_in(problem, tables), float).reshape(-1, len(names))).ffill()
    if homes.isna().any(axis=None):
        return None
    routes = tuple(tuple(way_of(lot, step) for step in lot.steps) for lot in problem.lots)
    return Plan(tuple(map(tuple, homes.to_numpy(int).tolist())), routes)


def with_standing(problem: Problem, standing: PlanTables) -> Problem:
    return replace(problem, standing=_cells_in(problem, standing))


def _cells_in(problem: Problem, tables: PlanTables) -> tuple[int | None, ...]:
    """Of each machine, period after period, where the tables name one that still exists."""
    layout, places = tables["layout"], {cell.name: place for place, cell in enumerate(problem.cells)}
    homes = dict(zip(zip(layout["period"], layout["machine"], strict=True), layout["cell"], strict=True))
    sites = product(problem.periods, (machine.name for machine in problem.machines))
    return tuple(places.get(homes.get(site, "")) for site in sites)


def decisions(problem: Problem, tables: PlanTables, other: PlanTables) -> Decisions:
    plan, layout = tables["plan"], tables["layout"]
    homes = zip(layout["period"], layout["machine"], layout["cell"], strict=True)
    ways = zip(plan["period"], plan["part"], plan["step"], plan["tool"], plan["machine"], strict=True)
    return {f"{machine} in period {period}": cell for period, machine, cell in homes} | {
        f"{part}, step {step}, in period {period}": f"{tool} on {machine}" for period, part, step, tool, machine in ways
    }


def describe(problem: Problem, plan: Plan, seed: int) -> tuple[str, Details]:
    figures, overruns = evaluate(problem, plan).figures, _overruns(problem, plan, seed)
    work, moves = _loads_table(problem, plan, overruns.mean(axis=2)), _moves_table(problem, plan)
    counts = {kind: int((moves["kind"] == kind).sum()) for kind in ("machine", "tool")}
    metrics = {
        "machines_moved": counts["machine"],
        "tools_moved": counts["tool"],
        "expected_breakdowns": work["expected_breakdowns"].sum(min_count=1),
        "overrun_rate": overruns.any(axis=(0, 1)).mean(),
    }
    sentence = (
        f"Arrange {counted(len(problem.machines), 'machine')} in {counted(len(problem.cells), 'cell')}, with "
        f"{counted(counts['machine'], 'machine move')} and {counted(counts['tool'], 'tool move')} over "
        f"{counted(len(problem.periods), 'period')}, at a cost of {amount(figures['cost'])}"
    )
    if figures["protection"]:
        sentence += f", of which {amount(figures['protection'])} is protection against higher demand"
    if is_uncertain(problem) and work["capacity_hours"].notna().any():
        sentence += f"; some machine overruns its capacity in {metrics['overrun_rate']:.1%} of simulated demands"
    return sentence + ".", Details(metrics, {"loads": work, "moves": moves}, problem.notes)


def _overruns(problem: Problem, plan: Plan, seed: int) -> NDArray[np.bool_]:
    """By period, machine and scenario. Each demand is uniform within its deviation on either side, and at least 0."""
    rng, count = np.random.default_rng(seed), min(_SCENARIOS, _MOST_DRAWS // max(1, len(problem.lots)))
    limits = np.array([[machine.capacity_hours] for machine in problem.machines]) * (1 + 1e-7) + 1e-7
    overruns = np.zeros((len(problem.periods), len(problem.machines), count), bool)
    for period, routes in groupby(zip(problem.lots, plan.routes, strict=True), lambda pair: pair[0].period):
        hours = list(np.zeros((len(problem.machines), count)))
        for lot, route in routes:
            demand = np.maximum(rng.uniform(lot.quantity - lot.deviation, lot.quantity + lot.deviation, count), 0)
            for way in route:
                hours[way.machine] += way.hours * demand
        overruns[period] = hours > limits
    return overruns


def _loads_table(problem: Problem, plan: Plan, overrun_rates: NDArray[np.float64]) -> pd.DataFrame:
    tools, rows = defaultdict(list), []
    for period, tool, place in sorted(mounts(problem, plan)):
        tools[period, place].append(problem.tools[tool])
    for (period, place), load in loads(problem, plan).items():
        machine = problem.machines[place]
        rows.append(
            {
                "period": problem.periods[period],
                "cell": problem.cells[plan.layout[period][place]].name,
                "machine": machine.name,
                "tools": ", ".join(tools[period, place]),
                "hours": load.hours,
                "protected_hours": load.hours + worst_rise(load.rises, problem.capacity_gamma),
                "capacity_hours": machine.capacity_hours if machine.capacity_hours < np.inf else np.nan,
                "expected_breakdowns": np.nan if machine.failure_rate is None else load.hours * machine.failure_rate,
                "overrun_rate": overrun_rates[period, place],
            }
        )
    return pd.DataFrame(rows).sort_values(["period", "cell"], kind="stable", ignore_index=True)


def _moves_table(problem: Problem, plan: Plan) -> pd.DataFrame:
    machines, cells = [machine.name for machine in problem.machines], [cell.name for cell in problem.cells]
    rows = [
        (problem.periods[move.period], kind, items[move.item], places[move.source], places[move.target])
        for kind, moves, items, places in (
            ("machine", machine_moves(problem, plan), machines, cells),
            ("tool", tool_moves(mounts(problem, plan)), problem.tools, machines),
        )
        for move in moves
    ]
    types = {"period": "int64", **dict.fromkeys(["kind", "name", "from", "to"], "str")}
    return pd.DataFrame(sorted(rows), columns=list(types)).astype(types)
