"""The problem laid out as the records of the compiled search, and plans to and from them."""

from collections.abc import Sequence
from itertools import chain
from typing import Any

import numpy as np
from numpy.typing import NDArray

from models.solvers.compiled import Records
from models.studies.cells.kernels.records import (
    NONE,
    Budget,
    Cell,
    JournalRow,
    Lot,
    Mount,
    Rule,
    Site,
    State,
    Task,
    Tool,
    Way,
    Whole,
)
from models.studies.cells.problem import Plan, Problem
from models.studies.cells.tables import UNIT_TERMS


def _ranges(owners: NDArray[Any], count: int) -> dict[str, NDArray[np.intp]]:
    """Where each owner's items lie, once they are sorted by owner."""
    sizes = np.bincount(owners, minlength=count)
    return {"first": sizes.cumsum() - sizes, "end": sizes.cumsum()}


def empty_state(problem: Problem) -> State:
    """No task has a way yet, and no machine a cell."""
    settings, periods, machines = problem.settings, len(problem.periods), len(problem.machines)
    lots, tasks = _lots_and_tasks(problem)
    ways, mounts = _ways_and_mounts(problem, lots, tasks)
    by_site = np.lexsort((ways["mount"], ways["site"]))
    mounts["first"] = np.unique(ways["mount"][by_site], return_index=True)[1]
    mounts["end"] = mounts["first"] + np.bincount(ways["mount"])
    tool_count = periods * len(problem.tools)
    tools = Tool.array(tool_count, machine=NONE, **_ranges(mounts["tool"], tool_count))
    sites, budgets = _sites(problem, ways), _budgets(problem, ways, lots, tasks)
    cells = Cell.array(periods * len(problem.cells))
    cells["fewest"], cells["most"] = np.tile(np.array([cell[1:] for cell in problem.cells]).T, periods)
    whole = Whole.array(
        1,
        periods=periods,
        machines=machines,
        cells=len(problem.cells),
        tools=len(problem.tools),
        best_cost=np.inf,
        least_breach=np.inf,
        machine_move_cost=settings.machine_move_cost,
        tool_move_cost=settings.tool_move_cost,
        balance=settings.balance / len(problem.cells),
        task_hours=ways["hours"].sum() / max(1, len(ways)) or 1,
    )
    rules = Rule.array(2 * len(sites) + len(cells) + len(tools))
    return State(
        ways,
        tasks,
        lots,
        mounts,
        tools,
        sites,
        cells,
        budgets,
        np.zeros(budgets["end"][-1]),
        np.zeros(budgets["end"][-1]),
        rules,
        np.zeros(len(rules), np.int64),
        by_site,
        np.array(problem.distances),
        JournalRow.array(max(len(tasks), len(sites))),
        whole,
    )


def _lots_and_tasks(problem: Problem) -> tuple[Records, Records]:
    figures = ("quantity", "deviation", "move_cost", "intra_move_cost")
    lot_of = np.repeat(np.arange(len(problem.lots)), [len(lot.steps) for lot in problem.lots] or 0)
    lots = Lot.array(
        len(problem.lots),
        **{name: [getattr(lot, name) for lot in problem.lots] for name in (*figures, "period")},
        **_ranges(lot_of, len(problem.lots)),
    )
    task_of = np.repeat(np.arange(len(lot_of)), [len(step.ways) for lot in problem.lots for step in lot.steps] or 0)
    tasks = Task.array(len(lot_of), lot=lot_of, **_ranges(task_of, len(lot_of)))
    tasks["way"] = tasks["before"] = NONE
    return lots, tasks


