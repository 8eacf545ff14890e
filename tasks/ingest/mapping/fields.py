"""Our columns as an export gives them: under another header, joined from several, replaced, or constant."""

import re
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

from configs.sources import ColumnSource
from models.plant.tables import Column
from tasks.ingest.files.export import Export
from tasks.ingest.values.cell import BrokenCell, is_error, is_nothing, label, name_of, text_of
from tasks.ingest.values.cells import Cells, Mask

_NO_DATE = "00000000"  # SAP's blank


@dataclass(frozen=True)
class Field:
    cells: Cells
    headers: tuple[str, ...] = ()  # as the export spells them
    clock: Cells | None = None  # the time of day, where `cells` holds only the day

    def only(self, rows: Mask) -> "Field":
        return replace(self, cells=self.cells.only(rows), clock=None if self.clock is None else self.clock.only(rows))

    def shown(self, at: int) -> str:
        if self.clock is None:
            return text_of(self.cells[at])
        return f"{name_of(self.cells[at])} {text_of(self.clock[at])}".strip()

    def shares_day_with(self, other: "Field") -> bool:
        day = 3 if len(self.headers) > 2 else 1
        return self.clock is not None and list(map(label, self.headers[:day])) == list(map(label, other.headers[:day]))


def field_of(export: Export, column: Column, mapping: ColumnSource, headers: list[str]) -> Field:
    if mapping.value is not None:
        return Field(Cells.constant(_as_cell(mapping.value, column), len(export)))
    parts = [export.cells(header) for header in headers]
    if column.kind in ("time", "period_or_time") and _NO_DATE in parts[0].values:
        parts[0] = parts[0].changed(lambda cell: "" if cell == _NO_DATE else cell)
    spelt = tuple(export.spelling(header) or header for header in headers)
    if len(parts) == 1:
        field = Field(parts[0], spelt)
    elif column.kind == "name":
        field = Field(_joined(parts, lambda texts: " / ".join(filter(None, texts))), spelt)
    elif len(parts) == 2:
        field = Field(parts[0], spelt, parts[1])
    else:
        field = Field(_joined(parts[:3], _day), spelt, _joined(parts[3:], _time_of_day) if parts[3:] else None)
    return _replaced(field, column, mapping) if mapping.map or mapping.default is not None else field


def _joined(parts: list[Cells], join: Callable[[list[str]], str]) -> Cells:
    def joined(cells: tuple[Any, ...]) -> Any:
        broken = next((cell for cell in cells if isinstance(cell, BrokenCell) or is_error(cell)), None)
        return broken or join(list(map(name_of, cells)))

    return Cells.zipped(parts).changed(joined)


def _day(texts: list[str]) -> str:
    year, month, day = (text.removesuffix(".0") for text in texts)
    year = f"20{year}" if len(year) == 2 and year.isdigit() else year
    return "" if all(map(is_nothing, texts)) else f"{year}-{month}-{day}"


def _time_of_day(texts: list[str]) -> str:
    if len(texts) == 1 or all(map(is_nothing, texts)):
        return texts[0].removesuffix(".0")
    return ":".join(text.removesuffix(".0").zfill(2) for text in texts)


def _replaced(field: Field, column: Column, mapping: ColumnSource) -> Field:
    replacements = {text_of(old): new for old, new in mapping.map.items()}

    def replacement(cell: Any, clock: Any = "") -> Any:
        text = f"{name_of(cell)} {text_of(clock)}".strip()
        if isinstance(cell, BrokenCell) and (cell.is_uncalculated or text not in replacements):
            return None
        is_blank = not text or (is_nothing(text) and column.kind != "name")
        new = replacements.get(text, mapping.default if is_blank or replacements else None)
        return new if new is None else _as_cell(new, column)

    if field.clock is None:
        return replace(
            field, cells=field.cells.changed(lambda cell: cell if (new := replacement(cell)) is None else new)
        )
    pairs = Cells.zipped([field.cells, field.clock]).changed(
        lambda pair: pair if (new := replacement(*pair)) is None else (new, "")
    )
    return Field(pairs.changed(lambda pair: pair[0]), field.headers, pairs.changed(lambda pair: pair[1]))


def _as_cell(setting: str, column: Column) -> Any:
    """A number in the settings has a decimal point, whatever mark the export uses."""
    is_number = column.kind in ("number", "integer", "distribution") and re.fullmatch(r"-?\d*\.\d+", setting)
    return float(setting) if is_number else setting
