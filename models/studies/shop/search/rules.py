"""Plans by a rule: what the plant does without us, and where the search starts."""

import math
from collections.abc import Callable, Iterable, Sequence
from operator import add

import numpy as np
from numpy.typing import NDArray

from models.plant.clock import DAY
from models.solvers.compiled import Records
from models.studies.shop.problem import Booking, Feature, Plan, Problem, Step, remembered
from models.studies.shop.search.kernels.dispatch import Pins, Rule, dispatch
from models.studies.shop.search.kernels.line import empty_floor
from models.studies.shop.search.kernels.records import NEVER, PERSON, State
from models.studies.shop.search.pegs import pegged_by_due
from models.studies.shop.search.state import as_best, empty_state, plan_of

Floats = NDArray[np.float64]
_Join = Callable[[float, float], float]


@remembered
def dispatched_by_due(problem: Problem) -> State:
    """The state after dispatching by due time. It is shared, and must only be read."""
    dispatcher = Dispatcher(problem)
    dispatcher.run(dispatcher.earliest_due())
    return dispatcher.state


@remembered
def by_due(problem: Problem) -> Plan:
    return plan_of(dispatched_by_due(problem))


def pinned_soonest(problem: Problem, overdue: Sequence[int]) -> Problem:
    """With these steps pinned where they run if they go before all else but the other pins."""
    if not overdue:
        return problem
    dispatcher = Dispatcher(problem)
    dispatcher.run(dispatcher.earliest_due(first=overdue))
    bookings = sorted(plan_of(dispatcher.state))
    pinned = problem.with_steps(pinned_as(problem, (bookings[number] for number in overdue)))
    return problem if missed_pins(pinned) else pinned


def pinned_as(problem: Problem, bookings: Iterable[Booking]) -> dict[int, Step]:
    """Their steps, each pinned to its booking."""

    def pinned(step: Step, booking: Booking) -> Step:
        way = step.ways_on(booking.machine)[booking.choice]
        return step._replace(ways=(way,), pinned_at=booking.start, stints=booking.stints)

    return {booking.step: pinned(problem.steps[booking.step], booking) for booking in bookings}


def missed_pins(problem: Problem) -> list[int]:
    """The steps that dispatching cannot start when pinned or end in time, but for those that such a step holds up."""
    state = dispatched_by_due(problem)
    is_missed, previous = state.steps["breach"] > 0, state.steps["previous"]
    missed = state.by_start[is_missed[state.by_start]].tolist()
    return [one for one in missed if not is_missed[[previous[one], *problem.steps[one].after]].any()]


class Dispatcher:
    """A step is as urgent as its own order and the orders that wait for that. Scarce stock goes by due time."""

    def __init__(self, problem: Problem) -> None:
        bound = pegged_by_due(problem)
        self.state = state = empty_state(problem)
        self.floor = empty_floor(state)
        steps, ways = state.steps[: len(problem.steps)], state.ways
        pinned = [at for at, step in enumerate(problem.steps) if step.pinned_at is not None or step.is_running]
        self.pinned, own = pinned, ((at, problem.steps[at]) for at in pinned)
        self.wishes = as_best(
            problem, (Booking(at, step.ways[0].machine, step.pinned_at or 0, stints=step.stints) for at, step in own)
        )
        self.arcs, times = bound.arcs[:2, ::-1].T.tolist(), np.full(len(steps), NEVER)
        times[pinned] = np.nan_to_num(problem.pins[pinned])
        self.pins = _pins(problem, state, pinned, self._backward(times, min, min))
        counts, rows = steps["end_way"] - steps["first_way"], np.arange(len(ways))
        ways = ways[(rows >= steps["first_way"][ways["step"]]) & (rows < steps["end_way"][ways["step"]])]
        firsts = counts.cumsum() - counts
        self.minutes = np.minimum.reduceat(ways["minutes"], firsts).astype(float)
        self.due, self.weight = self._backward(steps["due"], min, min), self._backward(steps["weight"], add)
        if len(state.extras):
            state.extras["claim"][: len(steps)] = -np.lexsort((self.due, self.pins.needed_by)).argsort()
        self.work_left = self._backward(self.minutes, add)
        self.waits_left = self._backward(np.minimum.reduceat(ways["wait"] + DAY * ways["lead_days"], firsts), add)
        counted = (self.minutes / counts)[ways["step"]] * np.where(ways["loads"] == 1, ways["fill"], 1)
        loads = np.bincount(ways["machine"], counted, len(problem.machines))
        busy = np.array([min(m.calendar.end_of(load), NEVER) for m, load in zip(problem.machines, loads, strict=True)])
        self.stretch = max(1, busy.sum()) / max(1, loads.sum())  # clock minutes in an open one
        # What each step takes of its machines and its crews, and how long those are busy, as a share of the longest.
        uses = [
            (self.minutes, np.minimum.reduceat(busy[ways["machine"]], firsts)),
            *_crew_uses(problem, ways[firsts], state),
        ]
        self.uses, crowding = np.swapaxes(uses, 0, 1)
        self.crowding = crowding / max(1, busy.max(), crowding.max())

    @property
    def first_shape(self) -> Floats:
        """Where people are shared, it seldom pays to keep a machine waiting for a step that has yet to come."""
        return np.array([0.3, 0.4, 0.2, 0.75, 0.1, 0.4]) if len(self.state.things) else np.full(6, 0.5)

    def run(self, rule: Rule) -> None:
        dispatch(self.state, self.floor, rule, self.pins, self.wishes)

    def earliest_due(self, first: Sequence[int] = ()) -> Rule:
        """Before all others come the steps of `first`, and those that they wait for."""
        is_first = np.isin(np.arange(len(self.due)), first)
        worth = -self.due + (4 * NEVER * self._backward(is_first, max) if first else 0)
        return Rule(worth, self.due, 0.0, self._everywhere(0), 0)

    def most_work_left(self, thrift: float) -> Rule:
        """Its worth is in typical steps."""
        unit = 2 ** round(math.log2(max(1.0, self.minutes.mean())))  # which leaves ties as they are
        worth = (self.work_left + self.waits_left / self.stretch) / unit
        return Rule(worth, self.due, 0.0, self._everywhere(thrift / unit), 0, True)

    def apparent_cost(self, shape: Floats) -> Rule:
        """Each figure of `shape`, from 0 to 1, sets one parameter.

        Work counts for more on a crowded machine, as in bottleneck dynamics (Morton and Pentico, 1993).
        """
        focus, lead, hurry, thrift, patience, locality = shape
        typical = max(1.0, self.minutes.mean())
        priced = ((self.uses + 0.01 * typical) * (self.crowding ** (6 * focus) + 1e-3)).sum(axis=0)
        work = (1 - locality) * self._backward(priced, add) + locality * priced
        worth = np.log(np.maximum(self.weight, 1e-6 * self.weight.max() or 1) / work)
        latest_start = self.due - self.waits_left - 4 * lead * self.stretch * self.work_left
        return Rule(
            worth,
            latest_start,
            0.003**hurry / (self.stretch * typical),
            self._everywhere(0.2 * 100**thrift / typical),
            int(patience**2 * typical),
            defers=True,
        )

    def pins_on(self, problem: Problem, ways: NDArray[np.int32]) -> Pins:
        """If each pinned step must take its way among these."""
        state = self.state._replace(steps=self.state.steps.copy())
        state.steps["first_way"][: len(ways)], state.steps["end_way"][: len(ways)] = ways, ways + 1
        return _pins(problem, state, self.pinned, self.pins.needed_by)

    def _everywhere(self, value: float) -> Floats:
        return np.full(len(self.state.machines), value, float)

    def _backward(self, values: NDArray[np.generic], join: _Join, among: _Join = max) -> Floats:
        """Each step's value joined with those along the steps that wait for it. `among` chooses between branches."""
        own = values.astype(float).tolist()
        totals = own.copy()
        for before, after in self.arcs:
            totals[before] = among(totals[before], join(own[before], totals[after]))
        return np.array(totals)


