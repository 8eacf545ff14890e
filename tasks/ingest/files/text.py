"""Text and Parquet files as sheets."""

import csv
import io
import re
from collections import Counter
from collections.abc import Collection, Iterator, Sequence
from functools import partial
from itertools import islice
from pathlib import Path
from typing import Any

import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.parquet as pq

from configs.sources import TableSource
from tasks.ingest import limits
from tasks.ingest.files.encoding import decode
from tasks.ingest.files.sheet import Sheet
from tasks.ingest.values.cell import Unreadable, label
from tasks.ingest.values.cells import python_cells

_LINE = re.compile(r"[^\r\n]*(?:\r*\n|\r)|[^\r\n]+")
_LONG_TEXT = 100_000  # characters, below which it is quicker not to load Arrow's reader


def read_text(path: Path, source: TableSource, headers: Collection[str]) -> Sheet:
    """`headers` are the labels that the table's header should hold: the delimiter is the one that finds them."""
    data = path.read_bytes()
    if data.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0")):
        raise Unreadable("this is a workbook, not text; give it its own ending, such as .xlsx")
    text, warning = decode(data, source.encoding)
    text = text.rstrip("\x1a\x00")
    if "\x00" in text:
        raise Unreadable("this is not a text file, or it is damaged: it holds NUL bytes")
    if max(text.count("\n"), text.count("\r")) > limits.ROWS:
        raise Unreadable(f"over {limits.ROWS:,} rows, which is the limit")
    if text.startswith("```"):  # copied with its code fence
        text = re.sub(r"(?m)^```\w* *(?=\r?$)", "", text)
    delimiter: str | None = source.delimiter
    if declared := re.match(r'"?sep=([^\r\n"])"?[,;\t]*(\r\n|\r|\n)', text, re.IGNORECASE):  # Excel hides this line
        text, delimiter = text[declared.end() :], delimiter or declared[1]
    delimiter = delimiter or max(",;\t|", key=lambda option: _fit(text[:100_000], option, headers))
    warnings, ends_mid_line = (warning,) if warning else (), not text.endswith(("\n", "\r"))
    return Sheet(_rows(text, delimiter), delimiter, warnings, ends_mid_line, partial(_columns, text, delimiter))


def _fit(text: str, delimiter: str, headers: Collection[str]) -> tuple[int, int]:
    rows = list(islice(csv.reader(io.StringIO(text, newline=""), delimiter=delimiter), 50))
    found = max((sum(label(cell) in headers for cell in row) for row in rows if len(row) > 1), default=0)
    return found, max(Counter(len(row) for row in rows if len(row) > 1).values(), default=0)


def _rows(text: str, delimiter: str) -> Iterator[list[str]]:
    lines = (line[0] for line in _LINE.finditer(text))
    # Spaces after a closing quote are common and harmless; anything else there means that a quote is left open.
    padding = re.compile(rf'(?<=[^"{re.escape(delimiter)} ]") +(?={re.escape(delimiter)}|\r|$)')
    tidied = (padding.sub("", line) if '" ' in line else line for line in lines)
    number = 0
    try:
        for row in csv.reader(tidied, delimiter=delimiter, skipinitialspace=True, strict=True):
            number += 1
            yield row
    except csv.Error as error:
        raise Unreadable(f"row {number + 1} has an unclosed quote or an overlong cell ({error})") from None


def _columns(text: str, delimiter: str, header_row: int, width: int) -> list[Any] | None:
    """Arrow is many times quicker than `_rows`, and is used where the two cannot differ."""
    top = [line[0] for line in islice(_LINE.finditer(text), header_row)]
    if len(text) < _LONG_TEXT or any(line.count('"') % 2 for line in top):
        return None
    import pyarrow.csv as arrow

    body = text[sum(map(len, top)) :].rstrip("\r\n")
    cell = rf'(?:"(?:[^"]|"")*"|[^"\r\n\{delimiter}]*)'
    well_quoted = rf"\A{cell}(?:[\r\n\{delimiter}]{cell})*\z"
    if "\r\r\n" in body or ('"' in body and not pc.match_substring_regex(body, well_quoted).as_py()):
        return None
    names = list(map(str, range(width)))
    parsing = arrow.ParseOptions(delimiter=delimiter, newlines_in_values='"' in body, ignore_empty_lines=False)
    as_text = arrow.ConvertOptions(column_types=dict.fromkeys(names, pa.string()))
    try:
        table = arrow.read_csv(pa.py_buffer(body.encode()), arrow.ReadOptions(column_names=names), parsing, as_text)
    except pa.ArrowInvalid:
        return None
    return list(table.columns)


def read_parquet(path: Path) -> Sheet:
    try:
        with pq.ParquetFile(path) as file:
            about = file.metadata
            if about.num_rows > limits.ROWS:
                raise Unreadable(f"{about.num_rows:,} rows; the limit is {limits.ROWS:,}")
            if sum(about.row_group(i).total_byte_size for i in range(about.num_row_groups)) > limits.UNPACKED_BYTES:
                raise Unreadable(f"unpacks to over {limits.UNPACKED_BYTES:,} bytes, which is the limit")
            table = file.read()
            table.validate(full=True)
            return arrow_sheet(table)
    except (pa.ArrowException, OSError, UnicodeError) as error:
        raise Unreadable(f"not a readable Parquet file ({error})") from None


def arrow_sheet(table: Any) -> Sheet:
    columns = [one.cast(one.type.value_type) if pa.types.is_dictionary(one.type) else one for one in table.columns]

    def rows() -> Iterator[Sequence[Any]]:
        yield table.column_names
        for start in range(0, len(table), 100):
            yield from zip(*(python_cells(column.slice(start, 100)) for column in columns), strict=True)

    return Sheet(rows(), columns_below=lambda row, width: [column.slice(max(0, row - 1)) for column in columns])
