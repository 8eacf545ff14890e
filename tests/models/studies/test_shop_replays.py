"""Plans on a floor where times vary and machines fail: the replays, their odds, and the search for the surest plan."""

from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from scipy.stats import lognorm

from benchmarks.shop_problems import random_shop
from models.studies.registry import STUDIES
from models.studies.shop.evaluate import runs_of
from models.studies.shop.explain.odds import odds_of, on_time_chances
from models.studies.shop.search.replay.luck import draw, no_luck
from models.studies.shop.search.replay.players import dispatcher_of, player_of
from models.studies.shop.search.rules import by_due
from models.studies.shop.search.state import snapshot
from tasks.report.dispatch import dispatch_table
from tests.models.mixed_plants import mixed_plant
from tests.models.studies.test_shop_materials import DAYS
from tests.models.studies.test_shop_people import START, planned, times
from tests.plants import problems_of, solved

ERRATIC = {
    "orders": "order,due,tardiness_cost\nErratic,2027-01-04 07:00,1\nDear,2027-01-04 08:05,20\n",
    "routings": "part,step,machine,minutes,minutes_high\nErratic,1,Mill,60,120\nDear,1,Mill,60,60\n",
}
PIN = "order,step,machine,pinned_at\nDear,1,Mill,2027-01-04 09:00\n"


def unsure_shop(orders, **settings):
    tables, own = random_shop(orders, 6, steps=4, tightness=3)
    tables["routings"]["minutes_high"] = 1.4 * tables["routings"]["minutes"]
    tables["machines"] = tables["machines"].assign(mtbf_hours=30, mttr_hours=2)
    return problems_of("shop", tables, **own, **settings)


@pytest.mark.parametrize("seed", range(10))
def test_with_no_luck_a_replay_in_order_is_the_plan(seed):
    tables, settings = mixed_plant(seed)
    problem = problems_of("shop", tables, **settings)["nominal"]
    player = player_of(problem, plan := by_due(problem), ThreadPoolExecutor(), 1)
    luck, rows = draw(problem, player.state, 3, np.random.default_rng(0)), np.arange(3)
    luck.factors[2], luck.lost[2] = no_luck(player.state)[:2]  # after two others, which must leave no mark
    assert player.play(luck, rows, True).traces["done"][2].tolist() == runs_of(problem, plan).done.tolist()


def test_the_quick_replay_of_lists_is_the_general_one():
    problem = unsure_shop(40, following="first_ready")["nominal"]
    quick, general = (player_of(problem, by_due(problem), ThreadPoolExecutor(), 1) for _ in range(2))
    general.is_plain, general.pins, general.wishes = False, dispatcher_of(problem).pins, snapshot(general.state)
    luck = draw(problem, quick.state, 200, np.random.default_rng(0))
    one, other = (player.play(luck, np.arange(200)).figures[:, 0] for player in (quick, general))
    assert quick.is_plain and one.mean() > 0
    assert np.isclose(one, other).mean() > 0.5  # two machines that reach for one step at once may differ
    assert one.mean() == pytest.approx(other.mean(), rel=0.02)


@pytest.mark.parametrize("following", ["in_order", "first_ready"])
def test_the_odds_of_a_lognormal_time_are_its_own(following):
    tables = ERRATIC | {"orders": "order,due,tardiness_cost\nErratic,2027-01-04 07:30,60\n"}
    problem = problems_of("shop", tables, start=START, following=following)["nominal"]
    odds, spread = odds_of(problem, by_due(problem)), problem.steps[0].ways[0].spread
    law = lognorm(spread, scale=60 * np.exp(-(spread**2) / 2))
    assert (law.mean(), law.sf(120), odds.replays) == (pytest.approx(60), pytest.approx(0.1), 10_000)
    assert odds.expected_cost == pytest.approx(law.expect(lambda minutes: minutes - 90, lb=90), abs=3 * odds.error)
    assert odds.chances.item() == pytest.approx(law.cdf(90.5), abs=0.012)
    assert odds.promises.item() == pytest.approx(120, abs=6)


def test_a_machine_that_stops_thousands_of_times_gets_fewer_replays_and_the_right_odds():
    tables = {
        "orders": "order,due,tardiness_cost\nA,2027-01-04 06:00,60\n",
        "routings": "part,step,machine,minutes\nA,1,Mill,30000\n",
        "machines": "machine,mtbf_hours,mttr_hours\nMill,0.1,0.01\n",
    }
    problem = problems_of("shop", tables, start=START)["nominal"]
    odds = odds_of(problem, by_due(problem))
    assert 100 < odds.replays < 1_000
    assert odds.expected_cost == pytest.approx(33_000, abs=4 * odds.error)


@pytest.mark.parametrize("operator", ["", "Ann"])
def test_a_floor_that_takes_what_is_ready_changes_over_only_once_the_part_is_there(operator):
    tables = {
        "orders": "order,release\nA,2027-01-04 08:00\n",
        "routings": f"part,step,machine,minutes,family,operator\nA,1,Mill,60,red,{operator}\n",
        "machines": "machine,family_now\nMill,blue\n",
        "changeovers": "from_family,to_family,minutes\nblue,red,30\n",
        "people": "person\nAnn\n",
    }
    orders = planned(tables, following="first_ready").tables["orders"]
    assert [f"{orders[name].item():%H:%M}" for name in ("end_time", "promise_time")] == ["09:00", "09:30"]


