"""Whatever the floor booked, there is a plan."""

from collections import defaultdict

import numpy as np
import pandas as pd
import pytest

from benchmarks.shop_problems import random_shop
from models.contract.options import Variant
from models.errors import BadInput
from tests.models.studies.test_shop import check_against_enumeration
from tests.plants import plant_of, problems_of, solved

START = "2027-01-04 08:00"
TABLES = {
    "orders": "order,part,quantity\nA,Pin,10\n",
    "routings": "part,step,machine,minutes,setup_minutes\nPin,10,Saw,2,10\nPin,20,Lathes,6,30\nPin,30,Bench,1,0\n",
    "machines": "machine,work_centre\nSaw,\nL1,Lathes\nL2,Lathes\nBench,\n",
}
SAWN = "A,10,Saw,2027-01-03 08:00,2027-01-03 09:00,10"


def booked(*rows):
    header = "order,step,machine,started_at,finished_at,quantity,scrap,setup,complete,minutes"
    return "\n".join([header, *(row + "," * (9 - row.count(",")) for row in rows), ""]).replace("@", "2027-01-04 ")


def planned(settings=None, **tables):
    problems = problems_of("shop", TABLES | tables, **{"start": START} | (settings or {}))
    return solved("shop", problems, "heuristic", iterations=2)


def told(result):
    rows = result.recommended().sort_values(["order", "step", "quantity"]).itertuples()
    return ", ".join(f"{row.step}:{row.quantity:g} {row.start_time:%H:%M}-{row.end_time:%H:%M}" for row in rows)


