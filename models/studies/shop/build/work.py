"""What is left to do of each order, once the assumptions have settled what is done and what runs."""

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from models.plant.clock import DAY, open_days
from models.studies.shop.build.floor import Floor, Lot, Stage
from models.studies.shop.build.reports import FARTHEST, Sitting
from models.studies.shop.build.roster import Needs
from models.studies.shop.build.routings import Alternative
from models.studies.shop.problem import whole_minutes

_LEAST_LEFT = 0.1  # of a running step that has no count, however long it has run


class Task(NamedTuple):
    """A step that is still to be done, or one machine's share of a step that runs on several."""

    stage: Stage
    quantity: float
    alternatives: Mapping[str, Alternative]  # by machine, or under "" if it needs none
    pinned_at: int | None = None
    is_running: bool = False
    needs_setup: bool = True
    worked: float = 0.0  # open minutes of it that are over, its setup first
    back_at: int | None = None  # if it is at a supplier
    tools: Needs = ()
    most_shares: int = 1
    first_lot: float = 0.0  # as in the problem's step; it has a last lot only if it may start by a transfer
    last_lot: float = 0.0

    def minutes(self, way: Alternative, is_bad_day: bool) -> int:
        whole = way.length(self.quantity, is_bad_day, self.needs_setup)
        return whole_minutes(max(whole - self.worked, _LEAST_LEFT * whole))


@dataclass(frozen=True)
class Work:
    lot: Lot
    stages: list[list[Task]]  # its steps in their order, each with its shares
    strays: list[Task]  # running steps that its routing lacks
    ready: int  # by its release, or by the wait after its last finished step
    holds: list[tuple[str, float, float]]  # machines of steps that are finished only after the start, from and until

    @property
    def ended(self) -> float:
        """When its last step did; NaN if that is not known."""
        report = self.lot.stages[-1].report
        return report.last.finished_at if report else math.nan

    @property
    def tasks(self) -> list[Task]:
        return [*self.strays, *(task for shares in self.stages for task in shares)]


def work_of(floor: Floor, lot: Lot) -> Work:
    stages = [_shares(floor, lot, stage) if stage.running else [_waiting(floor, stage)] for stage in lot.to_do]
    if floor.roster.needs:
        stages = [
            [task._replace(tools=floor.roster.needs.get((lot.row.part, task.stage.number), ())) for task in shares]
            for shares in stages
        ]
    for place in (place for place in range(1, len(stages)) if place == 1 or not stages[place - 1][0].is_running):
        stages[place - 1 : place + 1] = _with_transfer(floor, stages[place - 1], stages[place])
    strays = [_stray(floor, stage, sitting) for stage in lot.strays for sitting in stage.running]
    ready, holds = _wait_over(lot) if lot.has_begun else lot.row.release, list(_holds(floor, lot))
    if ready > 0 and (promised := _promised(floor, lot)):
        stages, ready = [[promised], *stages], 0
    return Work(lot, stages, strays, math.ceil(ready) if ready > 0 else 0, holds)


def _waiting(floor: Floor, stage: Stage) -> Task:
    pin = stage.pin if stage.pin and not math.isnan(stage.pin.at) else None
    most = max(way.max_machines for way in stage.ways.values())
    if (
        most > 1
        and not (pin or stage.is_overdue or _needs_whole_lots(floor, stage))
        and all(way.minutes for way in stage.ways.values())
    ):
        return Task(stage, stage.left, stage.ways, most_shares=max(1, min(most, len(stage.ways), int(stage.left))))
    return Task(stage, stage.left, stage.ways, pin and round(pin.at))


def _needs_whole_lots(floor: Floor, stage: Stage) -> bool:
    machines = [*stage.ways, *(sitting.machine or "" for sitting in stage.running)]
    return any(not name or floor.kinds[name].takes_several for name in machines)


def _with_transfer(floor: Floor, earlier: list[Task], later: list[Task]) -> tuple[list[Task], list[Task]]:
    """The units that lie between the two steps already count towards the first lot."""
    one, other = earlier[0].stage, later[0].stage
    units = min(way.transfer_quantity or math.inf for way in one.ways.values())
    if units >= other.left or other.running or _needs_whole_lots(floor, one) or _needs_whole_lots(floor, other):
        return earlier, later
    if one.running and len(earlier) > 1:
        return earlier, later
    first_lot, last_lot = max(1e-9, units - max(0, other.left - one.left)), round(other.left % units, 9) or units
    return [earlier[0]._replace(first_lot=first_lot)], [later[0]._replace(last_lot=last_lot)]


def _stray(floor: Floor, stage: Stage, sitting: Sitting) -> Task:
    way = Alternative(sitting.row, 0, 0, floor.settings.unknown_step_minutes, None, 0)
    return Task(stage, stage.left, {sitting.machine or "": way}, is_running=True)


def _promised(floor: Floor, lot: Lot) -> Task | None:
    """The last finished step, if it is at a supplier who has yet to send it back."""
    stage = next((stage for stage in reversed(lot.stages) if stage.is_done), None) if lot.has_begun else None
    if not stage or not stage.report or not (last := stage.report.last).finished_at > 0:
        return None
    named = floor.machines_in(last.machine) if last.machine else list(stage.ways)
    if not all(floor.kinds[name].is_outside for name in named):
        return None
    way = stage.ways.get(named[0]) or next(iter(stage.ways.values()))
    return Task(stage, lot.good_units, {named[0]: way}, is_running=True, back_at=math.ceil(last.finished_at))


