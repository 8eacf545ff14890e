"""Changes to a plan, and their undoing.

A move is any number of `set_way` and `set_cell`, then `settle`, which prices the lots and periods that they touched,
and then `close_move`, which keeps or undoes it by the journal.
"""

from models.solvers.compiled import bare_kernel
from models.studies.cells.kernels.costs import price_lot, price_machine_moves, price_tool_moves, restore_price
from models.studies.cells.kernels.records import NOISE, NONE, State
from models.studies.cells.kernels.rises import set_rise
from models.studies.cells.kernels.rules import check_balance, check_site, one_machine_rule, set_breach


@bare_kernel
def set_way(state: State, way_number: int) -> None:
    task, whole = state.tasks[state.ways[way_number].task], state.whole[0]
    if task.way == way_number:
        return
    if task.way != NONE:
        if task.before == NONE:
            task.before, state.journal[whole.changed_tasks].task = task.way, state.ways[way_number].task
            whole.changed_tasks += 1
        _book_way(state, task.way, -1)
    task.way = way_number
    _book_way(state, way_number, 1)
    _touch_period(state, state.lots[task.lot].period)
    _touch_lot(state, task.lot)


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
        set_rise(state, way.site, way.rise, rise if rise > NOISE * way.extra_hours else 0.0)
    check_site(state, way.site)
    _locate_tool(state, mount.tool)


@bare_kernel
def _locate_tool(state: State, tool_number: int) -> None:
    """A tool counts as being where most tasks use it. The other tasks break the rule."""
    tool = state.tools[tool_number]
    machine, most, users = NONE, 0, 0
    for mount in range(tool.first, tool.end):
        users += state.mounts[mount].users
        if state.mounts[mount].users > most:
            machine, most = state.sites[state.mounts[mount].site].machine, state.mounts[mount].users
    set_breach(state, one_machine_rule(state, tool_number), float(users - most))
    price_tool_moves(state, tool_number, machine)
    tool.machine = machine


@bare_kernel
def set_cell(state: State, site_number: int, cell: int) -> None:
    site, whole = state.sites[site_number], state.whole[0]
    if site.cell == cell:
        return
    if site.cell != NONE:
        if site.before == NONE:
            site.before, state.journal[whole.changed_sites].site = site.cell, site_number
            whole.changed_sites += 1
        _book_cell(state, site_number, -1)
    site.cell = cell
    _book_cell(state, site_number, 1)
    _touch_period(state, site.period)


@bare_kernel
def _book_cell(state: State, site_number: int, sign: int) -> None:
    site, whole = state.sites[site_number], state.whole[0]
    cell = state.cells[site.period * whole.cells + site.cell]
    cell.size += sign
    cell.hours += sign * site.hours
    price_machine_moves(state, site_number, sign)


@bare_kernel
def _touch_lot(state: State, lot: int) -> None:
    if not state.lots[lot].is_touched:
        state.lots[lot].is_touched = True
        state.journal[state.whole[0].touched_lots].lot = lot
        state.whole[0].touched_lots += 1


@bare_kernel
def _touch_period(state: State, period: int) -> None:
    whole = state.whole[0]
    whole.first_period, whole.end_period = min(whole.first_period, period), max(whole.end_period, period + 1)


@bare_kernel
def settle(state: State) -> None:
    whole = state.whole[0]
    for period in range(whole.first_period, whole.end_period):
        check_balance(state, period)
    for entry in range(whole.changed_sites):
        site = state.sites[state.journal[entry].site]
        for place in range(site.first, site.end):
            task = state.tasks[state.ways[state.by_site[place]].task]
            if task.way == state.by_site[place]:
                _touch_lot(state, task.lot)
    for entry in range(whole.touched_lots):
        price_lot(state, state.journal[entry].lot)


@bare_kernel
def close_move(state: State, undo: bool) -> None:
    whole = state.whole[0]
    for entry in range(whole.changed_sites):
        site = state.journal[entry].site
        if undo:
            set_cell(state, site, state.sites[site].before)
        state.sites[site].before = NONE
    for entry in range(whole.changed_tasks):
        task = state.tasks[state.journal[entry].task]
        if undo:
            set_way(state, task.before)
        task.before = NONE
    for entry in range(whole.touched_lots):
        if undo:
            restore_price(state, state.journal[entry].lot)
        state.lots[state.journal[entry].lot].is_touched = False
    for period in range(whole.first_period, whole.end_period if undo else 0):
        check_balance(state, period)
    whole.first_period, whole.end_period = whole.periods, 0
    whole.changed_sites = whole.changed_tasks = whole.touched_lots = 0
