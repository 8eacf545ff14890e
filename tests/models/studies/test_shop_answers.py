from itertools import permutations

import numpy as np
import pandas as pd
import pytest

from benchmarks.shop_problems import random_shop
from models.contract.options import Options
from models.errors import BadInput
from models.plant.rows import Row
from models.studies.shop.answers.desk import NoPlan
from tasks.questions import Question, questions_for
from tests.answers import DAYS, MONDAY, Asked, causes_of, changes_of, clock
from tests.models.mixed_plants import mixed_plant
from tests.plants import plant_of, problems_of, solved

TWO_MACHINES = {
    "routings": "part,step,machine,minutes\nA,1,Mill,120\nB,1,Mill,120\nC,1,Saw,60\nHub,1,Mill,6\n",
    "orders": "order,due,customer\nA,2027-01-04 08:00,Acme\nB,2027-01-04 11:00,\nC,2027-01-08,\n",
    "shifts": DAYS,
}
RUSH = "orders: order=R, part=Hub, quantity=10, due=2027-01-04 07:00, tardiness_cost=10"


@pytest.fixture(scope="module")
def ask():
    return Asked(TWO_MACHINES)


def test_a_rush_order_names_those_that_it_makes_late_and_why(ask):
    result = ask("try", RUSH)
    assert changes_of(result) == {"A": "newly late", "R": "new", "B": "later"}
    assert causes_of(result)["A"] == "R goes ahead of A on Mill."
    assert result.tables["order_changes"].loc[0, "customer"] == "Acme"
    assert result.summary.message.splitlines()[:2] == ["R is complete on Mon 4 Jan, 07:00.", "Newly late: A."]


@pytest.mark.parametrize(
    ("row", "changes", "cause"),
    [
        ("orders: order=B, due=2027-01-04 09:00", {"B": "newly late"}, "It is now due on Mon 4 Jan, 09:00."),
        ("orders: order=C, quantity=2", {"C": "later"}, "C now has 2 to make, and had 1."),
        ("routings: part=C, step=1, minutes=30", {"C": "earlier"}, "C step 1 takes less long on Saw."),
        ("orders: order=C, release=2027-01-05", {"C": "later"}, "C is released only on Tue 5 Jan, 00:00."),
        ("progress: order=C, step=1, pinned_at=2027-01-04 09:00", {"C": "later"}, "is pinned to Mon 4 Jan, 09:00."),
        ("closures: machine=Saw, start=2027-01-04", {"C": "later"}, "Saw is closed, from Mon 4 Jan, 06:00."),
        ("progress: order=C, step=1, finished_at=2027-01-01 09:00", {"C": "gone"}, "It is complete"),
        ("machines: machine=Saw, mttr_hours=2", {}, None),
    ],
)
def test_each_kind_of_edit_has_its_change_and_its_cause(ask, row, changes, cause):
    result = ask("try", row)
    assert changes_of(result) == changes
    assert all(cause in told for told in causes_of(result).values())


@pytest.mark.parametrize(
    ("row", "named"),
    [
        ("order R", "--row, value 'order R'"),
        ("order: order=R", "did you mean 'orders'"),
        ("orders: order=R, prat=Hub", "column prat.*did you mean 'part'"),
        ("orders: order=R, part=Hbu", "column part, value 'Hbu'"),
        ("orders: order=R, part=Hub, quantity=-1", "column quantity.*at least 0"),
        ("orders: order=R, part=Hub, due=soon", "column due, value 'soon'"),
        ("orders: order=A1, due=2027-01-08", "column order, value 'A1'"),
        ("orders: order=R, order=S", "column order: is given twice"),
        ("routings: part=A, step=2, minutes=5", "column machine: no row has this part and step"),
        ("closures: machine=Mil, start=2027-01-05", "column machine.*did you mean 'Mill'"),
        ("closures: person=Ann, start=2027-01-05", "column person"),
        ("overtime: machine=Mill, start=2027-01-09 12:00, end=2027-01-09 06:00", "column end.*before start"),
        ("shifts: days=Funday, start=06:00, end=14:00", "column days"),
        ("progress: order=Z, step=1", "column order, value 'Z'"),
    ],
)
def test_a_bad_row_is_refused_by_its_field(ask, row, named):
    with pytest.raises(BadInput, match=named):
        ask("try", row)


