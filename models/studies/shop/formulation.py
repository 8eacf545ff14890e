"""The disjunctive model (Manne, 1960), in each machine's open minutes.

Clock time is open time plus the closed time so far, which is constant within each span of a calendar. A step's start
is tied to a span that has begun by then, and its end to one that has not ended. So a start is never taken for later
than it is, nor an end for earlier, and at the optimum both are true.
"""

from collections import defaultdict
from collections.abc import Iterator
from functools import reduce
from itertools import combinations, permutations

import numpy as np

from models.contract.formulation import (
    BINARY,
    INTEGER,
    Expr,
    Formulation,
    Goal,
    Model,
    Size,
    Start,
    Values,
    common_step,
    cost_unit,
    quicksum,
)
from models.plant.calendar import Calendar
from models.studies.shop.evaluate import runs_of
from models.studies.shop.problem import Plan, Problem, Way
from models.studies.shop.state import timed

_MOST_PAIRS = 10**6  # beyond which the size is not worth counting in full


def formulate(problem: Problem, model: Model) -> Formulation[Plan]:
    shop = _Shop(problem, model)
    shop.follow_routings()
    shop.one_thing_at_a_time()
    costs = [*shop.lateness(), *shop.changeovers(), *shop.changes()]
    rates = [rate for rate, _ in costs]
    unit, step = cost_unit(rates), common_step(rates)
    cost = quicksum(rate / unit * amount for rate, amount in costs) + model.addVar(ub=0)
    goals = {"cost": Goal(cost, step and step / unit, unit), "makespan": Goal(shop.makespan(), 1)}
    return Formulation(goals, shop.read_plan, shop.start_from)


def model_size(problem: Problem) -> Size:
    loads = np.bincount([way.machine for step in problem.steps for way in step.ways], minlength=len(problem.machines))
    pairs, ways = loads * (loads - 1) // 2, int(loads.sum())
    arcs = int((loads**2 * [bool(machine.changeovers) for machine in problem.machines]).sum())
    horizon = _horizon(problem) if pairs.sum() < _MOST_PAIRS else 1
    spans = int((loads * [machine.calendar.opens.searchsorted(horizon) for machine in problem.machines]).sum())
    kept = len(problem.standing) * (int(loads.max()) + 3) * bool(problem.settings.change_cost)
    rows = (
        2 * (1 + _has_instant_steps(problem)) * int(pairs.sum()) + 2 * arcs + 4 * ways + 9 * len(problem.steps) + kept
    )
    return Size(int(pairs.sum()) + arcs + 2 * spans + ways + 5 * len(problem.steps) + 2, rows + len(problem.machines))


def _has_instant_steps(problem: Problem) -> bool:
    return any(not way.minutes for step in problem.steps for way in step.ways)


def _horizon(problem: Problem) -> int:
    """A clock minute by which every plan without needless waits is complete.

    Its last end follows from a chain of steps. That chain advances whenever all machines are open. It also has no
    more links than there are steps, and none takes longer than the longest would.
    """
    steps, calendars = problem.steps, [machine.calendar for machine in problem.machines if machine.calendar.open_total]
    change = max(max(machine.changeovers.values(), default=0) for machine in problem.machines)
    lengths = [change + 1 + max(way.minutes for way in step.ways) for step in steps]
    waits = [max(way.wait for way in step.ways) for step in steps]
    first = max(max(step.release, step.pinned_at or 0) for step in steps)
    last = max(calendar.closes[-1] for calendar in calendars) + max(waits)
    always = reduce(lambda both, one: both.without(np.r_[-np.inf, one.closes], np.r_[one.opens, np.inf]), calendars)
    together, linked = always.end_of(always.open_minutes(first) + sum(lengths) + sum(waits)), float(first)
    for _ in steps:
        if linked < min(together, last):
            linked = max(_after(calendar, linked, max(lengths)) for calendar in calendars) + max(waits)
    return int(min(together, linked, last))


