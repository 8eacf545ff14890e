"""Simulated annealing with swap, insert and inversion moves, which stops on reaching the lower bound."""

import math
from typing import Self

import numpy as np
from numpy.typing import NDArray

from models.contract.study import Evidence, Outcome, Request
from models.solvers.annealing import Schedule, anneal, chain_generators
from models.studies.sequencing.bound import lower_bound
from models.studies.sequencing.evaluate import evaluate
from models.studies.sequencing.kernels import Line, State, Stretch, reset, walk
from models.studies.sequencing.lanes import LANES
from models.studies.sequencing.moves import stock_of_moves
from models.studies.sequencing.problem import Order, Problem

_MOST_TICKS = 2**28  # a few of them are added in 32 bits


def search(problem: Problem, request: Request[Order]) -> Outcome[Order]:
    start = min([*request.starts, _level_order(problem)], key=lambda order: _stoppage(problem, order))
    bound = lower_bound(problem)
    if len(set(start[len(problem.frozen) :])) < 2:  # there is no other order
        return Outcome([start], "proof", evidence=Evidence(exhausted=True, bound=_stoppage(problem, start)))
    line, ticks_a_minute = _in_ticks(problem)
    chains = [_Chain(problem, line, start, rng) for rng in chain_generators(request)]

    def order_of(chain: _Chain) -> Order:
        return tuple(chain.state.best.tolist()) * problem.repeats

    schedule = _schedule(problem, bound, ticks_a_minute)
    best, stopped_by = anneal(chains, schedule, request, lambda one: request.trail.offer(lambda: [order_of(one)]))
    order = order_of(best)
    is_at_bound = _stoppage(problem, order) <= bound + 1e-7
    if stopped_by == "proof" and not is_at_bound:  # only rounding to ticks had reached the bound
        stopped_by = "no_improvement"
    return Outcome(
        [order], "proof" if is_at_bound else stopped_by, evidence=Evidence(exhausted=is_at_bound, bound=bound)
    )


def _stoppage(problem: Problem, order: Order) -> float:
    return evaluate(problem, order).figures["stoppage_minutes"]


def _level_order(problem: Problem) -> Order:
    """Each model spread evenly over the positions that are not frozen."""
    left = [quantity // problem.repeats - problem.frozen.count(m) for m, quantity in enumerate(problem.quantities)]
    slots = sorted(((unit + 0.5) / count, model) for model, count in enumerate(left) for unit in range(count))
    return (*problem.frozen, *(model for _, model in slots)) * problem.repeats


def _in_ticks(problem: Problem) -> tuple[Line, float]:
    """A power of ten keeps typed decimals exact."""
    launch = problem.settings.launch_minutes
    windows = np.minimum(problem.window_minutes, problem.units * max(problem.minutes.max(), launch))
    scale = 10.0 ** math.floor(math.log10(_MOST_TICKS / max(launch, windows.max(), problem.minutes.max())))
    ticks, window = (np.ascontiguousarray((array * scale).round(), np.int32) for array in (problem.minutes, windows))
    window = np.pad(window, (0, -len(window) % LANES))[None]
    line = Line(ticks, window, np.int32(round(launch * scale)), problem.cycles, len(problem.frozen), problem.repeats)
    return line, scale


def _schedule(problem: Problem, bound: float, ticks_a_minute: float) -> Schedule:
    settings, stations = problem.settings.search, len(problem.stations)
    spread = max(1.0, float(problem.minutes.std(axis=0).mean()) * ticks_a_minute)
    cycles_a_move = stations + settings.reach + problem.units - problem.pattern_length
    return Schedule(
        hot=settings.start_temperature * spread,
        cold=settings.end_temperature * spread,
        first_round=int(np.clip(4 * problem.pattern_length**3, 5_000, 150_000)),
        batch=max(1, 100_000_000 // (cycles_a_move * (stations + 20))),
        target=bound * ticks_a_minute + problem.units / 2,  # each unit's time is rounded to a tick
    )


def _aligned_zeros(rows: int, columns: int) -> NDArray[np.int32]:
    """Each run of lanes lies within one cache line."""
    cells = np.zeros(rows * columns + LANES, np.int32)
    first = -cells.ctypes.data % (4 * LANES) // 4
    return cells[first : first + rows * columns].reshape(rows, columns)


def _empty_state(problem: Problem, line: Line, pattern: NDArray[np.int64]) -> State:
    rows = problem.units + len(problem.stations)
    work, head, tail = (_aligned_zeros(rows, line.window.size) for _ in range(3))
    tail[problem.cycles] = -_MOST_TICKS  # after the last cycle, no offset costs anything
    by_station = _aligned_zeros(len(problem.stations), len(pattern) + LANES)
    head_stop, tail_stop = np.zeros(rows, np.int64), np.zeros(rows, np.int64)
    costs, trial = np.array([0, 2**62]), _aligned_zeros(1, line.window.size)
    return State(pattern, pattern.copy(), costs, work, by_station, head, head_stop, tail, tail_stop, trial)


def _empty_stretch(problem: Problem, width: int) -> Stretch:
    stations = len(problem.stations)
    return Stretch(
        models=np.zeros(width, np.int64),
        rows=np.zeros(problem.units + 2 * stations, np.int64),
        changes=_aligned_zeros(width + 1, stations * LANES),
        finishes=_aligned_zeros(stations, LANES),
        rises=_aligned_zeros(1, LANES),
    )


class _Chain:
    def __init__(self, problem: Problem, line: Line, start: Order, rng: np.random.Generator) -> None:
        self.line, self.rng = line, rng
        self.stock = stock_of_moves(problem.settings.search, problem.pattern_length - line.frozen, rng)
        self.stretch = _empty_stretch(problem, self.stock.shape[1])
        self.state = _empty_state(problem, line, np.array(start[: problem.pattern_length]))
        reset(line, self.state)

    @property
    def best_cost(self) -> float:
        return float(self.state.costs[1])

    def run(self, moves: int, temperature: float) -> None:
        walk(self.line, self.state, self.stretch, self.stock, moves, temperature, self.rng)

    def restart_from_best_of(self, other: Self) -> None:
        self.state.pattern[:] = other.state.best
        reset(self.line, self.state)
