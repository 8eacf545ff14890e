"""`agenda.json`: the report's first screen in words, for the index of runs and for the digest."""

from pathlib import Path
from typing import Literal

from pydantic import BaseModel, TypeAdapter

CALM = "Nothing needs a decision."


class Line(BaseModel):
    text: str
    subject: str = ""  # an order, a machine or a study
    figure: str = ""
    view: str = ""  # of the report, which tells more of the subject


class Matter(BaseModel):
    """Something that needs a decision."""

    # Worst first.
    kind: Literal[
        "no plan",
        "newly late",
        "saved",
        "left out",
        "late",
        "advice",
        "short",
        "no window",
        "to chase",
        "to buy",
        "to make",
        "down",
        "input",
        "to correct",
        "changed",
        "kept",
        "at risk",
        "failing more",
    ]
    title: str
    lines: list[Line]
    more: int = 0  # lines that are left out
    view: str = ""


_FILE = TypeAdapter(list[Matter])


def write_agenda(matters: list[Matter], folder: Path) -> None:
    (folder / "agenda.json").write_bytes(_FILE.dump_json(matters, indent=2))


def read_agenda(folder: Path) -> list[Matter] | None:
    """None for an experiment, and for a run of an earlier release."""
    try:
        return _FILE.validate_json((folder / "agenda.json").read_bytes())
    except (OSError, ValueError):
        return None


def digest(matters: list[Matter]) -> str:
    """A line for each matter, with its worst case."""
    told = [
        f"{matter.title}. {': '.join(filter(None, [', '.join(filter(None, [line.subject, line.figure])), line.text]))}"
        for matter in matters
        for line in matter.lines[:1]
    ]
    return "\n".join(" ".join(line.split())[:300] for line in told) or CALM
