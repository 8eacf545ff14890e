"""What `plantplan map` prints is read rightly as pasted."""

import pandas as pd
import pytest
import yaml

from models.errors import BadInput
from tasks.ingest.plant import read_plant
from tasks.ingest.propose.proposal import propose
from tasks.ingest.propose.text import as_text
from tests.plants import write_plant
from tests.tasks.ingest.sample_exports import SAMPLES


def pasted(folder, name, sample):
    write_plant(folder, **sample.beside)
    (folder / "plant.yaml").write_text(sample.settings, encoding="utf-8")
    sample.write(folder / name)
    text = as_text(propose(folder / name))
    (folder / "plant.yaml").write_text(sample.settings + text, encoding="utf-8")
    return read_plant(folder).data.tables


@pytest.mark.parametrize("name", SAMPLES)
def test_a_proposal_is_right_as_pasted(tmp_path, name):
    sample = SAMPLES[name]
    frame = pasted(tmp_path, name, sample)[sample.table]
    first = {
        key: f"{cell:%Y-%m-%d %H:%M}" if isinstance(cell, pd.Timestamp) else cell
        for key, cell in frame.iloc[0].items()
        if key in sample.first
    }
    assert (len(frame), first) == (sample.rows, sample.first)


@pytest.mark.parametrize(
    ("name", "words"),
    [
        ("unnamed.csv", "machine: no header says so"),
        ("OEE report.csv", "date_order: the file does not show it"),
        ("maximo.csv", "failed_at: REPORTDATE was taken, but it could be ACTSTART"),
        ("ordens.csv", "the costs for the values of Prioridade are made up"),
        ("logger.csv", "was taken to mean a failure, and RUNNING ("),
    ],
)
def test_it_says_where_it_is_unsure(tmp_path, name, words):
    SAMPLES[name].write(tmp_path / name)
    assert words in "".join(propose(tmp_path / name).doubts)


def test_headers_and_cells_stay_text(tmp_path):
    export = 'Machine: #1,Start,"End, {real}"\n"A\x1b\nname: x",2026-03-02 08:00,2026-03-02 09:00\n'
    text = as_text(propose(write_plant(tmp_path, no=export) / "no.csv", "downtime"))
    columns = {"machine": "Machine: #1", "failed_at": "Start", "repaired_at": "End, {real}"}
    assert yaml.safe_load(text) == {"tables": {"downtime": {"file": "no.csv", "columns": columns}}}


def test_what_cannot_be_mapped(tmp_path):
    write_plant(tmp_path, staff="Name,Age\nAna,41\n", empty="")
    assert "failed_at: no column was found" in "".join(propose(tmp_path / "staff.csv", "downtime").doubts)
    for name, table, words in (("empty.csv", None, "empty"), ("staff.csv", "dowtime", "did you mean 'downtime'")):
        with pytest.raises(BadInput, match=words):
            propose(tmp_path / name, table)


def test_a_machine_that_every_line_has_is_joined_to_its_line(tmp_path):
    export = "Line,Machine,Date\nL1,Press,2026-03-02\nL2,Press,2026-03-03\n"
    assert propose(write_plant(tmp_path, stops=export) / "stops.csv").rows.machine.tolist() == [
        "L1 / Press",
        "L2 / Press",
    ]


def test_beside_routings_a_list_of_jobs_is_taken_for_orders(tmp_path):
    write_plant(tmp_path, routings="part,step,machine,minutes\nBRK-2,10,Saw,3\n")
    SAMPLES["Open Jobs.xlsx"].write(tmp_path / "Open Jobs.xlsx")
    rows = propose(tmp_path / "Open Jobs.xlsx").rows
    assert rows.iloc[0][["order", "part", "quantity"]].tolist() == ["J-100", "BRK-2", 40]


def test_where_being_early_costs_nothing_it_is_no_objective(tmp_path):
    export = "Order no.,Run time (h),Due date\n4711,6.5,2027-01-05\n4712,3,2027-01-04\n"
    proposed = propose(write_plant(tmp_path, export=export) / "export.csv", "jobs").settings
    assert proposed["scheduling"]["objectives"] == ["makespan", "cost"]
