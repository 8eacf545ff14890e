"""What a plan asks of each person, and of each skill."""

import pandas as pd

from models.contract.schedule import Schedule
from tasks.report.dispatch import in_natural_order, with_whole_loads

_STEP = ["order", "step", "machine"]
_TASKS = {1: "change over", 2: "set up", 4: "run"}
_BITS = {"changeover": 1, "setup": 2, "run": 4}
_COLUMNS = [
    *("person", "day", "position", "start_time", "end_time", "machine", "task", "attention"),
    *("order", "part", "quantity", "step", "late", "proposed"),
]


def duty_table(schedule: Schedule | None) -> pd.DataFrame | None:
    """Of one point: a row for each time that a person goes to a step, under the day on which they do."""
    if schedule is None or schedule.staffing is None or schedule.staffing.empty:
        return None
    stints = with_whole_loads(schedule.staffing, schedule.oven_loads)
    stints = stints.sort_values(["person", *_STEP, "start"], kind="stable")
    same = ["person", *_STEP, "attention", "load"]
    goes_on = (stints[same] == stints[same].shift()).all(axis=1) & (stints["start"] == stints["end"].shift())
    stints = stints.assign(duty=(~goes_on).cumsum(), bit=stints["task"].map(_BITS))
    duties = stints.groupby("duty").agg(
        **{name: (name, "first") for name in (*same, "in_load")},
        start_time=("start", "first"),
        end_time=("end", "last"),
    )
    words = {bits: ", ".join(task for bit, task in _TASKS.items() if bits & bit) for bits in range(8)}
    duties["task"] = stints.drop_duplicates(["duty", "bit"]).groupby("duty")["bit"].sum().map(words)
    duties = duties.merge(schedule.steps[[*_STEP, "quantity"]].drop_duplicates(_STEP), how="left")
    duties["quantity"] = duties["in_load"].fillna(duties["quantity"])
    duties["task"] += (", load " + duties["load"].astype("str")).where(duties["load"] > 0, "")
    duties = duties.merge(schedule.orders[["order", "part", "late", "proposed"]], how="left").sort_values("start_time")
    duties = duties.sort_values("person", key=in_natural_order, kind="stable", ignore_index=True)
    duties = duties.assign(day=duties["start_time"].dt.strftime("%Y-%m-%d"), late=duties["late"] > 0)
    return duties.assign(position=duties.groupby(["person", "day"]).cumcount() + 1)[_COLUMNS]


def skill_load(schedule: Schedule) -> pd.DataFrame | None:
    """By skill and day, the hours of all who have it, whatever they work at. One with no skill stands alone."""
    if schedule.people_load is None or schedule.skills is None:
        return None
    skills = schedule.skills.assign(skill=schedule.skills["skill"].fillna(schedule.skills["person"]))
    days = schedule.people_load.merge(skills, on="person").groupby(["skill", "day"], as_index=False)
    return days[["open_hours", "work_hours"]].sum()
