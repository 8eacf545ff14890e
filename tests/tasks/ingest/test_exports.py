"""What `tables` can say of an export's columns and rows."""

import os
import random
import time
from datetime import datetime, timedelta

import pandas as pd
import pytest
import xlsxwriter

from models.errors import BadInput, did_you_mean
from tasks.ingest.plant import read_plant
from tasks.ingest.values.durations import unit_named
from tests.plants import plant_of, write_plant
from tests.tasks.ingest.test_ingest import CLEAN, write_book

MARCH = {"failures": {"observed_from": "2026-03-01", "observed_to": "2026-03-31"}}
COSTS = {"earliness_cost": {"value": 0}, "tardiness_cost": {"value": 1}}


def stops(text, **source):
    return plant_of(MARCH | {"tables": {"downtime": source}}, downtime=text)


def spells(plant):
    log = plant.data.tables["downtime"]
    return [f"{row.machine} {row.failed_at:%d %H:%M}-{str(row.repaired_at)[8:16]}" for row in log.itertuples()]


def jobs(text, columns=None, scheduling=None, **source):
    settings = {"tables": {"jobs": {"columns": COSTS | (columns or {})} | source}, "scheduling": scheduling or {}}
    return plant_of(settings, jobs=text)


JOINED = {"machine": ["Line", "No"], "failed_at": ["Date", "From"], "repaired_at": ["Date", "To"]}


def test_joined_columns_and_ends_past_midnight():
    text = (
        "Line;No;Date;From;To\n L1 ;4;03.03.2026;8:00;9.30\nL1;;17.03.2026;23:00;01:00\nL2;4;20.03.2026;22:00;24:00\n"
    )
    assert spells(stops(text + "L3;1;30.03.2026;10:00;\n", columns=JOINED)) == [
        "L1 / 4 03 08:00-03 09:30",
        "L1 17 23:00-18 01:00",
        "L2 / 4 20 22:00-21 00:00",
        "L3 / 1 30 10:00-",
    ]


def test_an_end_with_a_date_of_its_own_is_never_moved():
    columns = {"failed_at": ["D1", "T1"], "repaired_at": ["D2", "T2"]}
    with pytest.raises(BadInput, match=r"column D2 \+ T2, value '2026-03-02 01:00': is before D1 \+ T1"):
        stops("machine,D1,T1,D2,T2\nM,2026-03-02,23:00,2026-03-02,01:00\n", columns=columns)
    sap = "machine,D1,T1,D2,T2\nM,20260302,63000,20260302,70500\nM,20260330,500,00.00.0000,000000\n"
    assert spells(stops(sap, columns=columns)) == ["M 02 06:30-02 07:05", "M 30 00:05-"]


def test_a_time_in_six_parts():
    plant = stops("machine,Y,M,D,h,i,s\nM,2026,3,4,7,5,9\n", columns={"failed_at": list("YMDhis")})
    assert plant.data.tables["downtime"].failed_at.item() == datetime(2026, 3, 4, 7, 5, 9)


def test_map_default_and_value():
    text = "job;duration;due;Prio;wip_cost\nA;1;5;A;1,5\nB;1;5;a;x\nC;1;5;;2,5\n"
    columns = {"tardiness_cost": {"from": "Prio", "map": {"A": 1.125}, "default": 2}, "wip_cost": {"map": {"x": 0}}}
    frame = jobs(text, columns).data.tables["jobs"]
    assert frame[["earliness_cost", "tardiness_cost", "wip_cost"]].T.to_numpy().tolist() == [
        [0, 0, 0],
        [1.125, 2, 2],
        [1.5, 0, 2.5],
    ]


def test_the_settings_of_a_run_are_written_as_they_were_given():
    source = {
        "columns": JOINED | {"duration": {"from": "L", "unit": "hours"}},
        "where": {"No": {"not": ["5"]}, "L": ["1"]},
    }
    written = stops("Line,No,Date,From,To,L\nA,1,2026-03-02,8,9,1\n", **source).resolved_settings()["tables"][
        "downtime"
    ]
    assert {key: written[key] for key in source} == source


@pytest.mark.parametrize(
    "cell",
    [
        "90 min",
        "1.5 h",
        "1,5 Std",
        "1h 30m",
        "1h30",
        "1:30",
        "001:30",
        "01:30:00",
        "PT1H30M",
        "5400s",
        "0 days 01:30:00",
    ],
)
def test_an_hour_and_a_half(cell):
    assert spells(stops(f"machine;failed_at;duration\nM;2026-03-02 08:00;{cell}\n")) == ["M 02 08:00-02 09:30"]


