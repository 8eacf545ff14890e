"""People, tools, stock, transfer lots and ovens: against enumeration, and all of them at once."""

from collections import Counter
from functools import cache

import numpy as np
import pandas as pd
import pytest

from benchmarks.shop_problems import random_shop, with_people
from models.contract.options import Variant
from models.studies.shop.evaluate import evaluate
from models.studies.shop.search.bounds import alone, least_cost, least_makespan
from models.studies.shop.search.chain import Aim, Chain
from models.studies.shop.search.rules import by_due
from models.studies.shop.search.state import as_best, empty_state, plan_of, snapshot
from tests.models.mixed_plants import at, mixed_plant
from tests.models.studies.shared_enumeration import all_points
from tests.plants import problems_of, solved

START = pd.Timestamp("2027-01-04 08:00")
KINDS = ["people", "tools", "stock", "transfer", "ovens", "people transfer", "people tools stock", "ovens stock tools"]


def tiny_tables(kinds, rng):
    steps = [("X", 1), ("X", 2), ("Y", 1), ("Z", 1), ("Y", 2)][: 4 if "people" in kinds else 5]
    count = len(steps)
    routings = pd.DataFrame(steps, columns=["part", "step"]).assign(
        machine=rng.choice(["A", "B", "C"], count),
        minutes=rng.integers(1, 4, count),
        family=rng.choice(["a", "b"], count),
    )
    routings["setup_minutes"], routings["wait_minutes"] = rng.choice([0, 0, 2], count), rng.choice([0, 0, 0, 2], count)
    orders = pd.DataFrame(
        {"order": ["X", "Y", "Z"], "quantity": rng.integers(2, 4, 3), "tardiness_cost": [60, 120, 180]}
    )
    orders["due"] = START + pd.to_timedelta(rng.integers(2, 12, 3), "min")
    tables = {"orders": orders, "routings": routings, "machines": pd.DataFrame({"machine": ["A", "B", "C"]})}
    tables["changeovers"] = {"machine": ["A"], "from_family": "a", "to_family": "b", "minutes": 2}
    if "people" in kinds:
        tables["people"] = "person,skill\nAnn,Setting\nAnn,Running\nBo,Running\n"
        tables["machines"]["setter"] = rng.choice(["Setting", None], 3)
        routings["operator"] = rng.choice(["Running", "Ann", None], count)
        routings["attention"] = np.where(routings["operator"] == "Ann", 0.5, rng.choice([0.5, 1, 2], count))
    if "tools" in kinds:
        tables["tools"] = "tool,count\nJig,3\n"
        tables["tool_needs"] = routings[["part", "step"]].assign(tool="Jig", count=rng.integers(0, 3, count))
    if "stock" in kinds:
        tables["bom"] = "part,component,step\nX,Bar,2\nY,Bar,1\nX,Z,1\nY,Z,2\n"
        tables["stock"] = {"part": ["Bar", "Z"], "quantity": [3, 6 - orders["quantity"][2]]}
        tables["purchases"] = {
            "part": ["Bar"],
            "quantity": 3,
            "arrives_at": START + pd.Timedelta(minutes=rng.integers(5, 15)),
        }
    if "transfer" in kinds:
        routings["transfer_quantity"] = rng.integers(1, 3, count)
    if "ovens" in kinds:
        tables["machines"]["batch_capacity"] = [rng.integers(4, 8), None, None]
        routings["machine"], routings["family"] = rng.choice(["A", "A", "B"], count), rng.choice(["a", "a", "b"], count)
    return tables


@cache
def tiny(kinds, seed):
    """The problems by objective, and the least value of each."""
    tables = tiny_tables(kinds, np.random.default_rng([seed, KINDS.index(kinds)]))
    problems = {name: problems_of("shop", tables, start=str(START), objectives=name) for name in ("cost", "makespan")}
    return problems, dict(
        zip(problems, np.min(list(all_points(problems["cost"][Variant.NOMINAL])), axis=0), strict=True)
    )


