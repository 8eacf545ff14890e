"""The compiled search: the books of a plan, and the moves that change it.

`_set_way` and `_set_cell` keep the books, and `_settle` prices the lots that they touched. A move is any number of the
former, then one of the latter; a journal lets it be undone. Cell sizes always hold. Every other rule may be
broken, at a price that rises for as long as it stays so.
"""

import math
from typing import Any

import numpy as np

from models.cells.state import NONE, State
from models.compiled import bare_kernel

_ADD: Any = np.int64(1)  # numba would compile a function anew for each plain literal
_NOISE = 1e-9
_LEAST_BREACH = 0.3  # in tasks' hours; without it the search would dwell just beyond a limit
_MANY_LOTS = 200
_FEWEST_MOVES_A_REVIEW = 100
_GROWTH, _PRESSURE, _RELIEF = 1.2, 1.02, 0.9  # of a weight at each review
_MOST_PENALTY = 1e9


@bare_kernel
def _set_rise(state: State, budget_number: int, place: int, rise: float) -> None:
    budget, before = state.budgets[budget_number], state.rises[place]
    state.rises[place] = rise
    budget.excess += max(rise, budget.threshold) - max(before, budget.threshold)
    budget.above += int(rise > budget.threshold) - int(before > budget.threshold)
    budget.reaching += int(rise >= budget.threshold) - int(before >= budget.threshold)


@bare_kernel
def _worst_rise(state: State, budget_number: int) -> float:
    """gamma · threshold + Σ (rise − threshold)⁺ is the sum of the gamma largest, if the threshold is the gamma-th."""
    budget = state.budgets[budget_number]
    while not budget.above <= budget.gamma <= budget.reaching:
        sign = 1.0 if budget.above > budget.gamma else -1.0
        passed, nearest, count = sign * budget.threshold, math.inf, 0
        for place in range(budget.first, budget.end):
            if passed < sign * state.rises[place] <= nearest:
                count = count + 1 if sign * state.rises[place] == nearest else 1
                nearest = sign * state.rises[place]
        if sign > 0:
            budget.excess -= budget.above * (nearest - passed)
            budget.above, budget.reaching = budget.above - count, budget.above
        else:
            budget.excess += budget.reaching * (nearest - passed)
            budget.above, budget.reaching = budget.reaching, budget.reaching + count
        budget.threshold = sign * nearest
    return budget.gamma * budget.threshold + budget.excess


@bare_kernel
def _set_breach(state: State, rule_number: int, breach: float) -> None:
    rule, whole = state.rules[rule_number], state.whole[0]
    whole.penalty += rule.weight * (breach - rule.breach)
    whole.broken += int(breach > 0) - int(rule.breach > 0)
    rule.breach = breach


@bare_kernel
def _hours_breach(hours: float, limit: float, task_hours: float) -> float:
    return _LEAST_BREACH + (hours - limit) / task_hours if hours > limit * (1 + _NOISE) + _NOISE else 0.0


@bare_kernel
def _check_site(state: State, site_number: int) -> None:
    site = state.sites[site_number]
    hours = site.hours + _worst_rise(state, site_number)
    _set_breach(state, site_number, _hours_breach(hours, site.capacity_hours, state.whole[0].task_hours))
    tools_amiss = max(0.0, site.min_tools - site.tools, site.tools - site.max_tools)
    _set_breach(state, len(state.sites) + site_number, tools_amiss)


@bare_kernel
def _check_balance(state: State, period: int) -> None:
    whole, least = state.whole[0], 0.0
    if whole.balance:
        for cell in range(period * whole.cells, (period + 1) * whole.cells):
            least += whole.balance * state.cells[cell].hours
        for cell in range(period * whole.cells, (period + 1) * whole.cells):
            breach = _hours_breach(least, state.cells[cell].hours, whole.task_hours)
            _set_breach(state, 2 * len(state.sites) + cell, breach)


@bare_kernel
def _locate_tool(state: State, tool_number: int) -> None:
    """A tool counts as being where most tasks use it. The other tasks break the rule."""
    tool, whole = state.tools[tool_number], state.whole[0]
    machine, most, users = NONE, 0, 0
    for mount in range(tool.first, tool.end):
        users += state.mounts[mount].users
        if state.mounts[mount].users > most:
            machine, most = state.sites[state.mounts[mount].site].machine, state.mounts[mount].users
    _set_breach(state, len(state.rules) - len(state.tools) + tool_number, float(users - most))
    for neighbour in (tool_number - whole.tools, tool_number + whole.tools):
        there = state.tools[neighbour].machine if 0 <= neighbour < len(state.tools) else NONE
        if there != NONE:
            moves = int(machine != NONE and machine != there) - int(tool.machine != NONE and tool.machine != there)
            whole.cost += whole.tool_move_cost * moves
    tool.machine = machine


