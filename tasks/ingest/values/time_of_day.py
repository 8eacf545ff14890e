"""Times of day as people write them."""

import re
from collections.abc import Callable, Collection
from datetime import date, datetime, time, timedelta
from functools import partial
from typing import Any

from tasks.ingest.values.cell import Unreadable, text_of
from tasks.ingest.values.numbers import plain_digits, readings

DAY_MINUTES = 1440

_USUAL = re.compile(r"([01]?\d|2[0-3]):([0-5]\d)(?::([0-5]\d))?")
_CLOCK = re.compile(r"(\d\d?)(?:[:.,h] ?(\d\d)(?:[:.](\d\d(?:[.,]\d+)?))?)? ?(?:([ap])\.? ?m?\.?|h|hrs|uhr)?")
_DIGITS = re.compile(r"(\d\d?)(\d\d)(\d\d)?()")  # 0600, and SAP's 060000
_LEADING_DATE = re.compile(r"\d+[-/.]\d+[-/.]\d+[ T](?=\d\d?:)")
_HOW = "write one such as 06:30"


def clock_reader(cells: Collection[Any]) -> Callable[[Any], float]:
    """What a bare number means is decided for a whole column: Excel's 0.25, or 630 and 63000 with zeros lost."""
    texts = [text_of(cell) for cell in cells if not (isinstance(cell, str) and ":" in cell)]
    values = [min(own.values()) for text in texts if (own := readings(text)) and not text.startswith("00")]
    if any(0 < value < 1 for value in values) and max(values) <= 1:
        return partial(minutes_of_day, fractions=True)
    lengths = [len(text) for text in texts if text.isdigit()]
    width = 6 if max(lengths, default=0) > 4 else 4 if 2 * sum(n > 2 for n in lengths) > len(lengths) else 0
    if not width:
        return minutes_of_day
    return lambda cell: minutes_of_day(text.zfill(width) if (text := text_of(cell)).isdigit() else cell)


def without_date(cell: Any) -> Any:
    """Programs that have no type for a time of day give it some date."""
    if isinstance(cell, str):
        return _LEADING_DATE.sub("", cell) if len(cell) > 11 else cell
    return cell.time() if isinstance(cell, datetime) and cell.year > 1900 else cell


def minutes_of_day(cell: Any, fractions: bool = False) -> float:
    if isinstance(cell, str) and (usual := _USUAL.fullmatch(cell)):
        return int(usual[1]) * 60 + int(usual[2]) + int(usual[3] or 0) / 60
    minutes = _minutes(cell, fractions)
    if not 0 <= minutes <= DAY_MINUTES:
        raise Unreadable(f"not a time of day; {_HOW}")
    return minutes


def _minutes(cell: Any, fractions: bool) -> float:
    if isinstance(cell, timedelta):
        return round(cell.total_seconds()) / 60
    if isinstance(cell, time):
        return cell.hour * 60 + cell.minute + round(cell.second + cell.microsecond / 1e6) / 60
    if isinstance(cell, date) and cell.year <= 1900:  # Excel's day zero, or the midnight that ends it
        return (_minutes(cell.time(), fractions) if isinstance(cell, datetime) else 0) or DAY_MINUTES * (
            cell.year == 1900
        )
    number = min(readings(cell).values(), default=None)
    if number is not None and (fractions or (number < 1 and not isinstance(cell, str))):
        return round(number * 86_400) / 60
    text = plain_digits(text_of(cell)).lower()
    if re.fullmatch(r"\d\d?[.,]5", text):
        raise Unreadable(f"could be 30 or 50 minutes past the hour; {_HOW}")
    return _written(text + "0" if re.fullmatch(r"\d\d?[.,]\d", text) else text)  # a number cell drops the 0 of 22.30


def _written(text: str) -> float:
    if not (parts := _CLOCK.fullmatch(text) or _DIGITS.fullmatch(text)):
        raise Unreadable(f"not a time of day; {_HOW}")
    hour, minute, second = (float((part or "0").replace(",", ".")) for part in parts.groups()[:3])
    if minute >= 60 or second >= 60 or (parts[4] and hour > 12):
        raise Unreadable(f"not a time of day; {_HOW}")
    return (hour % 12 + 12 * (parts[4] == "p") if parts[4] else hour) * 60 + minute + second / 60
