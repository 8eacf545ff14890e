"""Which orders an edit changes, and which it can reach through what they share."""

from collections import defaultdict
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from models.plant.calendar import Calendar
from models.plant.clock import DAY
from models.studies.shop.problem import Order, Problem, remembered

_FACTS = "family_now", "changeovers", "is_shared", "capacity", "never_pauses"  # of a machine
_FAR = 300 * DAY  # before a calendar's end, which moves with the work; no plan has any there

Thing = tuple[str, str]  # its kind, and its name


class Reach(NamedTuple):
    edited: frozenset[str]  # the orders that are new, or have other facts or steps
    direct: frozenset[str]  # with those that use what has changed
    orders: frozenset[str]  # with all that share anything with any of these, or with one that does


def reach_of(before: Problem, after: Problem) -> Reach:
    was, now = _orders(before), _orders(after)
    edited = {name for name in was.keys() | now.keys() if was.get(name) != now.get(name)}
    uses, users = defaultdict[str, set[Thing]](set), defaultdict[Thing, set[str]](set)
    for order, thing in (*_uses(before), *_uses(after)):
        uses[order].add(thing)
        users[thing].add(order)
    orders = edited.union(*(users[thing] for thing in _changed_things(before, after)))
    suppliers = {("machine", one.name) for one in (*before.machines, *after.machines) if one.is_shared}
    direct, waiting = frozenset(orders), list(orders)
    for order in waiting:
        for thing in uses[order] - suppliers:  # which take any number at once
            waiting += (found := users.pop(thing, set()) - orders)
            orders |= found
    return Reach(frozenset(edited & now.keys()), direct, frozenset(orders))


@remembered
def _orders(problem: Problem) -> dict[str, Any]:
    """All that the problem says of each, without the numbers that differ from one problem to the next."""
    machines, titles = (
        [machine.name for machine in problem.machines],
        list(map(problem.title, range(len(problem.steps)))),
    )

    def steps(order: Order) -> Iterator[Any]:
        for step in problem.steps[order.steps.start : order.steps.stop]:
            ways = [(machines[way.machine], *way[1:]) for way in step.ways]
            arcs = [(titles[arc.before], *arc[1:]) for arc in step.arcs]
            yield ways, arcs, step._replace(order=0, ways=(), arcs=(), shares=range(len(step.shares)), stints=())

    return {order.name: (order._replace(steps=range(0), customer=None), [*steps(order)]) for order in problem.orders}


@remembered
def _uses(problem: Problem) -> list[tuple[str, Thing]]:
    """Each order with what it may use. It also uses itself, and the orders that it waits for."""
    names, uses = [problem.orders[step.order].name for step in problem.steps], []
    for name, step in zip(names, problem.steps, strict=True):
        crews = {crew for way in step.ways for crew in (way.setter, way.operator) if crew}
        things = [("machine", problem.machines[way.machine].name) for way in step.ways]
        things += [("person", problem.people[one].name) for crew in crews for one in crew.people]
        things += [("tool", problem.tools[tool].name) for tool, _ in step.tools]
        things += [("order", one) for one in (name, *(names[before] for before in step.after))]
        uses += [(name, thing) for thing in things]
    for stock in (stock for stock in problem.stocks if stock.is_contested):
        steps = [*(take.step for take in stock.takes), *(supply.step for supply in stock.supplies)]
        uses += [(names[step], ("part", stock.part)) for step in steps if step is not None]
    return list(set(uses))


def _changed_things(before: Problem, after: Problem) -> Iterator[Thing]:
    machines = {machine.name: machine for machine in before.machines}
    for now in (machine for machine in after.machines if machine.name in machines):
        was = machines[now.name]
        is_open_alike = _agree(was.calendar, now.calendar) and _agree(was.running_on, now.running_on)
        is_kind_alike = all(getattr(was, fact) == getattr(now, fact) for fact in _FACTS)
        yield from [("machine", now.name)] * (not (is_open_alike and is_kind_alike))
    calendars = {person.name: person.calendar for person in before.people}
    yield from (("person", one.name) for one in after.people if not _agree(calendars.get(one.name), one.calendar))
    yield from (("tool", tool.name) for tool in set(before.tools) ^ set(after.tools))
    yield from (("part", part) for part, _ in _supplies(before) ^ _supplies(after))


def _agree(one: Calendar | None, other: Calendar | None) -> bool:
    if one is None or other is None:
        return one is other
    last = max(_FAR, min(calendar.closes.max(initial=0) for calendar in (one, other)) - _FAR)
    first, second = (np.r_[own.opens[own.opens < last], own.closes[own.closes < last]] for own in (one, other))
    return np.array_equal(first, second)


def _supplies(problem: Problem) -> set[tuple[str, Any]]:
    return {(stock.part, supply._replace(step=None)) for stock in problem.stocks for supply in stock.supplies}
