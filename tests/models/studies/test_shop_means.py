"""What is assumed where people, tools or parts fall short in ways that only some nights show."""

import pytest

from models.errors import BadInput
from tests.models.studies.test_shop_materials import DAYS, rows
from tests.models.studies.test_shop_people import planned, reasons, times

SUBS = {"routings": "part,step,machine,minutes\nSub,1,Saw,30\nTop,1,Bench,10\n", "bom": "part,component\nTop,Sub\n"}
FINISHED = "order,step,machine,started_at,finished_at\nS,1,Saw,2027-01-03 20:00,2027-01-04 01:00\n"


@pytest.mark.parametrize(
    ("stock", "progress", "proposed"),
    [(0, "", 10), (10, "", 10), (15, "", 5), (0, "A,1,Bench,2027-01-04 05:30,\n", 10)],
    ids=["not booked to stock", "booked to stock", "beside other stock", "taken"],
)
def test_the_units_of_a_finished_order_count_once(stock, progress, proposed):
    orders = "order,part,quantity,for_order\nS,Sub,10,A\nA,Top,10,\nB,Top,10,\n"
    result = planned(
        SUBS | {"orders": orders, "stock": f"part,quantity\nSub,{stock}\n", "progress": FINISHED + progress}
    )
    assert result.tables["orders"].query("proposed")["quantity"].tolist() == [proposed]


def test_what_was_made_for_a_blocked_order_goes_to_another():
    tables = {
        "orders": "order,part,for_order,due\nS,Sub,A,\nA,Odd,,2027-01-05\nB,Top,,2027-01-06\n",
        "routings": SUBS["routings"] + "Odd,1,Bench,10\n",
        "bom": SUBS["bom"] + "Odd,Sub\nOdd,Gone\nSub,Bar\n",
        "stock": "part,quantity\nBar,1\nGone,0\n",
    }
    assert rows(planned(tables), "left_out", "order") == [("A",)]


def test_an_order_that_is_left_out_still_holds_the_machine_that_it_runs_on():
    tables = {
        "orders": "order\nA\nB\n",
        "routings": "part,step,machine,minutes\nA,1,Mill,600\nA,2,Pack,10\nB,1,Mill,60\n",
        "bom": "part,component,step\nA,Box,2\n",
        "stock": "part,quantity\nBox,0\n",
        "progress": "order,step,machine,started_at\nA,1,Mill,2027-01-04 05:00\n",
    }
    assert times(planned(tables)) == ["B 15:00-16:00"]


@pytest.mark.parametrize(
    "tables",
    [
        {"shifts": "person,days,start,end,to\nAnn,Mon-Fri,06:00,14:00,2027-01-15\n"},
        {
            "machines": "machine,when_closed\nBooth,never\n",
            "shifts": "person,days,start,end\n,Mon-Fri,06:00,14:00\nAnn,Mon-Fri,10:00,18:00\n",
        },
    ],
    ids=["leaver", "late setter"],
)
def test_an_order_whose_people_run_out_of_time_is_left_out(tables):
    result = planned(
        tables
        | {
            "orders": "order,release\nA,2027-01-20\nB,\n",
            "routings": "part,step,machine,minutes,setup_minutes,setter\nA,1,Booth,300,30,Welding\nB,1,Saw,60,0,\n",
            "people": "person,skill\nAnn,Welding\n",
        }
    )
    assert times(result) == ["B 06:00-07:00"]
    assert "A step 1 needs Welding on Booth" in result.tables["left_out"]["reason"].item()


def test_work_under_way_made_no_headway_while_its_operator_was_at_home():
    tables = {
        "orders": "order\nA\n",
        "routings": "part,step,machine,minutes,operator\nA,1,Lathe,480,Turning\n",
        "people": "person,skill\nAnn,Turning\n",
        "shifts": "person,days,start,end\n,Mon-Fri,06:00,22:00\nAnn,Mon-Fri,06:00,14:00\n",
        "progress": "order,step,machine,started_at\nA,1,Lathe,2027-01-01 13:00\n",
    }
    assert times(planned(tables)) == ["A 06:00-13:00"]


@pytest.mark.parametrize("orders", ["A\nB", "B\nA"])
def test_a_pin_waits_for_its_parts_whichever_machine_is_asked_first(orders):
    tables = {
        "orders": f"order\n{orders}\n",
        "routings": "part,step,machine,minutes,family\nA,1,L1,60,a\nA,1,L2,60,a\nB,1,L2,50,b\n",
        "changeovers": "from_family,to_family,minutes\nb,a,35\n",
        "progress": "order,step,pinned_at\nA,1,2027-01-04 07:00\n",
        "bom": "part,component\nA,Casting\n",
        "purchases": "part,quantity,arrives_at\nCasting,1,2027-01-04 09:00\n",
    }
    assert "A 09:00-10:00" in times(planned(tables))


def test_a_pin_at_which_a_step_would_have_to_pause_gives_way():
    tables = {
        "orders": "order\nA\n",
        "routings": "part,step,machine,minutes\nA,1,Booth,300\n",
        "machines": "machine,when_closed\nBooth,never\n",
        "progress": "order,step,pinned_at\nA,1,2027-01-04 12:00\n",
    }
    result = planned(tables | {"shifts": DAYS})
    assert times(result) == ["A Tue 06:00-Tue 11:00"]
    assert "would have to pause" in result.tables["corrections"]["problem"].item()


