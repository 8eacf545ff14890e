"""Days of the week as people write them."""

import re

_NAMES = ("monday", "tuesday", "wednesday", "thursday", "friday", "saturday", "sunday")
_EVERY_DAY = ("all", "daily", "every day")


def weekdays(text: str) -> list[int]:
    """From 0 for Monday. A range may run over the end of the week. Raises ValueError."""
    words = re.sub(r"\s*[-–—]\s*|\s+to\s+", "-", text.casefold().replace(".", "").strip())
    if words in _EVERY_DAY:
        return list(range(7))
    days: set[int] = set()
    for part in re.findall(r"[^\s,;/+&]+", words) or [words]:
        first, dash, last = part.partition("-")
        start, end = _weekday(first), _weekday(last if dash else first)
        days |= {(start + step) % 7 for step in range((end - start) % 7 + 1)}
    return sorted(days)


def _weekday(word: str) -> int:
    for day, name in enumerate(_NAMES):
        if len(word) >= 2 and f"{name}s".startswith(word):
            return day
    raise ValueError(f"{word!r} is no day; write days as in Mon-Fri, Sat, 'Mon, Wed' or all")