def test_excels_lengths_on_the_only_sheet_with_the_mapped_headers(tmp_path):
    with xlsxwriter.Workbook(tmp_path / "log.xlsx") as book:
        book.add_worksheet("Codes").write_row(0, 0, ["Code", "Text"])
        book.worksheets()[0].write_row(1, 0, [1, "Jam"])
        sheet = book.add_worksheet("Tabelle1")
        sheet.write_row(0, 0, ["machine", "failed_at", "Dauer"])
        for row, (hours, shape) in enumerate([(1.5, "h:mm"), (26, "[h]:mm"), (26, "h:mm")], 1):
            sheet.write_row(row, 0, [f"M{row}", "2026-03-02 08:00"])
            sheet.write_number(row, 2, hours / 24, book.add_format({"num_format": shape}))
    write_plant(tmp_path, {"tables": {"downtime": {"file": "log.xlsx", "columns": {"duration": "Dauer"}}}})
    assert read_plant(tmp_path).data.tables["downtime"].duration.tolist() == [1.5, 26, 26]


def test_the_unit_of_a_header():
    units = {"Duration (min)": "minutes", "Downtime_Hours": "hours", "StopSecs": "seconds", "Dauer [h]": "hours"}
    units |= {"Hours per day": "hours", "Admin": None, "D": None, "Time (hh:mm)": None}
    assert {header: unit_named(header) for header in units} == units


def test_a_bare_duration_needs_a_unit_and_gives_way_to_an_end():
    with pytest.raises(BadInput, match=r"columns.duration: \{from: duration, unit: minutes\}"):
        stops("machine,failed_at,duration\nM,2026-03-02 08:00,45\n")
    text = "machine,failed_at,repaired_at,duration,Lost (min)\nM,2026-03-02 08:00,2026-03-02 09:00,45,30\n"
    assert spells(stops(text)) == ["M 02 08:00-02 09:00"]
    assert spells(stops(text, columns={"duration": "Lost (min)"})) == ["M 02 08:00-02 08:30"]


def test_a_bare_number_is_in_the_columns_own_unit_with_a_warning():
    text = "machine,mtbf_hours,Repair (min)\nM,2 days,30\n"
    plant = plant_of({"tables": {"machines": {"columns": {"mttr_hours": "Repair (min)"}}}}, machines=text)
    assert plant.data.tables["machines"][["mtbf_hours", "mttr_hours"]].to_numpy().tolist() == [[48, 30]]
    assert "is read as hours; if it holds minutes" in plant.warnings[0]


def test_a_distribution_takes_a_unit():
    settings = {"tables": {"stations": {"columns": {"process_minutes": {"unit": "seconds"}}}}}
    plant = plant_of(settings, stations='station,process_minutes,buffer_max\nA,"normal(90, 6)",3\nB,2 min,\n')
    assert plant.data.tables["stations"].process_minutes.tolist() == ["normal(1.5, 0.1)", "2"]


def test_work_is_added_up_and_then_rounded_up_to_periods():
    text, minutes = "job,duration,due\nA,90,9\nB,100,9\nC,10,9\nC,10,9\nD,1:01,9\n", {"duration": {"unit": "minutes"}}
    plant = jobs(text, minutes, {"period_minutes": 30}, repeated="sum")
    assert plant.data.tables["jobs"].duration.tolist() == [3, 4, 1, 3]
    with pytest.raises(BadInput, match="set scheduling.period_minutes"):
        jobs(text, minutes, repeated="sum")


def test_stops_of_which_only_the_day_is_known():
    text = "machine,failed_at,duration\nM,2026-03-04,30 min\nM,2026-03-04,90 min\nM,2026-03-30,\nM,2026-03-30,\n"
    shifts = "days,start,end\nall,06:00,14:00\n"
    for tables, hours in (({}, 720), ({"shifts": shifts}, 240)):
        machine = plant_of(MARCH, downtime=text, **tables).data.reliability.machines["M"]
        assert (machine.failures, machine.mttr_hours, machine.down_since) == (4, 1, None)
        assert machine.mtbf_hours == pytest.approx((hours - 2) / 4)


