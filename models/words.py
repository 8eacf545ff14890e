"""Figures as a sentence shows them."""

import math
from datetime import date, datetime


def amount(value: float) -> str:
    """Four significant digits, but never fewer than the whole part, and never a figure near 1 rounded to 1."""
    if 0.99 < value < 1:
        return f"{value:.{min(15, 2 - math.floor(math.log10(1 - value)))}f}".rstrip("0")
    return f"{value:,.0f}" if abs(value) >= 1000 else f"{value + 0.0:.4g}"


def chance(value: float) -> str:
    """A percentage, with as many decimals as it takes to tell it from certainty."""
    decimals = min(13, max(1, -1 - math.floor(math.log10(1 - value)))) if 0 < value < 1 else 0
    return f"{value:.{decimals}%}"


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def moment(value: date, this_year: int | None = None) -> str:
    """A time as one says it on the floor. A date alone stays a date, and the year is told if it is another."""
    day = f"{value:%a} {value.day} {value:%b}" + f" {value.year}" * (this_year not in (None, value.year))
    return f"{day}, {value:%H:%M}" if isinstance(value, datetime) else day


def significant(value: float) -> float:
    """Without what rounding leaves in the last digits of a sum."""
    return float(f"{value:.14g}")