@pytest.mark.parametrize(
    ("rows", "plan", "listed"),
    [
        # Set aside, it needs its setup again; running with a count, it does not.
        ([SAWN, "A,20,L1,@06:00,@07:00,4"], "20:6 08:00-09:06, 30:10 09:06-09:16", []),
        ([SAWN, "A,20,L1,@06:00,@07:00,4", "A,20,L1,@07:30,,1"], "20:5 08:00-08:30, 30:10 08:30-08:40", []),
        ([SAWN, "A,20,L1,@07:00,,0"], "20:10 08:00-09:00, 30:10 09:00-09:10", []),
        ([SAWN, "A,20,L1,@07:00,,,,,,45"], "20:10 08:00-09:30, 30:10 09:30-09:40", []),
        # With no count, the time since it began is worked, but for a tenth.
        ([SAWN, "A,20,L1,@07:40"], "20:10 08:00-09:10, 30:10 09:10-09:20", []),
        ([SAWN, "A,20,L1,@01:00"], "20:10 08:00-08:09, 30:10 08:09-08:19", []),
        ([SAWN, "A,20,L1,@07:00,,,,yes"], "20:10 08:00-09:00, 30:10 09:00-09:10", []),
        ([SAWN, "A,20,L1,@07:00,@07:40,,,yes", "A,20,L1,@07:40"], "20:10 08:00-08:40, 30:10 08:40-08:50", []),
        ([SAWN, "A,20,L1,@07:00,,1", "A,20,L1,@07:10,,1"], "20:8 08:00-08:48, 30:10 08:48-08:58", []),
        ([SAWN, "A,20,L1,@07:40,,,,,,0"], "20:10 08:00-09:10, 30:10 09:10-09:20", []),
        ([SAWN, "A,20,L1,@01:00", "A,20,L1,@07:00,@07:50,2"], "20:8 08:00-08:38, 30:10 08:38-08:48", []),
        # Neither a row of no minutes nor an early setup says that the parts have come.
        (["A,10,Saw,,,,,,,0", "A,20,L1,,,,,,,0"], "10:10 08:00-08:30, 20:10 08:30-10:00, 30:10 10:00-10:10", []),
        (["A,20,L1,@07:00,@07:30,,,yes"], "10:10 08:00-08:30, 20:10 08:30-10:00, 30:10 10:00-10:10", []),
        # A 0 that is no count of the step.
        (
            ["A,10,Saw,@05:00,@05:10,0,,yes", "A,10,Saw,@05:10,@06:00,,,,yes"],
            "20:10 08:00-09:30, 30:10 09:30-09:40",
            [],
        ),
        (["A,10,Saw,@05:00,@06:00,0,,,yes", "A,20,L1,@07:00,,4"], "20:6 08:00-08:36, 30:10 08:36-08:46", []),
        # Scrap, a short count, and a count that is taken back.
        (["A,10,Saw,@06:00,@07:00,6,4"], "20:6 08:00-09:06, 30:6 09:06-09:12", []),
        (["A,10,Saw,@06:00,@07:00,5,,,yes"], "20:5 08:00-09:00, 30:5 09:00-09:05", []),
        (["A,10,Saw,@06:00,@07:00,,,,yes"], "20:10 08:00-09:30, 30:10 09:30-09:40", []),
        ([SAWN, "A,20,L1,@07:00,,2,3"], "20:5 08:00-08:30, 30:7 08:30-08:37", []),
        ([SAWN, "A,10,Saw,,,-5"], "10:5 08:00-08:20, 20:10 08:20-09:50, 30:10 09:50-10:00", []),
        # Several machines, and steps that overlap.
        ([SAWN, "A,20,L1,@07:00,,2", "A,20,L2,@07:00,,1"], "20:3 08:00-08:18, 20:4 08:00-08:24, 30:10 08:24-08:34", []),
        ([SAWN, "A,20,L1,@07:00,,5", "A,30,Bench,@07:50,,2"], "20:5 08:00-08:30, 30:8 08:00-08:31", []),
        ([SAWN, "A,20,L1,@06:00,@07:00,5", "A,30,Bench,@07:50,,2"], "20:5 08:00-09:00, 30:8 08:00-09:01", []),
        (["A,20,,,,4"], "10:6 08:00-08:22, 20:6 08:22-09:28, 30:10 09:28-09:38", []),
        # What is listed.
        (["A,20,L1,@07:00,,4"], "20:6 08:00-08:36, 30:10 08:36-08:46", ["10 has no booking"]),
        (["A,10,Shears,@06:00,@07:00,10"], "20:10 08:00-09:30, 30:10 09:30-09:40", ["10 done on Shears"]),
        ([SAWN, "A,99,Bench,@06:00,@07:00,1"], "20:10 08:00-09:30, 30:10 09:30-09:40", ["99 no step 99"]),
        ([SAWN, "A,99,Bench,@07:00"], "20:10 09:00-10:30, 30:10 10:30-10:40, 99:10 08:00-09:00", ["99 no step 99"]),
        ([SAWN, "A,20,Old,@07:00,,5"], "20:5 08:00-08:30, 30:10 08:30-08:40", ["20 running on Old"]),
        ([SAWN, "A,20,,@07:00,,5"], "20:5 08:00-08:30, 30:10 08:30-08:40", ["20 on no machine"]),
        (["A,10,Saw,@07:00,,12"], "20:10 08:00-09:30, 30:10 09:30-09:40", ["10 12 were made"]),
        ([SAWN, "A,20,L1,2026-12-30 07:00,,5"], "20:5 08:00-09:00, 30:10 09:00-09:10", ["20 clock off"]),
        ([SAWN, "A,20,L1,@07:00,@06:00,5"], "20:5 08:00-09:00, 30:10 09:00-09:10", ["20 before its start"]),
        (["A,10,Saw,@06:00,2028-01-04 07:00,10"], "20:10 08:00-09:30, 30:10 09:30-09:40", ["10 far off"]),
        (["A,10,Saw,@06:00,2072-01-04 07:00,4"], "10:6 08:00-08:22, 20:10 08:22-09:52, 30:10 09:52-10:02", ["10 2072"]),
        (["A,10,Saw,2026-12-28 05:00", "A,20,L1,@07:00,,4"], "20:6 08:00-08:36, 30:10 08:36-08:46", ["10 clock off"]),
        ([SAWN, "A,20,L1,@07:00,9999-12-31,5"], "20:5 08:00-08:30, 30:10 08:30-08:40", ["20 9999-12-31"]),
        (
            ["A,10,Saw,@06:00,@07:00,5", "A,20,Saw,@07:00,,1"],
            "10:5 08:00-08:20, 20:9 08:20-09:44, 30:10 09:44-09:54",
            ["20 running on Saw", "20 machines are taken"],
        ),
    ],
)
def test_each_assumption(rows, plan, listed):
    result = planned(bookings=booked(*rows))
    assert told(result) == plan
    for row, text in zip(result.tables["corrections"].itertuples(), listed, strict=True):
        step, words = text.split(" ", 1)
        assert (row.order, row.step, words in row.problem) == ("A", int(step), True), row.problem
        assert row.source.startswith("bookings.csv, row")


