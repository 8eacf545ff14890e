"""Assumptions on the orders, their routings and the machines."""

import difflib

import pandas as pd

from models.errors import BadInput, Flaw, did_you_mean, likely_meant
from models.studies.shop.build.corrections import Row
from models.studies.shop.build.floor import Floor, Lot
from models.words import moment

_MOST_HINTS = 20  # names for which a near one is sought, which takes a while among thousands


def a_placeholder_for_a_date_is_blank(floor: Floor) -> None:
    """Ingest has blanked them, and kept their text."""
    tables = floor.plant.tables
    for table in filter(tables.__contains__, ("orders", "progress", "bookings")):
        for column in tables[table].filter(like="_placeholder"):
            rows = tables[table].dropna(subset=column)
            for number, row in rows[rows["order"].isin(tables["orders"]["order"])].iterrows():
                where = Row(table, number, reference if isinstance(reference := row.get("reference"), str) else None)
                problem = f"{column.removesuffix('_placeholder')} is {row[column]}, which stands for no date."
                floor.correct(row["order"], row.get("step"), where, problem, "It is blank.")


def a_link_to_an_order_that_is_gone_is_dropped(floor: Floor) -> None:
    names = {lot.name for lot in floor.lots}
    for lot in floor.lots:
        if lot.for_order is not None and lot.for_order not in names:
            problem = f"It is for the order {lot.for_order}, which is not among the orders."
            floor.correct(lot.name, None, Row("orders", lot.row.Index), problem, "No order waits for it.")
            lot.for_order = None


def an_order_with_no_routing_is_left_out(floor: Floor) -> None:
    parts = floor.plant.tables.get("routings", pd.DataFrame({"part": []}))["part"].unique()
    lacking = [lot for lot in floor.lots if not lot.stages]
    hints = {part: did_you_mean(part, parts) for part in list({lot.row.part: None for lot in lacking})[:_MOST_HINTS]}
    if is_over_a_fifth(len(lacking), floor):
        share = f"{len(lacking):,} of {len(floor.lots):,} orders have no routing, which is over a fifth"
        rows = [(lot.row.Index, lot.row.part) for lot in lacking]
        flaws = (Flaw(f"not in routings{hints.get(part, '')}", "orders", row, "part", part) for row, part in rows)
        raise BadInput(*flaws, Flaw(share, "orders"))
    meant = {part: hint[2:].capitalize()[:1] + hint[3:] for part, hint in hints.items() if hint.endswith("?")}
    floor.leave_out(
        {lot.name: f"{lot.row.part} has no routing. {meant.get(lot.row.part, '')}".strip() for lot in lacking}
    )


def is_over_a_fifth(orders: int, floor: Floor) -> bool:
    """So many that lack something are a broken export, and no new part."""
    return orders > max(1, len(floor.lots) / 5)


def an_unlisted_machine_is_one_of_its_own(floor: Floor) -> None:
    """Only where `machines` lists most of the others, since many plants list just those that fail."""
    if (machines := floor.plant.tables.get("machines")) is None:
        return
    known = list(dict.fromkeys([*machines["machine"], *floor.members]))
    uses: dict[str, list[tuple[Lot, int, Row]]] = {}
    for lot in floor.lots:
        for stage in lot.stages:
            for name, way in stage.ways.items():
                uses.setdefault(name, []).append((lot, stage.number, way.row))
    uses.pop("", None)
    strangers = sorted(uses.keys() - set(known))
    for count, name in enumerate(strangers if 2 * len(strangers) <= len(uses) else ()):
        hint = f" The nearest name is {_nearest(name, known)}." if count < _MOST_HINTS else ""
        for row, (lot, step, _) in {use[2]: use for use in reversed(uses[name])}.items():
            problem = f"The routing names {name}, which machines does not list.{hint}"
            floor.correct(lot.name, step, row, problem, f"{name} is a machine of its own.")


def _nearest(name: str, known: list[str]) -> str:
    """Two letters that changed places count as nearer than one that is wrong."""
    letters = sorted(name.casefold())
    swapped = next((other for other in known if sorted(other.casefold()) == letters), None)
    return swapped or likely_meant(name, known) or difflib.get_close_matches(name, known, 1, 0)[0]


def an_old_open_ticket_was_forgotten(floor: Floor) -> None:
    used = {name for lot in floor.lots for stage in lot.stages for name in stage.ways}
    for name, machine in floor.plant.reliability.machines.items():
        if name in used and machine.down_since and machine.is_forgotten_at(floor.start):
            log = floor.plant.tables["downtime"]
            row = log.index[(log["machine"] == name) & (log["failed_at"] == machine.down_since)][-1]
            problem = f"The ticket of {name} has been open since {moment(machine.down_since, floor.start.year)}."
            floor.correct(None, None, Row("downtime", row), problem, f"Nobody closed it, and {name} runs.")
