"""Which columns a query uses as names. As numbers, the machines 1.1 and 1.10 would be one."""

import re
from collections.abc import Collection, Iterator, Mapping
from typing import Any

from tasks.ingest.values.cell import label
from tasks.ingest.values.cells import Cells
from tasks.ingest.values.numbers import readings

Node = dict[str, Any]  # of DuckDB's parse tree

_KEEP_A_NAME = {"||", "concat", "concat_ws", "trim", "ltrim", "rtrim", "upper", "lower", "replace", "nullif"}
_KEEP_A_NAME |= {"min", "max", "first", "last", "any_value"}
_EQUALITIES = {"COMPARE_EQUAL", "COMPARE_NOTEQUAL", "COMPARE_IN", "COMPARE_NOT_IN"}


def columns_of_names(nodes: list[Node], wanted: Collection[str], exports: Collection[Mapping[str, Cells]]) -> set[str]:
    """The labels of the columns to hand over as text. `wanted` are the headers of the result that are read as names."""
    columns = [(label(header), cells) for export in exports for header, cells in export.items()]
    names = set(map(label, wanted))
    aliased = [(label(node["alias"]), set(_passed_on(node))) for node in nodes if node.get("alias") and "class" in node]
    while more := {column for alias, sources in aliased if alias in names for column in sources} - names:
        names |= more
    as_text = {name for name, cells in columns if name in names and _loses_spelling(cells)}
    for compared in _compared(nodes):
        if any(name in compared and _merges(cells) for name, cells in columns):
            as_text |= compared
    return as_text


def _passed_on(node: Node) -> Iterator[str]:
    """The columns whose text an expression may give."""
    parts: list[Node] = []
    if node["class"] == "COLUMN_REF":
        yield label(node["column_names"][-1])
    elif node["class"] == "CASE":
        parts = [*(check["then_expr"] for check in node["case_checks"]), node["else_expr"]]
    elif node["type"] in ("OPERATOR_CAST", "OPERATOR_COALESCE") or node.get("function_name") in _KEEP_A_NAME:
        parts = list(_operands(node))
    for part in parts:
        yield from _passed_on(part)


def _operands(node: Node | list[Any]) -> Iterator[Node]:
    """The expressions directly within one, under keys that differ between DuckDB's versions."""
    for part in node.values() if isinstance(node, dict) else node:
        if isinstance(part, dict) and "class" in part:
            yield part
        elif isinstance(part, dict | list):
            yield from _operands(part)


def _compared(nodes: list[Node]) -> Iterator[set[str]]:
    """The columns that are matched with each other, as in a join, or with text."""
    for node in nodes:
        yield from ({label(name)} for name in node.get("using_columns", ()))
        if "class" in node and node["type"] in _EQUALITIES:  # a value's type may be a node of its own
            sides = list(_operands(node))
            if all(side["class"] != "CONSTANT" or re.search("'(VARCHAR|STRING)'", str(side)) for side in sides):
                yield {column for side in sides for column in _passed_on(side)}


def _written_numbers(cells: Cells) -> dict[str, float]:
    return {
        cell.strip(): min(own.values()) for cell in cells.values if isinstance(cell, str) and (own := readings(cell))
    }


def _merges(cells: Cells) -> bool:
    written = _written_numbers(cells)
    return len(set(written.values())) < len(written)


def _loses_spelling(cells: Cells) -> bool:
    """A program's 7.0 is the name 7."""
    written = _written_numbers(cells).items()
    return _merges(cells) or any(
        text != str(value) and not re.fullmatch(r"-?\d+(\.0)?", text) for text, value in written
    )