@pytest.mark.parametrize(
    "rows",
    [
        ["A,10,Saw,@06:00,@07:00,5", "A,20,L1,@07:00,,1", "B,10,Saw,@07:30,,1"],
        [SAWN, "A,20,L1,@07:00,,5", "A,30,Bench,@07:50,,2", "B,99,,@07:00"],
        [SAWN, "A,20,L1,@07:00,@07:30,10", "A,30,Bench,@07:00,,2", "A,30,L2,@07:00,,1"],
    ],
)
def test_solvers_equal_enumeration_on_overlaps_and_shares(solver, rows):
    orders = "order,part,quantity,due\nA,Pin,10,2027-01-04 08:05\nB,Pin,4,2027-01-04 09:00\n"
    tables = TABLES | {"orders": orders, "bookings": booked(*rows), "shifts": "days,start,end\nall,06:00,08:50\n"}
    check_against_enumeration(problems_of("shop", tables, start=START), solver)


@pytest.mark.parametrize(("count", "left", "assumed"), [("", [], "done, since step 20"), ("6", [4], "set aside")])
def test_a_step_left_open_is_done_if_its_order_has_moved_on_and_it_has_no_count(count, left, assumed):
    rows = booked(f"A,10,Saw,@05:00,,{count}", "B,10,Saw,@06:00,,1", "A,20,L1,@07:00,,2")
    result = planned(orders="order,part,quantity\nA,Pin,10\nB,Pin,10\n", bookings=rows)
    assert result.recommended().query("order == 'A' and step == 10")["quantity"].tolist() == left
    assert assumed in result.tables["corrections"]["assumed"].item()


def test_a_mistyped_year_in_progress_is_listed_and_holds_nothing_up():
    result = planned(progress="order,step,finished_at,pinned_at\nA,10,2028-01-04 07:00,\nA,30,,2072-01-04 10:00\n")
    assert (told(result), result.tables["corrections"]["step"].tolist()) == (
        "20:10 08:00-09:30, 30:10 09:30-09:40",
        [10, 30],
    )


def test_bookings_say_what_is_done_and_progress_what_is_pinned():
    progress = "order,step,machine,finished_at,quantity_done,pinned_at\nA,20,L2,,9,2027-01-04 10:00\n"
    result = planned(bookings=booked(SAWN, "A,20,L1,@06:00,@07:00,4", "Gone,20,L1,@07:00"), progress=progress)
    assert told(result) == "20:6 10:00-11:06, 30:10 11:06-11:16"
    assert (result.recommended()["machine"][0], len(result.tables["corrections"])) == ("L2", 0)


@pytest.mark.parametrize(("count", "end"), [("", "08:10"), ("0", "08:20")])
def test_a_written_zero_is_a_count_in_progress_too(count, end):
    result = planned(progress=f"order,step,machine,started_at,quantity_done\nA,10,Saw,2027-01-04 07:40,{count}\n")
    assert told(result).startswith(f"10:10 08:00-{end}")


def test_closed_hours_are_not_worked_and_a_weekend_is_no_forgotten_clock_off():
    result = planned(bookings=booked(SAWN, "A,20,L1,2026-12-31 15:30"), shifts="days,start,end\nMon-Thu,08:00,16:00\n")
    assert (told(result)[:17], len(result.tables["corrections"])) == ("20:10 08:00-09:00", 0)


