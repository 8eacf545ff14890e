"""Each step's way and time, and what its order asks of them.

Clock time is open time plus the closed time so far, which is constant within each span of a calendar. A step's start
is tied to a span that has begun by then, and its end to one that has not ended. So a start is never taken for later
than it is, nor an end for earlier, and at the optimum both are true.
"""

from collections.abc import Callable, Iterator

from models.contract.formulation import BINARY, INTEGER, Expr, Model, Var, quicksum
from models.studies.shop.formulation.reach import has_instant_steps, horizon
from models.studies.shop.problem import Arc, Flow, Problem, Way


class Timing:
    def __init__(self, problem: Problem, model: Model) -> None:
        self.problem, self.model, self.horizon = problem, model, horizon(problem)
        numbers = range(len(problem.steps))
        self.open_start = model.addVars(len(numbers), ub=self.horizon, vtype=INTEGER)
        self.chosen = [[model.addVar(vtype=BINARY) for _ in step.ways] for step in problem.steps]
        # Steps of no length could wait for each other in a ring, unless all steps have an order.
        self.rank = model.addVars(len(numbers), ub=len(numbers)) if has_instant_steps(problem) else None
        # The open minutes for which a step stands still: for its operator after the setup; and after its work,
        # for its last lot or for the rest of its load.
        self.gap = [self._standstill(number, lambda way: way.is_manned and way.setup > 0) for number in numbers]
        self.tail = [self._standstill(number, self._may_be_drawn_out(number)) for number in numbers]
        self.stands = [[*gap, *tail] for gap, tail in zip(self.gap, self.tail, strict=True)]
        self.start = [self._clock_start(number, self.open_start[number]) for number in numbers]
        self.end = [self._clock_end(number, self.stands[number], lambda way: way.minutes) for number in numbers]
        self.done = [self.end[number] + self.by_way(number, lambda way: way.wait) for number in numbers]

    def follow_routings(self) -> None:
        for number, step in enumerate(self.problem.steps):
            self.model.addConstr(quicksum(self.chosen[number]) == 1)
            self.model.addConstr(self.start[number] >= step.release)
            for arc in step.arcs:
                self._wait_for(number, arc)
            if step.pinned_at is not None:
                self._pin(number, step.pinned_at)

    def lateness(self) -> Iterator[tuple[float, Expr]]:
        for order in self.problem.orders:
            if order.due is not None and order.tardiness_cost:
                late, end = self.model.addVar(), self.done[order.steps[-1]] if order.steps else order.complete_at
                self.model.addConstr(late >= end - order.due)
                yield order.tardiness_cost / 60, late

    def makespan(self) -> Expr:
        makespan = self.model.addVar(lb=max(0, *(order.complete_at for order in self.problem.orders)))
        for order in self.problem.orders:
            if order.steps:
                self.model.addConstr(makespan >= self.done[order.steps[-1]])
        return makespan

    def by_way(self, number: int, figure: Callable[[Way], float]) -> Expr:
        """That of the way that the step takes."""
        ways = zip(self.problem.steps[number].ways, self.chosen[number], strict=True)
        return quicksum(own * chosen for way, chosen in ways if (own := float(figure(way))))

    def open_end(self, number: int) -> Expr:
        return self.open_start[number] + quicksum(self.stands[number]) + self.by_way(number, lambda way: way.minutes)

    def ranks_before(self, one: int, other: int, unless: Expr = 0) -> None:
        if self.rank:
            self.model.addConstr(self.rank[other] >= self.rank[one] + 1 - (len(self.rank) + 1) * unless)

    def _pin(self, number: int, minute: int) -> None:
        open_minute = self.by_way(number, lambda way: self.problem.machines[way.machine].calendar.open_minutes(minute))
        self.model.addConstr(self.open_start[number] == open_minute)

    def _wait_for(self, number: int, arc: Arc) -> None:
        step, before = self.problem.steps[number], self.problem.steps[arc.before]
        self.ranks_before(arc.before, number)
        if arc.flow == Flow.WHOLE:
            self.model.addConstr(self.start[number] >= self.done[arc.before] + arc.lag)
            return

        def last_lot(way: Way) -> int:
            minutes = way.last_lot(min(step.quantity, step.last_lot))
            return min(minutes, way.minutes - way.setup) if way.is_manned else minutes

        last_lot_begins = self._clock_start(number, self.open_end(number) - self.by_way(number, last_lot))
        self.model.addConstr(last_lot_begins >= self.done[arc.before] + arc.lag)
        if arc.flow == Flow.TRANSFER:
            units = min(before.quantity, before.first_lot)
            is_after_setup = any(way.first_lot(units) > way.setup for way in before.ways)
            made = self._clock_end(arc.before, self.gap[arc.before] * is_after_setup, lambda way: way.first_lot(units))
            self.model.addConstr(self.start[number] >= made + self.by_way(arc.before, lambda way: way.wait) + arc.lag)

    def _may_be_drawn_out(self, number: int) -> Callable[[Way], bool]:
        overlaps = any(arc.flow for arc in self.problem.steps[number].arcs)
        return lambda way: bool(way.loads) or (overlaps and not way.is_manned)

    def _standstill(self, number: int, is_allowed: Callable[[Way], bool]) -> list[Var]:
        """One variable, or none if no way of the step allows it."""
        if not any(allowed := list(map(is_allowed, self.problem.steps[number].ways))):
            return []
        minutes = self.model.addVar(ub=self.horizon, vtype=INTEGER)
        if not all(allowed):
            self.model.addConstr(minutes <= self.horizon * self.by_way(number, is_allowed))
        return [minutes]

    def _spans(self, number: int) -> Iterator[tuple[Way, Expr, int, int, int]]:
        """A choice of one span of the step's machine: whether, its first and end open minute, and the closed before."""
        for way, on in zip(self.problem.steps[number].ways, self.chosen[number], strict=True):
            calendar = self.problem.machines[way.machine].calendar
            count, edges = int(calendar.opens.searchsorted(self.horizon)), calendar.open_before.astype(int).tolist()
            chosen = [on] if count == 1 else [self.model.addVar(vtype=BINARY) for _ in range(count)]
            if count != 1:
                self.model.addConstr(on == quicksum(chosen))
            for span, one in enumerate(chosen):
                closed = int(calendar.opens[span]) - edges[span]
                yield way, one, edges[span], min(edges[span + 1], self.horizon - closed), closed

    def _clock_start(self, number: int, open_start: Expr) -> Expr:
        """The clock minute of an open minute of the step's machine."""
        spans = list(self._spans(number))
        self.model.addConstr(open_start >= quicksum(first * one for _, one, first, _, _ in spans))
        return open_start + quicksum(closed * one for _, one, _, _, closed in spans)

    def _clock_end(self, number: int, stands: list[Var], minutes: Callable[[Way], int]) -> Expr:
        """The clock minute by which so many of the step's minutes are worked, beside those for which it stands."""
        spans, open_start = list(self._spans(number)), self.open_start[number] + quicksum(stands)
        self.model.addConstr(
            open_start <= quicksum((end - max(1, minutes(way))) * one for way, one, _, end, _ in spans)
        )
        return open_start + quicksum((minutes(way) + closed) * one for way, one, _, _, closed in spans)