@pytest.mark.parametrize(("stored", "is_refused"), [((0, 0), True), ((0, 4), False)])
def test_formulas_that_were_never_calculated(tmp_path, stored, is_refused):
    with xlsxwriter.Workbook(tmp_path / "machines.xlsx") as book:
        sheet = book.add_worksheet()
        sheet.write_row(0, 0, ["machine", "breakdown_cost", "unread"])
        for row, value in enumerate(stored, 1):
            sheet.write_row(row, 0, [f"M{row}", "", "=1+1"])
            sheet.write_formula(row, 1, "=2*2", None, value)
    if is_refused:
        with pytest.raises(BadInput, match="column breakdown_cost, value '=2\\*2': the formula has no saved result"):
            read_plant(tmp_path)
    else:
        assert read_plant(tmp_path).data.tables["machines"].breakdown_cost.tolist() == [0, 4]


LOG = """machine;failed_at;Code;Lost (min);Note
A;02.03.2026 08:00;10,0;4,5;Belt JAM
B;13.03.2026 23:00; 10 ;1:30;
C;14.03.2026 00:00;010;30;jammed
D;20.03.2026 08:00;;n/a;Motor
"""


@pytest.mark.parametrize(
    ("where", "kept"),
    [
        ({"Code": 10.0}, "AB"),
        ({"Code": "010"}, "C"),
        ({"Code": ""}, "D"),
        ({"code": {"not": [10, 20]}}, "CD"),
        ({"Note": {"contains": "jam"}}, "AC"),
        ({"Note": {"at_least": "J"}}, "CD"),
        ({"Lost (min)": {"at_least": 5}}, "BC"),
        ({"Lost (min)": {"at_least": 4.5, "at_most": "0.5 h"}}, "AC"),
        ({"failed_at": {"at_most": "2026-03-13"}}, "AB"),
        ({"failed_at": {"at_least": "2026-03-13 23:30"}, "Note": "MOTOR"}, "D"),
        ({"failed_at": "2026-03-13"}, "B"),
    ],
)
def test_where(where, kept):
    assert "".join(stops(LOG, where=where).data.tables["downtime"].machine) == kept


def test_a_filter_that_keeps_nothing_lists_what_there_is():
    assert "Note holds 'Belt JAM', '', 'jammed', 'Motor'" in stops(LOG, where={"Note": "Belt"}).warnings[0]


def test_a_filter_never_guesses():
    with pytest.raises(BadInput, match="column Made.*date_order"):
        stops("machine,failed_at,Made\nM,2026-03-02,01/02/2026\n", where={"Made": {"at_least": "2026-01-15"}})


def test_dropped_rows_tell_the_order_of_dates_and_the_window():
    text = "machine,failed_at,Type\nM,01/03/2026,run\nM,02/03/2026,stop\nM,21/03/2026,run\n"
    plant = plant_of({"tables": {"downtime": {"where": {"Type": "stop"}}}}, downtime=text)
    assert plant.data.reliability.machines["M"].mtbf_hours == pytest.approx(480)


def test_the_files_of_a_pattern(tmp_path):
    header, twice = "machine,failed_at,duration\n", "M,2026-03-08,1h\n" * 2
    write_plant(tmp_path, MARCH | {"tables": {"downtime": {"file": "stops/w*.csv"}}})
    write_plant(tmp_path / "stops", w9=header + "M,2026-03-03,1h\n" + twice, w10=header + twice + "M,2026-03-12,1h\n")
    assert read_plant(tmp_path).data.reliability.machines["M"].failures == 4
    write_plant(tmp_path / "stops", w11="duration,machine,failed_at\n1h,M,2026-03-12\nlong,M,2026-03-19\n")
    with pytest.raises(BadInput, match="^stops/w11.csv, row 3, column duration, value 'long': not a number[^[]*$"):
        read_plant(tmp_path)


def test_only_the_newest_file_need_be_fresh(tmp_path):
    source = {"file": "parts*.csv", "max_age_hours": 24}
    write_plant(tmp_path, {"tables": {"components": source}}, parts1=CLEAN, parts2=CLEAN)
    os.utime(tmp_path / "parts1.csv", (time.time() - 50 * 3600,) * 2)
    assert len(read_plant(tmp_path).data.tables["components"]) == 3
    os.utime(tmp_path / "parts2.csv", (time.time() - 30 * 3600,) * 2)
    with pytest.raises(BadInput, match="parts2.csv is 30.0 hours old.*did not arrive"):
        read_plant(tmp_path)


