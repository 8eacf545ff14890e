import itertools
import math
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from benchmarks.cells_problems import assignment_plant, random_plant
from models.contract.options import Solver
from models.contract.stop import Deadline
from models.contract.study import Request
from models.errors import BadInput
from models.solvers.mip.backends import open_backend
from models.studies.cells.evaluate import evaluate, loads
from models.studies.cells.formulation import formulate, model_size
from models.studies.cells.heuristic import search
from models.studies.cells.problem import Plan
from models.studies.cells.steady import MeanPeriod
from models.studies.cells.tables import UNIT_TERMS
from tests.plants import problems_of, solved

GAMMAS = [None, 1, 1.5, 99, {"inter_cell": 0.5, "intra_cell": 2, "tool_use": 1.5, "breakdown": 1, "capacity": 0.7}]

# One way for each step, so that every figure can be worked out on paper.
SMALL = {
    "cells": "cell,min_machines,max_machines\nNorth,2,2\nSouth,1,1\n",
    "cell_distances": "from_cell,to_cell,distance\nSouth,North,3\n",
    "machines": "machine,mtbf_hours,breakdown_cost,cell_now\nSaw,50,100,North\nMill,,,South\nDrill,,,North\n",
    "parts": "part,move_cost,intra_move_cost\nShaft,2,0.5\n",
    "operations": "part,step,tool,machine,minutes,tool_cost,period\n"
    "Shaft,1,Blade,Saw,6,1,\nShaft,2,Cutter,Mill,6,2,\nShaft,3,Bit,Drill,6,0,1\nShaft,3,Bit,Mill,6,0,2\n",
    "part_demand": "part,period,quantity,deviation\nShaft,1,100,10\nShaft,2,200,50\n",
}
TWO_MACHINES = {
    "cells": "cell,min_machines,max_machines\nA,0,2\nB,0,2\n",
    "parts": "part,move_cost\nP,1\nQ,1\n",
    "operations": "part,step,tool,machine,minutes,tool_cost\nP,1,T,Saw,60,1\nP,1,T,Mill,60,2\nQ,1,U,Saw,60,1\n",
    "part_demand": "part,period,quantity,deviation\nP,1,10,4\nQ,1,6,2\n",
}


def tiny_plant(seed):
    rng = np.random.default_rng(seed)
    cells = 2 + seed % 2
    tables, settings = random_plant(seed, machines=3, cells=cells, parts=2, tools=4, periods=2, steps=2, ways=3)
    tables["cells"] |= {"min_machines": rng.integers(0, 2), "max_machines": 2}
    tables["machines"] |= {"min_tools": [rng.integers(0, 2), 0, 0], "max_tools": rng.integers(1, 4, 3)}
    tables["machines"]["capacity_hours"] *= 1.2
    if seed % 3 == 0:
        tables["machines"]["cell_now"] = rng.integers(0, cells, 3)
        tables["cell_distances"].append({"from_cell": 1, "to_cell": 0, "distance": 2.5})
    settings |= {"machine_move_cost": 150 * (seed % 4), "balance": 0.15 * (seed % 3), "gamma": GAMMAS[seed % 5]}
    return problems_of("cells", tables, **settings)


def least_cost(problem):
    """Of every plan. No rule spans the two periods, so only halves that are valid alone are paired."""
    halves = []
    for period in range(2):
        lots = tuple(lot._replace(period=0) for lot in problem.lots if lot.period == period)
        alone = replace(problem, periods=(1,), lots=lots)
        layouts = itertools.product(range(len(problem.cells)), repeat=len(problem.machines))
        routes = itertools.product(*(itertools.product(*(step.ways for step in lot.steps)) for lot in lots))
        plans = (Plan((layout,), own) for layout, own in itertools.product(layouts, routes))
        scores = ((evaluate(alone, plan), plan) for plan in plans)
        halves.append(sorted((sum(map(s.figures.get, UNIT_TERMS)), plan) for s, plan in scores if not s.violations))
    best = math.inf
    for (floor, first), (other_floor, second) in itertools.product(*halves):
        if floor + other_floor < best:
            plan = Plan(first.layout + second.layout, first.routes + second.routes)
            best = min(best, evaluate(problem, plan).figures["cost"])
    return best


