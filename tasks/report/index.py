"""The list of a workspace's plants and runs. It imports no numerical library, since it stays in memory for months."""

import json
from dataclasses import dataclass
from datetime import datetime
from pathlib import Path
from typing import Any

from tasks.report import html
from tasks.store import links
from tasks.store.adoptions import HANDOUTS, Adoption, newest_adoptions
from tasks.store.agenda import CALM, read_agenda
from tasks.store.edits import kept_edits
from tasks.store.titles import run_title
from tasks.store.workspace import Workspace

LATEST = "latest"


@dataclass(frozen=True)
class Listed:
    """A run, as far as the index tells of it."""

    id: str
    plant: str
    kind: str
    title: str
    is_whole: bool  # no study was left out
    started_at: datetime
    studies: list[str]
    matters: list[str] | None  # the titles on its first screen, if it has one


class Index:
    def __init__(self, workspace: Workspace) -> None:
        self.workspace = workspace
        self._known: dict[str, Listed] = {}  # a run never changes, and so is read once
        self._templates = html.templates()

    def runs(self) -> list[Listed]:
        """Newest first."""
        folders = sorted(self.workspace.root.glob("runs/[0-9]*"), reverse=True)
        found = (self._known.get(folder.name) or _listed(folder) for folder in folders)
        self._known = known = {run.id: run for run in found if run}
        return list(known.values())

    def find(self, plant: str, name: str, study: str = "") -> Listed | None:
        """`plant` is as in a path. `name` is a run's id, or `latest`: the study's newest, or the last night."""
        if name != LATEST:
            return next((run for run in self._runs_of(plant) if run.id == name), None)
        current = self._current(plant)
        return next((run for run, studies in current if study in studies), current[-1][0] if current else None)

    def latest_page(self, plant: str) -> str | None:
        """Leads to each study's plan in force. None while a single report holds them all."""
        if not (current := self._current(plant)):
            return None
        name, solved_at = current[0][0].plant, {study: run.started_at for run, own in current for study in own}
        since = current[-1][0].started_at
        adoptions = [one for one in newest_adoptions(self.workspace, name) if one.at > solved_at.get(one.study, since)]
        if len(current) == 1 and not adoptions:
            return None
        adopted = {adoption.study for adoption in adoptions}
        runs = [(run, [study for study in studies if study not in adopted]) for run, studies in current]
        kept = [edit for edit in kept_edits(self.workspace, name) if edit.rows]
        return self._render("latest.html", plant=name, runs=runs, adoptions=adoptions, kept=kept)

    def page(self) -> str:
        plants: dict[str, list[Listed]] = {}
        for run in self.runs():
            plants.setdefault(run.plant, []).append(run)
        adoptions = {plant: newest_adoptions(self.workspace, plant) for plant in plants}
        return self._render("index.html", plants=plants, adoptions=adoptions)

    def _runs_of(self, plant: str) -> list[Listed]:
        return [run for run in self.runs() if links.segment(run.plant) == plant]

    def _current(self, plant: str) -> list[tuple[Listed, list[str]]]:
        """The real runs back to the last whole one, each with the studies whose newest result it holds."""
        current, seen = [], set[str]()
        for run in (run for run in self._runs_of(plant) if run.kind == "run"):
            if studies := [study for study in run.studies if study not in seen]:
                current.append((run, studies))
                seen.update(studies)
            if run.is_whole:
                break
        return current

    def _render(self, template: str, **content: Any) -> str:
        page = self._templates.get_template(template)
        return page.render(content, handouts=self._handouts, links=links, calm=CALM, scripts=[])

    def _handouts(self, adoption: Adoption) -> list[str]:
        return [name for name in HANDOUTS if (self.workspace.root / adoption.folder / name).exists()]


def _listed(folder: Path) -> Listed | None:
    try:
        record, matters = json.loads((folder / "run.json").read_bytes()), read_agenda(folder)
        studies = list(dict.fromkeys(entry["study"] for entry in record["entries"]))
        titles = None if matters is None else [matter.title for matter in matters]
        started_at = datetime.fromisoformat(record["started_at"])
        kind, only = record["kind"], record.get("only", [])
        title = run_title(kind, record.get("overrides", []), only)
        return Listed(folder.name, record["plant"], kind, title, not only, started_at, studies, titles)
    except (OSError, ValueError, KeyError, TypeError):  # damaged by hand, or being removed
        return None
