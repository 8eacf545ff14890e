"""The problem and one plan as arrays of records, for the compiled search. Ranges run from `first` to before `end`."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from models.cells.problem import Plan, Problem
from models.cells.tables import UNIT_TERMS

Records = NDArray[Any]
NONE = -1


class State(NamedTuple):
    ways: Records  # by task
    tasks: Records  # one step of one lot
    lots: Records
    mounts: Records  # a tool on a machine in a period; by tool
    tools: Records  # by period, then tool
    sites: Records  # by period, then machine
    cells: Records  # by period, then cell
    budgets: Records  # each site's on its hours, then those on cost
    rises: NDArray[np.float64]  # of every budget
    rises_before: NDArray[np.float64]  # the present move
    rules: Records  # each site's hours, each site's tools, each cell's balance, each tool's one machine
    by_site: NDArray[np.int64]  # the ways, sorted by site and then by mount
    distances: NDArray[np.float64]
    journal: Records  # what the present move has touched
    whole: Records  # a single record


def _records(count: int, integers: str, reals: str, /, **columns: Any) -> Records:
    fields = [(name, np.float64) for name in reals.split()] + [(name, np.int64) for name in integers.split()]
    records = np.zeros(count, np.dtype(fields, align=True))
    for name, values in columns.items():
        records[name] = values
    return records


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
    tools = _records(tool_count, "first end machine", "", machine=NONE, **_ranges(mounts["tool"], tool_count))
    sites, budgets = _sites(problem, ways), _budgets(problem, ways, lots, tasks)
    cells = _records(periods * len(problem.cells), "size fewest most", "hours")
    cells["fewest"], cells["most"] = np.tile(np.array([cell[1:] for cell in problem.cells]).T, periods)
    whole = _records(
        1,
        "periods machines cells tools broken moves changed_tasks changed_sites touched_lots",
        "cost penalty best_cost least_breach machine_move_cost tool_move_cost balance task_hours",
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
        _records(2 * len(sites) + len(cells) + len(tools), "", "breach weight"),
        by_site,
        np.array(problem.distances),
        _records(max(len(tasks), len(sites)), "task site lot", ""),
        whole,
    )


def _lots_and_tasks(problem: Problem) -> tuple[Records, Records]:
    figures = ("quantity", "deviation", "move_cost", "intra_move_cost")
    lot_of = np.repeat(np.arange(len(problem.lots)), [len(lot.steps) for lot in problem.lots] or 0)
    lots = _records(
        len(problem.lots),
        "first end period is_touched",
        " ".join(("cost cost_before", *figures)),
        **{name: [getattr(lot, name) for lot in problem.lots] for name in (*figures, "period")},
        **_ranges(lot_of, len(problem.lots)),
    )
    task_of = np.repeat(np.arange(len(lot_of)), [len(step.ways) for lot in problem.lots for step in lot.steps] or 0)
    tasks = _records(len(lot_of), "first end lot way before best", "", lot=lot_of, **_ranges(task_of, len(lot_of)))
    tasks["way"] = tasks["before"] = NONE
    return lots, tasks


def _ways_and_mounts(problem: Problem, lots: Records, tasks: Records) -> tuple[Records, Records]:
    rows = np.array([way for lot in problem.lots for step in lot.steps for way in step.ways]).reshape(-1, 5)
    (tool, machine), (hours, tool_cost, breakdown_cost) = rows[:, :2].T.astype(np.int64), rows[:, 2:].T
    task = np.repeat(np.arange(len(tasks)), tasks["end"] - tasks["first"])
    lot, machines = lots[tasks["lot"][task]], len(problem.machines)
    keys, mount = np.unique((lot["period"] * len(problem.tools) + tool) * machines + machine, return_inverse=True)
    ways = _records(
        len(rows),
        "task site mount rise later",
        "hours extra_hours tool_cost breakdown_cost",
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
    ways["later"][order[:-1][recurs]] = order[1:][recurs]  # the same way when the part is next made
    mounts = _records(len(keys), "first end tool site users", "", tool=keys // machines)
    mounts["site"][mount] = ways["site"]
    return ways, mounts


def _sites(problem: Problem, ways: Records) -> Records:
    periods, machines = len(problem.periods), problem.machines
    limits = ("capacity_hours", "min_tools", "max_tools")
    return _records(
        periods * len(machines),
        "first end period machine cell cell_now before best tools",
        " ".join(("hours", *limits)),
        period=np.repeat(np.arange(periods), len(machines)),
        machine=np.tile(np.arange(len(machines)), periods),
        cell=NONE,
        before=NONE,
        cell_now=[NONE if machine.cell_now is None else machine.cell_now for machine in machines] * periods,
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
    reals = " ".join(("gamma threshold excess", *UNIT_TERMS))
    budgets = _records(count, "first end above reaching", reals, **_ranges(owners, count))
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
