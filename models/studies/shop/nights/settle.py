"""Of the plans that are as good as the recommended one: few changes, then little changeover, then early ends."""

from dataclasses import replace

import numpy as np

from models.contract.study import Request
from models.solvers import annealing
from models.studies.shop.evaluate import evaluate
from models.studies.shop.problem import Plan, Problem
from models.studies.shop.search.chain import Aim, Chain
from models.studies.shop.search.orders import standing_order
from models.studies.shop.search.state import as_best, empty_state, plan_of

_AIM = Aim(cost=300, pull=0.02, changeover=1, change=5, overrun=1e3)
_HOT, _COLD = 0.5, 0.002  # in the worth of a typical step
_MOVES_A_STEP = 3_000
_MOVES_AN_ITERATION = 100


def settle(problem: Problem, plan: Plan, request: Request[Plan]) -> Plan:
    """One walk starts from the plan. Another starts from the standing plan, which may yet be made as good."""
    if "expected_cost" in problem.settings.objectives:  # what is as good on paper need not be so on the floor
        return plan
    state, aim = empty_state(problem), _AIM
    if "makespan" in problem.settings.objectives:
        aim = replace(aim, cap=int(evaluate(problem, plan).figures["makespan"]))
    chains = [Chain(state, aim, rng) for rng in np.random.default_rng(request.seed).spawn(2)]
    chains[0].go_to(as_best(problem, plan))
    chains[1].go_to(as_best(problem, standing_order(problem) if problem.standing else plan))
    moves = int(min(_MOVES_A_STEP * len(plan), (request.iterations or np.inf) * _MOVES_AN_ITERATION))
    unit = chains[0].worth * float(state.whole[0]["typical_minutes"])
    annealing.anneal(
        chains,
        annealing.Schedule(_HOT * unit, _COLD * unit, moves, chains[0].batch),
        replace(request, iterations=moves),
    )
    chains[0].go_to(chains[1].best)
    chains[0].close_gaps()
    return plan_of(state, chains[0].best)
