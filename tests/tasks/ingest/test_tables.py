"""Which tables and columns are taken up, and how times of day and dates alone are delivered."""

from datetime import datetime, time, timedelta

import pandas as pd
import pytest
import xlsxwriter

from configs.schema import PlantSettings
from models.plant.failures.tables import DOWNTIME
from models.plant.tables import Column, Table
from tasks.ingest.files.find import PlantFiles
from tasks.ingest.plant import read_plant
from tasks.ingest.tables.gather import PlantTables
from tasks.ingest.values.cell import Unreadable
from tasks.ingest.values.time_of_day import clock_reader, minutes_of_day
from tests.plants import plant_of, write_plant

NAME = Column("name", "name", "")
LOTS = Table("lots", "", (NAME, Column("size", "integer", "")), lenient=True, partner="routes")
ROUTES = Table("routes", "", (NAME, Column("opens", "time_of_day", "")), lenient=True, partner="lots")
DUE = Column("due", "period_or_time", "", optional=True, ends_day=True)
TASKS = Table("tasks", "", (NAME, DUE, Column("done", "number", "", default=0, lenient=True)))


def read(folder, settings=None, **tables):
    found = PlantTables(PlantFiles(write_plant(folder, **tables)))
    found.read([LOTS, ROUTES, TASKS, DOWNTIME], PlantSettings(name="plant", **settings or {}))
    return found


def test_a_lenient_table_without_its_columns_is_ignored_and_so_is_its_partner(tmp_path):
    found = read(tmp_path, lots="name,size\nA,many\n", routes="name,colour\nA,red\n")
    assert (found.places, found.flaws) == ({}, [])
    assert "no column 'opens'" in found.ignored["routes"] and "no table routes" in found.ignored["lots"]


def test_a_lenient_table_is_strict_once_it_is_named_or_complete(tmp_path):
    found = read(tmp_path, {"tables": {"routes": {}}}, lots="name,size\nA,many\n", routes="name,colour\nA,red\n")
    assert [flaw.place for flaw in found.flaws] == ["routes.csv", "lots.csv"]
    found = read(tmp_path, lots="name,size\nA,1\n", routes="name,opens\nA,6:00 PM\n")
    assert (found.lenient_in_use, found.frames["routes"].opens.item()) == (("lots", "routes"), 1080)
    assert not read(tmp_path, {"tables": {"tasks": {"file": "lots.csv"}}}).lenient_in_use


def test_a_lenient_column_is_ignored_only_if_no_cell_can_be_read(tmp_path):
    found = read(tmp_path, tasks="name,done\nA,yes\nB,\n")
    assert found.frames["tasks"].done.tolist() == [0, 0] and "'done' is ignored" in found.warnings[0]
    assert read(tmp_path, {"tables": {"tasks": {"columns": {"done": "done"}}}}).flaws
    assert read(tmp_path, tasks="name,done\nA,yes\nB,2\n").flaws
    assert read(tmp_path, tasks="name,done\nB,2\n").lenient_in_use == ("tasks.done",)


def test_a_date_alone_ends_at_the_plants_next_midnight(tmp_path):
    found = read(tmp_path, {"timezone": "Europe/Berlin"}, tasks="name,due\nA,29.03.2026\nB,2026-03-29 00:00\n")
    assert list(map(str, found.frames["tasks"].due)) == ["2026-03-30 00:00:00+02:00", "2026-03-29 00:00:00+01:00"]


@pytest.mark.parametrize(("hour", "day"), [(0, 3), (8, 2)])
def test_a_typed_midnight_is_a_date_alone_only_among_midnights(tmp_path, hour, day):
    due = [datetime(2026, 3, 2), datetime(2026, 3, 5, hour)]
    pd.DataFrame({"name": ["A", "B"], "due": due}).to_parquet(tmp_path / "tasks.parquet")
    assert read(tmp_path).frames["tasks"].due.iloc[0] == datetime(2026, 3, day)


