from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from benchmarks.shop_problems import random_shop
from models.contract.options import Variant
from models.errors import SolverRefused
from models.plans import stored_plans
from models.studies.shop.evaluate import evaluate
from models.studies.shop.nights.standing import with_standing
from models.studies.shop.problem import Arc, Booking, Flow
from models.studies.shop.search.bounds import alone, least_cost, least_makespan
from models.studies.shop.search.chain import Aim, Chain
from models.studies.shop.search.rules import by_due
from models.studies.shop.search.state import as_best, empty_state, plan_of, snapshot
from tests.models.studies.shop_enumeration import all_points
from tests.models.tiny_plants import tiny_plant
from tests.plants import pareto, points, problems_of, solved

START = "2027-01-04 08:00"


def tiny(seed, busy=False, without=(), **more):
    tables, settings = tiny_plant("shop", seed, busy=busy)
    return problems_of("shop", {name: own for name, own in tables.items() if name not in without}, **settings | more)


def tangled(problem, seed):
    """With lags, overlaps, and steps that several wait for."""
    rng = np.random.default_rng(seed)

    def changed(number, step):
        more = [Arc(int(rng.integers(number)), int(rng.integers(30)))] if number and rng.random() < 0.4 else []
        arcs = {arc.before: arc for arc in (*step.arcs, *more)}.values()
        may_overlap = all(way.minutes for way in step.ways)
        arcs = [arc._replace(flow=Flow.OVERLAP) if may_overlap and rng.random() < 0.3 else arc for arc in arcs]
        ways = (way._replace(per_unit=int(rng.integers(1, 20))) for way in step.ways)
        return step._replace(arcs=tuple(arcs), ways=tuple(ways), last_lot=float(any(arc.flow for arc in arcs)))

    return replace(problem, steps=tuple(changed(number, step) for number, step in enumerate(problem.steps)))


def check_against_enumeration(problems, solver, standing=None):
    problem = problems[Variant.NOMINAL]
    known = all_points(with_standing(problem, next(stored_plans(standing))) if standing else problem)
    result = solved("shop", problems, solver, standing=standing, iterations=20)
    if not known:
        assert result.summary.status == "infeasible" or (solver == "heuristic" and result.summary.lacks_plan)
        assert "pinned from" in result.summary.message
        return
    counting = [("cost", "makespan").index(name) for name in problem.settings.objectives]
    np.testing.assert_allclose(
        points(result), pareto(tuple(point[at] for at in counting) for point in known), atol=1e-7
    )
    assert result.summary.status == "optimal" or solver == "heuristic"
    earliest = alone(problem)
    assert least_cost(problem, earliest) <= min(known)[0] + 1e-7
    assert least_makespan(problem, earliest) <= min(makespan for _, makespan in known)


@pytest.mark.parametrize("seed", range(8))
@pytest.mark.parametrize("objectives", ["cost", "makespan", "cost makespan"])
def test_solvers_equal_enumeration(solver, objectives, seed):
    check_against_enumeration(tiny(seed, busy=seed % 2, objectives=objectives), solver)


@pytest.mark.parametrize("seed", range(6))
def test_solvers_equal_enumeration_under_a_standing_plan(solver, seed):
    standing = solved("shop", tiny(seed, objectives="makespan"), "heuristic", iterations=1)
    check_against_enumeration(tiny(seed, seed % 2, change_cost=0.4, freeze_hours=seed % 3), solver, standing)


@pytest.mark.parametrize("seed", range(5))
@pytest.mark.parametrize("objectives", ["cost", "makespan"])
def test_solvers_equal_enumeration_on_any_arcs(solver, objectives, seed):
    plain = tiny(seed, without=("changeovers", "shifts", "closures")[: 3 * (seed % 2)], objectives=objectives)
    problem = tangled(replace(plain[Variant.NOMINAL], is_uncertain=False), seed)
    check_against_enumeration({Variant.NOMINAL: problem}, solver)


def test_a_formulation_is_not_given_what_it_does_not_state():
    tables = {
        "orders": "order,quantity\nX,9\n",
        "routings": "part,step,machine,minutes,max_machines\nX,1,A,5,2\nX,1,B,5,2\n",
    }
    problems = problems_of("shop", tables, start=START)
    assert "does not state split lots" in solved("shop", problems, iterations=1).summary.fallback_reason
    with pytest.raises(SolverRefused, match="does not state split lots"):
        solved("shop", problems, "highs")


