"""One raw cell as text, and what marks it as blank or broken."""

import unicodedata
from dataclasses import dataclass
from datetime import datetime, time
from typing import Any

_INVISIBLE = dict.fromkeys(map(ord, "\ufeff\u200b\u200e\u200f\u202a\u202b\u202c\u202d\u202e"))
NOTHING = {"", "-", "–", "—", "n/a", "N/A", "na", "NA", "NaN", "nan", "null", "NULL", "None", "none", "NaT"}
NOTHING |= {"00.00.0000", "00/00/0000", "0000-00-00", "0000-00-00 00:00:00"}
ERRORS = {"#REF!", "#N/A", "#DIV/0!", "#VALUE!", "#NAME?", "#NUM!", "#NULL!", "#SPILL!"}


@dataclass(frozen=True)
class BrokenCell:
    """A cell that holds no value, and must not be taken for a blank."""

    shown: str
    cause: str
    is_uncalculated: bool = False  # a formula whose value nobody knows, as against one that gave an error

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


def name_of(cell: Any) -> str:
    """The same for a cell that stands as a name, where a date has no time of midnight."""
    return cell.date().isoformat() if isinstance(cell, datetime) and cell.time() == time.min else text_of(cell)


def is_error(cell: Any) -> bool:
    return not cell.is_uncalculated if isinstance(cell, BrokenCell) else text_of(cell) in ERRORS


def is_nothing(cell: Any) -> bool:
    """A blank, or what people and programs write for a number or a time that they do not have."""
    return text_of(cell) in NOTHING


def label(cell: Any) -> str:
    """A header, sheet or file name, regardless of case, spaces and punctuation."""
    return "".join(filter(str.isalnum, unicodedata.normalize("NFKC", text_of(cell)).casefold()))
