"""Reads one table: first as far as its header, and then its rows."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from configs.sources import TableSource
from models.errors import Flaw, kind_of, reject
from models.plant.clock import SHIFTS
from models.plant.failures.tables import DOWNTIME
from models.plant.tables import Column, Table
from tasks.ingest.files.export import Export, blaming
from tasks.ingest.mapping.headers import columns_read, header_flaws, leaving_out, with_unit_headers, without_columns
from tasks.ingest.mapping.raw_table import RawTable
from tasks.ingest.mapping.select import Layout
from tasks.ingest.tables import downtime, roster
from tasks.ingest.tables.convert import ColumnReader
from tasks.ingest.tables.units import in_whole_periods
from tasks.ingest.tables.validate import check_ranges, doubt_blanks, one_row_a_key


@dataclass(frozen=True)
class ReadTable:
    frame: pd.DataFrame
    given: tuple[str, ...]  # the columns that the export has
    warnings: tuple[str, ...]
    coverage: downtime.Coverage | None


class OpenTable:
    """Opening and reading both raise BadInput, in whose flaws `{table}` stands for the table's name."""

    def __init__(self, export: Export, table: Table, source: TableSource, advice: str = "") -> None:
        with blaming(""):
            self._roster = roster.roster_table(export, source) if table is SHIFTS else None
        table, source = self._roster or table, with_unit_headers(export.grids[0], table, source)
        self.export, self.table, self.source = export, table, source
        self._headers: dict[str, str] = {}
        for grid, file in zip(export.grids, export.files, strict=True):
            reject(replace(flaw, file=file) for flaw in header_flaws(grid, table, source, advice))

    @property
    def columns(self) -> list[Column]:
        """Those of ours that the export has."""
        return columns_read(self.export.grids[0], self.table, self.source)

    def leave_out(self, columns: Sequence[Column]) -> None:
        self.source = without_columns(self.source, [column.name for column in columns])

    def restated(self, flaw: Flaw) -> Flaw:
        """With the header, the file and the row that the user knows."""
        if flaw.row is not None and not flaw.file and len(self.export.files) > 1:
            file, row = self.export.origin(flaw.row)
            flaw = replace(flaw, file=file, row=row)
        return replace(flaw, column=self._headers.get(flaw.column or "") or flaw.column)

    def read(self, period_minutes: float | None = None) -> ReadTable:
        with blaming(""):
            layout = Layout(self.export, self.table, self.source)
            raw = layout.kept()
        self._headers = {name: " + ".join(field.headers) for name, field in raw.fields.items()}
        reader = ColumnReader(raw, self.table, self.source, period_minutes)
        others = ColumnReader(layout.dropped(), DOWNTIME, self.source, None) if self.table is DOWNTIME else None
        if others:
            reader.other_orders, others.other_orders = others.orders, reader.orders
        frame = self._checked(reader.frame(), raw, layout.flaws)
        frame = roster.as_shifts(frame, self.source) if self._roster else frame
        frame, coverage = self._as_stops(frame, reader, others) if others else (frame, None)
        warnings = (*_first_of_each_kind([*self.export.warnings(), *layout.warnings]), *raw.warnings)
        return ReadTable(frame, tuple(raw.fields), warnings, coverage)

    def _checked(self, frame: pd.DataFrame, raw: RawTable, flaws: list[Flaw]) -> pd.DataFrame:
        check_ranges(frame, raw, self.table)
        doubt_blanks(frame, raw, self.table)
        raw.flaws[:] = list(self._with_ways_out(raw))
        defaults = {column.name: column.default for column in self.table.columns if column.default is not None}
        blanks = {f"{c.name}_is_blank": frame[c.name].isna() for c in self.table.columns if c.tells_blank}
        frame = frame.assign(**{name: rows for name, rows in blanks.items() if rows.any()})
        frame = frame.fillna({c.name: c.default for c in self.table.columns if c.name in defaults and c.adds_up})
        frame = in_whole_periods(one_row_a_key(frame, raw, self.table, self.source.repeated), self.table)
        reject(sorted([*self.export.flaws(), *flaws, *raw.flaws], key=lambda flaw: flaw.row or 0))
        whole = [c.name for c in self.table.columns if c.kind == "integer" and not (c.optional or c.may_be_blank)]
        frame = frame.fillna(defaults).astype(dict.fromkeys(whole, "int64"))
        return frame.set_axis(pd.Index(raw.numbers[frame.index], dtype="int64"))

    def _with_ways_out(self, raw: RawTable) -> Iterator[Flaw]:
        """A column of which most cells are wrong may bear one of our names by chance."""
        unmapped = {c.name for c in self.table.columns if not c.required and c.name not in self.source.columns}
        for flaw in raw.flaws:
            if flaw.column in unmapped & raw.fields.keys() and "{table}" not in flaw.cause:
                wrong = sum(1 + other.more for other in raw.flaws if other.column == flaw.column)
                if 2 * wrong >= (~raw.fields[flaw.column].cells.is_nothing).sum():
                    flaw = replace(flaw, cause=f"{flaw.cause}; if it means something else, {leaving_out(flaw.column)}")
            yield flaw

    def _as_stops(
        self, log: pd.DataFrame, reader: ColumnReader, others: ColumnReader
    ) -> tuple[pd.DataFrame, downtime.Coverage]:
        """`others` reads the rows that `where` drops, as far as it can: their flaws do not count."""
        log, dropped = downtime.in_one_zone(log, others.frame().set_axis(others.raw.numbers))
        if self.source.samples:
            machines = pd.concat([log["machine"], dropped.dropna(subset="failed_at")["machine"]]).dropna().unique()
            span = downtime.span_of(log["failed_at"], dropped["failed_at"])
            return downtime.from_samples(log, dropped), downtime.Coverage(span, tuple(machines))
        log = downtime.with_ends(log, reader.times["failed_at"].is_date_alone)
        dropped = downtime.with_ends(dropped, np.zeros(len(dropped), bool))
        span = downtime.span_of(*(rows[name] for rows in (log, dropped) for name in downtime.TIMES))
        return log, downtime.Coverage(span)


def _first_of_each_kind(warnings: Sequence[str]) -> list[str]:
    """Fifty weekly files need not each say how they are encoded, or that they end in a total."""
    kinds: dict[str, list[str]] = {}
    for warning in dict.fromkeys(warnings):
        kinds.setdefault(kind_of(warning.rpartition(", row")[2].partition(", as in")[0]), []).append(warning)
    return [
        text
        for alike in kinds.values()
        for text in (alike if len(alike) < 3 else [f"{alike[0]} [and {len(alike) - 1:,} more like it]"])
    ]
