"""What a column holds must suit what `map` takes it for, and nothing is lost in silence."""

import pandas as pd
import pytest

from models.plant.tables import Column, Table
from tasks.ingest.files.find import Location, PlantFiles
from tasks.ingest.propose.match import match
from tasks.ingest.propose.proposal import propose
from tasks.ingest.propose.survey import survey
from tasks.ingest.propose.text import as_text
from tests.plants import write_plant

OPERATIONS = """Order,Line,Job,Seq,Part,Opr,Operation Description,Est. Prod Hours,Est. Setup Hours
70,1,J1,0,Pin,10,Saw,0.5,0
70,1,J1,0,Pin,20,Lathe,2,1
70,2,J2,0,Hub,10,Saw,1,0
70,2,J2,0,Hub,20,Mill,6,2
"""


@pytest.fixture
def proposed(tmp_path):
    def of(export, table=None, **beside):
        proposal = propose(write_plant(tmp_path, export=export, **beside) / "export.csv", table)
        return proposal.rows, as_text(proposal)

    return of


@pytest.mark.parametrize(
    ("export", "names"),
    [
        ("Order,Line,Job Number,Customer Requested Qty\n70,1,J1,4\n70,2,J2,5\n71,1,J3,6\n", ["J1", "J2", "J3"]),
        ("Order,Pos,Part,Qty\n70,10,Pin,4\n70,20,Pin,5\n71,10,Hub,6\n", ["70 / 10", "70 / 20", "71 / 10"]),
    ],
)
def test_a_key_is_unique(proposed, export, names):
    rows, _ = proposed(export, "orders")
    assert (rows.order.tolist(), rows.quantity.tolist()) == (names, [4, 5, 6])


def test_a_step_rises_and_it_asks_what_the_hours_are_for(proposed):
    rows, text = proposed(OPERATIONS, "routings")
    assert (rows.step.tolist(), rows.machine.tolist()) == ([10, 20, 10, 20], ["Saw", "Lathe", "Saw", "Mill"])
    assert "for one unit, or for the whole lot?" in text and "Not read: Order, Line, Job, Seq." in text


def test_an_orders_own_steps(proposed):
    rows, text = proposed(OPERATIONS, "order_steps")
    assert (rows.order.tolist(), rows.total_minutes.tolist()) == (["J1", "J1", "J2", "J2"], [30, 120, 60, 360])
    assert "for one unit, or for the whole lot?" in text


def test_bookings(proposed):
    export = (
        "Job,Oper,Employee,Clock In,Clock Out,Good Qty,Scrap Qty\nJ1,10,Ana,2027-01-04 06:00,2027-01-04 09:00,7,1\n"
    )
    rows, text = proposed(export, routings="part,step,machine,minutes\nJ1,10,Saw,3\n")
    assert "  bookings:" in text and rows.finished_at.item().hour == 9
    assert rows[["order", "step", "person", "quantity", "scrap"]].iloc[0].tolist() == ["J1", 10, "Ana", 7, 1]


@pytest.mark.parametrize(
    ("export", "columns"),
    [
        (
            "Team,Qualification,Employee\nRed,Weld,Ana\n",
            {"person": "Employee", "skill": "Qualification", "crew": "Team"},
        ),
        ("Artikel,Vorgang,Vorrichtung,Anzahl\nPin,10,V7,2\n", {"tool": "Vorrichtung", "count": "Anzahl"}),
    ],
)
def test_any_declared_table_is_known_by_the_words_of_its_columns(tmp_path, export, columns):
    table = Table("any", "", tuple(Column(name, "integer" if name == "count" else "name", "") for name in columns))
    sheet = survey(PlantFiles(write_plant(tmp_path, export=export)), Location(tmp_path / "export.csv"))
    assert {name: str(one) for name, one in match(table, sheet.offered).columns.items()} == columns


def test_rows_that_are_lost_are_counted(proposed):
    _, text = proposed("Part,Op,Machine,Minutes\nPin,10,Saw,3\nPin,10,Saw,4\nPin,20,Mill,5\n", "routings")
    assert "of the file's 3 rows, 1 is dropped" in text


