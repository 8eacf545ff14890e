"""From a file to the proposal for it, which is tried out before it is shown."""

import os
from collections.abc import Iterator
from dataclasses import dataclass, field
from functools import partial
from pathlib import Path
from typing import Any

import pandas as pd

from configs.schema import PlantSettings
from configs.sources import TableSource
from models.errors import BadInput, Flaw, did_you_mean, listed
from models.plant.tables import Table, with_stand_ins
from models.studies.registry import STUDIES, TABLES
from models.studies.shop.tables import ORDERS, ROUTINGS
from tasks.ingest.files.find import Location, PlantFiles
from tasks.ingest.plant.settings import read_yaml
from tasks.ingest.propose.match import Match, match
from tasks.ingest.propose.settings import STAND_INS, Draft, draft, roster_days
from tasks.ingest.propose.survey import Survey, survey
from tasks.ingest.propose.words import UNKNOWN, in_header
from tasks.ingest.tables.gather import PlantTables
from tasks.ingest.tables.units import period_minutes
from tasks.ingest.values.cell import label

# What speaks for a table, in its file's name or among its headers, beside its own columns.
_SIGNS = {
    "downtime": {"failure", "repair", "reason", "state"},
    "work_log": {"step", "quantity", "done"},
    "shifts": {"shift"},
    "closures": {"closure"},
    "overtime": {"overtime"},
    "routings": {"routing"},
    "model_mix": {"model"},
    "bookings": {"scrap"},
    "people": {"skill", "crew"},
    "tools": {"tool"},
    "tool_needs": {"tool"},
    "bom": {"bom", "parent", "component"},
    "stock": {"stock", "lead"},
    "purchases": {"purchase", "supplier", "receipt"},
}
_NEED_A_SIGN = ("stock", "purchases", "overtime", "maintenance")  # orders or closures have their columns too
_USUAL = ("downtime", "jobs", "orders")  # a tie goes to what is exported most often
_CLOCK: dict[str, dict[str, Any]] = {"scheduling": {"start": "now", "period_minutes": 1}}


@dataclass(frozen=True)
class Proposal:
    settings: dict[str, Any]  # to paste into plant.yaml
    doubts: list[str]
    rows: pd.DataFrame | None  # as they would be read
    remarks: list[str] = field(default_factory=list)  # the warnings and errors of that reading


def propose(path: Path, name: str | None = None) -> Proposal:
    """For the named table, or else the likeliest. Raises BadInput."""
    if name and name not in TABLES:
        raise BadInput(Flaw(f"unknown table{did_you_mean(name, TABLES)}", "--table", value=name))
    if not path.is_file():
        raise BadInput(Flaw("no such file", str(path)))
    path = Path(os.path.abspath(path))  # noqa: PTH100  (a link keeps its own name)
    files = PlantFiles(next((one for one in path.parents[:3] if (one / "plant.yaml").is_file()), path.parent))
    sheets = [survey(files, location) for location in files.filled_sheets_of(path)]
    options = [
        (own, match(table, own.offered)) for own in sheets for table in ([TABLES[name]] if name else TABLES.values())
    ]
    if not options:
        raise BadInput(Flaw("has no sheet with a table", path.name))
    present = {one for one in TABLES if _has(files, one)}
    fits = sorted(((_fit(*one) + _standing(one[1].table, present), *one) for one in options), key=lambda one: -one[0])
    (best, sheet, found), *others = fits
    _leave_out_lone_columns(found, present)
    own = draft(found, sheet.offered)
    own.doubts[:0] = [*_rivals(sheet, found, best, others), *sheet.doubts(found)]
    where = {"file": path.relative_to(files.folder).as_posix()}
    where |= {"sheet": sheet.location.sheet} if sheet.location.sheet and len(sheets) > 1 else {}
    own.source = where | sheet.settings(found) | own.source
    own.doubts += _unread(sheet, found, own)
    return _tried(files, sheet, found.table, own, present)


def _standing(table: Table, present: set[str]) -> float:
    """A list of orders may as well be one of jobs or models, and bookings a work log, unless the plant has a shop."""
    shop = {ORDERS.name, *with_stand_ins(ROUTINGS.name, TABLES.values())}
    if table.partner not in shop or table is ROUTINGS or present & (shop - {table.name}):
        return 0
    return -2.4 if present - {table.name} else -1.2


def _leave_out_lone_columns(found: Match, present: set[str]) -> None:
    """Or each run would warn of them. One that has our own name is read unasked, and so is warned of anyway."""
    for column in (own for own in found.table.columns if own.needs and own.name in found.columns):
        needed, one = str(column.needs).partition(".")[0], found.columns[column.name]
        if needed not in present and label(str(one)) != label(column.name):
            del found.columns[column.name]
            found.doubts.append(f"{column.name}: {one} is left out until the plant has the table {needed}.")


def _unread(sheet: Survey, found: Match, own: Draft) -> Iterator[str]:
    source = TableSource.model_validate(own.source)
    read = {*source.where, *(header for name in source.columns for header in source.headers_of(name))}
    if found.table.marks and found.marked and found.table.marks[1] not in source.columns:
        read |= set(map(str, found.marked))
        yield f"{found.table.marks[1]}: each of {listed(found.marked, 40)} was taken for one, by its marks."
    if unread := [header for header in sheet.headers if header not in read]:
        yield f"Not read: {listed(unread, 40)}."


