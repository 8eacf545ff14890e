"""Rows of raw cells, whatever the file's format."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from typing import Any

EMPTY = "empty: it has no header"


@dataclass(frozen=True)
class Sheet:
    rows: Iterable[Sequence[Any]]  # from row 1, empty ones too; may be read only once
    delimiter: str | None = None  # of a text file
    warnings: tuple[str, ...] = ()
    ends_mid_line: bool = False  # a text file, with no line end after its last row
    # A quicker way to the rows below a header, given its row and width: Arrow columns, or None if they are irregular.
    columns_below: Callable[[int, int], list[Any] | None] = lambda row, width: None
