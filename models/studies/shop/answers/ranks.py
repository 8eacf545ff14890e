"""Priorities for a repaired plan, on a floor that takes the first step that is ready."""

from collections.abc import Collection

import numpy as np

from models.studies.shop.evaluate import runs_of
from models.studies.shop.problem import Plan, Problem

_NEIGHBOURS = 8  # on either side in a queue


def ranked(problem: Problem, plan: Plan, edited: Collection[str]) -> Plan:
    """The night's ranking was fitted to the floor, and stays.

    A step that is new, edited or moved gets the priority that agrees best with its place among its neighbours.
    """
    if not problem.settings.takes_first_ready:
        return plan
    stood, ranks = problem.standing, np.full(len(plan), np.nan)
    ranks[list(stood)] = 2 * np.array([place.priority for place in stood.values()], float)
    for machine, own in enumerate(runs_of(problem, plan).queues):
        queue, first_start = own.tolist(), np.inf
        for step in reversed(queue):
            if (place := stood.get(step)) is not None:
                has_moved = place.machine != machine or place.start > first_start
                first_start = first_start if has_moved else place.start
                ranks[step] = (
                    np.nan if has_moved or problem.orders[problem.steps[step].order].name in edited else ranks[step]
                )
        for at in np.flatnonzero(np.isnan(ranks[own])).tolist():
            ahead, behind = ranks[own[max(0, at - _NEIGHBOURS) : at]], ranks[own[at + 1 : at + 1 + _NEIGHBOURS]]
            ranks[own[at]] = _between(ahead[~np.isnan(ahead)], behind[~np.isnan(behind)])
    return tuple(one._replace(priority=int(ranks[one.step])) for one in plan)


def _between(ahead: np.ndarray, behind: np.ndarray) -> float:
    """The rank with the fewest of them on the wrong side, and of equals the last."""
    ranks = np.unique(np.r_[ahead + 1, behind - 1])[::-1, None]
    return float(ranks[((ahead > ranks).sum(axis=1) + (behind < ranks).sum(axis=1)).argmin(), 0]) if len(ranks) else 0.0
