"""What every flow does around its solves."""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import replace
from datetime import datetime
from enum import StrEnum
from pathlib import Path
from typing import TYPE_CHECKING, Any

import pandas as pd
from prefect import get_run_logger
from prefect.context import FlowRunContext
from prefect.futures import as_completed
from prefect.runtime import deployment, flow_run
from prefect.task_runners import ThreadPoolTaskRunner
from prefect.utilities.annotations import quote

from models.contract.options import Options, available_cores
from models.contract.result import Result
from models.contract.stop import INTERRUPT
from models.errors import BadInput, Interrupted, explained
from models.studies.registry import STUDIES
from tasks import steps
from tasks.ingest.plant import Plant
from tasks.report.receipt import Receipt, RunIncomplete
from tasks.solves import Solve
from tasks.store.publish import Draft, Solved
from tasks.store.runs import Entry, Kind
from tasks.store.workspace import Workspace
from tasks.track.addresses import has_gone, remember
from tasks.track.notify import notify_of, send_digest, tell_of_crashes
from tasks.track.recovery import close_orphans, try_again

if TYPE_CHECKING:
    StudyName = str
else:  # an enum, so that the run form offers the names
    StudyName = StrEnum("StudyName", list(STUDIES))


def side_by_side() -> ThreadPoolTaskRunner[Any]:
    return ThreadPoolTaskRunner(max_workers=available_cores())


@contextmanager
def drafting(
    plant: str, workspace: str, kind: Kind, options: Options, overrides: Sequence[str] = (), only: Sequence[str] = ()
) -> Iterator[Draft]:
    """Claims the workspace, and sees that a run that ends badly leaves no solve going and, at night, tells someone."""
    log, started_at = get_run_logger(), datetime.now().astimezone()
    INTERRUPT.clear()
    try:
        opened = Workspace.open(workspace)
        for trouble in tell_of_crashes(opened):
            log.warning("%s", trouble)
        if orphans := close_orphans(opened):
            log.warning("Closed %d earlier run(s) that had been killed.", orphans)
        with opened.claim(str(flow_run.id), Path(plant) if kind == "run" else None) as scratch:
            if kind == "run":
                remember(opened, Path(plant))
            yield Draft(opened, scratch, kind, options, started_at, overrides, only)
    except BaseException as error:
        if not isinstance(error, Exception):
            INTERRUPT.set()
        elif kind == "run":
            link = error.receipt.report_url if isinstance(error, RunIncomplete) else None
            for trouble in notify_of(Workspace.at(workspace), Path(plant), error, link):
                log.warning("%s", trouble)
            if deployment.id and has_gone(Workspace.at(workspace), Path(plant)):
                log.warning("The plant is away. The next try is at %s.", f"{try_again(flow_run.id):%H:%M}")
        raise


def solve_all(solves: Sequence[Solve]) -> list[tuple[Entry, Result | None]]:
    """Side by side. A solve that fails is recorded as such, and costs the others nothing."""
    log, context = get_run_logger(), FlowRunContext.get()
    is_local = context is not None and isinstance(context.task_runner, ThreadPoolTaskRunner)
    threads = max(1, available_cores() // max(1, sum(solve.proven is None for solve in solves))) if is_local else 1
    log.info("Solving", extra={"progress": (0, len(solves))})
    futures = [_submit(solve, threads, is_local) for solve in solves]
    solved: dict[int, tuple[Entry, Result | None]] = {}
    for future in as_completed(futures):
        number = futures.index(future)
        entry, result = solves[number].entry, future.result(raise_on_failure=False)
        if INTERRUPT.is_set():
            raise Interrupted("Interrupted.")
        progress = {"progress": (len(solved) + 1, len(solves))}
        if isinstance(result, BaseException):
            solved[number] = entry.model_copy(update={"error": explained(result)}), None
            log.error("%s failed: %s", entry.title, explained(result), extra=progress)
        else:
            solved[number], summary = (entry, result), result.summary
            how = "reused" if summary.reused_from else f"{summary.solver}, {summary.seconds:.1f} s"
            log.info("%s: %s (%s). %s", entry.title, summary.status, how, summary.fallback_reason or "", extra=progress)
    return [solved[number] for number in range(len(solves))]


def conclude(
    draft: Draft, plant: Plant, snapshots: Mapping[str, str], solved: Solved, tables: Mapping[str, pd.DataFrame]
) -> Receipt:
    """Stores and tracks the run, and then fails it if a study failed. In a sweep, a case with no plan is a finding."""
    log = get_run_logger()
    for warning in plant.warnings:
        log.warning("%s", warning)
    log.info("Writing the report", extra={"stage": True})
    run = steps.report(*_quoted(draft, plant, snapshots, solved, tables))
    log.info("Logging to MLflow", extra={"stage": True})
    receipt: Receipt = steps.track(*_quoted(draft.workspace, run))
    for trouble in send_digest(plant.settings, run.folder, receipt.report_url) if draft.kind == "run" else ():
        log.warning("%s", trouble)
    troubles = receipt.failures + ([] if draft.kind == "sweep" else receipt.without_plan)
    told = {flaw for why in plant.skipped.values() for flaw in why.flaws}
    if others := [flaw for flaw in plant.flaws if flaw not in told]:
        troubles.append(f"Bad input. {BadInput(*others)}")
    if troubles:
        raise RunIncomplete("\n".join(troubles), replace(receipt, has_bad_input=bool(plant.flaws)))
    return receipt


def _submit(solve: Solve, threads: int, is_local: bool) -> Any:
    name = f"solve {solve.entry.title}".replace("{", "(").replace("}", ")")  # Prefect takes braces for placeholders
    argument: Any = quote(solve) if is_local else solve  # Dask would turn the quote into a plain tuple
    return steps.solve.with_options(task_run_name=name).submit(argument, threads)


def _quoted(*arguments: Any) -> Any:
    """Or Prefect would walk every cell of them in search of futures."""
    return map(quote, arguments)
