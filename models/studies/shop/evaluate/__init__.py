"""The plain evaluator: what a plan costs, and which rules it breaks."""

import math
from itertools import pairwise

from models.contract.study import Score
from models.studies.shop.evaluate import holdings, sequence, services, staffing
from models.studies.shop.evaluate.runs import Runs, completions, runs_of
from models.studies.shop.problem import Plan, Problem, remembered
from models.words import significant

_RULES = (
    sequence.queues_and_arcs,
    sequence.shares,
    sequence.loads,
    sequence.unbroken_work,
    staffing.pieces,
    staffing.stints,
    holdings.attention,
    holdings.tools,
    holdings.stock,
    services.windows,
)


@remembered
def evaluate(problem: Problem, plan: Plan) -> Score:
    if sorted(booking.step for booking in plan) != list(range(len(problem.steps))):
        return Score({}, ("the plan does not hold exactly the steps",))
    try:
        runs, settings = runs_of(problem, plan), problem.settings
    except LookupError as stray:
        return Score({}, (str(stray),))
    ends = completions(problem, runs)
    late = [order.minutes_late(end) for order, end in zip(problem.orders, ends, strict=True)]
    lateness_cost = (
        math.fsum(order.tardiness_cost * own for order, own in zip(problem.orders, late, strict=True) if own) / 60
    )
    changeover_hours = int(runs.changeover.sum()) / 60
    cost = (
        lateness_cost + settings.changeover_cost * changeover_hours + settings.change_cost * changes_of(problem, runs)
    )
    figures = {
        "cost": significant(cost),
        "makespan": max(ends),
        "late_orders": sum(own > 0 for own in late),
        "hours_late": sum(late) / 60,
        "changeover_hours": changeover_hours,
    }
    return Score(figures, tuple(broken for rule in _RULES for broken in rule(problem, runs)))


def changes_of(problem: Problem, runs: Runs) -> int:
    """Steps with another machine or predecessor than in the standing plan. New steps are passed over.

    At a supplier, a step has no predecessor.
    """
    standing = problem.standing
    return sum(
        standing[step][:2] != (machine, None if problem.machines[machine].is_shared else previous)
        for machine, queue in enumerate(runs.queues if standing else ())
        for previous, step in pairwise([None, *filter(standing.__contains__, queue.tolist())])
        if step is not None
    )
