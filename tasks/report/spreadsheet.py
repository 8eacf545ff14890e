"""Writes tables as readable sheets, in which text always stays text."""

import math
from collections.abc import Mapping, Sequence
from datetime import date, datetime
from functools import partial
from pathlib import Path
from typing import Any, Self

import pandas as pd
import xlsxwriter

from tasks.report.handout import as_said

_MOST_ROWS = 1_048_575
_DAY_ZERO = pd.Timestamp("1899-12-30").as_unit("s")  # of Excel, whose year 1900 has a day too many


class Spreadsheet:
    def __init__(self, path: Path) -> None:
        self._book = xlsxwriter.Workbook(path, {"remove_timezone": True})
        self._header = self._book.add_format({"bold": True, "bg_color": "#E2EEF8", "bottom": 1})
        self._time = self._book.add_format({"num_format": "yyyy-mm-dd hh:mm"})
        self._date = self._book.add_format({"num_format": "yyyy-mm-dd"})
        self._text = self._book.add_format({"num_format": "@"})  # or Excel turns a typed 007 into 7
        self._prose = self._book.add_format({"text_wrap": True, "valign": "top"})

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self._book.close()

    def add(
        self, name: str, frame: pd.DataFrame, notes: Mapping[str, str] | None = None, page_starts: Sequence[int] = ()
    ) -> None:
        """`notes` appear on the headers. In print, a new page begins at each row of `page_starts`."""
        sheet, frame = self._book.add_worksheet(name[:31]), as_said(frame)
        for column, (header, cells) in enumerate(frame.head(_MOST_ROWS).items()):
            sheet.write_string(0, column, str(header), self._header)
            if notes and header in notes:
                sheet.write_comment(0, column, notes[header], {"x_scale": 2})
            values = cells.head(200).tolist()
            longest = max((len(value) if isinstance(value, str) else 14 for value in values), default=0)
            style = self._prose if longest > 60 else self._text if cells.dtype == "str" else None
            sheet.set_column(column, column, min(60, max(longest, len(str(header)) + 2) + 2), style)
            self._write_column(sheet, column, cells.set_axis(range(1, len(cells) + 1)).dropna())
        if page_starts:
            sheet.set_landscape()
            sheet.set_print_scale(65)
            sheet.repeat_rows(0)
            sheet.set_h_pagebreaks([row + 1 for row in page_starts if row])
        sheet.freeze_panes(1, 0)
        sheet.autofilter(0, 0, min(len(frame), _MOST_ROWS), max(0, frame.shape[1] - 1))

    def _write_column(self, sheet: Any, column: int, cells: pd.Series) -> None:
        """Most columns are of one type, and a large plan has too many cells to ask each for its own."""
        write: Any = partial(self._write, sheet)
        style: tuple[Any, ...] = ()
        if cells.dtype == "str":
            write = sheet.write_string
        elif cells.dtype.kind in "iuf":
            write, cells = sheet.write_number, cells[cells.abs() < math.inf]
        elif cells.dtype.kind == "M" and (cells.dt.year > 1900).all():
            write, style = sheet.write_number, (self._time,)
            cells = (cells.dt.tz_localize(None) - _DAY_ZERO) / pd.Timedelta(days=1)
        for row, value in zip(cells.index, cells.tolist(), strict=True):
            write(row, column, value, *style)

    def _write(self, sheet: Any, row: int, column: int, value: Any) -> None:
        if isinstance(value, bool):
            sheet.write_boolean(row, column, value)
        elif isinstance(value, int | float):
            if math.isfinite(value):
                sheet.write_number(row, column, value)
        elif pd.notna(value):
            if isinstance(value, datetime):
                sheet.write_datetime(row, column, value, self._time)
            elif isinstance(value, date):
                sheet.write_datetime(row, column, value, self._date)
            else:
                sheet.write_string(row, column, str(value))