PLATED = {
    "orders": "order,due\nA,2027-01-04 08:00\n",
    "routings": "part,step,machine,minutes,lead_days\nA,1,Plater,0,3\n",
    "machines": "machine,outside\nPlater,yes\n",
}
URGENT = SUBS | {"orders": "order,part,quantity,due\nA,Top,10,2027-01-04 08:00\n"}


def test_a_suppliers_promise_of_a_day_is_for_its_end():
    progress = "order,step,machine,started_at,finished_at\nA,1,Plater,2027-01-01,2027-01-04\n"
    assert times(planned(PLATED | {"progress": progress})) == ["A 06:00-Tue 00:00"]


@pytest.mark.parametrize(
    ("tables", "words"),
    [
        (PLATED, "as it is at Plater for 72 hours"),
        (URGENT, "as it needs Sub from Make Sub first"),
        (
            URGENT | {"purchases": "part,quantity,arrives_at,reference\nSub,10,2026-12-01,P1\n"},
            "overdue since Tue 1 Dec",
        ),
        (
            URGENT
            | {
                "orders": "order,part,quantity,due\nA,Top,100,2027-01-04 08:00\n",
                "purchases": "part,quantity,arrives_at\nSub,100,2027-01-04 06:10\n",
            },
            "It cannot be on time even alone",
        ),
        (
            {
                "orders": "order,release,due\nA,2027-01-04 09:00,2027-01-04 20:00\n",
                "routings": "part,step,machine,minutes,operator\nA,1,Booth,420,Ann\n",
                "machines": "machine,when_closed\nBooth,never\n",
                "people": "person\nAnn\n",
                "shifts": DAYS,
            },
            "for a stretch on Booth in which it need not pause",
        ),
    ],
)
def test_a_reason_names_what_really_holds_the_order_up(tables, words):
    assert words in reasons(planned(tables))["A"]


def test_rows_that_come_to_nothing_are_named():
    tables = {
        "orders": "order,part\nA,Top\n",
        "routings": "part,step,machine,minutes,operator,lead_days\nSub,1,Saw,30,Turnign,\nTop,1,Galv,1,,5\n",
        "bom": SUBS["bom"],
        "stock": "part,quantity,lead_days\nSub,0,30\n",
        "machines": PLATED["machines"],
        "people": "person,skill\nAnn,Turning\n",
        "tools": "tool\nJig\n",
        "tool_needs": "part,step,tool\nTop,9,Jig\n",
    }
    result = planned(tables)
    assert "Did you mean 'Turning'?" in result.tables["corrections"]["problem"].item()
    assert "lead_days of Galv are ignored" in " ".join(result.summary.notes)
    assert "tool_needs of Top step 9 are ignored" in " ".join(result.summary.notes)


def test_a_proposed_order_that_would_take_decades_names_its_row_of_the_bill():
    with pytest.raises(BadInput, match=r"bom.csv, row 2.*decades"):
        planned(URGENT | {"bom": "part,component,quantity\nTop,Sub,1e7\n"})


def test_a_released_proposal_keeps_its_place_and_a_fresh_one_takes_none():
    settings = {"freeze_hours": 12, "change_cost": 100}
    first = planned(URGENT, **settings)
    orders = "order,part,quantity,due\nA,Top,10,2027-01-04 08:00\nB,Top,4,\nWO 9,Sub,10,\n"
    second = planned(URGENT | {"orders": orders}, first, **settings)
    assert times(second)[2:] == ["Make Sub 11:00-13:00", "WO 9 06:00-11:00"]
    assert second.summary.metrics["changes"] == 0


def test_work_that_is_booked_on_a_proposal_is_listed():
    result = planned(URGENT | {"bookings": "order,step,quantity\nMake Sub,1,10\n"})
    assert rows(result, "corrections", "order", "source") == [("Make Sub", "bookings.csv, row 2")]


def test_a_long_queue_is_named_though_the_order_would_be_a_little_late_alone():
    orders = "order,part,quantity,due,tardiness_cost\nA,Top,7,2027-01-04 07:00,1\nB,Top,60,2027-01-04 16:00,99\n"
    reason = reasons(planned({"orders": orders, "routings": SUBS["routings"]}))["A"]
    assert reason.startswith("It waits 10 open hours for Bench, at step 1, behind B. It cannot be on time even alone")


def test_units_that_can_be_made_now_do_not_wait_for_a_part_to_be_bought():
    tables = {
        "orders": "order,part,quantity,due\nA,Top,4,2027-01-05\nB,Top,3,2027-01-06\n",
        "bom": SUBS["bom"] + "Sub,Bar\n",
        "stock": "part,quantity,lead_days\nBar,5,3\n",
    }
    result = planned(SUBS | tables)
    assert rows(result, "orders", "order", "quantity")[2:] == [("Make Sub", 4), ("Make Sub (2)", 3)]
    assert list(reasons(result)) == ["B"]
