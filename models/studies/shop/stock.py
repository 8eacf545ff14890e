"""A problem's components: what supplies them, which steps take them, and what falls short."""

import re
from collections.abc import Iterator, Sequence
from enum import StrEnum
from typing import Any, NamedTuple


def noise_in(units: float) -> float:
    """By how much a stock may fall below zero: a millionth of a unit, unless floats cannot tell that from so many."""
    return max(1e-6, 1e-12 * units)


def proposal_name(part: str, number: int) -> str:
    return f"Make {part}" + f" ({number})" * (number > 1)


def proposed_part(name: str) -> str | None:
    """The inverse; None for any other name."""
    return found[1] if (found := re.fullmatch(r"(?s)Make (.*?)( \(\d+\))?", name)) else None


class Origin(StrEnum):
    STOCK = "stock"
    PURCHASE = "purchase"
    TO_BUY = "to buy"
    ORDER = "order"


class Supply(NamedTuple):
    origin: Origin
    name: str  # of the purchase or the order
    quantity: float
    at: int = 0  # when it comes, unless it is made
    step: int | None = None  # the last of the order that makes it
    is_by_day: bool = False  # its arrival was given as a date alone
    is_overdue: bool = False  # or has no date, so that `at` is assumed
    promised_at: int | None = None  # if it is overdue


class Take(NamedTuple):
    step: int
    quantity: float


class Stock(NamedTuple):
    """One component. Its supplies cover all that is taken."""

    part: str
    supplies: tuple[Supply, ...]
    takes: tuple[Take, ...]
    # Unless the steps' arcs and releases alone keep it above zero, the plan decides who gets it first.
    is_contested: bool = True

    @property
    def noise(self) -> float:
        return noise_in(sum(take.quantity for take in self.takes))

    def pegs(self, taken_at: Sequence[Any], made_at: Sequence[float]) -> Iterator[tuple[Take, Supply, float]]:
        """Which units go where, if the first to come go to the first that is taken. Both times are given by step."""
        if len(self.supplies) == 1:
            yield from ((take, self.supplies[0], take.quantity) for take in self.takes)
            return
        supplies = sorted(self.supplies, key=lambda one: one.at if one.step is None else made_at[one.step])
        at, left, noise = -1, 0.0, self.noise / 2
        for take in sorted(self.takes, key=lambda take: taken_at[take.step]):
            missing = take.quantity
            while missing > noise and (left > 0 or at + 1 < len(supplies)):
                at, left = (at, left) if left > 0 else (at + 1, supplies[at + 1].quantity)
                units = min(left, missing)
                left, missing = left - units, missing - units
                yield take, supplies[at], units
            left -= missing


class Action(StrEnum):
    MAKE = "make"
    BUY = "buy"
    BLOCKED = "blocked"


class Shortage(NamedTuple):
    part: str
    quantity: float
    order: str
    action: Action
    step: int | None  # that takes it, unless the order is left out
    due: int | None
