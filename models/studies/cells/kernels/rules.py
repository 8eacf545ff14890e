"""By how much each rule is broken, and what that costs the search. It mirrors `evaluate._broken_rules`.

Cell sizes always hold. Every other rule may be broken, at a price that rises for as long as it stays so.
"""

from models.solvers.compiled import bare_kernel
from models.studies.cells.kernels.records import NOISE, State
from models.studies.cells.kernels.rises import worst_rise

_LEAST_BREACH = 0.3  # in tasks' hours; without it the search would dwell just beyond a limit
_GROWTH, _PRESSURE, _RELIEF = 1.2, 1.02, 0.9  # of a weight at each review
_MOST_PENALTY = 1e9


@bare_kernel
def _hours_rule(state: State, site: int) -> int:
    return site


@bare_kernel
def _tools_rule(state: State, site: int) -> int:
    return len(state.sites) + site


@bare_kernel
def _balance_rule(state: State, cell: int) -> int:
    return 2 * len(state.sites) + cell


@bare_kernel
def one_machine_rule(state: State, tool: int) -> int:
    return len(state.rules) - len(state.tools) + tool


@bare_kernel
def is_balance_rule(state: State, rule: int) -> bool:
    return _balance_rule(state, 0) <= rule < one_machine_rule(state, 0)


@bare_kernel
def site_under(state: State, rule: int, draw: float) -> int:
    """One of those that the rule bears on, by a draw from 0 to 1."""
    whole = state.whole[0]
    if rule < _balance_rule(state, 0):
        return rule % len(state.sites)
    if rule >= one_machine_rule(state, 0):
        tool = state.tools[rule - one_machine_rule(state, 0)]
        return int(state.mounts[tool.first + int(draw * (tool.end - tool.first))].site)
    period, cell = divmod(rule - _balance_rule(state, 0), whole.cells)
    for step in range(whole.machines):
        site: int = period * whole.machines + (int(draw * whole.machines) + step) % whole.machines
        if state.sites[site].cell == cell:
            break
    return site


@bare_kernel
def press_any(state: State, draw: float) -> int:
    """Picks a broken rule by a draw from 0 to 1, and raises its weight ahead of the next review."""
    rule_number: int = state.broken[int(draw * state.whole[0].broken)]
    rule = state.rules[rule_number]
    if rule.weight < _MOST_PENALTY:
        state.whole[0].penalty += (_PRESSURE - 1) * rule.weight * rule.breach
        rule.weight *= _PRESSURE
    return rule_number


@bare_kernel
def set_breach(state: State, rule_number: int, breach: float) -> None:
    rule, whole = state.rules[rule_number], state.whole[0]
    whole.penalty += rule.weight * (breach - rule.breach)
    if breach and not rule.breach:
        rule.place, state.broken[whole.broken] = whole.broken, rule_number
        whole.broken += 1
    elif rule.breach and not breach:
        whole.broken -= 1
        last = state.broken[whole.broken]
        state.rules[last].place, state.broken[rule.place] = rule.place, last
    rule.breach = breach


@bare_kernel
def _hours_breach(hours: float, limit: float, task_hours: float) -> float:
    return _LEAST_BREACH + (hours - limit) / task_hours if hours > limit * (1 + NOISE) + NOISE else 0.0


@bare_kernel
def check_site(state: State, site_number: int) -> None:
    site = state.sites[site_number]
    hours = site.hours + worst_rise(state, site_number)
    set_breach(
        state, _hours_rule(state, site_number), _hours_breach(hours, site.capacity_hours, state.whole[0].task_hours)
    )
    tools_amiss = max(0.0, site.min_tools - site.tools, site.tools - site.max_tools)
    set_breach(state, _tools_rule(state, site_number), tools_amiss)


@bare_kernel
def check_balance(state: State, period: int) -> None:
    whole, least = state.whole[0], 0.0
    if whole.balance:
        for cell in range(period * whole.cells, (period + 1) * whole.cells):
            least += whole.balance * state.cells[cell].hours
        for cell in range(period * whole.cells, (period + 1) * whole.cells):
            breach = _hours_breach(least, state.cells[cell].hours, whole.task_hours)
            set_breach(state, _balance_rule(state, cell), breach)


@bare_kernel
def review_weights(state: State) -> None:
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
