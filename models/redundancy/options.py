"""Each subsystem's non-dominated ways to be built. Every solver picks one of them for each subsystem."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from numpy.typing import NDArray

from models.errors import PlantplanError
from models.front import non_dominated
from models.merge import Measures, without_noise
from models.redundancy.problem import MOST_COMPONENT_TYPES, Design, Problem, Subsystem

_MOST_OPTIONS = 100_000


@dataclass(frozen=True)
class SubsystemOptions:
    counts: list[tuple[int, ...]]  # most reliable first
    measures: Measures  # −log(reliability), cost and weight: all add up over the subsystems

    def position(self, counts: tuple[int, ...]) -> int:
        """The first option stands in for counts that are dominated."""
        return self.counts.index(counts) if counts in self.counts else 0


def list_options(problem: Problem) -> list[SubsystemOptions]:
    return list(map(_options, problem.subsystems))


def limits(problem: Problem) -> NDArray[np.float64]:
    """On the three measures."""
    settings = problem.settings
    risk = -math.log(settings.min_reliability) if settings.min_reliability else None
    return np.array([math.inf if limit is None else limit for limit in (risk, settings.max_cost, settings.max_weight)])


def design_of(options: Sequence[SubsystemOptions], choices: Sequence[int]) -> Design:
    return tuple(own.counts[choice] for own, choice in zip(options, choices, strict=True))


@lru_cache(maxsize=MOST_COMPONENT_TYPES)
def _options(subsystem: Subsystem) -> SubsystemOptions:
    """Types are added one at a time. Partial options compete only with those of as many components."""
    counts = np.zeros((1, 0), dtype=np.int16)
    measures = np.array([[1.0, 0.0, 0.0]])  # the chance that all fail, cost, weight
    for index, component in enumerate(subsystem.components):
        added = np.arange(component.min_count, min(component.max_count, subsystem.max_components) + 1)
        rows, extra = np.repeat(np.arange(len(counts)), len(added)), np.tile(added, len(counts))
        held = counts.sum(axis=1)[rows]
        allowed = (held + extra <= subsystem.max_components) & (subsystem.mixing | (held == 0) | (extra == 0))
        rows, extra, held = rows[allowed], extra[allowed], (held + extra)[allowed]
        counts = np.column_stack([counts[rows], extra.astype(np.int16)])
        measures = measures[rows] + np.outer(extra, [0, component.cost, component.weight])
        measures[:, 0] *= (1 - component.reliability) ** extra
        rivals = [np.flatnonzero(held == size) for size in np.unique(held)]
        kept = np.concatenate([rows[:0], *(own[non_dominated(without_noise(measures[own]))] for own in rivals)])
        counts, measures = counts[kept], measures[kept]
        if len(kept) > _MOST_OPTIONS:
            raise PlantplanError(
                f"Subsystem {subsystem.name} can be built in over {_MOST_OPTIONS:,} useful ways from its first "
                f"{index + 1} types. Lower max_components, or set mixing to false."
            )
    enough = counts.sum(axis=1) >= subsystem.min_components
    counts, measures = counts[enough], measures[enough]
    measures[:, 0] = -np.log1p(-np.minimum(measures[:, 0], 1 - 1e-16))
    kept = non_dominated(without_noise(measures))
    return SubsystemOptions(list(map(tuple, counts[kept].tolist())), measures[kept])
