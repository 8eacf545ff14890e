"""Turns a machine's tickets in the downtime log into its spells of running and repair."""

from dataclasses import dataclass, field

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from models.plant.failures.tables import STANDS_ALONE
from models.plant.failures.window import Hours, Meter, Window, merged


@dataclass(frozen=True)
class History:
    """One machine within its window. A failure belongs to the window in which it began."""

    running_hours: float = 0.0
    failed_after: Hours = field(default_factory=lambda: np.empty(0))  # the running hours up to each failure
    repairs: Hours = field(default_factory=lambda: np.empty(0))  # the timed ones, at their full length
    untimed: int = 0  # failures booked with no length
    forgotten: tuple[int, ...] = ()  # the rows of tickets that nobody closed

    @property
    def failures(self) -> int:
        return len(self.failed_after)

    @property
    def up_spells(self) -> Hours:
        return np.diff(self.failed_after)

    @property
    def last_spell(self) -> float:
        """Since the last failure. Nobody knows how much longer it lasts."""
        return float(self.running_hours - self.failed_after[-1]) if self.failures else 0.0


def open_since(tickets: pd.DataFrame) -> pd.Timestamp | None:
    """The start of the last ticket, if it is open. One that a later failure or repair overtook was just not closed."""
    failed, repaired = tickets["failed_at"], tickets["repaired_at"]
    latest = failed[repaired.isna()].max()
    return None if pd.isna(latest) or failed.max() > latest or repaired.max() > latest else latest


def read_history(
    tickets: pd.DataFrame,
    window: Window,
    down_since: pd.Timestamp | None,
    open_hours: Meter,
    worked_hours: Meter,
) -> History:
    """Repairs are measured by `open_hours`, and running by `worked_hours`.

    The machine is down from `down_since` to the window's end. Any other open ticket is a failure with no downtime.
    """
    failed, repaired = window.hours_to(tickets["failed_at"]), window.hours_to(tickets["repaired_at"])
    is_down = (tickets["failed_at"] == down_since).to_numpy()
    is_forgotten = np.isnan(repaired) & ~is_down
    alone = tickets[STANDS_ALONE].to_numpy() if STANDS_ALONE in tickets else np.zeros(len(tickets), bool)
    starts, ends, alone = _stops(failed, np.where(is_down, np.inf, np.where(is_forgotten, failed, repaired)), alone)
    began_inside = (starts >= 0) & (starts <= window.hours)
    is_timed = began_inside & (starts < ends) & np.isfinite(ends)

    at_start, at_end = worked_hours(np.array([0.0, window.hours]))
    stopped, resumed = (worked_hours(hours.clip(0, window.hours)) - at_start for hours in (starts, ends))
    down = np.where(alone, ends.clip(0, window.hours) - starts.clip(0, window.hours), resumed - stopped)
    repairs = open_hours(ends[is_timed]) - open_hours(starts[is_timed])
    failed_after = np.maximum.accumulate((stopped + down - down.cumsum()).clip(0))[began_inside].round(9)
    # Stops that have only a date all begin at midnight, so those of the last day may add up to more than is left.
    running_hours = max(round(float(at_end - at_start - down.sum()), 9), float(failed_after.max(initial=0)))
    return History(
        running_hours=running_hours,
        failed_after=failed_after,
        repairs=np.where(alone[is_timed], (ends - starts)[is_timed], repairs),
        untimed=int(np.isin(starts[began_inside & (starts == ends)], failed[failed == repaired]).sum()),
        forgotten=tuple(tickets.index[is_forgotten & (failed >= 0) & (failed <= window.hours)]),
    )


def _stops(starts: Hours, ends: Hours, alone: NDArray[np.bool_]) -> tuple[Hours, Hours, NDArray[np.bool_]]:
    """In order of time. One that stands alone has no known hour: it is never merged, and counts at its full length."""
    shared_starts, shared_ends = merged(starts[~alone], ends[~alone])
    starts, ends = np.r_[shared_starts, starts[alone]], np.r_[shared_ends, ends[alone]]
    order = np.argsort(starts, kind="stable")
    return starts[order], ends[order], order >= len(shared_starts)