def _ways_and_mounts(problem: Problem, lots: Records, tasks: Records) -> tuple[Records, Records]:
    every_way = chain.from_iterable(step.ways for lot in problem.lots for step in lot.steps)
    rows = np.fromiter(chain.from_iterable(every_way), float).reshape(-1, 5)
    (tool, machine), (hours, tool_cost, breakdown_cost) = rows[:, :2].T.astype(np.int64), rows[:, 2:].T
    task = np.repeat(np.arange(len(tasks)), tasks["end"] - tasks["first"])
    lot, machines = lots[tasks["lot"][task]], len(problem.machines)
    keys, mount = np.unique((lot["period"] * len(problem.tools) + tool) * machines + machine, return_inverse=True)
    ways = Way.array(
        len(rows),
        task=task,
        site=lot["period"] * machines + machine,
        mount=mount,
        hours=lot["quantity"] * hours,
        extra_hours=lot["deviation"] * hours,
        tool_cost=tool_cost,
        breakdown_cost=breakdown_cost,
        rise=NONE,
        later=NONE,
    )
    part = np.unique([one.part for one in problem.lots], return_inverse=True)[1][tasks["lot"][task]]
    alike = np.array([machine, tool, task - lot["first"], part])
    order = np.lexsort(alike)
    recurs = (alike[:, order[1:]] == alike[:, order[:-1]]).all(axis=0)
    ways["later"][order[:-1][recurs]] = order[1:][recurs]
    mounts = Mount.array(len(keys), tool=keys // machines)
    mounts["site"][mount] = ways["site"]
    return ways, mounts


def _sites(problem: Problem, ways: Records) -> Records:
    periods, machines = len(problem.periods), problem.machines
    limits = ("capacity_hours", "min_tools", "max_tools", "is_pinned")
    return Site.array(
        periods * len(machines),
        period=np.repeat(np.arange(periods), len(machines)),
        machine=np.tile(np.arange(len(machines)), periods),
        cell=NONE,
        before=NONE,
        cell_now=[NONE if machine.cell_now is None else machine.cell_now for machine in machines] * periods,
        standing=[NONE if cell is None else cell for cell in problem.standing] or NONE,
        **{name: [getattr(machine, name) for machine in machines] * periods for name in limits},
        **_ranges(ways["site"], periods * len(machines)),
    )


def _budgets(problem: Problem, ways: Records, lots: Records, tasks: Records) -> Records:
    """Also tells each way which rise it adds to: a lot has one on each machine whose capacity is protected."""
    machines, site_count = len(problem.machines), len(problem.periods) * len(problem.machines)
    is_limited = np.isfinite([machine.capacity_hours for machine in problem.machines])
    counts = is_limited[ways["site"] % machines] & (ways["extra_hours"] * problem.capacity_gamma > 0)
    keys, rise = np.unique((ways["site"] * len(lots) + tasks["lot"][ways["task"]])[counts], return_inverse=True)
    ways["rise"][counts] = rise
    owners = np.r_[keys // max(1, len(lots)), np.repeat(site_count + np.arange(len(problem.budgets)), len(lots))]
    count = site_count + len(problem.budgets)
    budgets = Budget.array(count, **_ranges(owners, count))
    budgets["reaching"] = budgets["end"] - budgets["first"]
    gammas = [problem.capacity_gamma] * site_count + [budget.gamma for budget in problem.budgets]
    budgets["gamma"] = np.minimum(gammas, budgets["reaching"])
    for term in UNIT_TERMS:
        budgets[term][site_count:] = [term in budget.terms for budget in problem.budgets]
    return budgets


def way_numbers(problem: Problem, state: State, plan: Plan) -> NDArray[np.int64]:
    routes = zip(problem.lots, plan.routes, strict=True)
    places = [step.ways.index(way) for lot, route in routes for step, way in zip(lot.steps, route, strict=True)]
    return state.tasks["first"] + np.array(places, dtype=np.int64)


def best_plan(problem: Problem, state: State) -> Plan:
    layout: Sequence[Sequence[int]] = state.sites["best"].reshape(len(problem.periods), -1).tolist()
    places = iter((state.tasks["best"] - state.tasks["first"]).tolist())
    routes = tuple(tuple(step.ways[next(places)] for step in lot.steps) for lot in problem.lots)
    return Plan(tuple(map(tuple, layout)), routes)
