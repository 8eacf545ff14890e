"""Plans to and from the records of the compiled search."""

from collections.abc import Iterable, Sequence

import numpy as np

from models.studies.shop.problem import Booking, Plan, Problem, Stint
from models.studies.shop.search.kernels.books import load
from models.studies.shop.search.kernels.records import Best, Seat, State, Wish
from models.studies.shop.search.kernels.special.wishes import note_wishes
from models.studies.shop.search.kernels.what_if import time_only
from models.studies.shop.search.layout import laid_out

_SHARED = {"arcs_in", "arcs_out", "machines", "spans", "span_at", "changeovers", "lots", "numbers"}


def empty_state(problem: Problem) -> State:
    """A state in which no step has a place yet, and the search pays for nothing."""
    return copy_of(laid_out(problem))


def copy_of(state: State) -> State:
    """A state of its own, which shares only the tables that no kernel writes."""
    return state._replace(**{name: array.copy() for name, array in state._asdict().items() if name not in _SHARED})


def as_best(problem: Problem, queue: Iterable[Booking]) -> Best:
    """A plan from some or all steps, each after those that it waits for. Their starts and stints are only wishes.

    A step whose machine cannot do it takes its first way.
    """
    state, bookings = laid_out(problem), list(queue)
    best, count = no_best(state), len(problem.steps)
    best.ways[:] = state.steps["first_way"][:count]
    steps, machines, starts, choices = np.array([one[:4] for one in bookings], np.intp).reshape(-1, 4).T
    best.slots[steps], wanted = np.arange(len(steps)), np.full((2, count), -1)
    wanted[:, steps] = machines, choices
    of_step = state.ways["step"]
    matching = np.flatnonzero((state.ways["machine"] == wanted[0, of_step]) & (_choices(state) == wanted[1, of_step]))
    best.ways[of_step[matching]] = matching
    if not len(wishes := best.wishes):
        return best
    wishes["start"][steps], wishes["units"] = starts.clip(0), state.extras["units"][:count]
    wishes["units"][steps] = [problem.steps[one.step].quantity if one.units is None else one.units for one in bookings]
    lengths = np.array([len(one.stints) for one in bookings], np.intp)
    wishes["first_seat"][steps], wishes["end_seat"][steps] = lengths.cumsum() - lengths, lengths.cumsum()
    stints = np.array([stint for one in bookings for stint in reversed(one.stints)], np.intp).reshape(-1, 4).T
    return best._replace(
        seats=Seat.array(lengths.sum(), **dict(zip(("thing", "task", "start", "end"), stints, strict=True)))
    )


def no_best(state: State) -> Best:
    count = int(state.whole["steps"][0])
    slots, ways = np.zeros((2, count), np.int32)
    return Best(
        np.full(6, np.inf), slots, ways, Wish.array(count * bool(len(state.extras))), Seat.array(len(state.seats))
    )


def snapshot(state: State) -> Best:
    best, steps = no_best(state), state.steps[: len(state.by_start)]
    best.slots[:], best.ways[:] = steps["slot"], steps["way"]
    note_wishes(state, best)
    return best


def plan_of(state: State, best: Best | None = None) -> Plan:
    """The state's plan as of its last review. Given `best`, the state first takes that on."""
    if best is not None:
        load(state, best)
    return bookings_of(state, state.by_start)


def bookings_of(state: State, steps: np.ndarray) -> Plan:
    best, own = snapshot(state), state.steps[steps]
    columns = [
        steps.tolist(),
        own["machine"].tolist(),
        own["start"].tolist(),
        _choices(state)[best.ways[steps]].tolist(),
    ]
    if len(best.wishes):
        wishes, is_share = best.wishes[steps], state.extras["end_share"][steps] > 0
        seats = best.seats[: best.wishes["end_seat"][-1]][["thing", "task", "start", "end"]].tolist()
        columns.append([units if own else None for units, own in zip(wishes["units"].tolist(), is_share, strict=True)])
        edges = wishes[["first_seat", "end_seat"]].tolist()
        columns.append([tuple(map(Stint._make, reversed(seats[first:end]))) for first, end in edges])
    return tuple(map(Booking, *columns))


def holding(problem: Problem, queue: Iterable[Booking]) -> State:
    state = empty_state(problem)
    load(state, as_best(problem, queue))
    return state


def timed(problem: Problem, queue: Iterable[Booking]) -> Plan:
    """Each step starts as soon as the steps before it allow; with people, tools or an oven, no sooner than booked."""
    return plan_of(holding(problem, queue))


def timed_alone(problem: Problem, state: State, queue: Sequence[Booking]) -> list[Booking]:
    """Those of them that can be done one after another, as if there were no other steps. It uses up the state."""
    steps = np.array([booking.step for booking in queue], np.int32)
    time_only(state, as_best(problem, queue), steps)
    return list(bookings_of(state, steps[state.steps["breach"][steps] == 0]))


def carried_over(problem: Problem, plan: Plan) -> Plan:
    """A plan for other times, with its order and its machines kept."""
    return timed(problem, (one._replace(start=0, stints=problem.steps[one.step].stints) for one in plan))


def _choices(state: State) -> np.ndarray:
    """Each way's place among those of its step on its machine."""
    ways, rows = state.ways, np.arange(len(state.ways))
    is_first = (np.diff(ways["step"], prepend=-1) != 0) | (np.diff(ways["machine"], prepend=-1) != 0)
    return rows - np.maximum.accumulate(rows * is_first)
