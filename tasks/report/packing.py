"""A schedule, and any other data, in the small form in which a page holds it for its scripts."""

import base64
import gzip
import json
from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from models.contract.schedule import Schedule
from tasks.report.awaited import awaited_pegs
from tasks.report.briefing import first_year
from tasks.report.dispatch import in_natural_order

_STEP = ["point", "order", "step", "machine"]


def packed(data: Any) -> str:
    """Compressed, which also leaves nothing in it that a browser could take for markup."""
    text = json.dumps(data, separators=(",", ":"), allow_nan=False)
    return base64.b64encode(gzip.compress(text.encode(), 6, mtime=0)).decode()


def schedule_data(schedule: Schedule, points: Sequence[int]) -> dict[str, Any]:
    steps, outcomes, closed = schedule.steps, schedule.orders, schedule.closed
    orders = outcomes.drop_duplicates("order")
    services = None if schedule.maintenance is None else schedule.maintenance.fillna({"name": "Maintenance"})
    named = pd.concat([own["machine"] for own in (steps, closed, services) if own is not None]).drop_duplicates()
    machines, names = pd.Index(named.sort_values(key=in_natural_order)), pd.Index(orders["order"])
    awaited = {key: [[peg.source, peg.part] for peg in pegs] for key, pegs in awaited_pegs(schedule).items()}
    return {
        "noun": schedule.noun,
        "hasClock": schedule.has_clock,
        "year": first_year(schedule),
        "machines": machines.tolist(),
        "suppliers": steps.loc[steps["outside"].eq(True), "machine"].unique().tolist(),
        "firstRows": first_rows(steps, points),
        "firstOutcomes": first_rows(outcomes, points),
        "steps": {
            "order": names.get_indexer(steps["order"]).tolist(),
            "machine": machines.get_indexer(steps["machine"]).tolist(),
            **{name: numbers(steps[name]) for name in ("step", "start", "end", "done", "quantity")},
            "changeoverStart": numbers(steps["changeover_start"]),
            "changeoverEnd": numbers(steps["changeover_end"]),
            "changeover": numbers(steps["changeover_minutes"]),
        },
        "orders": {
            "name": names.tolist(),
            **{name: numbers(orders[name]) for name in ("quantity", "due")},
            "dueDay": numbers(orders["due_day"]),
            "assembly": names.get_indexer(orders["for_order"]).tolist(),
            "part": _texts(orders["part"]),
            "isProposed": orders["proposed"].eq(True).tolist(),
        },
        "outcomes": {
            "order": names.get_indexer(outcomes["order"]).tolist(),
            "end": numbers(outcomes["end"]),
            "late": numbers((outcomes["late"] * (60 if schedule.has_clock else 1)).round(3)),
            "chance": numbers(outcomes["on_time_chance"]),
            "promise": numbers(outcomes["promise"]),
            "why_late": _texts(outcomes["why_late"]),
            "waitOrder": names.get_indexer(_texts(outcomes["wait_order"])).tolist(),
            **{f"wait{name.title()}": numbers(outcomes[f"wait_{name}"]) for name in ("step", "start", "end")},
            **{f"wait{name.title()}": _texts(outcomes[f"wait_{name}"]) for name in ("for", "person")},
            "awaited": [awaited.get(key, []) for key in zip(outcomes["point"], outcomes["order"], strict=True)],
        },
        "closed": {
            "machine": machines.get_indexer(closed["machine"]).tolist(),
            **{name: numbers(closed[name]) for name in ("start", "end")},
        },
        "people": _people(schedule),
        "stints": _of_steps(schedule.staffing, steps, points, ["person", "task"], ["start", "end", "attention"]),
        "loads": _of_steps(schedule.oven_loads, steps, points, [], ["load", "quantity", "start", "end"]),
        "services": None if services is None else _rows(services, points, ["machine", "name"], ["start", "end"]),
        "pegs": _pegs(schedule.supply, names, points),
    }


def _people(schedule: Schedule) -> list[dict[str, Any]]:
    if schedule.skills is None or (load := schedule.people_load) is None:
        return []
    off = load[load["open_hours"] == 0].drop_duplicates(["person", "day"]).sort_values("day")
    days_off = {person: numbers(days) for person, days in off.groupby("person")["day"]}
    skills = schedule.skills.sort_values("person", key=in_natural_order, kind="stable").groupby("person", sort=False)
    return [
        {"name": person, "skills": own.dropna().tolist(), "daysOff": days_off.get(person, [])}
        for person, own in skills["skill"]
    ]


def _of_steps(
    table: pd.DataFrame | None, steps: pd.DataFrame, points: Sequence[int], texts: list[str], figures: list[str]
) -> dict[str, Any] | None:
    """Each row with `at`, the place of its step among those of its point."""
    if table is None:
        return None
    places = steps[_STEP].assign(at=steps.groupby("point").cumcount()).drop_duplicates(_STEP)
    return _rows(table.merge(places, on=_STEP), points, texts, ["at", *figures])


def _pegs(supply: pd.DataFrame | None, orders: pd.Index, points: Sequence[int]) -> dict[str, Any] | None:
    if supply is None:
        return None
    supply = supply.assign(order=orders.get_indexer(supply["order"]))
    return _rows(supply, points, ["part", "source", "origin"], ["order", "step", "quantity", "comes", "overdue"])


def _rows(table: pd.DataFrame, points: Sequence[int], texts: list[str], figures: list[str]) -> dict[str, Any]:
    """A text is told once, and then by its number."""
    coded = {name: table[name].factorize() for name in texts}
    columns = {name: codes.tolist() for name, (codes, _) in coded.items()}
    return {
        "firstRows": first_rows(table, points),
        "texts": {name: values.tolist() for name, (_, values) in coded.items()},
        "columns": columns | {name: numbers(table[name]) for name in figures},
    }


def _texts(values: pd.Series) -> list[str]:
    return list(values.astype("str").fillna(""))


def first_rows(frame: pd.DataFrame, points: Sequence[int]) -> list[int]:
    """The first row of each point, and then the number of rows."""
    return [*frame["point"].searchsorted(points).tolist(), len(frame)]


def numbers(values: pd.Series) -> list[float | None]:
    """Times are minutes since 1970 on the plant's clock, so that the reader's own zone plays no part."""
    if pd.api.types.is_datetime64_any_dtype(values):
        values = values - pd.Timestamp(0)
    if pd.api.types.is_timedelta64_dtype(values):
        values = values / pd.Timedelta(minutes=1)
    return [(int(one) if one.is_integer() else one) if np.isfinite(one) else None for one in values.astype(float)]