def _after(calendar: Calendar, moment: float, minutes: int) -> float:
    return max(moment, float(calendar.end_of(min(calendar.open_minutes(moment) + minutes, calendar.open_total))))


class _Shop:
    def __init__(self, problem: Problem, model: Model) -> None:
        self.problem, self.model, self.horizon = problem, model, _horizon(problem)
        count = len(problem.steps)
        self.open_start = model.addVars(count, ub=self.horizon, vtype=INTEGER)
        # Steps of no length could wait for each other in a ring, unless all steps have an order.
        self.rank = model.addVars(count, ub=count) if _has_instant_steps(problem) else None
        self.queues: dict[int, dict[int, Way]] = defaultdict(dict)  # the steps that each machine can do
        self.on: dict[tuple[int, int], Expr] = {}  # by step and machine
        self.first: dict[tuple[int, int], Expr] = {}  # whether the lower step of a pair is before the other
        self.done: list[Expr] = []

    def follow_routings(self) -> None:
        for number, step in enumerate(self.problem.steps):
            for way in step.ways:
                self.on[number, way.machine] = self.model.addVar(vtype=BINARY)
                self.queues[way.machine][number] = way
            self.model.addConstr(quicksum(self.on[number, way.machine] for way in step.ways) == 1)
            start = self._start(number)
            self.done.append(self._done(number))
            self.model.addConstr(start >= step.release)
            for before in step.after:
                self.model.addConstr(start >= self.done[before])
                if self.rank:
                    self.model.addConstr(self.rank[number] >= self.rank[before] + 1)
            if step.pinned_at is not None:
                calendars = {way.machine: self.problem.machines[way.machine].calendar for way in step.ways}
                pins = (float(own.open_minutes(step.pinned_at)) * self.on[number, at] for at, own in calendars.items())
                self.model.addConstr(self.open_start[number] == quicksum(pins))

    def one_thing_at_a_time(self) -> None:
        for machine, queue in self.queues.items():
            for pair in combinations(queue, 2):
                if pair not in self.first:
                    self.first[pair] = self.model.addVar(vtype=BINARY)
                for one, other in permutations(pair):
                    unless = 3 - self._before(one, other) - self.on[one, machine] - self.on[other, machine]
                    self._apart(one, other, queue[one].minutes, unless)
                    if self.problem.steps[other].is_running:
                        self.model.addConstr(unless >= 1)
                    elif self.rank:
                        self.model.addConstr(self.rank[other] >= self.rank[one] + 1 - (len(self.rank) + 1) * unless)

    def lateness(self) -> Iterator[tuple[float, Expr]]:
        for order in self.problem.orders:
            if order.due is not None and order.tardiness_cost:
                late = self.model.addVar()
                self.model.addConstr(
                    late >= (self.done[order.steps[-1]] if order.steps else order.complete_at) - order.due
                )
                yield order.tardiness_cost / 60, late

    def changeovers(self) -> Iterator[tuple[float, Expr]]:
        """Only neighbours count, since a step in between may shorten a changeover."""
        for at, queue in self.queues.items():
            if not (machine := self.problem.machines[at]).changeovers:
                continue
            next_to = {pair: self.model.addVar(vtype=BINARY) for pair in permutations(queue, 2)}
            leads = {step: self.model.addVar(vtype=BINARY) for step in queue}
            self.model.addConstr(quicksum(leads.values()) <= 1)
            total: Expr = 0
            for step, way in queue.items():
                others, minutes = queue.keys() - {step}, machine.changeovers.get((machine.family_now, way.family), 0)
                self.model.addConstr(leads[step] + quicksum(next_to[one, step] for one in others) == self.on[step, at])
                self.model.addConstr(self.on[step, at] >= quicksum(next_to[step, one] for one in others))
                self.model.addConstr(self.open_start[step] >= minutes * leads[step])
                total += minutes * leads[step]
            for (one, other), chosen in next_to.items():
                self.model.addConstr(chosen <= self._before(one, other))
                if minutes := machine.changeovers.get((queue[one].family, queue[other].family), 0):
                    self._apart(one, other, queue[one].minutes + minutes, 1 - chosen)
                    total += minutes * chosen
            yield self.problem.settings.changeover_cost / 60, total

    def changes(self) -> Iterator[tuple[float, Expr]]:
        standing, rate = self.problem.standing, self.problem.settings.change_cost
        for step, (machine, previous, _) in standing.items() if rate else ():
            queue, pair = self.queues.get(-1 if machine is None else machine, {}), {step, previous} - {None}
            kept = self.model.addVar(vtype=BINARY, ub=float(pair <= queue.keys()))
            yield rate, 1 - kept
            if machine is None or not pair <= queue.keys():
                continue
            self.model.addConstr(kept <= self.on[step, machine])
            if previous is not None:
                self.model.addConstr(kept <= self.on[previous, machine])
                self.model.addConstr(kept <= self._before(previous, step))
            for other in (queue.keys() & standing.keys()) - pair:
                is_later = 1 if previous is None else self._before(previous, other)
                self.model.addConstr(kept + self.on[other, machine] + is_later + self._before(other, step) <= 3)

    def makespan(self) -> Expr:
        makespan = self.model.addVar(lb=max(order.complete_at for order in self.problem.orders))
        for order in self.problem.orders:
            if order.steps:
                self.model.addConstr(makespan >= self.done[order.steps[-1]])
        return makespan

    def read_plan(self, values: Values) -> Plan:
        machines = {step: machine for (step, machine), chosen in self.on.items() if values(chosen) > 0.5}

        def moment(step: int) -> tuple[float, float]:
            start = self.problem.machines[machines[step]].calendar.start_of(round(values(self.open_start[step])))
            return start, values(self.rank[step]) if self.rank else 0

        return timed(self.problem, [(step, machines[step]) for step in sorted(machines, key=moment)])

    def start_from(self, plan: Plan) -> Start:
        places = {booking.step: (row, booking.machine) for row, booking in enumerate(plan)}
        yield from (
            (self.open_start[step], own) for step, own in enumerate(runs_of(self.problem, plan).open_start.tolist())
        )
        yield from ((chosen, float(places[step][1] == machine)) for (step, machine), chosen in self.on.items())
        yield from ((first, float(places[one] < places[other])) for (one, other), first in self.first.items())

    def _before(self, one: int, other: int) -> Expr:
        return self.first[one, other] if one < other else 1 - self.first[other, one]

    def _apart(self, one: int, other: int, minutes: int, unless: Expr) -> None:
        self.model.addConstr(
            self.open_start[other] >= self.open_start[one] + minutes - (self.horizon + minutes) * unless
        )

    def _spans(self, number: int) -> Iterator[tuple[Way, Expr, int, int, int]]:
        """A choice of one span of the step's machine: whether, its first and end open minute, and the closed before."""
        for way in self.problem.steps[number].ways:
            calendar, on = self.problem.machines[way.machine].calendar, self.on[number, way.machine]
            count, edges = int(calendar.opens.searchsorted(self.horizon)), calendar.open_before.astype(int).tolist()
            chosen = [on] if count == 1 else [self.model.addVar(vtype=BINARY) for _ in range(count)]
            if count != 1:
                self.model.addConstr(on == quicksum(chosen))
            for span, one in enumerate(chosen):
                end = min(edges[span + 1], self.horizon)
                yield way, one, edges[span], end, int(calendar.opens[span]) - edges[span]

    def _start(self, number: int) -> Expr:
        spans, open_start = list(self._spans(number)), self.open_start[number]
        self.model.addConstr(open_start >= quicksum(first * one for _, one, first, _, _ in spans))
        return open_start + quicksum(closed * one for _, one, _, _, closed in spans)

    def _done(self, number: int) -> Expr:
        spans, open_start = list(self._spans(number)), self.open_start[number]
        self.model.addConstr(open_start <= quicksum((end - max(1, way.minutes)) * one for way, one, _, end, _ in spans))
        return open_start + quicksum((way.minutes + closed + way.wait) * one for way, one, _, _, closed in spans)
