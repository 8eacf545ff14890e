"""An edit of a plant's table, as someone types it."""

import re
from collections.abc import Mapping
from typing import NamedTuple, Self

from models.errors import BadInput, Flaw

_CELL = re.compile(r'\s*(\w+)\s*=\s*(?:"((?:[^"]|"")*)"|(.*?))\s*(?:,(?=\s*\w+\s*=)|,?\s*\Z)', re.DOTALL)
_NEEDS_QUOTES = re.compile(r'\A[\s"]|[\s,]\Z|,\s*\w+\s*=')


class Row(NamedTuple):
    """It adds a row, or changes these cells of the row with its key."""

    table: str
    cells: Mapping[str, str]

    @classmethod
    def parse(cls, text: str) -> Self:
        """From `table: column=value, column=value`. Raises BadInput."""
        table, _, rest = text.partition(":")
        cells, at = dict[str, str](), 0
        while at < len(rest) and (found := _CELL.match(rest, at)):
            if found[1] in cells:
                raise BadInput(Flaw("is given twice", f"--row {table.strip()}", column=found[1]))
            cells[found[1]], at = found[3] if found[2] is None else found[2].replace('""', '"'), found.end()
        if not cells or at < len(rest):
            example = "orders: order=R1, part=Housing, quantity=40"
            raise BadInput(Flaw(f"write TABLE: COLUMN=VALUE, as in '{example}'", "--row", value=text))
        return cls(table.strip(), cells)

    def __str__(self) -> str:
        return f"{self.table}: " + ", ".join(f"{column}={_quoted(value)}" for column, value in self.cells.items())


def _quoted(value: str) -> str:
    return '"' + value.replace('"', '""') + '"' if _NEEDS_QUOTES.search(value) else value
