"""Plans by a rule: what the plant does without us, and where the search starts."""

from collections.abc import Callable, Mapping
from operator import add

import numpy as np
from numpy.typing import NDArray

from models.studies.shop.kernels.dispatch import Pins, Rule, dispatch
from models.studies.shop.kernels.records import NEVER, NONE, State
from models.studies.shop.problem import Place, Plan, Problem, remembered
from models.studies.shop.state import empty_state, plan_of

Floats = NDArray[np.float64]

_LAST = 2**62  # a key after that of any start


@remembered
def dispatched_by_due(problem: Problem) -> State:
    """To be read only."""
    state = empty_state(problem)
    dispatcher = Dispatcher(problem, state)
    dispatcher.run(dispatcher.earliest_due())
    return state


@remembered
def by_due(problem: Problem) -> Plan:
    return plan_of(dispatched_by_due(problem))


@remembered
def standing_order(problem: Problem) -> list[tuple[int, int]]:
    return in_order_of(problem, problem.standing)


def in_order_of(problem: Problem, places: Mapping[int, Place]) -> list[tuple[int, int]]:
    """Every step with a machine, in the order of their places. New ones go last, unless a step waits for them."""
    steps, count = problem.steps, len(problem.steps)
    keys, machines = [_LAST] * count, [step.ways[0].machine for step in steps]
    for row, (number, place) in enumerate(places.items()):
        keys[number] = place.start * count + row
        machines[number] = machines[number] if place.machine is None else place.machine
    for number, step in zip(reversed(range(count)), reversed(steps), strict=True):
        if step.is_running:
            keys[number] = -_LAST
        elif step.pinned_at is not None and step.pinned_at != max(0, keys[number] // count):
            keys[number] = step.pinned_at * count
        for before in step.after:
            if before not in places:
                keys[before] = min(keys[before], keys[number])
    for number, step in enumerate(steps):
        for before in step.after:
            keys[number] = max(keys[number], keys[before])
    return [(one, machines[one]) for one in np.argsort(keys, kind="stable").tolist()]


def missed_pins(problem: Problem) -> list[int]:
    """The steps that dispatching cannot start when pinned or end in time, but for those that such a step holds up."""
    state = dispatched_by_due(problem)
    is_missed, previous = state.steps["breach"] > 0, state.steps["previous"]
    missed = state.by_start[is_missed[state.by_start]].tolist()
    return [one for one in missed if not is_missed[[previous[one], *problem.steps[one].after]].any()]


class Dispatcher:
    """A step is as urgent as its own order and the orders that wait for that."""

    def __init__(self, problem: Problem, state: State) -> None:
        self.state, steps = state, state.steps[: len(problem.steps)]
        self.after, firsts = steps["after"].tolist(), steps["first_way"]
        self.pins = _pins(problem, state, self.after)
        self.minutes = np.minimum.reduceat(state.ways["minutes"], firsts).astype(float)
        self.due, self.weight = self._backward(steps["due"], min), self._backward(steps["weight"], add)
        self.work_left = self._backward(self.minutes, add)
        self.waits_left = self._backward(np.minimum.reduceat(state.ways["wait"], firsts), add)
        # How long each step's machines are busy, as a share of the busiest machine's clock time.
        shares = (self.minutes / (steps["end_way"] - firsts))[state.ways["step"]]
        loads = np.bincount(state.ways["machine"], shares, len(problem.machines))
        busy = np.array([min(m.calendar.end_of(load), NEVER) for m, load in zip(problem.machines, loads, strict=True)])
        self.crowding = np.minimum.reduceat(busy[state.ways["machine"]], firsts) / max(1, busy.max())
        self.stretch = max(1, busy.sum()) / max(1, loads.sum())  # clock minutes in an open one

    def run(self, rule: Rule) -> None:
        dispatch(self.state, rule, self.pins)

    def earliest_due(self) -> Rule:
        return Rule(-self.due, self.due, 0.0, 0.0, 0)

    def most_work_left(self, thrift: float) -> Rule:
        return Rule(self.work_left + self.waits_left / self.stretch, self.due, 0.0, thrift, 0)

    def apparent_cost(self, shape: Floats) -> Rule:
        """Each figure of `shape`, from 0 to 1, sets one parameter.

        Work counts for more on a crowded machine, as in bottleneck dynamics (Morton and Pentico, 1993).
        """
        focus, lead, hurry, thrift, patience, locality = shape
        typical = max(1.0, self.minutes.mean())
        priced = (self.minutes + 0.01 * typical) * (self.crowding ** (6 * focus) + 1e-3)
        work = (1 - locality) * self._backward(priced, add) + locality * priced
        worth = np.log(np.maximum(self.weight, 1e-6 * self.weight.max() or 1) / work)
        latest_start = self.due - self.waits_left - 4 * lead * self.stretch * self.work_left
        return Rule(
            worth,
            latest_start,
            0.003**hurry / (self.stretch * typical),
            0.2 * 100**thrift / typical,
            int(patience**2 * typical),
        )

    def _backward(self, values: NDArray[np.generic], join: Callable[[float, float], float]) -> Floats:
        """Each step's value joined with those of all the steps that wait for it."""
        totals = values.astype(float).tolist()
        for step, after in zip(reversed(range(len(totals))), reversed(self.after), strict=True):
            if after != NONE:
                totals[step] = join(totals[step], totals[after])
        return np.array(totals)


def _pins(problem: Problem, state: State, after: list[int]) -> Pins:
    """A pinned step with several ways keeps the first machine free that no earlier pin holds then."""
    needed_by = [NEVER if step.pinned_at is None else step.pinned_at for step in problem.steps]
    pinned = sorted(
        (pin, not problem.steps[step].is_running, step) for step, pin in enumerate(needed_by) if pin != NEVER
    )
    for step in reversed(range(len(after))):
        if after[step] != NONE:
            needed_by[step] = min(needed_by[step], needed_by[after[step]])
    held: list[list[int]] = [[] for _ in problem.machines]

    def is_taken(way: int) -> bool:
        own, others = state.ways[way], held[state.ways[way]["machine"]]
        return bool(others) and state.ways[others[-1]]["limit"] > own["limit"] - own["minutes"]

    for *_, step in pinned:
        ways = range(state.steps[step]["first_way"], state.steps[step]["end_way"])
        way = ways[0] if len(ways) == 1 else min(ways, key=is_taken)
        held[state.ways[way]["machine"]].append(way)
    all_held = np.array([way for own in held for way in own], np.int64)
    return Pins(np.array(needed_by), all_held, np.cumsum([0, *map(len, held)]))
