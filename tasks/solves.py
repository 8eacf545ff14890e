"""What a run has to solve, and what it can take from earlier runs."""

import re
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from itertools import islice
from typing import Any

import joblib

from models.contract.options import Options, Variant
from models.contract.result import Result, Summary
from models.plans import against_adopted, changes_table
from models.solve import problem_for
from models.studies.registry import SHARED_TABLES, STUDIES
from tasks.ingest.plant import Plant
from tasks.store.adoptions import newest_adoption
from tasks.store.runs import RUNS_REMEMBERED, Entry, Kind, Run, Standing, last_covering, newest_runs
from tasks.store.version import product_version
from tasks.store.workspace import Workspace

_KINDS: tuple[Kind, ...] = ("run", "what-if")


@dataclass(frozen=True)
class Solve:
    """Everything that one solve needs, so that it can run on a machine that shares no disk."""

    entry: Entry
    problems: Mapping[Variant, Any]
    options: Options
    earlier: Result | None = None  # among the starts
    standing: Result | None = None  # its recommended plan is the standing plan
    proven: Result | None = None  # of the very same problem: nothing is left to solve

    @property
    def is_adopted(self) -> bool:
        """Whether the standing plan was adopted from this variant's front."""
        adoption = self.entry.standing.adoption if self.entry.standing else None
        return adoption is not None and adoption.variant == self.entry.variant


def prepare(
    plant: Plant,
    snapshots: Mapping[str, str],
    study: str,
    variant: Variant,
    options: Options,
    case: str | None = None,
    varied: Mapping[str, str] | None = None,
) -> Solve:
    problems = plant.problems[study]
    tables = [table.name for table in (*STUDIES[study].tables, *SHARED_TABLES)]
    entry = Entry(
        study=study,
        variant=variant.value,
        case=case or variant.value,
        varied=dict(varied or {}),
        settings=plant.resolved_settings()[study],
        snapshots={table: snapshots[table] for table in tables if table in snapshots},
        # Of the problems and not the files, so that a growing downtime log leaves unrelated studies alone.
        fingerprint=joblib.hash([list(problems.values()), variant, options, product_version()], "sha1"),
    )
    return Solve(entry, problems, options)


def skipped(plant: Plant) -> list[tuple[Entry, None]]:
    """The studies whose input is bad, as solves that failed."""
    nominal = Variant.NOMINAL.value
    bare: dict[str, Any] = {"variant": nominal, "case": nominal, "settings": {}, "snapshots": {}, "fingerprint": ""}
    return [(Entry(study=name, error=f"Bad input. {why}", **bare), None) for name, why in plant.skipped.items()]


def with_history(solves: Sequence[Solve], workspace: Workspace, plant: str) -> list[Solve]:
    # The plant follows the last real run, however many experiments came after it.
    runs = [run for kind in _KINDS for run in islice(newest_runs(workspace, plant, (kind,)), RUNS_REMEMBERED)]
    adopted = {study: _adopted(workspace, plant, study, runs) for study in {solve.entry.study for solve in solves}}
    solves = [_with_history(solve, runs) for solve in solves]
    return [_following(solve, *own) if (own := adopted[solve.entry.study]) else solve for solve in solves]


def standing_of(workspace: Workspace, plant: str, study: str) -> tuple[Standing, Result] | None:
    """The adopted plan while it stands, or else the last night's."""
    runs = list(islice(newest_runs(workspace, plant, ("run",)), RUNS_REMEMBERED))
    if adopted := _adopted(workspace, plant, study, runs):
        return adopted
    for run in runs:
        with suppress(OSError, ValueError):  # pruned or damaged by hand
            if (entry := run.find(study, Variant.NOMINAL)) and (result := run.result(entry)).summary.has_plan:
                return Standing(folder=_place(run, entry), point=result.recommended_point), result
    return None


def sparing_untouched(
    solves: Sequence[Solve], workspace: Workspace, plant: Plant, overrides: Sequence[str]
) -> list[Solve]:
    """A study that a what-if leaves alone keeps the night's result, or a search's noise would pass for an effect."""
    changed = {re.split(r"[.=]", override)[0].strip() for override in overrides}
    spared = []
    for solve in solves:
        night = None if solve.proven else last_covering(workspace, plant.name, [solve.entry.study])
        entry = night.find(solve.entry.study, solve.entry.variant) if night else None
        if night and entry:
            is_aside = bool(changed) and changed <= STUDIES.keys() - {entry.study}
            if entry.fingerprint == solve.entry.fingerprint or (is_aside and _only_later(solve, plant, night, entry)):
                solve = _taking(solve, night, entry)
        spared.append(solve)
    return spared


