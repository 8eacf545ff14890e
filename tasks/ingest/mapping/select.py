"""Finds a table within an export: its columns by their headers, and its rows without those that are dropped."""

import difflib
import re
from collections.abc import Iterator
from typing import Any

import numpy as np

from configs.sources import ColumnSource, TableSource
from models.errors import BadInput, Flaw, listed
from models.plant.tables import Column, Table
from tasks.ingest.files.export import Export
from tasks.ingest.mapping.fields import Field, field_of
from tasks.ingest.mapping.filters import Filter
from tasks.ingest.mapping.headers import columns_read, is_matrix, unread_headers
from tasks.ingest.mapping.marks import unmarked
from tasks.ingest.mapping.raw_table import RawTable
from tasks.ingest.mapping.totals import drop_closing_rows
from tasks.ingest.mapping.units_row import has_units_row, unit_flaws
from tasks.ingest.values.cell import BrokenCell, label, text_of
from tasks.ingest.values.cells import Cells, Mask
from tasks.ingest.values.durations import is_length, unit_named
from tasks.ingest.values.numbers import readings


class Layout:
    def __init__(self, export: Export, table: Table, source: TableSource) -> None:
        self.export, self.table, self.source = export, table, source
        self.flaws: list[Flaw] = []
        self.warnings: list[str] = []
        self.is_matrix = is_matrix(export.grids[0], table, source)
        self._whole = RawTable(export, export.numbers, self._matrix_fields() if self.is_matrix else self._fields())
        self._is_marked = bool(table.marks and table.marks[1] not in self._whole.fields)
        self._is_row = export.first_sightings()
        self._drop_units_row()
        self._passes = self._filtered()
        self._is_kept = np.logical_and.reduce([self._is_row, *self._passes.values()])
        self._warn_of_no_rows()
        self._drop_closing_rows()

    def kept(self) -> RawTable:
        raw = self._whole.only(self._is_kept)
        if self.table.marks and self._is_marked:
            spare = unread_headers(self.export.grids[0], self.table, self.source, raw.fields)
            grid = {header: self.export.cells_under(header).only(self._is_kept) for header in spare}
            return unmarked(raw, grid, self.table.marks[1])
        return _melted(raw, self.table.matrix) if self.table.matrix and self.is_matrix else raw

    def dropped(self) -> RawTable:
        """The rows that `where` drops for another reason than their time."""
        times = [column.name for column in self.table.columns if column.kind == "time"]
        of_time = {label(header) for name in times for header in self.source.headers_of(name)}
        in_time = [passes for header, passes in self._passes.items() if label(header) in of_time]
        return self._whole.only(np.logical_and.reduce([self._is_row, ~self._is_kept, *in_time]))

    def _mapping(self, column: Column) -> ColumnSource:
        return self.source.columns.get(column.name) or ColumnSource()

    def _fields(self) -> dict[str, Field]:
        read = {column for grid in self.export.grids for column in columns_read(grid, self.table, self.source)}
        self.warnings += self._near_misses(read)
        return {
            column.name: field_of(self.export, column, self._mapping(column), self.source.headers_of(column.name))
            for column in self.table.columns
            if column in read
        }

    def _near_misses(self, read: set[Column]) -> Iterator[str]:
        """A misspelt optional column would otherwise be ignored without a word."""
        replaced = {column.name for column in self.table.columns if column.instead_of in [one.name for one in read]}
        replaced |= set(self.source.columns)
        absent = {label(c.name): c.name for c in self.table.columns if c not in read and c.name not in replaced}
        used = {label(header) for column in read for header in self.source.headers_of(column.name)}
        for header in self.export.grids[0].headers:
            bare = label(re.sub(r"[(\[].*", "", header))
            if label(header) not in used and (near := difflib.get_close_matches(bare[:100], absent, 1, 0.85)):
                yield (
                    f"column {header!r} is ignored; if it means {absent[near[0]]}, "
                    "rename it or name it under tables.{table}.columns"
                )

    def _matrix_fields(self) -> dict[str, Field]:
        """Other columns get keys that no column of ours can have. The corner above the row names may hold anything."""
        assert self.table.matrix
        column = next(column for column in self.table.columns if column.name == self.table.matrix[0])
        headers, first = self.source.headers_of(column.name), self.export.grids[0]
        if all(map(first.places_of, headers)):
            fields = {column.name: field_of(self.export, column, self._mapping(column), headers)}
        else:
            corner = max(0, next(at for at, header in enumerate(first.headers) if header) - 1)
            fields = {column.name: Field(self.export.cells_at(lambda grid: [corner]), (first.headers[corner],))}
        for header in dict.fromkeys(header for grid in self.export.grids for header in grid.headers):
            if header and header not in fields[column.name].headers:
                fields[f"#{header}"] = Field(self.export.cells_under(header), (header,))
        return fields

    def _filtered(self) -> dict[str, Mask]:
        """For each header of `where`, the rows that pass. A doubt matters only in a row that the others keep."""
        filters = {
            header: Filter(self.export.cells(header), self._unit_of(header), self.source, self.export.delimiter)
            for header in self.source.where
        }
        passes = {header: own.passes(self.source.where[header]) for header, own in filters.items()}
        fields = {header: Field(own.cells) for header, own in filters.items()}
        judged = RawTable(self.export, self.export.numbers, fields, flaws=self.flaws)
        for header, own in filters.items():
            others = np.logical_and.reduce([self._is_row, *(kept for name, kept in passes.items() if name != header)])
            for cause, doubted in own.doubts.items():
                judged.complain(header, doubted & others, cause)
        return passes

    def _unit_of(self, header: str) -> str | None:
        for column in self.table.columns:
            if column.unit and [label(header)] == list(map(label, self.source.headers_of(column.name))):
                return self._mapping(column).unit or (unit_named(header) if column.needs_unit else column.unit)
        return unit_named(header)

    def _drop_units_row(self) -> None:
        if has_units_row(self._whole, self.table):
            self._is_row[0] = False
            self.flaws += unit_flaws(self._whole, self.table, self.source)
            self.warnings.append(f"{self.export.row_name(self.export.numbers[0])} is left out as a row of units")

    def _drop_closing_rows(self) -> None:
        read = {name: own.cells for name, own in self._whole.fields.items() if own.headers}
        required = [read[column.name] for column in self.table.columns if column.required and column.name in read]
        if self._is_marked:  # marks have no sum to know a head count by, so its name must do
            required.append(Cells.of([""] * len(self.export)))
        self.warnings += drop_closing_rows(self.export, self._is_kept, required, list(read.values()))

    def _warn_of_no_rows(self) -> None:
        if not len(self.export):
            self.warnings.append("has no rows")
        elif not self._is_kept.any():
            strictest = [header for header, passes in self._passes.items() if not passes.any()] or list(self._passes)
            found = "; ".join(f"{header} holds {_commonest(self.export.cells(header))}" for header in strictest)
            self.warnings.append(f"none of its {len(self.export):,} rows matches tables.{{table}}.where: {found}")


def _commonest(cells: Cells) -> str:
    order = np.argsort(-np.bincount(cells.codes), kind="stable")
    return listed(dict.fromkeys(repr(text_of(cells.values[code])[:40]) for code in order.tolist()))


def _melted(raw: RawTable, matrix: tuple[str, str, str]) -> RawTable:
    row_name, column_name, _ = matrix
    names = raw.fields.pop(row_name).cells
    grid = {own.headers[0]: own.cells for own in raw.fields.values() if any(map(_is_figure, own.cells.values))}
    if not grid:
        raise BadInput(Flaw(f"expected the columns {listed(matrix)}, or a grid with a column for each {column_name}"))
    entries = [
        (number, names[at], heading, cells[at])
        for at, number in enumerate(raw.numbers.tolist())
        for heading, cells in grid.items()
        if text_of(cells[at])
    ]
    numbers, *columns = zip(*entries, strict=True)
    fields = {name: Field(Cells.of(cells)) for name, cells in zip(matrix, columns, strict=True)}
    return RawTable(raw.export, np.array(numbers), fields, matrix)


def _is_figure(cell: Any) -> bool:
    return bool(readings(cell)) or is_length(cell) or (isinstance(cell, BrokenCell) and cell.is_uncalculated)
