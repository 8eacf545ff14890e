"""A column of raw cells. Even a long one holds few distinct values, so each is kept, and later read, only once."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from datetime import timedelta, timezone
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
from numpy.typing import NDArray

from tasks.ingest.values.cell import Unreadable, is_nothing

Mask = NDArray[np.bool_]


@dataclass(frozen=True)
class Cells:
    values: list[Any]
    codes: NDArray[np.intp]  # for each row, the place of its value

    @staticmethod
    def of(column: Any) -> "Cells":
        """From a list or an Arrow column."""
        if isinstance(column, pa.Array | pa.ChunkedArray):
            try:
                coded = pa.chunked_array(column if isinstance(column, pa.ChunkedArray) else [column])
                coded = coded.dictionary_encode(null_encoding="encode").combine_chunks()
                return Cells(python_cells(coded.dictionary), coded.indices.to_numpy().astype(np.intp))
            except pa.ArrowException:
                column = python_cells(column)
        places: dict[tuple[type, Any], int] = {}  # to Python, True and 1 are one key
        codes = [places.setdefault((type(cell), cell), len(places)) for cell in column]
        return Cells([cell for _, cell in places], np.array(codes, np.intp))

    @staticmethod
    def constant(value: Any, rows: int) -> "Cells":
        return Cells([value] if rows else [], np.zeros(rows, np.intp))

    @staticmethod
    def chained(parts: Sequence["Cells"]) -> "Cells":
        if len(parts) == 1:
            return parts[0]
        whole = Cells.of([value for part in parts for value in part.values])
        starts = np.cumsum([0, *(len(part.values) for part in parts)])
        codes = np.concatenate([part.codes + start for part, start in zip(parts, starts, strict=False)])
        return Cells(whole.values, whole.codes[codes])

    @staticmethod
    def zipped(parts: Sequence["Cells"]) -> "Cells":
        """Each value is a tuple, with a cell of each part."""
        codes = combined_codes(parts)
        firsts = np.unique(codes, return_index=True)[1]
        columns = ([part.values[code] for code in part.codes[firsts].tolist()] for part in parts)
        return Cells(list(zip(*columns, strict=True)), codes)

    def __len__(self) -> int:
        return len(self.codes)

    def __getitem__(self, row: int) -> Any:
        return self.values[self.codes[row]]

    @cached_property
    def is_nothing(self) -> Mask:
        return self.each(is_nothing)

    def only(self, rows: Mask) -> "Cells":
        if rows.all():
            return self
        codes, used = pd.factorize(self.codes[rows])
        return Cells([self.values[code] for code in used.tolist()], codes)

    def changed(self, change: Callable[[Any], Any]) -> "Cells":
        return Cells(list(map(change, self.values)), self.codes)

    def blanked(self, rows: Mask) -> "Cells":
        codes, used = pd.factorize(np.where(rows, len(self.values), self.codes))
        values = [*self.values, ""]
        return Cells([values[code] for code in used.tolist()], codes)

    def each(self, measure: Callable[[Any], Any], dtype: Any = bool) -> NDArray[Any]:
        """The measure of each row."""
        return np.array(list(map(measure, self.values)), dtype)[self.codes]


def combined_codes(parts: Sequence[Cells]) -> NDArray[np.intp]:
    """Numbers from 0, equal for rows that have the same codes in all the parts."""
    codes = np.zeros(len(parts[0]), np.intp)
    for part in parts:
        codes = pd.factorize(codes * len(part.values) + part.codes)[0]
    return codes


def python_cells(column: Any) -> list[Any]:
    if pa.types.is_float32(column.type):  # 0.94 must not become 0.9399999976
        column = column.cast(pa.string()).cast(pa.float64())
    try:
        is_text = pa.types.is_string(column.type) and len(column) > 100  # numpy makes many strings far sooner
        cells: list[Any] = column.to_numpy(zero_copy_only=False).tolist() if is_text else column.to_pylist()
    except (pa.ArrowException, OverflowError, ValueError) as error:
        raise Unreadable(f"holds a value that cannot be read ({error})") from None
    if pa.types.is_timestamp(column.type) and column.type.tz:
        # To Python, the two times of a zone's repeated hour are equal, unless each has its own offset.
        return [cell and cell.astimezone(timezone(cell.utcoffset())) for cell in cells]
    if pa.types.is_interval(column.type):
        return [cell and timedelta(30 * cell.months + cell.days, cell.nanoseconds / 1e9) for cell in cells]
    if pa.types.is_decimal(column.type):
        return [cell if cell is None else int(cell) if cell == int(cell) else float(cell) for cell in cells]
    return list(map(str, cells)) if pa.types.is_nested(column.type) else cells
