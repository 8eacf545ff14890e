"""What a plan means for each person: their stints, and how full their days are."""

from typing import Any

import numpy as np
import pandas as pd

from models.studies.shop.evaluate import Runs, runs_of
from models.studies.shop.evaluate.holdings import attentions
from models.studies.shop.explain.load import days_of
from models.studies.shop.problem import Plan, Problem, Task, remembered


def staffing_columns(problem: Problem, runs: Runs) -> dict[str, Any]:
    order = np.lexsort((runs.stints["person"], runs.stints["start"]))
    stints = runs.stints[order]
    steps = [problem.steps[one] for one in stints["step"].tolist()]

    def names(all_names: list[str], rows: Any) -> pd.Index:
        return pd.Index(all_names, dtype="str")[rows]

    return {
        "person": names([person.name for person in problem.people], stints["person"]),
        "order": names([order.name for order in problem.orders], [step.order for step in steps]),
        "step": pd.Index([step.number for step in steps], dtype="int64"),
        "machine": names([machine.name for machine in problem.machines], runs.machine[stints["step"]]),
        "task": names([task.name.lower() for task in Task], stints["task"]),
        "start_time": problem.times(stints["start"]),
        "end_time": problem.times(stints["end"]),
        "attention": pd.Index(attentions(runs)[order]),
    }


@remembered
def people_load_table(problem: Problem, plan: Plan) -> pd.DataFrame:
    """Each person's hours on each day. An hour at half attention counts as half an hour of work."""
    runs = runs_of(problem, plan)
    (days, edges), stints, shares = days_of(problem, runs, len(problem.people)), runs.stints, attentions(runs)
    # The minutes worked by an edge are the sum of share × (edge − moment) over the starts before it, less the ends.
    rates, offsets = np.zeros((2, len(problem.people), len(edges) + 1))
    for moments, sign in ((stints["start"], 1), (stints["end"], -1)):
        np.add.at(rates, (stints["person"], edges.searchsorted(moments)), sign * shares)
        np.add.at(offsets, (stints["person"], edges.searchsorted(moments)), sign * shares * moments)
    worked = rates.cumsum(axis=1)[:, :-1] * edges - offsets.cumsum(axis=1)[:, :-1]
    table = {
        "person": pd.array(np.repeat([person.name for person in problem.people], len(days)), "str"),
        "day": np.tile(days, len(problem.people)),
        "open_hours": np.diff([person.calendar.open_minutes(edges) for person in problem.people]).ravel() / 60,
        "work_hours": (np.diff(worked).ravel() / 60).round(6).clip(0) + 0.0,
    }
    return pd.DataFrame(table)


def skill_table(problem: Problem) -> pd.DataFrame:
    rows = [(person.name, skill) for person in problem.people for skill in person.skills or [None]]
    return pd.DataFrame(rows, columns=["person", "skill"], dtype="str")
