"""Kept edits. Each lies in the adoption that made its plan stand, so the two appear together or not at all.

An adoption never changes. Which of its rows have ended, and why, is in a file beside it.
"""

from dataclasses import dataclass
from datetime import datetime

from pydantic import BaseModel, TypeAdapter

from models.errors import BadInput, Flaw, listed
from models.plant.rows import Row
from tasks.store.adoptions import Adoption, adoptions_of
from tasks.store.atomic import replacing
from tasks.store.workspace import Workspace

STUDY = "shop"


class Ending(BaseModel):
    why: str
    at: datetime


_ENDINGS = TypeAdapter(dict[int, Ending])


@dataclass(frozen=True)
class KeptEdit:
    adoption: Adoption
    endings: dict[int, Ending]  # by the row's place in the edit

    @property
    def rows(self) -> dict[int, Row]:
        """Those that still hold."""
        return {at: kept.row for at, kept in enumerate(self.adoption.edit) if at not in self.endings}

    @property
    def origin(self) -> str:
        return f"kept by {self.adoption.by} on {self.adoption.at:%a %d %b %Y, %H:%M}"


def kept_edits(workspace: Workspace, plant: str | None = None) -> list[KeptEdit]:
    """Oldest first, with those that have ended."""
    adoptions = sorted((one for one in adoptions_of(workspace, plant, STUDY) if one.edit), key=lambda one: one.id)
    return [KeptEdit(adoption, _endings(workspace, adoption)) for adoption in adoptions]


def end_rows(workspace: Workspace, adoption: Adoption, reasons: dict[int, str]) -> None:
    """A row that has ended keeps its first reason."""
    now = datetime.now().astimezone()
    with workspace.lock("edits"), replacing(workspace.root / adoption.folder / "ended.json") as scratch:
        endings = {at: Ending(why=why, at=now) for at, why in reasons.items()} | _endings(workspace, adoption)
        scratch.write_bytes(_ENDINGS.dump_json(endings, indent=2))


def withdraw(workspace: Workspace, name: str, by: str, plant: str | None = None) -> KeptEdit:
    """`name` is its id. Raises BadInput."""
    edits = {edit.adoption.id: edit for edit in kept_edits(workspace, plant)}
    if name not in edits:
        known = listed(name for name, edit in edits.items() if edit.rows) or "none"
        raise BadInput(Flaw(f"no such edit; in force: {known}", "--withdraw", value=name))
    if not (edit := edits[name]).rows:
        raise BadInput(Flaw(f"has ended already: {[*edit.endings.values()][-1].why}", "--withdraw", value=name))
    end_rows(workspace, edit.adoption, dict.fromkeys(edit.rows, f"{by} withdrew it"))
    return edit


def _endings(workspace: Workspace, adoption: Adoption) -> dict[int, Ending]:
    try:
        return _ENDINGS.validate_json((workspace.root / adoption.folder / "ended.json").read_bytes())
    except (OSError, ValueError):  # none has, or it was damaged by hand
        return {}
