"""An answer, in the form in which the page's script takes it."""

from typing import Any

import pandas as pd

from models.ask import Answer, saving_in_words
from models.contract.options import Variant
from models.contract.result import Result
from models.plant.rows import Row
from models.plant.tables import in_zone
from models.studies.registry import STUDIES
from tasks.ingest.plant import Plant
from tasks.report.briefing import moment
from tasks.report.packing import packed, schedule_data
from tasks.report.sections import Section

_MOST_CHANGES = 500


def answer_data(answer: Answer) -> dict[str, Any]:
    tables = answer.result.tables
    changes, options = tables.get("order_changes", pd.DataFrame()), tables.get("promises", pd.DataFrame())
    return {
        "lines": answer.result.summary.message.splitlines(),
        "rows": [_plain(row) for row in answer.rows],
        "texts": list(map(str, answer.rows)),
        "changes": [
            [row.order, row.change, moment(row.end_before), moment(row.end_time), row.cause]
            for row in changes.head(_MOST_CHANGES).itertuples()
        ],
        "more": max(0, len(changes) - _MOST_CHANGES),
        "options": [row.end_time.isoformat(" ", "minutes") for row in options.itertuples()],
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


def advice_of(section: Section) -> list[dict[str, Any]]:
    """Each row comes with the edits of those above it, which it counts as taken."""
    advice, rows = [], list[dict[str, Any]]()
    for row in section.finding("advice").itertuples():
        rows = [*rows, *(_plain(Row.parse(text)) for text in row.rows.splitlines())]
        advice.append({"words": row.words, "saving": saving_in_words(row), "rows": rows})
    return advice


def _plain(row: Row) -> dict[str, Any]:
    return {"table": row.table, "cells": dict(row.cells)}
