"""A first reading of a sheet, which guesses where a run would ask for a setting."""

import re
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from configs.sources import TableSource
from models.errors import BadInput
from tasks.ingest.files.export import Export, blaming, open_export
from tasks.ingest.files.find import Location, PlantFiles
from tasks.ingest.mapping.column_kinds import Contents, contents_of
from tasks.ingest.mapping.totals import data_columns
from tasks.ingest.propose.candidates import Candidate, candidates
from tasks.ingest.propose.match import Match
from tasks.ingest.propose.words import UNKNOWN, in_header
from tasks.ingest.values.cells import Cells
from tasks.ingest.values.dates import evident_orders
from tasks.ingest.values.numbers import evident_marks

_CODE_PAGES = ("cp1252", "cp1250", "cp1254", "cp1251", "gb18030", "cp932", "cp949", "cp950", "cp1256")
_ORDERS = ("day_first", "month_first", "year_first")
_Guesses = dict[str, tuple[Any, set[str]]]  # for a setting, its value and the headers that need it


@dataclass(frozen=True)
class Survey:
    location: Location
    headers: list[str]
    rows: int
    offered: list[Candidate]
    guesses: _Guesses
    shown: dict[str, str]  # settings that the file makes plain, though perhaps only in columns that are not read

    def settings(self, found: Match) -> dict[str, Any]:
        read = {header for one in found.columns.values() for header in one.headers}
        return {name: value for name, (value, headers) in self.guesses.items() if not headers or headers & read}

    def doubts(self, found: Match) -> list[str]:
        return [
            f"{name}: the file does not show it, so {value!r} is a guess."
            for name, value in self.settings(found).items()
        ]


def survey(files: PlantFiles, location: Location) -> Survey:
    """Raises BadInput."""
    try:
        with blaming(""):
            export, guesses = _opened(files, location)
            columns, _ = data_columns(export)
            if _lacks_header(columns, export.delimiter):
                guesses["header_row"] = 0, set()
                export = open_export(files, [location], _source(guesses), (), is_known=False)
                columns, _ = data_columns(export)
    except BadInput as error:
        flaws = (replace(one, place=str(location), cause=one.cause.replace("{table}", "NAME")) for one in error.flaws)
        raise BadInput(*flaws) from None
    columns = {header: cells for header, cells in columns.items() if export.spelling(header)}
    contents = contents_of(columns, TableSource(), export.delimiter)
    guesses |= dict(_open_questions(columns, contents, export.delimiter))
    contents = contents_of(columns, _source(guesses), export.delimiter) if guesses else contents
    rows, offered = max(map(len, columns.values()), default=0), candidates(columns, contents)
    return Survey(location, list(columns), rows, offered, guesses, dict(_shown(columns, contents)))


def _shown(columns: dict[str, Cells], contents: dict[str, Contents]) -> Iterator[tuple[str, str]]:
    for setting, kinds, evident in (
        ("decimal", ("numbers",), evident_marks),
        ("date_order", ("days", "times"), evident_orders),
    ):
        found = {one for name, own in contents.items() if own.holds in kinds for one in evident(columns[name].values)}
        if len(found) == 1:
            yield setting, found.pop()


def _source(guesses: _Guesses) -> TableSource:
    return TableSource.model_validate({name: value for name, (value, _) in guesses.items()})


def _lacks_header(columns: dict[str, Cells], delimiter: str | None) -> bool:
    """Whether the first row is like those below: a number above numbers, and a time above times.

    The header of a grid may hold numbers or dates too, after a word for what its rows are.
    """
    below = contents_of(
        {name: cells.only(np.arange(len(cells)) < 200) for name, cells in columns.items()}, TableSource(), delimiter
    )
    cells = {
        name: re.sub(r"_\d+$|^column\d+$", "", name) for name in columns
    }  # as they were, before they were made distinct
    above = contents_of({name: Cells.of([cell]) for name, cell in cells.items()}, TableSource(), delimiter)
    typed = [name for name, own in below.items() if own.holds not in ("text", "nothing") and cells[name]]
    first, *others = columns
    is_grid = typed == others and bool(in_header(first) - {UNKNOWN}) and first not in columns[first].values
    return bool(typed) and not is_grid and all(above[name].holds != "text" for name in typed)


def _opened(files: PlantFiles, location: Location) -> tuple[Export, _Guesses]:
    """Of the code pages that fit an unclear file, the one in which most headers are words that we know."""
    try:
        return open_export(files, [location], TableSource(), (), is_known=False), {}
    except BadInput as error:
        if "code page is unclear" not in str(error):
            raise
        exports = {}
        for page in _CODE_PAGES:
            with suppress(BadInput):
                exports[page] = open_export(files, [location], TableSource(encoding=page), (), is_known=False)
        if not exports:
            raise
    best = max(exports, key=lambda page: sum(len(in_header(one) - {UNKNOWN}) for one in exports[page].grids[0].headers))
    return exports[best], {"encoding": (best, set())}


def _open_questions(
    columns: dict[str, Cells], contents: dict[str, Contents], delimiter: str | None
) -> Iterator[tuple[str, tuple[str, set[str]]]]:
    if headers := {header for header, own in contents.items() if ".decimal" in own.doubt}:
        yield "decimal", ("," if delimiter == ";" else ".", headers)
    if headers := {header for header, own in contents.items() if ".date_order" in own.doubt}:
        yield "date_order", (_date_order({header: columns[header] for header in headers}), headers)


def _date_order(columns: dict[str, Cells]) -> str:
    """The one that brings the dates closest together, as those of one export are."""

    def days_spanned(order: str) -> float:
        contents = contents_of(columns, TableSource.model_validate({"date_order": order}), None).values()
        if any(own.doubt for own in contents):
            return float("inf")
        moments = [own.array.to_pandas(date_as_object=False) for own in contents]
        return float(sum((own.max() - own.min()).days for own in moments))

    return min(_ORDERS, key=days_spanned)
