"""A proposal as YAML to paste. All else is in comments, which no cell of the export can break out of."""

from collections.abc import Iterator
from typing import Any

import pandas as pd
import yaml

from models.studies.registry import TABLES
from models.words import counted
from tasks.ingest.propose.proposal import Proposal

_ROWS = 5


def as_text(proposal: Proposal) -> str:
    lines = ["tables:"]
    for name, source in proposal.settings["tables"].items():
        lines += [f"  {name}:", *(f"    {line}" for line in _source_lines(source))]
    lines += [_entry(name, group) for name, group in proposal.settings.items() if name != "tables"]
    return "\n".join([*lines, *(_comment(line) for line in _comments(proposal))])


def _source_lines(source: dict[str, Any]) -> Iterator[str]:
    for key, value in source.items():
        if key == "columns" and value:
            yield "columns:"
            yield from (f"  {_entry(column, mapping)}" for column, mapping in value.items())
        else:
            yield _entry(key, value)


def _entry(key: str, value: Any) -> str:
    written = yaml.safe_dump([value], default_flow_style=True, allow_unicode=True, sort_keys=False, width=10**6)
    return f"{key}: {written.strip()[1:-1]}"


def _comments(proposal: Proposal) -> Iterator[str]:
    if proposal.rows is not None and len(proposal.rows):
        first = proposal.rows.select_dtypes(exclude="bool").dropna(axis=1, how="all")
        table, source = next(iter(proposal.settings["tables"].items()))
        first = first[[name for name in first if name in source["columns"] or first[name].dtype.kind == "M"]].head(
            _ROWS
        )
        clocks = [one.name for one in TABLES[table].columns if one.kind == "time_of_day" and one.name in first]
        first = first.assign(**{name: first[name].map(_clock, na_action="ignore") for name in clocks})
        yield from ("", f"It reads as {counted(len(proposal.rows), 'row')}, beginning:")
        yield from (f"  {line}" for line in first.astype(object).map(_shown).to_string(index=False).splitlines())
    for heading, lines in (("Unsure, so please check:", proposal.doubts), ("Reading it says:", proposal.remarks)):
        yield from ("", heading, *(f"  - {line}" for line in lines)) if lines else ()


def _clock(minutes: float) -> str:
    return "{:02}:{:02}".format(*divmod(round(minutes) % 1440, 60))


def _shown(cell: Any) -> str:
    return "" if pd.isna(cell) else f"{cell:g}" if isinstance(cell, float) else str(cell)


def _comment(line: str) -> str:
    return f"# {''.join(sign if sign.isprintable() else ' ' for sign in line)}".rstrip()
