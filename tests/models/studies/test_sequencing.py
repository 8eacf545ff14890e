import itertools

import numpy as np
import pytest

from benchmarks.sequencing_problems import generated
from models.errors import BadInput
from models.studies.sequencing import heuristic
from models.studies.sequencing.bound import lower_bound
from models.studies.sequencing.evaluate import evaluate, play
from tasks.ingest.plant import read_plant
from tests.plants import problems_of, slow_plant, solved

TINY = {
    "assembly_stations": "station,length\nS1,6\nS2,6\n",
    "assembly_times": "station,model,minutes,minutes_high\nS1,A,6,7\nS1,B,2,\nS2,A,3,\nS2,B,6,\n",
    "model_mix": "model,quantity\nA,2\nB,2\n",
}


def least_stoppage(problem):
    units = np.repeat(range(len(problem.models)), problem.quantities)[:: problem.repeats]
    orders = {pattern * problem.repeats for pattern in itertools.permutations(units.tolist())}
    orders = [order for order in orders if order[: len(problem.frozen)] == problem.frozen]
    return play(problem, np.array(orders)).stop_by_cycle.sum(axis=1).min()


def test_the_recursion_on_a_case_worked_by_hand():
    shift = play(problems_of("sequencing", TINY, launch_minutes=4)["nominal"], np.array([[0, 0, 1, 1]]))
    assert shift.stop_by_cycle.tolist() == [[0, 2, 0, 0, 2]]
    assert shift.stop_by_station.tolist() == [[2, 2]]
    assert shift.idle_by_station.tolist() == [[0, 4]]


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("settings", [{}, {"count_runout": False}, {"frozen": ["1", "0"]}])
def test_every_solver_matches_enumeration(solver, seed, settings):
    problems = generated(4, 3, 8, seed, **settings)
    summary, least = solved("sequencing", problems, solver).summary, least_stoppage(problems["nominal"])
    assert summary.metrics["stoppage_minutes"] == pytest.approx(least)
    assert lower_bound(problems["nominal"]) <= least + 1e-9
    assert summary.status == "optimal" or solver == "heuristic"


def test_a_minimal_part_set_repeats_over_the_whole_mix(solver):
    tables = TINY | {"model_mix": "model,quantity\nA,9\nB,6\n"}
    problems = problems_of("sequencing", tables, launch_minutes=4, minimal_part_set=True)
    result = solved("sequencing", problems, solver)
    order = result.recommended()["model"].tolist()
    assert order == order[:5] * 3
    assert result.summary.metrics["stoppage_minutes"] == pytest.approx(least_stoppage(problems["nominal"]))


@pytest.mark.parametrize("settings", [{}, {"count_runout": False}, {"search": {"moves": "insert", "reach": 30}}])
def test_the_kernels_running_cost_is_the_evaluators(settings):
    problem = generated(7, 6, 60, 1, **settings)["nominal"]
    line, ticks_a_minute = heuristic._in_ticks(problem)
    chain = heuristic._Chain(problem, line, heuristic._level_order(problem), np.random.default_rng(0))
    for _ in range(20):
        chain.run(200, ticks_a_minute)
        minutes = evaluate(problem, tuple(chain.state.pattern.tolist())).figures["stoppage_minutes"]
        assert chain.state.costs[0] / ticks_a_minute == pytest.approx(minutes)


@pytest.mark.parametrize("settings", [{}, {"count_runout": False}])
def test_moves_priced_side_by_side_cost_what_the_evaluator_says(settings):
    problem = generated(7, 6, 24, 1, search={"reach": 10}, **settings)["nominal"]  # one stretch holds the whole order
    (line, ticks_a_minute), start = heuristic._in_ticks(problem), heuristic._level_order(problem)
    chain = heuristic._Chain(problem, line, start, np.random.default_rng(0))
    chain.stock = chain.stock[:1]
    chain.run(1, -np.inf)
    orders = [start, *(tuple(np.take(start, places).tolist()) for places in chain.stock[0].T)]
    before, *after = (evaluate(problem, order).figures["stoppage_minutes"] for order in orders)
    assert len(set(after)) > 5
    assert chain.stretch.rises[0] / ticks_a_minute == pytest.approx(np.subtract(after, before), abs=1e-4)


def test_reaching_the_bound_is_a_proof():
    problems = generated(9, 6, 26, 15, balanced=False)
    summary = solved("sequencing", problems, "heuristic").summary
    assert (summary.status, summary.stopped_by, summary.gap) == ("optimal", "proof", 0)
    assert summary.bound == pytest.approx(lower_bound(problems["nominal"]))


def test_a_seed_gives_the_same_order_on_any_number_of_threads():
    problems = generated(12, 11, 43, 0)
    first, second, other = (
        solved("sequencing", problems, "heuristic", iterations=3000, seed=seed, threads=threads)
        for seed, threads in [(1, 1), (1, 2), (2, 2)]
    )
    assert first.tables["plan"].equals(second.tables["plan"])
    assert not first.tables["plan"].equals(other.tables["plan"])
    assert (first.summary.status, first.summary.stopped_by) == ("feasible", "iterations")


def test_the_robust_variant_plans_on_the_high_times():
    problems = problems_of("sequencing", TINY, launch_minutes=4, stoppage_cost=10)
    summary = solved("sequencing", problems, variant="robust").summary
    assert summary.metrics["cost"] == 10 * least_stoppage(problems["robust"])
    assert summary.under["nominal"]["stoppage_minutes"] < summary.metrics["stoppage_minutes"]


@pytest.mark.parametrize(
    ("tables", "settings", "words"),
    [
        ({"model_mix": "model,quantity\nAA,1\n"}, {}, "model_mix.csv, row 2, column model, value 'AA'.*mean 'A'"),
        ({"assembly_stations": "station,length\nS1,6\nS2,6\nS3,6\n"}, {}, "no minutes at S3"),
        ({"model_mix": "model,quantity\nA,9000000\n"}, {}, "at most 1,000,000"),
        ({}, {"frozen": ["A"] * 3}, "launched 3 times, but its quantity is 2"),
        ({}, {"frozen": ["A"], "minimal_part_set": True}, "cannot be combined"),
    ],
)
def test_bad_input(tables, settings, words):
    with pytest.raises(BadInput, match=words):
        problems_of("sequencing", TINY | tables, launch_minutes=4, **settings)


def test_a_studys_own_limit_ends_a_search_that_the_time_limit_would_not(tmp_path):
    problems = read_plant(slow_plant(tmp_path), ["sequencing.max_seconds=0.2"]).problems["sequencing"]
    result = solved("sequencing", problems, "heuristic", iterations=10**12, time_limit=10**5)
    assert (result.summary.status, result.summary.stopped_by) == ("feasible", "time_limit")
