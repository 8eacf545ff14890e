"""The study from its tables to its front."""

import itertools
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pandas as pd
import pytest

from models.contract.study import Request
from models.errors import BadInput, SolverRefused
from models.studies.buffers.plan import Plan
from models.studies.buffers.refine import refine
from models.studies.buffers.simulate import Sample
from tasks.report.charts import study_pictures
from tests.models.studies.buffers_lines import (
    NO_LIMIT,
    QUICK,
    exponential_line,
    markov_throughput,
    problems,
    random_line,
)
from tests.plants import points, solved


@pytest.mark.parametrize(("means", "most"), [((1, 1.3, 0.8), 5), ((0.7, 1, 1.2, 0.9), 3)])
def test_every_point_is_within_a_hundredth_of_the_best_allocation_of_its_total(means, most):
    result = solved("buffers", problems(exponential_line(means, most)), "heuristic")
    exact = {d: markov_throughput(means, d) for d in itertools.product(range(most + 1), repeat=len(means) - 1)}
    designs = result.tables["plan"].groupby("point")["buffer"].agg(tuple)
    assert sorted(map(sum, designs)) == list(range(most * (len(means) - 1) + 1))
    for design, (throughput, total) in zip(designs, points(result), strict=True):
        assert exact[design] >= 0.99 * max(value for other, value in exact.items() if sum(other) == total)
        assert throughput == pytest.approx(exact[design], rel=0.01)


def test_each_solver_is_named_and_none_claims_an_optimum(solver):
    line = exponential_line([1, 1.2, 1, 1], 6, buffer_now=[6, 0, 0, None])
    result = solved("buffers", problems(line, max_total_buffer=9, **QUICK), solver, iterations=2)
    summary = result.summary
    assert (summary.status, summary.solver) == ("feasible", "gurobi" if solver in ("auto", "gurobi") else "heuristic")
    assert (summary.fallback_reason is not None) == (solver == "highs")
    assert {"design", "fits", "coefficients", "anova", "validation", "candidates", "stations"} <= set(result.tables)
    assert result.tables["candidates"]["total_buffer"].max() <= max(total for _, total in points(result)) == 9
    assert summary.metrics["gain_over_now"] == pytest.approx(
        summary.metrics["throughput"] / summary.today["throughput"] - 1
    )
    assert ("fails its validation" in " ".join(summary.notes)) == (summary.metrics["validation_error"] > 0.03)


def test_without_a_licence_auto_falls_back_and_gurobi_refuses(monkeypatch, tmp_path):
    monkeypatch.setenv("GRB_LICENSE_FILE", str(tmp_path / "missing.lic"))
    line = problems(exponential_line([1, 1, 1]), **QUICK)
    summary = solved("buffers", line).summary
    assert summary.solver == "heuristic"
    assert "no usable licence" in summary.fallback_reason
    assert solved("buffers", line, "heuristic").summary.fallback_reason is None
    with pytest.raises(SolverRefused):
        solved("buffers", line, "gurobi")


def test_the_result_does_not_depend_on_the_threads():
    line = problems(random_line(1)[0], front_points=6, **QUICK)
    one, two = (solved("buffers", line, "heuristic", iterations=2, threads=threads) for threads in (1, 2))
    for name, table in one.tables.items():
        pd.testing.assert_frame_equal(table, two.tables[name])
    assert [picture.name for picture in study_pictures(one)] == ["front", "sizes", "stations", "fit"]


def test_last_nights_designs_are_simulated_again():
    earlier = solved("buffers", problems(exponential_line([1, 1, 1]), **QUICK), "heuristic")
    again = solved("buffers", problems(exponential_line([2, 2, 2], 2), **QUICK), "heuristic", earlier=earlier)
    assert all(15 < throughput < 30 for throughput, _ in points(again))


