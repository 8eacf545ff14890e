"""Solve one variant of one study, and publish only what its evaluator confirms."""

import math
from collections.abc import Iterator, Mapping, Sequence
from itertools import chain
from typing import Any

import numpy as np
import pandas as pd

from models.choice import FallbackRunner, optimise
from models.errors import BadInput, Flaw, PlantplanError, listed
from models.front import Losses, Objective, evenly, losses_of, non_dominated, shortlist
from models.options import Options, Variant, available_cores
from models.result import Result, Summary
from models.stop import Deadline, clock
from models.study import Outcome, Plan, PlanTables, Problem, Request, Score, Study

_MOST_EARLIER_ROWS = 200_000  # bounds the time spent on checking an earlier run's plans


def solve(
    study: Study[Problem, Plan],
    problems: Mapping[Variant, Problem],
    variant: Variant = Variant.NOMINAL,
    options: Options | None = None,
    *,
    earlier: Result | None = None,
    threads: int | None = None,
    run_fallback: FallbackRunner = lambda reason, work: work(),
) -> Result:
    """The plans of `earlier` that still fit are the start, and stay unless strictly better ones are found."""
    options, problem, started = options or Options(), problem_for(variant, problems), clock()
    deadline = Deadline.after(options.time_limit)
    starts = [plan for plan in _starts(study, problem, earlier) if not study.evaluate(problem, plan).violations]
    request = Request(deadline, options.solver, options.seed, options.iterations, threads or available_cores(), starts)
    conflict = study.find_conflict(problem)
    outcome: Outcome[Plan] = (
        Outcome([], "proof", "exact", proven=True) if conflict else optimise(study, problem, request, run_fallback)
    )
    objectives = problem.settings.optimised(study.objectives)
    fields: dict[str, Any] = {
        "study": study.name,
        "variant": variant.value,
        "solver": outcome.solver,
        "fallback_reason": outcome.fallback_reason,
        "stopped_by": outcome.stopped_by,
        "seed": options.seed,
        "objectives": [objective.name for objective in objectives],
    }
    plans, scores, losses = _checked_front(study, problem, outcome, starts, objectives)
    if not plans:
        summary = Summary(**fields, **_no_plan(outcome, conflict), seconds=clock() - started)
        return Result(summary, _empty_tables(study))

    kept, best = shortlist(losses, objectives, problem.settings)
    sentence, details = study.describe(problem, plans[best], options.seed)
    tables = {
        "front": _front_table([scores[row] for row in kept], kept.index(best)),
        **_plan_tables([study.to_tables(problem, plans[row]) for row in kept]),
        **outcome.details.tables,
        **details.tables,
    }
    today = study.today(problem) if outcome.today is None else outcome.today
    metrics = {**scores[best].figures, **outcome.details.metrics, **details.metrics}
    summary = Summary(
        **fields,
        **_certainty(outcome, scores[best], objectives),
        front_complete=outcome.complete and len(kept) == len(plans),
        message=sentence,
        points=len(kept),
        metrics={name: value for name, value in metrics.items() if math.isfinite(value)},
        under={
            name.value: _verdict(study.evaluate(other, study.carry_over(other, plans[best])))
            for name, other in problems.items()
            if name != variant and study.is_uncertain(problem)
        },
        today=None if today is None else _verdict(study.evaluate(problem, today)),
        notes=[*outcome.details.notes, *details.notes],
        seconds=clock() - started,
    )
    return Result(summary, tables)


def problem_for(variant: Variant, problems: Mapping[Variant, Problem]) -> Problem:
    if variant not in problems:
        raise BadInput(Flaw(f"this study has only the variants {listed(problems)}", "--variant", value=variant))
    return problems[variant]


