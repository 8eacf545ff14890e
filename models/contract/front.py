"""Pareto fronts. A matrix of `losses` has a row for each point and a column for each objective, all to be minimised."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import moocore
import numpy as np
from numpy.typing import NDArray
from pydantic import Field, NonNegativeFloat, field_validator

from models.plant.settings import Settings
from models.words import amount

Losses = NDArray[np.float64]

_GRID = 256  # cells a side


@dataclass(frozen=True)
class Objective:
    name: str
    maximise: bool = False
    unit: str = ""  # where the name does not tell it
    is_estimate: bool = False  # it comes from random draws, so no value of it is ever proven

    @property
    def sign(self) -> int:
        return -1 if self.maximise else 1

    def amount(self, value: float) -> str:
        return f"{amount(value)} {self.unit}".rstrip()


class FrontSettings(Settings):
    """The settings that every study takes."""

    aim: dict[str, float] = Field({}, description="What is good enough in each objective, for the recommended point.")
    tolerance: float = Field(
        0.05, ge=0, description="Share of the best lead objective that the recommended point may give up."
    )
    weights: dict[str, NonNegativeFloat] = Field({}, description="Weight of each objective; one left out weighs 1.")
    p: float = Field(2, ge=1, le=100, description="Exponent of the distance that picks the recommended point.")
    max_points: int = Field(10_000, ge=1, le=100_000, description="A larger front is thinned to this many points.")
    front_points: int = Field(25, ge=2, le=10_000, description="Most points that Gurobi or HiGHS traces.")
    max_seconds: float | None = Field(None, gt=0, description="This study's time limit, where --time-limit is longer.")

    @field_validator("objectives", mode="before", check_fields=False)
    @classmethod
    def _split_names(cls, value: Any) -> Any:
        """For the studies whose objectives can be chosen."""
        return value.replace(",", " ").split() if isinstance(value, str) else value

    @property
    def lead(self) -> str | None:
        """The objective in which the recommended point must be near the best."""
        return None

    @property
    def follows_standing(self) -> bool:
        """Whether the standing plan changes what is allowed or what it costs."""
        return False

    def optimised(self, objectives: tuple[Objective, ...]) -> tuple[Objective, ...]:
        """Those of the study's objectives that count under these settings."""
        return objectives

    def weight_vector(self, objectives: Sequence[Objective]) -> NDArray[np.float64]:
        weights = np.array([self.weights.get(objective.name, 1.0) for objective in objectives])
        return weights / (weights.max() or 1)

    def distances(self, losses: Losses, objectives: Sequence[Objective]) -> NDArray[np.float64]:
        """Of each point from the ideal: the weighted LP-metric, to the power p."""
        return ((self.weight_vector(objectives) * relative(losses - losses.min(axis=0), losses)) ** self.p).sum(axis=1)


def relative(amounts: Losses, front: Losses) -> Losses:
    """As shares of the front's range in each objective."""
    spread = np.ptp(front, axis=0)
    return amounts / np.where(spread > 0, spread, 1)


def losses_of(points: Iterable[Mapping[str, float]], objectives: Sequence[Objective]) -> Losses:
    rows = [[point[objective.name] for objective in objectives] for point in points]
    return np.array(rows, dtype=float).reshape(-1, len(objectives)) * [objective.sign for objective in objectives]


def non_dominated(losses: Losses) -> NDArray[np.intp]:
    """The rows of the distinct non-dominated points, best first. Of equal points, the first is kept."""
    if losses.shape[1] == 3 and len(losses) > 5_000:
        rows = np.flatnonzero(~_plainly_beaten(losses))
        return rows[_sorted_front(losses[rows])]
    return _sorted_front(losses)


def _plainly_beaten(losses: Losses) -> NDArray[np.bool_]:
    """Most dominated points, without sorting: a grid over the last two objectives holds the best of the first."""
    first, below, above = losses[:, 0], [], []
    for values in (losses[:, 1], losses[:, 2]):
        if not np.abs(values).max() < 1e12:
            return np.zeros(len(losses), dtype=bool)
        scaled = values / 2.0 ** np.ceil(np.log2(max(np.ptp(values), 1e-3) / _GRID))  # by a power of two: no rounding
        origin = np.floor(scaled.min())
        below.append((np.floor(scaled) - origin).astype(np.intp))
        above.append((np.ceil(scaled) - origin).astype(np.intp))
    side = _GRID + 3
    best = np.full(side * side, np.inf)
    np.minimum.at(best, above[0] * side + above[1], first)
    best = np.minimum.accumulate(np.minimum.accumulate(best.reshape(side, side), axis=0), axis=1).ravel()
    return best[below[0] * side + below[1]] < first


def _sorted_front(losses: Losses) -> NDArray[np.intp]:
    order = np.lexsort(losses.T[::-1])
    if losses.shape[1] == 1 or len(order) < 2:
        return order[:1]
    ordered = losses[order]
    distinct = np.r_[True, (ordered[1:] != ordered[:-1]).any(axis=1)]
    return order[distinct][moocore.is_nondominated(ordered[distinct])]


def thinned(losses: Losses, most: int, kept: Sequence[int]) -> list[int]:
    """At most so many rows of a front: those to be kept, then its ends, and the rest evenly."""
    if len(losses) <= most:
        return list(range(len(losses)))
    rows = list(dict.fromkeys([*kept, *losses.argmin(axis=0).tolist(), *losses.argmax(axis=0).tolist()]))[:most]
    others = np.setdiff1d(np.arange(len(losses)), rows)
    return sorted(rows + others[evenly(len(others), most - len(rows))].tolist())


def evenly(count: int, most: int) -> NDArray[np.intp]:
    """At most `most` of the positions below `count`, evenly spread from the first to the last."""
    return np.linspace(0, count - 1, min(count, most)).round().astype(np.intp)


def reference_point(losses: Losses) -> NDArray[np.float64]:
    """A point beyond the worst of every objective, with room for later fronts to be worse."""
    worst = losses.max(axis=0)
    margin = 0.1 * np.maximum(np.ptp(losses, axis=0), np.abs(worst))
    return worst + np.where(margin > 0, margin, 1)


def hypervolume(losses: Losses, reference: NDArray[np.float64]) -> float:
    if losses.shape[1] == 1:
        return max(0.0, float(reference[0] - losses.min()))
    return float(moocore.hypervolume(losses, ref=reference))


def without_noise(values: Losses) -> Losses:
    """Rounded to about 12 digits, so that sums that are equal on paper compare as equal."""
    mantissa, exponent = np.frexp(values)
    return np.ldexp(np.round(mantissa * 2.0**41), exponent - 41)
