"""The rules on what there is only so much of: a person's attention, the copies of a tool, and stock."""

from collections import defaultdict
from collections.abc import Iterator

import numpy as np
from numpy.typing import ArrayLike, NDArray

from models.studies.shop.evaluate.runs import Runs
from models.studies.shop.problem import Problem, Task

_ATTENTION_NOISE = 1e-4  # so that three thirds fit, however they are written


def attentions(runs: Runs) -> NDArray[np.float64]:
    """How much of its person each stint takes."""
    of_runs = np.array([way.attention / way.heads for way in runs.ways])
    return np.where(runs.stints["task"] == Task.RUN, of_runs[runs.stints["step"]], 1.0)


def attention(problem: Problem, runs: Runs) -> Iterator[str]:
    if len(stints := runs.stints):
        held = _held(stints["person"], stints["start"], stints["end"], attentions(runs))
        for step, person, *_ in stints[held > 1 + _ATTENTION_NOISE].tolist():
            yield f"{problem.people[person].name} has no attention left for {problem.title(step)}"


def tools(problem: Problem, runs: Runs) -> Iterator[str]:
    needs = [(at, *need) for at, step in enumerate(problem.steps if problem.tools else ()) for need in step.tools]
    if needs := [need for need in needs if runs.end[need[0]] > runs.start[need[0]]]:
        steps, tools, counts = np.array(needs).T
        held = _held(tools, runs.start[steps], runs.end[steps], counts)
        for row in np.flatnonzero(held > np.array([tool.copies for tool in problem.tools])[tools]).tolist():
            yield f"{problem.title(steps[row])} starts before {problem.tools[tools[row]].name} is free"


def stock(problem: Problem, runs: Runs) -> Iterator[str]:
    done, starts = runs.done.tolist(), runs.start.tolist()
    for own in problem.stocks:
        at_hand = sum(supply.quantity for supply in own.supplies if supply.step is None and not supply.at)
        if at_hand >= sum(take.quantity for take in own.takes):
            continue
        changes: dict[float, float] = defaultdict(float)
        for supply in own.supplies:
            changes[supply.at if supply.step is None else done[supply.step]] += supply.quantity
        for take in own.takes:
            changes[starts[take.step]] -= take.quantity
        level, noise = 0.0, own.noise
        for moment in sorted(changes):
            if (level := level + changes[moment]) < -noise:
                step = next(take.step for take in own.takes if starts[take.step] == moment)
                yield f"{problem.title(step)} starts before there is enough {own.part}"
                break


def _held(owners: ArrayLike, starts: ArrayLike, ends: ArrayLike, amounts: ArrayLike) -> NDArray[np.float64]:
    """For each holding, how much of its owner is held once it has begun. What ends at that minute is over."""
    changes = np.r_[amounts, np.negative(amounts)].astype(float)
    order = np.lexsort((changes, np.r_[starts, ends], np.r_[owners, owners]))
    changes[order] = changes[order].cumsum()
    return changes[: len(changes) // 2]