@pytest.mark.parametrize("following", ["in_order", "first_ready"])
def test_the_steady_order_goes_first_though_that_costs_more_on_paper(following):
    problems = problems_of("shop", ERRATIC, start=START, objectives=["expected_cost"], following=following)
    result = solved("shop", problems, iterations=60)
    assert times(result) == ["Dear 06:00-07:00", "Erratic 07:00-08:00"]
    assert (result.summary.metrics["cost"], result.summary.status) == (1, "feasible")
    assert result.summary.metrics["expected_cost"] == pytest.approx(1, abs=0.05)


def test_fitted_lists_beat_the_best_on_paper_on_any_number_of_cores():
    paper = solved("shop", unsure_shop(50, following="first_ready"), "heuristic", iterations=30)
    problems = unsure_shop(50, objectives=["expected_cost"])
    one, other = (solved("shop", problems, iterations=100, threads=threads) for threads in (1, 2))
    assert one.summary.metrics["expected_cost"] < 0.9 * paper.summary.metrics["expected_cost"]
    assert one.summary.metrics["cost"] < one.summary.metrics["expected_cost"]
    assert one.tables["plan"].equals(other.tables["plan"])
    assert sorted(one.tables["plan"]["priority"]) == list(range(1, 201))
    schedule = STUDIES["shop"].schedule(one, [0], problems["nominal"].settings.model_dump())
    assert sorted(dispatch_table(schedule)["priority"]) == list(range(1, 201))


def test_the_plans_to_come_raise_only_the_doubtful_chances_of_fitted_lists():
    fitted, other = (unsure_shop(50, objectives=[name])["nominal"] for name in ("expected_cost", "cost"))
    replayed, stated = odds_of(fitted, plan := by_due(fitted)).chances, on_time_chances(fitted, plan)
    is_doubtful, is_certain = (replayed > 0) & (replayed < 0.5), np.isin(replayed, (0, 1))
    assert is_doubtful.any() and (stated > replayed)[is_doubtful].all()
    assert is_certain.any() and (stated == replayed)[is_certain].all()
    assert (on_time_chances(other, by_due(other)) == odds_of(other, by_due(other)).chances).all()


@pytest.mark.parametrize("seed", range(6))
def test_a_plant_with_every_rule_has_a_sure_plan_night_after_night(seed):
    tables, settings = mixed_plant(seed)
    settings |= {"objectives": ["expected_cost"], "following": ["first_ready", "in_order"][seed % 3 == 2]}
    first = solved("shop", problems_of("shop", tables, **settings), iterations=4)
    again = problems_of("shop", tables, **settings, freeze_hours=6, change_cost=1)
    orders = solved("shop", again, iterations=4, standing=first).tables["orders"]
    assert (orders["promise_time"] - orders["end_time"]).abs().max().days < 60


def test_lists_that_go_by_priority_mark_the_steps_that_must_keep_their_place():
    problems = problems_of("shop", ERRATIC | {"progress": PIN}, start=START, following="first_ready")
    schedule = STUDIES["shop"].schedule(solved("shop", problems), [0], problems["nominal"].settings.model_dump())
    assert dispatch_table(schedule).set_index("order")["pinned"].to_dict() == {"Erratic": False, "Dear": True}


@pytest.mark.parametrize("start", ["2027-01-04 23:00", "2027-01-05 06:00"])
def test_what_was_kept_is_told_by_machine_and_day(start):
    tables = {
        "orders": "order,due\nA,2027-01-04 08:30\nB,2027-01-04 20:00\nC,2027-01-04 21:00\n",
        "routings": "part,step,machine,minutes,minutes_high\nA,1,Mill,120,121\nB,1,Mill,120,\nC,1,Mill,120,\n",
        "shifts": DAYS,
    }
    booked = "order,step,started_at,finished_at,quantity\nA,1,2027-01-04 06:00,2027-01-04 09:00,1\n"
    booked += "B,1,2027-01-04 09:00,2027-01-04 13:00,1\n"
    result = planned(tables | {"bookings": booked}, planned(tables), start=start)
    assert result.tables["kept"].astype({"day": "str"}).to_numpy().tolist() == [["Mill", "2027-01-04", 3, 2]]
    wanted = {"kept_share": 2 / 3, "shipped_on_time_share": 1 / 2, "actual_over_standard": 420 / 240}
    wanted |= {"stated_on_time_share": 1, "actual_on_time_share": 1 / 3}
    assert {name: result.summary.metrics[name] for name in wanted} == pytest.approx(wanted)

    unbooked = planned(tables | {"orders": "order,due\nC,2027-01-04 21:00\n"}, planned(tables), start=start)
    assert "actual_on_time_share" not in unbooked.summary.metrics
