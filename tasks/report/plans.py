"""`plans.xlsx`: a summary, the dispatch lists, and a sheet for each plan and front."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import pandas as pd

from models.contract.result import Result, Summary
from models.contract.schedule import Schedule
from models.studies.registry import STUDIES, TABLES
from tasks.report import briefing
from tasks.report.dispatch import dispatch_table, write_dispatch_csv
from tasks.report.handout import as_typed, write_csv
from tasks.report.materials import Materials, as_text, materials_of
from tasks.report.people import duty_table
from tasks.report.sections import Choice, Section
from tasks.report.spreadsheet import Spreadsheet
from tasks.report.suppliers import supplier_tables
from tasks.store.atomic import replacing
from tasks.store.results import write_result
from tasks.store.runs import Record, Run

_MOST_ROWS_OF_ALL_PLANS = 30_000
_MOST_CHECKED_ROWS = 10_000  # of each table; the Parquet files have all
_BULKY, _MOST_BULKY_ROWS = ("staffing", "pegging"), 10_000  # they can have many rows for each step
_SUMMARY = ["study", "variant", "status", "recommendation", "how sure", "against today"]


def write_plans(run: Run, sections: Sequence[Section]) -> None:
    with Spreadsheet(run.folder / "plans.xlsx") as book:
        book.add("Summary", _summary(run.record, sections))
        for section in sections:
            if section.in_force:
                _add_lists(book, section.in_force)
        for section in sections:
            if section.in_force and section.in_force.adoption:
                _add_plan(book, f"{section.name} adopted", section.in_force)
            for variant, choice in section.recommended.items():
                _add_plan(book, f"{section.name} {variant}", choice)
                book.add(f"{section.name} {variant} front", choice.result.tables["front"])
                if variant == "nominal":
                    _add_details(book, choice)
            if "nominal" not in section.recommended:
                _add_findings(book, section)
        if (machines := run.table("reliability")) is not None:
            book.add("machine reliability", machines)


def write_adopted_plan(choice: Choice, folder: Path) -> None:
    assert choice.adoption
    told = choice.adoption.model_dump(exclude={"edit", "withdrawn", "follows"})
    told |= {"source": choice.adoption.in_full} if choice.adoption.is_repair else {}
    told |= choice.result.only(choice.point).summary.metrics
    with Spreadsheet(folder / "plans.xlsx") as book:
        book.add("Summary", pd.DataFrame([told]))
        _add_lists(book, choice)
        _add_plan(book, f"{choice.entry.study} adopted", choice)


def write_solved(result: Result, settings: Mapping[str, Any], folder: Path) -> None:
    """All the files of one solve. In its workbook, dispatch lists say all that the plan does, and take its place."""
    study, summary = result.summary.study, result.summary
    write_result(result, folder)
    schedule = STUDIES[study].schedule(result, [result.recommended_point], settings) if summary.has_plan else None
    write_dispatch_csv(dispatch := dispatch_table(schedule), folder)
    write_csv(result.tables.get("corrections"), folder / "corrections.csv")
    with replacing(folder / "plans.xlsx") as scratch, Spreadsheet(scratch) as book:
        book.add("Summary", pd.DataFrame([[study, summary.variant, *_verdict(summary)]], columns=_SUMMARY))
        _add_dispatch(book, study, dispatch)
        _add_others(book, study, schedule, dispatch, duty_table(schedule))
        _add_materials(book, study, materials_of(schedule, result.tables.get("shortages")))
        for name in result.decision_tables[dispatch is not None :] if summary.has_plan else ():
            _add_table(book, study, name, result.recommended(name))
        book.add(f"{study} front", result.tables["front"])
        for name in sorted(set(result.detail_tables) - {"closed", "load"}):
            _add_table(book, study, name, result.tables[name], briefing.words(name))


def write_checked_tables(tables: Mapping[str, pd.DataFrame], folder: Path) -> None:
    """The first rows of the input's tables as they were understood, and of those that tell of it."""
    with replacing(folder / "tables.xlsx") as scratch, Spreadsheet(scratch) as book:
        for name, frame in tables.items():
            shown = frame.head(_MOST_CHECKED_ROWS)
            book.add(name, as_typed(shown, TABLES[name]) if name in TABLES else shown)


