"""A proposed order that the planner has released comes back under a name of the plant's own."""

import math
from collections import defaultdict

from models.contract.study import PlanTables
from models.studies.shop.problem import Order, Problem
from models.studies.shop.stock import proposed_part


def with_releases(problem: Problem, tables: PlanTables) -> PlanTables:
    """An earlier plan, with tonight's names for its proposals."""
    if problem.shortages is None or not (names := releases(problem, tables)):
        return tables
    return {
        name: {**columns, "order": [names.get(order, order) for order in columns["order"]]}
        for name, columns in tables.items()
    }


def releases(problem: Problem, tables: PlanTables) -> dict[str, str]:
    """Each proposal's new order: one of its part and quantity, or of any quantity if the proposal is gone."""
    plan, tonight = tables["plan"], {order.name: order for order in problem.orders}
    stood, new, names = set(plan["order"]), defaultdict[str | None, list[Order]](list), {}
    for order in (order for order in problem.orders if not order.is_proposed and order.name not in stood):
        new[order.part].append(order)
    units: dict[str, dict[int, float]] = defaultdict(lambda: defaultdict(float))
    for name, step, quantity in zip(plan["order"], plan["step"], plan.get("quantity", ()), strict=False):
        if proposed_part(name) in new and (name not in tonight or tonight[name].is_proposed):
            units[name][step] += quantity
    for name, by_step in units.items():
        quantity, orders = max(by_step.values()), new[proposed_part(name)]
        nearest = min(orders, key=lambda order: abs(order.quantity - quantity), default=None)
        if nearest and (name not in tonight or math.isclose(nearest.quantity, quantity)):
            orders.remove(nearest)
            names[name] = nearest.name
    return names
