"""An answer, in the form in which the page's script takes it."""

from typing import Any

import pandas as pd

from models.ask import Answer, saving_in_words
from models.contract.options import Variant
from models.contract.result import Result
from models.contract.study import QuietNight
from models.errors import listed
from models.plant.rows import Row
from models.plant.tables import in_zone
from models.studies.registry import STUDIES
from models.words import amount
from tasks.ingest.plant import Plant
from tasks.report.briefing import moment
from tasks.report.packing import packed, schedule_data
from tasks.report.sections import Section
from tasks.store.edits import in_words

_MOST_CHANGES = 500
_MOST_NAMES = 4


def answer_data(answer: Answer) -> dict[str, Any]:
    tables = answer.result.tables
    changes, options = tables.get("order_changes", pd.DataFrame()), tables.get("promises", pd.DataFrame())
    lines = answer.result.summary.message.splitlines()[len(options) :]  # the first ones tell the options
    return {
        "lines": lines,
        "rows": [_plain(row) for row in answer.rows],
        "words": in_words(answer.rows),
        "changes": [
            [row.order, row.change, moment(row.end_before), moment(row.end_time), row.cause]
            for row in changes.head(_MOST_CHANGES).itertuples()
        ],
        "more": max(0, len(changes) - _MOST_CHANGES),
        "options": list(map(_option, options.itertuples())),
        "chosen": answer.result.summary.metrics.get("option"),
        "after": chart_data(answer.result),
    }


def chart_data(result: Result | None) -> str | None:
    if result is None or not result.summary.has_plan:
        return None
    schedule = STUDIES[result.summary.study].schedule(result, [0], {})
    return packed({"points": [0], "schedule": schedule_data(schedule, [0])}) if schedule else None


def names_in(plant: Plant) -> dict[str, Any]:
    """What the forms offer."""
    tables, start = plant.data.tables, plant.problems["shop"][Variant.NOMINAL].settings.start

    def of(*places: tuple[str, str]) -> list[str]:
        return sorted({name for table, column in places if table in tables for name in tables[table][column].dropna()})

    return {
        "parts": of(("routings", "part")),
        "orders": of(("orders", "order")),
        "machines": of(("routings", "machine"), ("order_steps", "machine"), ("machines", "machine")),
        "people": of(("people", "person"), ("people", "crew")),
        "now": f"{in_zone(start, plant.data.clock.zone):%Y-%m-%d %H:%M}",
        "dearest": float(tables["orders"]["tardiness_cost"].to_numpy().max(initial=1)),
    }


def machines_for_steps(plant: Plant) -> dict[str, dict[int, list[str]]]:
    """By the order and the step's number."""
    problem, found = plant.problems["shop"][Variant.NOMINAL], dict[str, dict[int, list[str]]]()
    for step in () if isinstance(problem, QuietNight) else problem.steps:
        names = found.setdefault(problem.orders[step.order].name, {}).setdefault(step.number, [])
        names += {problem.machines[way.machine].name for way in step.ways}.difference(names, [""])
    return found


def advice_of(section: Section) -> list[dict[str, Any]]:
    """Each row comes with the edits of those above it, which it counts as taken."""
    advice, rows = [], list[dict[str, Any]]()
    for row in section.finding("advice").itertuples():
        rows = [*rows, *(_plain(Row.parse(text)) for text in row.rows.splitlines())]
        advice.append({"words": row.words, "saving": saving_in_words(row), "rows": rows})
    return advice


def _option(row: Any) -> dict[str, Any]:
    harm = "None" if row.harmless else "Late orders are later"
    if row.orders_made_late:
        harm = f"Makes {listed(row.orders_made_late.split(', '), _MOST_NAMES)} late"
    name = "In time" if row.option == "by" else row.option.capitalize()
    cells = [name, moment(row.end_time), moment(row.promise_time), amount(round(row.cost_added, 1)), harm]
    return {"by": row.end_time.isoformat(" ", "minutes"), "cells": cells}


def _plain(row: Row) -> dict[str, Any]:
    return {"table": row.table, "cells": dict(row.cells)}
