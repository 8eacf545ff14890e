"""Work on machines, in the one shape that the Gantt chart, the late orders and the dispatch lists are drawn from."""

from dataclasses import dataclass, replace
from typing import Self

import pandas as pd

STEP_COLUMNS = [
    *("point", "order", "step", "machine", "start", "end", "quantity", "running"),
    *("done", "changeover_minutes", "changeover_start", "changeover_end"),  # `done` is after the step's wait
    *("outside", "priority", "pinned"),
]
ORDER_COLUMNS = [
    *("point", "order", "part", "quantity", "short", "customer", "for_order"),
    *("due", "due_day", "end", "late", "why_late"),  # `due_day` only where a date was given alone
    *("on_time_chance", "promise"),  # nine replays in ten are complete by `promise`
    *("wait_order", "wait_step", "wait_start", "wait_end", "wait_for"),  # the longest wait on its path
    *("wait_kind", "wait_person", "proposed"),  # for a machine, crew, tool or supply; and who of the crew comes
]
BY_POINT = "_by_point"  # ends the name of a table that tells what follows from each point's plan, and decides nothing


@dataclass(frozen=True)
class Schedule:
    """Some points of a front, with each table's rows in the order of points. Times are clock times, or else periods."""

    noun: str  # what the study calls an order
    steps: pd.DataFrame  # with `STEP_COLUMNS`; each machine's in their order. `quantity` is what is left to make
    orders: pd.DataFrame  # with `ORDER_COLUMNS`; `late` is in elapsed hours, or in periods
    closed: pd.DataFrame  # machine, start, end
    load: pd.DataFrame | None = None  # point, machine, day, open_hours, work_hours, changeover_hours
    # Each of these only where the plant has such a thing.
    staffing: pd.DataFrame | None = None  # point, person, order, step, machine, task, start, end, attention
    people_load: pd.DataFrame | None = None  # point, person, day, open_hours, work_hours
    skills: pd.DataFrame | None = None  # person, skill
    supply: pd.DataFrame | None = None  # point, order, step, part, quantity, source, origin, comes, taken, overdue
    oven_loads: pd.DataFrame | None = None  # point, load, machine, order, step, quantity, start, end
    maintenance: pd.DataFrame | None = None  # point, machine, name, start, end, person
    takes_first_ready: bool = False  # whether the floor goes by `priority`, in place of keeping each queue's order

    @property
    def has_clock(self) -> bool:
        return bool(pd.api.types.is_datetime64_any_dtype(self.steps["start"]))

    @property
    def has_promises(self) -> bool:
        """Whether any says more than the planned end."""
        known = self.orders.dropna(subset="promise")
        return bool(len(known) and (known["promise"] != known["end"]).any())

    def worst_first(self) -> Self:
        by = ["point", "late", "on_time_chance", "end"]
        return replace(self, orders=self.orders.sort_values(by, ascending=[True, False, True, True], ignore_index=True))


def on_the_clock(frame: pd.DataFrame) -> pd.DataFrame:
    """A result's table with its times as the plant's clock shows them, and named without `_time`."""
    names = {name: name.removesuffix("_time") for name in frame if name.endswith("_time") and name != "due_time"}
    times = {name: frame[name].dt.tz_localize(None) for name in frame.select_dtypes(["datetime", "datetimetz"])}
    replaced = [plain for name, plain in names.items() if name in frame and plain in frame]
    return frame.assign(**times).drop(columns=replaced).rename(columns=names)
