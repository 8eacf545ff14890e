"""The order of the steps on each machine, the loads of an oven, and the changeovers."""

from collections import defaultdict
from collections.abc import Iterator
from itertools import combinations, permutations

from models.contract.formulation import BINARY, Expr, Var, quicksum
from models.studies.shop.formulation.timing import Timing
from models.studies.shop.problem import Way


class Queues:
    def __init__(self, timing: Timing) -> None:
        self.timing, self.problem, self.model = timing, timing.problem, timing.model
        self.ways: dict[int, dict[int, Way]] = defaultdict(dict)  # by machine, a way of each step that it can do
        # By step and machine: whether it is there, and in an oven, whether as the one that leads its load.
        self.on: dict[tuple[int, int], Expr] = defaultdict(float)
        self.first: dict[tuple[int, int], Var] = {}  # whether the lower step of a pair is before the other
        self.joins: dict[int, dict[tuple[int, int], Var]] = defaultdict(dict)  # by step, and then leader and oven
        # By step and machine: each changeover that it may have, as whether, the step before or None, and the minutes.
        self.changes_over: dict[tuple[int, int], list[tuple[Var, int | None, int]]] = defaultdict(list)
        for number, step in enumerate(self.problem.steps):
            for way, chosen in zip(step.ways, timing.chosen[number], strict=True):
                self.ways[way.machine][number] = way
                self.on[number, way.machine] = self.on[number, way.machine] + chosen
        for oven in (machine for machine in self.ways if self.problem.machines[machine].capacity):
            self._form_loads(oven)

    def one_thing_at_a_time(self) -> None:
        for machine, queue in self.ways.items():
            for pair in () if self.problem.machines[machine].is_shared else combinations(queue, 2):
                if pair not in self.first:
                    self.first[pair] = self.model.addVar(vtype=BINARY)
                for one, other in permutations(pair):
                    unless = 3 - self._before(one, other) - self.on[one, machine] - self.on[other, machine]
                    self._apart(one, other, 0, unless)
                    if self.problem.steps[other].is_running:
                        self.model.addConstr(unless >= 1)
                    else:
                        self.timing.ranks_before(one, other, unless)

    def changeovers(self) -> Iterator[tuple[float, Expr]]:
        """Only neighbours count, since a step in between may shorten a changeover."""
        for at, queue in self.ways.items():
            if not (machine := self.problem.machines[at]).changeovers:
                continue
            next_to = {pair: self.model.addVar(vtype=BINARY) for pair in permutations(queue, 2)}
            leads = {step: self.model.addVar(vtype=BINARY) for step in queue}
            self.model.addConstr(quicksum(leads.values()) <= 1)
            for step, way in queue.items():
                others, minutes = queue.keys() - {step}, machine.changeovers.get((machine.family_now, way.family), 0)
                self.model.addConstr(leads[step] + quicksum(next_to[one, step] for one in others) == self.on[step, at])
                self.model.addConstr(self.on[step, at] >= quicksum(next_to[step, one] for one in others))
                self.model.addConstr(self.timing.open_start[step] >= minutes * leads[step])
                self.changes_over[step, at] += [(leads[step], None, minutes)] * bool(minutes)
            for (one, other), chosen in next_to.items():
                self.model.addConstr(chosen <= self._before(one, other))
                if minutes := machine.changeovers.get((queue[one].family, queue[other].family), 0):
                    self._apart(one, other, minutes, 1 - chosen)
                    self.changes_over[other, at].append((chosen, one, minutes))
            total = quicksum(minutes * one for step in queue for one, _, minutes in self.changes_over[step, at])
            yield self.problem.settings.changeover_cost / 60, total

    def changes(self) -> Iterator[tuple[float, Expr]]:
        standing, rate = self.problem.standing, self.problem.settings.change_cost
        for step, (machine, previous, *_) in standing.items() if rate else ():
            queue, pair = self.ways.get(-1 if machine is None else machine, {}), {step, previous} - {None}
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

    def _form_loads(self, oven: int) -> None:
        """A step may join the last load of one that takes no less time, and then starts and ends with that."""
        queue, timing, capacity = self.ways[oven], self.timing, self.problem.machines[oven].capacity
        joins = {
            pair: self.model.addVar(vtype=BINARY) for pair in permutations(queue, 2) if self._may_join(*pair, oven)
        }
        for (step, leader), chosen in joins.items():
            self.joins[step][leader, oven], self.on[step, oven] = chosen, self.on[step, oven] - chosen
            last_load = timing.open_start[leader] + queue[leader].minutes - queue[leader].load_minutes
            slack = (timing.horizon + queue[leader].minutes) * (1 - chosen)
            self.model.addConstr(timing.open_start[step] >= last_load - slack)
            self.model.addConstr(timing.open_start[step] <= last_load + slack)
            self.model.addConstr(timing.open_end(step) >= timing.open_end(leader) - slack)
        for leader, way in queue.items():
            own = [
                (queue[step].fill / capacity, chosen) for (step, led_by), chosen in joins.items() if led_by == leader
            ]
            self.model.addConstr(self.on[leader, oven] >= 0)
            for _, chosen in own:
                self.model.addConstr(chosen <= self.on[leader, oven])
            if own:
                self.model.addConstr(quicksum(fill * chosen for fill, chosen in own) <= 1 + 1e-9 - way.fill / capacity)

    def _may_join(self, step: int, leader: int, oven: int) -> bool:
        way, led, steps = self.ways[oven][step], self.ways[oven][leader], self.problem.steps
        is_shorter = way.loads == 1 and (way.minutes, led.loads == 1 and step < leader) <= (led.load_minutes, False)
        return is_shorter and way.recipe == led.recipe and steps[step].is_running == steps[leader].is_running

    def _before(self, one: int, other: int) -> Expr:
        return self.first[one, other] if one < other else 1 - self.first[other, one]

    def _apart(self, one: int, other: int, minutes: int, unless: Expr) -> None:
        timing = self.timing
        self.model.addConstr(
            timing.open_start[other] >= timing.open_end(one) + minutes - (timing.horizon + minutes) * unless
        )
