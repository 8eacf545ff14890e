"""A multiple-choice knapsack: one binary for each product and number of lines."""

from collections.abc import Iterator

import numpy as np

from models.lines.options import counts_of, limits, list_options
from models.lines.problem import Counts, Problem
from models.mip.model import BINARY, Expr, Formulation, Goal, Model, Size, Values, Var, quicksum

# Reliabilities can differ by less than a solver's tolerances, and costs by billions. Each is scaled to this range.
_RANGE = 1e6


def model_size(problem: Problem) -> Size:
    return Size(sum(len(own.lines) for own in list_options(problem)), len(problem.products) + 2)


def formulate(problem: Problem, model: Model) -> Formulation[Counts]:
    options = list_options(problem)
    chosen = [model.addVars(len(own.lines), vtype=BINARY) for own in options]
    least = np.sum([own.measures.min(axis=0) for own in options], axis=0).tolist()
    spread = np.sum([np.ptp(own.measures, axis=0) for own in options], axis=0).tolist()
    scales = [_RANGE / width if width > 1e-300 else 1.0 for width in spread]

    def above_least(measure: int) -> Expr:
        return quicksum(
            scales[measure] * amount * picks[option]
            for own, picks in zip(options, chosen, strict=True)
            for option, amount in enumerate((own.measures[:, measure] - own.measures[:, measure].min()).tolist())
        )

    def goal(measure: int, factor: float) -> Goal:
        return Goal(above_least(measure), None, lambda figure: (factor * figure - least[measure]) * scales[measure])

    def read_plan(value: Values) -> Counts:
        choices = [max(picks, key=lambda option: value(picks[option])) for picks in chosen]
        return counts_of(options, np.array([choices]))[0]

    def start_from(counts: Counts) -> Iterator[tuple[Var, float]]:
        for own, picks, lines in zip(options, chosen, counts, strict=True):
            position = own.position(lines)
            yield from ((pick, float(option == position)) for option, pick in picks.items())

    for picks in chosen:
        model.addConstr(quicksum(picks.values()) == 1)
    for measure, limit in enumerate(limits(problem).tolist()):
        if limit < least[measure] + spread[measure]:
            model.addConstr(above_least(measure) <= (limit * (1 + 1e-12) - least[measure]) * scales[measure])
    return Formulation({"reliability": goal(0, -len(options)), "cost": goal(1, 1)}, read_plan, start_from)
