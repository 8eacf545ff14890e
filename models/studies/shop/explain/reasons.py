"""What a plan means for each order: when it is complete, and why it is late."""

from collections import Counter
from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from models.errors import listed
from models.plant.calendar import Calendar
from models.plant.tables import day_that_ends
from models.studies.shop.evaluate import Runs, completions, runs_of
from models.studies.shop.explain.odds import odds_of, on_time_chances
from models.studies.shop.explain.waits import Cause, Wait, Waits
from models.studies.shop.problem import Order, Plan, Problem, Way, remembered
from models.studies.shop.search.bounds import alone
from models.studies.shop.stock import Origin, Supply
from models.words import amount, moment


@remembered
def outcome_table(problem: Problem, plan: Plan) -> pd.DataFrame:
    """When each order is complete, how late, and why; in the order of `Problem.orders`."""
    runs = runs_of(problem, plan)
    orders, hold_ups = problem.orders, _HoldUps(problem, runs)
    ends, earliest = completions(problem, runs), alone(problem).completions
    late = [order.minutes_late(end) for order, end in zip(orders, ends, strict=True)]
    reasons = [
        hold_ups.why_late(number, least, late[number]) if late[number] else None
        for number, least in enumerate(earliest)
    ]
    table = {
        "order": [order.name for order in orders],
        "end_time": problem.times(ends),
        "hours_late": np.divide(late, 60),
        "why_late": pd.array(reasons, "str"),
        "due": problem.times(np.array([order.due for order in orders], float)),
        "on_time_chance": on_time_chances(problem, plan),
        "promise_time": problem.times(odds_of(problem, plan).promises),
    }
    return pd.DataFrame(table | hold_ups.longest_waits())


def order_table(problem: Problem, plan: Plan) -> pd.DataFrame:
    """The outcomes with each order's own facts, by their ends."""
    orders = problem.orders
    outcomes = outcome_table(problem, plan)
    table = outcomes[["order", "due", "end_time", "hours_late", "on_time_chance", "why_late"]].assign(
        part=[order.part for order in orders],
        quantity=[order.quantity for order in orders],
        for_order=pd.array([order.for_order for order in orders], "str"),
        customer=pd.array([order.customer for order in orders], "str"),
        short=[float(order.short) for order in orders],
        proposed=[order.is_proposed for order in orders],
    )
    table["due_day"] = day_that_ends(table["due"]).where([order.is_due_by_day for order in orders])
    table["promise_time"] = outcomes["promise_time"]
    return table.sort_values(["end_time", "order"], ignore_index=True)


