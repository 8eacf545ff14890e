"""A floor that has booked nothing since the night, and is taken to have followed its plan so far.

Its problem begins when that plan did, so what has happened since must be told to it otherwise.
"""

from collections.abc import Iterator, Sequence

import pandas as pd

from models.contract.options import Variant
from models.contract.result import Result
from models.errors import Flaw, reject
from models.plant.clock import DAY, minutes_after, times_after
from models.plant.data import PlantData
from models.plant.rows import Row
from tasks.ingest.plant import Plant
from tasks.ingest.plant.edited import data_with, edit_of
from tasks.store.edits import STUDY

_BOOKED = "started_at", "finished_at", "quantity_done"
_ONLY_EXPORTS = "the floor is taken to have followed the plan so far; to say otherwise, export all that it has booked"


def followed_since(plant: Plant, standing: Result) -> pd.Timestamp | None:
    """When the standing plan began, if that was within a day, and the tables tell of nothing since.

    Most plants export at night. Planned from now, all that the floor has done this morning would be still to do.
    """
    start = getattr(plant.problems[STUDY][Variant.NOMINAL], "start", None)
    if not (plant.starts_now and start and standing.summary.has_plan):
        return None
    plan = standing.recommended()
    since = plan.filter(["start_time", "changeover_start_time"]).stack().min()
    first = minutes_after(start, [since])[0]
    is_silent = not any(((first < times) & (times <= 0)).any() for times in _booked_times(plant, start))
    return since if -DAY < first < 0 and is_silent else None


def _booked_times(plant: Plant, start: pd.Timestamp) -> Iterator[pd.Series]:
    for table in filter(plant.data.tables.__contains__, ("bookings", "progress")):
        yield from (minutes_after(start, plant.data.tables[table][name]) for name in ("started_at", "finished_at"))


def data_so_far(plant: Plant, since: pd.Timestamp, now: pd.Timestamp, rows: Sequence[Row]) -> PlantData:
    """With a closure for each machine that has broken down since. Raises BadInput."""
    data = data_with(plant, rows)
    reject(flaw for row in rows for flaw in _flaws_of_the_past(plant, row, now))
    stops = []
    for machine in data.tables["downtime"]["machine"].unique() if "downtime" in data.tables else ():
        if (outage := data.outage(machine, now)) and not data.outage(machine, since):
            repaired = data.calendar(machine, now, 0, 0, 1).opens[:1]
            times = {"start": outage.since, "end": times_after(now, repaired)[0] if len(repaired) else outage.since}
            cells = {name: time.isoformat(" ", "seconds") for name, time in times.items()}
            stops.append(Row("closures", {"machine": machine, **cells}))
    return data_with(plant, [*rows, *stops]) if stops else data


def _flaws_of_the_past(plant: Plant, row: Row, now: pd.Timestamp) -> Iterator[Flaw]:
    if row.table == "bookings":
        yield Flaw(_ONLY_EXPORTS, "--row bookings")
    elif row.table == "progress":
        edit = edit_of(plant, plant.data.tables, row)
        yield from (edit.flaw(_ONLY_EXPORTS, name) for name in _BOOKED if row.cells.get(name))
        if minutes_after(now, edit.typed["pinned_at"])[0] < 0:
            yield edit.flaw("has passed", "pinned_at")
