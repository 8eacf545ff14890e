"""The work as the problem's orders and steps, linked by arcs."""

import math
from collections import Counter, defaultdict
from collections.abc import Sequence

from models.plant.clock import never_opens
from models.studies.shop.build.ways import Ways
from models.studies.shop.build.work import Task, Work
from models.studies.shop.problem import Arc, Flow, Order, Step


class Chained:
    """An order that was complete before the start is left out, unless it is short."""

    def __init__(self, work: Sequence[Work], ways: Ways) -> None:
        self.ways, self.machines = ways, ways.machines
        self.orders: list[Order] = []
        self.steps: list[Step] = []
        self.overdue: list[int] = []  # the steps whose pins have passed
        self.takers: dict[int, int] = {}  # by the id of a stage, the step that takes its components
        feeders: dict[str | None, list[Order]] = defaultdict(list)
        for one in (one for one in work if one.stages or one.strays or one.ready or one.lot.short):
            self._add_order(one, [] if one.lot.has_begun else feeders[one.lot.name])
            feeders[one.lot.for_order].append(self.orders[-1])
        self._drop_loose_links()
        self._share_out_tools()
        self._join_running_loads()
        self._check_open_time()

    def _add_order(self, work: Work, feeders: Sequence[Order]) -> None:
        first, row = len(self.steps), work.lot.row
        release = max([work.ready, *(order.complete_at for order in feeders)])
        before = [order.steps[-1] for order in feeders if order.steps]
        strays = [self._add_step(task, (), 0) for task in work.strays]
        for shares in work.stages:
            if shares[0].is_running:
                before = [
                    self._add_step(task, tuple(Arc(one, flow=Flow.OVERLAP) for one in before), 0) for task in shares
                ]
                continue
            arcs = (
                *(Arc(one, flow=Flow.TRANSFER if shares[0].last_lot else Flow.WHOLE) for one in before),
                *map(Arc, strays),
            )
            self.takers[id(shares[0].stage)] = len(self.steps)
            before = (
                self._add_shares(shares[0], arcs, release)
                if shares[0].most_shares > 1
                else [self._add_step(shares[0], arcs, release)]
            )
            strays, release = [], 0
        if len(ends := [*before, *strays]) > 1 and len(self.steps) > first:
            self._add_join(0, tuple(map(Arc, ends)), 0)
        steps = range(first, len(self.steps))
        order = Order(
            row.order,
            row.part,
            row.quantity,
            None if math.isnan(row.due) else math.floor(row.due + 1e-6),
            row.tardiness_cost,
            steps,
            work.lot.has_begun,
            complete_at=0 if steps else work.ready,
            release=0 if work.lot.has_begun else work.ready,
            short=work.lot.short,
            is_due_by_day=row.due_is_date,
            customer=row.customer if isinstance(row.customer, str) else None,
            for_order=work.lot.for_order,
            is_proposed=work.lot.is_proposed,
        )
        if not (steps or work.ready) and order.due is not None:  # it ended short, at some time that is past
            order = order._replace(complete_at=min(0, order.due if math.isnan(work.ended) else math.ceil(work.ended)))
        self.orders.append(order)

    def _add_join(self, number: int, arcs: tuple[Arc, ...], release: int) -> int:
        self.steps.append(Step(len(self.orders), number, (self.ways.idle,), arcs, release, 0, is_join=True))
        return len(self.steps) - 1

    def _add_shares(self, task: Task, arcs: tuple[Arc, ...], release: int) -> list[int]:
        """The first has all the units. A step before them takes the components, since any of them may start first."""
        if task.stage.takes_stock:
            gate = self._add_join(task.stage.number, tuple(arc for arc in arcs if not arc.flow), release)
            arcs = (Arc(gate), *(arc for arc in arcs if arc.flow))
        step = self.steps[self._add_step(task, arcs, release)]
        shares = range(len(self.steps) - 1, len(self.steps) - 1 + task.most_shares)
        self.steps[-1] = step = step._replace(ways=(*step.ways, self.ways.idle), shares=shares)
        self.steps += [step._replace(ways=tuple(way.cut(0) for way in step.ways), quantity=0.0)] * (len(shares) - 1)
        return list(shares)

    def _add_step(self, task: Task, arcs: tuple[Arc, ...], release: int) -> int:
        tools = tuple((self.ways.roster.tool_numbers[name], count) for name, count in task.tools)
        step = Step(len(self.orders), task.stage.number, self.ways.of(task), arcs, release, task.quantity, tools=tools)
        if task.first_lot or task.last_lot:
            step = step._replace(first_lot=task.first_lot, last_lot=task.last_lot)
        if task.is_running:
            step = self._running(step)
        elif task.pinned_at is not None:
            step = self._pinned(step, task.pinned_at)
        self.overdue += [len(self.steps)] * task.stage.is_overdue
        self.steps.append(step)
        return len(self.steps) - 1

    def _running(self, step: Step) -> Step:
        """It goes on at once, unless it may lack a person or a tool. Its last unit waits for the step before."""
        way = step.ways[0]
        if step.arcs:
            step = step._replace(
                ways=tuple(way._replace(minutes=max(1, way.minutes)) for way in step.ways), last_lot=1.0
            )
        first_open = 0 if way.back_at is not None else int(self.machines[way.machine].calendar.start_of(0))
        may_wait = step.tools or any(way.setter or way.operator for way in step.ways)
        return step._replace(pinned_at=None if may_wait else first_open, is_running=True)

    def _pinned(self, step: Step, minute: int) -> Step:
        """On the machines that are open then. If none is, it is pinned to when the first of them opens."""
        calendars = [self.machines[way.machine].calendar for way in step.ways]
        opens = [float(calendar.start_of(calendar.open_minutes(minute))) for calendar in calendars]
        if math.isinf(first := min(opens)):
            return step
        ways = tuple(way for way, own in zip(step.ways, opens, strict=True) if own == first)
        return step._replace(ways=ways, pinned_at=int(first))

    def _drop_loose_links(self) -> None:
        """An order that has begun, or is not planned, waits for none."""
        waiting = {order.name for order in self.orders if order.steps and not order.has_begun}
        self.orders = [
            one if one.for_order in waiting and one.steps else one._replace(for_order=None) for one in self.orders
        ]

    def _share_out_tools(self) -> None:
        """Work in an oven or at a supplier cannot wait for a tool. If too few are left, it has done without."""
        left = [tool.copies for tool in self.ways.roster.tools]
        for number, step in enumerate(self.steps if left else ()):
            if step.is_running and step.tools and not step.ways[0].may_be_put_down:
                held = tuple((tool, min(count, left[tool])) for tool, count in step.tools if left[tool])
                self.steps[number] = step._replace(tools=held)
                for tool, count in held:
                    left[tool] -= count

    def _join_running_loads(self) -> None:
        """All that runs in an oven is one load, which takes as long as the longest."""
        loads: dict[int, list[int]] = defaultdict(list)
        for number, step in enumerate(self.steps):
            if step.is_running and step.ways[0].loads:
                loads[step.ways[0].machine].append(number)
        for load in loads.values():
            longest = max((self.steps[number] for number in load), key=lambda step: step.ways[0].minutes)
            may_wait = any(self.steps[number].pinned_at is None for number in load)
            for number in load:
                step = self.steps[number]
                way = longest.ways[0]._replace(wait=step.ways[0].wait)
                self.steps[number] = step._replace(ways=(way,), pinned_at=None if may_wait else step.pinned_at)

    def _check_open_time(self) -> None:
        needed: Counter[int] = Counter()
        for step in self.steps:
            if len(step.ways) == 1:
                needed[step.ways[0].machine] += step.ways[0].minutes
        for machine, minutes in ((self.machines[number], minutes) for number, minutes in needed.items()):
            if minutes > machine.calendar.open_total and not (
                machine.capacity or machine.is_shared or machine.running_on
            ):
                raise never_opens(machine.name, minutes, machine.calendar)
