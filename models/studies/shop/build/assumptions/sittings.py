"""Assumptions on what runs where, and on the pins."""

import math

from models.errors import listed
from models.plant.clock import DAY
from models.studies.shop.build.assumptions.counts import next_worked
from models.studies.shop.build.corrections import Row
from models.studies.shop.build.floor import Floor, Lot, Stage
from models.studies.shop.build.reports import FARTHEST, Sitting

_FORGOTTEN_DAYS = 3
_FORGOTTEN_LENGTHS = 5
_SET_ASIDE = "It was set aside, and needs its setup again."


def a_sitting_left_open_for_days_was_forgotten(floor: Floor) -> None:
    for lot, stage, sitting in floor.running():
        if -sitting.started_at <= _FORGOTTEN_DAYS * DAY:
            continue
        machine = (_machines_for(floor, stage, sitting) or [""])[0]
        way = stage.ways.get(machine) or next(iter(stage.ways.values()), None)
        length = way.length(lot.row.quantity) if way else floor.settings.unknown_step_minutes
        if (
            not floor.kinds[machine].is_outside
            and floor.open_since(machine, sitting.started_at, way and way.operator) > _FORGOTTEN_LENGTHS * length
        ):
            problem = f"It has been open since {floor.when(sitting.started_at)}; did someone forget to clock off?"
            _clock_off(floor, lot, stage, sitting, problem)


def a_running_step_that_the_routing_lacks_holds_its_machine(floor: Floor) -> None:
    assumed = f"It holds its machine and its order for {floor.settings.unknown_step_minutes:,} minutes."
    for lot, stage, sitting in floor.running():
        if not stage.ways:
            problem = f"It is running, but the routing of {lot.row.part} has no step {stage.number}."
            floor.correct(lot.name, stage.number, sitting.row, problem, assumed)


def a_step_goes_on_where_it_runs(floor: Floor) -> None:
    """Where a sitting does not say on which machine, it takes a free one: if it can, one that the step was on."""
    choices = [(lot, stage, one, _machines_for(floor, stage, one)) for lot, stage, one in floor.running()]
    taken: set[str] = set()
    for lot, stage, sitting, machines in sorted(choices, key=lambda choice: len(choice[3])):
        told, earlier = sitting.machine, stage.report.machines if stage.report else {}
        machine = sitting.machine = min(machines, key=lambda name: (name in taken, name not in earlier), default="")
        taken.add(machine)
        if not stage.ways or "" in stage.ways:
            continue
        if machine not in stage.ways:
            problem = f"It is running on {told}, which the routing does not name for this step."
            assumed = f"It goes on there, at the time of {next(iter(stage.ways))}."
            floor.correct(lot.name, stage.number, sitting.row, problem, assumed)
        elif told is None or len(machines) > 1:
            problem = f"It is running, but on no machine{f' of {told}' if told else ''}."
            floor.correct(lot.name, stage.number, sitting.row, problem, f"It runs on {machine}.")


def _machines_for(floor: Floor, stage: Stage, sitting: Sitting) -> list[str]:
    named = floor.machines_in(sitting.machine) if sitting.machine else list(stage.ways)
    return [name for name in named if name in stage.ways] or named


def the_step_last_begun_on_a_machine_runs(floor: Floor) -> None:
    """Of equals, the last row. Several people may be clocked on to one step, and then the first of them counts."""
    runs: dict[tuple[str | None, int], tuple[Lot, Stage, Sitting]] = {}
    by_start = sorted(floor.running(), key=lambda one: (one[2].started_at, one[2].row.number), reverse=True)
    for lot, stage, sitting in (one for one in by_start if one[2].machine and "" not in one[1].ways):
        place = sitting.machine, id(stage) * floor.kinds[sitting.machine or ""].takes_several
        other, its_stage, kept = runs.setdefault(place, (lot, stage, sitting))
        if its_stage is not stage:
            problem = f"It is open on {sitting.machine}, as is {other.name} step {its_stage.number}, which began last."
            _clock_off(floor, lot, stage, sitting, problem)
        elif kept is not sitting:
            kept.started_at, kept.has_count = sitting.started_at, kept.has_count or sitting.has_count
            stage.running.remove(sitting)
    for _, stage, sitting in runs.values():
        # The time up to a count on this machine is in that count, and must not be taken as worked again.
        if stage.report and (counted_at := stage.report.counted_at.get(sitting.machine, math.nan)) > sitting.started_at:
            sitting.started_at, stage.report.set_up_on = min(0, counted_at), sitting.machine


