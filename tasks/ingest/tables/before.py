"""What earlier runs read. An export whose header has changed since may still look like a table, or like none."""

from collections.abc import Collection, Iterator, Mapping

from models.errors import Flaw, listed
from tasks.ingest.mapping.headers import leaving_out, unread_headers
from tasks.ingest.tables.read import OpenTable, ReadTable

TablesBefore = Mapping[str, Collection[str]]  # for each table, the columns that it had under our own names


def lost_columns(opened: OpenTable, read: ReadTable, before: Collection[str]) -> Iterator[Flaw | str]:
    """A flaw for one that may have been renamed. If no header is left over it was taken out, which is a warning."""
    spare = unread_headers(opened.export.grids[0], opened.table, opened.source, read.given)
    for column in opened.table.columns:
        is_gone = column.name in before and column.name not in {*read.given, *opened.source.columns}
        if is_gone and not column.has_values(read.frame[column.name]):
            loss = f"no column {column.name!r}, which the last run read"
            advice = f"; if it is now one of {listed(spare)}, name it under tables.{{table}}.columns, or else "
            yield Flaw(loss + advice + leaving_out(column.name)) if spare else loss
