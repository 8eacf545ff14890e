from datetime import UTC, datetime, timedelta
from zoneinfo import ZoneInfo

import numpy as np
import pandas as pd
import pytest

from deployments.terminal import show_plant
from models.errors import BadInput
from models.plant.calendar import Calendar
from models.plant.clock import DAY, PlantClock
from models.plant.days import weekdays
from tasks.ingest.plant import read_plant
from tests.plants import plant_of, write_plant

BERLIN = ZoneInfo("Europe/Berlin")
NAMES = ["Mon", "Tue", "Wed", "Thu", "Fri", "Sat", "Sun"]


def random_clock(rng, origin):
    def moment():
        return origin + pd.Timedelta(minutes=int(rng.integers(-DAY, 6 * DAY)))

    shifts = [
        {"machine": None, "days": "-".join(rng.choice(NAMES, 2)), "from": None, "to": None}
        | dict(zip(("start", "end"), rng.choice([0, 120, 150, 180, 360, 840, 1320], 2).tolist(), strict=True))
        for _ in range(rng.integers(1, 4))
    ]
    closures = [{"machine": None, "start": a, "end": b} for a, b in (sorted([moment(), moment()]) for _ in range(2))]
    closures = [row for row in closures if row["end"] - row["start"] < pd.Timedelta(days=2)]
    return PlantClock(BERLIN, None, {None: shifts}, {None: closures})


def minute_by_minute(clock, origin, count):
    """The wall clock is taken to stand still while it repeats an hour."""
    wall, is_open = datetime.min, []
    for minute in range(count):
        moment = origin.to_pydatetime().astimezone(UTC) + timedelta(minutes=minute)
        wall = max(wall, moment.astimezone(BERLIN).replace(tzinfo=None))
        today = wall.hour * 60 + wall.minute
        in_shift = any(
            (wall.weekday() - days_ago) % 7 in row["weekdays"]
            and row["start"] <= today + days_ago * DAY < row["end"] + DAY * (row["end"] <= row["start"])
            for row in clock.shifts[None]
            for days_ago in (0, 1)
        )
        is_open.append(in_shift and not any(row["start"] <= moment < row["end"] for row in clock.closures[None]))
    return np.array(is_open)


@pytest.mark.parametrize("seed", range(12))
@pytest.mark.parametrize("start", ["2027-03-25 13:07", "2027-10-28 23:30"], ids=["forward", "back"])
def test_a_calendar_agrees_with_a_count_of_its_minutes(seed, start):
    origin, count = pd.Timestamp(start, tz=BERLIN), 6 * DAY
    clock = random_clock(np.random.default_rng(seed), origin)
    for row in clock.shifts[None]:
        row["weekdays"] = weekdays(row["days"])
    calendar, counted = clock.between("Mill", origin, 0, count), minute_by_minute(clock, origin, count)
    open_ones = np.flatnonzero(counted)
    assert calendar.is_open(np.arange(count)).tolist() == counted.tolist()
    assert calendar.open_minutes(np.arange(1, count + 1)).tolist() == counted.cumsum().tolist()
    assert calendar.start_of(np.arange(len(open_ones) + 1)).tolist() == [*open_ones, np.inf]
    assert calendar.end_of(np.arange(1, len(open_ones) + 2)).tolist() == [*(open_ones + 1), np.inf]


def test_open_minutes_before_the_origin_are_negative():
    calendar = Calendar.of([-100, -20, 50], [-90, 10, 60])
    assert calendar.open_minutes([-200, -95, -20, 0, 55]).tolist() == [-30, -25, -20, 0, 15]
    assert calendar.without_first(15).start_of(0) == 55


@pytest.mark.parametrize(
    ("text", "days"),
    [
        ("Mon-Fri", [0, 1, 2, 3, 4]),
        ("SAT", [5]),
        ("monday, Wed.", [0, 2]),
        ("Sat – Tues", [0, 1, 5, 6]),
        ("Mo-We; Sundays", [0, 1, 2, 6]),
        ("All", [0, 1, 2, 3, 4, 5, 6]),
    ],
)
def test_days_as_people_write_them(text, days):
    assert weekdays(text) == days


def open_hours(machine, days=7, settings=None, **tables):
    """In the week from Monday 4 January 2027."""
    clock = plant_of(settings, **{"machines": "machine,work_centre\nA,Mills\nB,Mills\nC,\n"} | tables).data.clock
    return clock.between(machine, pd.Timestamp("2027-01-04"), 0, days * DAY).open_total / 60


def test_a_machine_follows_its_own_shifts_else_its_centres_else_the_blank_ones():
    shifts = "machine,days,start,end\nA,Mon,08:00,09:00\nMills,Mon,08:00,10:00\n,Mon,08:00,11:00\n"
    assert [open_hours(name, shifts=shifts) for name in "ABC"] == [1, 2, 3]
    assert open_hours("C", shifts=shifts.rpartition("\n,")[0]) == 168


def test_all_of_a_machines_closures_apply_and_a_date_alone_is_a_whole_day():
    closures = "machine,start,end\nA,2027-01-04,\nMills,2027-01-05,2027-01-06\n,2027-01-08 06:00,2027-01-08 07:00\n"
    assert [168 - open_hours(name, closures=closures) for name in "ABC"] == [73, 49, 1]


def test_a_shift_belongs_to_the_day_on_which_it_starts():
    nights = "days,start,end,from,to\nall,22:00,06:00,2027-01-05,2027-01-07\n"
    assert open_hours("A", shifts=nights) == 24
    assert open_hours("A", 3, {"holidays": "de-by"}, shifts=nights) == 8  # 6 January


