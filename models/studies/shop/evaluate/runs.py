"""A plan as it is carried out: when each step ends, which follows from its start and its stints."""

from dataclasses import dataclass, field
from functools import cached_property
from itertools import chain, pairwise

import numpy as np
from numpy.typing import NDArray

from models.studies.shop.evaluate.progress import Progress, Span, after
from models.studies.shop.problem import Booking, Flow, Plan, Problem, Way, remembered

Steps = NDArray[np.intp]
_STINT = np.dtype([(name, np.int64) for name in ("step", "person", "task", "start", "end")])


@dataclass(eq=False)
class Runs:
    """Each list and array but the first has an entry for every step."""

    queues: list[Steps]  # of the machines
    bookings: list[Booking]
    ways: list[Way]
    units: list[float]
    machine: NDArray[np.intp]
    start: NDArray[np.int64]
    minutes: NDArray[np.int64]
    changeover: NDArray[np.int64]  # before it
    open_start: NDArray[np.int64]  # in its machine's open minutes
    open_end: NDArray[np.int64]
    end: NDArray[np.float64]  # infinite if its machine closes for good before then
    wait: NDArray[np.int64]
    leader: Steps  # the step whose load it shares, or else itself
    loads: dict[int, list[Span]] = field(default_factory=dict)  # of each step in an oven

    @property
    def done(self) -> NDArray[np.float64]:
        """Once its wait is over as well."""
        return self.end + self.wait

    @cached_property
    def is_leader(self) -> NDArray[np.bool_]:
        return np.equal(self.leader, np.arange(len(self.leader)))

    @cached_property
    def stints(self) -> NDArray[np.void]:
        """All of them, with their `step`."""
        return np.array([(one.step, *stint) for one in self.bookings for stint in one.stints], _STINT)

    def progress(self, problem: Problem, step: int) -> Progress:
        return Progress(problem.machines[self.ways[step].machine], self.ways[step], self.bookings[step])


@remembered
def runs_of(problem: Problem, plan: Plan) -> Runs:
    """Raises LookupError for a step on a machine that cannot do it."""
    runs = _undisturbed(problem, plan)
    _end_staffed_and_special_steps(problem, runs)
    _form_loads(problem, runs)
    _draw_out_overlaps(problem, runs)
    return runs


def completions(problem: Problem, runs: Runs) -> list[float]:
    done = runs.done.tolist()
    return [done[order.steps[-1]] if order.steps else order.complete_at for order in problem.orders]


@remembered
def ready_times(problem: Problem, runs: Runs) -> NDArray[np.float64]:
    """When each step's order is ready for it."""
    ready, flows = np.array([step.release for step in problem.steps], float), problem.arcs[3]
    earlier, later, lags, _ = problem.arcs[:, flows == Flow.WHOLE]
    np.maximum.at(ready, later, runs.done[earlier] + lags)
    for before, step, lag, _ in problem.arcs[:, flows == Flow.TRANSFER].T.tolist():
        way, units = runs.ways[before], min(runs.units[before], problem.steps[before].first_lot)
        ready[step] = max(ready[step], runs.progress(problem, before).end_of(way.first_lot(units)) + way.wait + lag)
    return ready


def last_lot(problem: Problem, runs: Runs, number: int) -> tuple[float, int]:
    """For a step that overlaps others: the clock minute from which its last lot may be worked, and its minutes."""
    step = problem.steps[number]
    since = max(runs.end[arc.before] + runs.wait[arc.before] + arc.lag for arc in step.arcs if arc.flow)
    return since, runs.ways[number].last_lot(min(runs.units[number], step.last_lot))


def overlapping(problem: Problem) -> list[int]:
    return list(dict.fromkeys(problem.arcs[1, problem.arcs[3] > 0].tolist()))


def _way_of(problem: Problem, booking: Booking) -> Way:
    step = problem.steps[booking.step]
    if booking.choice >= len(ways := step.ways_on(booking.machine)):
        raise LookupError(f"{problem.title(booking.step)} is on a machine that cannot do it")
    if not step.shares and booking.units not in (None, step.quantity):
        raise LookupError(f"{problem.title(booking.step)} may not be split")
    return ways[booking.choice].cut(_units(problem, booking)) if step.shares else ways[booking.choice]


def _units(problem: Problem, booking: Booking) -> float:
    return problem.steps[booking.step].quantity if booking.units is None else booking.units


def _undisturbed(problem: Problem, plan: Plan) -> Runs:
    """As if each step worked whenever its machine is open."""
    bookings, order = sorted(plan), np.array([booking.step for booking in plan])
    ways, units = [_way_of(problem, one) for one in bookings], [_units(problem, one) for one in bookings]
    cells = chain.from_iterable(
        (way.machine, one.start, way.minutes, way.wait) for way, one in zip(ways, bookings, strict=True)
    )
    machine, start, minutes, wait = np.fromiter(cells, np.int64).reshape(-1, 4).T.copy()
    lengths = np.bincount(machine, minlength=len(problem.machines))
    queues = np.split(order[machine[order].argsort(kind="stable")], lengths.cumsum()[:-1])
    changeover, open_start, end = np.zeros_like(start), np.zeros_like(start), np.zeros(len(start))
    for own, queue in zip(problem.machines, queues, strict=True):
        pairs = pairwise([own.family_now, *(ways[step].family for step in queue.tolist())])
        changeover[queue] = [own.changeovers.get(pair, 0) for pair in pairs]
        open_start[queue] = own.calendar.open_minutes(start[queue])
        end[queue] = own.calendar.end_of(open_start[queue] + minutes[queue])
    times = start, minutes, changeover, open_start, open_start + minutes, np.where(minutes > 0, end, start), wait
    return Runs(queues, bookings, ways, units, machine, *times, np.arange(len(start)))


def _end_staffed_and_special_steps(problem: Problem, runs: Runs) -> None:
    for machine, queue in zip(problem.machines, runs.queues, strict=True):
        is_special = machine.capacity or machine.running_on or machine.days is not None
        steps = [step for step in queue.tolist() if is_special or runs.bookings[step].stints]
        for step in steps:
            spans = runs.progress(problem, step).loads()
            runs.end[step] = spans[-1][1]
            if machine.capacity:
                runs.loads[step] = spans
        runs.open_end[steps] = machine.calendar.open_minutes(runs.end[steps])


def _form_loads(problem: Problem, runs: Runs) -> None:
    """A step that starts with the last load of the step before it shares that load."""
    for machine, queue in zip(problem.machines, runs.queues, strict=True):
        for before, step in pairwise(queue.tolist() if machine.capacity else ()):
            start, end = runs.loads[before][-1]
            if runs.start[step] == start < end:
                runs.leader[step], runs.loads[step], runs.changeover[step] = runs.leader[before], [(start, end)], 0
                runs.end[step], runs.open_end[step] = end, runs.open_end[before]


def _draw_out_overlaps(problem: Problem, runs: Runs) -> None:
    """A run that needs nobody stands still until its last lot has come."""
    for step in overlapping(problem):
        machine, (since, minutes) = problem.machines[runs.machine[step]], last_lot(problem, runs, step)
        if minutes and not runs.ways[step].is_manned:
            runs.end[step] = max(runs.end[step], after(machine.running_on or machine.calendar, since, minutes))
            runs.open_end[step] = machine.calendar.open_minutes(runs.end[step])
