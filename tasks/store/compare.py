"""What changed between two runs: inputs, figures and decisions."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import asdict, dataclass
from datetime import datetime
from pathlib import Path
from typing import Any

import pandas as pd

from models.contract.result import Result
from models.errors import BadInput, Flaw, listed
from models.studies.registry import TABLES
from models.words import amount, counted
from tasks.store.runs import Entry, Run, flattened, loaded, newest_runs
from tasks.store.workspace import Workspace

_EXAMPLES = 3


@dataclass(frozen=True)
class Comparison:
    before: Run
    after: Run
    inputs: list[str]
    figures: dict[str, list[str]]  # by study and variant, as an entry's title gives them
    decisions: dict[str, list[str]]


def compare(workspace: Workspace, before: Run, after: Run) -> Comparison:
    figures, decisions = {}, {}
    for entry in after.record.entries:
        old, new = _result(before, before.find(entry.study, entry.variant)), _result(after, entry)
        if old and new:
            figures[entry.title] = list(_figure_changes(old, new))
            decisions[entry.title] = list(_decision_changes(old, new))
        else:
            figures[entry.title] = ["no earlier result" if new else "failed in the later run"]
    titles = {entry.title for entry in after.record.entries}
    figures |= {entry.title: ["not in the later run"] for entry in before.solved if entry.title not in titles}
    inputs = [*_table_changes(workspace, before, after), *_setting_changes(before, after)]
    figures, decisions = ({title: own for title, own in changes.items() if own} for changes in (figures, decisions))
    return Comparison(before, after, inputs, figures, decisions)


def runs_to_compare(workspace: Workspace, names: Sequence[str]) -> tuple[Run, Run]:
    """A name is a run's folder, or the start of its id. With none, the last two runs of the plant that ran last."""
    if len(names) == 2:
        return run_named(workspace, names[0]), run_named(workspace, names[1])
    if names:
        raise BadInput(Flaw("name two runs, or none for the last two"))
    last = next(newest_runs(workspace, None, ("run", "what-if")), None)
    others = newest_runs(workspace, last.record.plant, ("run", "what-if")) if last else iter(())
    if last is None or (earlier := next((run for run in others if run.folder != last.folder), None)) is None:
        raise BadInput(Flaw("needs two runs of one plant to compare", str(workspace.root)))
    return earlier, last


def run_named(workspace: Workspace, name: str) -> Run:
    folders = sorted(workspace.folder("runs").iterdir(), reverse=True)
    found = [run for folder in folders if folder.name.startswith(Path(name).name) and (run := loaded(folder))]
    if len(found) != 1:
        known = listed([run.record.id for run in found] or [folder.name for folder in folders], 5)
        raise BadInput(Flaw(f"{'several runs match' if found else 'no such run; the newest are'}: {known}", value=name))
    return found[0]


def _result(run: Run, entry: Entry | None) -> Result | None:
    try:
        return run.result(entry) if entry and not entry.error else None
    except (OSError, ValueError):  # pruned or damaged by hand
        return None


def _table_changes(workspace: Workspace, before: Run, after: Run) -> Iterator[str]:
    old, new = before.record.snapshots, after.record.snapshots
    for table in old | new:
        if table not in old or table not in new:
            yield f"{table}: only in the {'later' if table in new else 'earlier'} run"
        elif old[table] != new[table]:
            try:
                frames = [pd.read_parquet(workspace.root / "snapshots" / own[table]) for own in (old, new)]
                shared = frames[0].columns.intersection(frames[1].columns)  # a later version may know more
                if not frames[0][shared].equals(frames[1][shared]):
                    yield f"{table}: {_row_changes(frames[0], frames[1], list(TABLES[table].key))}"
            except (OSError, ValueError):
                yield f"{table}: changed"


def _setting_changes(before: Run, after: Run) -> Iterator[str]:
    """A study that only one of the runs solved has no settings to compare."""
    groups = before.record.settings.keys() & after.record.settings.keys()
    old, new = (
        flattened({name: own for name, own in run.record.settings.items() if name in groups})
        | asdict(run.record.options)
        | {"version": run.record.version}
        for run in (before, after)
    )
    for name in old | new:
        if old.get(name) != new.get(name) and {} not in (old.get(name), new.get(name)):
            yield f"{name}: {_shown(old.get(name))} → {_shown(new.get(name))}"


