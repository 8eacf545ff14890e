"""Materials, ovens, suppliers and lots, as a planner meets them."""

import pytest

from models.errors import BadInput
from tests.models.studies.test_shop_people import planned, reasons, times

BOXES = {
    "orders": "order,part,quantity,due\nA,Box,10,2027-01-04 07:00\nB,Box,10,2027-01-05\n",
    "routings": "part,step,machine,minutes\nBox,10,Bench,1\nBox,20,Pack,1\nLid,10,Press,2\n",
    "bom": "part,component,quantity,step\nBox,Lid,2,20\nLid,Sheet,0.5,\n",
}
DAYS = "days,start,end\nMon-Fri,06:00,14:00\n"


def rows(result, table, *columns):
    return sorted(map(tuple, result.tables[table][list(columns)].to_numpy().tolist()))


def test_what_is_short_is_made_and_bought_down_the_bill():
    result = planned(BOXES | {"stock": "part,quantity,lead_days\nLid,25,\nSheet,5,1\n"})
    assert rows(result, "shortages", "part", "quantity", "order", "action") == [
        ("Lid", 15, "B", "make"),
        ("Sheet", 2.5, "Make Lid", "buy"),
    ]
    assert rows(result, "pegging", "order", "quantity", "source") == [
        ("A", 20, "stock"),
        ("B", 5, "stock"),
        ("B", 15, "Make Lid"),
        ("Make Lid", 2.5, "to buy"),
        ("Make Lid", 5, "stock"),
    ]
    assert "Make Lid Tue 06:00-Tue 06:30" in times(result)


def test_a_blocked_order_holds_back_no_units_from_a_later_one():
    orders = "order,part,quantity,due,for_order\nA,Box,50,2027-01-05,Kit\nB,Box,5,2027-01-06,\nKit,Box,1,2027-01-09,\n"
    result = planned(BOXES | {"orders": orders, "stock": "part,quantity\nLid,4\nSheet,3\n"})
    assert rows(result, "shortages", "part", "quantity", "order", "action") == [
        ("Lid", 6, "B", "make"),
        ("Sheet", 45, "A", "blocked"),
    ]
    assert rows(result, "left_out", "order") == [("A",), ("Kit",)]


def test_a_night_on_which_every_order_is_blocked_still_says_what_is_short():
    result = planned(BOXES | {"stock": "part,quantity\nSheet,0\n"})
    assert result.summary.status == "nothing_to_plan"
    assert rows(result, "shortages", "order", "part", "quantity") == [("A", "Sheet", 10), ("B", "Sheet", 10)]


def test_units_go_to_the_order_that_they_are_for_unless_they_ship():
    orders = "order,part,quantity,due,for_order,ships\nA,Box,1,2027-01-05,,\nB,Box,1,2027-01-09,,\n"
    orders += "L,Lid,3,,B,\nS,Lid,9,,,yes\n"
    result = planned(BOXES | {"orders": orders})
    assert rows(result, "pegging", "order", "quantity", "source") == [
        ("A", 1, "L"),
        ("A", 1, "Make Lid"),
        ("B", 2, "L"),
    ]
    assert any("mentions Sheet, so it is taken to be at hand" in note for note in result.summary.notes)


def test_a_step_that_has_begun_has_taken_its_components():
    progress = "order,step,machine,started_at\nA,20,Pack,2027-01-04 05:59\n"
    result = planned(BOXES | {"progress": progress, "stock": "part,quantity\nLid,20\n"})
    assert rows(result, "pegging", "order", "source") == [("B", "stock")]


def test_the_reason_follows_the_supply_down_to_the_purchase():
    purchases = "part,quantity,arrives_at,reference\nSheet,99,2027-01-03,P884\n"
    result = planned(BOXES | {"purchases": purchases})
    assert reasons(result)["A"].startswith("It waits for Sheet, purchase P884, overdue since Sun 3 Jan, at Make Lid")
    assert rows(result, "corrections", "source", "assumed") == [("P884", "It comes at the end of the first day.")]


@pytest.mark.parametrize(
    ("tables", "words"),
    [
        ({"bom": "part,component\nBox,Lid\nLid,Box\n"}, r"bom.csv, row \d.*a cycle.*also \d"),
        ({"bom": {"part": range(60), "component": range(1, 61)}}, "over 50 levels deep"),
        ({"machines": "machine,when_closed\nBench,later\n"}, "machines.csv, row 2, column when_closed"),
        (
            {
                "machines": "machine,batch_capacity\nBench,5\n",
                "routings": "part,step,machine,minutes,size\nBox,1,Bench,9,6\n",
            },
            "routings.csv, row 2, column size.*too big for every oven",
        ),
    ],
)
def test_bad_input_names_its_rows(tables, words):
    with pytest.raises(BadInput, match=words):
        planned(BOXES | tables)


