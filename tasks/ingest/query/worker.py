"""Runs one query, as a script in a process of its own. It imports nothing of ours, so that it starts quickly."""

import os
import pickle
import sys
import threading
from datetime import date, datetime, time, timedelta, timezone
from decimal import Decimal
from itertools import islice
from typing import Any

_READ_ONLY = {
    "postgresql": ("set transaction read only", "set local statement_timeout = {milliseconds}"),
    "mysql": ("start transaction read only",),
    "mariadb": ("start transaction read only",),
    "oracle": ("set transaction read only",),
    "sqlite": ("pragma query_only = on",),
}


def on_tables(
    query: str, tables: dict[str, Any], faults: dict[str, dict[str, str]], zone: str | None, memory: int, rows: int
) -> Any:
    """Returns an Arrow table. `faults` holds the error of each column that could not be read, and so is all null."""
    import duckdb
    import pyarrow as pa

    closed = dict.fromkeys(
        ["autoinstall_known_extensions", "autoload_known_extensions", "python_enable_replacements"], False
    )
    with duckdb.connect(config={**closed, "temp_directory": "", "memory_limit": f"{memory}B"}) as connection:
        for number, (name, table) in enumerate(tables.items()):
            connection.register(f"export {number}", table)
            columns = [_column(column, faults[name].get(column)) for column in table.column_names]
            connection.execute(f'create view {_name(name)} as select {", ".join(columns)} from "export {number}"')
        if zone:  # or else this machine's
            connection.execute(f"set TimeZone = {_text(zone)}")
        connection.execute("set enable_progress_bar = false")
        connection.execute("set enable_external_access = false; set lock_configuration = true")
        result = connection.sql(query).limit(rows).to_arrow_table()
    # Python has no 24:00, so times of day go on as lengths from midnight.
    for at, column in enumerate(result.columns):
        if column.type == pa.time64("us") and 86_400 * 10**6 in column.cast(pa.int64()).unique().to_pylist():
            result = result.set_column(at, result.column_names[at], column.cast(pa.int64()).cast(pa.duration("us")))
    return result


def _column(name: str, fault: str | None) -> str:
    """The `case` gives the error the column's type. A column that the query does not use is never evaluated."""
    own = _name(name)
    return f"case when {own} is null then error({_text(fault)}) else {own} end as {own}" if fault else own


def _name(text: str) -> str:
    return '"' + text.replace('"', '""') + '"'


def _text(text: str) -> str:
    return "'" + text.replace("'", "''") + "'"


def on_database(query: str, url: Any, seconds: float, rows: int) -> list[Any]:
    """The header and the rows. Nothing is ever committed."""
    import sqlalchemy

    engine = sqlalchemy.create_engine(url, poolclass=sqlalchemy.NullPool)
    with engine.connect() as connection:
        for statement in _READ_ONLY.get(engine.dialect.name, ()):
            connection.exec_driver_sql(statement.format(milliseconds=max(1, round(seconds * 1000))))
        result = connection.execution_options(no_parameters=True, stream_results=True).exec_driver_sql(query)
        return [list(result.keys()), *([_plain(cell) for cell in row] for row in islice(result, rows))]


def _plain(cell: Any) -> Any:
    if isinstance(cell, datetime) and (offset := cell.utcoffset()) is not None:
        return cell.replace(tzinfo=timezone(offset))  # within one zone, the times of the repeated hour compare equal
    if isinstance(cell, Decimal):
        return int(cell) if cell.is_finite() and cell == int(cell) else float(cell)
    return cell if isinstance(cell, str | int | float | date | time | timedelta | None) else str(cell)


def main() -> None:
    work, arguments, seconds = pickle.load(sys.stdin.buffer)
    answers = os.fdopen(os.dup(1), "wb")
    os.dup2(2, 1)  # a driver may print
    orphaned = threading.Timer(seconds, os._exit, [1])  # the parent ends us sooner, unless it has been killed
    orphaned.daemon = True
    orphaned.start()
    try:
        answer: Any = (on_tables(**arguments) if work == "tables" else on_database(**arguments)), None
    except Exception as error:
        answer = None, (type(error).__name__, str(getattr(error, "orig", None) or error))
    with answers:
        pickle.dump(answer, answers)


if __name__ == "__main__":
    main()
