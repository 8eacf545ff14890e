"""Finds the file and sheet that hold each table."""

import glob
import os
import re
import time
from collections.abc import Collection
from dataclasses import dataclass, replace
from itertools import islice
from pathlib import Path
from typing import NamedTuple

from configs.sources import TableSource
from models.errors import BadInput, Flaw, did_you_mean
from tasks.ingest import limits
from tasks.ingest.files.sheet import EMPTY, Sheet
from tasks.ingest.files.text import read_parquet, read_text
from tasks.ingest.files.workbook import Workbook
from tasks.ingest.values.cell import Unreadable, label

Headers = Collection[str]

_WORKBOOKS = {".xlsx", ".xlsm", ".xls"}
_TABLE_FILES = {".csv", ".tsv", ".parquet", *_WORKBOOKS}
_COARSEST_TICK = 2  # seconds, of a file system's clock


class _Stamp(NamedTuple):
    size: int
    changed_at: float


@dataclass(frozen=True)
class Location:
    path: Path
    sheet: str | None = None
    folder: str = ""  # within the plant's, for the match of a pattern

    def __str__(self) -> str:
        return self.folder + self.path.name + ("" if self.sheet is None else f", sheet {self.sheet}")


class PlantFiles:
    """A folder of tables, or one workbook, listed once."""

    def __init__(self, plant: Path) -> None:
        if not plant.exists():
            raise BadInput(Flaw("no such folder or workbook", str(plant)))
        if plant.is_file() and plant.suffix.lower() not in _WORKBOOKS:
            raise BadInput(Flaw("a plant is a folder or a workbook; give the folder that holds this file", str(plant)))
        self.plant, self.folder = plant, plant if plant.is_dir() else plant.parent
        self._seen_at, self._folder_stamp = time.time(), _stamp(self.folder)
        self.paths = self._listed()
        self._stamps = {path: _stamp(path) for path in self.paths if _may_be_input(path)}
        self._matches: dict[str, list[Path]] = {}
        self._workbooks: dict[Path, Workbook] = {}
        self._dedicated: set[Path] = set()

    def have_changed(self, quiet_seconds: float) -> bool:
        """Whether any file differs from when it was first seen. It waits until the newest is `quiet_seconds` old."""
        newest = max((stamp.changed_at for stamp in self._stamps.values() if stamp), default=0)
        time.sleep(min(quiet_seconds, max(0, newest + quiet_seconds - time.time())))
        if any(_stamp(path) != stamp for path, stamp in self._stamps.items()):
            return True
        if any(self._globbed(pattern) != paths for pattern, paths in self._matches.items()):
            return True
        # A folder's own stamp tells whether files came or went, unless it is too young for a coarse clock to tell.
        folder = _stamp(self.folder)
        if folder and folder == self._folder_stamp and folder.changed_at < self._seen_at - _COARSEST_TICK:
            return False
        return any(_may_be_input(path) for path in set(self._listed()) ^ set(self.paths))

    def dedicate(self, tables: Collection[str], files: Collection[str]) -> None:
        """If a workbook that is named as one of these cannot be opened, only its own table is lost."""
        stems, names = set(map(label, tables)), set(map(label, files))
        self._dedicated = {path for path in self.paths if label(path.stem) in stems or label(path.name) in names}

    def locate(self, table: str, source: TableSource, headers: Headers = ()) -> list[Location]:
        """Several for a pattern, and none if the plant has no such table. The headers may decide among sheets."""
        if source.file and (matches := self.matching(source.file)):
            return [self._matched(self._within(path, table, source.sheet, headers)) for path in matches]
        if source.file:
            return [self._within(self._named(source.file, table), table, source.sheet, headers)]
        paths = [path for path in self.paths if path.suffix.lower() in _TABLE_FILES]
        named = [path for path in paths if label(path.stem) == label(table)]
        found = [self._within(path, table, source.sheet, headers) for path in named]
        found += [
            Location(path, sheet)
            for path in paths
            if path.suffix.lower() in _WORKBOOKS and label(path.stem) != label(table)
            for sheet in _called(source.sheet or table, self._sheets_to_search(path))
        ]
        if len(found) > 1:
            places = " and in ".join(map(str, found))
            raise BadInput(Flaw(f"found in {places}; remove one, or set tables.{table}.file", f"table {table}"))
        if not found and source.sheet:
            raise BadInput(Flaw("no workbook has this sheet", f"setting tables.{table}.sheet", value=source.sheet))
        return found

    def matching(self, pattern: str) -> list[Path]:
        """The pattern's files by name, with numbers counted: week 9 comes before week 10."""
        if pattern not in self._matches:
            self._matches[pattern] = list(map(self._watched, self._globbed(pattern)))
        return self._matches[pattern]

    def sheets_of(self, path: Path) -> list[Location]:
        """A file that is no workbook counts as one sheet."""
        is_workbook = path.suffix.lower() in _WORKBOOKS
        return (
            [Location(path, sheet) for sheet in self._workbook(path).sheet_names] if is_workbook else [Location(path)]
        )

    def filled_sheets_of(self, path: Path) -> list[Location]:
        """Without the hidden ones, covers and notes."""
        if path.suffix.lower() not in _WORKBOOKS:
            return [Location(path)]
        names = self._workbook(path).visible_names
        return [Location(path, name) for name in names if len(names) == 1 or self._has_cells(path, name)]

    def open(self, location: Location, source: TableSource, headers: Collection[str]) -> Sheet:
        """Raises Unreadable, at once or while the rows are read."""
        if location.sheet is not None:
            return self._workbook(location.path).read(location.sheet)
        _check_size(location.path)
        if location.path.suffix.lower() == ".parquet":
            return read_parquet(location.path)
        return read_text(location.path, source, headers)

    def _listed(self) -> list[Path]:
        # Excel's lock files begin with ~$, LibreOffice's and macOS's with a dot.
        listing = sorted(self.plant.iterdir()) if self.plant.is_dir() else [self.plant]
        return [path for path in listing if path.is_file() and not path.name.startswith(("~$", "."))]

    def _watched(self, path: Path) -> Path:
        """For a file that the settings name, which may lie in another folder."""
        self._stamps.setdefault(path, _stamp(path))
        return path

    def _globbed(self, pattern: str) -> list[Path]:
        if (
            not set(pattern) & set("*?[")
            or "\x00" in pattern
            or len(pattern) > 250
            or (self.folder / pattern).is_file()
        ):
            return []
        found = glob.iglob(pattern, root_dir=self.folder, recursive=True)  # noqa: PTH207  (it may be absolute)
        names = list(islice(found, limits.FILES + 1))
        if len(names) > limits.FILES:
            raise BadInput(Flaw(f"matches over {limits.FILES:,} files, which is the limit", pattern))
        names.sort(key=lambda name: re.sub(r"\d+", lambda digits: digits[0].zfill(20), name))
        return [path for name in names if (path := self.folder / name).is_file() and not path.name.startswith("~$")]

    def _sheets_to_search(self, path: Path) -> Collection[str]:
        try:
            return self._workbook(path).sheet_names
        except BadInput:
            if path in self._dedicated:
                return ()
            raise

    def _named(self, name: str, table: str) -> Path:
        for path in [self.folder / name, *(path for path in self.paths if label(path.name) == label(name))]:
            if "\x00" not in name and len(name) < 250 and path.is_file():
                return self._watched(path)
        hint = did_you_mean(name, [path.name for path in self.paths])
        cause = "no file matches" if "*" in name else f"no such file{hint}"
        raise BadInput(Flaw(cause, f"setting tables.{table}.file", value=name))

    def _matched(self, location: Location) -> Location:
        folder = Path(os.path.relpath(location.path.parent, self.folder)).as_posix()
        return replace(location, folder="" if folder == "." else f"{folder}/")

    def _within(self, path: Path, table: str, sheet: str | None, headers: Headers) -> Location:
        if path.suffix.lower() not in _WORKBOOKS:
            return Location(path)
        names = self._workbook(path).sheet_names
        found = [Location(path, name) for name in _called(sheet or table, names)]
        if not found and sheet is None:
            found = self.filled_sheets_of(path)
            found = [one for one in found if len(found) == 1 or (headers and self._has_headers(one, headers))]
        if len(found) != 1:
            hint = did_you_mean(sheet or table, names)
            raise BadInput(Flaw(f"has no sheet {sheet or table!r}, so set tables.{table}.sheet{hint}", path.name))
        return found[0]

    def _has_headers(self, location: Location, headers: Headers) -> bool:
        try:
            top = islice(self.open(location, TableSource(), ()).rows, limits.TITLE_ROWS)
        except Unreadable:
            return False
        return any(set(map(label, headers)) <= set(map(label, row)) for row in top)

    def _has_cells(self, path: Path, sheet: str) -> bool:
        """A cover sheet or a note has less than two rows of two cells."""
        try:
            return sum(sum(cell != "" for cell in row) > 1 for row in self._workbook(path).read(sheet).rows) > 1
        except Unreadable:
            return True

    def _workbook(self, path: Path) -> Workbook:
        if path not in self._workbooks:
            try:
                _check_size(path)
                self._workbooks[path] = Workbook(path)
            except Unreadable as cause:
                raise BadInput(Flaw(str(cause), path.name)) from None
        return self._workbooks[path]