def test_an_answer_that_the_clock_cut_short_says_so(ask):
    assert "Time ran short" not in ask("try", RUSH).summary.message
    assert "Time ran short" in Asked(TWO_MACHINES, time_limit=1e-6)("try", RUSH).summary.message


def test_pins_that_clash_give_no_plan_and_say_so(ask):
    pins = [f"progress: order={order}, step=1, pinned_at=2027-01-04 09:00" for order in "AB"]
    with pytest.raises(NoPlan, match="A step 1.*B step 1"):
        ask("try", *pins)


@pytest.mark.parametrize("seed", range(6))
def test_an_idle_edit_changes_nothing_and_no_edit_moves_what_shares_nothing_with_it(seed):
    """The standing plan is poor on purpose, so that a search would have much to gain in the half that stands apart."""
    tables, settings = mixed_plant(seed)
    apart, _ = random_shop(12, 4, steps=3, seed=seed, tightness=4)
    apart["orders"] = apart["orders"].assign(order="X" + apart["orders"]["order"], part="X" + apart["orders"]["part"])
    apart["routings"] = apart["routings"].assign(part="X" + apart["routings"]["part"], family=None)
    for name in ("orders", "routings", "machines"):
        tables[name] = pd.concat([pd.DataFrame(tables[name]), apart[name]])
    ask = Asked(tables, iterations=1, **settings, **({"objectives": ["expected_cost"]} if seed % 3 == 2 else {}))

    def steps(result, prefix=""):
        plan = result.recommended().set_index(["order", "step", "machine"])[["start_time", "end_time"]]
        return plan[plan.index.get_level_values("order").str.startswith(prefix)].sort_index()

    own = tables["orders"].iloc[1]
    for row in (f"orders: order=O1, quantity={own['quantity']}", "closures: machine=Mill, start=2020-01-01"):
        result = ask("try", row)
        assert (changes_of(result), result.summary.metrics["changes"]) == ({}, 0)
        assert steps(result).equals(steps(ask.standing))
    edits = [
        f"orders: order=R, part={own['part']}, quantity=9, due=2027-01-08, tardiness_cost=20, ships=yes",
        "closures: machine=Lathes, start=2027-01-07 12:00, end=2027-01-08",
        "closures: person=Bo, start=2027-01-08",
        "overtime: machine=Lathes, person=Early, start=2027-01-09 06:00, end=2027-01-09 14:00",
    ]
    results = [ask("try", row) for row in edits]
    assert all(steps(result, "X").equals(steps(ask.standing, "X")) for result in results)
    assert any(changes_of(result) for result in results)


def test_with_no_bookings_since_the_night_the_floor_is_taken_to_have_followed_its_plan():
    now, tables = pd.Timestamp.now().floor("min"), {"routings": TWO_MACHINES["routings"], "orders": "order\nA\nB\n"}
    began = now - pd.Timedelta(minutes=150)
    standing = solved("shop", problems_of("shop", tables, start=str(began)))
    plant, hour = plant_of(**tables), pd.Timedelta(hours=1)
    questions = questions_for(plant, standing, Options())

    def tried(row):
        return Question("try", [Row.parse(row)]).put_to(questions.again(), plant).result

    result = tried(f"orders: order=R, part=Hub, quantity=10, due={now}")
    assert (changes_of(result), "taken to have followed" in result.summary.message) == ({"R": "new"}, True)
    assert result.recommended().set_index("order").loc["R", "start_time"] == began + 4 * hour
    result = tried(f"downtime: machine=Mill, failed_at={now - hour / 4}, repaired_at={now + 3 * hour / 4}")
    assert sorted(result.tables["orders"]["end_time"]) == [began + 2 * hour, began + 5 * hour]
    for cell, why in [(f"pinned_at={now - hour}", "has passed"), (f"started_at={now - hour}", "export all")]:
        with pytest.raises(BadInput, match=why):
            tried(f"progress: order=A, step=1, {cell}")


