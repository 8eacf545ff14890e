"""Logs runs to MLflow. It reads only their folders, so a run that could not be logged is logged later, in full."""

import hashlib
import json
import math
import posixpath
import re
import time
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import asdict, dataclass
from typing import Any

import numpy as np
import pandas as pd
from mlflow import MlflowClient
from mlflow.entities import Dataset, DatasetInput, Metric, Param, ViewType
from mlflow.exceptions import MlflowException

from models.contract.front import hypervolume
from models.contract.result import Result
from tasks.store.publish import front_losses, objectives_of
from tasks.store.runs import Entry, Run, flattened
from tasks.store.workspace import Workspace
from tasks.track.mlflow_store import artifact_root, embedded_uri, follow_move, is_prepared, prepare_store, tracking_uri

RUN_TAG = "plantplan.run"
_MOST_ATTEMPTS = 3  # that reached MLflow and broke off; while it is down, none is counted
_MACHINE_FIGURES = ("failures", "mtbf_hours", "mttr_hours", "availability", "failure_rate_low", "failure_rate_high")


class _Refused(Exception):
    """MLflow has broken off every attempt to log a run."""


@dataclass(frozen=True)
class Tracked:
    experiment_id: str
    run_id: str


def track(workspace: Workspace, run: Run) -> Tracked:
    """Logs this run, and then any that were left unlogged."""
    with workspace.lock("tracking"):
        client = open_client(workspace)
        tracked = _RunLogger(client, workspace, run).log()
        for mark in sorted(workspace.folder("untracked").iterdir()):
            try:
                if mark.name != run.record.id:
                    _RunLogger(client, workspace, Run.load(workspace.folder("runs") / mark.name)).log()
            except MlflowException:  # it stays marked for the next run
                continue
            except (FileNotFoundError, NotADirectoryError, ValueError, _Refused):  # it can never be logged
                pass
            mark.unlink()
        return tracked


def open_client(workspace: Workspace) -> MlflowClient:
    """Hold the lock `tracking`."""
    if tracking_uri(workspace) == embedded_uri(workspace) and not is_prepared(workspace):
        prepare_store(workspace)
    follow_move(workspace)
    return MlflowClient(tracking_uri(workspace))


def safe_key(name: str) -> str:
    """A name that MLflow accepts within a key. A digest keeps two names apart that differ only in what it refuses."""
    safe = re.sub(r"[^\w\- ]", "_", name)[:100]
    return safe if safe == name else f"{safe}_{_digest(name)}"