def _figure_changes(old: Result, new: Result) -> Iterator[str]:
    if old.summary.status != new.summary.status:
        yield f"status: {old.summary.status} → {new.summary.status}"
    for name in new.summary.objectives:
        was, now = old.summary.metrics.get(name), new.summary.metrics.get(name)
        if was is not None and now is not None and not math.isclose(was, now, rel_tol=1e-12):
            is_visible = amount(was) != amount(now)
            yield f"{name}: {amount(was)} → {amount(now)}" if is_visible else f"{name}: {was:.12g} → {now:.12g}"
    if old.summary.points != new.summary.points:
        yield f"points on the front: {old.summary.points:,} → {new.summary.points:,}"


def _lateness_changes(old: Result, new: Result) -> Iterator[str]:
    if "orders" in old.tables and "orders" in new.tables:
        both = old.tables["orders"].merge(new.tables["orders"], on="order", suffixes=("_before", ""))
        was, now = both["hours_late_before"] > 0, both["hours_late"] > 0
        for change, rows in (("newly late", now & ~was), ("saved", was & ~now)):
            yield from [f"{change}: {listed(both.loc[rows, 'order'], 30)}"] * bool(rows.any())


def _decision_changes(old: Result, new: Result) -> Iterator[str]:
    yield from _lateness_changes(old, new)
    for table in new.decision_tables if old.summary.has_plan and new.summary.has_plan else ():
        was, now = old.recommended(table), new.recommended(table)
        if not was.equals(now):
            yield f"{table}: {_row_changes(was, now, _shortest_key(was, now))}"


def _shortest_key(old: pd.DataFrame, new: pd.DataFrame) -> list[str]:
    """A plan's leading columns say what is decided, and the rest how. Rows of a lone subsystem need two of them."""
    columns = [column for column in new if column in old]
    for count in range(1, len(columns)):
        if not old.duplicated(columns[:count]).any() and not new.duplicated(columns[:count]).any():
            return columns[:count]
    return []


def _row_changes(old: pd.DataFrame, new: pd.DataFrame, key: list[str]) -> str:
    columns = [column for column in new if column in old]
    old_hashes, new_hashes = (pd.util.hash_pandas_object(frame[columns], index=False) for frame in (old, new))
    gone, come = (
        {tuple(_shown(row[column]) for column in key or columns): row for row in rows.to_dict("records")}
        for rows in (old[~old_hashes.isin(new_hashes)], new[~new_hashes.isin(old_hashes)])
    )
    groups = {
        "changed": [_edit(name, gone[name], row, key) for name, row in come.items() if name in gone],
        "added": [" / ".join(name) for name in come if name not in gone],
        "removed": [" / ".join(name) for name in gone if name not in come],
    }
    told = [
        f"{counted(len(rows), 'row')} {verb} ({'; '.join(rows[:_EXAMPLES])}{'; …' * (len(rows) > _EXAMPLES)})"
        for verb, rows in groups.items()
        if rows
    ]
    return ", ".join(told) or "the same rows in another order or number"


def _edit(name: tuple[str, ...], old: dict[str, Any], new: dict[str, Any], key: list[str]) -> str:
    cells = [(column, _shown(old[column]), _shown(new[column])) for column in new if column in old]
    what = " / ".join(f"{column} {part}" if part.isdigit() else part for column, part in zip(key, name, strict=False))
    return f"{what}: " + ", ".join(f"{column} {was} → {now}" for column, was, now in cells if was != now)


def _shown(value: Any) -> str:
    if isinstance(value, float):
        return "blank" if math.isnan(value) else f"{value:.12g}"
    if isinstance(value, datetime):
        return "blank" if pd.isna(value) else str(value).removesuffix(":00") if value.tzinfo is None else str(value)
    return "none" if value is None else str(value)
