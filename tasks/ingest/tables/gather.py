"""Decides which tables a plant has, and reads them."""

from collections.abc import Collection, Iterable, Mapping
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import Any

import pandas as pd

from configs.schema import PlantSettings
from configs.sources import TableSource
from models.errors import BadInput, Flaw, listed, reject
from models.plant.people import WHOSE
from models.plant.tables import Source, Table, with_stand_ins
from models.studies.registry import TABLES
from tasks.ingest.files.find import PlantFiles
from tasks.ingest.files.sheet import EMPTY
from tasks.ingest.mapping.headers import source_flaws
from tasks.ingest.tables.before import TablesBefore, lost_columns
from tasks.ingest.tables.downtime import Coverage
from tasks.ingest.tables.origin import Origin
from tasks.ingest.tables.read import OpenTable
from tasks.ingest.tables.units import period_minutes

_Owners = dict[tuple[Path, str | None], str]
_NO_TABLE = ". If the export did not fail, tables.{table}.ignore: true says that this is no such table"


class _Taken(BadInput):
    """The settings give the file to another table."""


class PlantTables:
    """`name in tables` holds for every table that is there, even with flaws. Only the sound ones have a frame."""

    def __init__(self, files: PlantFiles, beside: Collection[str] = ()) -> None:
        """`beside` are tables that the plant has, though they are not read here."""
        self.frames: dict[str, pd.DataFrame] = {}
        self.places: dict[str, str] = {}
        self.ignored: dict[str, str] = {}  # lenient tables, each with its warning
        self.warnings: list[str] = []
        self.lenient_in_use: tuple[str, ...] = ()
        self.coverage = Coverage()  # of the downtime export
        self._files, self._beside = files, beside
        self._flaws: dict[str, list[Flaw]] = {}
        self._open: dict[str, OpenTable] = {}

    def __contains__(self, name: str) -> bool:
        return name in self.places

    def has(self, name: str) -> bool:
        """Whether the table is there, or one that takes its place."""
        return any(one in self for one in with_stand_ins(name, TABLES.values()))

    @property
    def sources(self) -> dict[str, Source]:
        return {name: self._open[name].export.source(self.places[name]) for name in self.frames}

    @property
    def flaws(self) -> list[Flaw]:
        return [flaw for own in self._flaws.values() for flaw in own]

    def flaws_in(self, tables: Iterable[Table]) -> list[Flaw]:
        return [flaw for table in tables for flaw in self._flaws.get(table.name, ())]

    def are_sound(self, tables: Iterable[Table]) -> bool:
        return all(table.name in self.frames for table in tables if table.name in self)

    def restated(self, flaw: Flaw, table: str = "") -> Flaw:
        """With the file and the header that the user knows, in place of our names."""
        name = flaw.place or table
        flaw = self._open[name].restated(flaw) if name in self._open else flaw
        return replace(flaw, place=self.places.get(name, name), cause=flaw.cause.replace("{table}", name))

    def read(
        self,
        tables: Collection[Table],
        settings: PlantSettings,
        typed: Mapping[str, Any] | None = None,
        before: TablesBefore | None = None,
    ) -> None:
        """`typed` are all the settings, the studies' too, before they are checked."""
        before = before or {}
        tables = list(dict.fromkeys(tables))
        named = [name for name, source in settings.tables.items() if not source.ignore]
        meant = {name for table in tables if table.name in named for name in (table.name, table.partner)}
        doubted = [table for table in tables if table.lenient and table.name not in meant]
        taken = self._taken(settings.tables, TABLES | {table.name: table for table in tables}) if doubted else {}
        for table in tables:
            source = settings.tables.get(table.name, TableSource())
            source = source.model_copy(update={"timezone": source.timezone or settings.timezone})
            try:
                self._open_table(table, source, taken if table in doubted else {}, settings.schedule.timezone)
            except BadInput as error:
                if table in doubted and any(flaw.cause == EMPTY for flaw in error.flaws):
                    self._keep(
                        BadInput(*(replace(flaw, cause=flaw.cause + _NO_TABLE) for flaw in error.flaws)), table.name
                    )
                elif table in doubted and (table.name not in before or isinstance(error, _Taken)):
                    self._ignore(table, "; ".join(flaw.cause for flaw in error.flaws).replace("{table}", table.name))
                else:
                    self._keep(error, table.name)
        while lone := [one for one in doubted if one.name in self and one.partner and not self.has(one.partner)]:
            self._ignore(lone[0], f"there is no table {lone[0].partner}")
        for name, opened in self._open.items():
            self._leave_out_lone_columns(opened)
            try:
                self._read_table(opened, period_minutes(opened.table, typed or {}), before.get(name, ()))
            except BadInput as error:
                self._keep(error, name)

    def _taken(self, sources: Mapping[str, TableSource], declared: Mapping[str, Table]) -> _Owners:
        """The files and sheets that the settings give to a table."""
        taken: _Owners = {}
        for name, source in sources.items():
            with suppress(BadInput):
                if name in declared and (origin := Origin.find(self._files, declared[name], source)):
                    taken |= {(location.path, location.sheet): name for location in origin.locations}
        return taken

    def _open_table(self, table: Table, source: TableSource, taken: _Owners, zone_of_now: str | None) -> None:
        self.places[table.name] = table.name  # it is there, even if it is unclear where
        reject(source_flaws(table, source))
        if (origin := Origin.find(self._files, table, source)) is None:
            del self.places[table.name]
            return
        self.places[table.name] = str(origin)
        for location in origin.locations:
            if owner := taken.get((location.path, location.sheet)):
                raise _Taken(Flaw(f"it is read as {owner}"))
        self._open[table.name] = OpenTable(origin.open(zone_of_now), table, source, origin.advice)

    def _leave_out_lone_columns(self, opened: OpenTable) -> None:
        """Such as `operator` with no people, which may well hold notes."""
        lone = [column for column in opened.columns if column.needs and not self._holds(column.needs)]
        opened.leave_out(lone)
        for needed in dict.fromkeys(str(column.needs) for column in lone):
            table, _, column = needed.partition(".")
            names = [repr(one.name) for one in lone if one.needs == needed]
            unused = f"columns {listed(names)} are" if len(names) > 1 else f"column {names[0]} is"
            why = f"{table} has no column {column}" if column else f"there is no table {table}"
            why += "; its rows hold for machines" * (WHOSE in lone)
            self.warnings.append(f"{self.places[opened.table.name]}: {unused} not used, since {why}")

    def _holds(self, needed: str) -> bool:
        """Whether the plant has this table, or this `table.column`."""
        table, _, column = needed.partition(".")
        if column and table in self._open:
            return any(one.name == column for one in self._open[table].columns)
        return table in self or table in self._beside

    def _ignore(self, table: Table, cause: str) -> None:
        self._open.pop(table.name, None)
        self._flaws.pop(table.name, None)
        self.ignored[table.name] = f"{self.places.pop(table.name)}: ignored as the table {table.name}: {cause}"
        self.warnings.append(self.ignored[table.name])

    def _read_table(self, opened: OpenTable, period: float | None, before: Collection[str]) -> None:
        table, read = opened.table, opened.read(period)
        losses = list(lost_columns(opened, read, before))
        reject(loss for loss in losses if isinstance(loss, Flaw))
        warnings = (*map(str, losses), *read.warnings)
        self.frames[table.name] = read.frame
        self.warnings += [f"{self.places[table.name]}: {text.replace('{table}', table.name)}" for text in warnings]
        self.coverage = read.coverage or self.coverage
        columns = [f"{table.name}.{one.name}" for one in table.columns if one.lenient and one.name in read.given]
        self.lenient_in_use += (table.name,) if table.lenient else tuple(columns)

    def _keep(self, error: BadInput, table: str) -> None:
        self._flaws[table] = [self.restated(flaw, table) for flaw in error.flaws]
