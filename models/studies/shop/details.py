"""What a plan means for each order and each machine."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from models.plant.calendar import Calendar
from models.plant.clock import minutes_after, times_after
from models.studies.shop.bound import alone
from models.studies.shop.evaluate import Runs, completions, ready_times
from models.studies.shop.problem import Order, Plan, Problem
from models.studies.shop.replay import on_time_chances
from models.words import amount

_MOST_LOAD_ROWS = 500_000


def order_table(problem: Problem, plan: Plan, runs: Runs, seed: int) -> pd.DataFrame:
    orders, hold_ups = problem.orders, _HoldUps(problem, runs)
    ends, earliest = completions(problem, runs), alone(problem).completions
    late = [order.minutes_late(end) for order, end in zip(orders, ends, strict=True)]
    reasons = [
        hold_ups.why_late(one, least) if own else None for one, own, least in zip(orders, late, earliest, strict=True)
    ]
    table = {
        "order": [order.name for order in orders],
        "due": problem.times(np.array([order.due for order in orders], float)),
        "end_time": problem.times(ends),
        "hours_late": np.divide(late, 60),
        "on_time_chance": on_time_chances(problem, plan, runs, seed) if problem.knows_failures else np.nan,
        "why_late": pd.array(reasons, "str"),
        "part": [order.part for order in orders],
        "quantity": [order.quantity for order in orders],
        "for_order": pd.array(_assemblies(problem), "str"),
    }
    return pd.DataFrame(table).sort_values(["end_time", "order"], ignore_index=True)


def _assemblies(problem: Problem) -> list[str | None]:
    """For each order, the one that waits for its steps."""
    links = np.array([step.order for step in problem.steps])[problem.links].T.tolist()
    fed = {feeder: problem.orders[order].name for feeder, order in links if feeder != order}
    return list(map(fed.get, range(len(problem.orders))))


class _HoldUps:
    def __init__(self, problem: Problem, runs: Runs) -> None:
        soonest = ready_times(problem, runs)  # time until a machine first opens is no wait for it
        for machine, queue in zip(problem.machines, runs.queues, strict=True):
            soonest[queue] = machine.calendar.start_of(machine.calendar.open_minutes(soonest[queue]))
        self.problem, self.machine = problem, runs.machine
        self.waited, self.done = (runs.start - soonest).tolist(), runs.done.tolist()  # in clock minutes

    def why_late(self, order: Order, earliest: int) -> str:
        problem, steps = self.problem, self.problem.steps
        if minutes := order.minutes_late(earliest):
            is_pinned = any(steps[one].pinned_at is not None and not steps[one].is_running for one in order.steps)
            given = ", as it is pinned or frozen" * is_pinned
            return f"It cannot be on time even alone{given}: at best {_hours(minutes)} late."
        worst = max(self._back_from(order.steps[-1]), key=self.waited.__getitem__)
        if not self.waited[worst]:
            return "It waits for no machine, but runs on slower ones than it could."
        where = f"step {steps[worst].number}" if worst in order.steps else problem.title(worst)
        return f"It waits {_hours(self.waited[worst])} for {problem.machines[self.machine[worst]].name}, at {where}."

    def _back_from(self, step: int) -> Iterator[int]:
        """It, and the steps that held it up."""
        yield step
        while after := self.problem.steps[step].after:
            yield (step := max(after, key=self.done.__getitem__))


def _hours(minutes: float) -> str:
    return "1 hour" if minutes == 60 else f"{amount(round(minutes / 60, 1 if minutes > 60 else 2))} hours"


def load_table(problem: Problem, runs: Runs) -> pd.DataFrame:
    """From the start to the end of the last day of work. A changeover comes just before its step."""
    first, last = times_after(problem.start, [0, max(1, runs.end.max()) - 1]).tz_localize(None).normalize()
    count = min((last - first).days + 1, _MOST_LOAD_ROWS // len(problem.machines))
    days = pd.date_range(first, periods=count + 1, unit="us")
    edges, hours = np.maximum(0, minutes_after(problem.start, days)), []
    for machine, queue in zip(problem.machines, runs.queues, strict=True):
        open_edges = machine.calendar.open_minutes(edges)
        starts, work, change = runs.open_start[queue], runs.minutes[queue], runs.changeover[queue]
        spans = Calendar.of(starts, starts + work), Calendar.of(starts - change, starts)
        hours.append(np.diff([open_edges, *(one.open_minutes(open_edges) for one in spans)]) / 60)
    names = np.repeat([machine.name for machine in problem.machines], count)
    columns = dict(zip(("open_hours", "work_hours", "changeover_hours"), np.hstack(hours), strict=True))
    return pd.DataFrame({"machine": names, "day": np.tile(days[:-1], len(problem.machines)), **columns})


def closed_table(problem: Problem, runs: Runs) -> pd.DataFrame:
    """The spans in which each machine is closed, up to the plan's end."""
    whole = Calendar.of([0], [runs.end.max()])
    closed = [whole.without(machine.calendar.opens, machine.calendar.closes) for machine in problem.machines]
    names = np.repeat([machine.name for machine in problem.machines], [len(one.opens) for one in closed])
    starts, ends = np.hstack([(one.opens, one.closes) for one in closed])
    return pd.DataFrame({"machine": names, "start_time": problem.times(starts), "end_time": problem.times(ends)})
