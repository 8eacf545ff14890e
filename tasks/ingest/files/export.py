"""The rows of one or several sheets, as one export."""

from collections import Counter
from collections.abc import Callable, Collection, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace
from functools import cached_property
from itertools import count

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from configs.sources import TableSource
from models.errors import BadInput, Flaw
from models.plant.tables import Source
from tasks.ingest import limits
from tasks.ingest.files.find import Location, PlantFiles
from tasks.ingest.files.grid import Grid
from tasks.ingest.values.cell import Unreadable, text_of
from tasks.ingest.values.cells import Cells, Mask, combined_codes


class Export:
    """Row numbers run on from one file into the next, so that each names one row."""

    def __init__(self, grids: Sequence[Grid], files: Sequence[str] = ("",)) -> None:
        self.grids, self.files = grids, files
        self.delimiter = grids[0].sheet.delimiter
        self._cells: dict[str, Cells] = {}

    @cached_property
    def _offsets(self) -> NDArray[np.int64]:
        lasts, rows = [0], 0
        for grid, file in zip(self.grids, self.files, strict=True):
            with blaming(file):
                lasts.append(int(grid.numbers.max(initial=0)))
            if (rows := rows + len(grid.numbers)) > limits.ROWS:
                raise Unreadable(f"over {limits.ROWS:,} rows, which is the limit")
        return np.cumsum(lasts[:-1])

    @cached_property
    def numbers(self) -> NDArray[np.int64]:
        return np.concatenate([grid.numbers + offset for offset, grid in zip(self._offsets, self.grids, strict=True)])

    def __len__(self) -> int:
        return len(self.numbers)

    def origin(self, number: int) -> tuple[str, int]:
        """The file, if there are several, and the row within it."""
        return self.source().place_of(number)

    def source(self, place: str = "") -> Source:
        """`place` names a file that is the only one."""
        return Source(tuple(file or place for file in self.files), tuple(self._offsets.tolist()))

    def row_name(self, number: int) -> str:
        file, row = self.origin(number)
        return f"{file}, row {row}" if file else f"row {row}"

    def rows_name(self, numbers: NDArray[np.int64]) -> str:
        return self.row_name(numbers[0]) + f" and {len(numbers) - 1:,} more" * (len(numbers) > 1)

    def flaws(self) -> list[Flaw]:
        """Of rows that do not fit their header."""
        return [
            replace(flaw, file=file) for grid, file in zip(self.grids, self.files, strict=True) for flaw in grid.flaws
        ]

    def warnings(self) -> list[str]:
        return [warning for grid in self.grids for warning in grid.sheet.warnings]

    def spelling(self, header: str) -> str | None:
        """As the export spells it; None if it has no such header."""
        return next((grid.headers[at] for grid in self.grids for at in grid.places_of(header)), None)

    def cells(self, header: str) -> Cells:
        if header not in self._cells:
            self._cells[header] = self.cells_at(lambda grid: grid.places_of(header))
        return self._cells[header]

    def columns(self) -> dict[str, Cells]:
        """A header that repeats is numbered from its second time, as in `Date_2`. A blank one is `column3`."""
        columns: dict[str, Cells] = {}
        named = [dict(zip(_distinct(grid.headers), count())) for grid in self.grids]
        for name in dict.fromkeys(name for own in named for name in own):
            places = {grid: [own[name]] if name in own else [] for grid, own in zip(self.grids, named, strict=True)}
            columns[name] = self.cells_at(places.__getitem__)
        return columns

    def cells_under(self, heading: str) -> Cells:
        """For a header that is a name, and so counts exactly as written."""
        return self.cells_at(lambda grid: [at for at, own in enumerate(grid.headers) if own == heading])

    def cells_at(self, places: Callable[[Grid], list[int]]) -> Cells:
        """Blank in a file that lacks the column."""
        return Cells.chained(
            [
                grid.cells(at[0]) if (at := places(grid)) else Cells.constant("", len(grid.numbers))
                for grid in self.grids
            ]
        )

    def stretches(self) -> Iterator[tuple[range, Grid]]:
        """Each file's rows, and its grid."""
        start = 0
        for grid in self.grids:
            yield range(start, start + len(grid.numbers)), grid
            start += len(grid.numbers)

    def first_sightings(self) -> Mask:
        """Leaves out the rows that an earlier file has too. Equal rows within one file are different events."""
        headers = [one for one in self.grids[0].headers if all(grid.places_of(one) for grid in self.grids)]
        if len(self.grids) == 1 or not headers:
            return np.ones(len(self), bool)
        texts = [self.cells(header).changed(text_of) for header in headers]
        rows = pd.DataFrame(
            {
                "text": combined_codes([Cells(own.values, Cells.of(own.values).codes[own.codes]) for own in texts]),
                "file": np.repeat(range(len(self.grids)), [len(grid.numbers) for grid in self.grids]),
            }
        )
        rows["copy"] = rows.groupby(["text", "file"]).cumcount()
        is_first: Mask = ~rows.duplicated(["text", "copy"]).to_numpy()
        return is_first


def _distinct(headers: Sequence[str]) -> Iterator[str]:
    seen: Counter[str] = Counter()
    for number, header in enumerate(headers, 1):
        name = header or f"column{number}"
        seen[name.casefold()] += 1
        yield name if seen[name.casefold()] == 1 else f"{name}_{seen[name.casefold()]}"


def open_export(
    files: PlantFiles,
    locations: Sequence[Location],
    source: TableSource,
    expected: Collection[str],
    is_known: bool = True,
) -> Export:
    """`expected` are the labels of headers, as for a Grid."""
    names = list(map(str, locations)) if len(locations) > 1 else [""]
    grids = []
    for location, name in zip(locations, names, strict=True):
        with blaming(name):
            grids.append(Grid(files.open(location, source, expected), expected, source.header_row, is_known))
    return Export(grids, names)


@contextmanager
def blaming(file: str) -> Iterator[None]:
    try:
        yield
    except Unreadable as cause:
        raise BadInput(Flaw(str(cause), file=file)) from None