@bare_kernel
def _touch_lot(state: State, lot: int) -> None:
    if not state.lots[lot].is_touched:
        state.lots[lot].is_touched = True
        state.journal[state.whole[0].touched_lots].lot = lot
        state.whole[0].touched_lots += 1


@bare_kernel
def _book_way(state: State, way_number: int, sign: int) -> None:
    way = state.ways[way_number]
    mount, site = state.mounts[way.mount], state.sites[way.site]
    site.tools += int(mount.users + sign > 0) - int(mount.users > 0)
    mount.users += sign
    site.hours += sign * way.hours
    state.cells[site.period * state.whole[0].cells + site.cell].hours += sign * way.hours
    if way.rise != NONE:
        rise = state.rises[way.rise] + sign * way.extra_hours
        _set_rise(state, way.site, way.rise, rise if rise > _NOISE * way.extra_hours else 0.0)
    _check_site(state, way.site)
    _locate_tool(state, mount.tool)


@bare_kernel
def _set_way(state: State, way_number: int) -> None:
    task, whole = state.tasks[state.ways[way_number].task], state.whole[0]
    if task.way == way_number:
        return
    if task.way != NONE:
        if task.before == NONE:
            task.before, state.journal[whole.changed_tasks].task = task.way, state.ways[way_number].task
            whole.changed_tasks += 1
        _book_way(state, task.way, -_ADD)
    task.way = way_number
    _book_way(state, way_number, _ADD)
    _check_balance(state, state.lots[task.lot].period)
    _touch_lot(state, task.lot)


@bare_kernel
def _book_cell(state: State, site_number: int, sign: int) -> None:
    site, whole = state.sites[site_number], state.whole[0]
    cell = state.cells[site.period * whole.cells + site.cell]
    cell.size += sign
    cell.hours += sign * site.hours
    source = state.sites[site_number - whole.machines].cell if site.period else site.cell_now
    target = state.sites[site_number + whole.machines].cell if site.period + 1 < whole.periods else NONE
    if source != NONE:
        whole.cost += sign * whole.machine_move_cost * state.distances[source, site.cell]
    if target != NONE:
        whole.cost += sign * whole.machine_move_cost * state.distances[site.cell, target]


@bare_kernel
def _set_cell(state: State, site_number: int, cell: int) -> None:
    site, whole = state.sites[site_number], state.whole[0]
    if site.cell == cell:
        return
    if site.cell != NONE:
        if site.before == NONE:
            site.before, state.journal[whole.changed_sites].site = site.cell, site_number
            whole.changed_sites += 1
        _book_cell(state, site_number, -_ADD)
    site.cell = cell
    _book_cell(state, site_number, _ADD)
    _check_balance(state, site.period)


@bare_kernel
def _price_lot(state: State, lot_number: int) -> None:
    lot, last_site = state.lots[lot_number], NONE
    inter_cell = intra_cell = tool_use = breakdown = 0.0
    for task in range(lot.first, lot.end):
        way = state.ways[state.tasks[task].way]
        tool_use += way.tool_cost
        breakdown += way.breakdown_cost
        if last_site != NONE and last_site != way.site:
            source, target = state.sites[last_site].cell, state.sites[way.site].cell
            inter_cell += lot.move_cost * state.distances[source, target]
            intra_cell += lot.intra_move_cost * (source == target)
        last_site = way.site
    cost = lot.quantity * (inter_cell + intra_cell + tool_use + breakdown)
    state.whole[0].cost += cost - lot.cost
    lot.cost, lot.cost_before = cost, lot.cost
    for budget_number in range(len(state.sites), len(state.budgets)):
        budget = state.budgets[budget_number]
        unit_cost = budget.inter_cell * inter_cell + budget.intra_cell * intra_cell
        unit_cost += budget.tool_use * tool_use + budget.breakdown * breakdown
        state.rises_before[budget.first + lot_number] = state.rises[budget.first + lot_number]
        _set_rise(state, budget_number, budget.first + lot_number, lot.deviation * unit_cost)


