"""Pins that only a plan can place: of work under way that needs people or tools, and those that cannot be kept."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import partial

from models.studies.shop.build.corrections import Row
from models.studies.shop.build.floor import Floor
from models.studies.shop.problem import Booking, Correction, Problem, Step
from models.studies.shop.search.rules import missed_pins, pinned_as, pinned_soonest
from models.studies.shop.search.state import empty_state, timed_alone


def placed(floor: Floor, problem: Problem, overdue: Sequence[int]) -> Problem:
    """Work under way goes first, then the pins that can be kept, and then the others as soon as they can."""
    if not overdue and not any(step.is_running or step.pinned_at is not None for step in problem.steps):
        return problem
    waiting = [
        at for at, step in enumerate(problem.steps) if step.is_running and step.pinned_at is None and not step.arcs
    ]
    given, moved = problem, list[int]()
    if waiting:
        queue = [
            Booking(at, problem.steps[at].ways[0].machine, 0) for at in sorted(waiting, key=partial(_turn, problem))
        ]
        problem = problem.with_steps(pinned_as(problem, timed_alone(problem, empty_state(problem), queue)))
    while pushed := _pushed_aside(problem):
        problem, moved = _unpinned(problem, pushed), [*moved, *pushed]
    problem = pinned_soonest(problem, [*overdue, *moved])
    return replace(problem, corrections=(*problem.corrections, *_corrections(floor, given, problem, waiting, moved)))


def _turn(problem: Problem, number: int) -> tuple[bool, float]:
    step = problem.steps[number]
    due = problem.orders[step.order].due
    return step.ways[0].may_be_put_down, math.inf if due is None else due


def _promised(problem: Problem) -> list[int]:
    return [at for at, step in enumerate(problem.steps) if step.pinned_at is not None and not step.is_running]


def _unpinned(problem: Problem, steps: Sequence[int]) -> Problem:
    """None of them starts sooner than it was pinned."""
    own = {number: problem.steps[number] for number in steps}
    return problem.with_steps(
        {at: step._replace(pinned_at=None, release=max(step.release, step.pinned_at or 0)) for at, step in own.items()}
    )


def _pushed_aside(problem: Problem) -> list[int]:
    """The pins that are missed for what the floor is doing or lacks. Pins that contradict each other are the user's."""
    if not (promised := set(_promised(problem))) or not (missed := promised.intersection(missed_pins(problem))):
        return []
    steps = tuple(_with_nothing_lacking(problem, step) for step in problem.steps)
    machines = tuple(machine._replace(never_pauses=False) for machine in problem.machines)
    ideal = replace(problem, machines=machines, steps=steps, stocks=())
    return [] if promised.intersection(missed_pins(ideal)) else sorted(missed)


def _with_nothing_lacking(problem: Problem, step: Step) -> Step:
    ways = tuple(way._replace(setter=None, operator=None) for way in step.ways)
    if step.is_running:
        return Step(step.order, step.number, (ways[0]._replace(minutes=0, family=None, wait=0, setup=0),), (), 0, 0)
    order = problem.orders[step.order]
    arcs = tuple(
        arc
        for arc in step.arcs
        if (own := problem.orders[problem.steps[arc.before].order]) is order or own.for_order == order.name
    )
    release = step.release if problem.shortages is None else min(step.release, order.release)
    return step._replace(ways=ways, tools=(), stints=(), arcs=arcs, release=release)


def _corrections(
    floor: Floor, given: Problem, problem: Problem, waiting: Sequence[int], moved: Sequence[int]
) -> Iterator[Correction]:
    stages = {(lot.name, stage.number): stage for lot in floor.lots if waiting or moved for stage in lot.stages}

    def correction(number: int, row: Row, told: str) -> Correction:
        step = problem.steps[number]
        then = "as soon as it can" if step.pinned_at is None else f"on {floor.when(step.pinned_at)}"
        return floor.correction(problem.orders[step.order].name, step.number, row, told, f"It waits, and goes {then}.")

    for number in (*waiting, *moved):
        step, was = problem.steps[number], given.steps[number]
        stage, machine = stages[problem.orders[step.order].name, step.number], problem.machines[step.ways[0].machine]
        if stage.pin and was.pinned_at is not None and was.pinned_at != step.pinned_at:
            lacking = "its machine, its parts, a person or a tool is not yet free"
            lacking += ", or it would have to pause" * machine.never_pauses
            yield correction(number, stage.pin.row, f"It is pinned to {floor.when(was.pinned_at)}, when {lacking}.")
        elif stage.running and (step.pinned_at or 0) > machine.calendar.start_of(0):
            crew = step.ways[0].setter if step.ways[0].setup else step.ways[0].operator
            needs = " or ".join(one.name for one in (crew, *(problem.tools[tool] for tool, _ in step.tools)) if one)
            yield correction(
                number, stage.running[0].row, f"It is running on {machine.name}, but there is no {needs} for it."
            )
