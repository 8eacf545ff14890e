"""Whether what a column of the export holds can be what one of ours needs, whatever its header says."""

import re
from collections.abc import Callable
from typing import Any

import pandas as pd

from models.plant.days import weekdays
from models.plant.tables import Column
from tasks.ingest.mapping.marks import is_mark
from tasks.ingest.propose.candidates import Candidate
from tasks.ingest.tables.convert import read_flag
from tasks.ingest.values.cell import text_of

_DATE_LIKE = (  # a week, a month or a day; a day before its year; a time of day
    r"(19|20)\d\d([-/. ]?W\d\d|[-/.][01]?\d([-/.]\d\d?.*)?)|\d\d?[-/.]\w{1,9}[-/.](19|20)\d\d.*|\d\d?:\d\d.*"
)
_SAMPLE = 200  # distinct values, which are enough to judge a column by


def can_hold(column: Column, one: Candidate) -> bool:
    if one.holds == "nothing":
        return column.name == "repaired_at"
    if column.name == "days":
        return is_weekday_number(one) or (one.holds == "text" and ("weekdays" in one.meanings or names_days(one)))
    if column.kind == "name":
        return _can_be_names(one)
    if column.kind in ("time", "period_or_time"):
        return one.is_time or (column.kind == "period_or_time" and one.holds == "numbers")
    if column.kind == "time_of_day":
        is_hour = one.holds == "numbers" and bool(one.meanings & {"start", "end"}) and one.values.between(0, 24).all()
        return one.holds in ("times of day", "lengths") or is_hour or (one.holds == "times" and len(one.headers) == 1)
    if column.kind == "flag":
        return _all_read(one, read_flag)
    if column.unit and "measure" in one.meanings:
        return False
    if column.unit and one.holds in ("lengths", "times of day"):
        return True
    if column.name == "step":
        return one.holds in ("numbers", "text") and _mostly_match(r"\D*\d+", one)
    if column.needs_unit and one.holds == "numbers" and "length" not in one.meanings:
        return not one.values.isin([0, 1]).all()  # which says whether it stood, and not for how long
    is_coded = column.kind == "distribution" or "priority" in one.meanings
    return one.holds == "numbers" or (is_coded and one.holds in ("text", "flags"))


def holds_marks(one: Candidate) -> bool:
    """Shifts and crews are often numbered as the levels of a skill are."""
    marks = list(map(is_mark, _sample(one)))
    return any(marks) and None not in marks and not one.meanings & {"shift", "crew", "id"}


def is_weekday_number(one: Candidate) -> bool:
    return one.holds == "numbers" and bool(one.meanings & {"weekdays", "day"}) and one.values.isin(range(8)).all()


def names_days(one: Candidate) -> bool:
    return _all_read(one, weekdays)


def _can_be_names(one: Candidate) -> bool:
    """Dates, readings, and yes or no are not."""
    if one.holds == "numbers":
        return not one.meanings & {"measure", "length"} and bool((one.values.round(2) == one.values).all())
    return one.holds == "text" and not _mostly_match(f"(?i:true|false|yes|no)|{_DATE_LIKE}", one)


def _mostly_match(pattern: str, one: Candidate) -> bool:
    texts = _sample(one)
    return 2 * sum(bool(re.fullmatch(pattern, text)) for text in texts) > len(texts)


def _all_read(one: Candidate, read: Callable[[str], Any]) -> bool:
    try:
        list(map(read, _sample(one)))
    except ValueError:
        return False
    return True


def _sample(one: Candidate) -> list[str]:
    return list(map(text_of, pd.unique(one.values.head(10 * _SAMPLE))[:_SAMPLE].tolist()))
