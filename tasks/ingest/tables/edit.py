"""One typed row, read as a file's would be, and put into its table."""

from collections.abc import Iterator, Mapping
from dataclasses import replace
from typing import Any

import pandas as pd

from configs.sources import ColumnSource, TableSource
from models.errors import BadInput, Flaw, did_you_mean, listed, reject
from models.plant.rows import Row
from models.plant.tables import Table
from tasks.ingest.files.export import Export
from tasks.ingest.files.grid import Grid
from tasks.ingest.files.sheet import Sheet
from tasks.ingest.tables.read import OpenTable

_MARKS = "is_blank", "is_date", "placeholder"  # end the names of the columns that tell more of a cell
# By which a row is found in the tables whose rows may repeat.
_KEYS = {
    "bom": ("part", "component"),
    "closures": ("machine", "person", "start"),
    "maintenance": ("machine", "name", "earliest"),
    "overtime": ("machine", "person", "start", "end"),
    "people": ("person", "skill"),
    "purchases": ("reference", "part"),
    "stock": ("part",),
}


class Edit:
    """A row against its table as it is. Raises BadInput, which names the column."""

    def __init__(self, row: Row, table: Table, frame: pd.DataFrame | None, source: TableSource) -> None:
        self.row, self.table, self.frame, self.source = row, table, frame, source
        names = [column.name for column in table.columns]
        reject(self.flaw(f"unknown{did_you_mean(name, names)}", name) for name in row.cells if name not in names)
        self.lacking = [one.name for one in table.columns if one.required and one.name not in row.cells]
        if table.name == "overtime" and not self.lacking:  # hours that are typed with no price are to be worked
            self.row = Row(row.table, {**row.cells, "price": row.cells.get("price", "")})
        self.typed = self._read(self._partly() if self.lacking else table)
        self.matches = self._matches()
        if self.matches.empty and self.lacking:
            reject(self._why_no_row())

    def flaw(self, cause: str, column: str | None) -> Flaw:
        return Flaw(cause, f"--row {self.row.table}", column=column, value=self.row.cells.get(column or "") or None)

    @property
    def cells_now(self) -> dict[str, str] | None:
        """What the table has in the row's columns. None if the row is new."""
        return None if self.frame is None or self.matches.empty else _texts(self.frame.loc[self.matches[0]], self.row)

    @property
    def changes_nothing(self) -> bool:
        return self.cells_now == _texts(self.typed.iloc[0], self.row) and len(self.matches) == 1

    def applied(self, number: int) -> pd.DataFrame:
        """The table with it. `number` is that of a new row."""
        if self.frame is None:
            return self.typed.set_axis([number])
        if self.matches.empty:
            return _joined(self.frame, self.typed.set_axis([number]))
        changed = self.frame.loc[self.matches[:1]]
        for name in self.row.cells:
            own = [one for one in (name, *(f"{name}_{mark}" for mark in _MARKS)) if one in changed or one in self.typed]
            changed = changed.assign(**self.typed.set_axis(changed.index).reindex(columns=own))
        reject(self._out_of_order(changed.iloc[0]))
        return _joined(self.frame.drop(self.matches), changed).sort_index()

    def _partly(self) -> Table:
        columns = (replace(one, optional=True) if one.name in self.lacking else one for one in self.table.columns)
        return replace(self.table, columns=tuple(columns), matrix=None)

    def _read(self, table: Table) -> pd.DataFrame:
        cells, table = self.row.cells, replace(table, marks=None) if table.marks else table
        export = Export([Grid(Sheet([list(cells), list(cells.values())]), (), 1)])
        own = {"columns": {name: ColumnSource.model_validate(name) for name in cells}, "decimal": "."}
        source = TableSource.model_validate(own | self.source.model_dump(include={"timezone", "date_order"}))
        try:
            typed = OpenTable(export, table, source).read().frame
        except BadInput as error:
            # The ways out that a file has are settings, which a row has not.
            causes = (
                (flaw.cause.partition("; ")[0] if "{table}" in flaw.cause else flaw.cause) for flaw in error.flaws
            )
            raise BadInput(*map(self.flaw, causes, (flaw.column for flaw in error.flaws))) from None
        if len(typed) != 1:
            raise BadInput(self.flaw("holds nothing that can be read as a row", next(iter(cells), None)))
        return typed if self.frame is None else _in_zones_of(self.frame, typed)

    def _matches(self) -> pd.Index:
        """A row that could be added must agree in its whole key. Any other, in as much of it as it gives."""
        key, cells = self.table.key or _KEYS.get(self.table.name, ()), self.row.cells
        is_new_purchase = self.table.name == "purchases" and not self.lacking and not cells.get("reference")
        if self.frame is None or not cells.keys() & set(key) or is_new_purchase:
            return pd.Index([])
        rows = self.frame
        for name in (name for name in key if name in cells or not self.lacking):
            if name == "earliest" and self.lacking and len(rows) == 1:
                continue  # the row is found, and this is its new time
            value = self.typed[name].iloc[0]
            rows = rows[rows[name].isna() if pd.isna(value) else rows[name] == value]
        if self.table.name == "purchases" and len(rows) > 1 and "arrives_at" in cells:
            later = rows["arrives_at"][rows["arrives_at"] > self.typed["arrives_at"].iloc[0]]
            return later.nsmallest(1).index if len(later) else rows["arrives_at"].nlargest(1).index
        if len(rows) > 1 and (lacking := [name for name in key if name not in cells and rows[name].nunique() > 1]):
            raise BadInput(self.flaw(f"is needed, since {len(rows):,} rows agree with the rest", lacking[0]))
        return rows.index

    def _why_no_row(self) -> Iterator[Flaw]:
        key = [name for name in self.table.key or _KEYS.get(self.table.name, ()) if name in self.row.cells]
        why = f"no row has this {listed(key).replace(', ', ' and ')}, and a new one needs it" if key else "is needed"
        return (self.flaw(why, name) for name in self.lacking)

    def _out_of_order(self, row: pd.Series) -> Iterator[Flaw]:
        for column in (one for one in self.table.columns if one.not_below and not one.may_be_below):
            low, high = row[column.not_below], row[column.name]
            if pd.notna(low) and pd.notna(high) and high < low:
                given = column.name if column.name in self.row.cells else column.not_below
                yield self.flaw(f"would put {column.name} below {column.not_below}", given)


def _texts(cells: Mapping[str, Any], row: Row) -> dict[str, str]:
    return {name: "" if pd.isna(cells[name]) else str(cells[name]).removesuffix(".0") for name in row.cells}


def _in_zones_of(frame: pd.DataFrame, typed: pd.DataFrame) -> pd.DataFrame:
    def aligned(times: pd.Series, zone: Any) -> pd.Series:
        if times.dt.tz is not None and zone is not None:
            return times.dt.tz_convert(zone)
        return times.dt.tz_localize(zone, ambiguous=True, nonexistent="shift_forward")

    names = frame.select_dtypes(["datetime", "datetimetz"]).columns.intersection(typed.columns)
    return typed.assign(**{name: aligned(typed[name], frame[name].dt.tz) for name in names})


def _joined(frame: pd.DataFrame, row: pd.DataFrame) -> pd.DataFrame:
    """A mark that only one of the two has is not set in the other."""
    joined = pd.concat([frame, row])
    marks = [name for name in joined if name.endswith(("_is_blank", "_is_date"))]
    joined = joined.assign(**{name: joined[name].eq(True) for name in marks})
    return joined.astype({name: kind for name, kind in frame.dtypes.items() if kind != "int64" and name not in marks})