def _fit(sheet: Survey, found: Match) -> float:
    table, names = found.table, [sheet.location.path.stem, sheet.location.sheet or ""]
    signs = _SIGNS.get(table.name, in_header(table.name) - {UNKNOWN} if "_" not in table.name else set())
    in_name = label(table.name) in map(label, names) or any(in_header(name) & signs for name in names)
    shown = len({sign for one in sheet.offered for sign in one.meanings & signs}) * (table.name in _SIGNS)
    shown += len(found.marked) > 1
    in_headers = 0.4 + 0.1 * shown if shown else 0
    given = {*STAND_INS, *(roster_days(found, sheet.offered) if in_name or in_headers else ())}
    missing = [c for c in table.columns if c.required and c.name not in found.columns and c.name not in given]
    scores = [
        min(1, found.scores[c.name]) * (1 if c.required else 0.2 if c.lenient else 0.7)
        for c in table.columns
        if c.name in found.columns
    ]
    is_unlikely = table.name in _NEED_A_SIGN and not (in_name or in_headers)
    signs_say = 0.7 * in_name + in_headers - 2 * is_unlikely
    return sum(scores) - 1.5 * len(missing) + signs_say + 0.3 * (table.name in _USUAL)


def _rivals(sheet: Survey, found: Match, best: float, others: list[tuple[float, Survey, Match]]) -> Iterator[str]:
    close = [(own, other) for fit, own, other in others if fit > best - 0.6]
    if tables := [other.table.name for own, other in close if own is sheet]:
        yield f"It was taken for {found.table.name}, but could be {' or '.join(tables[:3])}; --table decides."
    if names := dict.fromkeys(own.location.sheet for _, own, _ in others if own is not sheet):
        yield f"The other sheets are not read: {listed(names)}."


def _tried(files: PlantFiles, sheet: Survey, table: Table, own: Draft, present: set[str]) -> Proposal:
    typed = read_yaml(files)
    beside = _CLOCK if own.needs_clock and period_minutes(table, typed) is None else {}
    if beside and own.source["columns"].get("earliness_cost") == {"value": 0}:
        # Or the plan would stand idle, so as to end each job on its due date exactly.
        beside = {"scheduling": _CLOCK["scheduling"] | {"objectives": ["makespan", "cost"]}}
    if beside:
        own.doubts.append("scheduling: dates need a start and a period's length; costs are for each period.")
    read_again = partial(_read, files, table, own, beside or typed, present)
    read = read_again()
    if asked := {name: value for name, value in sheet.shown.items() if _asks_for(name, read)}:
        own.source |= asked
        read = read_again()
    for rule in ("sum", "last") if any(column.adds_up for column in table.columns) else ("last",):
        if _asks_for("repeated", read):
            own.source["repeated"] = rule
            read = read_again()
    if "repeated" in own.source:
        done = "their quantities are added" if own.source["repeated"] == "sum" else "only the last one is kept"
        key = " and ".join(name for name in table.key if name in own.source["columns"])
        own.doubts.append(f"repeated: some rows have the same {key}, and {done}.")
    own.doubts[:0] = _lost_rows(sheet, own, read.frames.get(table.name))
    own.doubts += _companions(files, table, typed)
    tables = {table.name: own.source} | {
        name: {"ignore": True} for name in _clashes(files, sheet.location, table, typed)
    }
    remarks = [*read.warnings, *str(BadInput(*read.flaws)).splitlines()]
    return Proposal({"tables": tables} | beside, own.doubts, read.frames.get(table.name), remarks)


def _asks_for(setting: str, read: PlantTables) -> bool:
    return any(f".{setting} " in flaw.cause for flaw in read.flaws)


def _lost_rows(sheet: Survey, own: Draft, frame: pd.DataFrame | None) -> Iterator[str]:
    causes = [name for name in ("where", "repeated", "samples") if name in own.source]
    if causes and frame is not None and (lost := sheet.rows - len(frame)) > 0:
        how = "merged or dropped" if own.source.get("repeated") == "sum" or "samples" in causes else "dropped"
        verb = "is" if lost == 1 else "are"
        yield f"{' and '.join(causes)}: of the file's {sheet.rows:,} rows, {lost:,} {verb} {how}."


def _read(files: PlantFiles, table: Table, own: Draft, typed: dict[str, Any], present: set[str]) -> PlantTables:
    read = PlantTables(files, beside=present)
    settings = PlantSettings(name="plant", tables={table.name: TableSource.model_validate(own.source)})
    read.read([table], settings, typed)
    return read


def _clashes(files: PlantFiles, location: Location, table: Table, typed: dict[str, Any]) -> Iterator[str]:
    """The tables whose names the file or its sheets bear, without being them."""
    names = {label(location.path.stem), *(label(one.sheet) for one in files.sheets_of(location.path))}
    for other in TABLES.values():
        if label(other.name) in names and other is not table and other.name not in typed.get("tables", ()):
            read = PlantTables(files)
            read.read([other], PlantSettings(name="plant"))
            is_same = read.places.get(other.name) == str(location)
            if read.flaws or is_same or other.name in read.ignored:
                yield other.name


def _companions(files: PlantFiles, table: Table, typed: dict[str, Any]) -> Iterator[str]:
    for study in STUDIES.values():
        others = [one for one in study.tables if table in study.tables and one is not table and not one.optional]
        stems = {label(path.stem) for path in files.paths} | set(map(label, typed.get("tables", ())))
        if missing := [one.name for one in others if label(one.name) not in stems]:
            yield f"{study.name} also needs {listed(missing)}."
    if table.optional and table.partner and not _has(files, table.partner):
        yield f"{table.name} is of use only beside {table.partner}."
    if "tables" in typed:
        yield "plant.yaml has `tables` already, so paste the lines under it."


def _has(files: PlantFiles, table: str) -> bool:
    try:
        return table in read_yaml(files).get("tables", ()) or bool(files.locate(table, TableSource()))
    except BadInput:  # another file's fault, which `check` names
        return False
