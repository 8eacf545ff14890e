"""The table, the settings, and the frozen problem that `build` makes of them."""

from dataclasses import dataclass
from typing import Any, Literal, NamedTuple

import pandas as pd
from pydantic import Field, model_validator

from models.contract.front import FrontSettings, Objective
from models.plant.failures.breakdowns import Breakdowns
from models.plant.settings import Settings, TimeOrNow
from models.plant.tables import Column, Period, Table
from models.studies.scheduling.timeline import Timeline

MOST_JOBS = 5_000
MOST_PERIODS = 10**9

OBJECTIVES = (Objective("makespan", unit="periods"), Objective("cost"), Objective("off_time_jobs"))

_COST: dict[str, Any] = {"at_least": 0, "at_most": 1e12}
JOBS = Table(
    "jobs",
    "The jobs that wait for the bottleneck machine.",
    (
        Column("job", "name", "The job's name."),
        Column(
            "duration", "integer", "Periods of work.", unit="periods", adds_up=True, at_least=0, at_most=MOST_PERIODS
        ),
        Column(
            "due",
            "period_or_time",
            "When it should end: a period, or a date; alone, that day's end.",
            ends_day=True,
            tells_date=True,
        ),
        Column("earliness_cost", "number", "For each period that it ends early.", **_COST),
        Column("tardiness_cost", "number", "For each period that it ends late.", **_COST),
        Column("interruption_cost", "number", "For each interruption.", default=0, **_COST),
        Column("wip_cost", "number", "For each period that it waits half done.", default=0, **_COST),
        Column("release", "period_or_time", "Its earliest start: a period, or a date.", optional=True),
        Column("preemptive", "flag", "Whether it may be interrupted; by default, if that has a cost.", optional=True),
        Column(
            "duration_high",
            "integer",
            "Periods on a bad day.",
            unit="periods",
            adds_up=True,
            optional=True,
            not_below="duration",
            at_most=MOST_PERIODS,
        ),
        Column(
            "done",
            "number",
            "Work already done, in the unit of duration.",
            unit="periods",
            part_of="duration",
            adds_up=True,
            default=0,
            at_least=0,
            lenient=True,
        ),
        Column("running", "flag", "Whether it is on the machine now.", optional=True, lenient=True),
        Column("pinned_at", "period_or_time", "It starts exactly then, unbroken.", optional=True, lenient=True),
    ),
    key=("job",),
    period=Period("scheduling", minutes="period_minutes", start="start"),
)


class SearchSettings(Settings):
    start_temperature: float = Field(
        1.5, gt=0, le=1000, description="As a share of the cost of moving a typical job by its own length."
    )
    end_temperature: float = Field(0.02, gt=0, le=1000, description="In the same unit.")
    reach: int = Field(4, ge=1, le=10_000, description="Mean distance, in pieces, of a short move.")
    walk_moves: int = Field(100, ge=1, le=100_000, description="Moves for each job in the first walks from the front.")


class SchedulingSettings(FrontSettings):
    horizon: int | None = Field(
        None, ge=1, le=10**15, description="Periods available; by default the latest due or release plus all the work."
    )
    objectives: tuple[Literal["makespan", "cost", "off_time_jobs"], ...] = Field(
        ("makespan", "cost", "off_time_jobs"), min_length=1, description="The objectives that count."
    )
    start: TimeOrNow | None = Field(None, description="When period 0 begins: a time, or `now`.")
    period_minutes: float | None = Field(
        None, ge=1e-3, le=1e6, description="The open minutes in a period; with start, 1 by default."
    )
    machine: str | None = Field(
        None,
        description="Whose calendar the plan follows, and whose failures give the chances of being on time.",
    )
    freeze_hours: float = Field(
        0, ge=0, le=1e6, description="Work that stood to start within so many hours keeps its place."
    )
    change_cost: float = Field(
        0, ge=0, le=1e12, description="For each period by which a job's end moves from the standing plan."
    )
    search: SearchSettings = SearchSettings()

    @model_validator(mode="before")
    @classmethod
    def _count_minutes_by_default(cls, given: Any) -> Any:
        lacks_period = isinstance(given, dict) and given.get("start") and given.get("period_minutes") is None
        return given | {"period_minutes": 1} if lacks_period else given

    @property
    def follows_standing(self) -> bool:
        return bool(self.freeze_hours or self.change_cost)

    @property
    def lead(self) -> str | None:
        return "cost" if "cost" in self.objectives else None

    def optimised(self, objectives: tuple[Objective, ...]) -> tuple[Objective, ...]:
        return tuple(objective for objective in objectives if objective.name in self.objectives)


Span = tuple[int, int]  # a start, and an exclusive end
Piece = tuple[int, int, int]  # a job, and a span
Schedule = tuple[Piece, ...]  # the unbroken pieces, in order of time


class Job(NamedTuple):
    name: str
    duration: int  # what is left of it, in this variant
    due: int
    release: int
    preemptive: bool
    earliness_cost: float
    tardiness_cost: float
    interruption_cost: float
    wip_cost: float
    due_day: pd.Timestamp | None  # if its due date was given alone
    fixed: tuple[Span, ...] = ()  # its first work, which is already decided; the rest comes after
    held: Literal["running", "pinned", "frozen"] | None = None  # why
    stood_end: int | None = None  # in the standing plan
    change_cost: float = 0.0

    @property
    def rates(self) -> tuple[float, float, float, float, float]:
        return self.earliness_cost, self.tardiness_cost, self.interruption_cost, self.wip_cost, self.change_cost

    @property
    def free_work(self) -> int:
        return self.duration - sum(end - start for start, end in self.fixed) if self.fixed else self.duration

    @property
    def ready(self) -> int:
        """When its free work may start."""
        return self.fixed[-1][1] if self.fixed else self.release


@dataclass(frozen=True)
class Problem:
    jobs: tuple[Job, ...]
    timeline: Timeline | None  # None without a start
    has_failure_data: bool
    breakdowns: Breakdowns | None  # None without such data, or for a machine that never fails
    caveats: tuple[str, ...]
    is_uncertain: bool
    settings: SchedulingSettings

    @property
    def work(self) -> int:
        return sum(job.duration for job in self.jobs)

    @property
    def horizon(self) -> int | None:
        """The periods that there are: by the setting, or until the machine closes for good."""
        limits = self.settings.horizon, self.timeline.open_periods if self.timeline else None
        return min(filter(None, limits), default=None)

    @property
    def useful_horizon(self) -> int:
        """Nothing is gained by standing idle after the last time that any job names."""
        latest = max(max(job.due, job.ready, job.stood_end or 0) for job in self.jobs) + self.work
        return min(latest, self.horizon or latest)

    @property
    def fixed_pieces(self) -> list[Piece]:
        pieces = [(number, *span) for number, job in enumerate(self.jobs) for span in job.fixed]
        return sorted(pieces, key=lambda piece: piece[1])

    def fits(self, schedule: Schedule) -> bool:
        return self.horizon is None or schedule[-1][2] <= self.horizon