def test_a_step_whose_pin_has_passed_goes_first_and_one_pinned_to_a_closed_hour_waits():
    orders = "order,part,quantity,due\nA,Pin,10,\nB,Pin,10,2027-01-04 09:00\n"
    progress = "order,step,pinned_at\nA,10,2027-01-01 10:00\nA,30,2027-01-04 20:00\n"
    result = planned(orders=orders, progress=progress, shifts="days,start,end\nall,07:00,16:00\n")
    assert told(result).startswith("10:10 08:00-08:30")
    assert "30:10 07:00-07:10" in told(result)
    assert result.tables["corrections"]["step"].tolist() == [10, 30]


def test_order_steps_replace_and_add_and_need_no_routings():
    own = "order,step,machine,minutes,total_minutes\nA,20,Mill,1,\nA,25,Bench,,25\n"
    assert (
        told(planned(order_steps=own)) == "10:10 08:00-08:30, 20:10 08:30-08:40, 25:10 08:40-09:05, 30:10 09:05-09:15"
    )
    alone = problems_of("shop", {"orders": TABLES["orders"], "order_steps": own}, start=START)
    assert told(solved("shop", alone, iterations=1)) == "20:10 08:00-08:10, 25:10 08:10-08:35"


def test_a_step_of_no_time_needs_no_machine_but_keeps_its_wait():
    own = "order,step,machine,minutes,wait_minutes\nA,15,,0,45\nA,25,Gauge,0,\n"
    result = planned(order_steps=own, closures="machine,start\nGauge,2027-01-04\n")
    assert "15:10 08:30-08:30, 20:10 09:15-10:45, 25:10 10:45-10:45" in told(result)
    assert result.recommended()["machine"].isna().sum() == 2


def test_an_order_with_no_routing_is_left_out_with_the_one_that_waits_for_it():
    result = planned(orders="order,part,for_order\nA,Pin,Gone\nB,Pins,C\nC,Pin,\nD,Pin,C\n")
    assert set(result.recommended()["order"]) == {"A", "D"}
    assert result.tables["left_out"].to_numpy().tolist() == [
        ["B", "Pins has no routing. Did you mean 'Pin'?"],
        ["C", "It waits for B, which is left out."],
    ]
    quiet = planned(orders="order,part\nB,Nut\n")
    assert (quiet.summary.status, quiet.tables["corrections"]["order"].tolist()) == ("nothing_to_plan", ["B"])


def test_a_strict_plant_is_told_of_everything_at_once():
    tables = {
        "orders": "order,part,quantity,due\nA,Pin,10,1900-01-01\n",
        "routings": TABLES["routings"].replace("Bench", "Bnech"),
        "bookings": "order,step,quantity,reference\nA,10,52,CLK-7\n",
        "downtime": "machine,failed_at,repaired_at\nSaw,2026-06-01,2026-06-02\nSaw,2026-12-01 10:00,\n",
    }
    with pytest.raises(BadInput) as caught:
        planned({"strict": True}, **tables)
    assert str(caught.value).splitlines() == [
        "downtime.csv, row 3: The ticket of Saw has been open since Tue 1 Dec 2026, 10:00.",
        "A (orders.csv, row 2): due is 1900-01-01, which stands for no date.",
        "A step 10 (CLK-7): 52 were made, of 10 ordered.",
        "A step 30 (routings.csv, row 4): The routing names Bnech, which machines does not list. "
        "The nearest name is Bench.",
    ]


@pytest.mark.parametrize(
    ("repaired", "closure", "begins"),
    [("2027-01-04 11:00", "", "11:00"), ("", "Saw,2027-01-04 07:00,2027-01-04 09:00", "09:00"), ("", "", "12:00")],
)
def test_an_estimate_of_the_repair_takes_the_place_of_the_mean(repaired, closure, begins):
    log = f"machine,failed_at,repaired_at\nSaw,2026-12-01 08:00,2026-12-01 12:00\nSaw,2027-01-04 07:00,{repaired}\n"
    assert told(planned(downtime=log, closures=f"machine,start,end\n{closure}\n")).startswith(f"10:10 {begins}")


