"""A binary for each option of each subsystem, which makes the logarithm of reliability linear."""

import math
from collections.abc import Iterator

from models.mip.model import BINARY, Expr, Formulation, Goal, Model, Size, Values, Var, common_step, quicksum
from models.redundancy.options import design_of, limits, list_options
from models.redundancy.problem import Design, Problem

# The best designs differ by less than a solver's tolerances until their logarithms are scaled up.
_RISK_SCALE = 1e6


def model_size(problem: Problem) -> Size:
    return Size(sum(len(own.counts) for own in list_options(problem)), len(problem.subsystems) + 3)


def formulate(problem: Problem, model: Model) -> Formulation[Design]:
    options = list_options(problem)
    chosen = [model.addVars(len(own.counts), vtype=BINARY) for own in options]

    def total(measure: int, scale: float = 1) -> Expr:
        return quicksum(
            scale * amount * picks[option]
            for own, picks in zip(options, chosen, strict=True)
            for option, amount in enumerate(own.measures[:, measure].tolist())
        )

    risk, cost, weight = total(0, _RISK_SCALE), total(1), total(2)
    for picks in chosen:
        model.addConstr(quicksum(picks.values()) == 1)
    for amount, limit in zip((risk, cost, weight), limits(problem) * [_RISK_SCALE, 1, 1], strict=True):
        if limit < math.inf:
            model.addConstr(amount <= float(limit))

    def read_plan(value: Values) -> Design:
        return design_of(options, [max(picks, key=lambda option: value(picks[option])) for picks in chosen])

    def start_from(design: Design) -> Iterator[tuple[Var, float]]:
        for own, picks, counts in zip(options, chosen, design, strict=True):
            position = own.position(counts)
            yield from ((pick, float(option == position)) for option, pick in picks.items())

    types = [component for subsystem in problem.subsystems for component in subsystem.components]
    goals = {
        "reliability": Goal(risk, from_figure=lambda reliability: -_RISK_SCALE * math.log(max(reliability, 1e-300))),
        "cost": Goal(cost, common_step(component.cost for component in types)),
        "weight": Goal(weight, common_step(component.weight for component in types)),
    }
    return Formulation(goals, read_plan, start_from)
