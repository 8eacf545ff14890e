"""The rules on machines and routings. Each yields a line for every breach."""

import math
from collections.abc import Iterator

import numpy as np

from models.studies.shop.evaluate.runs import Runs, last_lot, overlapping, ready_times
from models.studies.shop.problem import Problem


def queues_and_arcs(problem: Problem, runs: Runs) -> Iterator[str]:
    (is_open, is_first), free = np.zeros((2, len(runs.start)), bool), np.zeros_like(runs.start)
    for machine, queue in zip(problem.machines, runs.queues, strict=True):
        is_open[queue] = machine.calendar.is_open(runs.start[queue])
        is_first[queue if machine.is_shared else queue[:1]] = True
        free[queue[1:]] = 0 if machine.is_shared else runs.open_end[queue[:-1]]
    is_open |= [way.back_at is not None for way in runs.ways]
    rules = {
        "needs {} while it is closed": ~is_open | np.isinf(runs.end),
        "starts before {} is free and changed over": runs.is_leader & (runs.open_start < free + runs.changeover),
        "is running, but is not first on {}": ~is_first[runs.leader] & [step.is_running for step in problem.steps],
        "starts before its order is ready for it": runs.start < ready_times(problem, runs),
        "does not start when it is pinned to": ~np.isnan(problem.pins) & (problem.pins != runs.start),
    }
    for words, is_broken in rules.items():
        for step in np.flatnonzero(is_broken).tolist():
            yield f"{problem.title(step)} {words.format(problem.machines[runs.machine[step]].name)}"
    for step in overlapping(problem):
        (since, minutes), way = last_lot(problem, runs, step), runs.ways[step]
        if way.is_manned:
            begins = runs.progress(problem, step).start_of(max(way.setup, way.minutes - minutes))
            yield from [f"{problem.title(step)} begins its last lot before that has come"] * bool(begins < since)


def shares(problem: Problem, runs: Runs) -> Iterator[str]:
    for own in dict.fromkeys(step.shares for step in problem.steps if step.shares):
        units, title = [runs.units[one] for one in own], problem.title(own[0])
        machines = [runs.machine[one] for one in own if runs.units[one]]
        if min(units) < 0 or not math.isclose(sum(units), sum(problem.steps[one].quantity for one in own)):
            yield f"the shares of {title} do not add up to its quantity"
        if sum(one != round(one) for one in units) > (sum(units) != round(sum(units))):
            yield f"{title} is not split in whole units"
        if len(set(machines)) < len(machines) or not all(problem.machines[one].name for one in machines):
            yield f"the shares of {title} are not each on a machine of its own"


def loads(problem: Problem, runs: Runs) -> Iterator[str]:
    fills = np.bincount(runs.leader, [way.fill for way in runs.ways]) if runs.loads else np.zeros(0)
    for step in runs.loads:
        leader, oven = int(runs.leader[step]), problem.machines[runs.machine[step]]
        way, led = runs.ways[step], runs.ways[leader]
        if leader == step:
            yield from [f"the load of {problem.title(step)} overfills {oven.name}"] * bool(
                fills[step] > oven.capacity * (1 + 1e-9)
            )
        elif way.recipe != led.recipe:
            yield f"{problem.title(step)} shares a load with a step of another family or crew"
        elif way.minutes > led.load_minutes or way.loads > 1:
            yield f"{problem.title(step)} takes longer than its load"
        elif problem.steps[step].is_running != problem.steps[leader].is_running:
            yield f"{problem.title(step)} shares a load that has begun without it"


def unbroken_work(problem: Problem, runs: Runs) -> Iterator[str]:
    """Where no pause is allowed, a step or a load lies in one open stretch, and its run has no gap."""
    for machine, queue in zip(problem.machines, runs.queues, strict=True):
        for step in queue[runs.is_leader[queue]].tolist() if machine.never_pauses else ():
            way, progress, calendar = runs.ways[step], runs.progress(problem, step), machine.calendar
            starts, ends = np.array(runs.loads.get(step) or [(runs.start[step], runs.end[step])], float).T
            is_whole = (calendar.open_minutes(ends) - calendar.open_minutes(starts) == ends - starts).all()
            starts[0] = progress.start_of(way.setup) if way.minutes > way.setup else ends[0]
            is_whole &= (ends - starts).sum() == way.minutes - way.setup
            if not is_whole and not problem.steps[step].is_running:
                yield f"{problem.title(step)} pauses on {machine.name}"