def test_a_late_release_is_named():
    result = planned(orders="order,part,due,release\nA,Pin,2027-01-04,2027-01-05 10:00\n")
    assert "as its release is only on Tue 5 Jan, 10:00" in result.tables["orders"]["why_late"].item()


def test_a_star_is_any_other_family_and_the_more_exact_row_wins():
    routings = {"part": list("abc"), "step": 1, "machine": "M", "minutes": 1, "family": list("abc")}
    rows = "from_family,to_family,minutes\n*,*,1\n*,b,2\na,*,3\na,c,4\nc,a,0\n"
    problem = problems_of("shop", {"orders": {"order": list("abc")}, "routings": routings, "changeovers": rows})
    minutes = {"".join(pair): own for pair, own in problem[Variant.NOMINAL].machines[0].changeovers.items()}
    assert minutes == {"ab": 3, "ac": 4, "ba": 1, "bc": 1, "cb": 2}


def corrupted(seed):
    """A plant's tables and settings, the units that each step has left, and the orders that must be listed.

    Each order has finished some steps, and most have begun the next. One thing is then done to each.
    """
    rng, (tables, settings) = np.random.default_rng(seed), random_shop(45, 8, steps=4, seed=seed)
    start, orders, hour = pd.Timestamp(settings["start"]), tables["orders"], pd.Timedelta(hours=1)
    orders = orders.assign(due=orders["due"].astype(str), for_order=None)
    rows, pins, left, starred, open_on = [], [], {}, set(), defaultdict(list)
    for at, order in enumerate(orders.itertuples()):
        steps, units = tables["routings"][tables["routings"]["part"] == order.part], order.quantity
        machines = [f"{centre}-{rng.choice(['a', 'b'])}" for centre in steps["machine"]]
        done, count, fault = int(rng.integers(1, 3)), int(rng.integers(1, 4)), FAULTS[at % len(FAULTS)]
        own = [
            {"step": 10 * (k + 1), "machine": machines[k], "started_at": start - (40 - 2 * k) * hour}
            | {"finished_at": start - (39 - 2 * k) * hour, "quantity": units}
            for k in range(done)
        ]
        now = {"step": 10 * (done + 1), "machine": machines[done], "quantity": count}
        now["started_at"] = start - int(rng.integers(1, 9)) * hour
        to_make = {step: units - count * (step == now["step"]) for step in steps["step"][done:]}
        match fault:
            case "done elsewhere":
                own[0]["machine"] = "Old saw"
            case "done unknown step" | "running unknown step":
                own.append((own[0] if fault.startswith("done") else now) | {"step": 15, "machine": f"Bench {at}"})
            case "running elsewhere":
                now["machine"] = f"Borrowed {at}"
            case "no machine":
                now["machine"] = None
            case "too many":
                own[0]["quantity"] += 2
            case "unbooked":
                del own[0]
            case "forgotten":
                now["started_at"] = start - 24 * 60 * hour
            case "backward":
                now["finished_at"] = now["started_at"] - hour
            case "mistyped year":
                own[0]["finished_at"] += 24 * 365 * hour
            case "left open":
                own[-1] |= {"started_at": start - 24 * 60 * hour, "finished_at": None, "quantity": None}
            case "placeholder":
                orders.loc[at, "due"] = rng.choice(["1900-01-01", "1970-01-01", "9999-12-31"])
            case "gone":
                orders.loc[at, "for_order"] = "Cancelled"
            case "passed pin":
                pins.append({"order": order.order, "step": 40, "pinned_at": start - hour})
            case "no routing":
                orders.loc[at, "part"], to_make = "New", {}
            case "scrap":
                own[-1] |= {"quantity": units - 1, "scrap": 1}
                to_make = {step: own - 1 for step, own in to_make.items()}
            case "two machines":
                own.append(now | {"machine": now["machine"][:-1] + "ba"[now["machine"][-1] == "b"], "quantity": 0})
            case "overlap":
                own.append(now | {"step": now["step"] + 10, "machine": machines[done + 1], "quantity": 1})
                to_make[now["step"] + 10] -= 1
            case "no count":
                now["quantity"], to_make[now["step"]] = None, units
        rows += [row | {"order": order.order} for row in (*own, now)]
        left |= {(order.order, step): units for step, units in to_make.items()}
        starred |= {order.order} if FAULTS.index(fault) < FAULTS.index("scrap") else set()
        if fault in ("scrap", "no count", "nothing"):
            open_on[now["machine"]].append((now["started_at"], at, order.order))
    starred |= {order for sittings in open_on.values() for *_, order in sorted(sittings)[:-1]}
    return tables | {"orders": orders, "bookings": rows, "progress": pins}, settings, left, starred


