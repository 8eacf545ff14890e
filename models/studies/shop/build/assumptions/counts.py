"""Assumptions on which steps are done, and on how many units the others have still to make."""

import math

from models.studies.shop.build.floor import Floor, Lot, Stage
from models.studies.shop.build.reports import Report
from models.words import amount

_NOISE = 1e-9  # units, which sums of fractions leave


def times_that_run_backward_are_ignored(floor: Floor) -> None:
    """So are those that end far in the future, which would hold the machine until then."""
    for lot, stage, report in floor.booked():
        for one in report.mistimed:
            is_backward = one.finished_at < one.started_at
            fault = f"before its start on {floor.when(one.started_at)}" if is_backward else "which is still far off"
            problem = f"It ends on {floor.when(one.finished_at)}, {fault}."
            floor.correct(lot.name, stage.number, one.row, problem, "The times are ignored, and the count stands.")
        if any(one.row == report.last.row for one in report.mistimed):
            report.last.started_at = report.last.finished_at = math.nan


def work_finished_outside_the_routing_is_history(floor: Floor) -> None:
    assumed = "It is history, and changes nothing that is left to plan."
    for lot, stage, report in floor.booked():
        if not stage.ways:
            stage.running = [] if report.is_complete else stage.running
            if not stage.running:
                problem = f"The routing of {lot.row.part} has no step {stage.number}."
                floor.correct(lot.name, stage.number, report.last.row, problem, assumed)
        for name, row in report.machines.items() if stage.ways else ():
            if "" not in stage.ways and not stage.ways.keys() & floor.machines_in(name):
                problem = f"It was done on {name}, which the routing does not name for this step."
                floor.correct(lot.name, stage.number, row, problem, "The work counts all the same.")


def earlier_steps_have_made_what_later_ones_counted(floor: Floor) -> None:
    for lot in (lot for lot in floor.lots if lot.has_begun):
        passed = 0.0
        for stage in reversed(lot.stages):
            stage.passed_on = passed
            if stage.report:
                passed = max(passed + stage.report.scrap, stage.report.counted)


def steps_before_one_that_ran_are_done(floor: Floor) -> None:
    """Before a step that is not complete, one that runs or has a count of its own goes on."""
    for lot in (lot for lot in floor.lots if lot.has_begun):
        is_passed = is_reached = False
        for stage in reversed(lot.stages):
            report = stage.report
            is_passed |= bool(report and report.is_complete)
            goes_on = report is not None and bool(report.open or report.has_count)
            stage.is_done = is_passed or (is_reached and not goes_on)
            is_reached |= bool(report and report.was_worked)


def later_steps_plan_the_good_units(floor: Floor) -> None:
    """Never more than were ordered. A step is done once good and scrap reach what came to it."""
    for lot in (lot for lot in floor.lots if lot.has_begun):
        ordered = units = lot.row.quantity
        for stage in lot.stages:
            report, scrap = stage.report, stage.report.scrap if stage.report else 0.0
            good = max(stage.passed_on, report.counted - scrap if report else 0.0)
            if report and report.good > ordered + _NOISE:
                problem = f"{amount(report.good)} were made, of {amount(ordered)} ordered."
                floor.correct(lot.name, stage.number, report.last.row, problem, "The step is done.")
            stage.left = max(0.0, units - good - scrap)
            stage.is_done |= stage.left <= _NOISE and (ordered > 0 or good + scrap > 0)
            units = min(ordered, good if _has_final_count(lot, stage) else max(good, units - scrap))
            stage.running = [] if stage.is_done else stage.running
        lot.short = ordered - units


def _has_final_count(lot: Lot, stage: Stage) -> bool:
    """A count of nothing is disproved by work at a later step."""
    report = stage.report
    if report is None or not report.is_complete or math.isnan(report.good):
        return False
    return bool(report.counted) or not (stage.passed_on or next_worked(lot, stage))


def next_worked(lot: Lot, stage: Stage) -> Stage | None:
    """The first later step of the routing that was worked on."""
    return next((one for one in lot.stages if one.number > stage.number and one.report and one.report.was_worked), None)


def a_step_that_was_never_booked_is_listed(floor: Floor) -> None:
    """Only in `bookings`, since `progress` need tell of no more than the last step."""
    for lot in (lot for lot in floor.lots if lot.has_begun):
        later: tuple[int, Report] | None = None
        for stage in reversed(lot.stages):
            if stage.report:
                later = stage.number, stage.report
            elif stage.is_done and later and later[1].last.row.table == "bookings":
                problem = f"It has no booking, though step {later[0]} has."
                floor.correct(lot.name, stage.number, later[1].last.row, problem, "The step is done.")
