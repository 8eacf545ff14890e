"""The random moves: of work between tools and machines, and of machines between cells."""

import math

import numpy as np

from models.solvers.compiled import bare_kernel
from models.studies.cells.kernels.books import set_cell, set_way
from models.studies.cells.kernels.records import NONE, State
from models.studies.cells.kernels.rules import is_balance_rule, site_under


@bare_kernel
def move(state: State, rule: int, layout_share: float, rng: np.random.Generator) -> None:
    """It starts where the rule is broken, or anywhere if that is NONE."""
    if rule != NONE:
        site_number = site_under(state, rule, rng.random())
        site = state.sites[site_number]
        is_of_machines = site.first == site.end or (is_balance_rule(state, rule) and rng.random() < 0.5)
        subject = site_number if is_of_machines else state.ways[state.by_site[_pick(rng, site.first, site.end)]].task
    else:
        is_of_machines = rng.random() < layout_share
        subject = _pick(rng, 0, len(state.sites) if is_of_machines else len(state.tasks))
    if is_of_machines:
        _move_machines(state, subject, rng)
    else:
        _move_work(state, subject, rng)


@bare_kernel
def _move_work(state: State, task_number: int, rng: np.random.Generator) -> None:
    """Gives a task another way, in one period or a run of them. The tool, and the steps around it, may follow."""
    task = state.tasks[task_number]
    way_number = _pick(rng, task.first, task.end - 1)
    way_number += way_number >= task.way and task.end - task.first > 1
    periods = _pick(rng, 1, 2 * state.whole[0].periods) if rng.random() < 0.1 else 1
    tool_follows, steps_follow = rng.random() < 0.7, rng.random() < 0.3
    while periods and way_number != NONE:
        way = state.ways[way_number]
        set_way(state, way_number)
        if tool_follows:
            _make_room(state, way.mount, rng)
        lot = state.lots[state.tasks[way.task].lot]
        for neighbour in (way.task - 1, way.task + 1):
            if steps_follow and lot.first <= neighbour < lot.end:
                _refit(state, neighbour, rng, state.ways[state.tasks[neighbour].way].mount)
        way_number, periods = way.later, periods - 1


@bare_kernel
def _make_room(state: State, mount_number: int, rng: np.random.Generator) -> None:
    """Takes the tool off other machines, and another tool off this machine if it holds too many."""
    mount = state.mounts[mount_number]
    site = state.sites[mount.site]
    for other in range(state.tools[mount.tool].first, state.tools[mount.tool].end):
        if other != mount_number and state.mounts[other].users:
            _dismount(state, other, rng)
    if site.tools > site.max_tools:
        for _ in range(site.end - site.first):
            other = state.ways[state.by_site[_pick(rng, site.first, site.end)]].mount
            if other != mount_number and state.mounts[other].users:
                _dismount(state, other, rng)
                return


@bare_kernel
def _dismount(state: State, mount_number: int, rng: np.random.Generator) -> None:
    mount = state.mounts[mount_number]
    for place in range(mount.first, mount.end):
        task = state.ways[state.by_site[place]].task
        if state.tasks[task].way == state.by_site[place]:
            _refit(state, task, rng, mount_number)


@bare_kernel
def _refit(state: State, task_number: int, rng: np.random.Generator, shunned_mount: int) -> None:
    """Gives the task a way that is cheap beside its neighbours, preferring those whose tool is at hand."""
    task = state.tasks[task_number]
    lot, best, least = state.lots[task.lot], task.way, math.inf
    for way_number in range(task.first, task.end):
        way = state.ways[way_number]
        mount, site = state.mounts[way.mount], state.sites[way.site]
        cost = way.tool_cost + way.breakdown_cost + 1e-300
        for neighbour in (task_number - 1, task_number + 1):
            other = state.ways[state.tasks[neighbour].way].site if lot.first <= neighbour < lot.end else way.site
            if other != way.site:
                cell = state.sites[other].cell
                cost += lot.intra_move_cost if cell == site.cell else lot.move_cost * state.distances[cell, site.cell]
        cost *= 1 + rng.random()
        if not mount.users and (state.tools[mount.tool].machine != NONE or site.tools >= site.max_tools):
            cost *= 1e6
        if way_number != task.way and site.hours + way.hours > site.capacity_hours:
            cost *= 2
        if way.mount != shunned_mount and cost < least:
            best, least = way_number, cost
    set_way(state, best)


@bare_kernel
def _move_machines(state: State, site_number: int, rng: np.random.Generator) -> None:
    """Over a run of periods, a machine moves or swaps with another, or two cells trade all their machines."""
    whole = state.whole[0]
    first, last = state.sites[site_number].period, _pick(rng, 0, whole.periods)
    first, last = (first, first) if rng.random() < 0.4 else (min(first, last), max(first, last))
    if rng.random() < 0.2:
        first, last = 0, whole.periods - 1
    machine, partner = state.sites[site_number].machine, _pick(rng, 0, whole.machines)
    home, kind = state.sites[first * whole.machines + machine].cell, rng.random()
    target = (home + _pick(rng, 1, whole.cells)) % whole.cells
    for period in range(first, last + 1):
        site, other = period * whole.machines + machine, period * whole.machines + partner
        cell = state.sites[site].cell
        left, entered = state.cells[period * whole.cells + cell], state.cells[period * whole.cells + target]
        if kind < 0.05:
            _trade_cells(state, period, home, target)
        elif state.sites[site].is_pinned:
            return
        elif kind < 0.55 and (cell == target or (left.size > left.fewest and entered.size < entered.most)):
            set_cell(state, site, target)
        elif not state.sites[other].is_pinned:
            set_cell(state, site, state.sites[other].cell)
            set_cell(state, other, cell)


@bare_kernel
def _trade_cells(state: State, period: int, one: int, other: int) -> None:
    whole = state.whole[0]
    a, b = state.cells[period * whole.cells + one], state.cells[period * whole.cells + other]
    sites = range(period * whole.machines, (period + 1) * whole.machines)
    for site in sites:
        if state.sites[site].is_pinned and (state.sites[site].cell == one or state.sites[site].cell == other):
            return
    if a.fewest <= b.size <= a.most and b.fewest <= a.size <= b.most:
        for site in sites:
            if state.sites[site].cell == one or state.sites[site].cell == other:
                set_cell(state, site, one + other - state.sites[site].cell)


@bare_kernel
def _pick(rng: np.random.Generator, first: int, end: int) -> int:
    return first + int(rng.random() * (end - first))
