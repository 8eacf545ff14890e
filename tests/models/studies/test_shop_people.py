"""People and tools, as a planner meets them."""

import pandas as pd
import pytest

from models.errors import BadInput
from tests.plants import problems_of, solved

START = "2027-01-04 06:00"  # a Monday
TWO_JOBS = {
    "orders": "order,due,tardiness_cost\nX,2027-01-04 07:00,9\nY,2027-01-04 07:30,1\n",
    "routings": "part,step,machine,minutes,operator\nX,1,A,60,Turning\nY,1,B,60,Turning\n",
    "people": "person,skill\nAnn,Turning\n",
}


def planned(tables, standing=None, **settings):
    problems = problems_of("shop", tables, **{"start": START} | settings)
    return solved("shop", problems, "heuristic", iterations=3, standing=standing)


def times(result, table="plan", by="order"):
    rows = result.recommended(table).itertuples()
    return sorted(
        f"{getattr(row, by)} {row.start_time:%a %H:%M}-{row.end_time:%a %H:%M}".replace("Mon ", "") for row in rows
    )


def reasons(result):
    return result.tables["orders"].set_index("order")["why_late"].dropna().to_dict()


def test_a_job_is_handed_over_and_each_day_has_its_load():
    tables = {
        "orders": "order\nX\n",
        "routings": "part,step,machine,minutes,setup_minutes,attention\nX,1,A,600,30,0.5\n",
        "machines": "machine,operator\nA,Turning\n",
        "people": "person,skill,crew\nAnn,Turning,Early\nBo,Turning,\n",
        "shifts": "person,days,start,end\nEarly,Mon-Fri,06:00,14:00\nBo,Mon-Fri,15:00,22:00\n",
    }
    result = planned(tables)
    assert times(result, "staffing", "person") == ["Ann 06:00-06:30", "Ann 06:30-14:00", "Bo 15:00-17:30"]
    assert result.tables["people_load"][["open_hours", "work_hours"]].to_numpy().tolist() == [[8, 4.25], [7, 1.25]]
    assert result.tables["load"]["work_hours"].tolist() == [10.5]


def test_a_late_order_names_the_skill_the_person_and_who_was_ahead():
    result = planned(TWO_JOBS)
    assert reasons(result) == {"Y": "It waits 1 open hour for Turning (Ann), at step 1, behind X."}
    wait = result.recommended("orders_by_point").set_index("order").loc["Y"]
    assert (wait["wait_kind"], wait["wait_for"], wait["wait_person"]) == ("crew", "Turning", "Ann")


def test_a_late_order_names_the_tool_or_that_nobody_is_there():
    jig = {"people": "person,skill\nAnn,Turning\nBo,Turning\n", "tools": "tool\nJig\n"}
    result = planned(TWO_JOBS | jig | {"tool_needs": "part,step,tool\nX,1,Jig\nY,1,Jig\n"})
    assert reasons(result) == {"Y": "It waits 1 open hour for Jig, at step 1, behind X."}
    away = planned(TWO_JOBS | {"closures": "person,start,end\nAnn,2027-01-04 06:00,2027-01-04 09:00\n"})
    assert (
        reasons(away)["X"] == "It waits 3 open hours for Turning (Ann), at step 1, as nobody who can do it is at work."
    )


def test_the_quicker_operator_takes_the_job_that_gains_most():
    routings = "part,step,machine,minutes,operator\nX,1,A,60,Ann\nX,1,A,70,Bo\nY,1,B,50,Ann\nY,1,B,100,Bo\n"
    result = planned(TWO_JOBS | {"routings": routings, "people": "person\nAnn\nBo\n"}, objectives="makespan")
    assert times(result, "staffing", "person") == ["Ann 06:00-06:50", "Bo 06:00-07:10"]


def test_more_is_running_than_people_allow():
    running = "order,step,machine,started_at,quantity_done\nY,1,B,2027-01-04 05:00,0\nX,1,A,2027-01-04 05:00,0\n"
    result = planned(TWO_JOBS | {"progress": running})
    assert times(result) == ["X 06:00-07:00", "Y 07:00-08:00"]
    assert result.tables["corrections"][["order", "problem"]].to_numpy().tolist() == [
        ["Y", "It is running on B, but there is no Turning for it."]
    ]


def test_a_pin_keeps_its_person_free_or_gives_way():
    kept = planned(TWO_JOBS | {"progress": "order,step,pinned_at\nY,1,2027-01-04 06:30\n"})
    assert times(kept) == ["X 07:30-08:30", "Y 06:30-07:30"]
    moved = planned(TWO_JOBS | {"progress": "order,step,pinned_at\nX,1,2027-01-04 06:00\nY,1,2027-01-04 06:30\n"})
    assert times(moved) == ["X 06:00-07:00", "Y 07:00-08:00"]
    assert moved.tables["corrections"]["order"].tolist() == ["Y"]


def test_frozen_steps_keep_their_people():
    first = planned(TWO_JOBS)
    swapped = TWO_JOBS | {"orders": "order,due,tardiness_cost\nX,2027-01-05,1\nY,2027-01-04 07:00,9\n"}
    assert times(planned(swapped, first)) == ["X 07:00-08:00", "Y 06:00-07:00"]
    pd.testing.assert_frame_equal(planned(swapped, first, freeze_hours=2).tables["staffing"], first.tables["staffing"])


@pytest.mark.parametrize(
    ("tables", "words"),
    [
        ({"routings": TWO_JOBS["routings"].replace("B,60,Turning", "B,60,Turnig")}, "Did you mean 'Turning'?"),
        (
            {"tools": "tool,count\nJig,1\n", "tool_needs": "part,step,tool,count\nY,1,Jig,2\n"},
            "needs 2 of the tool Jig",
        ),
        (
            {"shifts": "machine,person,days,start,end\nB,,all,22:00,23:00\n,Ann,all,06:00,14:00\n"},
            "ever on shift while B",
        ),
    ],
)
def test_an_order_that_nobody_can_make_is_left_out(tables, words):
    result = planned(TWO_JOBS | tables)
    assert times(result) == ["X 06:00-07:00"]
    assert words in result.tables["left_out"].set_index("order")["reason"]["Y"]


def test_many_unknown_skills_and_too_many_people_are_bad_input():
    with pytest.raises(BadInput, match=r"routings.csv, row 2.*'Turning'"):
        planned(TWO_JOBS | {"people": "person,skill\nAnn,Milling\n"})
    with pytest.raises(BadInput, match="the limit is 2,000"):
        planned(TWO_JOBS | {"people": {"person": range(2_001), "skill": "Turning"}})


def test_a_failure_that_keeps_an_operator_puts_their_next_job_at_risk():
    tables = TWO_JOBS | {"orders": "order,due,tardiness_cost\nX,2027-01-04 07:00,9\nY,2027-01-04 08:00,1\n"}
    result = planned(tables | {"machines": "machine,mtbf_hours,mttr_hours\nA,2,1\n"})
    assert result.tables["orders"]["on_time_chance"].tolist() == pytest.approx([0.607, 0.607], abs=0.02)
