"""Where MLflow keeps its data: the server that `MLFLOW_TRACKING_URI` names, or SQLite in the workspace."""

import os
import sqlite3
from contextlib import closing
from importlib.metadata import version
from pathlib import Path

from configs.passwords import without_password
from models.errors import PlantplanError
from tasks.store.atomic import replacing
from tasks.store.workspace import Workspace, sqlite_url

# Set beside MLFLOW_TRACKING_URI when that is the workspace's own served store, which shares its disk.
OWN_SERVER = "PLANTPLAN_OWN_MLFLOW"
# That server's address for a browser, which may differ from the runs'.
MLFLOW_LINK = "PLANTPLAN_MLFLOW_LINK"
MLFLOW_VIEW = "?workflowType=machine_learning"  # or the UI opens on its GenAI view


def tracking_uri(workspace: Workspace) -> str:
    return os.environ.get("MLFLOW_TRACKING_URI") or embedded_uri(workspace)


def embedded_uri(workspace: Workspace) -> str:
    return sqlite_url(_database(workspace))


def is_outside() -> bool:
    return bool(os.environ.get("MLFLOW_TRACKING_URI")) and not os.environ.get(OWN_SERVER)


def is_prepared(workspace: Workspace) -> bool:
    """Whether the embedded store was last opened by this version of MLflow."""
    note = workspace.root / "mlflow" / "version"
    return _database(workspace).exists() and note.exists() and note.read_text() == version("mlflow")


def prepare_store(workspace: Workspace) -> None:
    """Creates the embedded store, or backs it up and migrates it. Hold the lock `tracking`.

    MLflow's migrations are not transactions, so they run on a copy, which takes the store's place once it is whole.
    """
    from mlflow.db import upgrade

    database, installed = _database(workspace), version("mlflow")
    with replacing(database) as scratch:
        if database.exists():
            _copy(database, scratch)
        before = _schema(scratch)
        try:
            upgrade.main([sqlite_url(scratch)], standalone_mode=False)
        except Exception as error:
            cause = str(error).partition("\n")[0]
            raise PlantplanError(
                f"MLflow {installed} cannot migrate {database}, which is unchanged ({cause}). If a later MLflow wrote "
                "it, install that again; to start an empty store, move the file away."
            ) from error
        if before and before != _schema(scratch):
            with replacing(database.with_name(f"mlflow-before-{installed}.db")) as backup:
                _copy(database, backup)
    with replacing(database.with_name("version")) as note:
        note.write_text(installed)


def _database(workspace: Workspace) -> Path:
    return workspace.root / "mlflow" / "mlflow.db"


def _copy(database: Path, target: Path) -> None:
    """Through SQLite, which first rolls back what a crash left half done."""
    with closing(sqlite3.connect(database, timeout=30)) as source, closing(sqlite3.connect(target)) as copy:
        source.backup(copy)


def _schema(database: Path) -> list[tuple[str]]:
    with closing(sqlite3.connect(database)) as opened:
        is_made = opened.execute("SELECT 1 FROM sqlite_master WHERE name = 'alembic_version'").fetchall()
        return opened.execute("SELECT version_num FROM alembic_version").fetchall() if is_made else []


def artifact_root(workspace: Workspace) -> str | None:
    """None leaves the choice to an outside server."""
    return None if is_outside() else workspace.folder("mlflow", "artifacts").as_uri()


def follow_move(workspace: Workspace) -> None:
    """MLflow stores artifacts by absolute path, so they would vanish when the workspace is moved."""
    folder = workspace.folder("mlflow")
    note, here = folder / "location", (folder / "artifacts").as_uri()
    before = note.read_text() if note.exists() else None
    if before not in (None, here) and _database(workspace).exists():
        with closing(sqlite3.connect(_database(workspace), timeout=30)) as database, database:
            database.execute(
                "UPDATE experiments SET artifact_location = replace(artifact_location, ?, ?)", (before, here)
            )
            database.execute("UPDATE runs SET artifact_uri = replace(artifact_uri, ?, ?)", (before, here))
    if before != here:
        with replacing(note) as scratch:
            scratch.write_text(here)


def mlflow_url(tracking_uri: str, experiment_id: str, run_id: str) -> str | None:
    server = os.environ.get(MLFLOW_LINK) or without_password(tracking_uri).rstrip("/")
    return f"{server}/#/experiments/{experiment_id}/runs/{run_id}{MLFLOW_VIEW}" if server.startswith("http") else None
