"""An annealing of the priorities by which a plan is dispatched.

Where people or tools are short, every machine depends on every other. A step that is moved in a fixed order of steps
then leaves gaps all through the rest of the plan, and hardly any move early in the plan can gain. So here a move
changes a few priorities at one point of the plan, and all that follows is dispatched afresh.
"""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from models.solvers.compiled import Record, Records, bare_kernel, lean_kernel
from models.studies.shop.search.kernels.books import append, tally, withdraw
from models.studies.shop.search.kernels.dispatch import Pins, Rule, dispatch_from
from models.studies.shop.search.kernels.line import Floor
from models.studies.shop.search.kernels.moves import distance, pick
from models.studies.shop.search.kernels.records import NONE, Best, State
from models.studies.shop.search.kernels.walk import keep_if_best

_MEMORY = 0.99  # of the typical loss that outlasts a move


class Trials(Record):
    paid: float  # for the present plan
    typical_loss: float  # of a move that is worse
    planned: int  # steps that the state has
    intact: int  # of those, the first so many are the present plan's


class Present(NamedTuple):
    """The plan that the annealing is at."""

    ways: NDArray[np.int32]  # in the order in which they were dispatched
    positions: NDArray[np.int32]  # of each step among those
    worth: NDArray[np.float64]
    claim: NDArray[np.float32]
    trials: Records  # a single record


class Nudges(NamedTuple):
    step: float = 1.5  # the spread of a change in one step's worth
    order: float = 1.0  # and in that of all an order's steps
    whole_order: float = 0.4  # how often the latter is made
    demote: float = 0.4  # how often the step at the point loses, in place of a later one gaining
    reach: float = 60.0  # positions, to that later step
    claim: float = 0.5  # how often a step that takes scarce stock leaves it to another
    bias: float = 1.5  # above 1, points early in the plan are chosen more often


@lean_kernel
def anneal_priorities(
    state: State,
    floor: Floor,
    rule: Rule,
    pins: Pins,
    present: Present,
    best: Best,
    moves: int,
    heat: float,
    nudges: Nudges,
    rng: np.random.Generator,
) -> None:
    """`heat` is the temperature, as a share of the typical loss."""
    trials, count = present.trials[0], state.whole[0].steps
    for _ in range(moves):
        point = int(count * rng.random() ** nudges.bias) * (trials.paid < np.inf)
        _go_back_to(state, present, point)
        end = _nudge(state, rule, present, point, nudges, rng) + 1 if trials.paid < np.inf else 0
        trials.planned = dispatch_from(state, floor, rule, pins, point, present.ways[:end])
        if trials.planned < count:  # it changed nothing, and to keep it would only blur the rule
            trials.intact = trials.planned
        elif _is_accepted(state, trials, heat, rng):
            keep_if_best(state, best)
            _keep(state, rule, present)
            continue
        for number in range(count):
            rule.worth[number], state.extras[number].claim = present.worth[number], present.claim[number]


@bare_kernel
def _is_accepted(state: State, trials: Any, heat: float, rng: np.random.Generator) -> bool:
    loss = _paid(state) - trials.paid
    if loss > 0 and not state.whole[0].breach:
        trials.typical_loss = _MEMORY * (trials.typical_loss or loss) + (1 - _MEMORY) * loss
    return bool(loss and loss < heat * trials.typical_loss * rng.standard_exponential())


@bare_kernel
def _keep(state: State, rule: Rule, present: Present) -> None:
    present.trials[0].paid, present.trials[0].intact = _paid(state), len(present.ways)
    for position, number in enumerate(state.by_start):
        present.ways[position], present.positions[number] = state.steps[number].way, position
        present.worth[number], present.claim[number] = rule.worth[number], state.extras[number].claim


@bare_kernel
def _paid(state: State) -> float:
    whole, paid = state.whole[0], tally(state)
    paid += whole.cost_weight * whole.lateness_cost + whole.changeover_price * whole.changeover
    return (
        paid
        + whole.change_price * whole.changes
        + whole.breach_price * whole.breach
        + whole.overrun_price * whole.overrun
    )


@bare_kernel
def _go_back_to(state: State, present: Present, point: int) -> None:
    """Leaves the state with the present plan's steps before that position."""
    trials = present.trials[0]
    for position in range(trials.planned - 1, min(point, trials.intact) - 1, -1):
        withdraw(state, state.by_start[position])
    for position in range(trials.intact, point):
        append(state, present.ways[position], position, False)
    trials.planned = trials.intact = point


@bare_kernel
def _nudge(state: State, rule: Rule, present: Present, point: int, nudges: Nudges, rng: np.random.Generator) -> int:
    """Changes the priority of steps from that position on. Returns the last position that has one of them."""
    number, sign = state.ways[present.ways[point]].step, -1.0
    other = _yield_stock(state, number, rng) if rng.random() < nudges.claim else NONE
    if other != NONE:
        return present.positions[other]
    if rng.random() > nudges.demote:
        point, sign = min(len(present.ways) - 1, point + distance(rng, nudges.reach)), 1.0
        number = state.ways[present.ways[point]].step
    if rng.random() > nudges.whole_order:
        rule.worth[number] += sign * abs(rng.normal(0, nudges.step))
        return point
    change, other = sign * abs(rng.normal(0, nudges.order)), state.steps[number].first
    while other < len(rule.worth) and state.steps[other].first == state.steps[number].first:
        rule.worth[other] += change * (state.steps[other].machine == NONE)
        point, other = max(point, present.positions[other]), other + 1
    return point


@bare_kernel
def _yield_stock(state: State, number: int, rng: np.random.Generator) -> int:
    """The step trades claims with one that takes the same component later. Returns that, or NONE."""
    extra = state.extras[number]
    if extra.first_take == extra.end_take:
        return NONE
    own = state.lots[state.numbers[pick(rng, extra.first_take, extra.end_take)]]
    other = state.lots[pick(rng, own.first_taken, own.end)].step
    if other == number or state.steps[other].machine != NONE:
        return NONE
    extra.claim, state.extras[other].claim = state.extras[other].claim, extra.claim
    return other
