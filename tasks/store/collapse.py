"""Notices an export that has lost its header or most of its rows. Its plan looks like a good day's."""

from collections.abc import Iterator
from contextlib import suppress
from itertools import islice
from statistics import median_low

import pandas as pd
from pyarrow.parquet import read_metadata

from models.studies.registry import TABLES
from models.words import counted
from tasks.ingest.plant import Plant
from tasks.ingest.tables.before import TablesBefore
from tasks.store.runs import Run, newest_runs
from tasks.store.workspace import Workspace

_NIGHTS = 14  # whose median is the usual
_LEAST_SHARE = 0.2


def tables_before(workspace: Workspace, plant: str) -> TablesBefore:
    """Each table as it was last read. A night may have left it out, as one of another study or as bad input."""
    before: dict[str, list[str]] = {}
    nights = 0
    for run in newest_runs(workspace, plant, ("run",)):
        for table in (run.record.snapshots.keys() & TABLES.keys()) - before.keys():
            before[table] = _unmapped_columns(workspace, run, table)
        nights += len(run.solved) == len(run.record.entries)  # a fault does not become usual by lasting
        if nights == _NIGHTS:
            break
    return before


def _unmapped_columns(workspace: Workspace, run: Run, table: str) -> list[str]:
    """Those that had values. A mapped column is missed anyway, unless the user has taken its mapping out."""
    try:
        frame = pd.read_parquet(workspace.root / "snapshots" / run.record.snapshots[table])
    except (OSError, ValueError):
        return []
    mapped = run.record.settings.get("tables", {}).get(table, {}).get("columns", {})
    columns = [column for column in TABLES[table].columns if column.name in frame and column.name not in mapped]
    return [column.name for column in columns if column.has_values(frame[column.name])]


def collapses(workspace: Workspace, plant: Plant, is_whole: bool) -> Iterator[str]:
    """`is_whole` says that every study's tables were looked for."""
    nights = list(islice(newest_runs(workspace, plant.name, ("run",)), _NIGHTS))
    for table, frame in plant.data.tables.items():
        usual = median_low(list(_rows(workspace, nights, table)) or [0])
        if len(frame) < _LEAST_SHARE * usual:
            yield f"{table} has {counted(len(frame), 'row')}, and usually {usual:,}. Is its export complete?"
    if nights and is_whole and not plant.flaws:
        for table in TABLES:
            if table in nights[0].record.snapshots and table not in plant.data.tables:
                yield f"The last run had the table {table}, and this one has not. Did its export arrive?"


def _rows(workspace: Workspace, runs: list[Run], table: str) -> Iterator[int]:
    for run in runs:
        with suppress(KeyError, OSError, ValueError):
            yield read_metadata(workspace.root / "snapshots" / run.record.snapshots[table]).num_rows
