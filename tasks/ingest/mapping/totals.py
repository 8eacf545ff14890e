"""The totals and footers that close an export."""

import math
import re
from collections.abc import Iterator, Sequence

import numpy as np

from tasks.ingest.files.export import Export
from tasks.ingest.values.cell import BrokenCell, label, text_of
from tasks.ingest.values.cells import Cells, Mask
from tasks.ingest.values.numbers import readings

CLOSING_ROWS = 5
_TOTAL = re.compile(
    r"(grand|sub)?totals?|sum|summe|gesamt(summe)?|total[ei]|totaal|razem|итого|جمع(کل)?|مجموع|合计|合計"
)


def data_columns(export: Export) -> tuple[dict[str, Cells], list[str]]:
    """All the columns of an export whose table is unknown, and warnings of the rows that are left out."""
    columns, kept = export.columns(), export.first_sightings()
    rows = range(len(export))[: max(1, len(export.grids[0].numbers) - CLOSING_ROWS)][:100]
    filled = [cells for cells in columns.values() if all(text_of(cells[at]) for at in rows)]
    warnings = list(drop_closing_rows(export, kept, filled, list(columns.values())))
    return {name: cells.only(kept) for name, cells in columns.items()}, warnings


def drop_closing_rows(export: Export, kept: Mask, required: Sequence[Cells], read: Sequence[Cells]) -> Iterator[str]:
    """Takes them out of `kept`, and yields a warning for each, and for a last row that is cut short.

    A name such as `Total` is not enough: the row must also lack a required cell, or hold a column's sum.
    """
    for stretch, grid in export.stretches():
        is_cut = bool(grid.cut_to)
        rows = stretch.start + np.flatnonzero(kept[stretch.start : stretch.stop])
        for end in range(len(rows) - 1, -1, -1)[:CLOSING_ROWS]:
            at, above = rows[end], rows[:end]
            shown = [text for text in map(text_of, grid.row(at - stretch.start)) if text]
            name = export.row_name(export.numbers[at])
            is_partial = not all(text_of(cells[at]) for cells in required)
            is_apart = end > 0 and export.numbers[at] > export.numbers[above[-1]] + 1
            is_labelled = any(_TOTAL.fullmatch(label(text)) for text in shown[:2])
            is_total = is_labelled and (is_partial or any(_is_sum(cells, at, above) for cells in read))
            if not is_total and not (is_partial and is_apart and len(shown) == 1):
                yield from [f"{name} is named like a total, but sums no column, so it is read as data"] * is_labelled
                break
            kept[at], is_cut = False, is_cut and at != stretch[-1]
            yield f"{name} ({shown[0][:40]}) is left out as a {'total' if is_labelled else 'footer'}"
        if is_cut:
            name = export.row_name(export.numbers[stretch[-1]])
            yield f"{name} has {grid.cut_to} of {len(grid.headers)} cells. Was the export cut short?"


def _is_sum(cells: Cells, at: int, above: np.ndarray) -> bool:
    def added(mark: str) -> float:
        return float(cells.each(lambda cell: readings(cell).get(mark, 0), float)[above].sum())

    if isinstance(cells[at], BrokenCell):
        return str(cells[at]).upper().startswith(("=SUM(", "=SUBTOTAL("))
    return any(total and math.isclose(total, added(mark), rel_tol=1e-3) for mark, total in readings(cells[at]).items())
