"""The purchases, and the parts to buy, that hold up each late order."""

from collections import defaultdict
from collections.abc import Iterator
from typing import Any

import pandas as pd

from models.contract.schedule import Schedule

_SHIFT_HOURS = 8

Order = tuple[int, str]  # a point, and an order's name
Step = tuple[int, str, int]  # the same, and a step's number


def awaited_pegs(schedule: Schedule) -> dict[Order, list[Any]]:
    """By late order, the rows of the supply that the chain of steps that decides its end has to wait for."""
    late = schedule.orders[schedule.orders["late"] > 0]
    if (supply := schedule.supply) is None or late.empty:
        return {}
    chains, bought = _Chains(schedule, supply), defaultdict(list)
    for peg in supply[supply["origin"].isin(["purchase", "to buy"])].itertuples(index=False):
        bought[peg.point, peg.order, peg.step].append(peg)
    machines = schedule.steps.groupby(["point", "order", "step"])["machine"].first().to_dict()
    closed = {machine: own[["start", "end"]].to_numpy() for machine, own in schedule.closed.groupby("machine")}
    return {
        (order.point, order.order): [
            peg
            for step in chains.back_from((order.point, order.order))
            for peg in bought.get(step, ())
            if _is_blamed(peg, order) or _open_hours(peg, closed.get(machines[step])) < min(_SHIFT_HOURS, order.late)
        ]
        for order in late.itertuples(index=False)
    }


class _Chains:
    """For each step, the one whose work it is the last to get."""

    def __init__(self, schedule: Schedule, supply: pd.DataFrame) -> None:
        self.lasts, firsts = dict[Order, Step](), dict[Order, Step]()
        self.before: dict[Step, tuple[pd.Timestamp, Step | None]] = {}
        done = schedule.steps.groupby(["point", "order", "step"])["done"].max().to_dict()
        for step in done:
            if earlier := self.lasts.get(step[:2]):
                self._offer(step, done[earlier], earlier)
            firsts.setdefault(step[:2], step)
            self.lasts[step[:2]] = step
        for row in schedule.orders.dropna(subset="for_order").itertuples(index=False):
            self._offer(firsts.get((row.point, row.for_order)), row.end, self.lasts.get((row.point, row.order)))
        for peg in supply[supply["origin"] != "stock"].itertuples(index=False):
            maker = self.lasts.get((peg.point, peg.source)) if peg.origin == "order" else None
            self._offer((peg.point, peg.order, peg.step), peg.comes, maker)

    def back_from(self, order: Order) -> Iterator[Step]:
        step, seen = self.lasts.get(order), set()
        while step and step not in seen:
            yield step
            seen.add(step)
            step = self.before[step][1] if step in self.before else None

    def _offer(self, step: Step | None, comes: pd.Timestamp, source: Step | None) -> None:
        if step and (step not in self.before or comes > self.before[step][0]):
            self.before[step] = comes, source


def _is_blamed(peg: Any, order: Any) -> bool:
    is_longest = (order.wait_kind, order.wait_for, order.wait_end) == ("supply", peg.part, peg.comes)
    return is_longest or f"waits for {peg.part}, purchase {peg.source}," in str(order.why_late)


def _open_hours(peg: Any, closed: Any) -> float:
    """For which it lies before it is taken. What lies for long is not what the order lacks."""
    lies = peg.taken - peg.comes
    if closed is not None:
        closes, opens = closed.clip(peg.comes.to_datetime64(), peg.taken.to_datetime64()).T
        lies -= (opens - closes).sum()
    return float(lies / pd.Timedelta(hours=1))
