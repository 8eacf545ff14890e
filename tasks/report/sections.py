"""A run's results study by study, each with the plan that the plant is to follow."""

from collections.abc import Collection
from dataclasses import dataclass
from functools import cached_property

import pandas as pd

from models.contract.result import Result
from models.contract.schedule import Schedule
from models.studies.registry import STUDIES
from tasks.report.dispatch import dispatch_table
from tasks.report.materials import Materials, materials_of
from tasks.report.people import duty_table
from tasks.store.adoptions import Adoption
from tasks.store.runs import Entry, Run


@dataclass(frozen=True)
class Choice:
    """One point of one result."""

    entry: Entry
    result: Result
    point: int
    adoption: Adoption | None = None

    @cached_property
    def schedule(self) -> Schedule | None:
        """With its orders worst first."""
        schedule = self.schedule_of([self.point])
        return schedule and schedule.worst_first()

    @cached_property
    def dispatch(self) -> pd.DataFrame | None:
        return dispatch_table(self.schedule)

    @cached_property
    def duties(self) -> pd.DataFrame | None:
        return duty_table(self.schedule)

    @cached_property
    def materials(self) -> Materials | None:
        return materials_of(self.schedule, self.result.tables.get("shortages"))

    def schedule_of(self, points: Collection[int]) -> Schedule | None:
        return STUDIES[self.entry.study].schedule(self.result, points, self.entry.settings)


@dataclass(frozen=True)
class Section:
    name: str
    variants: dict[str, tuple[Entry, Result | None]]  # nominal first; no result where the solve failed

    @property
    def question(self) -> str:
        return STUDIES[self.name].question

    @cached_property
    def recommended(self) -> dict[str, Choice]:
        """Of each variant that has a plan."""
        return {
            variant: Choice(entry, result, result.recommended_point)
            for variant, (entry, result) in self.variants.items()
            if result and result.summary.has_plan
        }

    def finding(self, name: str) -> pd.DataFrame:
        """A table on the study's input, which all variants share. Empty if it has none."""
        results = (result for _, result in self.variants.values() if result)
        return next((result.tables[name] for result in results if name in result.tables), pd.DataFrame())

    @cached_property
    def materials(self) -> Materials | None:
        if self.in_force:
            return self.in_force.materials
        return materials_of(None, shortages) if len(shortages := self.finding("shortages")) else None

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
            return Choice(own.entry, own.result, point, self.adoption)
        return first


def sections_of(run: Run) -> list[Section]:
    variants: dict[str, dict[str, tuple[Entry, Result | None]]] = {}
    for entry in run.record.entries:
        variants.setdefault(entry.study, {})[entry.variant] = entry, None if entry.error else run.result(entry)
    return [Section(study, own) for study, own in variants.items()]


def floor_plan(sections: list[Section]) -> Choice | None:
    """What the floor is handed: of the schedules, the one that covers most machines."""
    choices = [own for section in sections if (own := section.in_force) and own.schedule]
    return max(choices, key=lambda own: own.schedule.steps["machine"].nunique() if own.schedule else 0, default=None)
