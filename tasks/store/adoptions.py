"""Points that someone has adopted. Each has a folder outside the runs, with its own copy of the plan."""

import getpass
from collections.abc import Iterator
from datetime import UTC, datetime
from pathlib import Path

from pydantic import BaseModel, ValidationError

from models.plant.rows import Row
from tasks.store.workspace import Workspace, folder_name

HANDOUTS = ("plans.xlsx", "dispatch.html", "dispatch.csv")  # the last two only for a schedule


class KeptRow(BaseModel):
    table: str
    cells: dict[str, str]
    was: dict[str, str] | None = None  # in the plant's own table, if that had the row

    @property
    def row(self) -> Row:
        return Row(self.table, self.cells)


class Adoption(BaseModel):
    """The content of `adoption.json`."""

    plant: str
    study: str
    variant: str
    run: str
    point: int
    by: str
    at: datetime
    source: str = ""  # the run, in words
    figures: str = ""  # the point's objectives, in words
    # Where the plan is no point of the run, but was repaired for an edit that was kept or withdrawn.
    edit: list[KeptRow] = []
    withdrawn: str = ""  # its rows, in words
    follows: tuple[str, int] | None = None  # the folder and the point of the plan that stood before

    @property
    def is_repair(self) -> bool:
        return bool(self.edit or self.withdrawn)

    @property
    def id(self) -> str:
        return f"{self.at.astimezone(UTC):%Y%m%d-%H%M%S-%f}"

    @property
    def folder(self) -> Path:
        """Within the workspace."""
        return shelf_of(self.plant) / self.study / self.id

    @property
    def in_full(self) -> str:
        """A point's number alone would fit a plan of any run."""
        source, figures = self.source and f" ({self.source})", self.figures and f": {self.figures}"
        return f"{self}." if self.is_repair else f"{self}, from run {self.run}{source}{figures}."

    def __str__(self) -> str:
        what = f"adopted point {self.point} of {self.study}/{self.variant}"
        if self.is_repair:
            rows = self.withdrawn or "; ".join(str(kept.row) for kept in self.edit)
            what = f"{'kept' if self.edit else 'withdrew'} the edit '{rows}'"
        return f"{self.by} {what} on {self.at:%a %d %b %Y, %H:%M}"


def adoptions_of(workspace: Workspace, plant: str | None, study: str) -> Iterator[Adoption]:
    """Each plant's newest first."""
    shelf = "adoptions/*" if plant is None else shelf_of(plant).as_posix()
    for path in sorted(workspace.root.glob(f"{shelf}/{study}/[0-9]*/adoption.json"), reverse=True):
        try:
            yield Adoption.model_validate_json(path.read_bytes())
        except (OSError, ValidationError):  # damaged by hand
            continue


def newest_adoption(workspace: Workspace, plant: str, study: str) -> Adoption | None:
    return next(adoptions_of(workspace, plant, study), None)


def newest_adoptions(workspace: Workspace, plant: str) -> list[Adoption]:
    """One for each study that has any."""
    studies = sorted(path.name for path in (workspace.root / shelf_of(plant)).glob("*"))
    return [adoption for study in studies if (adoption := newest_adoption(workspace, plant, study))]


def user() -> str:
    try:
        return getpass.getuser()
    except (KeyError, OSError):  # a container's user may have no name
        return "someone"


def shelf_of(plant: str) -> Path:
    """The folder of a plant's adoptions, within the workspace."""
    return Path("adoptions", folder_name(plant))
