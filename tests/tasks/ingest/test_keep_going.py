"""A study whose own input is sound is read as if nothing were wrong."""

import shutil

import joblib
import pytest

from models.errors import BadInput
from tasks.ingest.plant import read_plant
from tasks.ingest.plant.contacts import read_notify_urls
from tests.plants import SMALL_TABLES, small_plant
from tests.release.record import PLANT

JOBS = "job,duration,due,earliness_cost,tardiness_cost\nA,2,{},0,1\n"
SHARED = {
    "downtime": "machine,failed_at\nPress,soon\n",
    "machines": "machine,mtbf_hours\nPress,soon\n",
    "shifts": "days,start,end\nMon-Fri,06:00,14:00\nsoon,06:00,14:00\n",
}


@pytest.mark.parametrize("table", SHARED)
def test_a_bad_shared_table_costs_only_the_studies_that_draw_on_it(tmp_path, table):
    sound, folder = read_plant(PLANT), shutil.copytree(PLANT, tmp_path / "plant")
    (folder / "bad.csv").write_text(SHARED[table])
    plant = read_plant(folder, [f"tables.{table}={{file: bad.csv}}"], keep_going=True)
    assert "sequencing" in plant.problems and "lines" in plant.skipped
    assert {*plant.problems, *plant.skipped} == set(sound.problems)
    assert all("soon" in str(why) for why in plant.skipped.values())
    for study, problems in plant.problems.items():
        assert joblib.hash(problems) == joblib.hash(sound.problems[study]), study


def test_dated_work_is_not_planned_without_its_shifts(tmp_path):
    folder = small_plant(
        tmp_path, {"scheduling": {"start": "2027-01-04"}}, jobs=JOBS.format(5), shifts=SHARED["shifts"]
    )
    assert list(read_plant(folder, keep_going=True).skipped) == ["scheduling"]


@pytest.mark.parametrize(
    ("settings", "tables", "words"),
    [
        ({}, {"jobs": JOBS.format("soon")}, "'soon'"),
        ({"scheduling": {"horizon": "far"}}, {"jobs": JOBS.format(5)}, "scheduling.horizon"),
        ({"tables": {"jobs": {"file": "late.csv"}}}, {}, "no such file"),
        ({"tables": {"jobs": {"file": "ERP.xlsx"}}}, {}, "not a readable workbook"),
    ],
)
def test_a_studys_own_flaws_cost_only_itself(tmp_path, settings, tables, words):
    folder = small_plant(tmp_path, settings, **tables)
    if "ERP" in str(settings):
        (folder / "ERP.xlsx").write_bytes(b"PK cut short")
    plant = read_plant(folder, keep_going=True)
    assert (set(plant.problems), list(plant.skipped)) == ({"sequencing", "redundancy"}, ["scheduling"])
    assert words in str(plant.skipped["scheduling"]) and words in plant.warnings[0]
    with pytest.raises(BadInput, match=words):
        read_plant(folder)


def test_bad_settings_of_the_whole_plant_or_no_sound_study_stop_the_run(tmp_path):
    with pytest.raises(BadInput, match="did you mean 'redundancy'"):
        read_plant(small_plant(tmp_path, {"redundacy": {"max_cost": 3}}), keep_going=True)
    broken = SMALL_TABLES["components"].replace("0.8", "fine")
    with pytest.raises(BadInput, match="'fine'"):
        read_plant(small_plant(tmp_path, components=broken), studies=["redundancy"], keep_going=True)


@pytest.mark.parametrize(
    "text",
    [
        "name: North\nlines: {budget: 3\nnotify:\n  - ${ALERTS}\n  - json://host/a,b\nschedule: [",
        'name: North\nnotify: ["${ALERTS}", json://host/a,b  # was json://old\n',
        "name: North\nnotify:\n\t- '${ALERTS}'\n\t- json://host/a,b\n",
    ],
)
def test_whom_to_notify_is_read_from_settings_that_do_not_parse(tmp_path, text):
    (tmp_path / "plant.yaml").write_text(text)
    with pytest.raises(BadInput, match="not valid YAML"):
        read_plant(tmp_path)
    assert read_notify_urls(tmp_path) == ("North", ["${ALERTS}", "json://host/a,b"])