def test_a_rush_order_does_not_set_off_gains_that_the_night_missed():
    tables, settings = random_shop(40, 8, steps=4, seed=2)
    tables["orders"]["due"] -= pd.Timedelta(days=4)
    ask = Asked(tables, iterations=1, **settings)
    better = solved("shop", ask.plant.problems["shop"], "heuristic", iterations=60)
    assert better.summary.metrics["cost"] < 0.95 * ask.standing.summary.metrics["cost"]
    result = ask("try", "orders: order=R, part=P0, quantity=1, due=2027-03-01")
    assert result.summary.metrics["cost"] == ask.standing.summary.metrics["cost"]
    assert result.summary.metrics["changes"] == 0


def test_a_burden_does_not_close_the_gaps_that_the_standing_plan_has():
    tables = TWO_MACHINES | {"people": "person,skill\nAnn,Milling\n", "machines": "machine,operator\nMill,Milling\n"}
    tables["orders"] = "order\nA\nB\n"
    standing = Asked(tables | {"closures": "person,start,end\nAnn,2027-01-04 06:00,2027-01-04 08:00\n"}).standing
    plant, row = plant_of({"shop": MONDAY}, **tables), Row.parse("orders: order=R, part=Hub, release=2027-01-06")
    result = Question("try", [row]).put_to(questions_for(plant, standing, Options()), plant).result
    assert changes_of(result) == {"R": "new"}


@pytest.mark.parametrize("seed", range(8))
def test_promises_on_one_machine_equal_enumeration(seed):
    rng = np.random.default_rng(seed)
    minutes, due = dict(zip("ABCD", rng.integers(1, 5, 4) * 60, strict=True)), rng.integers(2, 14, 4) * 60
    due, start = dict(zip("ABCD", due, strict=True)), pd.Timestamp(MONDAY["start"])
    routings = {"part": [*minutes, "Hub"], "step": 1, "machine": "Mill", "minutes": [*minutes.values(), 60]}
    orders = {"order": list(due), "due": [start + pd.Timedelta(minutes=one) for one in due.values()]}
    ask = Asked({"routings": routings, "orders": orders})
    stood = (ask.standing.tables["orders"].set_index("order")["end_time"] - start) / pd.Timedelta(minutes=1)
    harmless = []
    for order in permutations("ABCDQ"):
        ends = dict(zip(order, np.cumsum([minutes.get(name, 120) for name in order]), strict=True))
        harmless += [ends["Q"]] * all(ends[name] <= max(due[name], stood[name]) for name in due)
    table = ask("promise", part="Hub", quantity="2").tables["promises"]
    ends = ((table["end_time"] - start) / pd.Timedelta(minutes=1)).tolist()
    assert (ends[0], ends[-1]) == (min(harmless), 120)
    assert table["harmless"].tolist() == [True, *[False] * (len(table) - 1)]
    assert table["end_time"].is_monotonic_decreasing and table["cost_added"][1:].is_monotonic_increasing


def test_a_promise_by_a_date_and_of_several_lines(ask):
    result = ask("promise", part="Hub", quantity="20", by="2027-01-04 10:30")
    table = result.tables["promises"]
    assert clock(table["end_time"]) == ["Mon 12:00", "Mon 10:00", "Mon 08:00"]
    assert table[["option", "orders_made_late"]].to_numpy().tolist() == [
        ["harmless", ""],
        ["by", "B"],
        ["soonest", "A, B"],
    ]
    assert changes_of(result) == {"B": "newly late", "Quote 1": "new"}
    assert "No plan was found" in ask("promise", part="Hub", quantity="20", by="2027-01-04 07:00").summary.message
    lines = ask("promise", "orders: part=Hub, quantity=10", "orders: part=C, quantity=8").tables["promises"]
    assert clock(lines["end_time"]) == ["Mon 14:00"]
    for quote, named in [({"part": "Hbu"}, "--part"), ({"part": "Hub", "quantity": "0"}, "--quantity"), ({}, "--part")]:
        with pytest.raises(BadInput, match=named):
            ask("promise", **quote)


