"""What the sequencing search is measured against. CP-SAT runs in a process of its own: it clashes with highspy."""

import json
import subprocess
import sys
import time
from typing import Any

import numpy as np
from numba import njit


@njit(cache=True)
def _stoppage(order, minutes, window, launch, offset):
    offset[:], total = 0.0, 0.0
    for cycle in range(len(order) + len(window) - 1):
        first, last, stop = max(0, cycle - len(order) + 1), min(len(window), cycle + 1), 0.0
        for station in range(first, last):
            offset[station] += minutes[order[cycle - station], station]
            stop = max(stop, offset[station] - window[station])
        for station in range(first, last):
            offset[station] = max(0.0, offset[station] - stop - launch)
        total += stop
    return total


@njit(cache=True)
def _paper_run(order, minutes, window, launch, rng):
    offset, best = np.zeros(len(window)), order.copy()
    least, temperature = _stoppage(best, minutes, window, launch, offset), 200.0
    while temperature >= 10:
        order[:], cost, not_improving, no_new_best = best, least, 0, 0
        while not_improving <= 35 and no_new_best <= 200:
            a, b = int(rng.random() * len(order)), int(rng.random() * len(order))
            order[a], order[b] = order[b], order[a]
            delta = _stoppage(order, minutes, window, launch, offset) - cost
            if delta < 0 or rng.random() <= np.exp(-delta / temperature):
                cost, not_improving = cost + delta, 0 if delta < 0 else not_improving + 1
            else:
                order[a], order[b] = order[b], order[a]
            no_new_best += 1
            if cost < least - 1e-9:
                best[:], least, no_new_best = order, cost, 0
        temperature *= 0.995
    return least


@njit(cache=True)
def _plain_steps(order, minutes, window, launch, rng, temperature, steps):
    offset = np.zeros(len(window))
    least = cost = _stoppage(order, minutes, window, launch, offset)
    for _ in range(steps):
        a, b = int(rng.random() * len(order)), int(rng.random() * len(order))
        if order[a] != order[b]:
            order[a], order[b] = order[b], order[a]
            trial = _stoppage(order, minutes, window, launch, offset)
            if trial - cost <= temperature * rng.standard_exponential():
                cost, least = trial, min(least, trial)
            else:
                order[a], order[b] = order[b], order[a]
    return least


def _arguments(problem: Any, rng: np.random.Generator) -> tuple[Any, ...]:
    order = rng.permutation(np.repeat(np.arange(len(problem.models)), problem.quantities))
    minutes, window = np.array(problem.minutes, order="C"), np.array(problem.window_minutes)
    return order, minutes, window, problem.settings.launch_minutes, rng


def paper_annealing(problem: Any, seconds: float = 0) -> float:
    """One run from a random order, and more until the time is filled."""
    rng, end = np.random.default_rng(0), time.perf_counter() + seconds
    least = _paper_run(*_arguments(problem, rng))
    while time.perf_counter() < end:
        least = min(least, _paper_run(*_arguments(problem, rng)))
    return least


def plain_annealing(problem: Any, seconds: float, hot: float = 0.15, cold: float = 0.04) -> float:
    """Random swaps, each evaluated in full. It cools over the range that tuning found best for our own search."""
    arguments, spread = _arguments(problem, np.random.default_rng(0)), problem.minutes.std(axis=0).mean()
    least, started = _plain_steps(*arguments, 1.0, 1), time.perf_counter()
    while (progress := (time.perf_counter() - started) / seconds) < 1:
        least = min(least, _plain_steps(*arguments, spread * hot * (cold / hot) ** progress, 2000))
    return least


def cp_sat(problem: Any, seconds: float) -> float:
    """Infinite if it finds no order."""
    numbers = [problem.minutes, problem.window_minutes, np.array(problem.settings.launch_minutes)]
    job = [*((1000 * part).round().astype(int).tolist() for part in numbers), problem.quantities, seconds]
    done = subprocess.run(
        [sys.executable, "-P", __file__], input=json.dumps(job), capture_output=True, text=True, check=True
    )
    order = np.array(json.loads(done.stdout))
    _, minutes, window, launch, _ = _arguments(problem, np.random.default_rng(0))
    return _stoppage(order, minutes, window, launch, np.zeros(len(window))) if len(order) else np.inf


def _cp_sat_order(ticks: Any, windows: list[int], launch: int, quantities: list[int], seconds: float) -> list[int]:
    from ortools.sat.python import cp_model

    model, units, kinds = cp_model.CpModel(), sum(quantities), range(len(quantities))
    launched = [[model.new_bool_var("") for _ in kinds] for _ in range(units)]
    stops = [model.new_int_var(0, max(windows), "") for _ in range(units + len(windows) - 1)]
    for position in launched:
        model.add_exactly_one(position)
    for kind in kinds:
        model.add(sum(position[kind] for position in launched) == quantities[kind])
    for station, window in enumerate(windows):
        offset: Any = 0
        for unit, position in enumerate(launched):
            finish = offset + sum(ticks[kind][station] * position[kind] for kind in kinds) - stops[unit + station]
            model.add(finish <= window)
            offset = model.new_int_var(0, max(0, window - launch), "")
            model.add(offset >= finish - launch)
    model.minimize(sum(stops))
    solver = cp_model.CpSolver()
    solver.parameters.max_time_in_seconds = seconds
    if solver.solve(model) not in (cp_model.OPTIMAL, cp_model.FEASIBLE):
        return []
    return [next(kind for kind in kinds if solver.value(position[kind])) for position in launched]


if __name__ == "__main__":
    print(json.dumps(_cp_sat_order(*json.load(sys.stdin))))
