"""The examples of docs/input.md, run as they are printed."""

import re
import sqlite3
from contextlib import closing

import pandas as pd
import pytest
import yaml

from configs.schema import PlantSettings
from models.studies.registry import TABLES
from tasks.ingest.files.find import PlantFiles
from tasks.ingest.tables.gather import PlantTables
from tests.plants import write_plant
from tests.reference import DOCS

EXAMPLES = re.findall(r"```yaml\n(.*?)```", (DOCS / "input.md").read_text(encoding="utf-8"), re.DOTALL)


def read(folder, words, **exports):
    [example] = [text for text in EXAMPLES if words in text]
    settings = PlantSettings(name="plant", **yaml.safe_load(example))
    found = PlantTables(PlantFiles(write_plant(folder, **exports)))
    found.read([TABLES[name] for name in settings.tables], settings)
    assert found.flaws == []
    return found.frames


def minutes(log):
    return ((log.repaired_at - log.failed_at) / pd.Timedelta(minutes=1)).tolist()


def test_mapped_exports(tmp_path, monkeypatch):
    stops = "Line,Asset,Date,Start,Lost time,Type,Status\nL1,Saw,2026-03-02,08:00,30,Fault,\n"
    write_plant(tmp_path / "stops", week1=f"{stops}L1,Saw,2026-03-03,08:00,4,Fault,\n")
    pd.DataFrame({"model": ["A", "A"], "quantity": [1, 2]}).to_excel(tmp_path / "orders.xlsx", index=False)
    with closing(sqlite3.connect(tmp_path / "erp.db")) as erp:
        erp.execute("create table open_orders as select 7 order_no, 5 minutes, 9 promised, 'B' priority")
    monkeypatch.setenv("ERP_DATABASE", "sqlite:///erp.db")
    tables = read(tmp_path, "ERP_DATABASE")
    assert (tables["downtime"].machine.item(), minutes(tables["downtime"])) == ("L1 / Saw", [30])
    assert (tables["jobs"].tardiness_cost.item(), tables["model_mix"].quantity.item()) == (3, 3)


@pytest.mark.parametrize(
    ("words", "exports", "expected"),
    [
        ("from losses", {"losses": "Machine,Day,Electrical,Mechanical\nSaw,2026-03-02,10,25\n"}, 35),
        ("from alarms", {"alarms": "Machine,Start,Stop\nSaw,2026-10-25 01:30,2026-10-25 03:30\n"}, 180),
        ("header_row: 0", {"dump": "Saw\t2026-03-02 08:00\t2026-03-02 08:20\n"}, 20),
    ],
)
def test_a_log_keeps_its_repair_times(tmp_path, words, exports, expected):
    assert minutes(read(tmp_path, words, **exports)["downtime"]) == [expected]


def test_no_example_is_left_untried():
    assert len(EXAMPLES) == 4
