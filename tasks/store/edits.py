"""Kept edits. Each lies in the adoption that made its plan stand, so the two appear together or not at all.

An adoption never changes. Which of its rows have ended, and why, is in a file beside it.
"""

from collections.abc import Iterable
from dataclasses import dataclass
from datetime import date, datetime
from string import Formatter

from pydantic import BaseModel, TypeAdapter

from models.errors import BadInput, Flaw, listed
from models.plant.rows import Row
from models.words import moment
from tasks.store.adoptions import Adoption, adoptions_of
from tasks.store.atomic import replacing
from tasks.store.workspace import Workspace

STUDY = "shop"
# By the table, and all the columns that the row gives.
_SENTENCES = {
    "closures": ("{machine} is stopped from {start} until {end}", "{person} is away from {start} until {end}"),
    "orders": (
        "Order {order}: {quantity} × {part}, due {due}",
        "Order {order}: {quantity} × {part}, due {due} (an hour late costs {tardiness_cost})",
        "Order {order} is due {due}",
        "Order {order} is due {due} (an hour late costs {tardiness_cost})",
    ),
    "overtime": (
        "Overtime for the whole plant from {start} until {end}",
        "Overtime for {machine} from {start} until {end}",
        "Overtime for {person} from {start} until {end}",
        "Overtime for {machine} and {person} from {start} until {end}",
    ),
    "progress": ("{order} step {step} is pinned to {machine} on {pinned_at}",),
}
_TIMES = "start", "end", "due", "pinned_at"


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
    def words(self) -> str:
        return in_words(self.rows.values())

    @property
    def origin(self) -> str:
        return f"kept by {self.adoption.by} on {self.adoption.at:%a %d %b %Y, %H:%M}"


def in_words(rows: Iterable[Row]) -> str:
    """As a planner would say them. A row that none of the page's forms makes stays as it is typed."""
    return "; ".join(map(_sentence, rows))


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
        raise BadInput(Flaw(f"there is no such edit; in force: {known}", "--withdraw", value=name))
    if not (edit := edits[name]).rows:
        raise BadInput(
            Flaw(f"the edit has ended already: {[*edit.endings.values()][-1].why}", "--withdraw", value=name)
        )
    end_rows(workspace, edit.adoption, dict.fromkeys(edit.rows, f"{by} withdrew it"))
    return edit


def _sentence(row: Row) -> str:
    for sentence in _SENTENCES.get(row.table, ()):
        if {name for _, name, _, _ in Formatter().parse(sentence) if name} == row.cells.keys():
            return sentence.format_map({name: _said(own) if name in _TIMES else own for name, own in row.cells.items()})
    return str(row)


def _said(time: str) -> str:
    try:
        return moment(datetime.fromisoformat(time) if ":" in time else date.fromisoformat(time))
    except ValueError:
        return time


def _endings(workspace: Workspace, adoption: Adoption) -> dict[int, Ending]:
    try:
        return _ENDINGS.validate_json((workspace.root / adoption.folder / "ended.json").read_bytes())
    except (OSError, ValueError):  # none has, or it was damaged by hand
        return {}
