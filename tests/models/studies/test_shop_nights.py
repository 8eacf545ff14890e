"""Work under way, pins, the standing plan and bad input."""

import pandas as pd
import pytest

from benchmarks.shop_problems import random_shop
from models.errors import BadInput
from tests.plants import plant_of, problems_of, solved

START = "2027-01-04 08:00"
TABLES = {
    "orders": "order,part,quantity,due\nX,Shaft,10,2027-01-04 12:00\nY,Shaft,5,2027-01-04 16:00\n",
    "routings": "part,step,machine,minutes,setup_minutes,family,wait_minutes\n"
    "Shaft,10,Saw,2,10,s,60\nShaft,20,Lathes,6,15,s,\n",
    "machines": "machine,work_centre\nL1,Lathes\nL2,Lathes\n",
}
PROGRESS = "order,step,machine,started_at,finished_at,quantity_done,pinned_at\n"


def planned(solver="auto", standing=None, settings=None, **tables):
    problems = problems_of("shop", TABLES | tables, **{"start": START} | (settings or {}))
    return solved("shop", problems, solver, standing=standing, iterations=20)


def times(result):
    rows = result.recommended().itertuples()
    return {f"{row.order}{row.step}": f"{row.start_time:%H:%M}-{row.end_time:%H:%M}" for row in rows}


def test_running_work_goes_on_and_finished_work_leaves_its_wait(solver):
    progress = "X,20,L2,2027-01-04 07:00,,6,\nY,10,,,2027-01-04 07:30,,\n"
    result = planned(solver, progress=PROGRESS + progress)
    assert times(result) == {"X20": "08:00-08:24", "Y20": "08:30-09:15"}
    assert result.recommended()["machine"][0] == "L2"


def test_a_step_that_is_finished_later_holds_its_machine():
    result = planned(progress=PROGRESS + "X,10,Saw,2027-01-04 07:30,2027-01-04 11:00,,\n")
    assert times(result)["Y10"] == "11:00-11:20"
    assert "times after the plan's start" in result.summary.notes[0]


@pytest.mark.parametrize("shift", ["L1,all,08:00,16:00,2026-12-05", "L1,all,08:00,10:00,2027-01-04"])
def test_a_machine_that_closes_for_good_is_passed_over(solver, shift):
    result = planned(solver, shifts=f"machine,days,start,end,to\n{shift}\n")
    assert set(result.recommended()["machine"]) == {"Saw", "L2"}
    assert result.summary.metrics["due_order_cost"] == 0


def test_a_closure_of_years_delays_the_work_and_shifts_that_end_are_named():
    assert (
        planned(closures="machine,start,end\nSaw,2026-12-01,2029-01-31\n").recommended()["start_time"][0].year == 2029
    )
    summary = planned(shifts="days,start,end,to\nall,08:00,09:00,2027-01-05\n").summary
    assert summary.status == "infeasible"
    assert "close for good before X step 20" in summary.message


def test_names_that_differ_only_in_case_are_pointed_out():
    routings, changeovers = TABLES["routings"].replace("Lathes", "lathes"), "from_family,to_family,minutes\nS,S,30\n"
    notes = " ".join(planned(routings=routings, changeovers=changeovers).summary.notes)
    assert "lathes and Lathes are not taken for the same machine" in notes
    assert "s and S are not taken for the same family" in notes


def test_a_machine_alone_pins_a_step_to_it(solver):
    plan = planned(solver, progress=PROGRESS + "X,20,L2,,,,\nY,20,L2,,,,\n").recommended()
    assert plan.loc[plan["step"] == 20, "machine"].tolist() == ["L2", "L2"]


@pytest.mark.parametrize(
    ("progress", "told"),
    [
        ("X,10,,,,,2027-01-04 09:00\nY,10,,,,,2027-01-04 09:20\n", "X step 10 .* Y step 10 .* overlap on Saw"),
        ("X,20,,,,,2027-01-04 09:00\n", "X step 20 .* must wait until 2027-01-04 09:30 for X step 10"),
        (
            "X,10,,,,,2027-01-04 09:00\nY,10,,,,,2027-01-04 09:32\n",
            "Saw lacks 3 minutes to change over between X step 10",
        ),
        ("X,20,,,,,2027-01-04 09:35\nY,10,,,,,2027-01-04 08:10\n", "No plan meets .* X step 20 .* Y step 10"),
    ],
)
def test_pins_that_clash_are_named(progress, told):
    summary = planned(progress=PROGRESS + progress, changeovers="from_family,to_family,minutes\ns,s,5\n").summary
    assert summary.status == "infeasible"
    assert pd.Series([summary.message]).str.contains(told).item(), summary.message


