"""`report.html`: one file that needs nothing else, and the files beside each result."""

import base64
from collections.abc import Iterator
from datetime import datetime
from functools import cache
from pathlib import Path
from typing import Any

import pandas as pd
from jinja2 import Environment

from models.contract.options import Variant
from models.contract.result import Result
from models.errors import listed
from models.studies.registry import STUDIES
from models.words import counted
from tasks.ingest.plant import Plant
from tasks.report import briefing, html
from tasks.report.actuals import actuals_of
from tasks.report.agenda import agenda_of
from tasks.report.answers import advice_of
from tasks.report.charts import Picture, overview, render, study_pictures
from tasks.report.dispatch import in_natural_order, write_dispatch_csv
from tasks.report.explorer import explorer_data
from tasks.report.handout import as_said, write_csv
from tasks.report.lists import dispatch_lists
from tasks.report.machines import fleet_of
from tasks.report.packing import packed
from tasks.report.people import skill_load
from tasks.report.plans import write_plans
from tasks.report.sections import Choice, Section, floor_plan, sections_of
from tasks.report.trends import machine_trends, study_trends
from tasks.store import links
from tasks.store.agenda import CALM, write_agenda
from tasks.store.compare import Comparison
from tasks.store.edits import STUDY
from tasks.store.runs import Entry, Record, Run, flattened
from tasks.store.trends import NIGHTS, night_of, updated_trends
from tasks.store.workspace import Workspace

_MOST_CHART_BYTES = 350_000  # of each; the page stays below 10 MB
_LOAD_DAYS = 42
_MOST_OPEN_ROWS = 8_000  # of all the lists; beyond them the page holds the lists packed


def write_run_report(workspace: Workspace, run: Run, plant: Plant, comparison: Comparison | None) -> None:
    """The page, the workbook, the dispatch lists, the charts and the agenda."""
    sections = sections_of(run)
    floor, fleet = floor_plan(sections), fleet_of(plant.data, list(_moments(run, plant)))
    shop = next((section for section in sections if section.name == STUDY), None)
    matters = agenda_of(sections, fleet, run.record.warnings, plant.kept)
    write_agenda(matters, run.folder)
    write_plans(run, sections)
    for section in sections:
        for choice in section.recommended.values():
            write_dispatch_csv(choice.dispatch, run.folder_of(choice.entry))
        for entry, result in section.variants.values():
            write_csv(result and result.tables.get("corrections"), run.folder_of(entry) / "corrections.csv")
    if (estimates := run.table("reliability")) is not None:
        _saved(render(lambda: overview.draw_reliability(estimates, plant.settings.failures.confidence)), run.folder)
    nights = [*updated_trends(workspace, plant.name), *[night_of(run)] * (run.record.kind == "run")][-NIGHTS:]
    fronts, trouble = _fronts(workspace, run, plant, sections)
    scripts = [html.script("early"), *[html.charting_script()] * bool(fronts or shop), html.script("main")]
    _write(
        run.folder / "report.html",
        "run.html",
        run.record,
        scripts=[] if trouble else scripts,
        trouble=trouble,
        matters=matters,
        sections=sections,
        pictures={section.name: _section_pictures(run, section) for section in sections},
        fronts=fronts,
        floor=floor,
        shop=shop,
        advice=shop and advice_of(shop),
        load=floor and floor.schedule and _by_day(floor.schedule.load, "machine"),
        skill_load=floor and floor.schedule and _by_day(skill_load(floor.schedule), "skill"),
        buying=next((section for section in sections if section.materials), None),
        lists=[one for section in sections if section.in_force for one in dispatch_lists(section.in_force)],
        corrections=pd.concat([pd.DataFrame(), *(section.finding("corrections") for section in sections)]),
        actuals=actuals_of(sections),
        fleet=fleet,
        nights=nights,
        trends=[study_trends(nights, _leads(plant)), machine_trends(nights)] if len(nights) > 1 else None,
        comparison=comparison,
        links=links,
        licence=briefing.licence_hint(run.summary(entry) for entry in run.solved),
    )


def write_dispatch_page(choice: Choice, record: Record, folder: Path) -> None:
    """The lists of an adopted plan, on their own."""
    if choice.dispatch is not None:
        lists, scripts = list(dispatch_lists(choice)), [html.script("early"), html.script("lists")]
        _write(folder / "dispatch.html", "adopted.html", record, scripts=scripts, lists=lists)


