"""A plant with the edits that its planners have kept, for as long as each holds."""

from collections.abc import Iterable, Iterator, Sequence
from contextlib import suppress
from dataclasses import replace
from datetime import datetime, timedelta
from pathlib import Path

import pandas as pd

from models.contract.options import Variant
from models.errors import BadInput
from models.plant.clock import DAY, minutes_after
from models.plant.rows import Row
from models.plant.tables import in_zone
from tasks.ingest.plant import Plant
from tasks.ingest.plant.edited import edit_of, with_rows
from tasks.ingest.tables.edit import Edit
from tasks.store.adoptions import Adoption, KeptRow
from tasks.store.edits import STUDY, KeptEdit, end_rows, in_words, kept_edits
from tasks.store.workspace import Workspace

_LAST_TIMES = "end", "latest", "to", "pinned_at", "arrives_at"  # after which a row says nothing
_GRACE = 7 * DAY  # after its due time, in which an order may yet reach the plant's own table
_UNDATED = timedelta(days=14)  # for which an order with no due time is kept
_HAS_IT, _PASSED = "the plant's own tables have it", "its time has passed"


def with_kept(workspace: Workspace, plant: Plant, is_night: bool = False) -> Plant:
    """Only a night ends an edit for good. One that no longer fits is passed over, with a warning."""
    if STUDY not in plant.problems:
        return plant
    rows, warnings = list[tuple[Row, KeptEdit]](), []
    for edit in (edit for edit in kept_edits(workspace, plant.name) if edit.rows):
        ended = {at: why for at in edit.rows if (why := _why_over(workspace, plant, edit.adoption, at))}
        rows += [(row, edit) for at, row in edit.rows.items() if at not in ended]
        if ended and is_night:
            end_rows(workspace, edit.adoption, ended)
            lost = (at for at, why in ended.items() if why not in (_HAS_IT, _PASSED))
            warnings += [f"{_named(edit.rows[at], edit)} no longer holds: {ended[at]}." for at in lost]
    try:
        edited = with_rows(plant, [row for row, _ in rows])
    except BadInput:
        rows, misfits = _sorted_out(plant, rows)
        edited, warnings = with_rows(plant, [row for row, _ in rows]), warnings + misfits
    kept = tuple(f"{in_words([row])} ({edit.origin})" for row, edit in rows)
    return replace(edited, warnings=(*plant.warnings, *warnings), kept=kept)


def as_kept(plant: Plant, rows: Sequence[Row]) -> Iterator[KeptRow]:
    """`plant` is as its own tables have it."""
    for row in rows:
        edit = _against(plant, row)
        yield KeptRow(table=row.table, cells=dict(row.cells), was=edit and edit.cells_now)


def overwritten(plant: Plant, rows: Sequence[Row], edits: Sequence[KeptEdit]) -> list[KeptEdit]:
    """Those of the edits that have a row with the key of one of these. `plant` is with the edits."""

    def places(rows: Iterable[Row]) -> set[tuple[str, int]]:
        return {(row.table, at) for row in rows if (edit := _against(plant, row)) for at in edit.matches}

    taken = places(rows)
    return [edit for edit in edits if taken & places(edit.rows.values())]


def _named(row: Row, edit: KeptEdit) -> str:
    return f"The edit '{in_words([row])}', {edit.origin},"


def _against(plant: Plant, row: Row) -> Edit | None:
    """None for a change of a row that the plant's tables have not."""
    try:
        return edit_of(plant, plant.data.tables, row)
    except BadInput:
        return None


def _why_over(workspace: Workspace, plant: Plant, adoption: Adoption, place: int) -> str | None:
    kept, at, folder = adoption.edit[place], adoption.at, workspace.root / adoption.folder
    edit = _against(plant, kept.row)
    now = edit and edit.cells_now
    if edit and (edit.changes_nothing or (kept.was is None and (now is not None or _has_twin(edit, folder)))):
        return _HAS_IT
    if now != kept.was:
        return "its row has left the plant's own tables" if now is None else "the plant's own tables say otherwise now"
    if edit is None:
        return None
    start = pd.Timestamp(plant.problems[STUDY][Variant.NOMINAL].settings.start)
    start = in_zone(start, plant.data.clock.zone or start.tz)
    times = edit.typed.select_dtypes(["datetime", "datetimetz"]).iloc[0].dropna()
    minutes = {name: minutes_after(start, [time])[0] for name, time in times.items()}
    if kept.table == "orders":
        is_stale = minutes["due"] < -_GRACE if "due" in minutes else datetime.now().astimezone() > at + _UNDATED
        return "the order never reached the plant's own table" if is_stale and kept.was is None else None
    ends = [minutes[name] for name in _LAST_TIMES if name in minutes] or [minutes.get("start", 0) + DAY]
    return _PASSED if max(ends) < 0 else None


def _has_twin(edit: Edit, folder: Path) -> bool:
    """An order of the same part, quantity and due day is taken for it, under the name that the ERP gave it.

    But not one that was there already, in the plan that was kept into `folder`: customers order the same again.
    """
    if edit.table.name != "orders" or edit.frame is None:
        return False
    own, orders = edit.typed.iloc[0], edit.frame
    is_alike = (orders["part"] == own["part"]) & (orders["quantity"] == own["quantity"])
    if pd.isna(own["due"]):
        return False
    twins = set(orders["order"][is_alike & ((orders["due"] - own["due"]).abs() < pd.Timedelta(days=1))])
    with suppress(OSError, ValueError):  # damaged by hand
        return bool(twins and twins.difference(pd.read_parquet(folder / "plan.parquet", columns=["order"])["order"]))
    return False


def _sorted_out(plant: Plant, rows: Sequence[tuple[Row, KeptEdit]]) -> tuple[list[tuple[Row, KeptEdit]], list[str]]:
    """Those that fit, and a warning for each of the others."""
    fitting, warnings = list[tuple[Row, KeptEdit]](), []
    for row, edit in rows:
        try:
            with_rows(plant, [*(one for one, _ in fitting), row])
            fitting.append((row, edit))
        except BadInput as error:
            warnings.append(f"{_named(row, edit)} is passed over: {error.flaws[0].cause}. Withdraw it.")
    return fitting, warnings
