"""Times that are learned from the bookings."""

import numpy as np
import pandas as pd
import pytest

from tests.models.studies.test_shop_materials import DAYS
from tests.models.studies.test_shop_people import START, planned, times
from tests.plants import problems_of

PINS = {"orders": "order,part,quantity\nA,Pin,100\n", "routings": "part,step,machine,minutes\nPin,1,Lathe,2\n"}


def learned(tables):
    problem = problems_of("shop", tables, start=START)["nominal"]
    return problem.past.times.set_index("part"), problem.notes


def history(**columns):
    """Twelve orders of 50 pins, on Tuesdays."""
    days = pd.date_range("2026-09-01", periods=12, freq="7D")
    rows = pd.DataFrame({"order": range(12), "part": "Pin", "step": 1, "machine": "Lathe", "quantity": 50})
    return rows.assign(
        **{name: days + pd.Timedelta(own) if name.endswith("_at") else own for name, own in columns.items()}
    )


@pytest.mark.parametrize("seed", range(3))
def test_known_factors_are_found_better_than_by_the_standard_or_by_each_steps_own_mean(seed):
    rng, parts = np.random.default_rng(seed), [f"P{number}" for number in range(150)]
    routings = pd.DataFrame({"part": parts, "step": 1, "machine": rng.choice(["A", "B"], 150), "minutes": 4})
    truth = rng.lognormal(0, 0.2, 150) * np.where(routings["machine"] == "A", 1.4, 0.9)
    rows = routings.assign(mean=40 * truth).loc[routings.index.repeat(rng.integers(0, 6, 150))]
    rows = rows.assign(
        order=range(len(rows)), quantity=10, minutes=rows["mean"] * rng.lognormal(-0.045, 0.3, len(rows))
    )
    table, _ = learned({"orders": {"order": parts}, "routings": routings, "bookings": rows.drop(columns="mean")})
    table, own = table.loc[parts], (rows.groupby("part")["minutes"].mean() / 40).reindex(parts).fillna(1)
    ours, plain, standard = (np.sqrt(np.mean(np.log(one / truth) ** 2)) for one in (table["factor"], own, 1))
    assert ours < 0.8 * min(plain, standard)
    fresh = 4 * truth * rng.lognormal(-0.045, 0.3, (50, 150))
    is_within = (table["low_minutes"].to_numpy() < fresh) & (fresh < table["high_minutes"].to_numpy())
    assert is_within.mean() == pytest.approx(0.8, abs=0.05)


@pytest.mark.parametrize(
    "tables",
    [
        {"bookings": history(minutes=150)},
        {"bookings": history(started_at="13h", finished_at="31h 30min"), "shifts": DAYS},
        {
            "bookings": pd.concat(
                [own := history(started_at="6h", finished_at="11h"), own.assign(order=own["order"] + 50)]
            )
        },
        {
            "bookings": (own := history(started_at="6h", finished_at="9h")),
            "downtime": {
                "machine": "Lathe",
                "failed_at": own["started_at"],
                "repaired_at": own["started_at"] + pd.Timedelta("30min"),
            },
        },
        {"bookings": pd.concat([history(minutes=130), history(minutes=20, quantity=0, setup=True)])},
    ],
    ids=["minutes", "closed hours", "shared machine", "logged stop", "setup rows"],
)
def test_only_the_time_that_a_step_had_its_machine_counts(tables):
    assert learned(PINS | tables)[0]["learned_minutes"].item() == pytest.approx(3, rel=0.01)


def test_a_wild_or_impossible_booking_is_left_out_and_counted():
    table, notes = learned(PINS | {"bookings": history(minutes=[*[145, 155] * 5, 15_000, -150])})
    assert (table["bookings"].item(), table["learned_minutes"].item()) == (10, pytest.approx(3, rel=0.01))
    assert table["hours_misplaced"].item() == pytest.approx(100 / 60, rel=0.03)
    assert "without 2 finished steps" in " ".join(notes)


def test_learned_times_are_planned_for_the_expected_cost_unless_told_otherwise():
    tables = PINS | {"bookings": history(minutes=[149, 149.5] * 6)}
    ours, on_paper, unlearned = planned(tables), planned(tables, objectives=["cost"]), planned(tables, learn=False)
    assert (times(ours), ours.summary.objectives, ours.summary.status) == (
        ["A 06:00-10:59"],
        ["expected_cost"],
        "feasible",
    )
    assert (times(on_paper), on_paper.summary.status) == (["A 06:00-10:59"], "optimal")
    assert (times(unlearned), unlearned.summary.objectives) == (["A 06:00-09:20"], ["cost"])


def test_with_too_few_bookings_the_standards_stand():
    result = planned(PINS | {"bookings": history(minutes=150).head(9)})
    assert times(result) == ["A 06:00-09:20"]
    assert "9 finished steps to learn from" in " ".join(result.summary.notes)


CENTRE = {
    "routings": "part,step,machine,minutes\nPin,1,Turning,2\n",
    "machines": "machine,work_centre\nL1,Turning\nL2,Turning\n",
}
TIMED = history(started_at="6h", finished_at="8h 30min")
FORGOTTEN = TIMED.head(1).assign(order=99, finished_at=pd.Timestamp("2026-12-01"))


@pytest.mark.parametrize(
    "tables",
    [
        {"bookings": pd.concat([TIMED, FORGOTTEN])},
        {"bookings": pd.concat([TIMED, TIMED.assign(order=TIMED["order"] + 50)]).assign(machine="Turning")} | CENTRE,
        {
            "bookings": history(started_at="13h", finished_at="31h 30min", machine=None),
            "shifts": "machine,days,start,end\nLathe,Mon-Fri,06:00,14:00\n",
        },
        {"bookings": history(minutes=3, machine=None), "machines": "machine,batch_capacity\nLathe,100\n"},
        {
            "bookings": pd.concat(
                [
                    history(minutes=150),
                    history(minutes=30, quantity=10, order=range(50, 62)),
                    history(quantity=40, order=range(50, 62)),
                ]
            )
        },
    ],
    ids=["a forgotten clock-off", "a work centre", "no machine", "an oven", "counts without times"],
)
def test_ordinary_gaps_in_the_bookings_do_not_bend_the_times(tables):
    assert learned(PINS | tables)[0]["learned_minutes"].item() == pytest.approx(3, rel=0.01)


def test_a_history_that_teaches_nothing_is_named():
    result = planned(PINS | {"bookings": history(minutes=150, part=None)})
    assert "no finished step in bookings has a known part" in " ".join(result.summary.notes)


def test_setups_that_the_standard_leaves_out_are_not_laid_on_large_lots_many_times_over():
    quantities = np.tile([2, 5, 20, 100, 200], 12)
    booked = {"order": range(60), "part": "Pin", "step": 1, "quantity": quantities, "minutes": 60 + 2 * quantities}
    planned_minutes = learned(PINS | {"bookings": booked})[0]["learned_minutes"].item() * quantities.sum()
    assert planned_minutes == pytest.approx(booked["minutes"].sum(), rel=0.1)
