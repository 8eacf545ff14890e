"""When some new orders can be complete: without harm, and sooner at a price."""

from collections.abc import Collection, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np
import pandas as pd

from models.contract.study import Request
from models.studies.shop.answers.desk import Edited, NoPlan
from models.studies.shop.answers.repair import Goal, Planned, within
from models.studies.shop.explain.odds import odds_of
from models.studies.shop.problem import Plan
from models.words import significant

_BETWEEN = 2 / 3, 1 / 3  # of the way from the soonest end to the harmless one
_FIRST_EFFORT, _SOONER_EFFORT = 0.5, 0.2  # of a repair's moves


class Option(NamedTuple):
    name: str
    planned: Planned
    end: float  # of the last of the orders
    cost_added: float
    harmed: dict[str, float]  # the orders that are later than they were late, each with the minutes that it was

    @property
    def made_late(self) -> list[str]:
        return [name for name, was in self.harmed.items() if not was]


def options_for(edited: Edited, quoted: Collection[str], by: float | None, request: Request[Plan]) -> list[Option]:
    """The latest first. Each ends sooner than the one before it, and does more harm. Raises NoPlan."""
    if lacking := [why for name, why in edited.carried.problem.left_out if name in quoted]:
        raise NoPlan(f"It cannot be promised. {lacking[0]}")
    excused = edited.desk.ends

    def option(goal: Goal, effort: float) -> Option:
        return _option(edited, edited.aimed_at(goal, within(request, 0.5), effort=effort), quoted)

    def until(deadline: float) -> Option:
        return option(Goal(excused, dict.fromkeys(quoted, deadline)), _SOONER_EFFORT)

    found = [first := option(Goal(excused, hurried=quoted), _FIRST_EFFORT), soonest := until(0)]
    deadlines = [soonest.end + round(share * (first.end - soonest.end)) for share in _BETWEEN]
    deadlines = [by, *deadlines] if by is not None and soonest.end <= by < first.end else deadlines
    found += map(until, deadlines if soonest.end < first.end else ())
    return _named(_undominated(found), by)


def chosen_among(options: Sequence[Option], by: float | None) -> Option:
    """The one that does least harm of those that are in time, or else of all."""
    return next((option for option in options if by is not None and option.end <= by), options[0])


def promise_of(option: Option, quoted: Collection[str]) -> float:
    """Never before the end on paper, though machines that help each other may beat that."""
    problem = option.planned.problem
    promises = odds_of(problem, option.planned.plan).promises
    own = (promise for order, promise in zip(problem.orders, promises, strict=True) if order.name in quoted)
    return float(max(option.end, *own))


def with_due(planned: Planned, quoted: Collection[str], due: int) -> Planned:
    """For those of them that have none."""
    problem = planned.problem
    orders = (one._replace(due=due) if one.name in quoted and one.due is None else one for one in problem.orders)
    return Planned(replace(problem, orders=tuple(orders)), planned.plan)


def promise_table(options: Sequence[Option], quoted: Collection[str]) -> pd.DataFrame:
    times = options[0].planned.problem.times
    return pd.DataFrame(
        {
            "option": pd.array([option.name for option in options], "str"),
            "end_time": times([option.end for option in options]),
            "promise_time": times([promise_of(option, quoted) for option in options]),
            "harmless": [not option.harmed for option in options],
            "cost_added": [float(option.cost_added) for option in options],
            "orders_made_late": pd.array([", ".join(option.made_late) for option in options], "str"),
        }
    )


def _option(edited: Edited, planned: Planned, quoted: Collection[str]) -> Option:
    standing = edited.desk.standing
    was, cost = (standing.late, standing.cost) if standing else ({}, 0.0)
    worse = (name for name, late in planned.late.items() if name not in quoted and late > was.get(name, 0))
    harmed = {name: was.get(name, 0) for name in sorted(worse)}
    own = sum(
        one.tardiness_cost * planned.late.get(one.name, 0) for one in planned.problem.orders if one.name in quoted
    )
    cost_added = significant(planned.cost - own / 60) - significant(cost)
    return Option("", planned, max(planned.ends[name] for name in quoted), cost_added, harmed)


def _undominated(options: Sequence[Option]) -> list[Option]:
    kept, least = list[Option](), (True, np.inf)
    for option in sorted(options, key=lambda option: (option.end, bool(option.harmed), option.cost_added)):
        if (harm := (bool(option.harmed), option.cost_added * bool(option.harmed))) < least:
            kept, least = [option, *kept], harm
    return kept


def _named(options: list[Option], by: float | None) -> list[Option]:
    names = ["least harm" if options[0].harmed else "harmless", *["sooner"] * (len(options) - 2), "soonest"]
    if wanted := next((at for at, option in enumerate(options) if by is not None and option.end <= by), 0):
        names[wanted] = "by" if options[wanted + 1 :] else "soonest"
    return [option._replace(name=name) for option, name in zip(options, names, strict=False)]
