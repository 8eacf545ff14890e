"""Tables and settings in, a frozen problem out."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from models.contract.options import Variant
from models.contract.study import NothingToPlan
from models.errors import Flaw, listed, reject
from models.plant.clock import DAY, LONGEST_PLAN, minutes_after, never_opens
from models.plant.data import PlantData
from models.plant.failures.breakdowns import Breakdowns
from models.plant.tables import day_that_ends, flags, in_zone
from models.studies.scheduling.problem import JOBS, MOST_JOBS, MOST_PERIODS, Job, Problem, SchedulingSettings
from models.studies.scheduling.timeline import Timeline

_TIMES = ["due", "release", "pinned_at"]
_MARGIN = 60 * DAY  # of calendar on either side of the jobs' times, for the standing plan to fall in


def build(plant: PlantData, settings: SchedulingSettings) -> dict[Variant, Problem]:
    rows = plant.tables[JOBS.name]
    reject([*_job_flaws(rows), *_setting_flaws(rows, settings), *_machine_flaws(plant, settings)])
    frame = _with_work_left(rows)
    start = _start(plant, frame, settings)
    reject(_range_flaws(frame, start, settings))
    timeline = None if start is None else _timeline(plant, frame, start, settings)
    periods = pd.DataFrame({column: _periods(frame[column], timeline) for column in _TIMES}, frame.index)
    reject(_pin_flaws(frame, periods["pinned_at"], timeline))

    jobs = _in_whole_periods(frame, periods)
    needed = max(jobs["duration"].sum(), (jobs["release"] + jobs["duration"]).max())
    if timeline and timeline.calendar and needed > (timeline.open_periods or 0):
        raise never_opens(settings.machine, needed * timeline.period_minutes, timeline.calendar)
    machine = plant.reliability.of(settings.machine) if settings.machine else None
    breakdowns = Breakdowns.of(machine, settings.period_minutes or 1) if machine else None
    caveats = (*_machine_notes(plant, start, settings), *_job_notes(rows, frame, periods["pinned_at"]))
    uncertain = bool((jobs["duration_high"] > jobs["duration"]).any())
    return {
        variant: Problem(_jobs(jobs, column), timeline, machine is not None, breakdowns, caveats, uncertain, settings)
        for variant, column in ((Variant.NOMINAL, "duration"), (Variant.ROBUST, "duration_high"))
    }


def _with_work_left(rows: pd.DataFrame) -> pd.DataFrame:
    """The jobs that are not finished, with their durations less what is done."""
    high = rows["duration_high"].fillna(rows["duration"])
    frame = rows.assign(
        duration=(rows["duration"] - rows["done"]).astype(int),
        duration_high=(high - rows["done"]).astype(int),
        running=rows["running"].fillna(False).astype(bool),
    ).query("duration > 0")
    if frame.empty:
        raise NothingToPlan("every job is done")
    return frame


def _dated_columns(frame: pd.DataFrame) -> list[str]:
    return [column for column in _TIMES if frame[column].dtype.kind == "M"]


def _start(plant: PlantData, frame: pd.DataFrame, settings: SchedulingSettings) -> pd.Timestamp | None:
    """In the plant's zone. With none, in the table's, unless that is just UTC and the start has its own."""
    if settings.start is None:
        return None
    if plant.clock.zone:
        return plant.clock.local(settings.start)
    own = settings.start.tzinfo
    zone = next((frame[column].dt.tz for column in _dated_columns(frame)), own)
    return in_zone(settings.start, own if own and str(zone) == "UTC" else zone)


def _timeline(plant: PlantData, frame: pd.DataFrame, start: pd.Timestamp, settings: SchedulingSettings) -> Timeline:
    period, machine, calendar = settings.period_minutes or 1, settings.machine, None
    if plant.clock.ever_closes(machine) or plant.down_notes([machine], start):
        dated = _dated_columns(frame)
        minutes = np.concatenate([[0], *(minutes_after(start, frame[column].dropna()) for column in dated)])
        numbered = frame[_TIMES].drop(columns=dated).fillna(0).to_numpy(float).max(initial=0)
        spare = (numbered + frame["duration_high"].sum() + 1) * period
        calendar = plant.calendar(machine, start, minutes.min() - _MARGIN, minutes.max() + _MARGIN, spare)
    return Timeline(start, period, calendar, shows_zone=plant.clock.zone is None)


def _periods(column: pd.Series, timeline: Timeline | None) -> pd.Series:
    if column.dtype.kind != "M":
        return column
    assert timeline
    minutes = timeline.minutes(column)
    periods = timeline.periods(minutes)
    if column.name == "pinned_at":  # one that has passed stays behind period 0, even with no open time between
        periods = np.where(minutes < 0, -1, periods)
    return pd.Series(periods, column.index).where(column.notna())


def _in_whole_periods(frame: pd.DataFrame, periods: pd.DataFrame) -> pd.DataFrame:
    pins = periods["pinned_at"]
    pin = np.floor(pins).mask(pins < 0).mask(frame["running"])
    release = np.ceil(periods["release"]).fillna(0).clip(lower=0)
    release = release.mask(periods["release"] <= pins, np.fmin(release, pin))  # rounding must not set them at odds
    preemptive = frame["preemptive"].fillna(frame["interruption_cost"] + frame["wip_cost"] > 0)
    is_date = flags(frame, "due_is_date")
    return frame.assign(
        name=frame["job"],
        due_day=day_that_ends(frame["due"]).astype(object).where(is_date, None) if is_date.any() else None,
        due=np.floor(periods["due"]).astype(int),
        release=release.mask(frame["running"], 0).astype(int),
        preemptive=preemptive & pins.isna(),
        pinned_at=pin,
    )


def _jobs(frame: pd.DataFrame, duration: str) -> tuple[Job, ...]:
    given = [duration if field == "duration" else field for field in Job._fields if field not in Job._field_defaults]
    jobs = [Job(*cells) for cells in zip(*(frame[column].tolist() for column in given), strict=True)]
    return tuple(map(_held, jobs, frame["running"].tolist(), frame["pinned_at"].tolist()))


def _held(job: Job, is_running: bool, pin: float) -> Job:
    if is_running:
        return job._replace(fixed=((0, 1 if job.preemptive else job.duration),), held="running")
    return job if np.isnan(pin) else job._replace(fixed=((int(pin), int(pin) + job.duration),), held="pinned")


def _machine_notes(plant: PlantData, start: pd.Timestamp | None, settings: SchedulingSettings) -> Iterator[str]:
    machine, known = settings.machine, plant.reliability
    if machine and known.of(machine):
        yield from known.caveats([machine])
    elif machine:
        yield f"There are no chances of being on time for {machine}: {known.why_unknown(machine)}"
    if start is None or settings.start is None:
        if plant.clock.ever_closes(machine):
            yield "The plan counts periods, and knows no shifts, closures or holidays, until scheduling.start is set."
        return
    yield from plant.down_notes([machine], start)
    if start.tzinfo and not settings.start.tzinfo and not plant.clock.zone:
        yield f"The jobs' dates have a time zone and start has none, so it is read as {start.tzinfo}."


def _job_notes(rows: pd.DataFrame, frame: pd.DataFrame, pins: pd.Series) -> Iterator[str]:
    if len(finished := rows["job"].drop(frame.index)):
        yield f"Done, and left out of the plan: {listed(finished)}."
    if len(rounded := frame["job"][(pins > 0) & (pins % 1 > 0)]):
        yield f"Pinned within a period, and planned from that period's start: {listed(rounded)}."


def _job_flaws(rows: pd.DataFrame) -> Iterator[Flaw]:
    if len(rows) > MOST_JOBS:
        yield Flaw(f"{len(rows):,} jobs; at most {MOST_JOBS:,} can be scheduled", JOBS.name)
    for row in rows.index[rows["done"] > rows["duration"]]:
        cause = f"is above the job's duration, {rows.at[row, 'duration']:,}"
        yield Flaw(cause, JOBS.name, row, "done", f"{rows.at[row, 'done']:.10g}")
    running = rows["job"][rows["running"].fillna(False) & (rows["done"] < rows["duration"])]
    for row in running.index[1:]:
        cause = f"only one job can be running, and {running.iloc[0]} of row {running.index[0]} is"
        yield Flaw(cause, JOBS.name, row, "running")


def _setting_flaws(rows: pd.DataFrame, settings: SchedulingSettings) -> Iterator[Flaw]:
    if settings.start is None:
        for column in _dated_columns(rows):
            row = rows[column].first_valid_index()
            cause = "a date needs the setting scheduling.start (a time, or now)"
            yield Flaw(cause, JOBS.name, row, column, rows[column].get(row))
    elif not 1900 <= settings.start.year <= 2150:
        yield Flaw("should lie between the years 1900 and 2150", "setting scheduling.start", value=settings.start)
    if settings.period_minutes is None and (settings.machine or settings.freeze_hours):
        needs = "machine" if settings.machine else "freeze_hours"
        yield Flaw(f"required with {needs} and no start, but not given", "setting scheduling.period_minutes")


def _machine_flaws(plant: PlantData, settings: SchedulingSettings) -> Iterator[Flaw]:
    name, known, place = settings.machine, plant.reliability, "setting scheduling.machine"
    if not name:
        return
    if not known.of(name):
        if not plant.clock.has_shifts(name) and not {name, plant.clock.centres.get(name, name)} & {
            *plant.clock.closures
        }:
            yield Flaw(known.why_unknown(name), place, value=name)
    elif known[name].rate and known[name].mttr_hours is None:
        yield Flaw("its repair time is unknown; give mttr_hours in machines", place, value=name)


def _range_flaws(frame: pd.DataFrame, start: pd.Timestamp | None, settings: SchedulingSettings) -> Iterator[Flaw]:
    period, dated = settings.period_minutes or 1, _dated_columns(frame)
    most = min(MOST_PERIODS, LONGEST_PLAN / period) if start else MOST_PERIODS
    for column in _TIMES:
        periods = minutes_after(start, frame[column]) / period if column in dated else frame[column]
        for row in frame.index[np.abs(periods) > most]:
            yield Flaw(f"more than {most:,.0f} periods from the start", JOBS.name, row, column, frame.at[row, column])
    if start and frame["duration_high"].sum() * period > LONGEST_PLAN / 10:
        yield Flaw("the work takes over ten years; check scheduling.period_minutes", JOBS.name, column="duration")


def _pin_flaws(frame: pd.DataFrame, pins: pd.Series, timeline: Timeline | None) -> Iterator[Flaw]:
    """A pin that has passed is no flaw once the job has begun."""
    is_closed = False
    if timeline and "pinned_at" in _dated_columns(frame):
        is_closed = ~timeline.is_open(timeline.minutes(frame["pinned_at"]))
    causes = {
        "is before the plan's start, but the job is neither running nor partly done": (
            (pins < 0) & ~frame["running"] & (frame["done"] == 0)
        ),
        "is yet to come, but the job is running": (pins > 0) & frame["running"],
        "the machine is closed then, or under repair": (pins >= 0) & is_closed & ~frame["running"],
    }
    for cause, is_broken in causes.items():
        for row in frame.index[is_broken]:
            pin = frame.at[row, "pinned_at"]
            yield Flaw(cause, JOBS.name, row, "pinned_at", f"{pin:.10g}" if isinstance(pin, float) else pin)
