"""SQL on the plant's files."""

from datetime import datetime
from zoneinfo import ZoneInfo

import openpyxl
import pytest

from models.errors import BadInput
from tasks.ingest import limits
from tasks.ingest.plant import read_plant
from tests.plants import plant_of, write_plant
from tests.tasks.ingest.test_ingest import write_book

EXPORT = """Störungen;März

Anlage;Tag;Von;Bis;Kosten;Datum;Datum
007;02.03.2026;08:00;09:30;1.200,5;01/02/2026;x
007;17.03.2026;23:00;24:00;2,5;;y
010;18.03.2026;10:00;11:00;#N/A;;z
Summe;;;;1.203;;
"""


def asked(folder, query, table="machines", **source):
    write_plant(folder, {"tables": {table: {"query": query, **source}}}, export=EXPORT)
    return read_plant(folder).data.tables[table]


def test_a_query_sees_what_the_reader_sees(tmp_path):
    query = "select Anlage as machine, sum(Kosten) as breakdown_cost, max(Datum_2) as cell_now from Export"
    frame = asked(tmp_path, f"{query} group by 1 order by 1;")[["machine", "breakdown_cost", "cell_now"]]
    assert frame.to_numpy().tolist() == [["007", 1203, "y"], ["010", 0, "z"]]


def test_the_result_is_read_like_any_file(tmp_path):
    columns = {"machine": "Anlage", "repaired_at": ["Tag", "Bis"]}
    query = "select Anlage, Tag + Von as failed_at, Tag, Bis from export"
    log = asked(tmp_path, query, "downtime", columns=columns, where={"Anlage": "007"})
    assert log.iloc[-1, 1:3].tolist() == [datetime(2026, 3, 17, 23), datetime(2026, 3, 18)]


def test_a_doubtful_column_is_an_error_only_if_it_is_read(tmp_path):
    write_plant(tmp_path, bought="Anlage,Datum\nA,01/02/2026\n")
    assert len(asked(tmp_path, "select Anlage as machine from (select * from bought)")) == 1
    query = "select Anlage as machine, month(Datum) as min_tools from bought where Datum is not null"
    with pytest.raises(BadInput, match="bought.csv, column Datum: could be day first.*tables.machines.date_order"):
        asked(tmp_path, query)
    assert asked(tmp_path, query, date_order="day_first").min_tools.tolist() == [2]


def test_sheets_by_name_and_a_pattern_as_export(tmp_path):
    for stem in ("old", "new"):
        write_book(tmp_path / f"{stem}.xlsx", {"Assets": [["Tag", "Hours"], [stem, 5]], "Notes": [["none"]]})
    with pytest.raises(BadInput, match='write "new/Assets" or "old/Assets"'):
        asked(tmp_path, "select Tag as machine from assets")
    assert asked(tmp_path, 'with own as (from "new/Assets") select Tag as machine from own').machine.item() == "new"
    assert asked(tmp_path, "select Tag as machine from export", file="*.xlsx").machine.tolist() == ["new", "old"]


def test_a_formula_without_a_result_is_no_null(tmp_path):
    book = openpyxl.Workbook()
    for row in [["machine", "min_tools"], ["M", "=1+1"]]:
        book.active.append(row)
    book.save(tmp_path / "list.xlsx")
    with pytest.raises(BadInput, match="column min_tools: the formula has no saved result"):
        asked(tmp_path, "select machine, coalesce(min_tools, 0) as min_tools from list")


