"""A row of units below the header, as engineers write one."""

import re
from collections.abc import Iterator

from configs.sources import TableSource
from models.errors import Flaw
from models.plant.tables import Column, Table
from tasks.ingest.mapping.raw_table import RawTable
from tasks.ingest.values.cell import is_nothing, text_of
from tasks.ingest.values.durations import unit_named

_UNIT = re.compile(r"[(\[]?(-|[$€£¥]|eur|usd|gbp|pcs?|pieces|units?|stk|ea|kg|g|t|mm|cm|1/h)\.?[)\]]?", re.IGNORECASE)


def has_units_row(raw: RawTable, table: Table) -> bool:
    """Whether the first row names nothing, and has only units where numbers belong."""
    if len(raw.numbers) < 2:
        return False
    cells = list(_first_row(raw, table))
    figures = [text for column, _, text in cells if column.kind != "name" and text]
    has_name = any(column.kind == "name" and not is_nothing(text) for column, _, text in cells)
    return bool(figures) and not has_name and all(_UNIT.fullmatch(text) or _time_unit(text) for text in figures)


def unit_flaws(raw: RawTable, table: Table, source: TableSource) -> Iterator[Flaw]:
    """The row is left out, so a length of time must be read in its unit anyway."""
    for column, header, text in _first_row(raw, table):
        mapping, stated = source.columns.get(column.name), _time_unit(text)
        used = (mapping and mapping.unit) or (unit_named(header) if column.needs_unit else column.unit)
        if column.unit and stated and stated != used:
            setting = f"tables.{{table}}.columns.{column.name}: {{from: {header}, unit: {stated}}}"
            yield Flaw(f"a row of units is not read; write {setting}", "", int(raw.numbers[0]), header, text)


def _first_row(raw: RawTable, table: Table) -> Iterator[tuple[Column, str, str]]:
    """Our column, its header and its cell. The columns of a grid all hold its figure."""
    columns = {column.name: column for column in table.columns}
    for name, field in raw.fields.items():
        if field.headers:
            column = columns[table.matrix[2] if table.matrix and name not in columns else name]
            yield column, field.headers[0], text_of(field.cells[0])


def _time_unit(text: str) -> str | None:
    word = re.fullmatch(r"[(\[]?([^\W\d]+)\.?[)\]]?", text)
    return unit_named(f"({word[1]})") if word else None