@pytest.mark.parametrize("seed", range(10))
def test_the_tabu_search_equals_enumeration(seed):
    plain = tiny(seed, without=("changeovers", "shifts", "closures"), objectives="makespan")
    check_against_enumeration(plain, "heuristic")


@pytest.mark.parametrize("seed", range(4))
def test_the_books_of_a_walk_equal_the_evaluator(seed):
    tables, settings = random_shop(24, 6, steps=4, seed=seed, tightness=2)
    tables["orders"].loc[:5, "for_order"] = ["O9", "O9", "O10", "O4", "O11", "O12"]
    standing = solved("shop", problems_of("shop", tables | {"orders": tables["orders"][:20]}, **settings), iterations=1)
    problem = problems_of("shop", tables, **settings, changeover_cost=3, change_cost=0.1)[Variant.NOMINAL]
    problem = with_standing(problem, next(stored_plans(standing)))
    problem = tangled(problem, seed) if seed % 2 else problem
    state = empty_state(problem)
    chain = Chain(state, Aim(), np.random.default_rng(seed))
    chain.go_to(as_best(problem, by_due(problem)))
    for temperature in (30.0, 3.0, 0.3):  # an integer would have the walk compiled a second time
        chain.run(2_000, temperature)
        for cost, plan in (
            (chain.cost, plan_of(state, snapshot(chain.state))),
            (chain.best_cost, plan_of(state, chain.best)),
        ):
            score = evaluate(problem, plan)
            assert (score.figures["cost"], score.violations) == (pytest.approx(cost), ())
        done = chain.state.steps["done"].copy()
        plan_of(state, snapshot(chain.state))
        assert (state.steps["done"] == done).all(), "retiming only what a move touches gives what timing all does"


def test_the_evaluator_names_each_broken_rule():
    tables = {
        "orders": "order,release\nX,\nY,2027-01-04 09:00\n",
        "routings": "part,step,machine,minutes,family,wait_minutes\nX,1,A,30,a,15\nX,2,B,10,,\nY,1,A,20,b,\n",
        "changeovers": "from_family,to_family,minutes\na,b,40\n",
        "closures": "machine,start,end\nB,2027-01-04 10:00,2027-01-04 11:00\n",
    }
    problem = problems_of("shop", tables, start=START)[Variant.NOMINAL]

    def broken(*starts):
        return " ".join(evaluate(problem, tuple(map(Booking, range(3), (0, 1, 0), starts))).violations)

    assert not broken(0, 45, 70)
    assert "X step 2 starts before its order is ready" in broken(0, 44, 70)
    assert "Y step 1 starts before A is free and changed over" in broken(0, 45, 69)
    assert "X step 2 needs B while it is closed" in broken(0, 120, 70)
    assert "exactly the steps" in broken(0, 45)
    problem = problem.with_steps({1: problem.steps[1]._replace(arcs=(Arc(0, lag=20),))})
    assert not broken(0, 65, 75)
    assert "X step 2 starts before its order is ready" in broken(0, 64, 75)


@pytest.mark.parametrize("objectives", ["cost", "makespan"])
def test_iterations_give_one_plan_on_any_number_of_threads(objectives):
    tables, settings = random_shop(20, 6, steps=4, tightness=2)
    tables = tables if objectives == "cost" else {name: tables[name] for name in ("orders", "routings", "machines")}
    problems = problems_of("shop", tables, **settings, objectives=objectives)
    one, other = (solved("shop", problems, "heuristic", threads=threads, iterations=10) for threads in (1, 2))
    pd.testing.assert_frame_equal(one.tables["plan"], other.tables["plan"])


def test_the_search_is_far_better_than_the_order_of_due_time():
    tables, settings = random_shop(120, 10, steps=5, tightness=1.5)
    metrics = solved("shop", problems_of("shop", tables, **settings), iterations=50).summary.metrics
    assert 0 < metrics["cost"] < 0.6 * metrics["due_order_cost"]


