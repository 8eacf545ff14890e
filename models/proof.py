"""The one place that decides what may be called proven. Solvers report evidence, and the evaluator the figures.

A proof is checked like a plan: any plan in hand that contradicts it voids it.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import Any, Generic

import numpy as np

from models.contract.front import Losses, Objective, losses_of, non_dominated, without_noise
from models.contract.result import Status
from models.contract.study import Outcome, Plan, Score
from models.errors import PlantplanError

_TOLERANCE = 1e-6  # relative, so that no change of unit matters


@dataclass(frozen=True)
class Verdict(Generic[Plan]):
    """The non-dominated plans, best first, and what is known of them."""

    plans: Sequence[Plan]
    scores: Sequence[Score]
    status: Status
    complete: bool = False  # it is proven that no point is missing
    bound: float | None = None
    gap: float | None = None
    is_void: bool = False  # a solver's proof or bound was set aside


def judge(
    outcomes: Sequence[Outcome[Plan]],
    starts: Sequence[Plan],
    evaluate: Callable[[Plan], Score],
    objectives: Sequence[Objective],
    tie_break: Callable[[Plan], Any] | None = None,
    adopted: Plan | None = None,
) -> Verdict[Plan]:
    """Of equal plans, the least by `tie_break` stays, or else the first.

    The `adopted` start stays unless it is beaten, even if a partial front must give up its proof for it.
    """
    last = outcomes[-1]
    for outcome in outcomes:
        if broken := next((rules for plan in outcome.plans if (rules := evaluate(plan).violations)), None):
            raise PlantplanError(f"The {outcome.solver} solver's plan failed its check: {broken[0]}")
    plans = [*starts, *(plan for outcome in outcomes for plan in outcome.plans)]
    is_claimed = (last.evidence.finished or last.evidence.exhausted) and not last.evidence.doubtful
    if not plans:
        return Verdict([], [], "infeasible" if is_claimed else "no_plan_found")

    losses = _comparable(losses_of((evaluate(plan).figures for plan in plans), objectives), objectives)
    rows, own = non_dominated(losses).tolist(), losses[len(plans) - len(last.plans) :]
    verdict: Verdict[Plan]
    if any(objective.is_estimate for objective in objectives):
        verdict = Verdict([], [], "feasible")
    elif len(objectives) == 1:
        verdict = _of_one_objective(outcomes, is_claimed, evaluate(plans[rows[0]]).figures[objectives[0].name], own)
    else:
        has_rivals = any(outcome.plans for outcome in outcomes[:-1])
        has_rivals |= any(plans[row] is adopted and not (own == losses[row]).all(axis=1).any() for row in rows)
        verdict, rows = _of_a_front(last, is_claimed, has_rivals, losses, rows, own)
    front = _preferred(plans, losses, rows, tie_break)
    return replace(verdict, plans=front, scores=list(map(evaluate, front)))


def _comparable(losses: Losses, objectives: Sequence[Objective]) -> Losses:
    """Sums that are equal on paper become equal. Reliabilities stay as they are: near 1, their last digits count."""
    return np.where([objective.maximise for objective in objectives], losses, without_noise(losses))


def _of_one_objective(outcomes: Sequence[Outcome[Plan]], is_claimed: bool, value: float, own: Losses) -> Verdict[Plan]:
    """Every lone objective is minimised, and none can be below 0."""
    bounds = [one.evidence.bound for one in outcomes if one.evidence.bound is not None and not one.evidence.doubtful]
    if is_claimed and outcomes[-1].evidence.bound is None:
        bounds.append(float(own.min(initial=np.inf)))
    sound = [bound for bound in bounds if bound <= value * (1 + _TOLERANCE)]
    if max(sound, default=0) >= value * (1 - _TOLERANCE) or not value:
        return Verdict([], [], "optimal", True, value, 0.0)
    is_void = len(sound) < len(bounds)
    if not sound:
        return Verdict([], [], "feasible", is_void=is_void)
    bound = max(0.0, *sound)
    return Verdict([], [], "feasible", False, bound, 1 - bound / value, is_void)


def _of_a_front(
    last: Outcome[Plan], is_claimed: bool, has_rivals: bool, losses: Losses, rows: list[int], own: Losses
) -> tuple[Verdict[Plan], list[int]]:
    """With the rows that may be shown under that verdict."""
    if not is_claimed:
        return Verdict([], [], "feasible"), rows
    proven = set(map(tuple, own.tolist()))
    strangers = [row for row in rows if tuple(losses[row].tolist()) not in proven]
    is_whole = last.evidence.exhausted and not last.evidence.thinned
    front = own[non_dominated(own)]
    if not len(own) or any(_contradicts(losses[row], front, is_whole) for row in strangers):
        return Verdict([], [], "feasible", is_void=True), rows
    if is_whole:
        return Verdict([], [], "optimal", complete=True), rows
    if has_rivals:  # the proof of a partial front does not extend to another solver's plans
        return Verdict([], [], "feasible"), rows
    # A start that falls between the proven points has no proof of its own.
    return Verdict([], [], "optimal"), [row for row in rows if tuple(losses[row].tolist()) in proven] or rows


def _contradicts(point: Losses, front: Losses, is_whole: bool) -> bool:
    """A whole front matches every plan. No plan beats a point of a partial one."""
    slack = _TOLERANCE * np.abs(point)
    if is_whole:
        return not (front <= point + slack).all(axis=1).any()
    return bool(((point <= front).all(axis=1) & (point + slack < front).any(axis=1)).any())


def _preferred(
    plans: Sequence[Plan], losses: Losses, rows: list[int], tie_break: Callable[[Plan], Any] | None
) -> list[Plan]:
    if tie_break is None:
        return [plans[row] for row in rows]
    equals: dict[tuple[float, ...], list[Plan]] = {}
    for plan, point in zip(plans, map(tuple, losses.tolist()), strict=True):
        equals.setdefault(point, []).append(plan)
    tied = [equals[tuple(point)] for point in losses[rows].tolist()]
    return [own[0] if own.count(own[0]) == len(own) else min(own, key=tie_break) for own in tied]
