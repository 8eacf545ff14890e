"""Workbooks as sheets."""

import html
import io
import posixpath
import re
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager
from datetime import date, datetime, time
from functools import lru_cache
from pathlib import Path
from typing import Any
from xml.etree import ElementTree

from python_calamine import CalamineWorkbook, SheetVisibleEnum

from tasks.ingest import limits
from tasks.ingest.files.date_formats import date_styles
from tasks.ingest.files.sheet import Sheet
from tasks.ingest.values.cell import BrokenCell, Unreadable

_POSITION = re.compile(rb'<(?:\w+:)?c [^>]*?\br="([A-Z]{1,7})(\d{1,10})"[^>]*(?<!/)>')
_STYLES = "xl/styles.xml"
_STYLED = re.compile(rb'<(?:\w+:)?c ([^>]*\bs="(\d+)"[^>]*)>')
_ERROR = re.compile(rb'<(?:\w+:)?c ([^>]*\bt="e"[^>]*)(?<!/)>.*?<(?:\w+:)?v>([^<]*)<', re.DOTALL)
_UNCALCULATED = re.compile(rb"<c ([^>]*)><f\b[^>]*(?:/>|>([^<]*)</f>)(?:<v ?/>|<v></v>)?</c>")
_CALCULATED = re.compile(rb"<c ([^>]*)><f\b[^>]*(?:/>|>([^<]*)</f>)<v>([^<]+)</v>")
_ASKS_TO_CALCULATE = re.compile(rb'\bfullCalcOnLoad="(?:1|true)"')


class Workbook:
    def __init__(self, path: Path) -> None:
        self._data = path.read_bytes()
        with _damage_explained():
            self._parts = self._sheet_parts()
            self._book = CalamineWorkbook.from_filelike(io.BytesIO(self._data))
        sheets = self._book.sheets_metadata
        self.sheet_names = [sheet.name for sheet in sheets]
        self.visible_names = [sheet.name for sheet in sheets if sheet.visible == SheetVisibleEnum.Visible]

    def read(self, name: str) -> Sheet:
        with _damage_explained():
            broken = dict(self._inspect(name))
            sheet = self._book.get_sheet_by_name(name)
            rows: list[list[Any]] = sheet.to_python(skip_empty_area=False)
            merged = sheet.merged_cell_ranges or []
            self._restore_midnights(name, rows)
        for (row, column), cell in broken.items():
            rows += [[] for _ in range(row + 1 - len(rows))]
            rows[row] += [""] * (column + 1 - len(rows[row]))
            rows[row][column] = cell
        for (top, left), (bottom, _) in merged:  # a cell merged downwards belongs to each of its rows
            for cells in rows[top + 1 : bottom + 1]:
                cells[left : left + 1] = rows[top][left : left + 1]
        blind = () if self._parts else ("in this format an error cell such as #REF! reads as blank; .xlsx is safer",)
        return Sheet(rows, warnings=blind)

    def _restore_midnights(self, name: str, rows: list[list[Any]]) -> None:
        """In a column of times, only a cell that is shown as a date stays one."""
        timed = {at for row in rows for at, cell in enumerate(row) if type(cell) is datetime}
        days = {(number, at) for number, row in enumerate(rows) for at in timed if type(row[at]) is date}
        for number, at in days and days - self._shown_as_dates(name):
            rows[number][at] = datetime.combine(rows[number][at], time.min)

    def _shown_as_dates(self, name: str) -> set[tuple[int, int]]:
        if name not in self._parts:
            return set()
        with zipfile.ZipFile(io.BytesIO(self._data)) as archive:
            styles = date_styles(archive.read(_STYLES)) if _STYLES in archive.namelist() else set()
            cells = _STYLED.finditer(archive.read(self._parts[name]) if styles else b"")
        return {_position(cell[1]) for cell in cells if cell[2] in styles and b'r="' in cell[1]}

    def _sheet_parts(self) -> dict[str, str]:
        """Where an .xlsx file keeps each sheet. Empty for other formats."""
        if not self._data.startswith(b"PK"):
            return {}
        with zipfile.ZipFile(io.BytesIO(self._data)) as archive:
            if (size := sum(part.file_size for part in archive.infolist())) > limits.UNPACKED_BYTES:
                raise Unreadable(f"unpacks to {size:,} bytes; the limit is {limits.UNPACKED_BYTES:,}")
            if "xl/workbook.xml" not in archive.namelist():
                return {}
            links = ElementTree.fromstring(archive.read("xl/_rels/workbook.xml.rels"))
            sheets = ElementTree.fromstring(archive.read("xl/workbook.xml")).iterfind(".//{*}sheet")
        targets = {link.get("Id"): posixpath.join("/xl", link.get("Target", "")).lstrip("/") for link in links}
        return {
            sheet.attrib["name"]: targets[value]
            for sheet in sheets
            for key, value in sheet.items()
            if key.endswith("}id")
        }

    def _inspect(self, name: str) -> Iterator[tuple[tuple[int, int], BrokenCell]]:
        """Finds what calamine reads as blank, and refuses a sheet that it would lay out as a vast grid."""
        if name not in self._parts:
            return
        with zipfile.ZipFile(io.BytesIO(self._data)) as archive:
            xml = archive.read(self._parts[name])
            is_stale = bool(_ASKS_TO_CALCULATE.search(archive.read("xl/workbook.xml")))
        height = width = 0
        for cell in _POSITION.finditer(xml):
            height, width = max(height, int(cell[2])), max(width, _column_number(cell[1]) + 1)
            if height * width > limits.SHEET_CELLS:
                place = (cell[1] + cell[2]).decode()
                raise Unreadable(f"with cell {place} the sheet spans over {limits.SHEET_CELLS:,} cells, the limit")
        for cell in _ERROR.finditer(xml) if b't="e"' in xml else ():
            yield _position(cell[1]), BrokenCell(cell[2].decode(), "the cell's formula gives an error")
        if b"<f" not in xml:
            return
        # Programs that cannot calculate store nothing, or store 0 and ask for a calculation on loading.
        uncalculated = [cell for cell in _UNCALCULATED.finditer(xml) if b't="str"' not in cell[1]]  # or empty text
        for cell in [*uncalculated, *(_columns_of_zeros(xml) if is_stale else ())]:
            cause = "the formula has no saved result; open the workbook in Excel and save it"
            yield _position(cell[1]), BrokenCell("=" + html.unescape((cell[2] or b"").decode()), cause, True)


def _columns_of_zeros(xml: bytes) -> list[re.Match[bytes]]:
    """The formulas of each column in which all of them store 0."""
    columns: dict[int, list[re.Match[bytes]]] = {}
    for cell in _CALCULATED.finditer(xml):
        columns.setdefault(_position(cell[1])[1], []).append(cell)
    return [cell for cells in columns.values() if all(cell[3] == b"0" for cell in cells) for cell in cells]


@contextmanager
def _damage_explained() -> Iterator[None]:
    try:
        yield
    except (Unreadable, KeyboardInterrupt, SystemExit):
        raise
    except BaseException as error:  # a panic in calamine is no Exception
        raise Unreadable(f"not a readable workbook; it may be damaged or have a password ({error})") from None


def _position(attributes: bytes) -> tuple[int, int]:
    letters, digits = re.findall(rb'\br="([A-Z]+)(\d+)"', attributes)[0]
    return int(digits) - 1, _column_number(letters)


@lru_cache(maxsize=4096)
def _column_number(letters: bytes) -> int:
    return sum((letter - ord("A") + 1) * 26**place for place, letter in enumerate(reversed(letters))) - 1