@pytest.mark.parametrize("variant", ["nominal", "robust"])
@pytest.mark.parametrize("seed", range(10))
def test_every_solver_matches_enumeration(seed, variant):
    problems = tiny_plant(seed)
    least = least_cost(problems[variant])
    for solver in ("gurobi", "highs", "heuristic"):
        summary = solved("cells", problems, solver, variant, iterations=20_000).summary
        assert summary.metrics.get("cost", math.inf) == pytest.approx(least), solver
        best_status = "feasible" if solver == "heuristic" else "optimal"
        assert summary.status == ("infeasible" if least == math.inf else best_status)


@pytest.mark.parametrize(
    ("gamma", "protection"), [(0, 0), (1, 50 * 3.7), (1.5, 50 * 3.7 + 5 * 9.7), ({"tool_use": 1, "inter_cell": 2}, 210)]
)
def test_each_term_by_hand(gamma, protection):
    problem = problems_of("cells", SMALL, machine_move_cost=7, tool_move_cost=11, gamma=gamma)["robust"]
    routes = tuple(tuple(step.ways[0] for step in lot.steps) for lot in problem.lots)
    score = evaluate(problem, Plan(((0, 0, 1), (0, 0, 1)), routes))
    terms = {
        "inter_cell": 600,
        "intra_cell": 150,
        "machine_moves": 42,
        "tool_use": 900,
        "tool_moves": 11,
        "breakdown": 60,
    }
    assert score.figures == pytest.approx(terms | {"protection": protection, "cost": 1763 + protection})
    assert not score.violations


@pytest.mark.parametrize("gamma", [1, 2.5])
def test_no_demand_within_the_budget_exceeds_the_cost_or_a_capacity(gamma):
    tables, settings = random_plant(3, machines=4, cells=2, parts=3, tools=6, periods=2)
    problems = problems_of("cells", tables, gamma=gamma, **settings)
    nominal, robust = problems["nominal"], problems["robust"]
    plan = search(robust, Request(Deadline.after(60), iterations=50_000)).plans[0]
    costs = []
    for shares in itertools.product([0, 0.5, 1], repeat=len(nominal.lots)):
        if sum(shares) <= gamma:
            pairs = zip(nominal.lots, shares, strict=True)
            lots = tuple(lot._replace(quantity=lot.quantity + share * lot.deviation) for lot, share in pairs)
            scenario = replace(nominal, lots=lots)
            costs.append(evaluate(scenario, plan).figures["cost"])
            for (_, machine), load in loads(scenario, plan).items():
                assert load.hours <= nominal.machines[machine].capacity_hours + 1e-9
    assert max(costs) == pytest.approx(evaluate(robust, plan).figures["cost"])


def test_protection_buys_fewer_overruns(solver):
    problems = problems_of("cells", TWO_MACHINES | {"machines": "machine,capacity_hours\nSaw,18\nMill,\n"}, gamma=1)
    nominal, robust = (solved("cells", problems, solver, variant, iterations=2_000).summary for variant in problems)
    # P and Q together exceed 18 hours in a corner of their rectangle of demand: 4 · 4 / 2 of 8 · 4.
    assert (nominal.metrics["cost"], nominal.metrics["overrun_rate"]) == (16, pytest.approx(0.25, abs=0.03))
    assert (robust.metrics["cost"], robust.metrics["protection"], robust.metrics["overrun_rate"]) == (34, 8, 0)
    assert not nominal.under["robust"]["feasible"]


