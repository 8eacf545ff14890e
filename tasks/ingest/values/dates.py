"""Times as people write them. Whether the day or the month comes first is decided for a whole column."""

import re
from collections.abc import Iterable
from datetime import UTC, date, datetime, timedelta, timezone
from typing import Any

from tasks.ingest.values.cell import Unreadable, text_of
from tasks.ingest.values.numbers import plain_digits, readings

HALF_CONVERTED = "mixes Excel dates with dates as text, a sign that Excel swapped days and months; import it as text"

_MONTHS = {name: number for number, name in enumerate("jan feb mar apr may jun jul aug sep oct nov dec".split(), 1)}  # noqa: SIM905
_WRITTEN = re.compile(
    r"(?:(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*,? )?"
    r"(\d{1,4}|[a-z]{3,9})[-/., ]+(\d{1,2}|[a-z]{3,9})[-/., ]+(\d{1,4})\.?"
    r"(?:(?:t|,? )(\d{1,2})(?:[:.](\d\d)(?:[:.](\d\d)(?:[.,](\d{1,9}))?)?|(?= ?[ap])) ?(?:([ap])\.?m\.?)?"
    r" ?(z|utc|gmt)? ?(?:([-+])(\d\d?):?(\d\d)?)?)?"
)
_MAY_BE_YEAR_FIRST = re.compile(r" *\d\d-\d\d-\d\d(?!\d)")
_THIS_CENTURY = re.compile(r"^20\d\d|[-/. ]20\d\d\b")
_EXCEL_EPOCH = datetime(1899, 12, 30)
_SERIALS = (20_000, 80_000)  # 1954 to 2119: any other number is no date


def evident_orders(cells: Iterable[Any]) -> set[str]:
    """The orders of the cells that can be read in only one way. Dates with dots are written only day first."""
    orders, dotted = set(), False
    for cell in cells:
        if not isinstance(cell, str) or cell[:4].isdigit() or _MAY_BE_YEAR_FIRST.match(cell):
            continue
        if parts := re.match(r"\D*(\d\d?)([-/.]) ?(\d\d?)[-/.]", cell):
            orders |= {"day_first"} if int(parts[1]) > 12 else {"month_first"} if int(parts[3]) > 12 else set()
            dotted |= parts[2] == "."
    return orders or ({"day_first"} if dotted else set())


def is_half_converted(cells: Iterable[Any]) -> bool:
    """In the wrong locale, Excel reads days up to 12 as months, and leaves the other dates as text."""
    days = {(cell.day, cell.month) for cell in cells if isinstance(cell, date)}
    could_be_swapped = any(day != month for day, month in days) and all(day <= 12 for day, _ in days)
    return could_be_swapped and bool(evident_orders(cells))


def parse_time(cell: Any, orders: set[str]) -> datetime:
    """`orders` are those known to be in use. The time is zoned only if the cell is."""
    try:
        moment = _moment(cell, orders)
    except Unreadable:
        raise
    except (ValueError, OverflowError) as error:
        raise Unreadable(f"not a real date and time ({error})") from None
    if moment.year == 9999:
        raise Unreadable("stands for no date; leave the cell blank, or `map` it to a far one or to ''")
    if not 1900 < moment.year < 2200:
        raise Unreadable(f"the year {moment.year} is not plausible; dates must be in the Gregorian calendar")
    return moment


def is_placeholder(cell: Any) -> bool:
    """Whether it is what a program writes for no date: 1970-01-01 or earlier, or in 2100 or later."""
    if _THIS_CENTURY.search(str(cell)):
        return False
    try:
        day = _moment(cell, evident_orders([cell]) or {"day_first"}).date()
    except (ValueError, OverflowError):
        return False
    return day <= date(1970, 1, 1) or day.year >= 2100


def is_dated(cell: Any) -> bool:
    """Whether it is a time with a real date, as against a time of day."""
    if isinstance(cell, date):
        return not is_placeholder(cell)
    parts = _WRITTEN.fullmatch(plain_digits(text_of(cell)).lower())
    return bool(parts and parts[4]) and not is_placeholder(cell)


def is_date_alone(cell: Any, all_midnight: bool) -> bool:
    """Of a cell that holds a time. Programs give every date a midnight, with seconds, where people write 00:00.

    So such text, like a typed time, is a date alone only if its whole column is at midnight.
    """
    if type(cell) is date:
        return True
    text = plain_digits(text_of(cell)).lower()
    if not isinstance(cell, str) or (readings(cell) and not (len(text) == 8 and text.isdigit())):
        return all_midnight
    if parts := _WRITTEN.fullmatch(text):
        return parts[4] is None or (all_midnight and parts[6] is not None and parts[4] != "24")
    return text.replace("-", "").replace("w", "").isdigit() and len(text) <= 10


def _moment(cell: Any, orders: set[str]) -> datetime:
    if isinstance(cell, date):
        return cell if isinstance(cell, datetime) else datetime(cell.year, cell.month, cell.day)
    text = plain_digits(text_of(cell))
    if len(text) in (12, 14) and text.isdigit():  # 20260331143000
        text = f"{text[:8]}T{text[8:]}"
    if text[4:5] == "-" or (text[:8].isdigit() and text[:2] in ("19", "20")):
        try:
            return datetime.fromisoformat(text)
        except ValueError:
            pass
    if parts := _WRITTEN.fullmatch(text.lower()):
        return _written(parts.groups(), orders)
    for serial in readings(cell).values():
        if _SERIALS[0] < serial < _SERIALS[1]:
            return _EXCEL_EPOCH + timedelta(seconds=round(serial * 86_400))
    raise Unreadable("not a date; write one such as 2026-03-31 14:30")


def _written(parts: tuple[Any, ...], orders: set[str]) -> datetime:
    hour, minute, second, fraction, half, utc, sign, zone_hours, zone_minutes = parts[3:]
    if half and int(hour) > 12:
        raise Unreadable("an hour above 12 cannot be AM or PM")
    hour = int(hour) % 12 + 12 * (half == "p") if half else int(hour or 0)
    zone = UTC if utc else None
    if sign:
        zone = timezone(int(sign + "1") * timedelta(hours=int(zone_hours), minutes=int(zone_minutes or 0)))
    microsecond = int((fraction or "").ljust(6, "0")[:6])
    day = _day(parts[0], parts[1], parts[2], orders)
    moment = datetime(*day, 0 if hour == 24 else hour, int(minute or 0), int(second or 0))
    return moment.replace(microsecond=microsecond, tzinfo=zone) + timedelta(days=hour == 24)


def _day(first: str, second: str, third: str, orders: set[str]) -> tuple[int, int, int]:
    if first.isdigit() and (len(first) > 2 or orders == {"year_first"}):
        year, month, day = first, second, third
    elif not first.isdigit():
        month, day, year = first, second, third
    elif not second.isdigit() or int(first) == int(second) or orders == {"day_first"}:
        day, month, year = first, second, third
    elif orders == {"month_first"}:
        month, day, year = first, second, third
    else:
        cause = "the column mixes day-first and month-first dates" if orders else "could be day first or month first"
        raise Unreadable(f"{cause}; set tables.{{table}}.date_order to day_first, month_first or year_first")
    century = 0 if len(year) > 2 else 2000 if int(year) < 70 else 1900
    return century + int(year), int(month) if month.isdigit() else _MONTHS.get(month[:3], 0), int(day)