def _starts(study: Study[Problem, Plan], problem: Problem, earlier: Result | None) -> Iterator[Plan]:
    if earlier is not None and earlier.summary.has_plan:
        frames = {name: earlier.tables[name] for name in earlier.decision_tables}
        rows = {name: frame.groupby("point").indices for name, frame in frames.items()}
        arrays = {name: {column: frame[column].to_numpy(object) for column in frame} for name, frame in frames.items()}
        count = earlier.summary.points
        sample = evenly(count, count * _MOST_EARLIER_ROWS // max(1, len(frames["plan"])))
        for point in dict.fromkeys([earlier.recommended_point, *sample.tolist()]):
            tables = {
                name: {column: cells[rows[name].get(point, [])].tolist() for column, cells in columns.items()}
                for name, columns in arrays.items()
            }
            if (plan := study.from_tables(problem, tables)) is not None:
                yield plan
    if (today := study.today(problem)) is not None:
        yield today


def _checked_front(
    study: Study[Problem, Plan],
    problem: Problem,
    outcome: Outcome[Plan],
    starts: Sequence[Plan],
    objectives: Sequence[Objective],
) -> tuple[list[Plan], list[Score], Losses]:
    """The non-dominated plans, best first. A start wins a tie, so that a plan changes only for a gain."""
    plans = [*starts, *outcome.plans]
    scores = [study.evaluate(problem, plan) for plan in plans]
    if broken := next((score.violations for score in scores if score.violations), None):
        raise PlantplanError(f"{study.name}: the {outcome.solver} solver's plan failed its check: {broken[0]}")
    losses = losses_of((score.figures for score in scores), objectives)
    rows = non_dominated(losses).tolist()
    if outcome.proven and not outcome.complete and outcome.plans:
        # A start that falls between the proven points has no proof of its own.
        proven = set(map(tuple, losses[len(starts) :].tolist()))
        rows = [row for row in rows if tuple(losses[row].tolist()) in proven] or rows
    return [plans[row] for row in rows], [scores[row] for row in rows], losses[rows]


def _certainty(outcome: Outcome[Plan], best: Score, objectives: Sequence[Objective]) -> dict[str, Any]:
    proven = outcome.proven and bool(outcome.plans)
    if len(objectives) > 1 or (outcome.bound is None and not proven):
        return {"status": "optimal" if proven else "feasible"}
    value = best.figures[objectives[0].name]
    bound = value if outcome.bound is None else outcome.bound
    # The proof must be about the evaluator's figure, not merely the solver's.
    if proven and math.isclose(value, bound, rel_tol=1e-6, abs_tol=1e-5):
        return {"status": "optimal", "bound": value, "gap": 0.0}
    return {"status": "feasible", "bound": bound, "gap": abs(value - bound) / (max(abs(value), abs(bound)) or 1)}


def _no_plan(outcome: Outcome[Plan], conflict: str | None) -> dict[str, Any]:
    if outcome.proven:
        reason = conflict or " ".join(outcome.details.notes) or "No plan meets all the rules at once."
        return {"status": "infeasible", "message": reason}
    return {
        "status": "no_plan_found",
        "message": "No plan was found, though none is proven impossible. Raise --time-limit or loosen the limits.",
    }


def _verdict(score: Score) -> dict[str, Any]:
    return {**score.figures, "feasible": not score.violations}


def _front_table(scores: Sequence[Score], recommended: int) -> pd.DataFrame:
    front = pd.DataFrame([score.figures for score in scores]).rename_axis("point").reset_index()
    return front.assign(recommended=front["point"] == recommended)


def _plan_tables(points: Sequence[PlanTables]) -> dict[str, pd.DataFrame]:
    frames = {}
    for name, first in points[0].items():
        columns = {column: [tables[name][column] for tables in points] for column in first}
        point = np.repeat(np.arange(len(points)), list(map(len, next(iter(columns.values())))))
        cells = {column: list(chain.from_iterable(parts)) for column, parts in columns.items()}
        frames[name] = pd.DataFrame({"point": point, **cells})
    return frames


def _empty_tables(study: Study[Problem, Plan]) -> dict[str, pd.DataFrame]:
    types = {"point": int, **{objective.name: float for objective in study.objectives}, "recommended": bool}
    front = pd.DataFrame(columns=list(types)).astype(types)
    return {"front": front, "plan": front[["point"]]}