def _stamp(path: Path) -> _Stamp | None:
    """None for what is gone."""
    try:
        about = path.stat()
    except OSError:
        return None
    return _Stamp(about.st_size, about.st_mtime)


def _may_be_input(path: Path) -> bool:
    """A log of this very run may change at any time. So may a SQLite database, which gives a steady view by itself."""
    is_database = re.search(r"\.(db|sqlite)3?$|-(wal|shm|journal)$", path.name, re.IGNORECASE)
    return path.suffix.lower() not in (".log", ".json", ".out", "") and not is_database


def check_age(locations: Collection[Location], hours: float | None) -> None:
    """Of a pattern's files only the newest need be fresh."""
    newest = max(locations, key=lambda location: location.path.stat().st_mtime)
    if hours and (age := (time.time() - newest.path.stat().st_mtime) / 3600) > hours:
        cause = f"is {age:,.1f} hours old, and tables.{{table}}.max_age_hours is {hours:g}: the export did not arrive"
        raise Unreadable(f"{replace(newest, sheet=None)} {cause}")


def _called(name: str, sheets: Collection[str]) -> list[str]:
    return (
        [name] if name in sheets and not name.isidentifier() else [one for one in sheets if label(one) == label(name)]
    )


def _check_size(path: Path) -> None:
    if not (size := path.stat().st_size):
        raise Unreadable(EMPTY)
    if size > limits.FILE_BYTES:
        raise Unreadable(f"{size:,} bytes; the limit is {limits.FILE_BYTES:,}")
