"""NSGA-II over vectors of whole numbers, with an archive of every non-dominated plan that it meets."""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray
from pydantic import Field

from models.contract.front import Losses, evenly, non_dominated
from models.contract.study import Request, StoppedBy
from models.plant.settings import Settings

Genes = NDArray[np.int64]  # a row for each plan

_PATIENCE = 60  # generations without a new point


class EvolutionSettings(Settings):
    population: int = Field(100, ge=4, le=5_000, description="Plans in each generation.")
    crossover: float = Field(0.9, ge=0, le=1, description="Chance that two parents are crossed.")
    mutation: float = Field(1.0, ge=0, le=100, description="Genes that mutate in a child, on average.")


LEVELS = {"search.population": (50, 100, 200), "search.crossover": (0.6, 0.9), "search.mutation": (0.5, 1.0, 2.0)}


def evolve(
    measure: Callable[[Genes], tuple[Losses, NDArray[np.float64]]],
    choices: Sequence[int],
    seeds: Genes,
    settings: EvolutionSettings,
    request: Request[Any],
    watch: Callable[[Genes, Losses], None],
) -> tuple[Genes, Losses, StoppedBy]:
    """Gene `i` runs from 0 to `choices[i] - 1`, and near values should be alike. An iteration is a generation.

    `measure` gives the plans' losses, and how far each is beyond the limits (0 if feasible).
    """
    from pymoo.algorithms.moo.nsga2 import NSGA2  # slow to import, and most runs never need it
    from pymoo.core.problem import Problem
    from pymoo.operators.crossover.ux import UniformCrossover
    from pymoo.operators.mutation.nom import NoMutation

    rng, highest = np.random.default_rng(request.seed), np.array(choices) - 1
    losses, excess = measure(seeds)
    archive = _Archive(seeds[:0], losses[:0])
    archive.add(seeds[excess <= 0], losses[excess <= 0])
    first = rng.integers(0, highest + 1, (settings.population, len(choices)))
    sample = seeds[evenly(len(seeds), settings.population // 2)]
    first[: len(sample)] = sample
    algorithm = NSGA2(
        settings.population,
        sampling=first,
        crossover=UniformCrossover(prob=settings.crossover),
        mutation=NoMutation(),
        eliminate_duplicates=False,
    )
    algorithm.setup(Problem(len(choices), losses.shape[1], 1), termination=("n_gen", 10**9), seed=request.seed)

    generation = last_gain = 0
    least_excess = np.inf
    while not (stopped_by := _reason_to_stop(request, generation, last_gain)):
        children = algorithm.ask()
        genes = children.get("X").astype(np.int64)
        if generation:
            # Neighbours of archived plans fill the gaps of a front that is larger than the population.
            if len(archive.genes):
                genes[::3] = rng.choice(archive.genes, len(genes[::3]))
            genes = _mutated(genes, highest, settings.mutation, rng)
        losses, excess = measure(genes)
        children.set("X", genes, "F", losses, "G", excess[:, None])
        algorithm.tell(infills=children)
        generation += 1
        if archive.add(genes[excess <= 0], losses[excess <= 0]) or excess.min() < least_excess:
            last_gain, least_excess = generation, min(least_excess, excess.min())
            if len(archive.genes):
                watch(archive.genes, archive.losses)
    return archive.genes, archive.losses, stopped_by


def _reason_to_stop(request: Request[Any], generation: int, last_gain: int) -> StoppedBy | None:
    if request.iterations is not None and generation >= request.iterations:
        return "iterations"
    if request.iterations is None and generation - last_gain > _PATIENCE:
        return "no_improvement"
    return "time_limit" if request.deadline.passed else None


def _mutated(genes: Genes, highest: Genes, genes_a_child: float, rng: np.random.Generator) -> Genes:
    """Mostly small steps, now and then a leap."""
    reach = (highest + 1.0) ** rng.random(genes.shape)
    steps = rng.choice([-1, 1], genes.shape) * reach.astype(np.int64)
    return np.clip(genes + steps * (rng.random(genes.shape) < genes_a_child / len(highest)), 0, highest)


class _Archive:
    def __init__(self, genes: Genes, losses: Losses) -> None:
        self.genes, self.losses = genes, losses

    def add(self, genes: Genes, losses: Losses) -> bool:
        """Whether any plan was new and non-dominated."""
        known = len(self.genes)
        genes, losses = np.vstack([self.genes, genes]), np.vstack([self.losses, losses])
        kept = non_dominated(losses)
        self.genes, self.losses = genes[kept], losses[kept]
        return bool((kept >= known).any())
