from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from models.contract.options import Variant
from models.studies.shop.evaluate import evaluate
from models.studies.shop.problem import Window
from models.studies.shop.search.rules import by_due
from models.studies.shop.windows import with_windows
from tests.answers import DAYS, MONDAY, Asked, changes_of, clock
from tests.models.mixed_plants import at, mixed_plant
from tests.plants import plant_of, problems_of, solved

START = pd.Timestamp(MONDAY["start"])
MILL = {
    "routings": "part,step,machine,minutes\nX,1,Mill,360\nY,1,Mill,240\nZ,1,Saw,5\n",
    "orders": "order,release,due\nX,,2027-01-04 12:00\nY,2027-01-05 10:00,2027-01-05 14:00\n",
    "shifts": DAYS,
}
HEAD = "machine,minutes,earliest,latest,name,setter\n"


def planned(tables, solver="heuristic", standing=None, **settings):
    return solved("shop", problems_of("shop", tables, **MONDAY | settings), solver, standing=standing, iterations=10)


def windows(result):
    rows = result.recommended("maintenance")
    return dict(zip(rows["name"], clock(rows["start_time"]), strict=True))


@pytest.mark.parametrize("seed", range(5))
def test_the_window_costs_no_more_than_the_best_of_every_hour(seed):
    rng, hour = np.random.default_rng(seed), pd.Timedelta(hours=1)
    routings = pd.DataFrame({"part": np.repeat([*"ABC"], 2), "step": [1, 2] * 3, "minutes": 60 * rng.integers(1, 4, 6)})
    routings["machine"] = [name for _ in range(3) for name in rng.permutation(["Mill", "Saw"])]
    orders = {"order": [*"ABC"], "due": START + hour * rng.integers(3, 9, 3), "tardiness_cost": rng.integers(1, 5, 3)}
    tables = {"routings": routings, "orders": orders}
    row = {"machine": ["Mill"], "minutes": 120, "earliest": START, "latest": START + 7 * hour}
    closures = ({"machine": ["Mill"], "start": START + at * hour, "end": START + (at + 2) * hour} for at in range(6))
    least = min(planned(tables | {"closures": one}).summary.metrics["cost"] for one in closures)
    summary = planned(tables | {"maintenance": row}).summary
    assert summary.metrics["cost"] == least
    assert summary.status == ("feasible" if least else "optimal"), "no solver has looked at every window"


def test_windows_keep_apart_and_those_that_cannot_fit_say_why(solver):
    rows = [
        "Mill,240,2027-01-04,2027-01-05,Spindle,",
        "Mill,120,2027-01-04,2027-01-05,Oil,Fitter",
        "Saw,120,2027-01-04,2027-01-04,Blade,Fitter",
        "Mill,600,2027-01-04,2027-01-29,Overhaul,",
        "Saw,60,2027-01-04,2027-01-29,Wiring,Electrician",
        "Saw,60,2026-12-01,2026-12-31,Old,",
    ]
    people = {
        "people": "person,skill\nAnn,Fitter\n",
        "closures": "person,start,end\nAnn,2027-01-04 06:00,2027-01-04 10:00",
    }
    result = planned(MILL | people | {"maintenance": HEAD + "\n".join(rows)}, solver)
    assert windows(result) == {"Spindle": "Tue 06:00", "Oil": "Mon 12:00", "Blade": "Mon 10:00"}
    assert result.summary.metrics["cost"] == 0
    reasons = result.tables["maintenance_left_out"].set_index("name")["reason"]
    for name, words in {"Overhaul": "never open for 10 hours", "Wiring": "no Electrician", "Old": "too late"}.items():
        assert words in reasons[name]


def test_a_window_stays_from_night_to_night_and_is_not_planned_twice():
    tables = MILL | {"maintenance": HEAD + "Mill,240,2027-01-04,2027-01-08,Spindle,\n"}
    result = planned(tables)
    for start in ("2027-01-05 06:00", "2027-01-05 08:00", "2027-01-06 06:00", "2027-01-07 06:00"):
        result = planned(tables | {"orders": "order,release\nY,2027-01-05 10:00\n"}, standing=result, start=start)
        assert windows(result) == {"Spindle": "Tue 06:00"}
    assert any("Taken as done" in note for note in result.summary.notes)


def test_a_question_can_add_a_window_and_leaves_the_others():
    ask = Asked(MILL | {"maintenance": HEAD + "Mill,240,2027-01-04,2027-01-08,Spindle,\n"})
    result = ask("try", "maintenance: machine=Mill, minutes=2h, earliest=2027-01-04, latest=2027-01-04, name=Oil")
    assert (windows(result), changes_of(result)) == ({"Spindle": "Tue 06:00", "Oil": "Mon 12:00"}, {})


def test_a_window_gives_way_to_a_rush_order_and_to_a_pin_and_is_not_lost_to_a_new_row():
    ask = Asked(
        MILL
        | {"orders": "order,release\nY,2027-01-05 06:00\n", "maintenance": HEAD + "Mill,480,2027-01-04,2027-01-29,,\n"}
    )
    for row in ("orders: order=R, part=Y, due=2027-01-04 10:00", "orders: order=X"):
        result = ask("try", row, *["progress: order=X, step=1, pinned_at=2027-01-04 07:00"] * row.endswith("X"))
        assert (result.summary.metrics["cost"], "Mill moves to Wed 6 Jan" in result.summary.message) == (0, True)
    result = ask("try", "maintenance: machine=Mill, minutes=30, earliest=2027-01-21, latest=2027-01-21")
    assert clock(result.recommended("maintenance")["start_time"]) == ["Mon 06:00", "Thu 06:00"]


