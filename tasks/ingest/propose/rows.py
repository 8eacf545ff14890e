"""Which rows to keep. Only those whose code is understood are ever dropped."""

from collections.abc import Collection, Iterator
from dataclasses import dataclass, field
from typing import Any

from models.errors import listed
from tasks.ingest.propose.candidates import Candidate
from tasks.ingest.propose.match import Match
from tasks.ingest.propose.words import in_cell

MOST_KINDS = 30  # of values in a column that sorts rows into kinds
_NO_FAILURE = {"planned", "plan", "setup"}
_RUNNING = {"running", "run"}


@dataclass
class Rows:
    where: dict[str, Any] = field(default_factory=dict)
    are_samples: bool = False
    doubts: list[str] = field(default_factory=list)


def rows_to_keep(found: Match, offered: list[Candidate]) -> Rows:
    rows, free = Rows(), [one for one in offered if found.is_free(one)]
    kinds = [one for one in free if one.holds == "text" and one.values.nunique() <= MOST_KINDS]
    if found.table.name == "downtime":
        _keep_failures(found, kinds, rows)
        rows.doubts += _unsorted(free, rows.where)
    elif any(column.name in ("due", "arrives_at") for column in found.table.columns) or found.table.name == "model_mix":
        _drop(kinds, {"state"}, {"cancelled", "finished"}, rows)
    return rows


def _keep_failures(found: Match, kinds: list[Candidate], rows: Rows) -> None:
    has_end = bool({"repaired_at", "duration"} & found.columns.keys())
    for one in kinds:
        failures = [text for text in _meaning(one, {"failure", "corrective"}) if not _is_planned(text)]
        is_state = bool(set(_meaning(one, _RUNNING)) - set(failures))
        others = [text for text in _meaning(one, _NO_FAILURE | _RUNNING) if text not in failures]
        if failures and others and (is_state or "type" in one.meanings):
            unknown = [text for text in one.values.unique() if text not in (*failures, *others)]
            has_blanks = len(one.values) < one.rows
            rows.are_samples = is_state and not has_end
            rows.where[one.headers[0]] = {"not": others} if unknown or has_blanks else failures
            rows.doubts.append(
                f"where: of {one}, {_counts(one, failures)} was taken to mean a failure, and {_counts(one, others)} "
                f"not.{_kept(one, unknown)}"
            )
            break
    else:
        _drop(kinds, {"type", "reason"}, _NO_FAILURE, rows)
    _drop(kinds, {"state"}, {"cancelled"}, rows)
    if not has_end and not rows.are_samples:
        rows.doubts.append("No column tells when a stop ended or how long it took, so repair times stay unknown.")


def _unsorted(free: list[Candidate], where: Collection[str]) -> Iterator[str]:
    """The columns that may tell failures from other rows, by codes that mean nothing to us."""
    coded = [one for one in free if one.holds in ("text", "numbers", "flags") and one.values.nunique() > 1]
    sorting = [
        one
        for one in coded
        if one.meanings & {"type", "state", "reason"}
        or ("failure" in one.meanings and one.values.nunique() <= MOST_KINDS and not _numbers_the_rows(one))
    ]
    for one in [one for one in sorting if one.headers[0] not in where][:3]:
        yield f"where: a row counts as a failure whatever its {one}: {_counts(one, one.values.unique())}."


def _numbers_the_rows(one: Candidate) -> bool:
    return "id" in one.meanings and one.values.is_unique and one.values.astype(str).is_monotonic_increasing


def _drop(kinds: list[Candidate], headers: set[str], meanings: set[str], rows: Rows) -> None:
    for one in kinds:
        dropped = [text for text in _meaning(one, meanings) if "corrective" not in in_cell(text)]
        if one.meanings & headers and one.headers[0] not in rows.where and 0 < len(dropped) < one.values.nunique():
            rows.where[one.headers[0]] = {"not": dropped}
            others = _counts(one, set(one.values) - set(dropped))
            rows.doubts.append(f"where: rows whose {one} is {_counts(one, dropped)} are dropped. Kept: {others}.")
            return


def _is_planned(text: str) -> bool:
    return bool(in_cell(text) & _NO_FAILURE) and "corrective" not in in_cell(text)


def _meaning(one: Candidate, meanings: set[str]) -> list[str]:
    """The column's values that have one of these meanings."""
    return [text for text in one.values.unique() if in_cell(text) & meanings]


def _kept(one: Candidate, unknown: list[str]) -> str:
    return f" Not understood, and so kept: {_counts(one, unknown)}." if unknown else ""


def _counts(one: Candidate, values: Collection[Any]) -> str:
    """The commonest first."""
    counts = (
        one.values[one.values.isin(list(values))]
        .value_counts()
        .sort_index()
        .sort_values(ascending=False, kind="stable")
    )
    return listed((f"{value} ({count:,})" for value, count in counts.items()), MOST_KINDS)
