"""The whole front, by merging the subsystems one at a time."""

from collections.abc import Sequence

import numpy as np

from models.front import shortlist
from models.merge import Measures, merge
from models.redundancy.options import SubsystemOptions, design_of, limits, list_options
from models.redundancy.problem import OBJECTIVES, Design, Problem
from models.study import Outcome, Request

_MOST_COUNTS = 500_000  # over all the designs of a front: about a second of checking and tabulating


def exact_front(problem: Problem, request: Request[Design]) -> Outcome[Design]:
    options = list_options(problem)
    merged = merge([own.measures for own in options], limits(problem), request.deadline)
    designs = published(problem, options, merged.choices, merged.totals)
    return Outcome(
        designs,
        "proof" if merged.exact else "time_limit",
        "exact",
        proven=merged.exact,
        complete=merged.exact and 0 < len(designs) == len(merged.totals),
    )


def published(
    problem: Problem, options: Sequence[SubsystemOptions], choices: np.ndarray, totals: Measures
) -> list[Design]:
    """A large front is thinned before the evaluator sees it."""
    if not len(totals):
        return []
    losses = np.column_stack([-np.exp(-totals[:, 0]), totals[:, 1:]])
    types = sum(len(subsystem.components) for subsystem in problem.subsystems)
    most = min(problem.settings.max_points, _MOST_COUNTS // types)
    rows, _ = shortlist(losses, OBJECTIVES, problem.settings.model_copy(update={"max_points": most}))
    return [design_of(options, own) for own in choices[rows].tolist()]


def explain(problem: Problem, request: Request[Design]) -> str | None:
    """Each limit can be met alone, so say how near to one the others let a design come."""
    groups, (risk, cost, weight) = [own.measures for own in list_options(problem)], limits(problem)
    within = merge(groups, np.array([np.inf, cost, weight]), request.deadline)
    if len(within.totals) and within.exact and within.totals[0, 0] > risk:
        return (
            f"The most reliable design within the limits on cost and weight reaches "
            f"{np.exp(-within.totals[0, 0]):.9g}; min_reliability is {problem.settings.min_reliability}."
        )
    within = merge([group * [0, 1, 1] for group in groups], np.array([np.inf, cost, np.inf]), request.deadline)
    if len(within.totals) and within.exact and (lightest := within.totals[:, 2].min()) > weight:
        return f"The lightest design within max_cost {cost:g} weighs {lightest:g}; max_weight is {weight:g}."
    return None


def find_conflict(problem: Problem) -> str | None:
    options, settings = list_options(problem), problem.settings
    for subsystem, own in zip(problem.subsystems, options, strict=True):
        if not own.counts:
            fewest = sum(component.min_count for component in subsystem.components)
            most = sum(component.max_count for component in subsystem.components)
            return (
                f"Subsystem {subsystem.name} must hold {subsystem.min_components} to {subsystem.max_components} "
                f"components{'' if settings.mixing else ' of one type, as mixing is false'}; "
                f"the min_count and max_count of its types ask for {fewest} to {most}."
            )
    least = np.sum([own.measures.min(axis=0) for own in options], axis=0)
    too_risky, too_dear, too_heavy = least > limits(problem) * (1 + 1e-12)
    if too_dear:
        return f"The cheapest design costs {least[1]:.12g}; max_cost is {settings.max_cost:.12g}."
    if too_heavy:
        return f"The lightest design weighs {least[2]:.12g}; max_weight is {settings.max_weight:.12g}."
    if too_risky:
        best = np.exp(-least[0])
        return f"The most reliable design reaches {best:.12g}; min_reliability is {settings.min_reliability}."
    return None