@pytest.mark.parametrize(
    "query",
    [
        "select * from read_csv('{outside}')",
        "select * from '{outside}'",
        "select (select content from read_text('{outside}')) as machine",
        "select * from glob('{folder}/*')",
        "select * from query('from read_csv(''{outside}'')')",
        'with "{outside}" as (select * from \'{outside}\') select * from "{outside}"',
        "copy export to '{folder}/written.csv'",
        "select 1; copy export to '{folder}/written.csv'",
        "attach '{folder}/written.db'",
        "set enable_external_access = true",
        "load parquet",
        "select * from settings",
    ],
)
def test_a_query_stays_within_the_plants_tables(tmp_path, query):
    outside = tmp_path / "outside.csv"
    outside.write_text("machine,mtbf_hours\nHidden,5\n")
    (write_plant(tmp_path / "plant") / "settings.csv").write_text("setting,value\nname,Hidden\n")
    with pytest.raises(BadInput, match="the query of machines") as caught:
        asked(tmp_path / "plant", query.format(outside=outside, folder=tmp_path))
    assert "Hidden" not in str(caught.value)
    assert sorted(path.name for path in tmp_path.iterdir()) == ["outside.csv", "plant"]


def test_a_query_that_runs_away_ends_at_its_caps(tmp_path, monkeypatch):
    endless = "with recursive n(i) as (select 1 union all select 1 from n) select max(i) as machine from n"
    with pytest.raises(BadInput, match="did not end in 0.1 s.*tables.machines.query_seconds"):
        asked(tmp_path, endless, query_seconds=0.1)
    monkeypatch.setattr(limits, "ROWS", 1000)
    with pytest.raises(BadInput, match="gives over 1,000 rows"):
        asked(tmp_path, "select range as machine from range(1000000000000)")
    monkeypatch.setattr(limits, "QUERY_BYTES", 300_000_000)
    with pytest.raises(BadInput, match="needs over 0.3 GB"):
        asked(tmp_path, "select len(list(range)) as machine from range(1000000000)")


def test_a_slip_in_a_query(tmp_path):
    with pytest.raises(BadInput, match="did you mean 'export'"):
        asked(tmp_path, "select * from exprot")
    with pytest.raises(BadInput, match='"Anlge" not found.*"Anlage"'):
        asked(tmp_path, "select Anlge from export")


@pytest.mark.parametrize("header", ["Asset  No ", "Asset No"])
def test_a_header_with_stray_spaces_may_be_spelt_either_way(tmp_path, header):
    query = f'select "{header}" as machine from export'
    write_plant(tmp_path, {"tables": {"machines": {"query": query}}}, export="Asset  No ,Site\nSaw,North\n")
    assert read_plant(tmp_path).data.tables["machines"]["machine"].tolist() == ["Saw"]


@pytest.mark.parametrize(
    "query",
    [
        "select Asset as machine, Cost as breakdown_cost from assets",
        "with own as (select trim(Asset) as a, Cost from assets) select a as machine, sum(Cost) as breakdown_cost"
        " from own group by 1",
        "select Name as machine, Cost as breakdown_cost from assets join names on Asset = Code",
        "select '1.1' as machine, 2.5 as breakdown_cost union all select '1.10', Cost from assets where Asset = '1.10'",
    ],
)
def test_names_that_look_like_decimals_stay_apart_and_numbers_stay_numbers(tmp_path, query):
    write_plant(tmp_path, assets="Asset,Cost\n1.1,2.50\n1.10,2.5\n", names="Code,Name\n1.1,1.1\n1.10,1.10\n")
    frame = asked(tmp_path, f"{query} order by 1")
    assert frame[["machine", "breakdown_cost"]].to_numpy().tolist() == [["1.1", 2.5], ["1.10", 2.5]]


@pytest.mark.parametrize("zone", ["Pacific/Kiritimati", "Pacific/Pago_Pago"])  # one is always on another day than UTC
def test_a_querys_today_is_that_of_now(tmp_path, zone):
    source = {"query": "select current_date::text as machine"}
    before = datetime.now(ZoneInfo(zone)).date()
    [today] = plant_of({"schedule": {"timezone": zone}, "tables": {"machines": source}}).data.tables["machines"].machine
    assert today in (str(before), str(datetime.now(ZoneInfo(zone)).date()))
