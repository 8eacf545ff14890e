"""The plant's people, and the columns by which other tables call for them."""

from collections.abc import Iterator
from typing import Any

import pandas as pd

from models.plant.tables import Column, Table

MOST_ATTENTION = 20

PEOPLE = Table(
    "people",
    "Who can do what: a row for each skill of a person, or a column for each skill with a mark in its cells.",
    (
        Column("person", "name", "The person's name."),
        Column("skill", "name", "As `setter` and `operator` name it.", optional=True),
        Column("crew", "name", "Whose shifts the person works, unless they have their own.", optional=True),
    ),
    marks=("person", "skill"),
    optional=True,
    lenient=True,
)

_STAFFED: dict[str, Any] = {"optional": True, "needs": "people"}
WHOSE = Column("person", "name", "A person or a crew. The row then says nothing of machines.", **_STAFFED)


def staffing_columns(remark: str) -> tuple[Column, ...]:
    return (
        Column("setter", "name", f"The skill or the person for the changeover and the setup{remark}.", **_STAFFED),
        Column("operator", "name", f"The skill or the person for the run{remark}.", **_STAFFED),
        Column(
            "attention",
            "number",
            "How much of an operator the run takes: 0.5 is half, and 2 is two people. Blank is 1.",
            above=0,
            at_most=MOST_ATTENTION,
            **_STAFFED,
        ),
    )


def crew_doubts(people: pd.DataFrame) -> Iterator[str]:
    for person, crews in people.dropna(subset="crew").groupby("person", sort=False)["crew"]:
        if crews.nunique() > 1:
            yield f"people: {person} is in several crews, and follows the last, {crews.iloc[-1]}"