def test_a_promise_waits_for_materials_and_keeps_out_of_the_others_lot():
    ask = Asked(
        {
            "routings": "part,step,machine,minutes\nBox,1,Bench,6\nGear,1,Hob,12\nLid,1,Bench,1\n",
            "orders": "order,part,quantity,due\nA,Box,10,2027-01-04 09:00\n",
            "bom": "part,component\nBox,Gear\nGear,Bar\nLid,Gold\n",
            "stock": "part,quantity,lead_days\nBar,15,2\nGold,0,\n",
        }
    )
    for quantity, end in (("5", "Mon 09:30"), ("10", "Wed 09:00")):
        table = ask("promise", part="Box", quantity=quantity).tables["promises"]
        assert (clock(table["end_time"])[0], table["harmless"][0]) == (end, True)
    with pytest.raises(NoPlan, match="Gold"):
        ask("promise", part="Lid")


def test_a_plant_with_nothing_to_do_can_promise():
    done = "order,step,finished_at\nA,1,2027-01-01 08:00\n"
    ask = Asked({"routings": TWO_MACHINES["routings"], "orders": "order\nA\n", "progress": done})
    assert clock(ask("promise", part="Hub", quantity="10").tables["promises"]["end_time"]) == ["Mon 07:00"]
    assert ask("advise").summary.status == "nothing_to_plan"


FRIDAY = {
    "routings": "part,step,machine,minutes\nA,1,Mill,720\nB,1,Saw,720\n",
    "orders": "order,due,tardiness_cost\nA,2027-01-09 18:00,10\nB,2027-01-09 18:00,1\n",
    "shifts": DAYS,
}


def advised(tables, **settings):
    return Asked(tables, start="2027-01-08 06:00", **settings)("advise").tables["advice"]


def test_advice_is_best_first_and_leaves_out_what_is_not_worth_its_price():
    saturday = "2027-01-09 06:00,2027-01-09 12:00"
    offers = f"machine,start,end,price\nSaw,{saturday},30\nMill,{saturday},90\nMill,{saturday},95\nLathe,{saturday},0\n"
    table = advised(FRIDAY | {"overtime": offers})
    assert table[["subject", "orders_saved", "cost_saved"]].to_numpy().tolist() == [["Mill", 1, 400], ["Saw", 1, 40]]
    assert advised(FRIDAY | {"overtime": offers.replace(",30", ",41")})["subject"].tolist() == ["Mill"]


@pytest.mark.parametrize("objectives", [["cost"], ["makespan"]])
def test_offers_that_pay_only_together_make_one_row(objectives):
    offers = [
        (name, "2027-01-09 06:00", "2027-01-09 12:00", price) for name, price in [("Mill", 90), ("Saw", 50), ("Hob", 1)]
    ]
    tables = {
        "routings": "part,step,machine,minutes\nA,1,Mill,600\nA,2,Saw,120\nB,1,Hob,60\n",
        "overtime": pd.DataFrame(offers, columns=["machine", "start", "end", "price"]),
    }
    [row] = advised(FRIDAY | tables, objectives=objectives).itertuples()
    assert (set(row.subject.split(", ")), row.orders_saved, row.cost_saved, row.price) == ({"Mill", "Saw"}, 1, 400, 140)


def test_hours_that_are_typed_with_no_price_are_worked():
    offer = "machine,start,end,price\nMill,2027-01-09 06:00,2027-01-09 12:00,90\n"
    ask = Asked(FRIDAY | {"overtime": offer}, start="2027-01-08 06:00")
    assert changes_of(ask("try", "overtime: machine=Mill, start=2027-01-09 06:00, end=2027-01-09 12:00")) == {
        "A": "saved"
    }


def test_what_the_tables_have_changed_since_the_night_needs_no_advice(ask):
    plant = plant_of({"shop": MONDAY}, **TWO_MACHINES | {"orders": "order,due\nA,2027-01-08\nB,2027-01-04 08:00\n"})
    result = Question("advise").put_to(questions_for(plant, ask.standing, Options()), plant).result
    assert (result.summary.metrics["late_orders"], len(result.tables["advice"])) == (0, 0)


