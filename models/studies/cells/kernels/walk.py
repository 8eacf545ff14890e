"""The annealing's inner loop."""

import math
from typing import NamedTuple

import numpy as np

from models.solvers.compiled import bare_kernel
from models.studies.cells.kernels.books import close_move, set_cell, set_way, settle
from models.studies.cells.kernels.costs import protected_cost
from models.studies.cells.kernels.moves import move
from models.studies.cells.kernels.records import NOISE, NONE, State
from models.studies.cells.kernels.rules import check_site, press_any, review_weights

_MANY_LOTS = 200
_FEWEST_MOVES_A_REVIEW = 100
_COPIES_A_MOVE = 200  # of tasks into the best plan, at most: a descent betters it at nearly every move


class Climate(NamedTuple):
    temperature: float
    weight_unit: float  # turns penalties into cost
    layout_share: float  # of the moves
    layout_heat: float = 1.0  # a factor on the temperature, where machines move
    focus: float = 0.0  # the share of the moves that start at a broken rule, while there is one


@bare_kernel
def walk(state: State, moves: int, climate: Climate, rng: np.random.Generator) -> float:
    """Returns the mean change in cost of the moves that would change it."""
    whole, cost = state.whole[0], protected_cost(state, True)
    changes, total_change = 0, 0.0
    for _ in range(moves):
        if whole.moves % (_FEWEST_MOVES_A_REVIEW + len(state.rules)) == 0:
            review_weights(state)
        whole.moves += 1
        is_focused = whole.broken > 0 and rng.random() < climate.focus
        rule = press_any(state, rng.random()) if is_focused else NONE
        penalty = whole.penalty
        move(state, rule, climate.layout_share, rng)
        settle(state)
        new_cost = protected_cost(state, len(state.lots) < _MANY_LOTS)
        if abs(new_cost - cost) > NOISE * cost:
            changes, total_change = changes + 1, total_change + abs(new_cost - cost)
        worsening = new_cost - cost + climate.weight_unit * (whole.penalty - penalty)
        temperature = climate.temperature * (climate.layout_heat if whole.changed_sites else 1.0)
        is_accepted = worsening <= -temperature * math.log(1 - rng.random())
        if is_accepted:
            cost = new_cost = protected_cost(state, True)
        if whole.moves >= whole.next_copy:
            _keep_if_best(state, new_cost)
        close_move(state, not is_accepted)
    _keep_if_best(state, cost)
    return total_change / max(1, changes)


@bare_kernel
def adopt_best(state: State) -> None:
    """Makes the plan in the `best` fields the present one."""
    for site in range(len(state.sites)):
        set_cell(state, site, state.sites[site].best)
    for task in range(len(state.tasks)):
        set_way(state, state.tasks[task].best)
    for site in range(len(state.sites)):
        check_site(state, site)
    settle(state)
    close_move(state, False)
    _keep_if_best(state, protected_cost(state, True))


@bare_kernel
def _keep_if_best(state: State, cost: float) -> None:
    whole = state.whole[0]
    if not whole.broken and cost + NOISE * abs(cost) < whole.best_cost:
        whole.best_cost, whole.next_copy = cost, whole.moves + len(state.tasks) // _COPIES_A_MOVE
        for task in range(len(state.tasks)):
            state.tasks[task].best = state.tasks[task].way
        for site in range(len(state.sites)):
            state.sites[site].best = state.sites[site].cell
