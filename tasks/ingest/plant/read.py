"""Reads and validates a whole plant, reporting every flaw at once."""

from collections.abc import Callable, Collection, Iterable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from datetime import date
from pathlib import Path
from typing import Any
from zoneinfo import ZoneInfo

import pandas as pd
from pydantic import BaseModel

from configs.passwords import unset_addresses
from configs.schema import PlantSettings, validated
from configs.sources import TableSource
from models.contract.options import Variant
from models.contract.study import NothingToPlan, QuietNight, Study
from models.errors import BadInput, Flaw, did_you_mean, listed, reject
from models.plant.clock import PlantClock
from models.plant.data import PlantData
from models.plant.days_off import Holidays
from models.plant.failures.estimate import Reliability, estimate
from models.plant.overtime import lone_extra_shifts
from models.plant.people import crew_doubts
from models.plant.tables import with_stand_ins
from models.studies.registry import SHARED_TABLES, STUDIES, TABLES, study_named
from tasks.ingest.files.find import PlantFiles
from tasks.ingest.plant.settings import named_files, read_settings, read_yaml, with_sheet_and_overrides
from tasks.ingest.plant.withheld import Needed, withheld
from tasks.ingest.tables.before import TablesBefore
from tasks.ingest.tables.downtime import Coverage
from tasks.ingest.tables.gather import PlantTables

Recall = Callable[[str], TablesBefore]  # given the plant's name

_MOST_LINES = 3  # of flaws in a warning; a skipped study has all of its own
_SHARED = "shared tables"
CLOCK_TABLES = {"machines", "shifts", "closures", "overtime", "people"}


@dataclass(frozen=True)
class Plant:
    path: Path
    settings: PlantSettings
    data: PlantData
    problems: Mapping[str, Mapping[Variant, Any]]  # of the studies that will run
    warnings: tuple[str, ...]
    lenient_in_use: tuple[str, ...] = ()  # tables, and columns as `table.column`
    flaws: tuple[Flaw, ...] = ()  # those that the reading went on past
    skipped: Mapping[str, BadInput] = field(default_factory=dict)  # the studies that they keep from running
    coverage: Coverage = field(default_factory=Coverage)  # of the downtime export
    starts_now: bool = False  # the shop's plans do, and not at a time that the settings give
    kept: tuple[str, ...] = ()  # in words, the rows that are not its own tables'

    @property
    def name(self) -> str:
        return self.settings.name

    @property
    def first_day(self) -> date:
        """Of the plans, or today if none has a start."""
        return _first_day(self.problems)

    def variants(self, study: str) -> list[Variant]:
        """Those that a run solves."""
        problems = self.problems[study]
        return (
            list(problems)
            if len(problems) > 1 and STUDIES[study].uncertainty.is_uncertain(problems[Variant.NOMINAL])
            else [Variant.NOMINAL]
        )

    def findings(self) -> dict[str, Any]:
        """The studies' tables on their input, such as what had to be assumed."""
        found = (STUDIES[name].findings(own[Variant.NOMINAL]) for name, own in self.problems.items())
        return {name: table for tables in found for name, table in tables.items()}

    def resolved_settings(self) -> dict[str, Any]:
        """With every default filled in, and without the secrets of `notify`."""
        studies = {name: own[Variant.NOMINAL].settings.model_dump(mode="json") for name, own in self.problems.items()}
        return self.settings.model_dump(mode="json", exclude={"notify"}) | studies


def read_plant_settings(path: Path, overrides: Iterable[str] = ()) -> PlantSettings:
    """For when the tables are not needed, or cannot be read."""
    settings = _plant_settings(path, read_settings(PlantFiles(path), overrides))
    assert settings is not None
    return settings


def read_plant(
    path: Path, overrides: Iterable[str] = (), studies: Collection[str] = (), keep_going: bool = False
) -> Plant:
    """Reads the named studies, or else all that the plant has tables for.

    Raises BadInput. With `keep_going`, it does so only if the plant's own settings are bad, or no study is left.
    """
    with readable(path):
        return read_listed_plant(PlantFiles(path), overrides, studies, keep_going)


def read_listed_plant(
    files: PlantFiles,
    overrides: Iterable[str],
    studies: Collection[str],
    keep_going: bool,
    recall: Recall | None = None,
) -> Plant:
    wanted = [study_named(name).name for name in studies]
    with readable(files.plant):
        return _PlantReader(files, overrides, keep_going).read(wanted, recall)


@contextmanager
def readable(path: Path) -> Iterator[None]:
    """Turns a file that cannot be opened into BadInput."""
    try:
        yield
    except OSError as error:
        raise BadInput(Flaw(f"cannot be read ({error.strerror})", str(error.filename or path))) from error


