"""The settings that a match leads to: units, stand-ins for missing columns, and the rows to keep."""

from dataclasses import dataclass, field
from typing import Any

import pandas as pd

from models.plant.tables import Column
from tasks.ingest.propose.candidates import Candidate
from tasks.ingest.propose.fitness import is_weekday_number
from tasks.ingest.propose.match import Match
from tasks.ingest.propose.rows import MOST_KINDS, rows_to_keep
from tasks.ingest.propose.words import in_cell
from tasks.ingest.values.cell import label
from tasks.ingest.values.durations import unit_named

STAND_INS = {"earliness_cost": 0, "tardiness_cost": 1}
_PRIORITY_COSTS = {"high": 10, "medium": 3}
_FOR_ONE = {"each", "unit", "part", "quantity"}  # as in `Minutes per piece`
_WEEK = ("Mon", "Tue", "Wed", "Thu", "Fri", "Sat", "Sun")


@dataclass
class Draft:
    source: dict[str, Any] = field(default_factory=dict)  # as under `tables`
    doubts: list[str] = field(default_factory=list)
    needs_clock: bool = False  # the table has periods, and so needs to know when they begin and how long they are


def draft(found: Match, offered: list[Candidate]) -> Draft:
    own = Draft(doubts=list(found.doubts))
    _ask_unit_or_lot(found, own)
    own.needs_clock = any(
        column.kind == "period_or_time" and found.columns[column.name].is_time
        for column in found.table.columns
        if column.name in found.columns
    )
    dated = roster_days(found, offered)
    columns = {c.name: dated.get(c.name) or _mapping(c, found, offered, own) for c in found.table.columns}
    own.source["columns"] = {name: mapping for name, mapping in columns.items() if mapping is not None}
    rows = rows_to_keep(found, offered)
    own.source |= ({"samples": True} if rows.are_samples else {}) | ({"where": rows.where} if rows.where else {})
    own.doubts += rows.doubts
    return own


def _mapping(column: Column, found: Match, offered: list[Candidate], own: Draft) -> Any:
    if (one := found.columns.get(column.name)) is None:
        if column.required and column.name in STAND_INS:
            own.doubts.append(f"{column.name}: the export has none, so it is {STAND_INS[column.name]} in every row.")
            return {"value": STAND_INS[column.name]}
        if not column.required and (
            same := [o for o in offered if [label(column.name)] == list(map(label, o.headers))]
        ):
            if same[0].holds == "nothing" or column.instead_of:
                return None
            own.doubts.append(f"{column.name}: {same[0]} seems to mean something else, and is left out.")
            return {"value": ""}
        own.doubts += [f"{column.name}: no column was found for it ({column.note[:-1]})."] * column.required
        return None
    headers = one.headers[0] if len(one.headers) == 1 else list(one.headers)
    if column.name == "days" and is_weekday_number(one):
        return {"from": headers, "map": _weekday_names(one, own)}
    if column.kind == "time_of_day" and one.holds == "numbers":
        own.doubts.append(f"{column.name}: {one} was taken for hours with decimals, in which 13.5 is 13:30.")
        times = {hour: divmod(round(hour * 60), 60) for hour in sorted(one.values.unique().tolist()) if hour % 1}
        return {"from": headers, "map": {hour: "{}:{:02}".format(*time) for hour, time in times.items()}}
    if "priority" in one.meanings and column.name == "tardiness_cost":
        own.doubts.append(f"{column.name}: the costs for the values of {one} are made up; put in your own.")
        return {"from": headers, "map": _priority_costs(one.values), "default": 1}
    if column.kind == "period_or_time" and one.holds == "numbers" and (named := unit_named(one.headers[0])):
        own.doubts.append(f"{column.name}: {one} names {named}, but is read as periods; a query can convert it.")
    unit = _unit(column, one, offered, own) if column.unit and one.holds == "numbers" else None
    return {"from": headers, "unit": unit} if unit else headers


def _priority_costs(values: pd.Series) -> dict[Any, int]:
    """Of numbers, the lowest is taken for the most urgent."""
    kinds = sorted(values.unique().tolist())[:MOST_KINDS]
    if values.dtype.kind in "if":
        return {int(kind) if kind == int(kind) else kind: len(kinds) - rank for rank, kind in enumerate(kinds)}
    return {kind: max(_PRIORITY_COSTS.get(meaning, 1) for meaning in {"", *in_cell(kind)}) for kind in kinds}


def _unit(column: Column, one: Candidate, offered: list[Candidate], own: Draft) -> str | None:
    is_ours = one.headers == (column.name,) and not column.needs_unit
    if is_ours or (column.unit == "periods" and not own.needs_clock):
        return None
    beside = {
        unit_named(f"({text})")
        for other in offered
        if other.meanings >= {"unit"} and other.holds == "text"
        for text in other.values.unique()
    }
    if unit := unit_named(one.headers[0]) or (beside.pop() if len(beside) == 1 else None):
        return unit if unit != column.unit or column.needs_unit else None
    if column.unit in ("minutes", "hours", "days") and not column.needs_unit:
        own.doubts.append(f"{column.name}: {one} names no unit, and is read as {column.unit}.")
        return None
    are_hours = one.values.median() < 8 and (
        column.unit == "periods" or (one.values % 1).any()
    )  # stops are seldom whole hours
    unit = "hours" if are_hours else "minutes" if one.values.median() < 400 else "seconds"
    own.doubts.append(f"{column.name}: {one} names no unit; {unit} is a guess from the size of its numbers.")
    return unit


def _ask_unit_or_lot(found: Match, own: Draft) -> None:
    """Where an order has its own steps, hours are more often those of its lot."""
    one, names = found.columns.get("minutes"), {column.name for column in found.table.columns}
    if not one or "setup_minutes" not in names or one.headers == ("minutes",) or one.meanings & _FOR_ONE:
        return
    question = f"minutes: is {one} for one unit, or for the whole lot?"
    if "total_minutes" not in names:
        own.doubts.append(f"{question} It is read as for one unit. A lot's time is total_minutes in order_steps.")
    elif unit_named(one.headers[0]) == "hours" and "total_minutes" not in found.columns:
        found.columns["total_minutes"] = found.columns.pop("minutes")
        own.doubts.append(f"{question} It is read as for the lot; if it is not, write minutes for total_minutes.")
    else:
        own.doubts.append(f"{question} It is read as for one unit; if it is not, write total_minutes for minutes.")


def roster_days(found: Match, offered: list[Candidate]) -> dict[str, Any]:
    """Shifts with dates need no weekdays. A date beside the start is the one day on which its row holds."""
    if found.table.name != "shifts" or "days" in found.columns or not (start := found.columns.get("start")):
        return {}
    day = next((one.headers[:-1] for one in offered if one.headers[1:][-1:] == start.headers), None)
    if day and not start.is_time:
        return {"days": {"value": "all"}} | {name: day[0] if len(day) == 1 else list(day) for name in ("from", "to")}
    return {"days": {"value": "all"}} if start.is_time else {}


def _weekday_names(one: Candidate, own: Draft) -> dict[int, str]:
    """Programs count from Monday as 0 or 1, or from Sunday as 0 or 1. A plant most likely works from Monday on."""
    numbers = sorted(map(int, one.values.unique()))
    monday = 2 if numbers == [2, 3, 4, 5, 6] else min(1, numbers[0])
    own.doubts.append(f"days: in {one}, {monday} was taken for Monday; programs differ in that.")
    return {number: _WEEK[(number - monday) % 7] for number in numbers}