@pytest.mark.parametrize(
    ("export", "expected"),
    [
        ("id,dayofweek,hour_from,hour_to\na,0,6,13.5\nb,4,6,12\n", [["Mon", 360, 810], ["Fri", 360, 720]]),
        ("Weekday,Start,End\n1,06:00,14:00\n7,06:00,12:00\n", [["Mon", 360, 840], ["Sun", 360, 720]]),
        ("Mon-Fri\t06:00:00\t14:00:00\nSat\t06:00:00\t12:00:00\n", [["Mon-Fri", 360, 840], ["Sat", 360, 720]]),
        ("Crew,Begins,Ends\nRed,2027-01-04 06:00,2027-01-04 14:00\n", [["all", 360, 840]]),
        ("Date,Start,End\n2027-01-04,06:00,14:00\n", [["all", 360, 840]]),
    ],
)
def test_shifts(proposed, export, expected):
    rows, _ = proposed(export, "shifts")
    assert rows[["days", "start", "end"]].to_numpy().tolist() == expected
    assert rows["from"].notna().all() == (expected[0][0] == "all")


def test_a_column_that_has_one_of_our_names_by_chance_is_left_out(proposed):
    rows, text = proposed("Job,Release,Item\nA1,1,Pin\nA2,2,Pin\n", "orders")
    assert len(rows) == 2 and "release: {value: ''}" in text


def test_codes_that_it_does_not_understand_are_kept_and_counted(proposed):
    kinds = ["Breakdown", "Cleaning", *["E17"] * 5, "Z3"]
    rows, text = proposed({"Machine": "Saw", "Start": pd.date_range("2026-03-02", periods=8), "Type": kinds})
    assert len(rows) == 7 and "E17 (5), Z3 (1)" in text


def test_a_date_is_no_machine_and_a_pressure_no_duration(proposed):
    export = "Date,Week,Press,Stop pressure (bar)\n2026-03-02,2026-W10,P1,71.5\n2026-03-03,2026-W10,P2,80\n"
    rows, _ = proposed(export, "downtime")
    assert rows.machine.tolist() == ["P1", "P2"] and rows.duration.isna().all()


@pytest.mark.parametrize(
    ("header", "cells"),
    [
        ("Date,Time", "3/17/2026 12:00:00 AM,8:05:00 AM"),
        ("Date,Time", "2026-03-17,1899-12-30 08:05:00"),
        ("Day of week,Year,Month,Day,Hour,Minute", "2,2026,March,17,8,5"),
        ("End year,End month,End day,Start year,Start month,Start day,Start time", "2026,3,18,2026,3,17,08:05"),
    ],
)
def test_the_parts_of_a_time_are_joined(proposed, header, cells):
    rows, _ = proposed(f"Machine,{header}\nSaw,{cells}\n", "downtime")
    assert str(rows.failed_at.item()) == "2026-03-17 08:05:00"


def test_a_few_bad_cells_do_not_hide_a_column_of_dates(proposed):
    days = [*pd.date_range("2026-03-02", periods=9).strftime("%Y-%m-%d"), "unknown"]
    _, text = proposed({"Machine": "Saw", "Date": days, "Time": "08:05"}, "downtime")
    assert "failed_at: [Date, Time]" in text and "row 11" in text


def test_a_roster_is_known_without_being_named(proposed):
    _, text = proposed("Shift,Start,End,Regular\nEarly,2027-01-04 06:00,2027-01-04 14:00,true\n")
    assert "  shifts:" in text


@pytest.mark.parametrize(("lengths", "unit"), [([4, 7, 11], "minutes"), ([0.5, 2, 1.25], "hours")])
def test_small_whole_durations_are_more_likely_minutes(proposed, lengths, unit):
    _, text = proposed({"Machine": "Saw", "Date": "2026-03-02", "Duration": lengths}, "downtime")
    assert f"{unit} is a guess" in text


def test_a_logs_own_numbering_is_not_listed_among_its_codes(proposed):
    stops = {"Breakdown ID": ["B1", "B2", "B3"], "Machine": "Saw", "Start": pd.date_range("2026-03-02", periods=3)}
    _, text = proposed(stops | {"Fault code": ["E7", "E2", "E5"]})
    assert "E2 (1), E5 (1), E7 (1)" in text and "B1" not in text


def test_a_log_is_of_the_actual_machine_and_a_run_may_be_its_order(proposed):
    export = "start_time,line_id,step_id,run_id,actual_machine_id\n2027-01-04 06:00,A,10,R1,Saw\n"
    rows, _ = proposed(export, "bookings")
    assert rows[["order", "step", "machine"]].iloc[0].tolist() == ["R1", 10, "Saw"]


def test_it_says_that_days_until_due_are_read_as_periods(proposed):
    _, text = proposed("Job,Duration,Due (days)\nJ1,24,2\nJ2,18,1\n", "jobs")
    assert "Due (days) names days, but is read as periods" in text


def test_shifts_are_shown_by_the_clock(proposed):
    _, text = proposed("Days,Start,End\nMon-Fri,10:00 PM,6:30 AM\n", "shifts")
    assert "Mon-Fri 22:00 06:30" in text


