"""A query on the plant's files. DuckDB opens none of them: it is handed the tables that our reader made."""

import json
from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Any

import duckdb
import pyarrow as pa

from configs.sources import TableSource
from models.errors import BadInput, did_you_mean, listed, reject
from models.plant.tables import Table
from tasks.ingest import limits
from tasks.ingest.files.export import blaming, open_export
from tasks.ingest.files.find import Location, PlantFiles, check_age
from tasks.ingest.files.sheet import Sheet
from tasks.ingest.files.text import arrow_sheet
from tasks.ingest.mapping.column_kinds import contents_of
from tasks.ingest.mapping.totals import data_columns
from tasks.ingest.query.names import columns_of_names
from tasks.ingest.query.process import QueryFailed, run_capped
from tasks.ingest.values.cell import Unreadable, label
from tasks.ingest.values.cells import Cells

_ENDINGS = {".csv", ".tsv", ".txt", ".parquet", ".xlsx", ".xlsm", ".xls"}
_MAKERS_OF_ROWS = {"range", "generate_series", "unnest", "repeat", "json_each", "json_tree"}


@dataclass(frozen=True)
class _Read:
    place: str
    columns: dict[str, Cells]
    delimiter: str | None
    warnings: list[str]


@dataclass(frozen=True)
class _Input:
    table: Any  # Arrow
    faults: dict[str, str]  # of columns; each is an error only if the query reads that column


def ask_folder(files: PlantFiles, table: Table, source: TableSource, zone: str | None) -> Sheet:
    """`zone` is that of `current_date`. Raises Unreadable or BadInput."""
    assert source.query
    nodes = list(_nodes(_parsed(source.query)))
    headers = {node["column_names"][-1] for node in nodes if node.get("column_names")}
    read = {name: _read(files, places, source, headers) for name, places in _inputs(nodes, files, table.name, source)}
    wanted = [header for column in table.columns if column.kind == "name" for header in source.headers_of(column.name)]
    names = columns_of_names(nodes, wanted, [export.columns for export in read.values()])
    exports = {name: _typed(export, source, headers, names) for name, export in read.items()}
    arguments = {
        "query": source.query,
        "tables": {name: export.table for name, export in exports.items()},
        "faults": {name: export.faults for name, export in exports.items()},
        "zone": zone,
        "memory": limits.QUERY_BYTES * 3 // 4,
    }
    try:
        result = run_capped("tables", arguments, source.query_seconds)
    except QueryFailed as error:
        raise Unreadable(_short(str(error))) from None
    return replace(arrow_sheet(result), warnings=tuple(text for own in read.values() for text in own.warnings))


def _parsed(query: str) -> Any:
    closed = dict.fromkeys(
        ["enable_external_access", "autoinstall_known_extensions", "autoload_known_extensions"], False
    )
    with duckdb.connect(config={**closed}) as connection:
        [(text,)] = connection.execute("select json_serialize_sql(?)", [query]).fetchall()
    try:
        tree = json.loads(text)
    except RecursionError:
        raise Unreadable("is nested too deeply") from None
    if tree.get("error_type") == "parser":
        raise Unreadable(_short(tree["error_message"]))
    if tree["error"] or len(tree["statements"]) != 1:
        raise Unreadable("must be a single SELECT, as a query only reads; a PIVOT needs its IN list")
    return tree


def _nodes(tree: Any) -> Iterator[dict[str, Any]]:
    waiting = [tree]
    while waiting:
        node = waiting.pop()
        if isinstance(node, dict):
            yield node
        waiting += node.values() if isinstance(node, dict) else node if isinstance(node, list) else ()


def _inputs(
    nodes: list[dict[str, Any]], files: PlantFiles, table: str, source: TableSource
) -> Iterator[tuple[str, list[Location]]]:
    offered = _offered(files)
    if source.file or source.sheet:
        named = files.locate(table, source)
        offered |= {name.casefold(): [named] for name in ("export", *([named[0].path.stem] if len(named) == 1 else ()))}
    known = [name for name in offered if "/" not in name and not name.endswith(tuple(_ENDINGS))]
    for node in nodes:
        if (
            node.get("type") == "TABLE_FUNCTION"
            and (name := node["function"].get("function_name")) not in _MAKERS_OF_ROWS
        ):
            raise Unreadable(f"may not call {name}: it reads only the plant's tables, by their names: {listed(known)}")
    own = {entry["key"].casefold() for node in nodes if "cte_map" in node for entry in node["cte_map"]["map"]}
    for name in dict.fromkeys(node["table_name"].casefold() for node in nodes if node.get("type") == "BASE_TABLE"):
        if name in own and len(offered.get(name, ())) != 1:
            continue
        if name not in offered:
            raise Unreadable(f"no file or sheet of the plant is named {name!r}{did_you_mean(name, known)}")
        if len(offered[name]) > 1:
            names = " or ".join(f'"{_full_name(locations[0])}"' for locations in offered[name])
            raise Unreadable(f"two tables are named {name!r}; write {names}")
        yield name, offered[name][0]


def _offered(files: PlantFiles) -> dict[str, list[list[Location]]]:
    """What each name may mean. The settings, which may hold secrets, are no table."""
    offered: dict[str, list[list[Location]]] = {}
    for path in files.paths:
        sheets = files.sheets_of(path) if path.suffix.lower() in _ENDINGS else []
        for location in sheets:
            names = {location.sheet or path.stem, _full_name(location), *([path.stem] if len(sheets) == 1 else [])}
            if "settings" not in map(label, names):
                for name in {name.casefold() for name in names}:
                    offered.setdefault(name, []).append([location])
    return offered


def _full_name(location: Location) -> str:
    return f"{location.path.stem}/{location.sheet}" if location.sheet else location.path.name


def _read(files: PlantFiles, locations: list[Location], source: TableSource, headers: set[str]) -> _Read:
    check_age(locations, source.max_age_hours)
    place = str(locations[0]) if len(locations) == 1 else str(source.file)
    try:
        with blaming(""):
            export = open_export(files, locations, source, set(map(label, headers)), is_known=False)
            columns, left_out = data_columns(export)
        reject(export.flaws())
    except BadInput as error:
        raise BadInput(*(replace(flaw, file=flaw.file or place) for flaw in error.flaws)) from None
    return _Read(place, columns, export.delimiter, [f"{place}: {text}" for text in (*export.warnings(), *left_out)])


def _typed(export: _Read, source: TableSource, headers: set[str], names: set[str]) -> _Input:
    """`names` are the labels of the columns that stay text."""
    # The reader tidies the spaces in a header, and a query may spell it as the file does.
    untidy = {tidy.casefold(): name for name in headers if (tidy := " ".join(name.split())) != name}
    typed = contents_of(
        export.columns, source, export.delimiter, [one for one in export.columns if label(one) in names]
    )
    contents = {untidy.get(name.casefold(), name): own for name, own in typed.items()}
    return _Input(
        pa.table({name: own.array for name, own in contents.items()}),
        {name: f"{export.place}, column {name}: {own.doubt}" for name, own in contents.items() if own.doubt},
    )


def _short(message: str) -> str:
    """DuckDB's words, without its drawing of the query."""
    words = " ".join(message.partition("\n\nLINE ")[0].split())
    return words.removeprefix("Invalid Input Error: ")[:500]