def test_with_no_offers_it_thinks_of_a_saturday_and_of_who_must_come():
    people = {"people": "person,skill\nAnn,Milling\nBo,Sawing\n", "machines": "machine,operator\nMill,Milling\n"}
    ask = Asked(FRIDAY | people, start="2027-01-08 06:00")
    best = ask("advise").tables["advice"].iloc[0]
    assert (best["subject"], clock([best["start"], best["end"]])) == ("Mill", ["Sat 06:00", "Sat 14:00"])
    assert best["words"] == "Overtime for Mill, with Ann, on Sat 9 Jan, 06:00 to 14:00."
    tried = ask("try", *best["rows"].splitlines())
    assert ask.standing.summary.metrics["cost"] - tried.summary.metrics["cost"] == best["cost_saved"] == 400
    assert causes_of(tried) == {"A": "Mill has more hours, from Sat 9 Jan, 06:00."}


@pytest.mark.parametrize("reference", ["PO-7", None])
def test_it_advises_to_chase_a_purchase(reference):
    purchases = {
        "part": "Bar",
        "quantity": 1,
        "arrives_at": ["2027-01-12", "2027-02-01"],
        "reference": [reference, None],
    }
    routings = "part,step,machine,minutes\nA,1,Saw,60\nA,2,Mill,60\n"
    tables = {"routings": routings, "orders": "order,due\nA,2027-01-08\n", "bom": "part,component,step\nA,Bar,2\n"}
    [row] = advised(tables | {"purchases": purchases}).itertuples()
    assert (row.action, row.subject, clock([row.start])) == (
        "chase",
        reference or "purchases.csv, row 2",
        ["Fri 07:00"],
    )
    assert (row.orders_saved, row.cost_saved) == (1, 97)


def test_an_order_that_waits_for_two_purchases_has_both_chased():
    tables = {
        "routings": "part,step,machine,minutes\nA,1,Mill,60\n",
        "orders": "order,due\nA,2027-01-08 14:00\n",
        "bom": "part,component\nA,Steel\nA,Bolt\n",
        "purchases": "part,quantity,arrives_at,reference\nSteel,1,2027-01-11 06:00,P1\nBolt,1,2027-01-11 06:00,P2\n",
    }
    assert advised(tables)[["action", "subject", "orders_saved"]].to_numpy().tolist() == [["chase", "P1, P2", 1]]


def test_it_advises_to_train_someone():
    routings = "part,step,machine,minutes,operator\nA,1,Mill 1,240,Milling\nB,1,Mill 2,240,Milling\n"
    orders = "order,due\nA,2027-01-08 10:00\nB,2027-01-08 10:00\n"
    [row] = advised(
        {"routings": routings, "orders": orders, "people": "person,skill\nAnn,Milling\nBo,Sawing\n"}
    ).itertuples()
    assert (row.action, row.subject, row.orders_saved, row.cost_saved) == ("train", "Bo", 1, 4)


NEXT_NIGHT = {
    "an overrun": (
        {"progress": "order,step,started_at,quantity_done\nA,1,2027-01-04 06:00,0.1\n"},
        "A step 1 overruns",
    ),
    "a breakdown": (
        {
            "downtime": "machine,failed_at,repaired_at\nMill,2026-01-04,2026-01-05\n"
            "Mill,2027-01-04 06:00,2027-01-04 13:00\n"
        },
        "Mill has broken down, and is back on Mon 4 Jan, 13:00.",
    ),
    "a late purchase": (
        {
            "bom": "part,component\nA,Bar\nB,Bar\n",
            "purchases": "part,quantity,arrives_at,reference\nBar,2,2027-01-05 07:00,PO-1\n",
        },
        "Purchase PO-1 of Bar comes only on Tue 5 Jan, 07:00",
    ),
    "no booking": ({}, "A step 1 was to start on Mon 4 Jan, 06:00, and has not."),
}


@pytest.mark.parametrize("happened", NEXT_NIGHT)
def test_a_night_says_which_orders_changed_and_why(ask, happened):
    tables, cause = NEXT_NIGHT[happened]
    orders = TWO_MACHINES["orders"].replace("C,2027-01-08", "Hub,")
    problems = problems_of("shop", TWO_MACHINES | tables | {"orders": orders}, start="2027-01-04 08:00")
    result = solved("shop", problems, "heuristic", standing=ask.standing, iterations=20)
    assert changes_of(result).items() >= {"A": "newly late", "Hub": "new", "C": "gone"}.items()
    assert cause in causes_of(result)["A"]
    assert changes_of(solved("shop", problems, "heuristic", standing=result, iterations=20)) == {}