def test_a_log_with_steps_and_quantities_is_not_one_of_failures(proposed):
    _, text = proposed("Machine,Start,End,Step,Quantity,Status\nSaw,2027-01-04 06:00,2027-01-04 07:00,10,4,complete\n")
    assert "  work_log:" in text


ROUTINGS = "part,step,machine,minutes\nPin,10,Saw,3\n"


@pytest.mark.parametrize(
    ("table", "export", "first"),
    [
        (
            "bookings",
            "Auftrag;Vrg;PersNr;Gutmenge;Ausschuss;Endrückm.\n4711;0010;P4;40;1;X\n4711;0020;P7;9;0;\n",
            {"order": "4711", "step": 10, "person": "P4", "quantity": 40, "complete": True},
        ),
        (
            "order_steps",
            "WO No,Op No,Work Ctr,Run Hrs/Pc,Labor Skill,Crew Size\nW1,10,Saw,0.5,Sawing,2\n",
            {"machine": "Saw", "minutes": 30, "operator": "Sawing", "attention": 2},
        ),
        ("tools", "Fixture ID,Location,Qty Owned\nFX-1,A1,2\n", {"tool": "FX-1", "count": 2}),
        ("tool_needs", "Material,Vorgang,Werkzeug,Menge\nPin,10,V7,2\n", {"step": 10, "tool": "V7", "count": 2}),
        (
            "bom",
            "ASSY_NO,COMP_PART_NO,QTY_PER,EFF_DATE\nBox,Pin,4,2024-03-01\n",
            {"part": "Box", "component": "Pin", "quantity": 4},
        ),
        ("bom", "Item,Parent Item,Qty\nPin,Box,4\n", {"part": "Box", "component": "Pin", "quantity": 4}),
        (
            "stock",
            "PartNum,LotNum,Safety Stock,AllocatedQty,OnhandQty,LeadTime\nBar,L26,5,4,14,21\n",
            {"part": "Bar", "quantity": 14, "lead_days": 21},
        ),
        (
            "purchases",
            "Document No.,Vendor,No.,Quantity,Outstanding Quantity,Unit Cost,Order Date,Expected Receipt Date\n"
            'PO-1,V1,Bar,"1,500","1,200",3.10,12/14/2026,1/8/2027\n',
            {"reference": "PO-1", "part": "Bar", "quantity": 1200, "arrives_at": pd.Timestamp("2027-01-09")},
        ),
        (
            "purchases",
            "Purchasing Document,Item,Material,Order Quantity,Delivery Date\n45001,10,Bar,5,2027-01-08\n",
            {"reference": "45001", "part": "Bar", "quantity": 5},
        ),
        ("closures", "Employee,From,To\nAda,2027-01-04,2027-01-05\n", {"person": "Ada"}),
        ("overtime", "Employee,Overtime from,Overtime to\nAda,2027-01-09 06:00,2027-01-09 12:00\n", {"person": "Ada"}),
    ],
)
def test_the_tables_of_a_shop_are_known_unasked(proposed, table, export, first):
    rows, text = proposed(export, routings=ROUTINGS, people="person\nAda\n")
    assert (text.splitlines()[1], rows.iloc[0][list(first)].to_dict()) == (f"  {table}:", first)
    assert "is not used" not in text


@pytest.mark.parametrize("beside", [{}, {"routings": ROUTINGS}])
def test_open_orders_are_neither_stock_nor_purchases(proposed, beside):
    _, text = proposed("Order,Part,Qty,Delivery date\nA,Pin,4,2027-01-08\nB,Pin,5,2027-01-09\n", **beside)
    assert text.splitlines()[1] == "  orders:"


def test_a_skills_matrix_is_known_by_its_marks(proposed):
    rows, text = proposed("Clock no.,Name,Shift,Operator,Welding skill\n1041,Ana,1,x,3\n1057,Bo,2,,1\n")
    assert rows.to_numpy().tolist() == [
        ["Ana", "Operator", "1"],
        ["Ana", "Welding skill", "1"],
        ["Bo", "Welding skill", "2"],
    ]
    assert "each of Operator, Welding skill was taken for one" in text and "Not read: Clock no.." in text


def test_a_column_that_the_plant_cannot_use_yet_is_named_and_left_out(proposed):
    _, text = proposed("Part,Op,Machine,Minutes,Skill\nPin,10,Saw,3,Sawing\n", "routings")
    assert "Skill is left out until the plant has the table people" in text and "is not used" not in text
