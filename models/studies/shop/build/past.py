"""What the result tells of the floor's past: the learned times, and when steps were finished."""

from collections import defaultdict
from collections.abc import Sequence

import pandas as pd

from models.plant.clock import DAY, minutes_after
from models.studies.shop.build.floor import Floor
from models.studies.shop.build.kinds import suppliers_among
from models.studies.shop.build.work import Work
from models.studies.shop.problem import Past

_RECENT = 92 * DAY


def past_of(floor: Floor, work: Sequence[Work]) -> Past:
    pace = floor.routings.pace
    samples = None if pace.samples is None else pace.samples.loc[pace.samples["ended"] > -_RECENT]
    return Past(_times(floor, work) if pace.is_learned else None, _finished(floor), samples)


def _times(floor: Floor, work: Sequence[Work]) -> pd.DataFrame:
    """The standards that misplace most of the open orders' hours come first."""
    tables, pace, minutes = floor.plant.tables, floor.routings.pace, defaultdict[tuple[str, int], float](float)
    for one in work:
        for task in one.tasks:
            minutes[one.lot.row.part, task.stage.number] += task.minutes(next(iter(task.alternatives.values())), False)
    ways = [tables["routings"]] if "routings" in tables else []
    ways += [floor.routings.own_steps(tables["orders"])] if "order_steps" in tables else []
    rows = pd.concat(ways, ignore_index=True).drop_duplicates(["part", "step", "machine"]).dropna(subset="machine")
    table = pace.table(rows[~rows["machine"].isin(suppliers_among(floor.kinds))])
    planned = pd.Series(
        [minutes.get(key) for key in zip(table["part"], table["step"], strict=True)], table.index, float
    )
    table["hours_misplaced"] = planned.fillna(0) * (1 - 1 / table["factor"]) / 60 + 0.0
    table = table[planned.notna() | (table["bookings"] > 0)]
    return table.sort_values("hours_misplaced", key=lambda hours: -hours.abs(), kind="stable", ignore_index=True)


def _finished(floor: Floor) -> dict[tuple[str, int], float]:
    ends: dict[tuple[str, int], float] = {}
    for name in filter(floor.plant.tables.__contains__, ("progress", "bookings")):
        rows = floor.plant.tables[name]
        minutes = pd.Series(minutes_after(floor.start, rows["finished_at"]), rows.index)
        recent = rows.assign(minute=minutes)[(minutes > -_RECENT) & (minutes <= 0)]
        ends |= recent.groupby(["order", "step"])["minute"].max().to_dict()
    return ends
