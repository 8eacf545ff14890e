"""The rules on who does each piece of work, and when they may leave it."""

from collections import Counter
from collections.abc import Iterator, Sequence
from itertools import pairwise

import numpy as np
from numpy.typing import NDArray

from models.plant.calendar import Calendar
from models.studies.shop.evaluate.runs import Runs
from models.studies.shop.problem import Crew, Problem, Stint, Task


def pieces(problem: Problem, runs: Runs) -> Iterator[str]:
    """The changeover, the setup and the run each get their minutes from their crew, one after another."""
    changeovers, is_leader, ends = runs.changeover.tolist(), runs.is_leader.tolist(), runs.end.tolist()
    for queue in runs.queues if problem.people or len(runs.stints) else ():
        for before, step in pairwise([-1, *queue.tolist()]):
            way, booking = runs.ways[step], runs.bookings[step]
            by_task: list[list[Stint]] = [[], [], []]
            for stint in booking.stints:
                by_task[stint.task].append(stint)
            stretches = [sorted({stint[2:] for stint in own}) if own else [] for own in by_task]
            work = (
                (way.setter, changeovers[step], 1),
                (way.setter, way.setup, 1),
                (way.operator, way.minutes - way.setup, way.heads),
            )
            for task, (crew, minutes, heads) in enumerate(work):
                if not _is_covered(
                    by_task[task], stretches[task], crew, minutes if crew and is_leader[step] else 0, heads
                ):
                    yield f"the {Task(task).name.lower()} of {problem.title(step)} is not staffed as it needs"
            worked = stretches[Task.SETUP] + stretches[Task.RUN]
            free = 0 if before < 0 or not stretches[Task.CHANGEOVER] else ends[before]
            edges = [free, *(edge for one in stretches[Task.CHANGEOVER] for edge in one), booking.start]
            edges += [edge for one in worked for edge in one]
            if edges != sorted(edges) or (worked and worked[0][0] != booking.start):
                yield f"the pieces of {problem.title(step)} do not follow each other from its start"


def _is_covered(
    stints: Sequence[Stint], stretches: Sequence[tuple[int, int]], crew: Crew | None, minutes: int, heads: int
) -> bool:
    if not stints or not crew:
        return not stints and not minutes
    is_manned = len(stints) == len(stretches) == len(set(stints))
    if heads > 1:
        is_manned = set(Counter(stint[2:] for stint in set(stints)).values()) == {heads}
    is_qualified = all(stint.person in crew.people and stint.start < stint.end for stint in stints)
    return is_manned and is_qualified and sum(end - start for start, end in stretches) == minutes


def stints(problem: Problem, runs: Runs) -> Iterator[str]:
    """Each lies within the shifts of its person and its machine. It ends with its piece, or with one of those."""
    if not len(own := runs.stints):
        return
    is_on_shift, leaves = _within(own, own["person"], [person.calendar for person in problem.people])
    is_open, closes = _within(own, runs.machine[own["step"]], [machine.calendar for machine in problem.machines])
    piece = own["step"] * len(Task) + own["task"]
    piece_ends = np.zeros(len(runs.start) * len(Task), np.int64)
    np.maximum.at(piece_ends, piece, own["end"])
    _, stretch = np.unique(piece * 2**32 + own["end"], return_inverse=True)
    may_end = closes | (own["end"] == piece_ends[piece]) | (np.bincount(stretch, leaves) > 0)[stretch]
    for row in np.flatnonzero(~may_end).tolist():
        may_end[row] = any(end == own["end"][row] for _, end in runs.loads.get(own["step"][row], ()))
    rules = {
        "works on {} outside their shift": ~is_on_shift,
        "works on {} while its machine is closed": ~is_open,
        "leaves {} before the piece or a shift is over": ~may_end,
    }
    for words, is_broken in rules.items():
        for step, person, *_ in own[is_broken].tolist():
            yield f"{problem.people[person].name} {words.format(problem.title(step))}"


def _within(
    stints: NDArray[np.void], owners: NDArray[np.integer], calendars: Sequence[Calendar]
) -> tuple[NDArray[np.bool_], NDArray[np.bool_]]:
    """Whether each stint lies in one open span of its owner's calendar, and whether it ends with that."""
    closes, order = np.zeros(len(stints)), owners.argsort(kind="stable")
    groups = np.split(order, np.bincount(owners, minlength=len(calendars)).cumsum()[:-1])
    for calendar, rows in zip(calendars, groups, strict=True):
        closes[rows] = np.r_[0, calendar.closes][calendar.opens.searchsorted(stints["start"][rows], side="right")]
    return stints["end"] <= closes, stints["end"] == closes
