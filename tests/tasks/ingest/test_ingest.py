"""An ordinary file gives the same table as a clean one, and a doubtful one says which setting decides."""

import codecs
import os
import threading
import time
from datetime import datetime
from pathlib import Path

import openpyxl
import pandas as pd
import pytest
import xlsxwriter

from models.errors import BadInput
from tasks.ingest.plant import read_plant
from tasks.ingest.plant.reread import read_steady_plant
from tests.plants import EXAMPLE, plant_of, write_plant

HEADER = "subsystem,component,cost,weight,reliability"
CLEAN = f"{HEADER}\nKühler,007,1200.5,3,0.9\nKühler,NA,800,4,0.85\nPump,1E5,50,5,0.5\n"
ROWS = [
    HEADER.split(","),
    ["Kühler", "007", 1200.5, 3, 0.9],
    ["Kühler", "NA", 800, 4, 0.85],
    ["Pump", "1E5", 50, 5, 0.5],
]
GERMAN = CLEAN.replace(",", ";").replace(".", ",")


def rows_read(plant, table="components"):
    return read_plant(plant).data.tables[table][ROWS[0]].to_numpy().tolist()


def write_book(path, sheets):
    with xlsxwriter.Workbook(path) as book:
        for name, rows in sheets.items():
            sheet = book.add_worksheet(name)
            for number, row in enumerate(rows):
                sheet.write_row(number, 0, row)
    return path


FORMS = {
    "clean": CLEAN,
    "utf-8 mark": codecs.BOM_UTF8 + CLEAN.encode(),
    "utf-16 with tabs": CLEAN.replace(",", "\t").encode("utf-16"),
    "utf-16 unmarked": CLEAN.encode("utf-16-be"),
    "cp1252": CLEAN.encode("cp1252"),
    "crlf": CLEAN.replace("\n", "\r\n"),
    "cr": CLEAN.replace("\n", "\r"),
    "sep line": "sep=|\n" + CLEAN.replace(",", "|"),
    "decimal commas": GERMAN,
    "thousands": CLEAN.replace("1200.5", '"1,200.5"'),
    "german thousands and euros": GERMAN.replace("1200,5", "1.200,50 €"),
    "spaces and per cent": GERMAN.replace("1200,5", "1\u00a0200,5").replace("0,85", "85 %"),
    "dollars": CLEAN.replace("800", "$800.00"),
    "persian digits": CLEAN.replace("1200.5", "۱٬۲۰۰٫۵").replace("800", "٨٠٠"),
    "headers": CLEAN.replace(HEADER, " Sub-System,COMPONENT ,Cost,Weight,Reliability"),
    "title": "Parts list, March\nExported by MES\n\n" + CLEAN,
    "empty rows and columns": "".join(f",{line},,\n,,,,,,,\n" for line in CLEAN.splitlines()),
    "totals": CLEAN + "Total,,2050.5,12,\n",
    "totals and footer": CLEAN + "Total,all,2050.5,12,1\n\nPrinted on Monday\n",
    "footer": CLEAN + "\nPrinted on Monday\n",
    "stray spaces": CLEAN.replace(",", " , ").replace("Pump ", '"Pump" '),
    "repeated header": CLEAN.replace("Pump", HEADER + "\nPump"),
    "extra column": CLEAN.replace("\n", ",note\n"),
    "decomposed letters": CLEAN.replace("ü", "u\u0308"),
}


@pytest.mark.parametrize("form", FORMS)
def test_text_forms(tmp_path, form):
    data = FORMS[form]
    (tmp_path / "Components.CSV").write_bytes(data.encode() if isinstance(data, str) else data)
    assert rows_read(tmp_path) == ROWS[1:]