def test_no_step_could_run_in_an_earlier_gap():
    tables, settings = random_shop(60, 10, steps=5)
    plain = {name: tables[name] for name in ("orders", "machines")}
    plain["routings"] = tables["routings"].assign(wait_minutes=0)
    plan = solved("shop", problems_of("shop", plain, **settings), iterations=1).recommended()
    start, end = pd.Timestamp(settings["start"]), plan["end_time"]
    plan["ready"], plan["free"] = (end.groupby(plan[by]).shift(fill_value=start) for by in ("order", "machine"))
    pairs = plan.merge(plan, on="machine", suffixes=("", "_gap")).query("start_time_gap < start_time")
    room = pairs["start_time_gap"] - pairs[["ready", "free_gap"]].max(axis=1)
    assert len(pairs) > 1_000
    assert not (room >= pairs["end_time"] - pairs["start_time"]).any()


def test_of_equal_plans_the_one_with_least_changeover_is_taken(solver):
    routings = {"part": range(4), "step": 1, "machine": "A", "minutes": 30, "family": ["a", "b", "a", "b"]}
    tables = {"orders": {"order": range(4), "due": "2027-02-01"}, "routings": routings}
    tables["changeovers"] = "from_family,to_family,minutes\na,b,20\nb,a,50\n"
    result = solved("shop", problems_of("shop", tables, start=START), solver)
    assert result.recommended()["changeover_minutes"].tolist() == [0, 0, 20, 0]
    assert result.summary.status == "optimal"


def test_robust_plans_on_the_high_minutes():
    tables = {
        "orders": "order,due,tardiness_cost\nX,2027-01-04 09:00,1\nY,2027-01-04 09:30,3\n",
        "routings": "part,step,machine,minutes,minutes_high\nX,1,A,60,120\nY,1,A,30,\n",
    }
    problems = problems_of("shop", tables, start=START)
    nominal, robust = (solved("shop", problems, variant=variant) for variant in ("nominal", "robust"))
    assert (nominal.summary.metrics["cost"], nominal.summary.under["robust"]["cost"]) == (0, 4)
    assert (robust.recommended()["order"].tolist(), robust.summary.metrics["cost"]) == (["Y", "X"], 1.5)


def test_each_late_order_says_why_and_each_day_has_its_load():
    tables = {
        "orders": "order,due,tardiness_cost\nRush,2027-01-04 12:00,99\nQueued,2027-01-04 13:00,1\n"
        "Long,2027-01-04,1\nFree,,\n",
        "routings": "part,step,machine,minutes,family\nRush,1,A,240,a\nQueued,1,A,240,b\nLong,1,B,600,\nFree,1,B,6,\n",
        "changeovers": "from_family,to_family,minutes\na,b,30\n",
        "shifts": "days,start,end\nMon-Fri,08:00,16:00\n",
    }
    result = solved("shop", problems_of("shop", tables, start=START))
    orders = result.tables["orders"].set_index("order")
    assert orders["hours_late"].to_dict() == {"Rush": 0, "Queued": 19.5, "Long": 10, "Free": 0}
    assert orders["why_late"].dropna().to_dict() == {
        "Queued": "It waits 4.5 open hours for A, at step 1, behind Rush.",
        "Long": "It cannot be on time even alone: at best 10 hours late.",
    }
    assert orders["on_time_chance"].isna().all()
    hours = result.tables["load"].set_index("machine").loc["A"].drop(columns="day")
    assert hours.to_numpy().tolist() == [[8, 7.5, 0.5], [8, 0.5, 0]]
    assert result.summary.metrics["late_orders"] == 2


def test_a_failure_upstream_puts_an_order_at_risk():
    """With no slack, the order is on time only if the first machine works for 10 of its 20 hours between failures."""
    tables = {
        "orders": "order,due\nX,2027-01-04 19:00\nY,2027-01-05 19:00\n",
        "routings": "part,step,machine,minutes\nX,1,A,600\nX,2,B,60\nY,1,C,60\n",
        "machines": "machine,mtbf_hours,mttr_hours\nA,20,5\n",
    }
    chances = solved("shop", problems_of("shop", tables, start=START)).tables["orders"].set_index("order")
    assert chances["on_time_chance"].to_dict() == pytest.approx({"X": np.exp(-0.5), "Y": 1}, abs=0.02)
