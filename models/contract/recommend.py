"""Which point of a front is recommended, and why."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from models.contract.front import FrontSettings, Losses, Objective, relative
from models.words import counted

_NOISE = 1e-12  # relative; rounding must not decide anything

Candidates = NDArray[np.bool_]


@dataclass(frozen=True)
class Recommendation:
    row: int
    reason: str  # a sentence; empty if there was nothing to choose


def recommend(
    losses: Losses,
    objectives: tuple[Objective, ...],
    settings: FrontSettings,
    rivals: Mapping[str, Mapping[str, float]] | None = None,
    tie_break: Callable[[int], Any] = lambda row: 0,
) -> Recommendation:
    """`losses` are by all the study's objectives. `rivals` are the figures of plans to be matched, by their names."""
    if settings.aim:
        candidates, reason = _within_aim(losses, objectives, settings.aim)
    elif settings.lead and not settings.weights:
        candidates, reason = _near_the_best(losses, objectives, settings, rivals or {})
    else:
        candidates = np.ones(len(losses), bool)
        reason = f"It is the best compromise{' under the weights' * bool(settings.weights)} of all the plans found."
    counting = settings.optimised(objectives)
    distances = settings.distances(losses[:, list(map(objectives.index, counting))], counting)
    tied = np.flatnonzero(candidates & (distances <= distances[candidates].min() * (1 + _NOISE))).tolist()
    is_told = len(losses) > 1 or bool(settings.aim)
    return Recommendation(min(tied, key=tie_break) if len(tied) > 1 else tied[0], reason * is_told)


def _at_most(losses: Losses, limits: Any) -> Candidates:
    return np.asarray(losses <= limits + _NOISE * np.abs(limits))


def _within_aim(losses: Losses, objectives: Sequence[Objective], aim: Mapping[str, float]) -> tuple[Candidates, str]:
    aimed = [objective for objective in objectives if objective.name in aim]
    own, limits = losses[:, list(map(objectives.index, aimed))], np.array([aim[o.name] * o.sign for o in aimed])
    wish = " and ".join(f"{_words(o)} {o.amount(aim[o.name])} or {'more' if o.maximise else 'less'}" for o in aimed)
    if (candidates := np.asarray(_at_most(own, limits).all(axis=1))).any():
        return candidates, f"It is {_best_of(candidates)} with {wish}."
    shortfalls = np.linalg.norm(relative(np.maximum(own - limits, 0), own), axis=1)
    return _at_most(shortfalls, shortfalls.min()), f"No plan found meets the aim of {wish}; this is the nearest."


def _near_the_best(
    losses: Losses, objectives: Sequence[Objective], settings: FrontSettings, rivals: Mapping[str, Mapping[str, float]]
) -> tuple[Candidates, str]:
    lead = next(objective for objective in objectives if objective.name == settings.lead)
    own = losses[:, objectives.index(lead)]
    candidates = _at_most(own, own.min() + settings.tolerance * abs(own.min()))
    terms = f"within {settings.tolerance * 100:g}% of the best {_words(lead)}"
    for name, figures in rivals.items():
        if (candidates & ~(matching := _at_most(own, max(own.min(), figures[lead.name] * lead.sign)))).any():
            candidates, terms = candidates & matching, f"{terms}, and no worse in it than {name}"
    return candidates, f"It is {_best_of(candidates)} {terms}."


def _best_of(candidates: Candidates) -> str:
    count = int(candidates.sum())
    return f"the best compromise of the {counted(count, 'plan')}" if count > 1 else "the only plan"


def next_steps(losses: Losses, objectives: Sequence[Objective], lead: str | None, point: int) -> str:
    """What the nearest point on either side gains and gives up, along the lead objective or else the first."""
    axis = next((at for at, objective in enumerate(objectives) if objective.name == lead), 0)
    steps = losses - losses[point]
    lengths, sentences = np.linalg.norm(relative(steps, losses), axis=1), []
    for side in (steps[:, axis] < 0, steps[:, axis] > 0):
        if side.any():
            other = int(np.flatnonzero(side)[lengths[side].argmin()])
            gains, costs = (_amounts(sign * steps[other], objectives) for sign in (-1, 1))
            sentences.append(f"Point {other} gains {gains}, and gives up {costs}.")
    return " ".join(sentences)


def _amounts(steps: NDArray[np.float64], objectives: Sequence[Objective]) -> str:
    pairs = zip(steps.tolist(), objectives, strict=True)
    return " and ".join(f"{objective.amount(step)} in {_words(objective)}" for step, objective in pairs if step > 0)


def _words(objective: Objective) -> str:
    return objective.name.replace("_", " ")