RUSH = TABLES["orders"].replace("due", "due,tardiness_cost") + "R,Shaft,5,2027-01-04 10:05,50\n"


def test_frozen_steps_keep_their_times_against_a_rush_order(solver):
    standing = planned()
    frozen = planned(solver, standing, {"freeze_hours": 1}, orders=RUSH)
    assert {name: times(frozen)[name] for name in ("X10", "Y10")} == {
        name: times(standing)[name] for name in ("X10", "Y10")
    }
    assert frozen.summary.metrics["cost"] > planned(solver, standing, orders=RUSH).summary.metrics["cost"] == 0


def test_only_a_frozen_step_that_cannot_stay_is_freed():
    standing = planned()
    first, second = standing.recommended().query("machine == 'Saw'").itertuples()
    closures = "machine,start,end\nSaw,2027-01-04 08:05,2027-01-04 08:10\n"
    result = planned(
        "auto",
        standing,
        {"freeze_hours": 1},
        closures=closures,
        progress=PROGRESS + f"{second.order},10,,,,,{second.start_time}\n",
    )
    assert times(result)[f"{second.order}10"] == times(standing)[f"{second.order}10"]
    assert [note for note in result.summary.notes if note.endswith(f": {first.order} step 10.")]


def test_a_frozen_queue_slides_when_the_floor_is_behind():
    standing = planned()
    result = planned("auto", standing, {"freeze_hours": 8, "start": "2027-01-04 08:10"}, orders=RUSH)
    slid = standing.recommended().merge(result.recommended(), on=["order", "step", "machine"])
    assert (slid["start_time_y"] - slid["start_time_x"]).tolist() == [pd.Timedelta(minutes=10)] * 4
    assert "4 steps within freeze_hours cannot start on time" in result.summary.notes[0]


def test_a_new_order_changes_nothing_that_need_not_change():
    tables, settings = random_shop(30, 8, steps=4, tightness=0.3)
    standing = solved("shop", problems_of("shop", tables | {"orders": tables["orders"][1:]}, **settings), iterations=20)
    result = solved("shop", problems_of("shop", tables, **settings), standing=standing, iterations=20, seed=1)
    assert (result.summary.metrics["cost"], result.summary.metrics["changes"]) == (0, 0)


def test_the_changes_that_are_listed_are_those_that_are_paid_for():
    standing = planned(orders="order,part,quantity,due\nX,Shaft,10,2027-01-04 10:45\nY,Shaft,5,2027-01-05\n")
    orders = "order,part,quantity,due\nX,Shaft,10,2027-01-05\nY,Shaft,5,2027-01-04 10:05\n"
    cheap, dear = (planned("auto", standing, {"change_cost": cost}, orders=orders) for cost in (0.01, 1))
    assert cheap.summary.metrics["cost"] == pytest.approx(0.01 * len(cheap.tables["changes"]))
    assert ["X step 10", "first on Saw", "on Saw, after Y step 10"] in cheap.tables["changes"].to_numpy().tolist()
    assert dear.summary.metrics["changes"] == 0


@pytest.mark.parametrize(
    ("tables", "told"),
    [
        ({"orders": "order,part\nX,Shaft\nY,Shafts\nZ,Nut\n"}, "(?s)orders.*row 3.*not in routings.*Shaft.*2 of 3"),
        ({"orders": "order,part,for_order\nX,Shaft,Y\nY,Shaft,X\n"}, "for_order.*a cycle"),
        ({"order_steps": "order,step,machine,minutes\nX,15,Bench,\n"}, "order_steps.*row 2.*so is total_minutes"),
        ({"order_steps": "order,step,machine,minutes\nX,15,,4\n"}, "order_steps.*row 2.*machine.*takes time"),
        ({"bookings": "order,step,quantity\nX,10,lots\n"}, "bookings.csv, row 2.*not a number"),
        ({"shifts": "days,start,end,to\nall,08:00,16:00,2026-01-01\n"}, "never opens"),
        ({"orders": {"order": range(25_001), "part": "Shaft"}}, "50,002 steps"),
    ],
)
def test_bad_input_names_its_row(tables, told):
    with pytest.raises(BadInput, match=told):
        planned(**tables)


@pytest.mark.parametrize(
    "tables", [{"orders": "order,part\n"}, {"progress": PROGRESS + "X,20,,,2027-01-03,,\nY,20,,,2027-01-03,,\n"}]
)
def test_a_night_with_no_work_left_is_quiet(tables):
    assert planned(**tables).summary.status == "nothing_to_plan"


def test_orders_without_routings_are_ignored():
    assert (
        "shop"
        not in plant_of(
            orders=TABLES["orders"], jobs="job,duration,due,earliness_cost,tardiness_cost\nA,1,2,0,1\n"
        ).problems
    )
