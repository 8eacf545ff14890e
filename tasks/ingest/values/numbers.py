"""Numbers as people write them. Whether `1.234` is about one or about a thousand is decided for a whole column."""

import math
import re
import unicodedata
from collections.abc import Iterable
from decimal import Decimal
from typing import Any

from tasks.ingest import limits
from tasks.ingest.values.cell import Unreadable, text_of

_PLAIN_SIGNS = str.maketrans("۰۱۲۳۴۵۶۷۸۹٠١٢٣٤٥٦٧٨٩٫٬،٪−’", "01234567890123456789.',%-'")
_CURRENCY = r"[$¢-¥₠-₿﷼]|US\$|R\$|EUR|USD|GBP|CHF|IRR|JPY|CNY|INR|PLN|SEK|zł|Kč|kr\.?|ریال|تومان"
_DRESSED = re.compile(rf"([-+]?) ?({_CURRENCY})? ?([-+]?)([\d.,' ]*\d[.,]?)([eE][-+]?\d{{1,3}})? ?(%|{_CURRENCY})?")
_CODE = re.compile(r"0\d.*|\d+[eE]\d+|\d{16,}")
_BODIES = {
    mark: re.compile(rf"(\d*|[1-9]\d{{0,2}}(?:[{group}' ]\d{{3}})+|[1-9]\d?(?:,\d\d)+,\d{{3}})(?:[{mark}](\d*))?")
    for mark, group in (".,", ",.")
}


def plain_digits(text: str) -> str:
    return text if text.isascii() else unicodedata.normalize("NFKC", text.translate(_PLAIN_SIGNS))


def readings(cell: Any) -> dict[str, float]:
    """The cell's value under each decimal mark that makes it a number."""
    if isinstance(cell, int | float | Decimal) and not isinstance(cell, bool):
        return dict.fromkeys(".,", float(cell))
    if not isinstance(cell, str):
        return {}
    text = plain_digits(text_of(cell)).removeprefix("'")
    if text.startswith("(") and text.endswith(")"):  # an accountant's minus
        text = "-" + text[1:-1]
    elif text.endswith("-") and text[:1].isdigit():  # SAP's
        text = "-" + text[:-1]
    parts = _DRESSED.fullmatch(text) if len(text) < 100 else None
    if not parts or (parts[1] and parts[3]):
        return {}
    sign, body, exponent = parts[1] + parts[3], parts[4], int((parts[5] or "e0")[1:]) - 2 * (parts[6] == "%")
    values = {
        mark: float(f"{sign}0{re.sub('[^0-9]', '', digits[1])}.{digits[2] or 0}e{exponent}")
        for mark, pattern in _BODIES.items()
        if (digits := pattern.fullmatch(body))
    }
    return dict.fromkeys(".,", values["."]) if "٫" in cell and "." in values else values


def evident_marks(cells: Iterable[Any]) -> set[str]:
    """The decimal marks of the cells that can be read in only one way."""
    texts = (cell for cell in cells if isinstance(cell, str) and not cell.isdigit())
    return {mark for values in map(readings, texts) if len(values) == 1 for mark in values}


def currencies(cells: Iterable[Any]) -> set[str]:
    return {sign for cell in cells if isinstance(cell, str) for sign in re.findall("[$€£¥]", cell)}


def parse_number(cell: Any, marks: set[str], delimiter: str | None, whole: bool) -> float:
    """`marks` are those known to be in use."""
    values = readings(cell)
    if not values:
        raise Unreadable("not a number")
    value = values.popitem()[1] if len(set(values.values())) == 1 else _chosen(values, marks, delimiter, whole)
    if not abs(value) <= limits.MAGNITUDE:
        raise Unreadable(f"beyond the limit of ±{limits.MAGNITUDE:g}")
    if whole and abs(value - round(value)) > 1e-9 and not without_noise(value).is_integer():
        raise Unreadable("not a whole number")
    return float(round(value)) if whole else without_noise(value)


def without_noise(value: float) -> float:
    """A spreadsheet's 2.9999999999999996 is 3."""
    return float(round(value)) if abs(value - round(value)) <= 4 * math.ulp(value) else value


def is_plain(cell: Any) -> bool:
    """Whether it is a number beyond doubt. Codes such as 007, 1E5 and those of twenty digits are not."""
    return bool(readings(cell)) and not (isinstance(cell, str) and _CODE.fullmatch(plain_digits(text_of(cell))))


def _chosen(values: dict[str, float], marks: set[str], delimiter: str | None, whole: bool) -> float:
    if len(marks) == 1:
        return values[min(marks)]
    has_point = values["."] < values[","] if values["."] > 0 else values["."] > values[","]
    if not marks and ((delimiter == "," and (has_point or whole)) or (delimiter is None and has_point)):
        return values["."]
    if whole and len(wholes := [value for value in values.values() if value.is_integer()]) == 1:
        return wholes[0]
    raise Unreadable(f"could be {values['.']:g} or {values[',']:g}; set tables.{{table}}.decimal to '.' or ','")
