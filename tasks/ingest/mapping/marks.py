"""A grid of marks, such as a skills matrix, as a row for each mark."""

from dataclasses import replace
from typing import Any

import numpy as np

from models.errors import listed
from tasks.ingest.mapping.fields import Field
from tasks.ingest.mapping.raw_table import RawTable
from tasks.ingest.values.cell import is_nothing, text_of
from tasks.ingest.values.cells import Cells
from tasks.ingest.values.numbers import readings

_MARKED = {"x", "×", "✓", "✔", "✔️", "☑", "✅", "●", "•", "*", "+", "y", "yes", "true", "j", "ja"}
_UNMARKED = {"n", "no", "false", "nej", "nein", "☐", "○"}
_HIGHEST_LEVEL = 5  # skills are often graded; a higher number is more likely a phone's or a payroll's


def unmarked(raw: RawTable, grid: dict[str, Cells], column: str) -> RawTable:
    """The rows, each once for every header that it has a mark under, which goes into `column`.

    `grid` has the cells under the headers that are not ours. Those with no marks are no part of it.
    """
    headers: list[list[str]] = [[] for _ in raw.numbers]
    warnings = []
    for header, cells in grid.items():
        is_marked, is_odd = cells.each(is_mark), cells.each(lambda cell: is_mark(cell) is None)
        is_sign = cells.each(lambda cell: text_of(cell).casefold() in _MARKED)
        if is_odd.sum() > is_marked.sum() and not is_sign.any():  # a payroll's first numbers look like levels
            continue
        for row in np.flatnonzero(is_marked).tolist():
            headers[row].append(header)
        if odd := {repr(text_of(cells[row])[:40]): None for row in np.flatnonzero(is_odd).tolist()}:
            warnings.append(f"under {header!r}, {listed(odd, 3)} is taken for no mark; write x for a {column}")
    if not any(headers):
        lack = f"nobody has a {column}, since no cell under {listed(map(repr, grid))} is a mark such as x"
        return replace(raw, warnings=[lack] if grid and headers else [])
    rows = np.repeat(np.arange(len(headers)), [max(1, len(own)) for own in headers])
    fields = {
        name: Field(Cells(own.cells.values, own.cells.codes[rows]), own.headers) for name, own in raw.fields.items()
    }
    fields[column] = Field(Cells.of([header for own in headers for header in own or [""]]))
    return RawTable(raw.export, raw.numbers[rows], fields, warnings=warnings)


def is_mark(cell: Any) -> bool | None:
    """None for a cell that is neither a mark nor its absence."""
    text = text_of(cell).casefold()
    if text in _MARKED or text in _UNMARKED or is_nothing(cell):
        return text in _MARKED
    levels = [level for level in readings(cell).values() if level in range(_HIGHEST_LEVEL + 1)]
    return levels[0] > 0 if levels else None
