"""A run as it is stored: `run.json`, and the folder around it."""

import os
from collections.abc import Collection, Iterator, Mapping
from contextlib import suppress
from dataclasses import dataclass
from datetime import datetime
from itertools import islice
from pathlib import Path
from typing import Any, Literal, Self

import pandas as pd
from pydantic import BaseModel, TypeAdapter, ValidationError

from models.contract.options import Options
from models.contract.result import Result, Summary
from tasks.store.adoptions import Adoption
from tasks.store.atomic import replacing
from tasks.store.results import read_result, read_summary
from tasks.store.titles import run_title
from tasks.store.workspace import Workspace

Kind = Literal["run", "what-if", "sweep", "tune"]
RUNS_REMEMBERED = 60  # of a kind, in which a plan is looked for
_CATALOGUE = TypeAdapter(dict[str, tuple[str, str]])


class Standing(BaseModel):
    """Where the standing plan of a solve came from."""

    folder: str  # of a result, within the workspace
    point: int
    adoption: Adoption | None = None  # if it is an adopted plan, and no recommended one

    def read(self, workspace: Workspace) -> Result:
        return read_result(workspace.root / self.folder).only(self.point)


class Entry(BaseModel):
    """One solve."""

    study: str
    variant: str
    case: str  # its folder under the study's: the variant, or a number in a sweep or a tuning
    varied: dict[str, str] = {}
    settings: dict[str, Any]
    snapshots: dict[str, str]
    fingerprint: str
    error: str | None = None
    standing: Standing | None = None

    @property
    def title(self) -> str:
        values = ", ".join(f"{key.removeprefix(self.study + '.')}={value}" for key, value in self.varied.items())
        return f"{self.study}/{self.variant}" + (f" ({values})" if values else "")


class Record(BaseModel):
    """The content of `run.json`."""

    id: str
    kind: Kind
    plant: str
    started_at: datetime
    version: str
    options: Options
    settings: dict[str, Any]
    snapshots: dict[str, str]
    warnings: list[str]
    machine_notes: list[str]
    entries: list[Entry]
    references: dict[str, dict[str, float]]  # study → objective → the hypervolume's reference point
    prefect_flow_run: str
    overrides: list[str] = []  # as typed
    only: list[str] = []  # the studies that were asked for, if not all

    @property
    def title(self) -> str:
        return run_title(self.kind, self.overrides, self.only)


@dataclass(frozen=True)
class Run:
    folder: Path
    record: Record

    @classmethod
    def load(cls, folder: Path) -> Self:
        return cls(folder, Record.model_validate_json((folder / "run.json").read_bytes()))

    @property
    def solved(self) -> list[Entry]:
        return [entry for entry in self.record.entries if entry.error is None]

    def find(self, study: str, variant: str) -> Entry | None:
        return next((entry for entry in self.solved if (entry.study, entry.variant) == (study, variant)), None)

    def folder_of(self, entry: Entry) -> Path:
        return self.folder / entry.study / entry.case

    def summary(self, entry: Entry) -> Summary:
        return read_summary(self.folder_of(entry))

    def result(self, entry: Entry) -> Result:
        return read_result(self.folder_of(entry))

    def table(self, name: str) -> pd.DataFrame | None:
        """One of the whole run: `reliability`, `sweep` or `tune`."""
        path = self.folder / f"{name}.parquet"
        return pd.read_parquet(path) if path.exists() else None


def newest_runs(workspace: Workspace, plant: str | None = None, kinds: tuple[Kind, ...] = ()) -> Iterator[Run]:
    """Newest first. A folder that someone has damaged must not stop tonight's run, and is passed over."""
    for name, (own, kind) in sorted(_catalogue(workspace).items(), reverse=True):
        if plant in (None, own) and kind in (kinds or [kind]) and (run := loaded(workspace.root / "runs" / name)):
            yield run


def last_covering(workspace: Workspace, plant: str, studies: Collection[str]) -> Run | None:
    """The newest real run that did not leave out any of these studies, or else the newest."""
    newest = None
    for run in islice(newest_runs(workspace, plant, ("run",)), RUNS_REMEMBERED):
        if not run.record.only or set(studies) <= set(run.record.only):
            return run
        newest = newest or run
    return newest


def loaded(folder: Path) -> Run | None:
    try:
        return Run.load(folder)
    except (OSError, ValidationError):
        return None


def _catalogue(workspace: Workspace) -> dict[str, tuple[str, str]]:
    """Each folder's plant and kind, so that finding a few runs does not take reading them all. It is only a cache."""
    path, folder = workspace.root / "catalogue.json", workspace.folder("runs")
    try:
        known = _CATALOGUE.validate_json(path.read_bytes())
    except (OSError, ValidationError):
        known = {}
    found = {}
    for name in os.listdir(folder):  # noqa: PTH208
        if name in known:
            found[name] = known[name]
        elif run := loaded(folder / name):
            found[name] = run.record.plant, run.record.kind
    if found != known:
        with suppress(OSError), replacing(path) as scratch:
            scratch.write_bytes(_CATALOGUE.dump_json(found))
    return found


def flattened(settings: Mapping[str, Any], prefix: str = "") -> dict[str, Any]:
    """Nested settings under dotted names."""
    flat: dict[str, Any] = {}
    for name, value in settings.items():
        flat |= flattened(value, f"{prefix}{name}.") if isinstance(value, Mapping) and value else {prefix + name: value}
    return flat