def _plant_settings(path: Path, typed: Mapping[str, Any]) -> PlantSettings | None:
    own = {name: value for name, value in typed.items() if name in PlantSettings.model_fields}
    return validated(PlantSettings, {"name": (path.resolve().name if path.is_dir() else path.stem) or "plant"} | own)


def problems_of(study: Study[Any, Any], data: PlantData, settings: Any) -> Mapping[Variant, Any]:
    def has_rows(table: str) -> bool:
        return any(len(data.tables.get(name, ())) for name in with_stand_ins(table, study.tables))

    try:
        if empty := [table.name for table in study.tables if not table.optional and not has_rows(table.name)]:
            raise NothingToPlan(f"{listed(empty)} {'have' if len(empty) > 1 else 'has'} no rows")
        return study.build(data, settings)
    except NothingToPlan as reason:
        return {Variant.NOMINAL: QuietNight(f"There is nothing to plan: {reason}.", settings, reason.tables)}


def _first_day(problems: Mapping[str, Mapping[Variant, Any]]) -> date:
    starts = (getattr(own[Variant.NOMINAL].settings, "start", None) for own in problems.values())
    return min((start.date() for start in starts if start), default=date.today())


def _empty_year(holidays: Holidays | None, first: date) -> Iterator[str]:
    if holidays and not holidays.year_from(first)[0]:
        yield f"holidays: {holidays.region} has no day off in the year from {first}. List the plant's own in closures."


def _machines_in(tables: Mapping[str, pd.DataFrame]) -> set[str]:
    hours = "shifts", "closures", "overtime", "maintenance"
    frames = (frame for name, frame in tables.items() if "machine" in frame and name not in hours)
    return {machine for frame in frames for machine in frame["machine"].dropna().unique()}


def _doubts_of_people(data: PlantData) -> Iterator[str]:
    if data.clock.people and (people := data.tables.get("people")) is not None:
        yield from data.clock.people.strangers({*people["person"], *people["crew"].dropna()}, "person or crew")
        yield from crew_doubts(people)


def _passed_over(skipped: Mapping[str, BadInput], flaws: Collection[Flaw]) -> Iterator[str]:
    if flaws:
        cost = f"Not solved, for bad input: {listed(skipped)}." if skipped else "No study needs this bad input."
        yield " ".join([cost, *str(BadInput(*flaws)).splitlines()[:_MOST_LINES]])


