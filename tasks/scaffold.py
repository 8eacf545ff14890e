"""Writes the example plant for a user to edit."""

import shutil
from collections.abc import Collection, Iterator
from pathlib import Path
from typing import Any

import pandas as pd
import yaml

from configs import EXAMPLE
from configs.schema import PlantSettings
from models.errors import BadInput, Flaw, reject
from models.plant.tables import Table
from models.studies.registry import SHARED_TABLES, STUDIES
from tasks.ingest.plant import read_plant
from tasks.report.handout import as_typed
from tasks.report.spreadsheet import Spreadsheet
from tasks.store.atomic import replacing
from tasks.store.runs import flattened

_NOTICE = "An invented plant: every name and figure here is made up. Replace them with your own."
_FOR_THE_DEMO = {
    "start": "Its plans begin on a fixed Monday. For your own orders, write `start: now`.",
    "max_seconds": "`max_seconds` keeps the demo short. For your own orders, remove it.",
}


def write_example(folder: Path, studies: Collection[str], excel: bool) -> list[Path]:
    """All the studies, unless some are named. No file is ever overwritten."""
    plant = read_plant(EXAMPLE, studies=studies)
    tables = [table for name in plant.problems for table in STUDIES[name].tables if table.name in plant.data.tables]
    settings = {
        name: own
        for name, own in yaml.safe_load((EXAMPLE / "plant.yaml").read_bytes()).items()
        if name in plant.problems or name not in STUDIES
    }
    has_machines = [plant.data.tables[table.name].get("machine", pd.Series()).notna().any() for table in tables]
    if any(has_machines) or any("machine" in settings.get(name, ()) for name in plant.problems) or not studies:
        tables += [table for table in SHARED_TABLES if table.name in plant.data.tables]
    else:
        del settings["failures"]

    paths = [
        folder / name for name in (["plant.xlsx"] if excel else ["plant.yaml", *(f"{t.name}.csv" for t in tables)])
    ]
    if folder.is_file():
        raise BadInput(Flaw("is a file; name a folder", str(folder)))
    reject(Flaw("exists already, and is left as it is; name an empty folder", str(p)) for p in paths if p.exists())
    with replacing(paths[0]) as scratch:
        if excel:
            _write_workbook(scratch, settings, {table: plant.data.tables[table.name] for table in tables})
        else:
            notice = "".join(f"# {line}\n" for line in _notices(settings))
            scratch.write_text(f"{notice}{yaml.safe_dump(settings, sort_keys=False)}", encoding="utf-8")
    for path in paths[1:]:
        shutil.copyfile(EXAMPLE / path.name, path)
    return paths


def _notices(settings: dict[str, Any]) -> list[str]:
    given = {name for study in STUDIES for name in settings.get(study, ())}
    return [_NOTICE, *(notice for name, notice in _FOR_THE_DEMO.items() if name in given)]


def _write_workbook(path: Path, settings: dict[str, Any], frames: dict[Table, pd.DataFrame]) -> None:
    guide = [("", "", "", notice) for notice in _notices(settings)]
    for table in frames:
        guide.append((table.name, "", "no" if table.optional else "yes", table.note))
        guide += [(table.name, own.name, "yes" if own.required else "no", own.note) for own in table.columns]
    with Spreadsheet(path) as book:
        book.add("guide", pd.DataFrame(guide, columns=["sheet", "column", "required", "note"]))
        book.add("settings", pd.DataFrame(_setting_rows(settings), columns=["setting", "value", "note"]))
        for table, frame in frames.items():
            book.add(table.name, as_typed(frame, table), {column.name: column.note for column in table.columns})


def _setting_rows(settings: dict[str, Any]) -> Iterator[tuple[str, str, str]]:
    for key, value in flattened(settings).items():
        first, *rest = key.split(".")
        group, note = (STUDIES[first].settings, "") if first in STUDIES else (PlantSettings, "")
        for part in rest if first in STUDIES else [first, *rest]:
            if field := getattr(group, "model_fields", {}).get(part):
                group, note = field.annotation, field.description or ""
        yield key, str(value), note
