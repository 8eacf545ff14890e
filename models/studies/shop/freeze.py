"""Pins the steps that stood to start within `freeze_hours`.

The floor is always a little behind somewhere. If the first step that is held up were freed, the steps behind it would
keep their times and push it past them all. So a queue slides as a whole, and only what is blocked is freed.
"""

from collections.abc import Iterator, Mapping
from dataclasses import replace

from models.errors import listed
from models.studies.shop.kernels.records import NEVER
from models.studies.shop.problem import Problem, Step
from models.studies.shop.rules import missed_pins
from models.words import counted


def frozen(problem: Problem) -> Problem:
    """Running and pinned work goes first, and then what stood first."""
    until, stood = 60 * problem.settings.freeze_hours, problem.standing
    near = [one for one in stood if stood[one].start < until and problem.steps[one].pinned_at is None]
    if not until or not near:
        return problem
    held = _slid(problem, {one: step for one in near if (step := _in_its_place(problem, one))})
    # Without a limit to the sliding, all of a plan that is days old would be frozen.
    held = {one: step for one, step in held.items() if (step.pinned_at or 0) < 2 * until}
    while True:
        kept = replace(_with(problem, held), notes=(*problem.notes, *_notes(problem, near, held)))
        if not (blamed := set(_in_the_way(kept, held, problem))):
            return kept
        held = {one: step for one, step in held.items() if one not in blamed}


def _with(problem: Problem, steps: Mapping[int, Step]) -> Problem:
    return replace(problem, steps=tuple(steps.get(one, step) for one, step in enumerate(problem.steps)))


def _in_its_place(problem: Problem, number: int) -> Step | None:
    """None if its machine or its order does not allow it then."""
    step, (machine, _, start) = problem.steps[number], problem.standing[number]
    way = None if machine is None else step.way_on(machine)
    if way is None or (start >= 0 and not problem.machines[way.machine].calendar.is_open(start)):
        return None
    if step.release > max(0, start) and not problem.orders[step.order].has_begun:
        return None
    return step._replace(ways=(way,), pinned_at=max(0, start))


def _slid(problem: Problem, held: Mapping[int, Step]) -> dict[int, Step]:
    """Each as late as the running and held steps before it make it. One that waits for a freed step stays as it is."""
    running = {number: step for number, step in enumerate(problem.steps) if step.is_running}
    last = [(0.0, machine.family_now) for machine in problem.machines]  # when each is free, in open minutes
    slid, done = dict(held), dict[int, float]()
    for number, step in (running | dict(held)).items():
        if not all(before in done for before in step.after):
            continue
        place = problem.standing.get(number)
        way = next((way for way in step.ways if place and way.machine == place.machine), step.ways[0])
        machine, (free, family) = problem.machines[way.machine], last[way.machine]
        ready = max(step.release, step.pinned_at or 0, *(done[before] for before in step.after))
        begins = max(machine.calendar.open_minutes(ready), free + machine.changeovers.get((family, way.family), 0))
        start, last[way.machine] = machine.calendar.start_of(begins), (begins + way.minutes, way.family)
        done[number] = (machine.calendar.end_of(begins + way.minutes) if way.minutes else start) + way.wait
        if number in held:
            slid[number] = step._replace(pinned_at=int(min(start, NEVER)))
    return slid


def _in_the_way(problem: Problem, held: Mapping[int, Step], unfrozen: Problem) -> Iterator[int]:
    """Held steps that cannot start in time, or that may keep a step from its pin."""
    all_missed = missed_pins(problem)
    hopeless = set(missed_pins(unfrozen) if set(all_missed) - held.keys() else ())
    for missed in all_missed:
        if missed in held:
            yield missed
        elif missed not in hopeless:
            steps, pin = [missed], problem.steps[missed].pinned_at
            for one in steps:
                steps += problem.steps[one].after
            earlier = [one for one in held if pin is None or problem.standing[one].start <= pin]
            machines = [{way.machine for way in problem.steps[one].ways} for one in steps]
            rivals = (one for own in machines for one in reversed(earlier) if held[one].ways[0].machine in own)
            yield from [next(rivals, earlier[-1])] if earlier else []


def _notes(problem: Problem, near: list[int], held: Mapping[int, Step]) -> Iterator[str]:
    if freed := [problem.title(one) for one in near if one not in held]:
        yield f"Freed in spite of freeze_hours, since the place in the standing plan cannot be kept: {listed(freed)}."
    if later := [problem.title(one) for one, step in held.items() if step.pinned_at != problem.standing[one].start]:
        yield (
            f"Since the floor is behind the standing plan, {counted(len(later), 'step')} within freeze_hours "
            f"cannot start on time, and only the machine and the order are kept: {listed(later, 5)}."
        )
