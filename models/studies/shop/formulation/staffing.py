"""Who does each piece of work. No shift ends within the horizon, so every piece is one stint."""

from collections import defaultdict
from collections.abc import Hashable

from models.contract.formulation import BINARY, INTEGER, Expr, Values, Var, quicksum
from models.studies.shop.formulation.holdings import Flows, Span
from models.studies.shop.formulation.queues import Queues
from models.studies.shop.formulation.timing import Timing
from models.studies.shop.problem import Crew, Stint, Task, Way

_ROOM = 1 + 1e-4  # of a person, so that three thirds fit however they are written


class Staffing:
    def __init__(self, timing: Timing, queues: Queues) -> None:
        self.timing, self.queues, self.problem, self.model = timing, queues, timing.problem, timing.model
        self.spans: dict[Hashable, Span] = {}  # by step and task
        self.wants: dict[int, dict[Hashable, Expr]] = defaultdict(
            lambda: defaultdict(float)
        )  # by person, then as above
        self.takes: dict[int, list[tuple[Task, int, Var]]] = defaultdict(list)  # by step: a person, and whether
        for number, step in enumerate(self.problem.steps if self.problem.people else ()):
            for way, chosen in zip(step.ways, timing.chosen[number], strict=True):
                self._staff(number, way, queues.on[number, way.machine] if way.loads else chosen)
        flows = Flows(timing, self.spans)
        for wants in self.wants.values():
            flows.share(_ROOM, wants)

    def stints(self, number: int, values: Values) -> tuple[Stint, ...]:
        taken = sorted((task, person) for task, person, takes in self.takes[number] if values(takes) > 0.5)
        return tuple(
            Stint(person, task, *(round(values(edge)) for edge in self.spans[number, task])) for task, person in taken
        )

    def _staff(self, number: int, way: Way, is_taken: Expr) -> None:
        if way.setter and (changes := self.queues.changes_over.get((number, way.machine))):
            is_needed = self.model.addVar(vtype=BINARY)
            is_changed = quicksum(chosen for chosen, *_ in changes)
            for row in (is_needed >= is_taken + is_changed - 1, is_needed <= is_taken, is_needed <= is_changed):
                self.model.addConstr(row)
            self._assign(number, Task.CHANGEOVER, way.setter, 1, 1, is_needed)
        if way.setter and way.setup:
            self._assign(number, Task.SETUP, way.setter, 1, 1, is_taken)
        if way.operator and way.is_manned:
            self._assign(number, Task.RUN, way.operator, way.heads, way.attention / way.heads, is_taken)

    def _assign(self, number: int, task: Task, crew: Crew, heads: int, attention: float, is_needed: Expr) -> None:
        if (number, task) not in self.spans:
            self.spans[number, task] = self._span(number, task)
        takes = {person: self.model.addVar(vtype=BINARY) for person in crew.people}
        self.model.addConstr(quicksum(takes.values()) == heads * is_needed)
        for person, own in takes.items():
            comes_at = self.problem.people[person].calendar.opens.min(initial=self.timing.horizon)
            self.model.addConstr(self.spans[number, task].start >= float(comes_at) * own)
            self.wants[person][number, task] = self.wants[person][number, task] + attention * own
            self.takes[number].append((task, person, own))

    def _span(self, number: int, task: Task) -> Span:
        timing = self.timing
        span = Span(*(self.model.addVar(ub=timing.horizon, vtype=INTEGER) for _ in range(2)))
        start, setup = timing.start[number], timing.by_way(number, lambda way: way.setup)
        if task == Task.CHANGEOVER:
            self._place_changeover(number, span)
        elif task == Task.SETUP:
            self.model.addConstr(span.start == start)
            self.model.addConstr(span.end == start + setup)
        else:
            self.model.addConstr(span.start == start + setup + quicksum(timing.gap[number]))
            self.model.addConstr(span.end == span.start + timing.by_way(number, lambda way: way.minutes) - setup)
        return span

    def _place_changeover(self, number: int, span: Span) -> None:
        timing, machines = self.timing, dict.fromkeys(way.machine for way in self.problem.steps[number].ways)
        changes = [change for machine in machines for change in self.queues.changes_over.get((number, machine), ())]
        self.model.addConstr(span.end == span.start + quicksum(minutes * chosen for chosen, _, minutes in changes))
        self.model.addConstr(span.end <= timing.start[number])
        self.model.addConstr(span.start >= timing.start[number] - timing.open_start[number])  # when its machine opens
        for chosen, before, _ in changes:
            if before is not None:
                self.model.addConstr(span.start >= timing.end[before] - timing.horizon * (1 - chosen))