def test_a_blank_among_quantities_is_a_warning(tmp_path):
    def warnings(orders):
        routings = "part,step,machine,minutes,setup_minutes\nPin,1,Saw,3,\nPin,2,Saw,3,5\n"
        return read_plant(write_plant(tmp_path, orders=f"order,part,Quantity\n{orders}", routings=routings)).warnings

    [warning] = warnings("A,Pin,40\nB,Pin,NaN\nC,Pin,\n")
    assert "column 'Quantity' is blank in row 3 and 1 more, which is read as 1" in warning
    assert warnings("A,Pin,\nB,Pin,\n") == ()


def test_times_of_day():
    cells = ["06:00", "6:00 PM", "22.30", 22.3, "24:00", "6", "0630", "12 am", time(6, 30), timedelta(days=1), 0.25]
    assert [minutes_of_day(cell) for cell in cells] == [360, 1080, 1350, 1350, 1440, 360, 390, 0, 390, 1440, 360]
    for column, minutes in {("0.25", "1"): [360, 1440], ("0.30", "6.00"): [30, 360], (500, 63000): [5, 390]}.items():
        assert list(map(clock_reader(column), column)) == minutes
    for cell in ("25:00", "6:75", "6.5", "early", "13 pm", datetime(2026, 3, 2, 6)):
        with pytest.raises(Unreadable):
            minutes_of_day(cell)


def test_the_span_takes_in_the_rows_that_are_dropped(tmp_path):
    log = "machine,failed_at,repaired_at,type\nA,2026-03-01,soon,x\nA,2026-03-05,2026-03-06,y\nA,?,2026-03-09,x\n"
    found = read(tmp_path, {"tables": {"downtime": {"where": {"type": "y"}}}}, downtime=log)
    assert found.coverage.span == (datetime(2026, 3, 1), datetime(2026, 3, 9))
    found = read(tmp_path, {"tables": {"downtime": {"where": {"failed_at": "2026-03-05"}}}})
    assert found.coverage.span == (datetime(2026, 3, 5), datetime(2026, 3, 6))


def test_an_empty_table_has_its_types(tmp_path):
    found = read(tmp_path, {"timezone": "Asia/Tokyo"}, lots="name,size\n", routes="name,opens\n", tasks="name,due\n")
    types = [str(kind) for name in ("lots", "routes", "tasks") for kind in found.frames[name].dtypes]
    assert types == ["str", "int64", "str", "float64", "str", "float64", "float64"]


@pytest.mark.parametrize("days", [2, 1200])
@pytest.mark.parametrize("form", ["%m/%d/%Y 12:00:00 AM", "%Y-%m-%d 00:00:00.000", "%Y-%m-%dT00:00:00"])
def test_a_column_of_midnights_with_seconds_is_dates_alone(tmp_path, form, days):
    due = pd.date_range("2027-01-14", periods=days).strftime(form).tolist()
    assert read(tmp_path, tasks={"name": "A", "due": due}).frames["tasks"].due.iloc[0] == datetime(2027, 1, 15)
    due[-1] = due[-1].replace(":00:", ":30:")
    assert read(tmp_path, tasks={"name": "A", "due": due}).frames["tasks"].due.iloc[0] == datetime(2027, 1, 14)


def test_a_dump_with_no_header(tmp_path):
    source = {"header_row": 0, "columns": {"name": "column2", "done": "column1"}}
    frame = read(tmp_path, {"tables": {"tasks": source}}, tasks="4\tA\n5\tB\n").frames["tasks"]
    assert frame.done.to_dict() == {1: 4, 2: 5}


