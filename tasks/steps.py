"""The Prefect tasks: thin wrappers that give each step a name, a log and a state."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

import pandas as pd
from prefect import get_run_logger, task
from prefect.artifacts import create_link_artifact, create_markdown_artifact
from prefect.cache_policies import NO_CACHE
from prefect.utilities.annotations import quote

from configs.passwords import without_password
from models.contract.options import Options, Variant
from models.contract.result import Result
from models.contract.study import Outcome
from models.errors import Interrupted, explained
from models.solve import solve as solve_study
from models.studies.registry import STUDIES
from models.words import counted
from tasks.edits import with_kept
from tasks.ingest.plant import Plant
from tasks.ingest.plant.reread import read_steady_plant
from tasks.questions import Question, questions_for, with_advice
from tasks.report.receipt import Receipt, markdown
from tasks.solves import Solve, measured, prepare, standing_of
from tasks.store.collapse import collapses, tables_before
from tasks.store.compare import compare
from tasks.store.edits import STUDY
from tasks.store.links import run_link
from tasks.store.prune import choose, remove
from tasks.store.publish import Draft, Solved, publish
from tasks.store.runs import Entry, Run, last_covering
from tasks.store.trends import updated_trends
from tasks.store.workspace import Workspace
from tasks.track.mlflow_store import mlflow_url, tracking_uri

# Prefect's cache would key on a path and return stale data. `tasks.solves` decides what is reused.
_step = partial(task, cache_policy=NO_CACHE, persist_result=False)


@_step(name="ingest", task_run_name="ingest")
def ingest(
    workspace: Workspace,
    path: Path,
    overrides: Sequence[str],
    studies: Sequence[str],
    keep_going: bool = False,
    is_night: bool = False,
) -> tuple[Plant, dict[str, str]]:
    """The plant with its kept edits, and the names of its own tables' snapshots."""
    recall = partial(tables_before, workspace)
    plant = read_steady_plant(path, overrides, studies, get_run_logger().warning, keep_going, recall)
    plant = replace(plant, warnings=(*collapses(workspace, plant, not studies), *plant.warnings))
    snapshots = {name: workspace.snapshot(name, frame) for name, frame in plant.data.tables.items()}
    return with_kept(workspace, plant, is_night), snapshots


@_step(name="prune", task_run_name="prune")
def prune(workspace: Workspace, plant: Plant, keep_days: float) -> None:
    from tasks.track.forget import forget

    try:
        pruning = choose(workspace, keep_days, plant.name)
        get_run_logger().info("Removed %s.", counted(len(remove(workspace, pruning.runs)), "old run"))
        forget(workspace, pruning.before, plant.path)
    except Exception as error:  # the night's plans matter more
        get_run_logger().warning("Pruning broke off; the next night goes on. %s", without_password(str(error))[:300])


@_step(name="solve")
def solve(pending: Solve, threads: int) -> Result:
    if pending.proven is not None:
        return measured(pending, pending.proven)
    study, variant = STUDIES[pending.entry.study], Variant(pending.entry.variant)
    result = solve_study(
        study,
        pending.problems,
        variant,
        pending.options,
        earlier=pending.earlier,
        standing=pending.standing,
        is_adopted=pending.is_adopted,
        threads=threads,
        run_fallback=lambda reason, work: fall_back(reason, quote(work)),
    )
    get_run_logger().info("%s", result.summary.message)
    return measured(pending, result)


@_step(name="metaheuristic fallback", task_run_name="metaheuristic fallback")
def fall_back(reason: str, work: Callable[[], list[Outcome[Any]]]) -> list[Outcome[Any]]:
    get_run_logger().info("%s", reason)
    return work()


@_step(name="advise", task_run_name="advise")
def advise(plant: Plant, result: Result, options: Options) -> Result:
    try:
        return with_advice(plant, result, options)
    except Interrupted:
        raise
    except Exception as error:  # the night's plans matter more
        get_run_logger().warning("There is no advice tonight. %s", explained(error))
        return result


@_step(name="answer", task_run_name="answer")
def answer(
    workspace: Workspace, plant: Plant, snapshots: Mapping[str, str], question: Question, options: Options
) -> tuple[Entry, Result]:
    question.check(plant)
    standing, stood = standing_of(workspace, plant.name, STUDY) or (None, None)
    result = question.put_to(questions_for(plant, stood, options), plant).result
    get_run_logger().info("%s", result.summary.message)
    entry = prepare(plant, snapshots, STUDY, Variant.NOMINAL, options).entry
    # With no fingerprint, no night takes the answer for a solution of the plant's own tables.
    return entry.model_copy(
        update={"fingerprint": "", "standing": standing and standing.model_copy(update={"adoption": None})}
    ), result


@_step(name="report", task_run_name="report")
def report(
    draft: Draft, plant: Plant, snapshots: Mapping[str, str], solved: Solved, tables: Mapping[str, pd.DataFrame]
) -> Run:
    # matplotlib and MLflow are imported by their steps, since a Dask worker needs neither.
    from tasks.report.page import write_experiment_page, write_run_report

    def write_report(run: Run) -> None:
        last = last_covering(draft.workspace, plant.name, plant.problems)
        write_run_report(draft.workspace, run, plant, compare(draft.workspace, last, run) if last else None)

    is_experiment = draft.kind in ("sweep", "tune")
    run = publish(draft, plant, snapshots, solved, tables, write_experiment_page if is_experiment else write_report)
    updated_trends(draft.workspace, plant.name)
    return run


@_step(name="track", task_run_name="track")
def track(workspace: Workspace, run: Run) -> Receipt:
    from tasks.track.mlflow_runs import track as log_to_mlflow

    uri, run_id, url = without_password(tracking_uri(workspace)), None, None
    try:
        tracked = log_to_mlflow(workspace, run)
        run_id, url = tracked.run_id, mlflow_url(uri, tracked.experiment_id, tracked.run_id)
    except Exception as error:  # whatever ails MLflow, the plans stand
        cause = without_password(str(error))[:300]
        get_run_logger().warning("MLflow at %s did not take this run; the next run will log it. %s", uri, cause)
    summaries = [(entry, None if entry.error else run.summary(entry)) for entry in run.record.entries]
    receipt = Receipt(run.folder, uri, run_id, url, summaries, report_url=run_link(run.record.plant, run.record.id))
    create_markdown_artifact(markdown(run.record.plant, receipt), "summary", "The run's recommendations.")
    for text, link in receipt.links.items():
        create_link_artifact(link, text, text.lower().replace(" ", "-"))
    return receipt
