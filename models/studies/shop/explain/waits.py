"""What each step of a plan waits for, and for how many of its machine's open minutes."""

from collections import defaultdict
from collections.abc import Iterator
from enum import Enum, auto
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from models.studies.shop.evaluate import Runs
from models.studies.shop.evaluate.runs import last_lot, overlapping, ready_times
from models.studies.shop.explain.supply import Peg, pegs_of
from models.studies.shop.problem import Crew, Problem, Task


class Cause(Enum):
    MACHINE = auto()
    CREW = auto()
    TOOL = auto()
    SUPPLY = auto()


class Wait(NamedTuple):
    minutes: float
    step: int
    cause: Cause
    name: str  # of the machine, the skill, the tool or the part
    start: float
    end: float
    crew: Crew | None = None


class Waits:
    def __init__(self, problem: Problem, runs: Runs) -> None:
        self.problem, self.runs, self.done = problem, runs, runs.done.tolist()
        self.last_peg: dict[int, Peg] = {}  # of each step, the supply that comes last
        for peg in pegs_of(problem, runs):
            if peg.comes_at > (self.last_peg[peg.step].comes_at if peg.step in self.last_peg else 0):
                self.last_peg[peg.step] = peg
        self.ready = ready_times(problem, runs).copy()
        np.maximum.at(self.ready, list(self.last_peg), [peg.comes_at for peg in self.last_peg.values()])
        # In open minutes, since closed hours are no wait: when its order is ready for a step, and its machine too.
        self.open_ready, self.free, self.free_at = np.zeros((3, len(self.ready)))
        for machine, queue in zip(problem.machines, runs.queues, strict=True):
            self.open_ready[queue] = machine.calendar.open_minutes(self.ready[queue])
            free = 0 if machine.is_shared else np.r_[0, runs.open_end[queue]][:-1] + runs.changeover[queue]
            self.free[queue] = np.clip(free, self.open_ready[queue], runs.open_start[queue])
            self.free_at[queue] = np.minimum(runs.start[queue], machine.calendar.start_of(self.free[queue]))
        self.holders: dict[int, list[int]] = defaultdict(list)
        for number, step in enumerate(problem.steps if problem.tools else ()):
            for tool, _ in step.tools:
                self.holders[tool].append(number)
        self._overlapping, self._known = set(overlapping(problem)), dict[int, list[Wait]]()

    def on_path_to(self, step: int) -> list[Wait]:
        return [wait for one in self.back_from(step) for wait in self.of(one)]

    def back_from(self, step: int) -> Iterator[int]:
        """The step, and the chain of steps that held it up: of its order, and of those that supply that."""
        while True:
            yield step
            after, peg = self.problem.steps[step].after, self._deciding_peg(step)
            if peg and peg.supply.step is not None:
                step = peg.supply.step
            elif after and not peg:
                step = max(after, key=self.done.__getitem__)
            else:
                return

    def of(self, step: int) -> list[Wait]:
        if step not in self._known:
            self._known[step] = [wait for wait in self._waits(step) if wait.minutes > 0]
        return self._known[step]

    def _deciding_peg(self, step: int) -> Peg | None:
        peg = self.last_peg.get(step)
        return peg if peg and peg.comes_at >= self.ready[step] else None

    def _waits(self, number: int) -> Iterator[Wait]:
        problem, runs = self.problem, self.runs
        step, way, start = problem.steps[number], runs.ways[number], float(runs.start[number])
        machine, ready, open_start = problem.machines[way.machine], self.open_ready[number], runs.open_start[number]
        if (peg := self._deciding_peg(number)) and peg.supply.step is None:
            since = max([problem.orders[step.order].release, *(self.done[one] for one in step.after)])
            minutes = max(1, ready - machine.calendar.open_minutes(since)) * (peg.comes_at > since)
            yield Wait(minutes, number, Cause.SUPPLY, peg.part, since, peg.comes_at)
        has_means = (step.tools or runs.bookings[number].stints) and not self._waits_for_last_lot(number)
        free, since = (self.free[number], self.free_at[number]) if has_means else (open_start, start)
        yield Wait(free - ready, number, Cause.MACHINE, machine.name, self.ready[number], since)
        if has_means:
            if open_start > free:
                yield from self._for_means(number, Wait(open_start - free, number, Cause.CREW, "", since, start))
            if runs.open_end[number] - open_start != way.minutes:
                yield from self._pauses(number)

    def _waits_for_last_lot(self, step: int) -> bool:
        if step not in self._overlapping:
            return False
        since, minutes = last_lot(self.problem, self.runs, step)
        calendar = self.problem.machines[self.runs.machine[step]].calendar
        return bool(self.runs.open_end[step] <= calendar.open_minutes(since) + minutes)

    def _for_means(self, number: int, wait: Wait) -> Iterator[Wait]:
        """For the tool that is put down just as the step starts, or else for the first people that it needs."""
        problem, runs, way = self.problem, self.runs, self.runs.ways[number]
        tools, stints = [tool for tool, _ in problem.steps[number].tools], runs.bookings[number].stints
        calendar = problem.machines[way.machine].calendar
        for tool in tools:
            ends = runs.end[self.holders[tool]]
            is_just_free = (calendar.open_minutes(ends[ends <= wait.end]) == runs.open_start[number]).any()
            if is_just_free or (tool == tools[-1] and not stints):
                yield wait._replace(cause=Cause.TOOL, name=problem.tools[tool].name)
                return
        if stints:
            first = next((one for one in stints if one.task != Task.CHANGEOVER and one.start == wait.end), stints[0])
            is_changed_over_late = stints[0].task == Task.CHANGEOVER and any(one.end == wait.end for one in stints)
            crew = way.operator if first.task == Task.RUN and not is_changed_over_late else way.setter
            assert crew
            yield wait._replace(name=crew.name, crew=crew)

    def _pauses(self, number: int) -> Iterator[Wait]:
        """Between its stints, while its machine is open."""
        way = self.runs.ways[number]
        stints = sorted(
            {one[2:] + one[1:2] for one in self.runs.bookings[number].stints if one.task != Task.CHANGEOVER}
        )
        calendar = self.problem.machines[way.machine].calendar
        for (_, since, _), (until, _, task) in pairwise(stints):
            if since < until and (crew := way.operator if task == Task.RUN else way.setter):
                low, high = calendar.open_minutes([since, until])
                yield Wait(high - low, number, Cause.CREW, crew.name, since, until, crew)
