"""The day's questions to the shop. Each answer is a result, whose message says it in a few lines."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import pandas as pd

from models.contract.garbage import collecting_seldom
from models.contract.options import Options, Variant, available_cores
from models.contract.result import Result
from models.contract.stop import Deadline, clock
from models.contract.study import NothingToPlan, QuietNight, Request
from models.errors import listed
from models.plans import stored_plans
from models.plant.clock import minutes_after
from models.plant.overtime import lone_extra_shifts
from models.plant.rows import Row
from models.solve import result_of, solve
from models.studies.shop.answers import promise
from models.studies.shop.answers.advice import advice_for, advice_table
from models.studies.shop.answers.desk import Desk, Shop
from models.studies.shop.answers.repair import Planned
from models.studies.shop.problem import Plan, Problem
from models.studies.shop.study import STUDY
from models.words import amount, counted, moment

_FIRST_PLAN = 0.5  # of the time, if no plan stands
_CATCHING_UP = 0.3  # of it, for what the tables have gained since the standing plan
_MOST_NAMES = 6
_WHY_IDLE = {
    "overtime": "Overtime needs both the machine and its people, and does not lift a closure of their own.",
    "downtime": "Only a stop that has begun counts. For one to come, use closures.",
}


@dataclass(frozen=True)
class Answer:
    result: Result
    before: Result | None  # the standing plan, on today's tables
    rows: Sequence[Row] = ()  # the edits that the result's plan counts on


class Questions:
    """Raises BadInput, and NoPlan."""

    def __init__(self, shop: Shop, problem: Problem | QuietNight, standing: Result | None, options: Options) -> None:
        """`problem` is the shop's with no edit. The time limit is for the first question, and counts from here."""
        self.shop, self.options, self.began = shop, options, clock()
        self.given, self.problem = problem, None if isinstance(problem, QuietNight) else problem
        if self.problem and not (standing and standing.summary.has_plan):
            first = replace(options, time_limit=_FIRST_PLAN * options.time_limit)
            standing = solve(STUDY, {Variant.NOMINAL: self.problem}, options=first)
        stood, request = next(stored_plans(standing), None), self._request(_CATCHING_UP)
        self.desk = Desk.open(shop, self.problem, stood, _minutes_late(standing), request)

    def again(self) -> "Questions":
        """With the whole time limit for another."""
        self.began = clock()
        return self

    @cached_property
    def standing(self) -> Result | None:
        return result_of(STUDY, *own.both, None, self.options.seed) if (own := self.desk.standing) else None

    @collecting_seldom()
    def what_if(self, rows: Sequence[Row]) -> Answer:
        try:
            planned, _ = self.desk.edit(rows, request := self._request()).repaired(request)
        except NothingToPlan as reason:
            quiet = QuietNight(f"There is nothing to plan: {reason}.", self.shop.settings, reason.tables)
            return Answer(self._quiet(quiet), self.standing, rows)
        result, known = self._result(planned), set(_doubts(self.desk.standing.problem) if self.desk.standing else ())
        doubts = [doubt for doubt in _doubts(planned.problem) if doubt not in known]
        lines = [*doubts[:_MOST_NAMES], *_changes_in_words(result, rows), *_moved_services(planned.problem)]
        lines += [*self._hints(rows, result), self._cost_in_words(result)]
        return Answer(self._told(result, [*lines, *_haste(request)]), self.standing, rows)

    @collecting_seldom()
    def promise(self, rows: Sequence[Row], quoted: Sequence[str], by: pd.Timestamp | None) -> Answer:
        """`quoted` are the orders that the rows add. The result's plan is that of the chosen option."""
        desk = self._desk_with([row for row in rows if row.cells.get("order") not in quoted])
        own = [row for row in rows if row.cells.get("order") in quoted]
        edited = desk.edit(own, request := self._request(), quoted)
        problem = edited.carried.problem
        deadline = min((one.due for one in problem.orders if one.name in quoted and one.due is not None), default=None)
        deadline = deadline if by is None else math.floor(minutes_after(problem.start, [by])[0])
        options = promise.options_for(edited, quoted, deadline, request)
        chosen, table = promise.chosen_among(options, deadline), promise.promise_table(options, quoted)
        is_in_time, promised = deadline is not None and chosen.end <= deadline, promise.promise_of(chosen, quoted)
        # Due at its promise time, the nights to come would give its margin to other orders.
        due = deadline if deadline is not None and is_in_time else math.ceil(chosen.end)
        result = self._result(promise.with_due(chosen.planned, quoted, due))
        lines = [_option_in_words(*one, problem.start.year) for one in zip(options, table.itertuples(), strict=True)]
        if deadline is not None:
            lines.append(_verdict(problem, chosen, deadline, promised))
        if not is_in_time and promised > chosen.end:
            lines.append(f"For the promise to hold, enter the order as due on {problem.when(due)}.")
        dated = {"due": problem.times([due])[0].isoformat(" ", "minutes")}
        rows = [Row(one.table, {**dated, **one.cells}) if _is_for(one, quoted) else one for one in rows]
        metrics = {"option": options.index(chosen), "cost_added": chosen.cost_added}
        return Answer(self._told(result, [*lines, *_haste(request)], metrics, promises=table), self.standing, rows)

    @collecting_seldom()
    def advise(self, rows: Sequence[Row] = ()) -> Answer:
        """The result's plan is the standing one with these rows, and takes none of the advice."""
        desk = self._desk_with(rows)
        result = self._result(desk.standing) if rows and desk.standing else self.standing
        if result is None:
            return Answer(self._quiet(self.given), None)
        table, late = self.advice(desk), result.summary.metrics["late_orders"]
        lines = [f"{row.words} {saving_in_words(row)}" for row in table.itertuples()]
        none = "Nothing that there was time to try is worth taking." if late else ""
        how_many = counted(int(late), "order") if late else "No order"
        lines = [f"{how_many} will be late. {'' if lines else none}".strip(), *lines]
        return Answer(self._told(result, lines, advice_metrics(table), advice=table), self.standing, rows)

    def advice(self, desk: Desk | None = None) -> pd.DataFrame:
        desk = desk or self.desk
        assert desk.standing
        return advice_table(desk.standing.problem, list(advice_for(desk, self._request())))

    def _desk_with(self, rows: Sequence[Row]) -> Desk:
        """At which they stand, so that what they do is not laid at the question's door."""
        try:
            edited = self.desk.edit(rows, request := self._request(_CATCHING_UP)) if rows else None
        except NothingToPlan:
            return Desk(self.shop, None, tuple(rows))
        return edited.taken(edited.repaired(request).planned, request) if edited else self.desk

    def _request(self, share: float = 1.0) -> Request[Plan]:
        """It leaves time to check and describe the plan."""
        limit = self.options.time_limit
        aftermath = min(STUDY.pacing.aftermath(self.problem), limit / 3) if self.problem else 0
        deadline = Deadline(self.began + limit - aftermath).share(share)
        return Request(deadline, seed=self.options.seed, threads=available_cores())

    def _quiet(self, problem: Any) -> Result:
        return solve(STUDY, {Variant.NOMINAL: problem}, options=self.options)

    def _result(self, planned: Planned) -> Result:
        return result_of(STUDY, *planned.both, self.standing, self.options.seed)

    def _told(self, result: Result, lines: Sequence[str], metrics: Any = (), **tables: pd.DataFrame) -> Result:
        summary = result.summary
        if self.shop.now and self.problem:
            lines = [*lines, f"The floor is taken to have followed the plan until {self.problem.when(self.shop.now)}."]
        told = {
            "message": "\n".join(lines),
            "seconds": clock() - self.began,
            "metrics": summary.metrics | dict(metrics),
        }
        return Result(summary.model_copy(update=told), {**result.tables, **tables})

    def _hints(self, rows: Sequence[Row], result: Result) -> Iterator[str]:
        """On rows that may not do what was meant."""
        tables = dict.fromkeys(row.table for row in rows)
        if "shifts" in tables:
            yield from lone_extra_shifts(self.shop.data_with(rows).clock.shifts)
        if not len(result.tables.get("order_changes", ())):
            yield from (_WHY_IDLE[table] for table in tables if table in _WHY_IDLE)

    def _cost_in_words(self, result: Result) -> str:
        now, was = result.summary.metrics, self.standing.summary.metrics if self.standing else {}
        told = [("cost", "Cost:"), ("expected_cost", "expected on the floor:"), ("makespan", "makespan:")]
        told = [one for one in told if one[0] == "cost" or one[0] in result.summary.objectives]
        figures = "; ".join(f"{words} {amount(was.get(name, 0))} → {amount(now[name])}" for name, words in told)
        return f"{figures}. Steps that change place: {int(now.get('changes', 0)):,}."


