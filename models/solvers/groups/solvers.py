"""The exact method, the metaheuristic and the formulation, for any study that can state its problem as a menu."""

from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import NDArray

from models.contract.front import without_noise
from models.contract.stop import Deadline
from models.contract.study import Evidence, Outcome, Problem, Proofs, Request, Solvers
from models.solvers.groups.formulation import formulate, model_size
from models.solvers.groups.menu import SLACK, Measures, Menu, Option
from models.solvers.groups.merge import Merged, merge
from models.solvers.nsga2 import EvolutionSettings, Genes, evolve

Merge = Callable[[Menu[Any], Deadline], Merged]

_AMPLE_SECONDS = 15


def _merge_in_order(menu: Menu[Any], deadline: Deadline) -> Merged:
    return merge(menu.measures, menu.limits, deadline)


def solvers_of(
    menu_of: Callable[[Problem], Menu[Option]], search_settings: Callable[[Problem], EvolutionSettings]
) -> Solvers[Problem, tuple[Option, ...]]:
    return Solvers(
        search=lambda problem, request: _search(menu_of(problem), search_settings(problem), request),
        formulate=lambda problem, model: formulate(menu_of(problem), model),
        model_size=lambda problem: model_size(menu_of(problem)),
        highs_reach=10_000,
    )


def proofs_of(
    menu_of: Callable[[Problem], Menu[Option]], merge_groups: Merge = _merge_in_order
) -> Proofs[Problem, tuple[Option, ...]]:
    return Proofs(exact=lambda problem, request: _exact_front(menu_of(problem), merge_groups, request.deadline))


def _checkable(menu: Menu[Any], deadline: Deadline) -> int:
    """Plans that a short time limit leaves room to check."""
    return min(menu.most_plans, max(10, int(menu.most_plans * min(1, deadline.seconds_left / _AMPLE_SECONDS))))


def _exact_front(menu: Menu[Option], merge_groups: Merge, deadline: Deadline) -> Outcome[tuple[Option, ...]]:
    most = _checkable(menu, deadline)
    merged = merge_groups(menu, deadline)
    plans = menu.published(merged.choices, merged.totals, menu.most_exact_plans if merged.exact else most)
    evidence = Evidence(exhausted=merged.exact, thinned=len(plans) < len(merged.totals))
    return Outcome(plans, "proof" if merged.exact else "time_limit", "exact", evidence)


def _search(
    menu: Menu[Option], settings: EvolutionSettings, request: Request[tuple[Option, ...]]
) -> Outcome[tuple[Option, ...]]:
    """NSGA-II, with a gene for each group that picks one of its options."""
    limits, most = menu.limits, _checkable(menu, request.deadline)

    def measure(genes: Genes) -> tuple[Measures, NDArray[np.float64]]:
        sums = np.sum([own[column] for own, column in zip(menu.measures, genes.T, strict=True)], axis=0)
        excess = np.maximum(sums - limits * (1 + SLACK), 0) / np.maximum(limits, 1e-9)
        return without_noise(sums[:, : len(menu.totals)]), excess.sum(axis=1)

    def watch(genes: Genes, sums: Measures) -> None:
        ends = sums.argmin(axis=0)
        request.trail.offer(lambda: menu.published(genes[ends], sums[ends], len(ends)))

    # The best plan for each measure alone. That for a limited one fits, if any plan does.
    ends = np.array([own[:, : len(limits) - menu.tie_breakers].argmin(axis=0) for own in menu.measures]).T.tolist()
    seeds = np.array([*ends, *map(menu.positions, request.starts)])
    genes, sums, stopped_by = evolve(measure, list(map(len, menu.measures)), seeds, settings, request, watch)
    return Outcome(menu.published(genes, sums, most), stopped_by)
