"""What a run has to solve, and what it can take from earlier runs."""

import hashlib
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cache
from importlib.metadata import version
from itertools import islice
from pathlib import Path
from typing import Any

import joblib

import models
from models.options import Options, Variant
from models.registry import SHARED_TABLES, STUDIES
from models.result import Result
from tasks.ingest.plant import Plant
from tasks.runs import Entry, Run, newest_runs
from tasks.workspace import Workspace

_RUNS_REMEMBERED = 60


@dataclass(frozen=True)
class Job:
    """Everything that one solve needs, so that it can run on a machine that shares no disk."""

    entry: Entry
    problems: Mapping[Variant, Any]
    options: Options
    earlier: Result | None = None  # the start
    proven: Result | None = None  # of the very same problem: nothing is left to solve


def make_job(
    plant: Plant,
    snapshots: Mapping[str, str],
    study: str,
    variant: Variant,
    options: Options,
    case: str | None = None,
    varied: Mapping[str, str] | None = None,
) -> Job:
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
    return Job(entry, problems, options)


def with_history(jobs: Sequence[Job], workspace: Workspace, plant: str) -> list[Job]:
    runs = list(islice(newest_runs(workspace, plant, ("run", "what-if")), _RUNS_REMEMBERED))
    runs.sort(key=lambda run: run.record.kind != "run")  # the plant follows the last real run, not an experiment
    return [_with_history(job, runs) for job in jobs]


def _with_history(job: Job, runs: Sequence[Run]) -> Job:
    for run in runs:
        if (entry := run.find(job.entry.study, job.entry.variant)) is None:
            continue
        try:
            summary = run.summary(entry)
            if entry.fingerprint == job.entry.fingerprint and summary.status in ("optimal", "infeasible"):
                marked = summary.model_copy(update={"reused_from": summary.reused_from or run.record.id})
                return replace(job, proven=replace(run.result(entry), summary=marked))
            if summary.has_plan:
                return replace(job, earlier=run.result(entry))
        except (OSError, ValueError):  # pruned or damaged by hand
            continue
    return job


@cache
def product_version() -> str:
    """With a digest of the solvers' source, since installs from git share a version number."""
    sources = sorted(Path(models.__file__).parent.rglob("*.py"))
    return f"{version('plantplan')}+{hashlib.sha256(b''.join(map(Path.read_bytes, sources))).hexdigest()[:8]}"