class _PlantReader:
    def __init__(self, files: PlantFiles, overrides: Iterable[str], keep_going: bool) -> None:
        self.path, self.keep_going, in_yaml = files.plant, keep_going, read_yaml(files)
        if keep_going:
            files.dedicate(TABLES, named_files(in_yaml))
        self.typed = with_sheet_and_overrides(in_yaml, files, overrides)
        self.flaws: list[Flaw] = []
        self.flaws_of: dict[str, list[Flaw]] = {name: [] for name in (*STUDIES, _SHARED)}
        self.files, self.found = files, PlantTables(files)

    def read(self, wanted: Collection[str], recall: Recall | None) -> Plant:
        settings = self._settings()
        may_go_on = self.keep_going and not self.flaws
        candidates = [study for name, study in STUDIES.items() if not wanted or name in wanted]
        tables = [*SHARED_TABLES, *(table for study in candidates for table in study.tables)]
        self.found.read(tables, settings, self.typed, recall(settings.name) if recall else None)
        self.flaws += self.found.flaws
        running = [s for s in candidates if wanted or any(table.name in self.found for table in s.tables)]
        zone = settings.timezone or settings.schedule.timezone
        groups = {name: self._study_settings(study, study in running, zone) for name, study in STUDIES.items()}
        buildable = [study for study in running if self._has_tables(study) and groups[study.name] is not None]
        if not self.found.places and not self.flaws:
            cause = f"holds no known table, such as {listed(TABLES, 5)}; `plantplan init DIR` writes an example"
            self.flaws += [Flaw(cause, str(self.path)), *map(Flaw, self.found.ignored.values())]

        data, offered = self._data(settings)
        problems = {}
        for study in buildable:
            with self._collecting(study.name):
                problems[study.name] = problems_of(study, offered, groups[study.name])
        if not (may_go_on and problems):
            reject(self.flaws)
        skipped = {one.name: self._why_skipped(one) for one in running if one.name not in problems}
        warnings = [*self.found.warnings, *data.reliability.warnings, *map(str, unset_addresses(settings.notify))]
        warnings += [] if self.flaws else self._strangers(data, settings, groups, wanted)
        warnings += [*_doubts_of_people(data), *lone_extra_shifts(data.clock.shifts)]
        warnings += _empty_year(data.clock.holidays, _first_day(problems))
        in_use, flaws = self.found.lenient_in_use, tuple(self.flaws)
        told = (*_passed_over(skipped, flaws), *warnings)
        plant = Plant(self.path, settings, data, problems, told, in_use, flaws, skipped, self.found.coverage)
        start = self.typed.get("shop", {}).get("start", "now") if "shop" in problems else ""
        return replace(plant, starts_now=str(start).strip().lower() == "now")

    def _strangers(
        self, data: PlantData, settings: PlantSettings, groups: Mapping[str, BaseModel | None], wanted: Collection[str]
    ) -> list[str]:
        """A machine may be known only to a study that is not wanted. Its tables are read only to rule that out."""
        known = _machines_in(data.tables) | ({getattr(one, "machine", None) or "" for one in groups.values()} - {""})
        if wanted and any(data.clock.strangers(known)):
            others = PlantTables(self.files, beside=data.tables.keys() & {"people"})
            unread = [study for name, study in STUDIES.items() if name not in wanted]
            others.read([table for study in unread for table in study.tables], settings, self.typed)
            known |= _machines_in(others.frames)
        return list(data.clock.strangers(known))

    def _data(self, settings: PlantSettings) -> tuple[PlantData, PlantData]:
        """What is known, and what the studies are built from. They differ if a shared table has flaws."""
        tables, (span, sampled) = self.found.frames, self.found.coverage
        unsound = {table.name for table in SHARED_TABLES if not self.found.are_sound([table])}
        self.flaws_of[_SHARED] += self.found.flaws_in(SHARED_TABLES)
        holidays = Holidays(settings.holidays, tuple(settings.holidays_worked)) if settings.holidays else None
        shift_zone = settings.tables.get("shifts", TableSource()).timezone
        clock = bare = PlantClock(ZoneInfo(settings.timezone) if settings.timezone else None, holidays)
        with self._collecting(_SHARED):
            if not unsound & CLOCK_TABLES:
                clock = PlantClock.of(tables, bare.zone, holidays, ZoneInfo(shift_zone) if shift_zone else None)
            if not unsound:
                reliability = estimate(tables, settings.failures, span=span, sampled=sampled, clock=clock)
                return (PlantData(tables, reliability, clock, self.found.sources),) * 2
        known = PlantData(tables, Reliability({}), clock, self.found.sources)
        return known, withheld(known, unsound, clock is not bare)

    def _why_skipped(self, study: Study[Any, Any]) -> BadInput:
        return BadInput(*self.found.flaws_in(study.tables), *self.flaws_of[study.name])

    def _settings(self) -> PlantSettings:
        known = [*PlantSettings.model_fields, *STUDIES]
        self.flaws += [Flaw(f"unknown{did_you_mean(n, known)}", f"setting {n}") for n in self.typed if n not in known]
        settings = None
        with self._collecting():
            settings = _plant_settings(self.path, self.typed)
        if settings is None:  # go on to the tables, unless it is unclear where they are
            with self._collecting():
                settings = validated(PlantSettings, {"name": "plant", "tables": self.typed.get("tables", {})})
        if settings is None:
            raise BadInput(*self.flaws)
        for name, source in settings.tables.items():
            if name not in TABLES:
                self.flaws.append(Flaw(f"unknown table{did_you_mean(name, TABLES)}", f"setting tables.{name}"))
                continue
            columns = [column.name for column in TABLES[name].columns]
            self.flaws += [
                Flaw(f"unknown column{did_you_mean(column, columns)}", f"setting tables.{name}.columns.{column}")
                for column in source.columns
                if column not in columns
            ]
        return settings

    def _study_settings(self, study: Study[Any, Any], will_run: bool, zone: str | None) -> BaseModel | None:
        with self._collecting(study.name):
            group = validated(study.settings, self.typed.get(study.name, {}), study.name, complete=will_run, zone=zone)
            names = [objective.name for objective in study.objectives]
            reject(
                Flaw(f"not an objective{did_you_mean(name, names)}", f"setting {study.name}.{setting}.{name}")
                for setting in ("aim", "weights")
                for name in getattr(group, setting, ())
                if name not in names
            )
            return group
        return None

    def _has_tables(self, study: Study[Any, Any]) -> bool:
        if missing := [table.name for table in study.tables if not table.optional and not self.found.has(table.name)]:
            flaws = [Flaw(f"needs the missing table{'s' * (len(missing) > 1)} {listed(missing)}", study.name)]
            self._keep(flaws + [Flaw(self.found.ignored[n]) for n in missing if n in self.found.ignored], study.name)
        return not missing and self.found.are_sound(study.tables)

    @contextmanager
    def _collecting(self, owner: str | None = None) -> Iterator[None]:
        """Keeps the flaws and goes on. With no owner, they are the whole plant's."""
        try:
            yield
        except BadInput as error:
            self._keep(list(map(self.found.restated, error.flaws)), owner)
        except Needed:
            self._keep(self.flaws_of[_SHARED], owner)

    def _keep(self, flaws: list[Flaw], owner: str | None) -> None:
        self.flaws += flaws
        if owner:
            self.flaws_of[owner] += flaws