def test_the_papers_size_fits_the_bundled_licence():
    tables, settings = random_plant(2, machines=5, cells=2, parts=5, tools=10, periods=2)
    summary = solved("cells", problems_of("cells", tables, **settings), "auto", "robust", iterations=50_000).summary
    assert (summary.status, summary.solver, summary.fallback_reason) == ("optimal", "gurobi", None)


@pytest.mark.parametrize("seed", range(5))
def test_the_size_is_never_underestimated(seed):
    problem = tiny_plant(seed)["robust"]
    with open_backend(Solver.GUROBI) as backend:
        formulate(problem, backend.model)
        backend.model.update()
        size = model_size(problem)
        assert backend.model.NumVars <= size.variables <= 1.5 * backend.model.NumVars
        assert backend.model.NumConstrs <= size.constraints <= 1.5 * backend.model.NumConstrs


def test_one_machine_a_cell_is_the_quadratic_assignment_problem(solver):
    flows, distances = np.random.default_rng(0).integers(0, 9, (2, 4, 4)) * (1 - np.eye(4, dtype=int))
    least = min((flows * distances[np.ix_(order, order)]).sum() for order in itertools.permutations(range(4)))
    problems = problems_of("cells", assignment_plant(flows, distances)[0])
    assert solved("cells", problems, solver, iterations=5_000).summary.metrics["cost"] == least


def test_a_plant_too_large_to_anneal_gains_from_every_move():
    tables, settings = random_plant(0, machines=40, cells=10, parts=60, tools=300, periods=12)
    problems = problems_of("cells", tables, **settings)
    few, more = (solved("cells", problems, "heuristic", iterations=moves).summary for moves in (5_000, 40_000))
    assert more.metrics["cost"] < 0.9 * few.metrics["cost"]


def test_the_mean_period_prices_a_plan_that_is_kept_throughout():
    tables, settings = random_plant(0, machines=6, cells=2, parts=8, tools=10, periods=4)
    tables["machines"] |= {"cell_now": [0, 1] * 3, "capacity_hours": 1e6}
    whole = problems_of("cells", tables, **settings | {"balance": 0})["nominal"]
    mean = MeanPeriod.of(whole)
    (plan,) = search(mean.problem, Request(Deadline.after(60), iterations=20_000)).plans
    once, kept = evaluate(mean.problem, plan).figures, evaluate(whole, mean.throughout(plan)).figures
    assert kept["machine_moves"] > 0
    assert kept == pytest.approx({term: 4 * cost for term, cost in once.items()})


def test_parts_that_do_not_recur_have_no_mean_period():
    tables, settings = random_plant(0, machines=6, cells=2, parts=8, tools=10, periods=4)
    tables["part_demand"] = tables["part_demand"].query("part % 4 + 1 == period")
    assert MeanPeriod.of(problems_of("cells", tables, **settings)["nominal"]) is None


def test_the_search_repeats_on_any_number_of_threads_and_keeps_an_earlier_plan():
    tables, settings = random_plant(0, machines=8, cells=3, parts=10, tools=16, periods=3)
    problems = problems_of("cells", tables, **settings)
    one, two = (solved("cells", problems, "heuristic", "robust", threads=n, iterations=100_000) for n in (1, 2))
    again = solved("cells", problems, "heuristic", "robust", earlier=one, iterations=1)
    for other, table in itertools.product((two, again), ("plan", "layout")):
        pd.testing.assert_frame_equal(one.tables[table], other.tables[table])
    assert solved("cells", problems_of("cells", SMALL), earlier=one, iterations=100).summary.status == "optimal"


@pytest.mark.parametrize(
    ("settings", "term", "cost"),
    [
        ({"demand_add": 50}, "tool_use", 1200),
        ({"tool_cost_scale": 2}, "tool_use", 1800),
        ({"move_cost_scale": 2}, "inter_cell", 1200),
        ({"minutes_scale": 2}, "breakdown", 120),
        ({"minutes_scale": {"Saw": 3, "Mill": 9}}, "breakdown", 180),
    ],
)
def test_settings_for_sweeps(settings, term, cost):
    assert solved("cells", problems_of("cells", SMALL, **settings), "highs").summary.metrics[term] == pytest.approx(
        cost
    )