def _add_lists(book: Spreadsheet, choice: Choice) -> None:
    _add_dispatch(book, choice.entry.study, choice.dispatch)
    _add_others(book, choice.entry.study, choice.schedule, choice.dispatch, choice.duties)
    _add_materials(book, choice.entry.study, choice.materials)


def _add_dispatch(book: Spreadsheet, study: str, table: pd.DataFrame | None, name: str = "dispatch") -> None:
    if table is not None:
        book.add(f"{study} {name}", table, page_starts=table.index[table["position"] == 1].tolist())


def _add_others(
    book: Spreadsheet, study: str, schedule: Schedule | None, dispatch: pd.DataFrame | None, duties: pd.DataFrame | None
) -> None:
    """The lists of people, ovens and suppliers."""
    title = "by person"
    if duties is not None and len(duties) > _MOST_BULKY_ROWS:
        last = duties["day"].sort_values().iloc[_MOST_BULKY_ROWS // 2]
        duties, title = duties[duties["day"] <= last].reset_index(drop=True), f"by person to {last}"
    _add_dispatch(book, study, duties, title)
    if schedule and schedule.oven_loads is not None:
        loads = schedule.oven_loads.drop(columns="point")
        loads.insert(3, "part", loads["order"].map(schedule.orders.set_index("order")["part"]))
        book.add(f"{study} oven loads", loads)
    for name, table in supplier_tables(dispatch).items():
        book.add(f"{study} {name}", table, page_starts=table.drop_duplicates("supplier").index.tolist())


def _add_materials(book: Spreadsheet, study: str, materials: Materials | None) -> None:
    for name, table in materials.tables.items() if materials else ():
        book.add(f"{study} {name}", as_text(table))


def _add_plan(book: Spreadsheet, prefix: str, choice: Choice) -> None:
    for name in choice.result.decision_tables:
        _add_table(book, prefix, name, choice.result.rows(choice.point, name))


def _add_table(book: Spreadsheet, prefix: str, name: str, rows: pd.DataFrame, title: str | None = None) -> None:
    if name in _BULKY and len(rows) > _MOST_BULKY_ROWS:
        rows = pd.DataFrame({"note": [f"Its {len(rows):,} rows are in {name}.parquet."]})
    book.add(f"{prefix} {title or name}", rows)


def _add_details(book: Spreadsheet, choice: Choice) -> None:
    result, study = choice.result, choice.entry.study
    if result.summary.points > 1 and len(result.tables["plan"]) <= _MOST_ROWS_OF_ALL_PLANS:
        book.add(f"{study} all plans", result.tables["plan"])
    for name in sorted(result.detail_tables):
        _add_table(book, study, name, result.tables[name], briefing.words(name))


def _add_findings(book: Spreadsheet, section: Section) -> None:
    """With no plan, what was wrong in the input may be the cause."""
    for name in ("corrections", "left_out", "shortages"):
        if len(table := section.finding(name)):
            book.add(f"{section.name} {briefing.words(name)}", table)


def _summary(record: Record, sections: Sequence[Section]) -> pd.DataFrame:
    rows = []
    for entry, result in (solved for section in sections for solved in section.variants.values()):
        told = _verdict(result.summary) if result else ["failed", entry.error, None, None]
        rows.append([entry.study, entry.variant, *told])
    summary = pd.DataFrame(rows, columns=_SUMMARY)
    if record.kind == "what-if":
        summary.insert(2, "what-if, not for the floor", ", ".join(record.overrides) or "no setting changed")
    return summary


def _verdict(summary: Summary) -> list[str | None]:
    return [summary.status, summary.message, briefing.certainty(summary), briefing.gain_over_today(summary)]
