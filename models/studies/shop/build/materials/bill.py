"""The bill of materials, and the level of each part in it."""

import math
from collections import defaultdict
from graphlib import CycleError, TopologicalSorter
from itertools import pairwise
from typing import NamedTuple

import pandas as pd

from models.errors import BadInput, Flaw, listed

MOST_ROWS = 500_000
MOST_LEVELS = 50


class Need(NamedTuple):
    component: str
    quantity: float  # for each unit
    step: float  # minus infinity for the first
    row: int


class Bill:
    """Raises BadInput."""

    def __init__(self, rows: pd.DataFrame) -> None:
        if len(rows) > MOST_ROWS:
            cause = f"{len(rows):,} rows; the limit is {MOST_ROWS:,}. Leave out what is no longer made, with `where`"
            raise BadInput(Flaw(cause, "bom"))
        rows = rows.dropna(subset="part").fillna({"step": -math.inf})
        self.needs: dict[str, list[Need]] = defaultdict(list)
        self.parents: dict[str, list[str]] = defaultdict(list)
        columns = (rows[name].tolist() for name in ("component", "quantity", "step"))
        for part, need in zip(rows["part"].tolist(), map(Need, *columns, rows.index.tolist()), strict=True):
            self.needs[part].append(need)
            self.parents[need.component].append(part)
        self.levels: dict[str, int] = {}  # each part after all that it goes into, and a level below them
        for part in self._from_the_top():
            self.levels[part] = 1 + max(map(self.levels.__getitem__, self.parents.get(part, ())), default=-1)
            if self.levels[part] >= MOST_LEVELS:
                row = self._row(self.parents[part][0], part)
                raise BadInput(
                    Flaw(f"lies over {MOST_LEVELS} levels deep, which is the limit", "bom", row, "component", part)
                )

    def above(self, components: set[str]) -> set[str]:
        """These, and all that they go into."""
        found = set(components)
        for part in reversed(self.levels):
            found.update(self.parents.get(part, ()) if part in found else ())
        return found

    def _from_the_top(self) -> list[str]:
        try:
            return list(TopologicalSorter(self.parents).static_order())
        except CycleError as error:
            cycle = error.args[1]
            cause = f"a cycle, in which each part is made of the next: {listed(cycle, 12).replace(', ', ' → ')}"
            pairs = pairwise(cycle)
            raise BadInput(*(Flaw(cause, "bom", self._row(*pair), "component", pair[1]) for pair in pairs)) from None

    def _row(self, part: str, component: str) -> int:
        return next(need.row for need in self.needs[part] if need.component == component)