def advice_metrics(table: pd.DataFrame) -> dict[str, float]:
    saved = table["orders_saved"].sum() - table["orders_lost"].sum()
    return {"advice_cost_saved": float(table["cost_saved"].sum()), "advice_orders_saved": float(saved)}


def saving_in_words(row: Any) -> str:
    """For a row of the advice."""
    orders = f", and {listed(row.saves.split(', '), _MOST_NAMES)} from being late" * bool(row.orders_saved)
    price = f", for a price of {amount(row.price)}" * bool(pd.notna(row.price))
    lost = f" It makes {counted(row.orders_lost, 'other')} late." * bool(row.orders_lost)
    return f"It saves {amount(row.cost_saved)}{orders}{price}.{lost}"


def _minutes_late(result: Result | None) -> dict[str, float]:
    orders = result.tables.get("orders") if result else None
    return {} if orders is None else dict(zip(orders["order"], 60 * orders["hours_late"].fillna(0), strict=True))


def _moved_services(problem: Problem) -> Iterator[str]:
    for one in problem.services:
        if one.stood and one.window and one.window.start != one.stood.start:
            yield f"{one.title[0].upper()}{one.title[1:]} moves to {problem.when(one.window.start)}."


def _haste(request: Request[Plan]) -> list[str]:
    return ["Time ran short: with more, the answer may be better."] * request.trail.is_cut_short


