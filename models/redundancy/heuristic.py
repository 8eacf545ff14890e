"""NSGA-II, with a gene for each subsystem that picks one of its options."""

import numpy as np
from numpy.typing import NDArray

from models.merge import Measures, without_noise
from models.nsga2 import Genes, evolve
from models.redundancy.exact import published
from models.redundancy.options import limits, list_options
from models.redundancy.problem import Design, Problem
from models.study import Outcome, Request


def search(problem: Problem, request: Request[Design]) -> Outcome[Design]:
    options, allowed = list_options(problem), limits(problem)

    def measure(genes: Genes) -> tuple[Measures, NDArray[np.float64]]:
        totals = np.sum([own.measures[column] for own, column in zip(options, genes.T, strict=True)], axis=0)
        excess = np.maximum(totals - allowed * (1 + 1e-12), 0) / np.maximum(allowed, 1e-9)
        return without_noise(totals), excess.sum(axis=1)

    ends = np.array([own.measures.argmin(axis=0) for own in options]).T.tolist()
    starts = [[own.position(counts) for own, counts in zip(options, plan, strict=True)] for plan in request.starts]
    choices = [len(own.counts) for own in options]
    genes, totals, stopped_by = evolve(measure, choices, np.array(ends + starts), problem.settings.search, request)
    return Outcome(published(problem, options, genes, totals), stopped_by)