@pytest.mark.parametrize(
    ("name", "page"),
    [("Łożysko główne", "cp1250"), ("Токарный станок", "cp1251"), ("دستگاه تراش", "cp1256"), ("Pompe à eau", "cp1252")],
)
def test_a_code_page_is_read_rightly_with_a_warning_or_asked_for(tmp_path, name, page):
    (tmp_path / "components.csv").write_bytes(CLEAN.replace("Kühler", name).encode(page))
    try:
        plant = read_plant(tmp_path)
        assert plant.data.tables["components"]["subsystem"].iloc[0] == name
        assert "tables.components.encoding" in plant.warnings[0]
    except BadInput as error:
        assert "tables.components.encoding" in str(error)
    plant = read_plant(tmp_path, [f"tables.components.encoding={page}"])
    assert (plant.data.tables["components"]["subsystem"].iloc[0], plant.warnings) == (name, ())


def test_parquet(tmp_path):
    pd.DataFrame(ROWS[1:], columns=ROWS[0]).astype({"reliability": "float32"}).to_parquet(
        tmp_path / "components.parquet"
    )
    assert rows_read(tmp_path) == ROWS[1:]


def test_a_sheet_in_any_workbook_beside_its_lock_file(tmp_path):
    write_book(tmp_path / "data.xlsx", {"Notes": [["hello"]], " COMPONENTS": [["Title"], [], *ROWS]})
    (tmp_path / "~$data.xlsx").write_bytes(b"lock")
    assert rows_read(tmp_path) == ROWS[1:]


def test_one_workbook_with_settings_merged_cells_and_cached_formulas(tmp_path):
    with xlsxwriter.Workbook(tmp_path / "Plant 2.xlsx") as book:
        sheet = book.add_worksheet("components")
        sheet.merge_range("A2:A3", "")
        for number, row in enumerate(ROWS):
            sheet.write_row(number, number == 2, row[number == 2 :])
        sheet.write_formula("C3", "=2*400", None, 800)
        book.add_worksheet("Settings").write_row(0, 0, ["redundancy.max_cost", 5000])
    plant = read_plant(tmp_path / "Plant 2.xlsx")
    assert rows_read(plant.path) == ROWS[1:]
    assert (plant.name, plant.resolved_settings()["redundancy"]["max_cost"]) == ("Plant 2", 5000)


@pytest.mark.parametrize(("cell", "words"), [("#REF!", "'#REF!'.*gives an error"), ("=1+1", "no saved result")])
def test_a_broken_cell_is_not_taken_for_a_blank(tmp_path, cell, words):
    book = openpyxl.Workbook()
    for row in [[*ROWS[0], "max_count"], [*ROWS[1], cell]]:
        book.active.append(row)
    book.save(tmp_path / "components.xlsx")
    with pytest.raises(BadInput, match=f"components.xlsx, sheet Sheet, row 2, column max_count.*{words}"):
        read_plant(tmp_path)


def test_every_flaw_is_reported_at_once_with_its_place():
    export = "Title\nsubsystem,component,Price,weight,reliability\nA,x,cheap,1,0.9\n\nA,y,1,-2,1.5\nA,x,1,1,0.9\n"
    settings = {"tables": {"components": {"columns": {"cost": "price"}}}, "redundancy": {"max_cots": 3}}
    with pytest.raises(BadInput) as caught:
        plant_of(settings, components=export, model_mix="model,quantity\nA,1.5\n")
    assert set(str(caught.value).splitlines()) == {
        "components.csv, row 3, column Price, value 'cheap': not a number",
        "components.csv, row 5, column weight, value '-2': must be at least 0",
        "components.csv, row 5, column reliability, value '1.5': must be at most 1",
        "components.csv, row 6, column subsystem, value 'A': repeats the subsystem and component of row 3; "
        "to allow that, set tables.components.repeated to sum, first or last",
        "model_mix.csv, row 2, column quantity, value '1.5': not a whole number",
        "setting redundancy.max_cots: unknown; did you mean 'max_cost'?",
        "setting sequencing.launch_minutes: required, but not given",
        "sequencing: needs the missing tables assembly_stations, assembly_times",
    }


