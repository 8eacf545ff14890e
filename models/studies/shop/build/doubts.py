"""Input that can be planned on, but may not be what was meant."""

from collections.abc import Iterable, Iterator

import numpy as np
import pandas as pd

from models.errors import listed
from models.plant.clock import minutes_after
from models.studies.shop.build.changeovers import ANY
from models.studies.shop.build.floor import Floor
from models.studies.shop.build.kinds import suppliers_among
from models.studies.shop.build.reports import LATEST_END


def input_notes(floor: Floor) -> Iterator[str]:
    """Rows that apply to nothing are common in exports, but may be misspelt."""
    plant, start, tables = floor.plant, floor.start, floor.plant.tables
    routings = pd.concat(
        [tables[name][["machine", "family"]] for name in ("routings", "order_steps") if name in tables]
    )
    listed_machines = [*tables.get("machines", {"machine": ()})["machine"], *plant.clock.centres.values()]
    yield from _lookalikes("machine", [*routings["machine"].dropna().unique(), *listed_machines])
    if (progress := tables.get("progress")) is not None:
        is_known = progress["order"].isin(tables["orders"]["order"])
        if len(unknown := progress.loc[~is_known, "order"].unique()):
            yield f"The progress of {listed(unknown, 5)} is ignored, since orders does not list them."
    if (bookings := tables.get("bookings")) is not None:
        yield from _booked_lookalikes(bookings["order"].dropna().unique(), tables["orders"]["order"])
    if "people" in tables and not floor.roster.skills:
        yield "The table people is ignored, since it has no skills, and no setter or operator names a person of it."
    suppliers = suppliers_among(floor.kinds)
    yield from _unused_rows(floor)
    for name in filter(tables.__contains__, ("progress", "bookings")):
        rows = tables[name]
        latest = np.fmax(minutes_after(start, rows["started_at"]), minutes_after(start, rows["finished_at"]))
        rows = rows.loc[(latest >= 1) & (latest <= LATEST_END[name]) & ~rows["machine"].isin(suppliers), "order"]
        if len(ahead := rows[rows.isin(tables["orders"]["order"])].unique()):
            yield (
                f"The table {name} has times after the plan's start, for {listed(ahead, 5)}. A step that is finished "
                "later holds its machine until then, and one that is only started counts as running now."
            )
    if (changeovers := tables.get("changeovers")) is not None:
        known = {*routings["machine"], *listed_machines}
        if strangers := [name for name in changeovers["machine"].dropna().unique() if name not in known]:
            yield f"The changeovers of {listed(strangers, 5)} are ignored, since routings does not name them."
        families = pd.concat([routings["family"], changeovers["from_family"], changeovers["to_family"]])
        yield from _lookalikes("family", families.dropna().unique())
        if len(changeovers) and not changeovers["to_family"].isin([ANY, *routings["family"].dropna()]).any():
            yield "No changeover applies, since no family of routings is a to_family in changeovers."


def _unused_rows(floor: Floor) -> Iterator[str]:
    plant, tables = floor.plant, floor.plant.tables
    for name in filter(tables.__contains__, ("routings", "order_steps")):
        rows = tables[name].dropna(subset=["machine", "lead_days"]).query("lead_days > 0").drop_duplicates("machine")
        for row, machine in rows["machine"].items():
            if not any(floor.kinds[one].is_outside for one in floor.machines_in(machine)):
                yield f"The lead_days of {machine} are ignored, since it is not outside ({plant.row_name(name, row)})."
    steps = {(lot.row.part, stage.number) for lot in floor.lots for stage in lot.stages} if floor.roster.needs else ()
    parts = {part for part, _ in steps}
    if stray := [
        f"{part} step {step}" for part, step in floor.roster.needs if part in parts and (part, step) not in steps
    ]:
        yield f"The tool_needs of {listed(stray, 5)} are ignored, since the routing has no such step."


def _booked_lookalikes(booked: Iterable[str], orders: pd.Series) -> Iterator[str]:
    """Bookings of orders that are not open are history, and so would be those of one that is spelt otherwise."""
    names, spellings = set(orders), {_bare(name): name for name in orders}
    if alike := [
        f"{name} ({spellings[_bare(name)]})" for name in booked if name not in names and _bare(name) in spellings
    ]:
        yield f"The bookings of {listed(alike, 5)} are taken for history; spell them as in orders if they are not."


def _bare(name: str) -> str:
    return "".join(name.casefold().split())


def _lookalikes(what: str, names: Iterable[str]) -> Iterator[str]:
    seen: dict[str, str] = {}
    for name in dict.fromkeys(names):
        if (other := seen.setdefault(_bare(name), name)) != name:
            yield f"{other} and {name} are not taken for the same {what}; spell them alike if they are."