def measured(solve: Solve, result: Result) -> Result:
    """Against the adopted plan, if one stands. A reused result needs this as much as a new one."""
    study, problem = STUDIES[solve.entry.study], problem_for(Variant(solve.entry.variant), solve.problems)
    if result is solve.proven and result.summary.has_plan:
        result = replace(
            result, tables={**result.tables, **study.nights.compare(problem, solve.standing or result, result)}
        )
    if not (solve.standing and solve.entry.standing and solve.entry.standing.adoption):
        return result
    return against_adopted(study, problem, result, solve.standing)


def _with_history(solve: Solve, runs: Sequence[Run]) -> Solve:
    for run in runs:
        if (entry := run.find(solve.entry.study, solve.entry.variant)) is None:
            continue
        try:
            summary, stands = run.summary(entry), run.record.kind == "run"
            if entry.fingerprint == solve.entry.fingerprint and _is_reusable(solve, summary):
                result = run.result(entry)
                solve = replace(solve, proven=_reused(result, run.record.id, stands))
            elif summary.has_plan:
                result = run.result(entry)
                solve = replace(solve, earlier=result)
            else:
                continue
        except (OSError, ValueError):  # pruned or damaged by hand
            continue
        if stands and summary.has_plan:
            return _standing_on(solve, Standing(folder=_place(run, entry), point=result.recommended_point), result)
        return solve
    return solve


def _only_later(solve: Solve, plant: Plant, night: Run, entry: Entry) -> bool:
    """Whether nothing but the plan's start has changed since, as it does by itself with `start: now`."""
    shared = plant.settings.model_dump(mode="json", exclude={"notify"})
    return (
        (entry.snapshots, night.record.options, night.record.version)
        == (solve.entry.snapshots, solve.options, product_version())
        and entry.settings | {"start": None} == solve.entry.settings | {"start": None}
        and shared.items() <= night.record.settings.items()
    )


def _taking(solve: Solve, night: Run, entry: Entry) -> Solve:
    try:
        result = night.result(entry)
    except (OSError, ValueError):  # pruned or damaged by hand
        return solve
    if not result.summary.has_plan:
        return solve
    own = solve.entry.model_copy(update={"settings": entry.settings, "fingerprint": entry.fingerprint})
    taken = replace(solve, entry=own, proven=_reused(result, night.record.id, stands=True))
    return _following(taken, own.standing, solve.standing) if own.standing and solve.standing else taken


def _standing_on(solve: Solve, standing: Standing, plan: Result) -> Solve:
    return replace(solve, entry=solve.entry.model_copy(update={"standing": standing}), standing=plan)


def _following(solve: Solve, standing: Standing, adopted: Result) -> Solve:
    """A reused front may lack the adopted plan only since it was thinned out or tied, and then is solved anew."""
    solve = _standing_on(solve, standing, adopted)
    if solve.is_adopted and solve.proven and measured(solve, solve.proven).summary.adopted_point is None:
        return replace(solve, proven=None, earlier=solve.proven)
    return solve


def _adopted(workspace: Workspace, plant: str, study: str, runs: Sequence[Run]) -> tuple[Standing, Result] | None:
    """An adoption follows its plan from one night's front to the next, and ends with the first that lacks it."""
    if (adoption := newest_adoption(workspace, plant, study)) is None:
        return None
    standing = Standing(folder=adoption.folder.as_posix(), point=0, adoption=adoption)
    try:
        for run in (run for run in runs if run.record.kind == "run" and run.record.started_at > adoption.at):
            entry = run.find(study, adoption.variant) or run.find(study, Variant.NOMINAL)
            if entry and (summary := run.summary(entry)).has_plan:
                if summary.adopted_point is None:
                    return None
                standing = Standing(folder=_place(run, entry), point=summary.adopted_point, adoption=adoption)
                break
        return standing, standing.read(workspace)
    except (OSError, ValueError):  # damaged by hand
        return None


def _place(run: Run, entry: Entry) -> str:
    return f"runs/{run.record.id}/{entry.study}/{entry.case}"


def _is_reusable(solve: Solve, summary: Summary) -> bool:
    """Where the standing plan is part of the problem, the same tables are not the same problem."""
    return summary.status in ("optimal", "infeasible") and not solve.problems[Variant.NOMINAL].settings.follows_standing


def _reused(result: Result, run_id: str, stands: bool) -> Result:
    """A plan that stands, and is taken again, changes nothing."""
    summary, tables = result.summary, dict(result.tables)
    update: dict[str, Any] = {"reused_from": summary.reused_from or run_id, "adopted_point": None}
    if stands and summary.has_plan:
        update["metrics"], tables["changes"] = summary.metrics | {"changes": 0.0}, changes_table([])
    return Result(summary.model_copy(update=update), tables)