def test_without_refining_the_front_holds_the_surfaces_designs():
    result = solved("buffers", problems(exponential_line([1, 1, 1, 1], 9), refine=False, **QUICK), "heuristic")
    proposed = set(result.tables["candidates"].filter(like="after ").itertuples(index=False, name=None))
    assert set(result.tables["plan"].groupby("point")["buffer"].agg(tuple)) <= proposed | {(0, 0, 0)}


def test_a_machine_brings_its_laws_and_robust_its_high_rate():
    machines = "machine,failure_rate_low,failure_rate_high,mttr_hours\nM,0.5,1.5,0.25\n"
    line = "station,process_minutes,machine,buffer_min,buffer_max\nA,1,,0,2\nB,2,M,,\n"
    result = solved("buffers", problems(line, machines), "heuristic")
    assert result.summary.metrics["throughput"] == pytest.approx(30 / 1.25, rel=0.01)
    assert result.summary.under["robust"]["throughput"] == pytest.approx(30 / 1.375, rel=0.01)
    shares = result.tables["stations"][["working", "starved", "blocked", "down"]]
    np.testing.assert_allclose(shares, [[0.4, 0, 0.6, 0], [0.8, 0, 0, 0.2]], atol=0.01)
    assert "the bottleneck is B" in result.summary.message


def test_a_simulation_too_large_for_memory_is_refused():
    with pytest.raises(BadInput, match="MB to simulate"):
        problems(exponential_line([1] * 50, 1_000), replications=50, front_points=100)


@pytest.mark.parametrize("stale", [(12, 0, 0), (0, 0, 12)])
def test_a_search_starts_from_the_best_of_todays_an_earlier_and_a_fresh_design(stale):
    line = exponential_line([0.1, 1, 1, 0.1], 12)

    def start(earlier, seeds, **columns):
        problem = problems(line | columns, **QUICK)["nominal"]
        request = Request(NO_LIMIT, iterations=0, starts=[Plan(design) for design in earlier])
        with ThreadPoolExecutor(1) as pool:
            return refine(problem, Sample(problem, 0, pool, 1), [12], seeds, request)[0][0]

    assert start([stale] * 3, [(0, 11, 0)]) == start([(0, 12, 0)], [stale]) == (0, 12, 0)
    assert start([stale], [stale], buffer_now=[0, 20, 0, None]) == (0, 12, 0)


def test_too_little_space_is_infeasible():
    line = exponential_line([1, 1, 1], buffer_min=[2, 3, None])
    summary = solved("buffers", problems(line, max_total_buffer=4)).summary
    assert (summary.status, summary.message) == (
        "infeasible",
        "The smallest buffers add up to 5; max_total_buffer is 4.",
    )


@pytest.mark.parametrize(
    ("columns", "words"),
    [
        ({"process_minutes": ["1", "poisson(2)", "1"]}, r"row 3.*exp\(mean\)"),
        ({"process_minutes": [0, 0, 0]}, "the slowest"),
        ({"buffer_min": [0, 4, None]}, "row 3.*buffer_min"),
        ({"buffer_max": [3, None, None]}, "row 3, column buffer_max"),
        ({"buffer_max": [3, 3, 3]}, "last station has no buffer"),
        ({"buffer_now": [1, None, None]}, "row 3, column buffer_now"),
        ({"next_station": [None, "S0", None]}, "row 3.*a loop: S0 → S1 → S0"),
        ({"next_station": ["S9", None, None]}, "not in stations"),
        ({"minutes_to_failure": ["exp(9)", None, None]}, "row 2, column repair_minutes"),
        ({"minutes_to_failure": [0, 9, 9], "repair_minutes": 1}, "check the units"),
        ({"arrival_minutes": [None, 1, None]}, "no other feeds"),
        ({"machine": ["Saw", None, None]}, "no failure data"),
        ({"machines": 100}, "300 machines"),
    ],
)
def test_bad_input_is_named(columns, words):
    with pytest.raises(BadInput, match=words):
        problems(exponential_line([1, 1, 1], **columns))