def write_experiment_page(run: Run) -> None:
    table, first = run.table(run.record.kind), run.record.entries[0]
    assert table is not None
    keys, paste = list(first.varied), None
    if run.record.kind == "tune":
        paste = briefing.settings_to_paste(table.loc[table["rank"].idxmin(), keys].to_dict())
        pictures = render(lambda: overview.draw_tuning(table, keys))
    else:
        objectives = [objective.name for objective in STUDIES[first.study].objectives if objective.name in table]
        pictures = render(lambda: overview.draw_sweep(table, keys, objectives) if objectives else ())
        for entry in run.solved:
            _result_pictures(run, entry, run.result(entry), most=1)
    table.to_csv(run.folder / f"{run.record.kind}.csv", index=False)
    content = {"study": first.study, "table": table.sort_values("rank") if paste else table, "paste": paste}
    _write(run.folder / "report.html", "experiment.html", run.record, pictures=_saved(pictures, run.folder), **content)


def _fronts(workspace: Workspace, run: Run, plant: Plant, sections: list[Section]) -> tuple[dict[str, str], str | None]:
    """The data of each result by its title, or else why the page must do without its scripts."""
    choices = [choice for section in sections for choice in section.recommended.values()]
    try:
        return {
            one.entry.title: explorer_data(one, plant.problems[one.entry.study], workspace, run.record.id)
            for one in choices
        }, None
    except Exception as error:  # the night's plans matter more than their charts
        return {}, f"The interactive charts could not be drawn, so every view is shown below: {error!r}"


def _moments(run: Run, plant: Plant) -> Iterator[datetime]:
    """When the run began, and when each plan does."""
    yield plant.data.clock.local(run.record.started_at)
    for problems in plant.problems.values():
        if start := getattr(problems[Variant.NOMINAL].settings, "start", None):
            yield start


def _leads(plant: Plant) -> dict[str, str]:
    settings = {study: problems[Variant.NOMINAL].settings for study, problems in plant.problems.items()}
    return {study: own.lead or own.optimised(STUDIES[study].objectives)[0].name for study, own in settings.items()}


def _by_day(load: pd.DataFrame | None, owner: str) -> list[tuple[str, list[Any]]] | None:
    """Each machine or skill with the load of its first days."""
    if load is None:
        return None
    load = load.sort_values(owner, key=in_natural_order, kind="stable")
    return [(name, list(days.head(_LOAD_DAYS).itertuples())) for name, days in load.groupby(owner, sort=False)]


def _section_pictures(run: Run, section: Section) -> list[Picture]:
    """All those of the first variant that has any. The others leave only their main one, as a file."""
    pictures: list[Picture] = []
    for entry, result in section.variants.values():
        own = _result_pictures(run, entry, result, most=1 if pictures else None)
        pictures = pictures or own
    return pictures


def _result_pictures(run: Run, entry: Entry, result: Result | None, most: int | None) -> list[Picture]:
    try:
        return _saved(study_pictures(result, most), run.folder_of(entry)) if result else []
    except Exception as error:  # the night's plans matter more than their chart
        return [Picture("", f"The chart could not be drawn: {error!r}", "")]


def _saved(pictures: list[Picture], folder: Path) -> list[Picture]:
    for picture in pictures:
        (folder / f"{picture.name}.svg").write_text(picture.svg, encoding="utf-8")
    return pictures


def _write(path: Path, template: str, record: Record, **content: Any) -> None:
    content = {"scripts": [], "calm": CALM, "most_open_rows": _MOST_OPEN_ROWS} | content
    text = _pages().get_template(template).render(content, record=record, briefing=briefing)
    path.write_text(text, encoding="utf-8", newline="\n")


@cache
def _pages() -> Environment:
    told: dict[str, Any] = {"cell": briefing.cell_text, "words": briefing.words, "moment": briefing.moment}
    told |= {"late_by": briefing.late_by, "arrival": briefing.arrival, "listed": listed, "packed": packed}
    pages = html.templates(
        **told, counted=counted, due=briefing.due, as_said=as_said, image=_data_uri, flattened=flattened
    )
    pages.tests |= {"numeric": pd.api.types.is_numeric_dtype, "known": pd.notna}
    return pages


def _data_uri(picture: Picture) -> str:
    """As an image, an SVG can neither run anything nor clash with the page's ids. Empty if it is too large."""
    svg = picture.svg.encode()
    return "data:image/svg+xml;base64," + base64.b64encode(svg).decode() if 0 < len(svg) < _MOST_CHART_BYTES else ""
