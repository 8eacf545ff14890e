"""Points that someone has adopted. Each has a folder outside the runs, with its own copy of the plan."""

from datetime import UTC, datetime
from pathlib import Path

from pydantic import BaseModel, ValidationError

from tasks.store.workspace import Workspace, folder_name

HANDOUTS = ("plans.xlsx", "dispatch.html", "dispatch.csv")  # the last two only for a schedule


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
        return f"{self}, from run {self.run}{source}{figures}."

    def __str__(self) -> str:
        return f"{self.by} adopted point {self.point} of {self.study}/{self.variant} on {self.at:%a %d %b %Y, %H:%M}"


def newest_adoption(workspace: Workspace, plant: str, study: str) -> Adoption | None:
    for path in sorted((workspace.root / shelf_of(plant) / study).glob("[0-9]*/adoption.json"), reverse=True):
        try:
            return Adoption.model_validate_json(path.read_bytes())
        except (OSError, ValidationError):  # damaged by hand
            continue
    return None


def newest_adoptions(workspace: Workspace, plant: str) -> list[Adoption]:
    """One for each study that has any."""
    studies = sorted(path.name for path in (workspace.root / shelf_of(plant)).glob("*"))
    return [adoption for study in studies if (adoption := newest_adoption(workspace, plant, study))]


def shelf_of(plant: str) -> Path:
    """The folder of a plant's adoptions, within the workspace."""
    return Path("adoptions", folder_name(plant))