def _back_at(floor: Floor, lot: Lot, stage: Stage, sitting: Sitting, lead_days: int) -> int:
    """By the supplier's open days since it left. What is overdue comes at the end of the first day."""
    left, plant = max(-FARTHEST, min(0, sitting.started_at)), floor.plant
    days = open_days(plant.clock.enough(sitting.machine, floor.start, left, 0, (lead_days + 2) * DAY), floor.start)
    day = days.searchsorted(left, "right") - 1  # before the first, if it left on a day when the supplier was closed
    midnight = days[day] if day >= 0 else left - (left - floor.end_of_first_day) % DAY
    if day + lead_days < len(days) and (back := days[day + lead_days] + left - midnight) >= 0:
        return math.ceil(back)
    problem = f"It has been at {sitting.machine} since {floor.when(left)}, and is overdue."
    floor.correct(lot.name, stage.number, sitting.row, problem, "It is back at the end of the first day.")
    return floor.end_of_first_day


def _shares(floor: Floor, lot: Lot, stage: Stage) -> list[Task]:
    """Several machines share what is left so that they end together."""
    if "" in stage.ways:
        return [_waiting(floor, stage)]
    tasks = [_running(floor, lot, stage, sitting) for sitting in stage.running]
    if len(tasks) == 1:
        return tasks
    ways = [way for task in tasks for way in task.alternatives.values()]
    rates = 1 / np.maximum([way.minutes for way in ways], 1e-9)
    behind = np.array(
        [way.setup_minutes * task.needs_setup - task.worked for task, way in zip(tasks, ways, strict=True)]
    )
    end = (stage.left + rates @ behind) / rates.sum()
    shares = _whole_shares(stage.left, np.maximum(0, (end - behind) * rates).tolist())
    return [task._replace(quantity=share) for task, share in zip(tasks, shares, strict=True) if share] or tasks[:1]


def _whole_shares(units: float, weights: Sequence[float]) -> list[float]:
    """Whole units in that proportion; the last takes any fraction."""
    edges = np.minimum(np.round(units * np.cumsum(weights) / (sum(weights) or 1)), units)
    return [float(share) for share in np.diff([0, *edges[:-1], units])]


def _running(floor: Floor, lot: Lot, stage: Stage, sitting: Sitting) -> Task:
    """A count tells how far the sitting has come. With none, the open minutes since it began do."""
    assert stage.report and sitting.machine
    way = stage.ways.get(sitting.machine) or next(iter(stage.ways.values()))
    task = Task(stage, stage.left, {sitting.machine: way}, is_running=True, needs_setup=False)
    if floor.kinds[sitting.machine].is_outside and way.lead_days:
        return task._replace(back_at=_back_at(floor, lot, stage, sitting, way.lead_days))
    if sitting.has_count and not sitting.is_setup:
        return task
    needs_setup = sitting.is_setup or stage.report.set_up_on != sitting.machine
    worked, setup = floor.open_since(sitting.machine, sitting.started_at, way.operator), way.setup_minutes * needs_setup
    # Units that only a later step has counted are already taken from what is left, and must not count twice.
    if (uncounted := stage.passed_on - (stage.report.counted - stage.report.scrap)) > 0:
        worked = max(setup, worked - uncounted * way.minutes)
    return task._replace(needs_setup=needs_setup, worked=min(worked, setup) if sitting.is_setup else worked)


def _wait_over(lot: Lot) -> float:
    """When the wait after the last finished step ends; NaN or below 0 if that is past or unknown."""
    to_do = next((place for place, stage in enumerate(lot.stages) if not stage.is_done), len(lot.stages))
    stage = lot.stages[to_do - 1]
    if not to_do or not stage.report or any(one.running for one in lot.stages[to_do : to_do + 1]):
        return 0
    own = stage.ways.get(stage.report.last.machine or "")
    return stage.report.last.finished_at + (own.wait if own else max(way.wait for way in stage.ways.values()))


def stranded_holds(floor: Floor) -> Iterator[tuple[str, float, float]]:
    """A step that is running goes on to its end, though its order is left out."""
    for lot, stage in ((one, stage) for one in floor.stranded for stage in one.stages):
        if stage.running and not _needs_whole_lots(floor, stage) and all(one.machine for one in stage.running):
            for task in _shares(floor, lot, stage):
                for name, way in task.alternatives.items():
                    minutes = task.minutes(way, False)
                    yield name, 0, float(floor.plant.calendar(name, floor.start, 0, 0, minutes).end_of(minutes))


def _holds(floor: Floor, lot: Lot) -> Iterator[tuple[str, float, float]]:
    for stage in lot.stages if lot.has_begun else ():
        if stage.is_done and stage.report and (last := stage.report.last).finished_at > 0:
            machines = floor.machines_in(last.machine) if last.machine else list(stage.ways)
            if len(machines) == 1 and not floor.kinds[machines[0]].is_outside:
                yield machines[0], last.started_at if last.started_at > 0 else 0, last.finished_at