@pytest.mark.parametrize(
    ("text", "words"),
    [
        (f"{HEADER}\nA,x,1,5,2,0.9\n", "row 2: 6 cells under a header of 5"),
        (f'{HEADER}\nA,"x,1,2,0.9\nA,y,1,2,0.9\n', "row 2 has an unclosed quote"),
        (f"{HEADER},Cost\nA,x,1,2,0.9,3\n", "two columns have this name"),
        (f"{HEADER}\nA,x,$1,2,0.9\nA,y,€1,2,0.9\n", "mixes the currencies"),
        (f"{HEADER}\nA,x,inf,2,0.9\n", "not a number"),
        (CLEAN.replace("weight", "wieght"), "no column 'weight'.*did you mean 'wieght'"),
        ("", "empty"),
    ],
)
def test_a_bad_table(text, words):
    with pytest.raises(BadInput, match=words):
        plant_of(components=text)


@pytest.mark.parametrize(("mark", "cost"), [(".", 1.234), (",", 1234)])
def test_an_ambiguous_number_names_the_setting_that_resolves_it(mark, cost):
    text = "subsystem;component;cost;weight;reliability\nA;x;1.234;2;1\n"
    with pytest.raises(BadInput, match="could be 1.234 or 1234; set tables.components.decimal"):
        plant_of(components=text)
    assert (
        plant_of({"tables": {"components": {"decimal": mark}}}, components=text).data.tables["components"]["cost"][2]
        == cost
    )


def test_a_misspelt_optional_column_is_pointed_out():
    assert "if it means max_count" in plant_of(components=f"{HEADER},max_cuont\nA,x,1,1,0.9,2").warnings[0]


def test_a_name_like_total_stays_unless_it_sums():
    assert len(plant_of(components=CLEAN + "Total,oil,7,7,0.7\n").data.tables["components"]) == 4


def test_a_table_in_two_places_is_refused(tmp_path):
    write_book(write_plant(tmp_path, components=CLEAN) / "old.xlsx", {"components": ROWS})
    with pytest.raises(BadInput, match="found in components.csv and in old.xlsx, sheet components"):
        read_plant(tmp_path)


def test_a_matrix_of_times_and_names_that_look_like_numbers(tmp_path):
    write_plant(tmp_path, assembly_stations="station,length\n1,5\n2,5", model_mix="model,quantity\n007,1\nno,1")
    write_book(tmp_path / "Assembly times.xlsx", {"Sheet1": [["", "007", "no"], [1, 3, 4], [2, 5, 6]]})
    (tmp_path / "plant.yaml").write_text("sequencing: {launch_minutes: 4, frozen: [no, 007]}")
    problem = read_plant(tmp_path).problems["sequencing"]["nominal"]
    assert (problem.minutes.tolist(), problem.frozen) == ([[3, 5], [4, 6]], (1, 0))


def log_of(*times, **source):
    text = "machine;failed_at;repaired_at\n" + "".join(f"M;{failed};{repaired}\n" for failed, repaired in times)
    settings = {
        "tables": {"downtime": source},
        "failures": {"observed_from": "2026-01-01", "observed_to": "2027-01-01"},
    }
    return plant_of(settings, downtime=text).data.tables["downtime"]


@pytest.mark.parametrize(
    ("failed", "repaired"),
    [
        ("2026-03-04T14:30:00", "2026-03-15"),
        ("2026/03/04 14:30:00.000", "2026/3/15 0:00"),
        ("04/03/2026 14:30", "15/03/2026 00:00"),
        ("3/4/26 2:30 PM", "3/15/26 12:00 AM"),
        ("04.03.2026 14:30", "14.03.2026 24:00"),
        ("4 Mar 2026 14:30", "March 15, 2026"),
        ("46085.6041666667", "46096"),
        ("۲۰۲۶/۰۳/۰۴ ۱۴:۳۰", "20260315"),
    ],
)
def test_date_forms(failed, repaired):
    assert log_of((failed, repaired)).iloc[0, 1:3].tolist() == [datetime(2026, 3, 4, 14, 30), datetime(2026, 3, 15)]


