"""A table's cells before they are typed, and the flaws that are found in them."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace

import numpy as np
from numpy.typing import NDArray

from models.errors import ROWS_SHOWN, Flaw, kind_of
from tasks.ingest.files.export import Export
from tasks.ingest.mapping.fields import Field
from tasks.ingest.values.cells import Cells, Mask


@dataclass
class RawTable:
    export: Export
    numbers: NDArray[np.int64]
    fields: dict[str, Field]  # by our column names
    matrix: tuple[str, str, str] | None = None  # if it came as a grid
    flaws: list[Flaw] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)

    def only(self, rows: Mask) -> "RawTable":
        fields = {name: own.only(rows) for name, own in self.fields.items()}
        return RawTable(self.export, self.numbers[rows], fields, self.matrix)

    def complain(self, column: str, rows: Mask, cause: str | Callable[[int], str]) -> None:
        """Of the first few rows that have one fault. The last flaw counts the rest."""
        faulty = np.flatnonzero(rows)
        flaws = [self._flaw(column, at, cause if isinstance(cause, str) else cause(at)) for at in faulty[:ROWS_SHOWN]]
        self.flaws += [*flaws[:-1], replace(flaws[-1], more=len(faulty) - len(flaws))] if flaws else []

    def complain_of_values(self, column: str, cells: Cells, causes: Mapping[int, str]) -> None:
        """`causes` are by the codes of the cells."""
        kinds: dict[str, list[int]] = {}
        for code, cause in causes.items():
            kinds.setdefault(kind_of(cause), []).append(code)
        for codes in list(kinds.values())[:20]:
            self.complain(column, np.isin(cells.codes, codes), lambda at: causes[cells.codes[at]])

    def _flaw(self, column: str, at: int, cause: str) -> Flaw:
        shown = self.fields[column].shown(at) if column in self.fields else ""
        if self.matrix and column == self.matrix[2]:
            column = self.fields[self.matrix[1]].shown(at)
        return Flaw(cause, row=int(self.numbers[at]), column=column, value=shown or None)
