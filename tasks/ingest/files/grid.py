"""A sheet as a header and the columns below it, whatever table it may hold."""

from collections.abc import Collection, Iterable, Iterator, Sequence
from functools import cached_property
from itertools import chain, islice
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from models.errors import Flaw
from tasks.ingest import limits
from tasks.ingest.files.sheet import EMPTY, Sheet
from tasks.ingest.values.cell import Unreadable, label, text_of
from tasks.ingest.values.cells import Cells, python_cells
from tasks.ingest.values.numbers import readings

Row = tuple[int, Sequence[Any]]  # its number in the spreadsheet, and its cells
Body = tuple[NDArray[np.int64], list[Any]]  # row numbers, and a list or an Arrow array for each column

_BATCH_ROWS = 20_000


class Grid:
    """The header is found at once, below any title. The rows are read when first asked for. Both raise Unreadable."""

    def __init__(self, sheet: Sheet, expected: Collection[str], header_row: int | None, is_known: bool = True) -> None:
        """`expected` are labels. Unless the table `is_known`, they are only hints, and the header's shape counts."""
        self.sheet = sheet
        self.flaws: list[Flaw] = []
        self.cut_to = 0  # the cells of a last row that has fewer than every other, once the rows are read
        rows = enumerate(sheet.rows, 1)
        top = list(islice(rows, header_row or limits.TITLE_ROWS))
        self.header_row, self._header = _header(top, set(expected), header_row, is_known)
        self.headers = [text_of(cell) for cell in self._header]
        self._labels = list(map(label, self.headers))
        self._rest = chain(top[self.header_row :], rows)

    def places_of(self, header: str) -> list[int]:
        """Case and punctuation count only where they tell two headers apart, as with `Scrap` and `Scrap %`."""
        text, wanted = text_of(header).casefold(), label(header)
        exact = [at for at, own in enumerate(self.headers) if own and own.casefold() == text]
        return exact or [at for at, own in enumerate(self._labels) if own and own == wanted]

    @property
    def numbers(self) -> NDArray[np.int64]:
        return self._body[0]

    def cells(self, place: int) -> Cells:
        return Cells.of(self._body[1][place])

    def row(self, at: int) -> list[Any]:
        return [one[at] if isinstance(one, list) else python_cells(one.slice(at, 1))[0] for one in self._body[1]]

    @cached_property
    def _body(self) -> Body:
        if (columns := self.sheet.columns_below(self.header_row, len(self.headers))) is None:
            return self._transposed(self._data_rows())
        rows = len(columns[0])
        is_data = np.ones(rows, bool)
        is_data[_rows_that_read(columns, [""] * len(columns))] = False
        is_data[_rows_that_read(columns, self.headers)] = False
        columns = columns if is_data.all() else [column.filter(is_data) for column in columns]
        return np.flatnonzero(is_data) + self.header_row + 1, columns

    def _data_rows(self) -> Iterator[Row]:
        width, delimiter = len(self.headers), self.sheet.delimiter
        fewest, count = width, 0
        for number, row in self._rest:
            if row == self._header or not any(map(text_of, row)):  # paged exports repeat their header
                continue
            if delimiter and len(row) > width and any(map(text_of, row[width:])):
                cause = f"{len(row)} cells under a header of {width}; a cell that holds {delimiter!r} needs quotes"
                self.flaws.append(Flaw(cause, row=number))
                continue
            is_odd = len(row) < fewest and (self.sheet.ends_mid_line or count > 1)
            self.cut_to = len(row) if delimiter and is_odd else 0
            fewest, count = min(fewest, len(row)), count + 1
            yield number, row if len(row) == width else [*row[:width], *[""] * (width - len(row))]

    def _transposed(self, rows: Iterator[Row]) -> Body:
        numbers: list[int] = []
        pieces: list[list[Any]] = [[] for _ in self.headers]
        is_text = self.sheet.delimiter is not None  # which Arrow holds in a fraction of the memory
        while batch := list(islice(rows, _BATCH_ROWS)):
            numbers += [number for number, _ in batch]
            for own, cells in zip(pieces, zip(*(row for _, row in batch), strict=True), strict=True):
                own += [pa.array(cells, pa.string())] if is_text else cells
        return np.array(numbers, np.int64), [pa.chunked_array(own, pa.string()) if is_text else own for own in pieces]


def _header(top: list[Row], expected: set[str], header_row: int | None, is_known: bool) -> Row:
    if any(len(row) > limits.COLUMNS and any(row[limits.COLUMNS :]) for _, row in top):
        raise Unreadable(f"over {limits.COLUMNS:,} columns, which is the limit")
    filled = [(number, row) for number, row in top if any(map(text_of, row)) and header_row in (None, 0, number)]
    if not filled:
        raise Unreadable(f"row {header_row}, the header_row, is empty" if header_row else EMPTY)
    if header_row == 0:
        return 0, [f"column{at + 1}" for at in range(max(len(row) for _, row in filled))]
    widths = sorted(sum(map(bool, map(text_of, row))) for _, row in filled)
    usual_width = widths[len(widths) * 3 // 4]

    def fit(candidate: Row) -> tuple[int, ...]:
        labels = set(map(label, candidate[1])) - {""}
        if is_known:
            return len(labels) > 1 or bool(labels & expected), len(labels & expected)
        return 3 * len(labels) > 2 * usual_width, _has_words(candidate[1]), len(labels & expected)

    return max(filled, key=fit)


def _has_words(row: Iterable[Any]) -> bool:
    return any(isinstance(cell, str) and label(cell) and not readings(cell) for cell in row)


def _rows_that_read(columns: list[Any], texts: Sequence[str]) -> NDArray[np.intp]:
    """The rows that hold just these texts. The first column or two rule out nearly all."""
    rows = np.arange(len(columns[0]))
    for column, text in zip(columns, texts, strict=True):
        cells = column if len(rows) == len(column) else column.take(rows)
        if pa.types.is_string(cells.type) or pa.types.is_large_string(cells.type):
            fits = pc.equal(pc.utf8_trim_whitespace(cells).fill_null(""), text)
        else:
            fits = pc.and_(cells.is_null(nan_is_null=True), not text)
        rows = rows[fits.to_numpy()]
    return rows
