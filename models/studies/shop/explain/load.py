"""What a plan means for each machine: how full its days are, and when it is closed."""

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from models.plant.calendar import Calendar
from models.plant.clock import minutes_after, times_after
from models.studies.shop.evaluate import Runs, runs_of
from models.studies.shop.problem import Plan, Problem, Task, remembered

_MOST_LOAD_ROWS = 500_000


def days_of(problem: Problem, runs: Runs, owners: int) -> tuple[pd.DatetimeIndex, NDArray[np.float64]]:
    """The days up to the last of work, for a table with a row for each owner and day; and their edges."""
    first, last = times_after(problem.start, [0, max(1, runs.end.max()) - 1]).tz_localize(None).normalize()
    days = pd.date_range(first, periods=min((last - first).days + 1, _MOST_LOAD_ROWS // owners) + 1, unit="us")
    return days[:-1], np.maximum(0, minutes_after(problem.start, days))


@remembered
def load_table(problem: Problem, plan: Plan) -> pd.DataFrame:
    """Each machine's hours on each day. A changeover that needs nobody comes just before its step."""
    runs = runs_of(problem, plan)
    (days, edges), hours = days_of(problem, runs, len(problem.machines)), []
    for number, machine in enumerate(problem.machines):
        open_edges = machine.calendar.open_minutes(edges)
        spans = _busy_spans(machine.calendar, runs, number)
        hours.append(np.diff([open_edges, *(one.open_minutes(open_edges) for one in spans)]) / 60)
    names = np.repeat([machine.name for machine in problem.machines], len(days))
    columns = dict(zip(("open_hours", "work_hours", "changeover_hours"), np.hstack(hours), strict=True))
    table = pd.DataFrame({"machine": names, "day": np.tile(days, len(problem.machines)), **columns})
    return table[table["machine"] != ""].reset_index(drop=True)


def _busy_spans(calendar: Calendar, runs: Runs, machine: int) -> tuple[Calendar, Calendar]:
    """In its open minutes: the machine's work, and its changeovers."""
    queue, stints = runs.queues[machine], runs.stints[runs.machine[runs.stints["step"]] == machine]
    staffed, is_change = (
        calendar.open_minutes(np.array([stints["start"], stints["end"]])),
        stints["task"] == Task.CHANGEOVER,
    )
    starts, ends = runs.open_start[queue], np.minimum(runs.open_start + runs.minutes, runs.open_end)[queue]
    changes = np.where(np.isin(queue, stints["step"][is_change]), 0, runs.changeover[queue])
    is_staffed, has_operator = (np.isin(queue, stints["step"][own]) for own in (~is_change, stints["task"] == Task.RUN))
    alone_from = np.zeros(len(runs.start))  # after a setup by hand, the run goes on by itself
    np.maximum.at(alone_from, stints["step"][~is_change], staffed[1, ~is_change])
    alone = np.where(is_staffed, [alone_from[queue], runs.open_end[queue]], [starts, ends])[
        :, ~has_operator & runs.is_leader[queue]
    ]
    work, changeovers = (
        np.c_[alone, staffed[:, ~is_change]],
        np.c_[np.array([starts - changes, starts]), staffed[:, is_change]],
    )
    return Calendar.of(*work), Calendar.of(*changeovers)


def changeover_spans(problem: Problem, runs: Runs) -> NDArray[np.float64]:
    """Two rows: when each step's changeover starts, and when it ends. NaN for a step that has none."""
    spans = np.full((2, len(runs.start)), np.nan)
    for machine, queue in zip(problem.machines, runs.queues, strict=True):
        if len(own := queue[runs.changeover[queue] > 0]):
            ends = runs.open_start[own]
            spans[:, own] = machine.calendar.start_of(ends - runs.changeover[own]), machine.calendar.end_of(ends)
    stints = runs.stints[runs.stints["task"] == Task.CHANGEOVER]
    spans[:, stints["step"]] = np.nan
    np.fmin.at(spans[0], stints["step"], stints["start"])
    np.fmax.at(spans[1], stints["step"], stints["end"])
    return spans


@remembered
def oven_table(problem: Problem, plan: Plan) -> pd.DataFrame:
    """A row for each step in each load. Loads are numbered from 1 in the order of their starts."""
    runs, rows = runs_of(problem, plan), []
    for number, spans in runs.loads.items():
        way, units = runs.ways[number], runs.units[number]
        each = way.full_load if len(spans) > 1 else units
        rows += [(*span, way.machine, number, min(each, units - at * each)) for at, span in enumerate(spans)]
    starts, ends, machines, numbers, quantities = np.array(sorted(rows), float).reshape(-1, 5).T
    steps = [problem.steps[int(number)] for number in numbers]
    table = {
        "load": pd.factorize(starts * len(problem.machines) + machines)[0] + 1,
        "machine": pd.array([problem.machines[int(machine)].name for machine in machines], "str"),
        "order": pd.array([problem.orders[step.order].name for step in steps], "str"),
        "step": np.array([step.number for step in steps], int),
        "quantity": quantities,
        "start_time": problem.times(starts),
        "end_time": problem.times(ends),
    }
    return pd.DataFrame(table, index=numbers.astype(int))


def closed_table(problem: Problem, until: float) -> pd.DataFrame:
    """The spans in which each machine is closed, up to that clock minute."""
    whole = Calendar.of([0], [until])
    closed = [whole.without(machine.calendar.opens, machine.calendar.closes) for machine in problem.machines]
    names = np.repeat([machine.name for machine in problem.machines], [len(one.opens) for one in closed])
    starts, ends = np.hstack([(one.opens, one.closes) for one in closed])
    return pd.DataFrame({"machine": names, "start_time": problem.times(starts), "end_time": problem.times(ends)})
