"""Raw cells, whatever the file's format."""

import unicodedata
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Any

_INVISIBLE = dict.fromkeys(map(ord, "\ufeff\u200b\u200e\u200f\u202a\u202b\u202c\u202d\u202e"))


@dataclass(frozen=True)
class Sheet:
    rows: Iterable[Sequence[Any]]  # from row 1, empty ones too; may be read only once
    delimiter: str | None = None  # of a text file
    warnings: tuple[str, ...] = ()


@dataclass(frozen=True)
class BrokenCell:
    """A cell that holds no value, and must not be taken for a blank."""

    shown: str
    cause: str

    def __str__(self) -> str:
        return self.shown


class Unreadable(ValueError):
    """A file or a cell cannot be read; the message is the cause. `{table}` in it stands for the table's name."""


def text_of(cell: Any) -> str:
    """What the cell shows, without stray spaces. A whole number has no decimals."""
    if isinstance(cell, str):
        if not cell.isascii():
            cell = unicodedata.normalize("NFC", cell).translate(_INVISIBLE)
        return " ".join(cell.split())
    if cell is None or cell != cell:
        return ""
    return str(int(cell)) if isinstance(cell, float) and cell.is_integer() else str(cell)


def label(cell: Any) -> str:
    """A header, sheet or file name, regardless of case, spaces and punctuation."""
    return "".join(filter(str.isalnum, unicodedata.normalize("NFKC", text_of(cell)).casefold()))