def test_the_tables_tell_the_plan():
    result = solved("cells", problems_of("cells", SMALL, machine_move_cost=1), "highs")
    assert result.recommended()["machine"].tolist() == ["Saw", "Mill", "Drill", "Saw", "Mill", "Mill"]
    assert result.recommended("layout")["cell"].tolist() == ["North", "North", "South"] * 2
    assert result.tables["moves"].to_numpy().tolist() == [
        [1, "machine", "Drill", "North", "South"],
        [1, "machine", "Mill", "South", "North"],
        [2, "tool", "Bit", "Drill", "Mill"],
    ]
    assert result.summary.metrics["expected_breakdowns"] == pytest.approx(0.6)


def test_no_demand_at_all(solver):
    result = solved("cells", problems_of("cells", SMALL | {"part_demand": "part,period,quantity\nShaft,1,0"}), solver)
    assert (result.summary.metrics["cost"], len(result.tables["plan"]), len(result.tables["layout"])) == (0, 0, 3)


@pytest.mark.parametrize(
    ("tables", "settings", "words"),
    [
        ({"cells": "cell,min_machines,max_machines\nA,0,1"}, {}, "add up to 1, which is 1 short"),
        ({"cells": "cell,min_machines,max_machines\nA,5,5"}, {}, "add up to 5: 3 too many"),
        (
            {"machines": "machine,capacity_hours\nSaw,4\nMill,"},
            {},
            "Saw needs 6 hours in period 1 for work that only it can do (Q); its capacity_hours is 4, which is 2 short",
        ),
        ({"machines": "machine,min_tools\nSaw,\nMill,2"}, {}, "Mill can use 1 tool"),
        (
            {"machines": "machine,capacity_hours,max_tools\nSaw,99,1\nMill,7,1"},
            {},
            "together: max_tools 1 of Saw, capacity_hours 7 of Mill. "
            "If the others hold, max_tools 1 of Saw is missed by 1",
        ),
        ({}, {"balance": 1}, "together: the balance of 1. If the others hold, the balance of 1 is missed by 2 hours"),
    ],
)
def test_an_infeasible_case_names_the_conflict(solver, tables, settings, words):
    summary = solved("cells", problems_of("cells", TWO_MACHINES | tables, **settings), solver, iterations=500).summary
    assert summary.status == "infeasible"
    assert words in summary.message


@pytest.mark.parametrize(
    ("table", "old", "new", "words"),
    [
        ("operations", "Shaft,", "Gear,", "has demand, but no rows in operations"),
        ("operations", "Bit,Drill", "Bit,Dril", "not in machines; did you mean 'Drill'"),
        ("operations", "Shaft,3,Bit,Mill,6,0,2\n", "", "no way to do step 3 in this period"),
        ("machines", "South", "Suoth", "not in cells; did you mean 'South'"),
        ("machines", "Saw,50", "Saw,", "no failure data"),
        ("cell_distances", "South", "West", "not in cells"),
        ("part_demand", "Shaft,2", "Shaf,2", "not in parts"),
    ],
)
def test_bad_tables_are_named(table, old, new, words):
    with pytest.raises(BadInput, match=words):
        problems_of("cells", SMALL | {table: SMALL[table].replace(old, new)})


@pytest.mark.parametrize(
    ("settings", "words"),
    [({"gamma": -1}, "cells.gamma"), ({"gamma": {"tool": 1}}, "tool_use"), ({"minutes_scale": {"Sa": 2}}, "'Saw'")],
)
def test_bad_settings_are_named_once(settings, words):
    with pytest.raises(BadInput, match=words) as caught:
        problems_of("cells", SMALL, **settings)
    assert len(caught.value.flaws) == 1