def test_the_order_of_dates_is_never_decided_row_by_row():
    with pytest.raises(BadInput, match="could be day first or month first; set tables.downtime.date_order"):
        log_of(("01/02/2026", "03/02/2026"))
    with pytest.raises(BadInput, match="mixes day-first and month-first"):
        log_of(("13/01/2026", ""), ("01/14/2026", ""))
    assert log_of(("01/02/2026", ""), date_order="month_first")["failed_at"][2] == datetime(2026, 1, 2)


@pytest.mark.parametrize(
    ("times", "source"),
    [
        (("2026-03-29 01:30", "2026-03-29 03:30"), {"timezone": "Europe/Berlin"}),
        (("2026-03-29T01:30+01:00", "2026-03-29T03:30+02:00"), {}),
        (("2026-10-25 02:30", "2026-10-25 03:30"), {"timezone": "Europe/Berlin", "repeated_hour": "second"}),
    ],
)
def test_an_hour_across_a_change_of_the_clocks(times, source):
    event = log_of(times, **source).iloc[0]
    assert event["repaired_at"] - event["failed_at"] == pd.Timedelta(hours=1)


@pytest.mark.parametrize(
    ("times", "source", "words"),
    [
        (("2026-10-25 02:30", ""), {"timezone": "Europe/Berlin"}, "tables.downtime.repeated_hour"),
        (("2026-03-29 02:30", ""), {"timezone": "Europe/Berlin"}, "never happened"),
        (("2026-03-01 02:30", "2026-03-02T00:00Z"), {}, "tables.downtime.timezone"),
        (("2026-03-02", "2026-03-01"), {}, "is before failed_at"),
        (("1404/11/05", ""), {}, "Gregorian"),
        (("2026-02-30", ""), {}, "not a real date"),
    ],
)
def test_a_doubtful_time(times, source, words):
    with pytest.raises(BadInput, match=words):
        log_of(times, **source)


JOBS = "job,duration,due,earliness_cost,tardiness_cost,preemptive\nA,1,{},1,1,{}\n"


def test_a_due_time_that_may_be_an_excel_date_is_asked_about():
    def due(cell, **source):
        settings = {"scheduling": {"start": "2026-11-01", "period_minutes": 60}, "tables": {"jobs": source}}
        return plant_of(settings, jobs=JOBS.format(cell, "")).problems["scheduling"]["nominal"].jobs[0].due

    with pytest.raises(BadInput, match="tables.jobs.serial_dates"):
        due(46328)
    assert (due(46328.5), due(46328, serial_dates=True), due(46328, serial_dates=False), due(9)) == (36, 48, 46328, 9)
    assert due(20261103) == 72


@pytest.mark.parametrize(("word", "meant"), [("Yes", True), ("x", True), ("بله", True), ("NEIN", False), ("0", False)])
def test_yes_and_no(word, meant):
    assert plant_of(jobs=JOBS.format(5, word)).data.tables["jobs"]["preemptive"].tolist() == [meant]


def test_a_longer_russian_table_is_recognised(tmp_path):
    names = (
        "насос двигатель редуктор подшипник клапан датчик фильтр муфта шестерня корпус вал ремень компрессор "
        "вентилятор нагреватель контроллер привод тормоз цилиндр поршень уплотнение пружина"
    )
    text = HEADER + "".join(f"\n{name},x,1,1,0.9" for name in names.split())
    (tmp_path / "components.csv").write_bytes(text.encode("cp1251"))
    assert " ".join(read_plant(tmp_path).data.tables["components"]["subsystem"]) == names


def test_one_stray_byte_does_not_turn_utf8_into_a_code_page(tmp_path):
    (tmp_path / "components.csv").write_bytes(b"Pr\xfcfung\n" + CLEAN.encode())
    with pytest.raises(BadInput, match="line 1 is not valid UTF-8"):
        read_plant(tmp_path)


