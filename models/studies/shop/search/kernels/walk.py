"""The annealing's inner loop."""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from models.solvers.compiled import bare_kernel, lean_kernel
from models.studies.shop.search.kernels.books import keep_move, price_move, review, tally, undo_move
from models.studies.shop.search.kernels.load_moves import load_move
from models.studies.shop.search.kernels.moves import (
    distance,
    into_earlier_gap,
    mend_orders,
    pick,
    refit_order,
    shift_block,
    swap_orders,
    swap_steps,
)
from models.studies.shop.search.kernels.records import Best, State
from models.studies.shop.search.kernels.special.wishes import note_wishes
from models.studies.shop.search.kernels.special_moves import release, special_move

BREACH, OVERRUN, COST, CHANGES, CHANGEOVER, ENDS = range(6)  # the figures of a plan's rank
_NOISE = 1e-10


class Mix(NamedTuple):
    """How often each kind of move is tried. The rest shift a step."""

    special: float = 0.3  # of the moves of a special step, before those below
    loads: float = 0.3  # of those of a step in an oven, likewise
    whole_load: float = 0.4
    refit_order: float = 0.3
    swap_orders: float = 0.08
    swap_steps: float = 0.15
    block: float = 0.2  # of the shifts
    longest: float = 13.0  # steps that join the first
    thrifty: float = 0.4  # changeovers guide the shift
    noise: float = 0.4  # in that choice, in typical changeovers
    pressing: float = 0.8  # the move starts from the more pressing of two steps
    forward: float = 0.3  # the later steps of the orders are refitted as well
    backward: float = 0.15
    near: float = 4.0  # places in a queue, for most moves
    far: float = 30.0
    urgency: float = 1.0  # of a step that is refitted, over those that it pushes: a logarithm, and its range
    urgency_range: float = 4.0


@lean_kernel
def walk(
    state: State,
    best: Best,
    moves: int,
    temperature: float,
    mix: Mix,
    focus: NDArray[np.intp],
    rng: np.random.Generator,
) -> None:
    """Moves start from the steps of `focus`, or from any if it is empty."""
    whole, last_kept = state.whole[0], -moves
    for move in range(moves):
        changeover, changes = whole.changeover, whole.changes
        paid, allowance = math.inf, temperature * rng.standard_exponential()
        if _try_a_move(state, mix, focus, rng):
            paid = whole.changeover_price * (whole.changeover - changeover)
            paid += whole.change_price * (whole.changes - changes)
            paid += price_move(state, allowance - paid)
        if paid > allowance:
            undo_move(state)
            continue
        keep_move(state)
        if whole.accepted > 8 + whole.steps // 32:
            review(state)
        # Copying a large plan after every gain would take longer than finding the gains.
        if move - last_kept >= whole.steps // 32 and keep_if_best(state, best):
            last_kept = move
    keep_if_best(state, best)


@lean_kernel
def close_gaps(state: State) -> bool:
    """One pass over the steps that wait for nothing. Returns whether one moved."""
    whole = state.whole[0]
    for number in state.by_start:
        changes = whole.changes
        if into_earlier_gap(state, number) and whole.changes <= changes and price_move(state, 0.0) < 0:
            keep_move(state)
        else:
            undo_move(state)
        if state.steps[number].is_special:
            release(state, number)
            if price_move(state, 0.0) < 0:
                keep_move(state)
            else:
                undo_move(state)
    has_moved = whole.accepted > 0
    review(state)
    return has_moved


@bare_kernel
def _try_a_move(state: State, mix: Mix, focus: NDArray[np.intp], rng: np.random.Generator) -> bool:
    whole, kind = state.whole[0], rng.random()
    number, rival = pick(rng, 0, whole.steps), pick(rng, 0, whole.steps)
    if rng.random() < mix.pressing and state.steps[rival].price > state.steps[number].price:
        number = rival
    if len(focus):
        number = focus[pick(rng, 0, len(focus))]
    urgency = whole.typical_price * math.exp(mix.urgency + mix.urgency_range * (rng.random() - 0.5))
    reach = mix.near if rng.random() < 0.7 else mix.far
    step = state.steps[number]
    is_alone = step.first_way + 1 == step.end_way and min(step.previous, step.next) >= whole.steps
    if step.is_special and (is_alone or rng.random() < mix.special):
        return special_move(state, number, rng) and mend_orders(state, urgency, False, False)
    is_load = step.is_special and state.extras[number].recipe and rng.random() < mix.loads
    if kind < mix.refit_order and not is_load:
        return refit_order(state, number, urgency, rng) and mend_orders(state, urgency, True, False)
    first = state.steps[number].first
    if is_load:
        has_room = load_move(state, number, reach, mix.whole_load, rng)
    elif kind < mix.refit_order + mix.swap_orders and state.steps[first].twin != first:
        has_room = swap_orders(state, number, rng)
    elif kind > 1 - mix.swap_steps:
        has_room = swap_steps(state, number, reach, rng)
    else:
        most = 1 + (rng.random() < mix.block) * distance(rng, mix.longest)
        noise = (rng.random() < mix.thrifty) * mix.noise * whole.typical_changeover
        has_room = shift_block(state, number, most, reach, noise, rng)
    return has_room and mend_orders(state, urgency, rng.random() < mix.forward, rng.random() < mix.backward)


@bare_kernel
def cost_of(state: State) -> float:
    whole = state.whole[0]
    return whole.lateness_cost + whole.changeover_cost * whole.changeover + whole.change_cost * whole.changes


@lean_kernel
def keep_if_best(state: State, best: Best) -> bool:
    whole, cost = state.whole[0], cost_of(state)
    if whole.is_cap_falling and not whole.breach and not whole.overrun:
        _lower_cap(state)
        best.rank[OVERRUN] = math.inf
    elif whole.is_cap_falling and not best.rank[BREACH]:
        return False
    cost = best.rank[COST] if abs(cost - best.rank[COST]) <= _NOISE * cost else cost
    rank = (
        float(whole.breach),
        float(whole.overrun),
        cost,
        float(whole.changes),
        float(whole.changeover),
        float(whole.ends),
    )
    figure = 0
    while figure < ENDS and rank[figure] == best.rank[figure]:
        figure += 1
    if rank[figure] >= best.rank[figure]:
        return False
    for figure in range(len(rank)):
        best.rank[figure] = rank[figure]
    if whole.is_cap_falling:
        best.rank[OVERRUN] = whole.cap + 1
    for number in range(whole.steps):
        best.slots[number], best.ways[number] = state.steps[number].slot, state.steps[number].way
    note_wishes(state, best)
    return True


@bare_kernel
def _lower_cap(state: State) -> None:
    """To just below the plan's makespan."""
    makespan = 0
    for number in range(state.whole[0].steps):
        makespan = max(makespan, state.steps[number].done * state.steps[number].is_last)
    state.whole[0].cap = makespan - 1
    tally(state)
