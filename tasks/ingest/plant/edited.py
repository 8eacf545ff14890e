"""A plant with some rows added or changed. Its files stay as they are."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace

import pandas as pd

from configs.sources import TableSource
from models.contract.options import Variant
from models.errors import BadInput, Flaw, did_you_mean, reject
from models.plant.clock import PlantClock
from models.plant.data import PlantData
from models.plant.failures.estimate import estimate
from models.plant.rows import Row
from models.plant.tables import Source
from models.studies.registry import SHARED_TABLES, STUDIES
from tasks.ingest.plant.read import CLOCK_TABLES, Plant, problems_of
from tasks.ingest.tables.edit import Edit

EDITABLE = {table.name: table for table in (*STUDIES["shop"].tables, *SHARED_TABLES)}
_ADDED = "an added row"  # in place of a file's name
_OF_FAILURES = {"machines", "downtime", "work_log"}
# For a column: the columns that hold the names which it may have, and the tables in which it may have a new one.
_NAMES = {
    "machine": (["routings.machine", "order_steps.machine", "machines.machine", "machines.work_centre"], ["machines"]),
    "person": (["people.person", "people.crew"], ["people"]),
    "order": (["orders.order"], ["orders"]),
    "for_order": (["orders.order"], []),
    "tool": (["tools.tool"], ["tools"]),
    "setter": (["people.person", "people.skill"], []),
    "operator": (["people.person", "people.skill"], []),
}

Tables = Mapping[str, pd.DataFrame]


def edit_of(plant: Plant, tables: Tables, row: Row) -> Edit:
    """Raises BadInput."""
    if row.table not in EDITABLE:
        raise BadInput(Flaw(f"not a table of the shop{did_you_mean(row.table, EDITABLE)}", "--row", value=row.table))
    order = plant.settings.tables.get(row.table, TableSource()).date_order
    source = TableSource(timezone=plant.settings.timezone, date_order=order)
    return Edit(row, EDITABLE[row.table], tables.get(row.table), source)


def data_with(plant: Plant, rows: Sequence[Row]) -> PlantData:
    """Raises BadInput."""
    if not rows:
        return plant.data
    data, edits = plant.data, []
    tables, sources = dict(data.tables), dict(data.sources)
    for row in rows:
        edits.append(edit := edit_of(plant, tables, row))
        last = int(tables[row.table].index.max()) if len(tables.get(row.table, ())) else 0
        tables[row.table], source = edit.applied(last + 1), sources.get(row.table, Source((), ()))
        if _ADDED not in source.files:
            sources[row.table] = Source((*source.files, _ADDED), (*source.offsets, last))
    reject(flaw for edit in edits for flaw in _unknown_names(edit, tables))
    clock, reliability = data.clock, data.reliability
    try:
        if CLOCK_TABLES.intersection(row.table for row in rows):
            clock = PlantClock.of(tables, clock.zone, clock.holidays, clock.shift_zone)
        if _OF_FAILURES.intersection(row.table for row in rows):
            span, sampled = plant.coverage
            reliability = estimate(tables, plant.settings.failures, span=span, sampled=sampled, clock=clock)
    except BadInput as error:
        raise BadInput(*(replace(flaw, place=f"--row {flaw.place}", row=None) for flaw in error.flaws)) from None
    return PlantData(tables, reliability, clock, sources)


def with_rows(plant: Plant, rows: Sequence[Row]) -> Plant:
    """With each study's problems built anew. Raises BadInput."""
    if not rows:
        return plant
    data = data_with(plant, rows)
    settings = {name: own[Variant.NOMINAL].settings for name, own in plant.problems.items()}
    problems = {name: problems_of(STUDIES[name], data, own) for name, own in settings.items()}
    return replace(plant, data=data, problems=problems)


def _unknown_names(edit: Edit, tables: Tables) -> Iterator[Flaw]:
    """In an export, such a row is passed over or its order left out. Someone who types one has made a slip."""
    table, typed = edit.table.name, edit.typed.iloc[0]
    for column, (homes, anew) in _NAMES.items():
        if column in edit.row.cells and pd.notna(typed[column]) and table not in anew:
            yield from _unless_known(edit, column, typed[column], _names_in(tables, homes))
    if table == "orders" and (edit.matches.empty or "part" in edit.row.cells):
        has_own_steps = typed["order"] in _names_in(tables, ["order_steps.order"])
        parts = _names_in(tables, ["routings.part"])
        if pd.notna(typed["part"]) and not has_own_steps:
            yield from _unless_known(edit, "part", typed["part"], parts)
        elif not has_own_steps and typed["order"] not in parts:
            hint = did_you_mean(typed["order"], _names_in({table: edit.frame}, ["orders.order"]))
            yield edit.flaw(f"the plant has no such order, and a new one needs a part{hint}", "order")
    if table == "bom" and "part" in edit.row.cells:
        known = _names_in(tables, ["routings.part", "orders.part", "orders.order", "bom.component"])
        yield from _unless_known(edit, "part", typed["part"], known)
    if table in ("stock", "purchases") and "part" in edit.row.cells:
        yield from _unless_known(edit, "part", typed["part"], _names_in(tables, ["bom.component"]))


def _unless_known(edit: Edit, column: str, name: str, known: Sequence[str]) -> Iterator[Flaw]:
    if name not in known:
        yield edit.flaw(f"the plant has no such {column.removeprefix('for_')}{did_you_mean(name, known)}", column)


def _names_in(tables: Tables, places: Sequence[str]) -> list[str]:
    columns = (place.split(".") for place in places)
    return [name for table, column in columns if table in tables for name in tables[table][column].dropna().unique()]
