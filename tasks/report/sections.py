"""A run's results study by study, each with the plan that the plant is to follow."""

from dataclasses import dataclass
from functools import cached_property

import pandas as pd

from models.contract.result import Result
from models.studies.registry import STUDIES
from tasks.report.dispatch import PROGRESS_TABLES, dispatch_table
from tasks.report.schedule import Schedule, schedule_of
from tasks.store.adoptions import Adoption
from tasks.store.runs import Entry, Run
from tasks.store.workspace import Workspace


@dataclass(frozen=True)
class Choice:
    """One point of one result."""

    workspace: Workspace
    entry: Entry
    result: Result
    point: int
    adoption: Adoption | None = None

    @property
    def is_recommended(self) -> bool:
        return self.point == self.result.recommended_point

    @cached_property
    def schedule(self) -> Schedule | None:
        return schedule_of(self.result, self.entry.settings)

    @cached_property
    def orders(self) -> pd.DataFrame | None:
        return self.schedule and self.schedule.orders_at(self.point)

    @cached_property
    def dispatch(self) -> pd.DataFrame | None:
        files = {name: file for name, file in self.entry.snapshots.items() if name in PROGRESS_TABLES}
        inputs = {name: pd.read_parquet(self.workspace.root / "snapshots" / file) for name, file in files.items()}
        return dispatch_table(self.schedule, inputs, self.point)


@dataclass(frozen=True)
class Section:
    workspace: Workspace
    name: str
    variants: dict[str, tuple[Entry, Result | None]]  # nominal first; no result where the solve failed

    @property
    def question(self) -> str:
        return STUDIES[self.name].question

    @cached_property
    def recommended(self) -> dict[str, Choice]:
        """Of each variant that has a plan."""
        return {
            variant: Choice(self.workspace, entry, result, result.recommended_point)
            for variant, (entry, result) in self.variants.items()
            if result and result.summary.has_plan
        }

    @property
    def adoption(self) -> Adoption | None:
        """The one that stood when the run began."""
        entry, _ = next(iter(self.variants.values()))
        return entry.standing.adoption if entry.standing else None

    @cached_property
    def in_force(self) -> Choice | None:
        """The adopted plan while it is on the front, and otherwise the recommended one."""
        first = next(iter(self.recommended.values()), None)
        own = self.adoption and self.recommended.get(self.adoption.variant, first)
        if own and (point := own.result.summary.adopted_point) is not None:
            return Choice(self.workspace, own.entry, own.result, point, self.adoption)
        return first


def sections_of(workspace: Workspace, run: Run) -> list[Section]:
    variants: dict[str, dict[str, tuple[Entry, Result | None]]] = {}
    for entry in run.record.entries:
        variants.setdefault(entry.study, {})[entry.variant] = entry, None if entry.error else run.result(entry)
    return [Section(workspace, study, own) for study, own in variants.items()]


def floor_plan(sections: list[Section]) -> Choice | None:
    """What the floor is handed: of the schedules, the one that covers most machines."""
    choices = [own for section in sections if (own := section.in_force) and own.schedule]
    return max(choices, key=lambda own: own.schedule.steps["machine"].nunique() if own.schedule else 0, default=None)