@pytest.mark.parametrize("seed", range(2))
@pytest.mark.parametrize("kinds", KINDS)
@pytest.mark.parametrize("solver", ["gurobi", "highs", "heuristic"])
def test_solvers_equal_enumeration(solver, kinds, seed):
    problems, least = tiny(kinds, seed)
    for objective, own in problems.items():
        summary = solved("shop", own, solver, iterations=10).summary
        assert summary.metrics[objective] == pytest.approx(least[objective])
        assert summary.status == "optimal" or solver == "heuristic"
    problem = problems["cost"][Variant.NOMINAL]
    assert least_cost(problem, alone(problem)) <= least["cost"] + 1e-9
    assert least_makespan(problem, alone(problem)) <= least["makespan"]


@pytest.mark.parametrize("seed", range(8))
def test_every_plan_of_a_walk_keeps_every_rule(seed):
    tables, settings = mixed_plant(seed, booked=seed % 4 > 0)
    problem = problems_of("shop", tables, **settings)[Variant.NOMINAL]
    chain = Chain(state := empty_state(problem), Aim(), np.random.default_rng(seed))
    chain.go_to(as_best(problem, by_due(problem)))
    for temperature in (300.0, 30.0, 3.0, 0.3):
        chain.run(1_000, temperature)
        plans = [(chain.best_cost, chain.best), *[(chain.cost, snapshot(chain.state))] * (chain.cost < 1e50)]
        for cost, plan in plans:
            score = evaluate(problem, plan_of(state, plan))
            assert score.violations == ()
            assert score.figures["cost"] <= cost + 1e-6, "a step that was held back for nothing may start sooner"


@pytest.mark.parametrize("seed", [*range(8, 14), 147, 170])
def test_a_plant_with_every_rule_has_a_plan_night_after_night(seed):
    tables, settings = mixed_plant(seed)
    settings["objectives"] = ["cost", "makespan"][seed % 4 == 0]
    first = solved("shop", problems_of("shop", tables, **settings), "heuristic", iterations=2)
    check_materials(tables, first)
    again = problems_of("shop", tables, **settings, freeze_hours=6, change_cost=1e4)
    same = solved("shop", again, "heuristic", iterations=1, standing=first)
    assert same.summary.metrics["changes"] == 0 or settings["objectives"] == "makespan"
    later = problems_of("shop", tables, start=str(at(3)), freeze_hours=6, change_cost=1)
    check_materials(tables, solved("shop", later, "heuristic", variant="robust", iterations=1, standing=first))


def check_materials(tables, result):
    """From the result's tables alone: no source gives more than it has, or before it has it."""
    supply, plan, orders = result.recommended("supply_by_point"), result.recommended(), result.tables["orders"]
    assert (supply["comes_time"] <= supply["taken_time"]).all()
    given = supply.groupby(["origin", "source", "part"])["quantity"].sum()
    made, at_hand = orders.set_index("order")["quantity"], pd.DataFrame(tables["stock"]).set_index("part")["quantity"]
    for (origin, source, part), units in given.items():
        has = {"stock": at_hand.get(part), "order": made.get(source), "purchase": 15, "to buy": units}[origin]
        assert units <= tables["orders"].set_index("order")["quantity"].get(source, has) + 1e-6
    fresh = orders[~orders["order"].isin(tables["progress"]["order"])].merge(tables["bom"], on="part")
    wanted = Counter()
    for row in fresh[fresh["component"] != "Screw"].itertuples():
        wanted[row.order, row.component] += row.quantity_x * row.quantity_y
    pegged = result.tables["pegging"].groupby(["order", "part"])["quantity"].sum()
    assert {key: pegged.get(key) for key in wanted} == pytest.approx(dict(wanted))
    assert set(supply["order"]) <= set(plan["order"])


def test_where_setters_are_short_the_search_is_far_better_than_the_order_of_due_time():
    tables, settings = with_people(random_shop(90, 12, steps=4, tightness=3), people=12)
    problems = problems_of("shop", tables, **settings)
    one, other = (solved("shop", problems, iterations=20, threads=threads) for threads in (1, 2))
    assert 0 < one.summary.metrics["cost"] < 0.6 * one.summary.metrics["due_order_cost"]
    pd.testing.assert_frame_equal(one.tables["staffing"], other.tables["staffing"])