@pytest.mark.parametrize("freeze_hours", [0, 8])
def test_a_service_that_the_floor_did_not_begin_is_placed_anew(freeze_hours):
    tables = MILL | {
        "orders": "order,release\nX,2027-01-04 10:00\n",
        "maintenance": HEAD + "Mill,240,2027-01-04,2027-01-06,Oil,\n",
    }
    standing = planned(tables)
    assert windows(standing) == {"Oil": "Mon 06:00"}
    tables |= {"progress": "order,step,machine,started_at\nX,1,Mill,2027-01-04 06:30\n"}
    result = planned(tables, standing=standing, start="2027-01-04 07:00", freeze_hours=freeze_hours)
    assert windows(result) == {"Oil": "Tue 06:00"}


def test_no_window_stops_a_running_load_that_must_not_pause():
    tables = MILL | {
        "progress": "order,step,machine,started_at\nX,1,Mill,2027-01-04 06:00\n",
        "machines": "machine,when_closed\nMill,never\n",
        "maintenance": HEAD + "Mill,60,2027-01-04,2027-01-04 12:00,Oil,\n",
    }
    assert windows(planned(tables)) == {}
    closed = with_windows(problems_of("shop", tables, **MONDAY)[Variant.NOMINAL], {0: Window(60, None)})
    assert "must not pause" in " ".join(evaluate(closed, by_due(closed)).violations)


@pytest.mark.parametrize("seed", range(4))
def test_no_work_falls_into_a_window_on_plants_that_mix_every_rule(seed):
    tables, settings = mixed_plant(seed)
    rows = {"machine": ["Lathes", "Oven 1", "Mill"], "minutes": 90, "earliest": at(0), "latest": at(30)}
    result = planned(tables | {"maintenance": rows | {"setter": [None, None, "Setting"]}}, **settings)
    placed, stints = result.recommended("maintenance"), result.recommended("staffing")
    assert len(placed) + len(result.tables.get("maintenance_left_out", ())) == 5
    for row in placed.itertuples():
        meanwhile = stints[(stints["start_time"] < row.end_time) & (stints["end_time"] > row.start_time)]
        assert row.machine not in set(meanwhile["machine"]) and row.person not in set(meanwhile["person"])


def test_the_evaluator_rejects_a_bad_window():
    rows = HEAD + "Mill,120,2027-01-04,2027-01-05,A,Fitter\nMill,60,2027-01-04,2027-01-05,B,\n"
    problem = problems_of("shop", MILL | {"maintenance": rows, "people": "person,skill\nAnn,Fitter\n"}, **MONDAY)
    problem = problem[Variant.NOMINAL]

    def broken(closed):
        return " ".join(evaluate(closed, by_due(closed)).violations)

    sound = with_windows(problem, {0: Window(60, 0), 1: Window(180, None)})
    assert broken(sound) == ""
    assert "closed minute" in broken(with_windows(problem, {0: Window(400, 0)}))
    assert "has no Fitter" in broken(with_windows(problem, {0: Window(60, None)}))
    assert "overlaps" in broken(with_windows(problem, {0: Window(60, 0), 1: Window(120, None)}))
    assert "open to work" in broken(replace(sound, machines=problem.machines))


@pytest.mark.parametrize(
    ("overtime", "closures", "end"),
    [
        ("Mill,2027-01-09 06:00,2027-01-09 12:00,", "", "Sat 10:00"),
        (",2027-01-08 14:00,2027-01-08 22:00,", "", "Fri 18:00"),
        ("Mill,2027-01-09 06:00,2027-01-09 12:00,90", "", "Mon 10:00"),
        ("Mill,2027-01-09 06:00,2027-01-09 12:00,", ",2027-01-09", "Sat 10:00"),
        ("Mill,2027-01-09 06:00,2027-01-09 12:00,", "Mill,2027-01-09", "Mon 10:00"),
    ],
)
def test_agreed_overtime_adds_to_the_shifts_unless_the_machine_itself_is_closed(overtime, closures, end):
    tables = MILL | {"orders": "order,part,quantity\nA,X,2\n", "closures": f"machine,start\n{closures}\n"}
    result = planned(tables | {"overtime": f"machine,start,end,price\n{overtime}\n"}, start="2027-01-08 06:00")
    assert clock(result.tables["orders"]["end_time"]) == [end]


def test_overtime_opens_a_holiday_and_a_lone_saturday_shift_is_doubted():
    overtime = "machine,start,end\nMill,2027-01-01 06:00,2027-01-01 12:00\n"
    settings = {"holidays": "DE", "shop": {"start": "2027-01-01 06:00"}}
    plant = plant_of(settings, **MILL | {"overtime": overtime})
    assert clock(solved("shop", plant.problems["shop"]).tables["orders"]["end_time"])[0] == "Fri 12:00"
    assert not plant.warnings
    shifts = "machine,days,start,end\n,Mon-Fri,06:00,14:00\nMill,Sat,06:00,12:00\n"
    [warning] = plant_of(settings, **MILL | {"shifts": shifts}).warnings
    assert "Mill is open only at weekends" in warning and "overtime" in warning