def test_a_column_that_has_one_of_our_names_by_chance_can_be_left_out(tmp_path):
    export, columns = "Job,Due\nA,yes\nB,no\n", {"name": "Job"}
    flaw = read(tmp_path, {"tables": {"tasks": {"columns": columns}}}, tasks=export).flaws[0]
    assert 'tables.tasks.columns.due: {value: ""}' in flaw.cause
    found = read(tmp_path, {"tables": {"tasks": {"columns": columns | {"due": {"value": ""}}}}})
    assert found.frames["tasks"].due.isna().all() and not found.warnings


def test_typed_times_in_the_hour_that_repeats(tmp_path):
    starts = pd.to_datetime(["2026-10-25 00:30Z", "2026-10-25 01:30Z"]).tz_convert("Europe/Berlin")
    for week, start in enumerate(starts):
        pd.DataFrame({"machine": [f"M{week}"], "failed_at": [start]}).to_parquet(tmp_path / f"stops{week}.parquet")
    log = read(tmp_path, {"tables": {"downtime": {"file": "stops*.parquet"}}}).frames["downtime"]
    assert log.failed_at.diff().iloc[1] == timedelta(hours=1)


def test_a_typed_midnight_among_other_times_is_a_warning_where_a_date_would_end_its_day(tmp_path):
    found = read(tmp_path, {"tables": {"tasks": {"serial_dates": True}}}, tasks="name,due\nA,46024\nB,46330.25\n")
    assert "column 'due' is at midnight in row 2" in found.warnings[0]


@pytest.mark.parametrize(
    "export",
    ["```csv\nname,done\nA,-4\n```\n", "name,done\nA,4-\n", "name,done\n,pcs\nA,-4\n", "name,done\n-,[kg]\nA,-4\n"],
    ids=["code fence", "trailing minus", "units", "units in brackets"],
)
def test_what_people_and_programs_put_around_a_table(tmp_path, export):
    assert read(tmp_path, tasks=export).frames["tasks"][["name", "done"]].to_numpy().tolist() == [["A", -4]]


def test_a_row_of_units_is_left_out_only_if_they_are_those_that_are_read(tmp_path):
    export = "machine,failed_at,duration\n,,min\nSaw,2026-03-02 08:00,30\n"
    for unit, flaws in (("hours", 1), ("minutes", 0)):
        found = read(tmp_path, {"tables": {"downtime": {"columns": {"duration": {"unit": unit}}}}}, downtime=export)
        assert [flaw.cause.count("unit: minutes") for flaw in found.flaws] == [1] * flaws


def test_a_cell_that_a_workbook_shows_as_a_date_is_a_date_alone_among_times(tmp_path):
    cells = [(0, "dd/mm/yyyy"), (0, 14), (0, '[$-x-sysdate]d mmm yy "shipped"'), (0, "d/m/yy h:mm"), (0, 22), (8, 22)]
    with xlsxwriter.Workbook(tmp_path / "tasks.xlsx") as book:
        sheet = book.add_worksheet()
        sheet.write_row(0, 0, ["name", "due"])
        for row, (hour, shape) in enumerate(cells, 1):
            sheet.write(row, 0, "A")
            sheet.write_datetime(row, 1, datetime(2026, 3, 2, hour), book.add_format({"num_format": shape}))
    found = read(tmp_path)
    assert found.frames["tasks"].due.dt.day.tolist() == [3, 3, 3, 2, 2, 2]
    assert "at midnight in row 5 and 1 more" in found.warnings[0]


def test_changeovers_as_a_grid_of_from_and_to():
    routings = {"part": list("abc"), "step": 1, "machine": "M", "minutes": 1, "family": list("abc")}
    grid = "from_family,a,b,c\na,,10,20\nb,5,,0\nc,7,8,\n"
    frame = plant_of(orders={"order": list("abc")}, routings=routings, changeovers=grid).data.tables["changeovers"]
    minutes = {row.from_family + row.to_family: row.minutes for row in frame.itertuples()}
    assert minutes == {"ab": 10, "ac": 20, "ba": 5, "bc": 0, "ca": 7, "cb": 8}
