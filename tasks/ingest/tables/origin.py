"""Where a table comes from: files, a query on them, or a database."""

import shlex
from dataclasses import dataclass

from configs.sources import TableSource
from models.plant.tables import Table
from tasks.ingest.files.export import Export, blaming, open_export
from tasks.ingest.files.find import Location, PlantFiles, check_age
from tasks.ingest.files.grid import Grid
from tasks.ingest.files.sheet import Sheet
from tasks.ingest.mapping.headers import expected_headers, needed_headers
from tasks.ingest.values.cell import label


@dataclass(frozen=True)
class Origin:
    """Finding and opening it both raise BadInput."""

    files: PlantFiles
    table: Table
    source: TableSource
    locations: list[Location]

    @staticmethod
    def find(files: PlantFiles, table: Table, source: TableSource) -> "Origin | None":
        if source.ignore:
            return None
        locations = [] if source.query else files.locate(table.name, source, needed_headers(table, source))
        return Origin(files, table, source, locations) if locations or source.query else None

    def __str__(self) -> str:
        if self.source.query:
            return f"the query of {self.table.name}"
        return str(self.locations[0] if len(self.locations) == 1 else self.source.file)

    @property
    def advice(self) -> str:
        """For a header that lacks a column."""
        if self.source.query:
            return "; name it with `as`, or under tables.{table}.columns"
        path = shlex.quote(str(self.locations[0].path))
        clash = "" if self.source.file else ", and tables.{table}.ignore: true says that this is no such table"
        return f". `plantplan map {path} --table {{table}}` proposes tables.{{table}}.columns{clash}"

    def open(self, zone_of_now: str | None = None) -> Export:
        with blaming(""):
            if self.source.query:
                return Export([Grid(self._answer(zone_of_now), (), 1)])
            check_age(self.locations, self.source.max_age_hours)
        expected = set(map(label, expected_headers(self.table, self.source)))
        return open_export(self.files, self.locations, self.source, expected)

    def _answer(self, zone_of_now: str | None) -> Sheet:
        if self.source.database is not None:
            from tasks.ingest.query.database import ask_database

            return ask_database(self.source, self.files.folder)
        from tasks.ingest.query.folder import ask_folder

        return ask_folder(self.files, self.table, self.source, self.source.timezone or zone_of_now)