@bare_kernel
def _settle(state: State) -> None:
    whole = state.whole[0]
    for entry in range(whole.changed_sites):
        site = state.sites[state.journal[entry].site]
        for place in range(site.first, site.end):
            task = state.tasks[state.ways[state.by_site[place]].task]
            if task.way == state.by_site[place]:
                _touch_lot(state, task.lot)
    for entry in range(whole.touched_lots):
        _price_lot(state, state.journal[entry].lot)


@bare_kernel
def _protected_cost(state: State, exactly: bool) -> float:
    """Any threshold gives an upper bound, which is close where there are many lots."""
    cost = state.whole[0].cost
    for number in range(len(state.sites), len(state.budgets)):
        budget = state.budgets[number]
        cost += _worst_rise(state, number) if exactly else budget.gamma * budget.threshold + budget.excess
    return cost


@bare_kernel
def _restore_price(state: State, lot_number: int) -> None:
    lot = state.lots[lot_number]
    state.whole[0].cost += lot.cost_before - lot.cost
    lot.cost = lot.cost_before
    for budget in range(len(state.sites), len(state.budgets)):
        place = state.budgets[budget].first + lot_number
        _set_rise(state, budget, place, state.rises_before[place])


@bare_kernel
def _close_move(state: State, undo: bool) -> None:
    whole = state.whole[0]
    for entry in range(whole.changed_sites):
        site = state.journal[entry].site
        if undo:
            _set_cell(state, site, state.sites[site].before)
        state.sites[site].before = NONE
    for entry in range(whole.changed_tasks):
        task = state.tasks[state.journal[entry].task]
        if undo:
            _set_way(state, task.before)
        task.before = NONE
    for entry in range(whole.touched_lots):
        if undo:
            _restore_price(state, state.journal[entry].lot)
        state.lots[state.journal[entry].lot].is_touched = False
    whole.changed_sites = whole.changed_tasks = whole.touched_lots = 0


@bare_kernel
def _keep_if_best(state: State, cost: float) -> None:
    whole = state.whole[0]
    if not whole.broken and cost + _NOISE * abs(cost) + _NOISE < whole.best_cost:
        whole.best_cost = cost
        for task in range(len(state.tasks)):
            state.tasks[task].best = state.tasks[task].way
        for site in range(len(state.sites)):
            state.sites[site].best = state.sites[site].cell


@bare_kernel
def adopt_best(state: State) -> None:
    """Makes the plan in the `best` fields the present one."""
    for site in range(len(state.sites)):
        _set_cell(state, site, state.sites[site].best)
    for task in range(len(state.tasks)):
        _set_way(state, state.tasks[task].best)
    for site in range(len(state.sites)):
        _check_site(state, site)
    _settle(state)
    _close_move(state, False)
    _keep_if_best(state, _protected_cost(state, True))


@bare_kernel
def _pick(rng: np.random.Generator, first: int, end: int) -> int:
    return first + int(rng.random() * (end - first))


@bare_kernel
def _refit(state: State, task_number: int, rng: np.random.Generator, shunned_mount: int) -> None:
    """Gives the task a way that is cheap beside its neighbours, preferring those whose tool is at hand."""
    task = state.tasks[task_number]
    lot, best, least = state.lots[task.lot], task.way, math.inf
    for way_number in range(task.first, task.end):
        way = state.ways[way_number]
        mount, site = state.mounts[way.mount], state.sites[way.site]
        cost = way.tool_cost + way.breakdown_cost + _NOISE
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
    _set_way(state, best)


@bare_kernel
def _dismount(state: State, mount_number: int, rng: np.random.Generator) -> None:
    mount = state.mounts[mount_number]
    for place in range(mount.first, mount.end):
        task = state.ways[state.by_site[place]].task
        if state.tasks[task].way == state.by_site[place]:
            _refit(state, task, rng, mount_number)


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
def _move_work(state: State, rng: np.random.Generator) -> None:
    """Gives a task another way, in one period or a run of them. The tool, and the steps around it, may follow."""
    task = state.tasks[_pick(rng, 0, len(state.tasks))]
    way_number = _pick(rng, task.first, task.end - 1)
    way_number += way_number >= task.way and task.end - task.first > 1
    periods = _pick(rng, 1, 2 * state.whole[0].periods) if rng.random() < 0.1 else 1
    tool_follows, steps_follow = rng.random() < 0.7, rng.random() < 0.3
    while periods and way_number != NONE:
        way = state.ways[way_number]
        _set_way(state, way_number)
        if tool_follows:
            _make_room(state, way.mount, rng)
        lot = state.lots[state.tasks[way.task].lot]
        for neighbour in (way.task - 1, way.task + 1):
            if steps_follow and lot.first <= neighbour < lot.end:
                _refit(state, neighbour, rng, state.ways[state.tasks[neighbour].way].mount)
        way_number, periods = way.later, periods - 1


