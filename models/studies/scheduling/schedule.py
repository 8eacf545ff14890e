"""What follows from every point's plan: stored with the result, and read back as a schedule."""

from collections.abc import Collection, Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from models.contract.result import Result
from models.contract.schedule import ORDER_COLUMNS, STEP_COLUMNS, Schedule, on_the_clock
from models.studies.scheduling import problem as stated


def tabulate(problem: stated.Problem, plans: Sequence[stated.Schedule]) -> dict[str, pd.DataFrame]:
    """Each plan's jobs in the order of their ends."""
    ends = [(point, *job) for point, plan in enumerate(plans) for job in {job: end for job, _, end in plan}.items()]
    point, job, end = np.array(ends).T
    names, due = np.array([one.name for one in problem.jobs], object), np.array([one.due for one in problem.jobs])[job]
    jobs = pd.DataFrame({"point": point, "job": names[job], "end": end, "tardiness": np.maximum(0, end - due)})
    tables = {}
    if timeline := problem.timeline:
        hours_late = timeline.hours_between(due, end)
        jobs = jobs.assign(end_time=timeline.ends(end), hours_late=np.where(end > due, hours_late, 0.0))
        tables = {"closed": timeline.closed_before(end.max())} if timeline.calendar else {}
    return {"jobs_by_point": jobs.sort_values(["point", "end"], ignore_index=True), **tables}


def read(result: Result, points: Collection[int], settings: Mapping[str, Any]) -> Schedule:
    """The pieces of an interrupted job are its steps."""
    machine, facts = settings.get("machine") or "The machine", on_the_clock(result.tables["jobs"]).set_index("job")
    steps, jobs = (
        on_the_clock(result.at(points, name)).rename(columns={"job": "order"}) for name in ("plan", "jobs_by_point")
    )
    steps = steps.assign(step=steps.groupby(["point", "order"]).cumcount() + 1, machine=machine, changeover_minutes=0)
    steps["running"] = steps["order"].map(facts["running"]) & (steps["step"] == 1)
    jobs["due"] = jobs["order"].map(facts["due_time" if "due_time" in facts else "due"])
    jobs["late"] = jobs["hours_late" if "hours_late" in jobs else "tardiness"]
    jobs["why_late"] = [text for _, own in jobs.groupby("point") for text in _reasons(own, machine)]
    if "due_day" in facts:
        jobs["due_day"] = jobs["order"].map(facts["due_day"])
    if "on_time_chance" in facts:
        is_recommended = jobs["point"] == result.recommended_point
        jobs["on_time_chance"] = jobs["order"].map(facts["on_time_chance"]).where(is_recommended)
    closed = on_the_clock(result.tables["closed"]) if "closed" in result.tables else steps[["start", "end"]].head(0)
    steps, jobs = steps.reindex(columns=STEP_COLUMNS), jobs.reindex(columns=ORDER_COLUMNS)
    return Schedule("job", steps, jobs, closed.assign(machine=machine))


def _reasons(jobs: pd.DataFrame, machine: str) -> list[str | None]:
    """For one plan's jobs in the order of their ends: which are ahead of each that is late."""
    names = jobs["order"].tolist()

    def ahead_of(place: int) -> str:
        more = f" and {place - 2:,} more" * (place > 2)
        first = ", ".join(names[: min(2, place)])
        return f"{machine} first runs {first}{more}." if place else "No other job ends before it."

    return [ahead_of(place) if late > 0 else None for place, late in enumerate(jobs["late"].tolist())]
