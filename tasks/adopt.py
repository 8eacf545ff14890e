"""Makes one point of a run the standing plan. The run's own files stay as they are."""

from dataclasses import dataclass
from datetime import datetime
from itertools import takewhile
from pathlib import Path

import pandas as pd

from configs.passwords import without_password
from models.contract.options import Variant
from models.contract.result import Result
from models.errors import BadInput, Flaw, listed
from models.studies.registry import study_named
from tasks.report.briefing import cell_text, label
from tasks.report.dispatch import write_dispatch_csv
from tasks.report.page import write_dispatch_page
from tasks.report.plans import write_adopted_plan
from tasks.report.sections import Choice
from tasks.store.adoptions import HANDOUTS, Adoption, user
from tasks.store.atomic import replacing
from tasks.store.compare import run_named
from tasks.store.edits import STUDY, kept_edits
from tasks.store.results import write_result
from tasks.store.runs import Entry, Record, Run, last_covering, newest_runs
from tasks.store.upgrade import upgraded
from tasks.store.workspace import Workspace


@dataclass(frozen=True)
class Wish:
    study: str
    point: int
    variant: Variant = Variant.NOMINAL
    run: str = ""  # its folder, or the start of its id; by default the study's newest real run
    by: str = ""  # by default the user of this process
    plant: str = ""  # whose newest run is meant


@dataclass(frozen=True)
class Adopted:
    adoption: Adoption
    folder: Path
    warnings: list[str]

    @property
    def handouts(self) -> list[Path]:
        return [path for name in HANDOUTS if (path := self.folder / name).exists()]


def adopt(workspace: Workspace, wish: Wish) -> Adopted:
    """Raises BadInput."""
    study, point, variant = study_named(wish.study).name, wish.point, wish.variant.value
    run = run_named(workspace, wish.run) if wish.run else _last_night(workspace, wish.plant or None, study)
    entry, result = _result(workspace, run, study, variant)
    if not 0 <= point < result.summary.points:
        known = f"the points 0 to {result.summary.points - 1}" if result.summary.points > 1 else "only point 0"
        raise BadInput(Flaw(f"no such point; {entry.title} of run {run.record.id} has {known}", "--point", value=point))
    where = {"plant": run.record.plant, "study": study, "variant": variant, "run": run.record.id}
    title = "" if run.record.title == "run" else f", {run.record.title}"
    where |= {"source": f"{run.record.started_at:%a %d %b, %H:%M}{title}", "figures": _figures(result, point)}
    adoption = Adoption(**where, point=point, by=wish.by or user(), at=datetime.now().astimezone())
    folder = make_stand(workspace, Choice(entry, result, point, adoption), run.record)
    doubts = [] if wish.run else _later_what_if(workspace, run, study, variant)
    return Adopted(adoption, folder, [*doubts, *_lacking(workspace, run, study), *_tagged(workspace, adoption)])


def make_stand(workspace: Workspace, choice: Choice, record: Record) -> Path:
    """Writes the adoption's folder, whole or not at all, and returns it."""
    adoption = choice.adoption
    assert adoption
    with replacing(folder := workspace.root / adoption.folder) as scratch:
        write_result(choice.result.only(choice.point), scratch)
        write_adopted_plan(choice, scratch)
        write_dispatch_csv(choice.dispatch, scratch)
        write_dispatch_page(choice, record, scratch)
        (scratch / "adoption.json").write_text(adoption.model_dump_json(indent=2), encoding="utf-8")
    return folder


def _last_night(workspace: Workspace, plant: str | None, study: str) -> Run:
    runs = list(newest_runs(workspace, plant, ("run",)))
    if not runs:
        raise BadInput(Flaw("has no run that is no what-if or experiment; name one with --run", str(workspace.root)))
    if len(newest := {run.record.plant: run.record.id for run in reversed(runs)}) > 1:
        known = listed(f"{run} of {name}" for name, run in newest.items())
        raise BadInput(Flaw(f"is needed, since the workspace has several plants. The newest are {known}", "--run"))
    return last_covering(workspace, runs[0].record.plant, [study]) or runs[0]


def _later_what_if(workspace: Workspace, run: Run, study: str, variant: str) -> list[str]:
    """A warning, as its report may be the one that the point was picked in."""
    what_ifs = newest_runs(workspace, run.record.plant, ("what-if",))
    for later in takewhile(lambda other: other.record.id > run.record.id, what_ifs):
        if later.find(study, variant):
            record = later.record
            return [f"This is not the point of the later {record.title}. For that, name its run: {record.id}"]
    return []


def _lacking(workspace: Workspace, run: Run, study: str) -> list[str]:
    """A warning for each edit that was kept after the run."""
    edits = kept_edits(workspace, run.record.plant) if study == STUDY else []
    later = (edit for edit in edits if edit.rows and edit.adoption.at > run.record.started_at)
    return [f"This plan lacks '{edit.words}', {edit.origin}. The next answer or night has it again." for edit in later]


def _figures(result: Result, point: int) -> str:
    figures, study = result.rows(point, "front").iloc[0], result.summary.study
    return ", ".join(f"{label(study, name).lower()} {cell_text(figures[name])}" for name in result.summary.objectives)


def _result(workspace: Workspace, run: Run, study: str, variant: str) -> tuple[Entry, Result]:
    name = f"run {run.record.id}"
    if run.record.kind not in ("run", "what-if"):
        cause = f"is a {run.record.kind}, and has many results; run the settings that you chose, and adopt from that"
        raise BadInput(Flaw(cause, name))
    entry = next((one for one in run.record.entries if (one.study, one.variant) == (study, variant)), None)
    if entry is None:
        known = listed((one.title for one in run.record.entries if one.study == study), 20)
        others = listed(dict.fromkeys(one.study for one in run.record.entries), 20)
        raise BadInput(Flaw(f"has no {study}/{variant}, but {known or others or 'nothing'}", name))
    if entry.error:
        raise BadInput(Flaw(f"has no plan for {entry.title}, which failed: {entry.error}", name))

    def snapshot(table: str) -> pd.DataFrame | None:
        return (
            pd.read_parquet(workspace.root / "snapshots" / entry.snapshots[table]) if table in entry.snapshots else None
        )

    try:
        result = upgraded(run.result(entry), snapshot)
    except (OSError, ValueError):
        raise BadInput(Flaw("cannot be read; it was damaged or removed", str(run.folder_of(entry)))) from None
    if not result.summary.has_plan:
        raise BadInput(Flaw(f"has no plan for {entry.title}: {result.summary.message}", name))
    return entry, result


def _tagged(workspace: Workspace, adoption: Adoption) -> list[str]:
    """Returns what went wrong."""
    with workspace.lock("tracking"):  # a run may be logging it
        if (workspace.root / "untracked" / adoption.run).exists():  # and MLflow takes seconds to import
            return [f"The adoption stands, but MLflow did not take its tags. It does not hold run {adoption.run}."]
    from tasks.track.mlflow_adoptions import tag_adoption

    try:
        tag_adoption(workspace, adoption)
    except Exception as error:  # whatever ails MLflow, the plan stands
        return [f"The adoption stands, but MLflow did not take its tags. {without_password(str(error))[:300]}"]
    return []
