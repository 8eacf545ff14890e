"""NSGA-II, with a gene for each product that picks its number of lines."""

import numpy as np
from numpy.typing import NDArray

from models.lines.options import LOSSES, RESOURCES, limits, list_options, published
from models.lines.problem import SLACK, Counts, Problem
from models.merge import Measures, without_noise
from models.nsga2 import Genes, evolve
from models.study import Outcome, Request


def search(problem: Problem, request: Request[Counts]) -> Outcome[Counts]:
    options, allowed = list_options(problem), limits(problem)[RESOURCES]

    def measure(genes: Genes) -> tuple[Measures, NDArray[np.float64]]:
        totals = np.sum([own.measures[column] for own, column in zip(options, genes.T, strict=True)], axis=0)
        excess = np.maximum(totals[:, RESOURCES] - allowed * (1 + SLACK), 0) / np.maximum(allowed, 1e-9)
        return without_noise(totals[:, LOSSES]), excess.sum(axis=1)

    # The best plan for each measure alone. That for the budget is the fewest lines, which always fit.
    ends = np.array([own.measures[:, : RESOURCES.stop].argmin(axis=0) for own in options]).T.tolist()
    starts = [[own.position(lines) for own, lines in zip(options, plan, strict=True)] for plan in request.starts]
    choices = [len(own.lines) for own in options]
    genes, losses, stopped_by = evolve(measure, choices, np.array(ends + starts), problem.settings.search, request)
    return Outcome(published(problem, genes, losses, proven=False), stopped_by)