def _is_for(row: Row, quoted: Sequence[str]) -> bool:
    return row.table == "orders" and row.cells.get("order") in quoted and not row.cells.get("due")


def _doubts(problem: Problem) -> Iterator[str]:
    """What it does not take as it was given, such as a pin to a machine that cannot do the step."""
    left_out = dict(problem.left_out)
    yield from (f"{name} is left out. {why}" for name, why in left_out.items())
    yield from (f"{one.problem} {one.assumed}" for one in problem.corrections if one.order not in left_out)
    yield from (f"There is no time for {one.title}. {one.why_not}" for one in problem.services if one.why_not)


def _changes_in_words(result: Result, rows: Sequence[Row]) -> Iterator[str]:
    orders, changes = result.tables["orders"].set_index("order"), result.tables.get("order_changes")
    if changes is None:
        yield result.summary.message
        return
    year, names = orders["end_time"].min().year, changes.groupby("change", sort=False)["order"].agg(list)
    named = [row.cells["order"] for row in rows if row.cells.get("order") in orders.index]
    for name in list(dict.fromkeys([*named, *names.get("new", [])]))[:_MOST_NAMES]:
        hours = orders.loc[name, "hours_late"]
        late = f", {amount(round(hours, 1))} hours late" * bool(hours)
        yield f"{name} is complete on {moment(orders.loc[name, 'end_time'], year)}{late}."
    for change in ("newly late", "saved"):
        yield from [f"{change.capitalize()}: {listed(names.get(change, ()), _MOST_NAMES)}."] * (change in names)
    if moved := [f"{len(names[change]):,} {change}" for change in ("later", "earlier", "gone") if change in names]:
        yield f"{'Other orders' if len(moved) < len(names) else 'Orders'}: {listed(moved)}."
    if changes.empty:
        yield "No order changes."


def _verdict(problem: Problem, chosen: promise.Option, deadline: int, promised: float) -> str:
    (time,) = problem.times([deadline])
    asked = moment((time - pd.Timedelta(days=1)).date() if time == time.normalize() else time, problem.start.year)
    if chosen.end > deadline:
        return f"No plan was found that has it complete by {asked}."
    risk = " The floor misses that more than one time in ten." * (promised > deadline)
    return f"It can be complete by {asked}, {'with' if chosen.harmed else 'without'} harm to others.{risk}"


def _option_in_words(option: promise.Option, row: Any, year: int) -> str:
    sure = f"; promise {moment(row.promise_time, year)}" * (row.promise_time != row.end_time)
    harm = "It harms no other order."
    if option.harmed:
        later = len(option.harmed) - len(option.made_late)
        harms = [f"{listed(option.made_late, _MOST_NAMES)} late"] * bool(option.made_late)
        harms += [f"{counted(later, 'late order')} later"] * bool(later)
        harm = f"It adds {amount(row.cost_added)} to the cost, and makes {' and '.join(harms)}."
    name = "In time" if option.name == "by" else option.name.capitalize()
    return f"{name}: complete on {moment(row.end_time, year)}{sure}. {harm}"
