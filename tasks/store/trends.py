"""A few figures of each nightly run, in one small file for each plant. They outlast the runs."""

import math
from collections.abc import Iterable
from datetime import datetime
from itertools import islice
from pathlib import Path

from pydantic import BaseModel, TypeAdapter

from tasks.store.atomic import replacing
from tasks.store.runs import Run, newest_runs
from tasks.store.workspace import Workspace, folder_name

NIGHTS = 90


class Night(BaseModel):
    run: str
    started_at: datetime
    metrics: dict[str, dict[str, float]]  # of each study's recommended nominal plan
    mtbf_hours: dict[str, float]
    availability: dict[str, float] = {}


_FILE = TypeAdapter(list[Night])


def night_of(run: Run) -> Night:
    nominal = [entry for entry in run.solved if entry.variant == "nominal"]
    machines = run.table("reliability")

    def known(figure: str) -> dict[str, float]:
        values = [] if machines is None else zip(machines["machine"], machines[figure], strict=True)
        return {machine: value for machine, value in values if math.isfinite(value)}

    return Night(
        run=run.record.id,
        started_at=run.record.started_at,
        metrics={entry.study: run.summary(entry).metrics for entry in nominal},
        mtbf_hours=known("mtbf_hours"),
        availability=known("availability"),
    )


def updated_trends(workspace: Workspace, plant: str) -> list[Night]:
    """The last nights, oldest first, once the file has those that it lacked. Call it before runs are removed."""
    path = _file(workspace, plant)
    with workspace.lock("trends"):
        stored = _stored(path)
        known = {night.run for night in stored}
        runs = islice(newest_runs(workspace, plant, ("run",)), NIGHTS)
        added = _readable(run for run in runs if run.record.id not in known)
        nights = sorted([*stored, *added], key=lambda night: night.run)[-NIGHTS:]
        if nights != stored:
            with replacing(path) as scratch:
                scratch.write_bytes(_FILE.dump_json(nights))
    return nights


def unrecorded(workspace: Workspace, plant: str) -> set[str]:
    """The recent nightly runs whose figures the file lacks."""
    recent = {run.record.id for run in islice(newest_runs(workspace, plant, ("run",)), NIGHTS)}
    return recent - {night.run for night in _stored(_file(workspace, plant))}


def _file(workspace: Workspace, plant: str) -> Path:
    return workspace.root / "trends" / f"{folder_name(plant)}.json"


def _stored(path: Path) -> list[Night]:
    try:
        return _FILE.validate_json(path.read_bytes())
    except (FileNotFoundError, ValueError):  # it is filled anew from the runs
        return []


def _readable(runs: Iterable[Run]) -> Iterable[Night]:
    for run in runs:
        try:
            yield night_of(run)
        except (OSError, ValueError):  # damaged by hand
            continue