@bare_kernel
def _trade_cells(state: State, period: int, one: int, other: int) -> None:
    whole = state.whole[0]
    a, b = state.cells[period * whole.cells + one], state.cells[period * whole.cells + other]
    if a.fewest <= b.size <= a.most and b.fewest <= a.size <= b.most:
        for site in range(period * whole.machines, (period + 1) * whole.machines):
            if state.sites[site].cell == one or state.sites[site].cell == other:
                _set_cell(state, site, one + other - state.sites[site].cell)


@bare_kernel
def _move_machines(state: State, rng: np.random.Generator) -> None:
    """Over a run of periods, a machine moves or swaps with another, or two cells trade all their machines."""
    whole = state.whole[0]
    first, last = _pick(rng, 0, whole.periods), _pick(rng, 0, whole.periods)
    first, last = (first, first) if rng.random() < 0.4 else (min(first, last), max(first, last))
    if rng.random() < 0.2:
        first, last = 0, whole.periods - 1
    machine, partner = _pick(rng, 0, whole.machines), _pick(rng, 0, whole.machines)
    home, kind = state.sites[first * whole.machines + machine].cell, rng.random()
    target = (home + _pick(rng, 1, whole.cells)) % whole.cells
    for period in range(first, last + 1):
        site, other = period * whole.machines + machine, period * whole.machines + partner
        cell = state.sites[site].cell
        left, entered = state.cells[period * whole.cells + cell], state.cells[period * whole.cells + target]
        if kind < 0.05:
            _trade_cells(state, period, home, target)
        elif kind < 0.55 and (cell == target or (left.size > left.fewest and entered.size < entered.most)):
            _set_cell(state, site, target)
        else:
            _set_cell(state, site, state.sites[other].cell)
            _set_cell(state, other, cell)


@bare_kernel
def _review_weights(state: State) -> None:
    """While any rule is broken all weights rise, or among thousands of rules some would always be."""
    whole, breach = state.whole[0], 0.0
    factor = _PRESSURE if whole.broken else _RELIEF
    # Scaling all down, unlike a ceiling, lets the broken rules go on gaining on the rest.
    scale = 0.1 if whole.penalty > _MOST_PENALTY else 1.0
    whole.penalty = 0.0
    for rule_number in range(len(state.rules)):
        rule = state.rules[rule_number]
        rule.weight = min(10 * _MOST_PENALTY, max(1.0, scale * rule.weight * (_GROWTH if rule.breach else factor)))
        whole.penalty += rule.weight * rule.breach
        breach += rule.breach
    whole.least_breach = min(whole.least_breach, breach)


@bare_kernel
def walk(
    state: State, moves: int, temperature: float, weight_unit: float, layout_share: float, rng: np.random.Generator
) -> float:
    """Returns the mean change in cost of the moves that would change it. `weight_unit` turns penalties into cost."""
    whole, cost = state.whole[0], _protected_cost(state, True)
    changes, total_change = 0, 0.0
    for _ in range(moves):
        if whole.moves % (_FEWEST_MOVES_A_REVIEW + len(state.rules)) == 0:
            _review_weights(state)
        whole.moves += 1
        penalty = whole.penalty
        if rng.random() < layout_share:
            _move_machines(state, rng)
        else:
            _move_work(state, rng)
        _settle(state)
        new_cost = _protected_cost(state, len(state.lots) < _MANY_LOTS)
        if abs(new_cost - cost) > _NOISE * (1 + cost):
            changes, total_change = changes + 1, total_change + abs(new_cost - cost)
        worsening = new_cost - cost + weight_unit * (whole.penalty - penalty)
        is_accepted = worsening <= -temperature * math.log(1 - rng.random())
        if is_accepted:
            cost = new_cost = _protected_cost(state, True)
        _keep_if_best(state, new_cost)
        _close_move(state, not is_accepted)
    return total_change / max(1, changes)