def test_dates_with_two_digit_years_and_dashes_are_asked_about():
    with pytest.raises(BadInput, match="date_order"):
        log_of(("26-03-05", "26-03-20"))
    assert log_of(("26-03-05", "26-03-20"), date_order="year_first")["failed_at"][2] == datetime(2026, 3, 5)


def test_a_column_that_excel_converted_by_halves_is_refused(tmp_path):
    book = openpyxl.Workbook()
    for row in [["machine", "failed_at", "repaired_at"], ["M", datetime(2026, 2, 3)], ["M", "15/03/2026"]]:
        book.active.append(row)
    book.save(tmp_path / "downtime.xlsx")
    with pytest.raises(BadInput, match="swapped days and months"):
        read_plant(tmp_path)


def test_a_distribution_follows_the_tables_decimal_mark():
    text = 'station;process_minutes;buffer_max\nA;"normal(1.200; 0,5)";3\nB;1,5;\n'
    assert plant_of(stations=text).data.tables["stations"]["process_minutes"].tolist() == ["normal(1200, 0.5)", "1.5"]


def test_an_export_with_other_names_and_other_rows(tmp_path):
    source = {"file": "mes.csv", "columns": {"machine": "Resource", "failed_at": "From", "repaired_at": "To"}}
    settings = {"tables": {"downtime": source | {"where": {"Type": "B"}}}, "failures": {"observed_to": "2026-02-01"}}
    write_plant(tmp_path, settings, mes="Resource,From,To,Type\nM,junk,,S\nM,2026-01-01,2026-01-02,B\n")
    assert read_plant(tmp_path).data.tables["downtime"].index.tolist() == [3]


def test_a_file_that_is_being_written_is_read_again(tmp_path):
    path, retries = write_plant(tmp_path, components=CLEAN[:60]) / "components.csv", []
    writer = threading.Thread(target=lambda: (time.sleep(0.3), path.write_text(CLEAN, encoding="utf-8")))
    writer.start()
    plant = read_steady_plant(tmp_path, log=retries.append)
    writer.join()
    assert (len(plant.data.tables["components"]), len(retries)) == (3, 1)


def test_a_steady_plant_is_listed_once_and_a_file_that_arrives_meanwhile_is_read(tmp_path, monkeypatch):
    write_plant(tmp_path, components=CLEAN)
    for path in (*tmp_path.iterdir(), tmp_path):
        os.utime(path, (time.time() - 60,) * 2)
    listings, retries, iterdir = [], [], Path.iterdir
    monkeypatch.setattr(Path, "iterdir", lambda path: listings.append(path) or iterdir(path))
    read_steady_plant(tmp_path, keep_going=True)
    assert listings.count(tmp_path) == 1

    (tmp_path / "components.csv").touch()
    writer = threading.Timer(0.3, (tmp_path / "machines.csv").write_text, ["machine\nSaw\n"])
    writer.start()
    plant = read_steady_plant(tmp_path, log=retries.append)
    writer.join()
    assert ("machines" in plant.data.tables, len(retries)) == (True, 1)


def test_bad_data_is_not_read_again(tmp_path):
    retries = []
    with pytest.raises(BadInput):
        read_steady_plant(write_plant(tmp_path, components=CLEAN[:60]), log=retries.append)
    assert retries == []


def test_the_example_reads_without_a_warning():
    assert read_plant(EXAMPLE).warnings == ()


@pytest.mark.parametrize(("typed", "read"), [("A 7", "A 7"), ("A  7", "A 7"), ("Ä\u200b7", "Ä7")])
def test_a_name_is_read_alike_among_thousands(typed, read):
    orders = {"order": [typed, *(f"O{number}" for number in range(1_200))], "part": "Pin"}
    plant = plant_of(orders=orders, routings="part,step,machine,minutes\nPin,1,Saw,1\n")
    assert plant.data.tables["orders"]["order"].tolist() == [read, *orders["order"][1:]]