def an_oven_or_a_supplier_has_a_whole_lot(floor: Floor) -> None:
    """So the step is on no other machine as well, and cannot have begun while an earlier one has units left."""
    for lot, stage, sitting in floor.running():
        if not stage.ways or not floor.kinds[sitting.machine or ""].takes_several:
            continue
        if stage is not lot.to_do[0]:
            problem = f"It is running on {sitting.machine}, but step {lot.to_do[0].number} has units left."
            set_aside(floor, lot, stage, sitting, problem)
        elif len(stage.running) > 1:
            other = next(one for one in stage.running if one is not sitting)
            stage.running.remove(sitting)
            problem = f"It is running on {sitting.machine} as well as on {other.machine}."
            floor.correct(lot.name, stage.number, sitting.row, problem, f"The whole lot is on {other.machine}.")


def a_pin_that_cannot_hold_gives_way(floor: Floor) -> None:
    for lot in floor.lots:
        for stage in (*lot.stages, *lot.strays):
            if stage.pin and (stage.is_done or stage.running or "" in stage.ways):
                stage.pin = None
            if stage.pin and (doubt := _loosen(floor, lot, stage)):
                floor.correct(lot.name, stage.number, *doubt)


def _loosen(floor: Floor, lot: Lot, stage: Stage) -> tuple[Row, str, str] | None:
    """Changes the pin to what can hold. Returns its row, the problem and what is assumed, if there was one."""
    pin = stage.pin
    assert pin
    if not stage.ways:
        stage.pin = None
        return pin.row, f"The routing of {lot.row.part} has no step {stage.number}.", "The pin is ignored."
    allowed = {name: stage.ways[name] for name in floor.machines_in(pin.machine or "") if name in stage.ways}
    stage.ways = allowed or stage.ways
    if round(pin.at, 0) < 0:
        stage.pin, stage.is_overdue = None, True
        return pin.row, f"It is pinned to {floor.when(pin.at)}, which has passed.", "It goes as soon as it can."
    if pin.at > FARTHEST:
        stage.pin = None
        return pin.row, f"It is pinned to {floor.when(pin.at)}, over 30 years from now.", "That time is ignored."
    if not math.isnan(pin.at) and not any(floor.is_open(name, round(pin.at)) for name in stage.ways):
        problem = f"It is pinned to {floor.when(pin.at)}, when {listed(stage.ways)} is closed."
        return pin.row, problem, "It starts when a machine next opens."
    if pin.machine and not allowed:
        problem = f"It is pinned to {pin.machine}, which the routing does not name for this step."
        return pin.row, problem, f"It goes to {listed(stage.ways).replace(', ', ' or ')}."
    return None


def a_step_that_blocks_its_own_supply_was_set_aside(floor: Floor) -> None:
    """A step may run while an earlier one has units left, unless those need a machine that only its end would free."""
    waiting = [
        (lot, stage, to_do[:place])
        for lot in floor.lots
        if lot.has_begun and (to_do := lot.to_do)
        for place, stage in enumerate(to_do)
        if place and stage.running and "" not in stage.ways
    ]
    while waiting:
        held = {sitting.machine for _, stage, _ in waiting for sitting in stage.running}
        unsettled = [id(stage) for _, stage, _ in waiting]
        blocked = [
            (lot, stage, earlier)
            for lot, stage, earlier in waiting
            if any(id(one) in unsettled if one.running else one.ways.keys() <= held for one in earlier)
        ]
        if len(blocked) == len(waiting):
            lot, stage, _ = blocked.pop(0)
            for sitting in list(stage.running):
                problem = f"It is running on {sitting.machine}, but waits for earlier steps whose machines are taken."
                set_aside(floor, lot, stage, sitting, problem)
        waiting = blocked


def _clock_off(floor: Floor, lot: Lot, stage: Stage, sitting: Sitting, problem: str) -> None:
    """The count is booked on clocking off. With none, a step is done if its order has moved on."""
    is_uncounted = stage.ways and stage.running == [sitting] and stage.report and not stage.report.has_count
    if is_uncounted and (later := next_worked(lot, stage)):
        stage.running, stage.is_done = [], True
        floor.correct(lot.name, stage.number, sitting.row, problem, f"It is done, since step {later.number} has begun.")
    else:
        set_aside(floor, lot, stage, sitting, problem)


def set_aside(floor: Floor, lot: Lot, stage: Stage, sitting: Sitting, problem: str) -> None:
    stage.running.remove(sitting)
    floor.correct(lot.name, stage.number, sitting.row, problem, _SET_ASIDE if stage.ways else "It is history.")
