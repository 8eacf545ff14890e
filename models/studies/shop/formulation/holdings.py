"""What there is only so much of: the copies of a tool, a person's attention, and stock."""

from collections import defaultdict
from collections.abc import Hashable, Mapping
from itertools import permutations
from typing import NamedTuple

from models.contract.formulation import BINARY, Expr, Var, quicksum
from models.studies.shop.formulation.timing import Timing


class Span(NamedTuple):
    """In clock minutes."""

    start: Expr
    end: Expr


class Flows:
    """What one holder puts down flows on to those that start later (Artigues, Michelon and Reusser, 2003)."""

    def __init__(self, timing: Timing, spans: Mapping[Hashable, Span]) -> None:
        self.model, self.horizon, self.spans = timing.model, timing.horizon, spans
        self._orders: dict[tuple[Hashable, Hashable], Var] = {}

    def share(self, room: float, wants: Mapping[Hashable, Expr]) -> None:
        """`wants` has how much each span holds."""
        fresh = {key: self.model.addVar() for key in wants}
        passed = {pair: self.model.addVar() for pair in permutations(wants, 2)}
        self.model.addConstr(quicksum(fresh.values()) <= room)
        for pair, amount in passed.items():
            self.model.addConstr(amount <= room * self._ends_before(*pair))
        for key, amount in wants.items():
            others = [other for other in wants if other != key]
            self.model.addConstr(fresh[key] + quicksum(passed[other, key] for other in others) == amount)
            if others:
                self.model.addConstr(quicksum(passed[key, other] for other in others) <= amount)

    def _ends_before(self, one: Hashable, other: Hashable) -> Var:
        if (one, other) not in self._orders:
            self._orders[one, other] = is_before = self.model.addVar(vtype=BINARY)
            self.model.addConstr(self.spans[other].start >= self.spans[one].end - self.horizon * (1 - is_before))
        return self._orders[one, other]


def share_tools(timing: Timing) -> None:
    wants: dict[int, dict[Hashable, Expr]] = defaultdict(dict)
    for number, step in enumerate(timing.problem.steps):
        for tool, count in step.tools if all(way.minutes for way in step.ways) else ():
            wants[tool][number] = count
    flows = Flows(timing, dict(enumerate(map(Span, timing.start, timing.end))))
    for tool, own in wants.items():
        flows.share(timing.problem.tools[tool].copies, own)


def keep_stock_above_zero(timing: Timing) -> None:
    """At each taker's start, what has come covers it and every taker that is not later."""
    model = timing.model
    far = timing.horizon + 1 + max(way.wait for step in timing.problem.steps for way in step.ways)

    def whether(start: Expr, since: Expr) -> Var:
        is_so = model.addVar(vtype=BINARY)
        model.addConstr(start >= since - far * (1 - is_so))
        return is_so

    for stock in (stock for stock in timing.problem.stocks if stock.is_contested):
        total = sum(take.quantity for take in stock.takes)
        for take in stock.takes:
            start, level = timing.start[take.step], stock.noise / 2 - total
            for supply in stock.supplies:
                has_come = whether(start, supply.at if supply.step is None else timing.done[supply.step])
                level = level + min(total, supply.quantity) * has_come
                if supply.step is not None:
                    timing.ranks_before(supply.step, take.step, 1 - has_come)
            for other in (other for other in stock.takes if other is not take):
                level = level + other.quantity * whether(timing.start[other.step], start + 1)
            model.addConstr(level >= 0)