def test_a_big_step_takes_several_loads_and_another_fills_the_last():
    tables = {
        "orders": "order,quantity\nX,25\nY,2\n",
        "routings": "part,step,machine,minutes,size\nX,1,Oven,60,1\nY,1,Oven,45,2.5\n",
        "machines": "machine,batch_capacity\nOven,10\n",
    }
    result = planned(tables, objectives="makespan")
    assert times(result) == ["X 06:00-09:00", "Y 08:00-09:00"]
    assert rows(result, "oven_loads_by_point", "load", "order", "quantity") == [
        (1, "X", 10),
        (2, "X", 10),
        (3, "X", 5),
        (3, "Y", 2),
    ]


def test_all_that_runs_in_an_oven_is_one_load():
    tables = {
        "orders": "order\nX\nY\n",
        "routings": "part,step,machine,minutes\nX,1,Oven,60\nY,1,Oven,90\n",
        "machines": "machine,batch_capacity\nOven,10\n",
        "progress": "order,step,machine,started_at\nX,1,Oven,2027-01-04 05:30\nY,1,Oven,2027-01-04 05:30\n",
    }
    result = planned(tables)
    assert (times(result), len(result.tables["corrections"])) == (["X 06:00-07:00", "Y 06:00-07:00"], 0)


def test_work_at_a_supplier_is_back_by_their_days_or_their_promise():
    tables = {
        "orders": "order,part\nSent,P\nPromised,P\nOverdue,P\nNew,P\n",
        "routings": "part,step,machine,minutes,lead_days\nP,1,Plater,0,3\n",
        "machines": "machine,outside\nPlater,yes\n",
        "shifts": DAYS,
        "progress": "order,step,machine,started_at,finished_at\nSent,1,Plater,2026-12-31 10:00,\n"
        "Promised,1,Plater,2026-12-21 10:00,2027-01-08 09:00\nOverdue,1,Plater,2026-12-14 10:00,\n",
    }
    result = planned(tables)
    assert times(result) == [
        "New 06:00-Thu 06:00",
        "Overdue 06:00-Tue 00:00",
        "Promised 06:00-Fri 09:00",
        "Sent 06:00-Tue 10:00",
    ]
    assert result.tables["corrections"]["order"].tolist() == ["Overdue"]


def test_a_job_runs_on_through_the_night_but_not_through_its_machines_closure():
    tables = {
        "orders": "order\nX\n",
        "routings": "part,step,machine,minutes\nX,1,Mill,720\n",
        "machines": "machine,when_closed\nMill,run on\n",
        "shifts": DAYS,
        "closures": "machine,start,end\nMill,2027-01-04 15:00,2027-01-04 16:00\n",
    }
    assert times(planned(tables)) == ["X 06:00-19:00"]
    running = tables | {"progress": "order,step,machine,started_at\nX,1,Mill,2027-01-04 13:00\n"}
    assert times(planned(running, start="2027-01-04 22:00")) == ["X 22:00-Tue 02:00"]


def test_a_step_that_fits_in_no_stretch_leaves_its_order_out():
    tables = {
        "orders": "order\nX\nY\n",
        "routings": "part,step,machine,minutes\nX,1,Coater,481\nY,1,Coater,480\n",
        "machines": "machine,when_closed\nCoater,never\n",
        "shifts": DAYS,
    }
    result = planned(tables, start="2027-01-04 06:01")
    assert (times(result), rows(result, "left_out", "order")) == (["Y Tue 06:00-Tue 14:00"], [("X",)])


def test_a_lot_is_split_so_that_its_shares_end_together_and_stays_so():
    tables = {
        "orders": "order,quantity\nX,90\n",
        "routings": "part,step,machine,minutes,setup_minutes,max_machines\nX,1,A,1,10,2\nX,1,B,2,10,2\nX,1,C,9,10,2\n",
    }
    first = planned(tables, objectives="makespan")
    assert rows(first, "plan", "machine", "quantity") == [("A", 60), ("B", 30)]
    again = planned(tables, first, freeze_hours=1)
    assert (rows(again, "plan", "machine", "quantity"), again.summary.metrics["changes"]) == ([("A", 60), ("B", 30)], 0)


def test_units_that_lie_between_two_steps_count_towards_the_first_lot():
    tables = {
        "orders": "order,quantity\nX,100\n",
        "routings": "part,step,machine,minutes,transfer_quantity\nX,1,A,1,30\nX,2,B,2,\n",
    }
    assert times(planned(tables)) == ["X 06:00-07:40", "X 06:30-09:50"]
    progress = "order,step,machine,started_at,quantity_done\nX,1,A,2027-01-04 05:00,20\n"
    assert times(planned(tables | {"progress": progress})) == ["X 06:00-07:20", "X 06:10-09:30"]