def _crew_uses(problem: Problem, ways: Records, state: State) -> list[tuple[Floats, Floats]]:
    """Of setters and of operators, for a way of each step: its minutes, and for how long its crew is busy."""
    if Feature.PEOPLE not in problem.features:
        return []
    changeover = state.whole[0]["typical_changeover"] / 2 * (ways["column"] > 0)
    minutes = ways["setup"] + changeover, ways["share"] / PERSON * ways["heads"] * (ways["minutes"] - ways["setup"])
    edges = [np.c_[ways[f"first_{name}"], ways[f"end_{name}"]] for name in ("setter", "operator")]
    ranges, crews = np.unique(np.concatenate(edges), axis=0, return_inverse=True)
    members, loads = [state.numbers[first:end] for first, end in ranges], np.zeros(len(problem.people))
    for people, load in zip(members, np.bincount(crews, np.concatenate(minutes)), strict=True):
        loads[people] += load / max(1, len(people))
    ends = np.array(
        [min(person.calendar.end_of(load), NEVER) for person, load in zip(problem.people, loads, strict=True)]
    )
    busy = np.array([np.median(ends[people]) if len(people) else 0 for people in members])
    return [(own * (busy[crew] > 0), busy[crew]) for own, crew in zip(minutes, crews.reshape(2, -1), strict=True)]


def _pins(problem: Problem, state: State, pinned: Sequence[int], needed_by: np.ndarray) -> Pins:
    """The way that each pinned step keeps free: of several, the first whose machine no earlier pin holds then."""
    held: list[list[int]] = [[] for _ in problem.machines]
    seated = []

    def turn(number: int) -> tuple[int, bool, int]:
        step = problem.steps[number]
        return step.pinned_at or 0, not step.is_running, -step.ways[0].minutes * bool(step.ways[0].loads)

    def is_taken(way: int) -> bool:
        own, others = state.ways[way], held[state.ways[way]["machine"]]
        return bool(others) and state.ways[others[-1]]["limit"] > own["limit"] - own["minutes"]

    for number in sorted(pinned, key=turn):
        ways = range(state.steps[number]["first_way"], state.steps[number]["end_way"])
        way = ways[0] if len(ways) == 1 else min(ways, key=is_taken)
        held[state.ways[way]["machine"]] += [] if state.ways[way]["is_shared"] else [way]
        seated += [way] if state.steps[number]["is_special"] and problem.steps[number].pinned_at is not None else []
    all_held = np.array([way for own in held for way in own], np.int64)
    return Pins(needed_by.astype(np.int64), all_held, np.cumsum([0, *map(len, held)]), np.array(seated, np.int64))