class _HoldUps:
    def __init__(self, problem: Problem, runs: Runs) -> None:
        self.problem, self.runs, self.waits = problem, runs, Waits(problem, runs)
        self.by_order = [self.waits.on_path_to(order.steps[-1]) if order.steps else [] for order in problem.orders]

    def longest_waits(self) -> dict[str, Any]:
        """As columns, each order's longest wait on the path that decides its end."""
        problem, none = self.problem, Wait(0, 0, Cause.MACHINE, "", 0, 0)
        worst = [max(waits, key=_length, default=none) for waits in self.by_order]
        steps = [problem.steps[wait.step] for wait in worst]
        columns = {
            "wait_order": [problem.orders[step.order].name for step in steps],
            "wait_step": [step.number for step in steps],
            "wait_start_time": problem.times([wait.start for wait in worst]),
            "wait_end_time": problem.times([wait.end for wait in worst]),
            "wait_for": [wait.name for wait in worst],
            "wait_kind": [wait.cause.name.lower() for wait in worst],
            "wait_person": pd.array(list(map(self._who_came, worst)), "str"),
        }
        return {name: pd.Series(cells).where([wait is not none for wait in worst]) for name, cells in columns.items()}

    def why_late(self, number: int, earliest: int, late: float) -> str:
        order, waits = self.problem.orders[number], self.by_order[number]
        if minutes := order.minutes_late(earliest):
            named = [wait for wait in waits if wait.cause != Cause.MACHINE]
            queued = [wait for wait in waits if late > 2 * minutes]  # worth naming if most of it could be avoided
            told = dict.fromkeys(self._longest(order, own) for own in (queued, named) if own)
            return " ".join([*told, f"{self._why_even_alone(order)}: at best {_hours(minutes)} late."])
        if waits:
            return self._longest(order, waits)
        path, steps = list(self.waits.back_from(order.steps[-1])), self.problem.steps
        if any(_span(self.runs.ways[one]) > min(map(_span, steps[one].ways)) for one in path):
            return "It waits for no machine, but runs on slower ones than it could."
        return f"It waits for no machine, but takes too long{self._long_way(order, path)}."

    def _longest(self, order: Order, waits: Sequence[Wait]) -> str:
        sums = Counter[tuple[int, Cause, str]]()
        for wait in waits:
            sums[wait.step, wait.cause, wait.name] += wait.minutes  # type: ignore[assignment]
        return self._told(order, max(waits, key=lambda wait: (sums[wait[1:4]], wait.minutes)), waits)

    def _told(self, order: Order, wait: Wait, waits: Sequence[Wait]) -> str:
        problem, is_own = self.problem, wait.step in order.steps
        where = f"step {problem.steps[wait.step].number}" if is_own else problem.title(wait.step)
        if wait.cause == Cause.SUPPLY:
            return f"It waits for {wait.name}, {self._source(self.waits.last_peg[wait.step].supply)}, at {where}."
        minutes = sum(one.minutes for one in waits if one[1:4] == wait[1:4])
        who = f" ({person})" if (person := self._who_came(wait)) not in (None, wait.name) else ""
        ahead = self._ahead_of(wait)
        names = list(dict.fromkeys(problem.orders[problem.steps[one].order].name for one in ahead))
        if not names and (wait.crew or wait.cause == Cause.MACHINE) and (own := self._own_reason(wait)):
            return f"It waits {_hours(minutes, 'open ')} {own}, at {where}."
        few = "too few who can do it are" if self.runs.ways[wait.step].heads > 1 else "nobody who can do it is"
        whys = [f", as {few} at work"] * self._is_unmanned(wait) + [f", behind {listed(names, 3)}"] * bool(names)
        stands = self._why_it_stands(wait, ahead) if wait.cause == Cause.MACHINE else ""
        return f"It waits {_hours(minutes, 'open ')} for {wait.name}{who}, at {where}{''.join(whys)}.{stands}"

    def _own_reason(self, wait: Wait) -> str | None:
        """Where no other step has what it needs."""
        machine = self.problem.machines[self.runs.machine[wait.step]]
        if self._is_unmanned(wait):
            return None
        if machine.never_pauses:
            return f"for a stretch on {machine.name} in which it need not pause"
        return f"for the rest of its load in {machine.name}" if machine.capacity else None

    def _is_unmanned(self, wait: Wait) -> bool:
        """For most of the wait."""
        if not wait.crew:
            return False
        way, people = self.runs.ways[wait.step], self.problem.people
        shifts = [people[one].calendar for one in wait.crew.people]
        manned = Calendar.where_open(shifts, way.heads if wait.crew == way.operator else 1)
        since, until = manned.within(self.problem.machines[way.machine].calendar).open_minutes([wait.start, wait.end])
        return bool(until - since <= wait.minutes / 2)

    def _source(self, supply: Supply) -> str:
        if supply.is_overdue and supply.promised_at is None:
            return f"purchase {supply.name}, which has no date"
        minute = supply.at if supply.promised_at is None else supply.promised_at
        (time,), year = self.problem.times([minute]), self.problem.start.year
        when = moment((time - pd.Timedelta(minutes=1)).date() if supply.is_by_day else time, year)
        names = {
            Origin.PURCHASE: f"purchase {supply.name}, {'overdue since' if supply.is_overdue else 'due'}",
            Origin.TO_BUY: "which must be bought, and can come by",
        }
        return f"{names.get(supply.origin, f'from {supply.name}, ready on')} {when}"

    def _who_came(self, wait: Wait) -> str | None:
        if not wait.crew:
            return None
        stints = [one for one in self.runs.bookings[wait.step].stints if one.person in wait.crew.people]
        return self.problem.people[min(stints, key=lambda one: abs(one.start - wait.end)).person].name

    def _why_it_stands(self, wait: Wait, ahead: Sequence[int]) -> str:
        """Where the steps ahead keep the machine idle for much of the wait."""
        idle = Counter[str]()
        for other in (one for step in ahead for one in self.waits.of(step) if one.cause in (Cause.CREW, Cause.TOOL)):
            idle[other.name] += other.minutes * (other.start >= wait.start)  # type: ignore[assignment]
        name, minutes = (idle.most_common(1) or [("", 0)])[0]
        return f" For {_hours(minutes)} of that, {wait.name} waits for {name}." if 3 * minutes >= wait.minutes else ""

    def _why_even_alone(self, order: Order) -> str:
        problem, steps = self.problem, self.problem.steps
        if any(steps[one].pinned_at is not None and not steps[one].is_running for one in order.steps):
            return "It cannot be on time even alone, as it is pinned or frozen"
        path = list(self.waits.back_from(order.steps[-1])) if order.steps else []
        released = max((problem.orders[steps[one].order] for one in path), key=lambda one: one.release, default=order)
        if not released.release:
            return f"It cannot be on time even alone{self._long_way(order, path)}"
        whose = "its release" if released is order else f"the release of {released.name}"
        return f"It cannot be on time even alone, as {whose} is only on {problem.when(released.release)}"

    def _long_way(self, order: Order, path: Sequence[int]) -> str:
        """The order that supplies it, or else the supplier that has it longest."""
        problem, runs = self.problem, self.runs
        if feeder := next((problem.orders[problem.steps[one].order] for one in path if one not in order.steps), None):
            return f", as it needs {feeder.part} from {feeder.name} first" if problem.shortages is not None else ""
        away = [one for one in path if problem.machines[runs.machine[one]].days is not None]
        if not away:
            return ""
        step = max(away, key=lambda one: runs.end[one] - runs.start[one])
        return (
            f", as it is at {problem.machines[runs.machine[step]].name} for {_hours(runs.end[step] - runs.start[step])}"
        )

    def _ahead_of(self, wait: Wait) -> list[int]:
        """The steps that had what it waited for meanwhile, those that had it longest first."""
        runs, step = self.runs, wait.step
        if wait.cause == Cause.MACHINE:
            steps, since, until = runs.queues[runs.machine[step]], self.waits.open_ready[step], runs.open_start[step]
            starts, ends = runs.open_start[steps], runs.open_end[steps]
        else:
            steps, starts, ends = self._holdings(wait)
            since, until = wait.start, wait.end
        held = (np.minimum(ends, until) - np.maximum(starts, since)) * (steps != step)
        return list(dict.fromkeys(steps[held > 0][np.argsort(-held[held > 0], kind="stable")].tolist()))

    def _holdings(self, wait: Wait) -> tuple[Any, Any, Any]:
        """Of the crew or the tool: the steps that have it, from when, and until when."""
        runs, stints = self.runs, self.runs.stints
        if wait.crew:
            stints = stints[(stints["start"] < wait.end) & (stints["end"] > wait.start)]
            stints = stints[np.isin(stints["person"], wait.crew.people)]
            return stints["step"], stints["start"], stints["end"]
        tool = next(
            tool for tool, _ in self.problem.steps[wait.step].tools if self.problem.tools[tool].name == wait.name
        )
        steps = np.array(self.waits.holders[tool])
        return steps, runs.start[steps], runs.end[steps]


def _length(wait: Wait) -> float:
    return wait.minutes


def _span(way: Way) -> int:
    return way.minutes + way.wait


def _hours(minutes: float, kind: str = "") -> str:
    return f"1 {kind}hour" if minutes == 60 else f"{amount(round(minutes / 60, 1 if minutes > 60 else 2))} {kind}hours"
