"""When one machine is open. Clock minutes and open minutes both count from one origin, and are negative before it."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike, NDArray

Minutes = NDArray[np.float64]

_NOISE = 1e-7  # of a minute, which sums of fractional periods leave


@dataclass(frozen=True, eq=False)
class Calendar:
    """Open spans, in order and apart. Its arrays are plain, so that a kernel can take them.

    The conversions take a number or an array.
    """

    opens: Minutes
    closes: Minutes

    @classmethod
    def of(cls, opens: ArrayLike, closes: ArrayLike) -> Self:
        """Open wherever any of these spans is."""
        return cls(*_covered(np.asarray(opens, float), np.asarray(closes, float), 1))

    @classmethod
    def where_open(cls, calendars: Sequence["Calendar"], count: int) -> Self:
        """Open wherever at least so many of them are."""
        opens, closes = np.hstack([np.zeros((2, 0)), *((one.opens, one.closes) for one in calendars)])
        return cls(*_covered(opens, closes, count))

    def in_whole_minutes(self) -> Self:
        return self.of(np.ceil(self.opens - 1e-6), np.floor(self.closes + 1e-6))

    def without(self, starts: ArrayLike, ends: ArrayLike) -> Self:
        closed = self.of(starts, ends)
        gaps = np.r_[-np.inf, closed.closes], np.r_[closed.opens, np.inf]
        return type(self)(*_covered(np.r_[self.opens, gaps[0]], np.r_[self.closes, gaps[1]], 2))

    def within(self, other: "Calendar") -> Self:
        """Open where both are."""
        return type(self)(*_covered(np.r_[self.opens, other.opens], np.r_[self.closes, other.closes], 2))

    def without_first(self, open_minutes: float) -> Self:
        """Closed from the origin for so many of the minutes that were open."""
        return self.without([0], [self.end_of(open_minutes)]) if open_minutes else self

    @cached_property
    def open_before(self) -> Minutes:
        """The open minute at which each span begins, and then that at which the last one ends."""
        lengths = self.closes - self.opens
        return np.r_[0, lengths.cumsum()] - np.clip(-self.opens, 0, lengths).sum()

    @property
    def open_total(self) -> float:
        """From the origin on."""
        return float(self.open_before[-1])

    @cached_property
    def longest_span(self) -> float:
        return float((self.closes - self.opens).max(initial=0))

    def open_minutes(self, clock_minutes: Any) -> Any:
        if not len(self.opens):
            return np.zeros_like(clock_minutes, float)[()]
        span = np.maximum(self.opens.searchsorted(clock_minutes, side="right") - 1, 0)
        within = np.minimum(np.maximum(clock_minutes, self.opens[span]), self.closes[span])
        return self.open_before[span] + within - self.opens[span]

    def start_of(self, open_minutes: Any) -> Any:
        """The clock minute at which work goes on after so many open minutes. Infinite if it never does."""
        return self._clock(open_minutes, self.open_before[1:].searchsorted(np.add(open_minutes, _NOISE), side="right"))

    def end_of(self, open_minutes: Any) -> Any:
        """The first clock minute by which so many have passed. Infinite if they never do."""
        return self._clock(open_minutes, self.open_before[1:].searchsorted(np.subtract(open_minutes, _NOISE)))

    def is_open(self, clock_minutes: Any) -> Any:
        return self.opens.searchsorted(clock_minutes, "right") > self.closes.searchsorted(clock_minutes, "right")

    def _clock(self, open_minutes: Any, span: Any) -> Any:
        return self._opens_then_never[span] + (open_minutes - self.open_before[span])

    @cached_property
    def _opens_then_never(self) -> Minutes:
        return np.append(self.opens, np.inf)


def _covered(opens: Minutes, closes: Minutes, layers: int) -> tuple[Minutes, Minutes]:
    """Where at least so many of the spans lie on top of each other."""
    real = opens < closes
    edges, at = np.unique(np.r_[opens[real], closes[real]], return_inverse=True)
    depth = np.bincount(at, np.repeat([1, -1], real.sum())).cumsum()
    turns = edges[np.flatnonzero(np.diff(depth >= layers, prepend=False))]
    return turns[::2], turns[1::2]