FAULTS = [
    *("done elsewhere", "done unknown step", "running unknown step", "running elsewhere", "no machine", "too many"),
    *("unbooked", "forgotten", "backward", "placeholder", "gone", "passed pin", "no routing"),
    *("mistyped year", "left open"),
    *("scrap", "two machines", "overlap", "no count", "nothing"),  # these have no star
]


@pytest.mark.parametrize("seed", range(12))
def test_corrupt_bookings_give_a_checked_plan_with_every_unit_once_and_every_fault_listed(seed):
    tables, settings, left, starred = corrupted(seed)
    standing = None
    for more in ({}, {"freeze_hours": 12, "change_cost": 0.1}):
        problems = plant_of({"shop": settings | more}, **tables).problems["shop"]
        standing = result = solved("shop", problems, "heuristic", standing=standing, iterations=2)
        assert result.summary.has_plan, result.summary.message
        planned_units = result.recommended().query("step != 15").groupby(["order", "step"])["quantity"].sum()
        assert planned_units.to_dict() == left
        assert starred <= set(result.tables["corrections"]["order"])


def test_indirect_time_is_passed_over():
    work = SAWN, "A,20,L1,@06:00,@07:00,4"
    indirect = ",,L1,@07:00,@07:30", ",,L2,@07:30", "A,,L1,@07:40,,3", ",20,L1,@07:00,@07:10,5", "MEETING,-,,@06:00"
    result = planned({"strict": True}, bookings=booked(*indirect[:2], *work, *indirect[2:]))
    assert told(result) == "20:6 08:00-09:06, 30:10 09:06-09:16"
    assert result.tables["corrections"].empty
    assert told(planned(bookings=booked(*indirect))) == told(planned())


def test_a_pin_that_running_work_overruns_goes_after_it():
    orders, progress = "order,part,quantity\nA,Pin,10\nB,Pin,1\n", "order,step,pinned_at\nB,10,2027-01-04 08:05\n"
    result = planned(orders=orders, progress=progress, bookings=booked("A,10,Saw,@07:59,,0"))
    assert f"{result.recommended().groupby('order')['start_time'].min()['B']:%H:%M}" == "08:20"
    assert "It is pinned to" in result.tables["corrections"]["problem"].item()


def test_an_order_that_ended_short_before_it_was_due_is_not_late():
    orders = "order,part,quantity,due\nA,Pin,10,2027-01-03\nB,Pin,1,\n"
    result = planned(orders=orders, bookings=booked("A,30,Bench,2027-01-02 08:00,2027-01-02 09:00,8,,,yes"))
    assert result.tables["orders"].set_index("order").loc["A", ["short", "hours_late"]].tolist() == [2, 0]


def test_notes_tell_of_a_misspelt_order_and_not_of_times_that_are_ignored():
    notes = planned(bookings=booked("a,10,Saw,@06:00,@07:00,4", "A,10,Saw,@06:00,2028-01-04 07:00,1")).summary.notes
    assert notes == ["The bookings of a (A) are taken for history; spell them as in orders if they are not."]
