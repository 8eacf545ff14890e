"""Where a search starts: the best of many dispatching rules, or a plan that was made as if people were no limit."""

from dataclasses import replace

import numpy as np

from models.contract.study import Request
from models.studies.shop.problem import Plan, Problem
from models.studies.shop.search.chain import Chain
from models.studies.shop.search.kernels.dispatch import Rule
from models.studies.shop.search.kernels.records import Best
from models.studies.shop.search.rules import Dispatcher
from models.studies.shop.search.state import as_best, empty_state, snapshot, timed_alone

_MOST_RULES = 150  # shapes tried for a start; beyond so many, annealing gains more from the time
_RULES_SHARE = 0.08  # of the time
_THRIFTS = (0.0, 0.3, 1.0, 3.0, 10.0, 30.0)  # how much the rule of most work left shuns slow machines


def try_costly_first(dispatcher: Dispatcher, chain: Chain, target: float, request: Request[Plan]) -> Rule:
    """Shows the chain random shapes of the apparent cost, and then shapes near the best. Returns the best."""
    deadline = request.deadline.share(_RULES_SHARE if request.iterations is None else 1)
    least, best_shape = np.inf, (shape := dispatcher.first_shape)
    for turn in range(min(_MOST_RULES, request.iterations or _MOST_RULES, len(dispatcher.due))):
        request.trail.note(chain.best_figures)
        dispatcher.run(dispatcher.apparent_cost(shape))
        chain.go_to(snapshot(dispatcher.state))
        if chain.cost < least:
            least, best_shape = chain.cost, shape
        if chain.best_cost <= target or deadline.passed:
            break
        nudge = chain.rng.normal(0, 0.5 if turn < 10 else 0.15, 6) * (chain.rng.random(6) < 0.6)
        shape = np.clip(best_shape + nudge, 0, 1)
    return dispatcher.apparent_cost(best_shape)


def longest_first(dispatcher: Dispatcher, request: Request[Plan]) -> tuple[list[Best], Rule]:
    """Plans by the rule of most work left, and the rule that gave the shortest."""
    found = []
    for rule in map(dispatcher.most_work_left, _THRIFTS):
        dispatcher.run(rule)
        found.append((int(dispatcher.state.steps["done"].max()), snapshot(dispatcher.state), rule))
        if request.deadline.passed:
            break
    return [plan for _, plan, _ in found], min(found, key=lambda one: one[0])[2]


def without_people(problem: Problem) -> Problem:
    """Or tools. On each machine, a step takes as long as with its quickest operator."""
    steps = []
    for step in problem.steps:
        quickest = {way.machine: way._replace(setter=None, operator=None) for way in reversed(step.ways)}
        steps.append(step._replace(ways=tuple(reversed(quickest.values())), tools=()))
    return replace(problem, steps=tuple(steps), people=(), tools=())


def staffed(problem: Problem, plan: Plan) -> Best:
    """A plan that was made without people, with its queues kept and whoever is done first at each step."""
    return as_best(problem, timed_alone(problem, empty_state(problem), [one._replace(start=0) for one in plan]))
