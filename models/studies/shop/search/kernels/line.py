"""The steps that wait in line at each machine while a plan is dispatched."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from models.solvers.compiled import Record, Records, bare_kernel, lean_kernel
from models.studies.shop.search.kernels.arcs import ready_time
from models.studies.shop.search.kernels.clock import open_minutes
from models.studies.shop.search.kernels.records import NEVER, NONE, State
from models.studies.shop.search.kernels.special.stock import claimed_at


class Line(Record):
    """Of a machine."""

    first: int  # of the ways that wait for it
    soonest: int  # no step can start on it before this clock minute
    urge: float  # how pressing the step is that it would start then; infinite until that is known
    next_pin: int  # in `Pins.ways`


class Floor(NamedTuple):
    lines: Records
    behind: NDArray[np.int64]  # of each way, the next in its line
    ready: NDArray[np.int64]  # of each way, in open minutes
    ready_at: NDArray[np.int64]  # of each step, in clock minutes; NEVER until it is in line


def empty_floor(state: State) -> Floor:
    return Floor(
        Line.array(len(state.machines)),
        *(np.zeros(len(own), np.int64) for own in (state.ways, state.ways, state.by_start)),
    )


@lean_kernel
def offer(state: State, floor: Floor, number: int) -> None:
    """Once all that the step waits for is planned, puts it in line at its machines, or tells them its new time."""
    step = state.steps[number]
    for at in range(step.first_in, step.end_in):
        if state.steps[state.arcs_in[at].before].machine == NONE:
            return
    ready, was = ready_time(state, number), floor.ready_at[number]
    if step.is_special and len(state.lots):
        ready = max(ready, claimed_at(state, number))
    if ready >= was:
        return
    floor.ready_at[number] = ready
    for way in range(step.first_way, step.end_way):
        line = floor.lines[state.ways[way].machine]
        if was == NEVER:
            floor.behind[way], line.first = line.first, way
        floor.ready[way] = open_minutes(state, state.ways[way].calendar, ready)
        if ready <= line.soonest:
            line.soonest, line.urge = ready, np.inf


@bare_kernel
def offer_followers(state: State, floor: Floor, number: int) -> None:
    """Those that wait for a step that has just been planned, or for its units."""
    step = state.steps[number]
    for at in range(step.first_out, step.end_out):
        offer(state, floor, state.arcs_out[at].after)
    if step.is_special and state.extras[number].gives != NONE:
        own = state.lots[state.extras[number].gives]
        for other in state.lots[own.first_taken : own.end]:
            if state.steps[other.step].machine == NONE:
                offer(state, floor, other.step)


@bare_kernel
def next_machine(floor: Floor) -> int:
    """The one that may start a step soonest. Of equals, the most pressing has the first pick of people and tools."""
    best, soonest, urge = 0, floor.lines[0].soonest, floor.lines[0].urge
    for machine, line in enumerate(floor.lines):
        if line.soonest < soonest or (line.soonest == soonest and line.urge > urge):
            best, soonest, urge = machine, line.soonest, line.urge
    return best


@bare_kernel
def last_on(state: State, machine: int) -> int:
    return state.steps[state.machines[machine].head + 1].previous
