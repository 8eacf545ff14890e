"""The minutes that each sitting took of its machine."""

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from models.plant.calendar import Calendar
from models.plant.clock import minutes_after
from models.plant.data import PlantData
from models.plant.failures.tables import STANDS_ALONE
from models.plant.tables import flags
from models.studies.shop.build.kinds import Kinds, WhenClosed
from models.studies.shop.build.reports import FARTHEST
from models.studies.shop.build.roster import Roster

Floats = NDArray[np.float64]


def worked_minutes(plant: PlantData, kinds: Kinds, roster: Roster, rows: pd.DataFrame) -> Floats:
    """0 for a count alone, and NaN for a sitting that is not over or cannot be right.

    `room` is how many sittings the row's machine, or work centre, takes at once without any being slower.
    """
    began, ended = (minutes_after(roster.start, rows[name]) for name in ("started_at", "finished_at"))
    told = rows["minutes"].fillna(0).to_numpy(float)
    is_timed = (began > -FARTHEST) & (began <= ended) & (ended <= 0)
    is_timed &= ~(flags(rows, "started_at_is_date") & flags(rows, "finished_at_is_date")).to_numpy()
    worked = np.where(np.isnan(began), 0, np.nan)
    timed = np.flatnonzero(is_timed)
    for machine, own in pd.Series(timed).groupby(rows["machine"].fillna("").to_numpy()[timed]).indices.items():
        at, name = timed[own], str(machine)
        calendar = _working_time(plant, kinds, roster, name, began[at].min())
        edges = calendar.open_minutes(np.array([began[at], ended[at]]))
        worked[at] = _shared(edges[0], edges[1], rows["room"].iloc[at].max())
    return np.where(told > 0, told, np.where(told < 0, np.nan, worked))


def _working_time(plant: PlantData, kinds: Kinds, roster: Roster, machine: str, first: float) -> Calendar:
    """When it was open, manned and not logged as stopped."""
    kind, start = kinds[machine], roster.start
    runs_on = kind.when_closed == WhenClosed.RUN_ON and kind.operator not in roster.able
    clock = plant.clock.without_shifts() if runs_on else plant.clock
    calendar = roster.staffed_since(clock.between(machine or None, start, first, 0), kind.operator, first)
    if (log := plant.tables.get("downtime")) is None:
        return calendar
    stops = log[(log["machine"] == machine) & ~flags(log, STANDS_ALONE)].dropna(subset="repaired_at")
    return calendar.without(*(minutes_after(start, stops[name]) for name in ("failed_at", "repaired_at")))


def _shared(starts: Floats, ends: Floats, room: float) -> Floats:
    """Each stretch is divided evenly among the sittings that lie on it."""
    edges, at = np.unique(np.r_[starts, ends], return_inverse=True)
    sitters = np.bincount(at, np.repeat([1, -1], len(starts))).cumsum()[:-1]
    each = np.r_[0, (np.diff(edges) / np.maximum(1, sitters / room)).cumsum()]
    return np.asarray(each[at[len(starts) :]] - each[at[: len(starts)]])