def test_repeated_keys():
    text = "job,duration,due\nA,1,5\nB,2,6\nA,4,7\n"
    for rule, rows in (("first", [["A", 1], ["B", 2]]), ("last", [["B", 2], ["A", 4]])):
        assert jobs(text, repeated=rule).data.tables["jobs"][["job", "duration"]].to_numpy().tolist() == rows
    with pytest.raises(BadInput, match="row 4, column due, value '7': differs from that of row 2"):
        jobs(text, repeated="sum")


def test_samples_of_a_state():
    states = {"R1": "rddrdr", "R2": "rrrrrr", "R3": "rrrrdd"}
    rows = [f"{name},2026-03-30 08:{at}0,{state}\n" for name, own in states.items() for at, state in enumerate(own)]
    plant = stops(
        "machine,failed_at,state\n" + "".join(reversed(rows)) + "R1,?,r\n", samples=True, where={"state": "d"}
    )
    assert sorted(spells(plant)) == ["R1 30 08:10-30 08:30", "R1 30 08:40-30 08:50", "R3 30 08:40-"]
    assert plant.data.reliability.machines["R2"].failures == 0


def test_a_sheet_that_only_bears_a_tables_name(tmp_path):
    write_book(write_plant(tmp_path, components=CLEAN) / "log.xlsx", {"Products": [["Code", "Text"], [1, "Cola"]]})
    with pytest.raises(BadInput, match="plantplan map .*log.xlsx --table products.*tables.products.ignore: true"):
        read_plant(tmp_path)
    assert list(read_plant(tmp_path, ["tables.products.ignore=true"]).problems) == ["redundancy"]


@pytest.mark.parametrize(
    ("source", "words"),
    [
        ({"columns": {"machine": {"form": "A"}}}, "columns.machine.form: unknown; did you mean 'from'"),
        ({"columns": {"machine": {"unit": "hours"}}}, "takes no unit"),
        ({"columns": {"duration": ["A", "B"]}}, "only names and times are joined"),
        ({"where": {"A": {"atleast": 1}}}, "did you mean 'at_least'"),
        ({"samples": True}, "samples needs a `where`"),
        ({"repeated": "sum"}, "has no key"),
        ({"file": "old/*.csv"}, "no file matches"),
    ],
)
def test_a_bad_source(source, words):
    with pytest.raises(BadInput, match=words):
        stops(LOG, **source)


def test_one_fault_is_one_line():
    with pytest.raises(BadInput) as caught:
        jobs("job,duration,due\n" + "".join(f"J{n},{'long' if n else 'short'},5\n" for n in range(3000)))
    [line] = str(caught.value).splitlines()
    assert line.startswith("jobs.csv, row 2, column duration, value 'short'") and "[3,000 rows: also 3 ('long')" in line


def test_a_name_is_suggested_only_if_it_is_likely():
    known = ["Press 4", "Lathe 01", "Grinder"]
    hints = [did_you_mean(name, known) for name in ("lathe-1", "Grindr", "Press 5", "Binder 2")]
    assert hints[:2] == ["; did you mean 'Lathe 01'?", "; did you mean 'Grinder'?"]
    assert hints[2:] == ["; known: Press 4, Lathe 01, Grinder"] * 2


@pytest.mark.parametrize("seed", range(12))
def test_a_long_file_reads_as_a_short_one_does(seed, monkeypatch):
    rng = random.Random(seed)
    shape = rng.choice(["%Y-%m-%d %H:%M:%S", "%d.%m.%Y %H:%M", "%m/%d/%y %I:%M %p", "%Y/%m/%d %H:%M:%S.000"])
    names = ["A", " B ", '"C;1"', '"D ""x"""', '"E\nF"', *[' "G"', 'H"'] * (seed % 3 == 0)]
    lines = ["Title", "", "machine;failed_at;repaired_at"]
    for _ in range(60):
        start = datetime(2026, 3, 1) + timedelta(minutes=rng.randrange(40_000))
        end = rng.choice(["", f"{start + timedelta(hours=2):{shape}}"])
        lines += [f"{rng.choice(names)};{start:{shape}};{end}", *rng.choice([[], [], [""], [" ;;"], lines[2:3]])]
    text = rng.choice(["\n", "\r\n"]).join(lines)
    plain = stops(text, timezone="Asia/Tokyo").data.tables["downtime"]
    monkeypatch.setattr("tasks.ingest.files.text._LONG_TEXT", 0)
    monkeypatch.setattr("tasks.ingest.mapping.time_columns._MANY", 0)
    pd.testing.assert_frame_equal(stops(text, timezone="Asia/Tokyo").data.tables["downtime"], plain)
