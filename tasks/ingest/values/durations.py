"""Lengths of time as people write them."""

import re
from collections.abc import Callable, Iterable
from datetime import date, datetime, time, timedelta
from typing import Any

from tasks.ingest import limits
from tasks.ingest.values.cell import Unreadable, text_of
from tasks.ingest.values.numbers import plain_digits, readings

SECONDS = {"seconds": 1.0, "minutes": 60.0, "hours": 3600.0, "days": 86_400.0}

_WORDS = {
    "seconds": "s sec secs second seconds sek sekunde sekunden sekundy seg segundos secondes secondi sn saniye сек 秒",
    "minutes": "m mn min mins minute minutes minuten minutos minuti minuty minut minuter dk dakika мин минут минуты "
    "دقیقه 分 分钟",
    "hours": "h hr hrs hour hours std stunde stunden hora horas heure heures ora ore uur uren godz godziny hod timmar "
    "saat sati ч час часа часов часы ساعت 小时",
    "days": "d day days tag tage dia dias día días jour jours giorni dagen dni gün дн дни дней روز 天",
}
_UNITS = {word: unit for unit, words in _WORDS.items() for word in words.split()}
_TERM = re.compile(r"(\d[\d.,]*|[.,]\d+) ?([^\W\d_]+)\.?,? ?")
_CLOCK = re.compile(r"(?:(\d+)[. ](?=\d\d?:\d\d:))?(\d+):([0-5]\d)(?::([0-5]\d(?:[.,]\d+)?))?(?: ?(?:h|hrs?|std)\.?)?")
_ISO = re.compile(r"p(?:#d)?(?:t(?:#h)?(?:#m)?(?:#s)?)?".replace("#", r"(\d+(?:[.,]\d+)?)"))
_HOW = "not a number or a length of time, such as 90 min, 1.5 h or 1:30"


def unit_named(header: str) -> str | None:
    """As in `Duration (min)`, `Downtime_Hours` or `StopMins`. A lone letter counts only at the end or in brackets."""
    words = re.findall(r"[^\W\d_]+", re.sub(r"(?<=[a-z])(?=[A-Z])", " ", header).replace("'s", "").casefold())
    if re.search(r"h+:mm", header, re.IGNORECASE):
        return None
    lone = {*words[1:][-1:], *re.findall(r"[(\[](\w)[)\]/]", header.casefold())}
    rated = {words[at + 1] for at, word in enumerate(words[:-1]) if word in ("per", "pro", "a", "par", "por")}
    units = [_UNITS[word] for word in words if word in _UNITS and (len(word) > 1 or word in lone) and word not in rated]
    if words[:1] == ["min"] and len(set(units)) > 1:  # the least, as in `Min hours`
        del units[0]
    return units[0] if len(set(units)) == 1 else None


def numbers_within(cells: Iterable[Any]) -> set[str]:
    """Those in cells such as `1,5 h`, which tell of the decimal mark."""
    return {number for cell in cells if isinstance(cell, str) for number, _ in _TERM.findall(cell)}


def is_length(cell: Any) -> bool:
    """Whether the cell says its own unit."""
    try:
        seconds_of(cell, lambda figure: 1.0)
    except Unreadable:
        return False
    return True


def seconds_of(cell: Any, number: Callable[[Any], float]) -> float:
    """Of a cell that says its own unit. `number` reads the figures in it."""
    if isinstance(cell, timedelta):
        return round(cell.total_seconds(), 3)
    if isinstance(cell, time):
        return round(cell.hour * 3600 + cell.minute * 60 + cell.second + cell.microsecond / 1e6, 3)
    if isinstance(cell, date) and cell.year <= 1900:  # Excel's h:mm, beyond a day
        days = max(0, cell.toordinal() - date(1899, 12, 31).toordinal())
        return days * SECONDS["days"] + (seconds_of(cell.time(), number) if isinstance(cell, datetime) else 0)
    text = plain_digits(text_of(cell)).casefold()
    if len(text) > 100 or readings(cell):
        raise Unreadable(_HOW)
    seconds = -_written(text[1:], number) if text.startswith("-") else _written(text, number)
    if abs(seconds) > limits.MAGNITUDE:
        raise Unreadable(f"beyond the limit of ±{limits.MAGNITUDE:g} seconds")
    return seconds


def _written(text: str, number: Callable[[Any], float]) -> float:
    if (parts := _CLOCK.fullmatch(text) or _ISO.fullmatch(text)) and any(parts.groups()):
        figures = (float((part or "0").replace(",", ".")) for part in parts.groups())
        return sum(figure * size for figure, size in zip(figures, (86_400, 3600, 60, 1), strict=True))
    if not (term := _TERM.match(text)) or term[2] not in _UNITS:
        raise Unreadable(_HOW)
    unit, rest = _UNITS[term[2]], text[term.end() :].removeprefix("and ")
    if unit == "hours" and re.fullmatch(r"[0-5]\d", rest):  # 1h30
        rest += "min"
    return number(term[1]) * SECONDS[unit] + (_written(rest, number) if rest else 0)
