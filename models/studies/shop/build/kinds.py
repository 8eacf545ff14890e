"""What the table `machines` says of how each machine works."""

import math
import re
from collections import defaultdict
from enum import StrEnum
from typing import Any, NamedTuple

import pandas as pd

from models.errors import Flaw, did_you_mean, reject
from models.plant.tables import flags


class WhenClosed(StrEnum):
    PAUSE = "pause"
    RUN_ON = "run_on"
    NEVER = "never"


class Kind(NamedTuple):
    capacity: float = 0.0  # of a load, if it is an oven
    is_outside: bool = False
    when_closed: str = WhenClosed.PAUSE
    setter: str | None = None  # like the next two, for the steps that leave it blank
    operator: str | None = None
    attention: float = math.nan

    @property
    def takes_several(self) -> bool:
        """Steps at once."""
        return bool(self.capacity) or self.is_outside


Kinds = defaultdict[str, Kind]


def suppliers_among(kinds: Kinds) -> list[str]:
    return [name for name, kind in kinds.items() if kind.is_outside]


def read_kinds(machines: pd.DataFrame | None) -> Kinds:
    """By machine. Raises BadInput."""
    kinds: Kinds = defaultdict(Kind)
    if machines is None:
        return kinds
    ways = {text: re.sub(r"\W+", "_", text.casefold()) for text in machines["when_closed"].dropna().unique()}
    reject(
        Flaw(
            f"is not one of pause, run_on and never{did_you_mean(text, WhenClosed)}",
            "machines",
            row,
            "when_closed",
            text,
        )
        for row, text in machines["when_closed"].dropna().items()
        if ways[text] not in list(WhenClosed)
    )
    for row in machines.assign(outside=flags(machines, "outside")).fillna({"batch_capacity": 0}).itertuples():
        own = Kind(row.batch_capacity, False, ways.get(row.when_closed, WhenClosed.PAUSE), *staffing_of(row))
        if (
            own.capacity
            or row.outside
            or own.when_closed != WhenClosed.PAUSE
            or own.setter
            or own.operator
            or own.attention > 0
        ):
            kinds[row.machine] = Kind(is_outside=True) if row.outside else own
    return kinds


def staffing_of(row: Any) -> tuple[str | None, str | None, float]:
    return text_of(row.setter), text_of(row.operator), row.attention


def text_of(cell: Any) -> str | None:
    return cell if isinstance(cell, str) else None
