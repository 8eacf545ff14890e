"""Writes a run's folder, which appears whole or not at all."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from datetime import UTC, datetime
from pathlib import Path

import pandas as pd
import yaml
from pydantic import TypeAdapter

from models.contract.front import Losses, Objective, losses_of, reference_point
from models.contract.options import Options
from models.contract.result import Result
from models.studies.registry import STUDIES
from tasks.ingest.plant import Plant
from tasks.store.atomic import flush, replacing
from tasks.store.results import write_result, write_tables
from tasks.store.runs import Entry, Kind, Record, Run
from tasks.store.version import product_version
from tasks.store.workspace import Workspace

Solved = Sequence[tuple[Entry, Result | None]]  # no result where the entry has an error
_REFERENCES = TypeAdapter(dict[str, dict[str, dict[str, float]]])  # by plant, study and objective


@dataclass(frozen=True)
class Draft:
    """A run under way."""

    workspace: Workspace
    scratch: Path
    kind: Kind
    options: Options
    started_at: datetime
    overrides: Sequence[str] = ()
    only: Sequence[str] = ()  # the studies that were asked for, if not all


def publish(
    draft: Draft,
    plant: Plant,
    snapshots: Mapping[str, str],
    solved: Solved,
    tables: Mapping[str, pd.DataFrame],
    write_report: Callable[[Run], None],
) -> Run:
    record = Record(
        id=f"{draft.started_at.astimezone(UTC):%Y%m%d-%H%M%S-%f}",
        kind=draft.kind,
        plant=plant.name,
        started_at=draft.started_at,
        version=product_version(),
        options=draft.options,
        settings=plant.resolved_settings(),
        snapshots=dict(snapshots),
        warnings=list(plant.warnings),
        machine_notes=list(plant.data.reliability.caveats(plant.data.reliability.machines)),
        entries=[entry for entry, _ in solved],
        references=_references(draft, plant.name, [result for _, result in solved if result]),
        prefect_flow_run=draft.scratch.name,
        overrides=list(draft.overrides),
        only=list(draft.only),
    )
    run = Run(draft.scratch / "run", record)
    run.folder.mkdir()
    (run.folder / "run.json").write_text(record.model_dump_json(indent=2), encoding="utf-8")
    settings = yaml.safe_dump(record.settings, sort_keys=False, allow_unicode=True)
    (run.folder / "settings.yaml").write_text(settings, encoding="utf-8")
    write_tables(tables, run.folder)
    for entry, result in solved:
        if result is not None:
            write_result(result, run.folder_of(entry))
    write_report(run)
    flush(run.folder)
    with draft.workspace.lock("tracking"):  # the mark and the folder must appear together
        (draft.workspace.folder("untracked") / record.id).touch()
        return Run(run.folder.rename(draft.workspace.folder("runs") / record.id), record)


def objectives_of(result: Result) -> list[Objective]:
    return [one for one in STUDIES[result.summary.study].objectives if one.name in result.summary.objectives]


def front_losses(result: Result) -> Losses:
    return losses_of(result.tables["front"].to_dict("records"), objectives_of(result))


def _references(draft: Draft, plant: str, results: Sequence[Result]) -> dict[str, dict[str, float]]:
    """A plant's first real run fixes the reference point, so that hypervolumes compare from night to night."""
    path = draft.workspace.root / "references.json"
    with draft.workspace.lock("references"):
        try:
            stored = _REFERENCES.validate_json(path.read_bytes())
        except (FileNotFoundError, ValueError):  # one that was damaged by hand must not cost every night its plans
            stored = {}
        own = stored.setdefault(plant, {})
        for result in results:
            if result.summary.has_plan:
                known = own.setdefault(result.summary.study, {})
                for objective, loss in zip(objectives_of(result), reference_point(front_losses(result)), strict=True):
                    known.setdefault(objective.name, float(loss * objective.sign))
        if draft.kind == "run":
            with replacing(path) as scratch:
                scratch.write_bytes(_REFERENCES.dump_json(stored, indent=2))
    return own
