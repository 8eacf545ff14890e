"""The disjunctive model (Manne, 1960), in each machine's open minutes."""

from collections.abc import Iterator

from models.contract.formulation import Formulation, Goal, Model, Start, Values, common_step, cost_unit, quicksum
from models.studies.shop.evaluate import runs_of
from models.studies.shop.formulation import holdings
from models.studies.shop.formulation.queues import Queues
from models.studies.shop.formulation.reach import model_size, unstated
from models.studies.shop.formulation.staffing import Staffing
from models.studies.shop.formulation.timing import Timing
from models.studies.shop.problem import Booking, Flow, Plan, Problem
from models.studies.shop.search.state import timed

__all__ = ["formulate", "model_size", "unstated"]


def formulate(problem: Problem, model: Model) -> Formulation[Plan]:
    timing = Timing(problem, model)
    timing.follow_routings()
    queues = Queues(timing)
    queues.one_thing_at_a_time()
    costs = [*timing.lateness(), *queues.changeovers(), *queues.changes()]
    holdings.share_tools(timing)
    holdings.keep_stock_above_zero(timing)
    staffing = Staffing(timing, queues)
    rates = [rate for rate, _ in costs]
    unit, step = cost_unit(rates), common_step(rates)
    cost = quicksum(rate / unit * amount for rate, amount in costs) + model.addVar(ub=0)
    goals = {"cost": Goal(cost, step and step / unit, unit), "makespan": Goal(timing.makespan(), 1)}
    return Formulation(
        goals, lambda values: _read_plan(queues, staffing, values), lambda plan: _start_from(queues, plan)
    )


def _read_plan(queues: Queues, staffing: Staffing, values: Values) -> Plan:
    timing, problem = queues.timing, queues.timing.problem

    def turn(number: int) -> tuple[tuple[float, bool, float], Booking]:
        step = problem.steps[number]
        at = next(at for at, chosen in enumerate(timing.chosen[number]) if values(chosen) > 0.5)
        way, open_start = step.ways[at], round(values(timing.open_start[number]))
        calendar, choice = problem.machines[way.machine].calendar, at - step.ways.index(step.ways_on(way.machine)[0])
        start = moment = int(calendar.start_of(open_start))
        if any(arc.flow == Flow.OVERLAP for arc in step.arcs):  # it may start first, but its last minute comes after
            moment = calendar.start_of(open_start + round(sum(map(values, timing.stands[number]))) + way.minutes - 1)
        has_joined = any(values(joins) > 0.5 for joins in queues.joins[number].values())
        key = moment, has_joined, values(timing.rank[number]) if timing.rank else 0
        return key, Booking(number, way.machine, start, choice, stints=staffing.stints(number, values))

    return timed(problem, [booking for _, booking in sorted(map(turn, range(len(problem.steps))))])


def _start_from(queues: Queues, plan: Plan) -> Start:
    timing, rows = queues.timing, {booking.step: row for row, booking in enumerate(plan)}
    runs = runs_of(timing.problem, plan)

    def choices() -> Iterator[tuple[object, float]]:
        for step, way, chosen in zip(timing.problem.steps, runs.ways, timing.chosen, strict=True):
            yield from ((one, float(at == step.ways.index(way))) for at, one in enumerate(chosen))

    yield from ((timing.open_start[step], own) for step, own in enumerate(runs.open_start.tolist()))
    yield from choices()
    yield from ((first, float(rows[one] < rows[other])) for (one, other), first in queues.first.items())