class _RunLogger:
    def __init__(self, client: MlflowClient, workspace: Workspace, run: Run) -> None:
        self.client, self.workspace, self.run, self.record = client, workspace, run, run.record
        self.experiment = self._experiment()

    def log(self) -> Tracked:
        record = self.record
        if finished := self._close_earlier_attempts():
            return Tracked(self.experiment, finished)
        name = f"{record.title} {record.started_at:%Y-%m-%d %H:%M:%S}"
        tags = {"plantplan.kind": record.kind, "prefect.flow_run_id": record.prefect_flow_run}
        with self._new_run(name, tags, failed=len(self.run.solved) < len(record.entries)) as parent:
            headlines: dict[str, float] = {}
            for entry in record.entries:
                figures = self._log_child(parent, entry)
                headlines |= {f"{entry.study}/{entry.case}/{name}": value for name, value in figures.items()}
            self._log_values(parent, flattened(record.settings), headlines | self._machine_figures())
            for path in sorted(self.run.folder.iterdir()):
                if path.is_file():
                    self.client.log_artifact(parent, str(path))
            tables = {path.stem: pd.read_parquet(path) for path in self.run.folder.glob("*.parquet")}
            self._log_tables(parent, tables)
        return Tracked(self.experiment, parent)

    def _experiment(self) -> str:
        experiment = self.client.get_experiment_by_name(self.record.plant)
        if experiment is None:
            kind = {"mlflow.experimentKind": "custom_model_development"}
            return self.client.create_experiment(self.record.plant, artifact_root(self.workspace), kind)
        if experiment.lifecycle_stage == "deleted":
            self.client.restore_experiment(experiment.experiment_id)
        return str(experiment.experiment_id)

    def _close_earlier_attempts(self) -> str | None:
        """The parent run, if an earlier attempt did finish. If none did, what they left goes to MLflow's bin."""
        left = self.client.search_runs([self.experiment], f"tags.`{RUN_TAG}` = '{self.record.id}'", ViewType.ALL)
        parents = [run.info for run in left if "mlflow.parentRunId" not in run.data.tags]
        if finished := [parent.run_id for parent in parents if parent.status in ("FINISHED", "FAILED")]:
            return str(finished[0])
        is_hopeless = len(parents) >= _MOST_ATTEMPTS
        for info in (run.info for run in left if run.info.lifecycle_stage == "active"):
            if info.status == "RUNNING":
                self.client.set_terminated(info.run_id, "KILLED")
            if not is_hopeless:  # the last attempt stays, as all that there is
                self.client.delete_run(info.run_id)
        if is_hopeless:
            raise _Refused
        return None

    @contextmanager
    def _new_run(self, name: str, tags: Mapping[str, str], failed: bool) -> Iterator[str]:
        started = int(self.record.started_at.timestamp() * 1000)
        tags = {**tags, RUN_TAG: self.record.id, "plantplan.version": self.record.version}
        run_id = self.client.create_run(self.experiment, started, tags, name[:250]).info.run_id
        status = "KILLED"
        try:
            yield run_id
            status = "FAILED" if failed else "FINISHED"
        finally:
            ended = int((self.run.folder / "run.json").stat().st_mtime * 1000)
            self.client.set_terminated(run_id, status, ended)

    def _log_child(self, parent: str, entry: Entry) -> dict[str, float]:
        """Returns its headline figures."""
        result = None if entry.error else self.run.result(entry)
        words = ["status", "solver", "fallback_reason", "stopped_by", "front_complete", "reused_from", "message"]
        told = result.summary.model_dump(include=set(words)) if result else {"error": entry.error}
        tags = {name: str(value)[:5000] for name, value in told.items() if value is not None}
        tags |= {"mlflow.parentRunId": parent, "study": entry.study, "variant": entry.variant}
        with self._new_run(entry.title, tags, failed=result is None) as child:
            parameters = {"study": entry.study, "variant": entry.variant, **flattened(entry.settings), **entry.varied}
            parameters |= flattened(self.record.settings["failures"], "failures.")
            self.client.log_inputs(child, [self._dataset(table, file) for table, file in entry.snapshots.items()])
            if result is None:
                self._log_values(child, parameters, {})
                return {}
            reference = self.record.references.get(entry.study, {})
            parameters |= {"solver_used": result.summary.solver, **flattened(reference, "hypervolume_reference.")}
            self._log_values(child, parameters, _figures(result, reference))
            self._log_search(child, result)
            self.client.log_artifacts(child, str(self.run.folder_of(entry)))
            self._log_tables(child, {"front": result.tables["front"]})
        return {name: value for name, value in result.summary.metrics.items() if name in result.summary.objectives}

    def _dataset(self, table: str, file: str) -> DatasetInput:
        source = json.dumps({"uri": str(self.workspace.root / "snapshots" / file)})
        return DatasetInput(Dataset(table, file.removesuffix(".parquet").rpartition("-")[2], "local", source))

    def _machine_figures(self) -> dict[str, float]:
        machines = self.run.table("reliability")
        return {
            f"machines/{safe_key(row['machine'])}/{figure}": row[figure]
            for row in ([] if machines is None else machines.to_dict("records"))
            for figure in _MACHINE_FIGURES
        }

    def _log_values(self, run_id: str, parameters: Mapping[str, Any], figures: Mapping[str, Any]) -> None:
        now, parameters = int(time.time() * 1000), {**parameters, **asdict(self.record.options)}
        self.client.log_batch(
            run_id,
            [Metric(_key(k), float(v), now, 0) for k, v in figures.items() if pd.notna(v) and math.isfinite(v)],
            [Param(_key(name), str(value)[:6000]) for name, value in parameters.items()],
        )

    def _log_search(self, run_id: str, result: Result) -> None:
        """As a metric with a history, whose steps are milliseconds of the solve."""
        if (trail := result.tables.get("search")) is not None:
            key, began = f"search/best_{trail.columns[-1]}", int(self.record.started_at.timestamp() * 1000)
            by_step = {round(1000 * seconds): value for seconds, value in trail.to_numpy().tolist()}
            self.client.log_batch(run_id, [Metric(key, value, began + step, step) for step, value in by_step.items()])

    def _log_tables(self, run_id: str, tables: Mapping[str, pd.DataFrame]) -> None:
        """As `log_table` would, but that keeps only ten decimals, and reliabilities differ beyond them."""
        for name, frame in tables.items():
            cells = frame.astype(object).where(frame.notna() & ~frame.isin([np.inf]), None).to_numpy().tolist()
            text = json.dumps({"columns": list(frame), "data": cells}, default=str)
            self.client.log_text(run_id, text, f"{name}.json")
        listing = [{"path": f"{name}.json", "type": "table"} for name in tables]
        self.client.set_tag(run_id, "mlflow.loggedArtifacts", json.dumps(listing))


def _key(name: str) -> str:
    """MLflow also wants it short, and fit for a path. Whatever is cut for that, a digest keeps it unique."""
    key = re.sub(r"[^./]+", lambda part: safe_key(part[0]), name)
    if len(key) <= 250 and key == posixpath.normpath(key) == key.strip("./"):
        return key
    return f"{key.replace('/', '_').lstrip('.')[:240]}_{_digest(name)}"


def _digest(name: str) -> str:
    return hashlib.sha256(name.encode()).hexdigest()[:6]


def _figures(result: Result, reference: Mapping[str, float]) -> dict[str, Any]:
    summary = result.summary
    figures = {**summary.metrics, **summary.model_dump(include={"bound", "gap", "seconds", "points"})}
    for name, verdict in {**{f"under/{v}": own for v, own in summary.under.items()}, "today": summary.today}.items():
        figures |= {f"{name}/{figure}": value for figure, value in (verdict or {}).items()}
    if summary.has_plan:
        corner = np.array([reference[objective.name] * objective.sign for objective in objectives_of(result)])
        figures["hypervolume"] = hypervolume(front_losses(result), corner)
    return figures
