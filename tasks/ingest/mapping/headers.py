"""Which of a table's columns a sheet has, and what is wrong with its header or with the table's settings."""

import re
from collections.abc import Collection, Iterator

from configs.sources import ColumnSource, TableSource
from models.errors import Flaw, likely_meant, listed
from models.plant.failures.tables import DOWNTIME
from models.plant.tables import Column, Table
from tasks.ingest.files.grid import Grid
from tasks.ingest.values.cell import label
from tasks.ingest.values.durations import unit_named

_LEFT_OUT = ColumnSource(value="")


def expected_headers(table: Table, source: TableSource) -> list[str]:
    return [*(header for column in table.columns for header in source.headers_of(column.name)), *source.where]


def needed_headers(table: Table, source: TableSource) -> list[str]:
    needed = [column for column in table.columns if column.required or column.name in source.columns]
    return [*(header for column in needed for header in source.headers_of(column.name)), *source.where]


def unread_headers(grid: Grid, table: Table, source: TableSource, given: Collection[str]) -> list[str]:
    """`given` are our columns that were read."""
    read = {label(header) for header in (*source.where, *(one for name in given for one in source.headers_of(name)))}
    return [] if is_matrix(grid, table, source) else [one for one in grid.headers if one and label(one) not in read]


def leaving_out(column: str) -> str:
    return f'leave it out with tables.{{table}}.columns.{column}: {{value: ""}}'


def without_columns(source: TableSource, columns: Collection[str]) -> TableSource:
    return source.model_copy(update={"columns": source.columns | dict.fromkeys(columns, _LEFT_OUT)})


def with_unit_headers(grid: Grid, table: Table, source: TableSource) -> TableSource:
    """A column that needs a unit is also found under its name with one, as in `Duration (min)` or `duration_hours`."""
    columns = dict(source.columns)
    for column in (one for one in table.columns if one.needs_unit):
        pattern = re.compile(rf"{column.name}[\W_]*(in )?[^\W_]+\W*", re.IGNORECASE)
        found = [header for header in grid.headers if pattern.fullmatch(header) and unit_named(header)]
        is_given = any(name in columns or grid.places_of(name) for name in (column.name, column.instead_of or ""))
        if len(found) == 1 and not is_given:
            columns[column.name] = ColumnSource.model_validate(found[0])
    return source.model_copy(update={"columns": columns})


def is_matrix(grid: Grid, table: Table, source: TableSource) -> bool:
    if table.matrix is None:
        return False
    return not any(all(map(grid.places_of, source.headers_of(name))) for name in table.matrix[1:])


def columns_read(grid: Grid, table: Table, source: TableSource) -> list[Column]:
    present = {column.name for column in table.columns if all(map(grid.places_of, source.headers_of(column.name)))}
    present -= {c.name for c in table.columns if not c.required and source.columns.get(c.name) == _LEFT_OUT}
    mapped = {label(header) for name in source.columns for header in source.headers_of(name)}

    def gives_way(column: Column) -> bool:
        is_doubtful = label(column.name) in mapped or len(grid.places_of(column.name)) > 1
        return column.instead_of in present or (column.lenient and is_doubtful)

    return [c for c in table.columns if c.name in present and (c.name in source.columns or not gives_way(c))]


def header_flaws(grid: Grid, table: Table, source: TableSource, advice: str) -> Iterator[Flaw]:
    if is_matrix(grid, table, source):
        needed = list(source.where)
        repeated = [header for header in grid.headers if header and grid.headers.count(header) > 1]
    else:
        needed = needed_headers(table, source)
        read = [header for column in columns_read(grid, table, source) for header in source.headers_of(column.name)]
        repeated = [grid.headers[places[0]] for places in map(grid.places_of, read) if len(places) > 1]
    if missing := [header for header in dict.fromkeys(needed) if not grid.places_of(header)]:
        expected = set(map(label, expected_headers(table, source)))
        spare = [header for header in grid.headers if header and label(header) not in expected]
        hints = {header: likely_meant(header, spare) for header in missing}
        names = ", ".join(
            repr(header) + (f" (did you mean {meant!r}?)" if meant else "") for header, meant in hints.items()
        )
        found = "" if all(hints.values()) else f"; the header has {listed(filter(None, grid.headers), 12)}"
        yield Flaw(f"no column {names}{found}{advice}", row=grid.header_row or None)
    yield from (Flaw("two columns have this name", row=grid.header_row, column=header) for header in repeated)


def source_flaws(table: Table, source: TableSource) -> Iterator[Flaw]:
    """Settings that do not suit this table."""
    place = f"setting tables.{table.name}"
    if source.samples and table is not DOWNTIME:
        yield Flaw("is only for downtime", f"{place}.samples")
    if source.samples and {"repaired_at", "duration"} & set(source.columns):
        yield Flaw("a sample lasts until the next, so map no repaired_at or duration", f"{place}.samples")
    if source.repeated and not table.key:
        yield Flaw("this table has no key, so its rows may repeat", f"{place}.repeated")
    for column in table.columns:
        if (mapping := source.columns.get(column.name)) is None:
            continue
        if mapping.unit and not column.unit:
            yield Flaw("is no length of time, so it takes no unit", f"{place}.columns.{column.name}")
        if len(mapping.headers) > 1 and column.kind not in ("name", "time", "period_or_time"):
            yield Flaw("only names and times are joined; to calculate, write a query", f"{place}.columns.{column.name}")
        elif len(mapping.headers) > 6 and column.kind != "name":
            yield Flaw("a time has at most six parts, from the year to the second", f"{place}.columns.{column.name}")
