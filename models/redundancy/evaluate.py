"""The plain evaluator."""

import math
from collections.abc import Iterator

from models.redundancy.problem import Design, Problem, Subsystem
from models.study import Score

_SLACK = 1 + 1e-11  # for rounding in sums


def evaluate(problem: Problem, design: Design) -> Score:
    cost = weight = 0.0
    logs: list[list[float]] = [[], [], []]
    violations: list[str] = []
    for subsystem, counts in zip(problem.subsystems, design, strict=True):
        all_fail = at_worst = at_best = 1.0
        for component, count in zip(subsystem.components, counts, strict=True):
            if count:
                all_fail *= (1 - component.reliability) ** count
                at_worst *= (1 - component.reliability_low) ** count
                at_best *= (1 - component.reliability_high) ** count
                cost += component.cost * count
                weight += component.weight * count
            if not component.min_count <= count <= component.max_count:
                violations.append(f"{subsystem.name} holds {count} of {component.name}")
        for terms, chance in zip(logs, (all_fail, at_worst, at_best), strict=True):
            terms.append(math.log1p(-chance) if chance < 1 else -math.inf)
        violations += _broken_subsystem_rules(subsystem, counts, problem.settings.mixing)
    reliability, low, high = (math.exp(math.fsum(terms)) for terms in logs)
    figures = {
        "reliability": reliability,
        "cost": round(cost, 9),
        "weight": round(weight, 9),
        "reliability_low": low,
        "reliability_high": high,
    }
    return Score(figures, (*violations, *_broken_limits(problem, figures)))


def _broken_subsystem_rules(subsystem: Subsystem, counts: tuple[int, ...], mixing: bool) -> Iterator[str]:
    if not subsystem.min_components <= sum(counts) <= subsystem.max_components:
        yield f"{subsystem.name} holds {sum(counts)} components"
    if not mixing and sum(counts) > max(counts):
        yield f"{subsystem.name} mixes types"


def _broken_limits(problem: Problem, figures: dict[str, float]) -> Iterator[str]:
    settings = problem.settings
    if settings.max_cost is not None and figures["cost"] > settings.max_cost * _SLACK:
        yield f"cost {figures['cost']:g} exceeds max_cost"
    if settings.max_weight is not None and figures["weight"] > settings.max_weight * _SLACK:
        yield f"weight {figures['weight']:g} exceeds max_weight"
    if settings.min_reliability is not None and figures["reliability"] * _SLACK < settings.min_reliability:
        yield f"reliability {figures['reliability']:g} is below min_reliability"