@pytest.mark.parametrize(
    ("tables", "words"),
    [
        (
            {"shifts": "days,start,end\nMon,6:00,7:00\nMon-Fry,6:00,7:00\n"},
            "shifts.csv, row 3, column days.*'fry' is no day",
        ),
        ({"closures": "start,end\n2027-01-05,2027-01-04\n"}, "closures.csv, row 2, column end.*after it begins"),
        ({"settings": {"holidays": "DE-XX"}}, "setting holidays.*has no region"),
    ],
)
def test_bad_input_names_its_row(tables, words):
    with pytest.raises(BadInput, match=words):
        open_hours("A", **tables)


def test_shifts_of_a_misspelt_machine_are_a_warning():
    plant = plant_of(machines="machine\nLathe\n", shifts="machine,days,start,end\nLahte,all,6:00,7:00\n")
    assert "the rows of Lahte apply to no machine" in plant.warnings[0]


def test_a_misspelt_machine_is_named_when_one_study_is_read_and_another_studys_machine_is_not(tmp_path):
    shifts = "machine,days,start,end\nSav,all,6:00,7:00\nOven,all,6:00,7:00\n"
    shop = {"orders": "order\nA\n", "routings": "part,step,machine,minutes\nA,1,Saw,5\n"}
    write_plant(
        tmp_path, shifts=shifts, operations="part,step,tool,machine,minutes,tool_cost\nA,1,T,Oven,1,0\n", **shop
    )
    [warning] = read_plant(tmp_path, studies=["shop"]).warnings
    assert "the rows of Sav apply to no machine" in warning


def hours_on(day, shifts="days,start,end\nMon-Fri,06:00,14:00\n", **settings):
    return plant_of(settings, shifts=shifts).data.clock.between(None, pd.Timestamp(day), 0, DAY).open_total / 60


@pytest.mark.parametrize(
    ("region", "day", "hours"),
    [
        pytest.param("SE", "2027-06-25", 0, id="Midsummer Eve"),
        pytest.param("GB", "2027-03-29", 0, id="Easter Monday"),
        pytest.param("GB-SCT", "2027-03-29", 8, id="not in Scotland"),
        pytest.param("US-TX", "2027-03-02", 8, id="a day off for state offices"),
        pytest.param("US-TX", "2027-11-25", 0, id="Thanksgiving"),
        pytest.param("CN", "2025-09-28", 8, id="a Sunday that makes up for a day off"),
        pytest.param("CN", "2025-09-21", 0, id="any other Sunday"),
    ],
)
def test_holidays_are_the_days_off_in_practice(region, day, hours):
    assert hours_on(day, holidays=region) == hours


def test_a_holiday_is_taken_out_by_its_name_or_its_date():
    worked = {"holidays": "SE", "holidays_worked": ["midsummer eve", "2027-01-06"]}
    assert [hours_on(day, **worked) for day in ("2027-06-25", "2027-01-06", "2028-01-06")] == [8, 8, 0]
    for wrong, words in (("Midsomer Eve", "did you mean 'Midsummer Eve'"), ("2027-01-07", "is no holiday")):
        with pytest.raises(BadInput, match=f"setting holidays_worked.*{words}"):
            hours_on("2027-01-07", holidays="SE", holidays_worked=wrong)


def test_check_lists_the_holidays_of_the_year_from_the_plans_start(capsys):
    shop = {"orders": "order\nA\n", "routings": "part,step,machine,minutes\nA,1,Saw,5\n"}
    show_plant(plant_of({"holidays": "SE", "shop": {"start": "2031-06-01 06:00"}}, **shop))
    shown = capsys.readouterr().out
    assert "2031-06-20  Midsummer Eve" in shown and "2032-01-06" in shown and "2031-01-06" not in shown
    assert "UA has no day off" in plant_of({"holidays": "UA", "shop": {"start": "2025-01-01"}}, **shop).warnings[0]


@pytest.mark.parametrize("times", ["07:00:00,14:59:59", "07:00:01,15:00:00", "07:00,14:59:59.997", "16:00,23:59"])
def test_a_shift_that_names_its_last_second_is_whole(times):
    assert hours_on("2027-01-04", f"days,start,end\nMon,{times}\n") == 8


def test_a_closure_that_names_its_last_second_is_whole():
    assert open_hours("A", closures="start,end\n2027-01-05 00:00:00,2027-01-05 23:59:59\n") == 144


def test_shifts_in_another_zone():
    settings = {"timezone": "Europe/Berlin", "holidays": "DE-BY", "tables": {"shifts": {"timezone": "UTC"}}}
    clock = plant_of(settings, shifts="days,start,end\nSun-Tue,23:00,05:00\n").data.clock
    opens = [clock.between(None, pd.Timestamp(day), 0, 4 * DAY).opens.tolist() for day in ("2027-01-04", "2027-07-05")]
    assert opens == [[0, DAY], [60, DAY + 60, 2 * DAY + 60]]  # 6 January is a holiday where the plant stands


@pytest.mark.parametrize(
    ("shifts", "hours"),
    [
        ("start,end\n2027-01-04T06:00:00,2027-01-04T14:00:00\n2027-01-06 22:00,2027-01-07 06:00\n", 16),
        ("days,start,end\nMon,2027-01-04 06:00,14:00\nMon,2027-01-11 14:00,22:00\n", 8),
        ("start,end\n2026-12-31 06:00,2027-01-05 06:00\n", 30),
        ("days,start,end\nMon-Fri,2000-01-01 06:00,2000-01-01 14:00\n", 40),
        ("days,start,end\nall,1970-01-01 06:00,1970-01-01 14:00\n", 56),
    ],
)
def test_a_roster_with_full_times(shifts, hours):
    assert open_hours("A", shifts=shifts) == hours
