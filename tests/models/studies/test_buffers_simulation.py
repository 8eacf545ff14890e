"""The simulator, its intervals and its evaluator."""

import tracemalloc
from dataclasses import replace

import numpy as np
import pytest

from models.contract.stop import Deadline
from models.studies.buffers.evaluate import Floor, evaluate
from models.studies.buffers.plan import Plan
from models.studies.buffers.simulate import Replication
from models.studies.buffers.times import Purpose, sources
from models.studies.buffers.trial import carry_over, measure
from tests.models.studies.buffers_lines import (
    NO_LIMIT,
    QUICK,
    exponential_line,
    markov_throughput,
    problems,
    random_line,
)
from tests.plants import points, solved
from tests.simpy_line import departures


def figures_of(problem, design, seed=0):
    return evaluate(problem, measure(problem, [design], seed, NO_LIMIT, 1)[0]).figures


@pytest.mark.parametrize(
    ("buffers", "exact"),
    [
        ((0,), 2 / 3),
        ((3,), 5 / 6),
        ((0, 0), 0.5641),
        ((0, 0, 0), 0.5148),
        ((0, 0, 0, 0), 0.4858),
        ((1, 1), 0.6705),
        ((1, 1, 1, 1), 0.6076),
    ],
)
def test_markov_throughputs_lie_within_the_intervals(buffers, exact):
    means = [1] * (len(buffers) + 1)
    problem = problems(exponential_line(means))["nominal"]
    runs = [figures_of(problem, buffers, seed) for seed in range(5)]
    assert all(run["throughput_half_width"] <= 0.005 * run["throughput"] for run in runs)
    # One interval in twenty is meant to miss.
    assert sum(abs(run["throughput"] - 60 * exact) <= run["throughput_half_width"] for run in runs) >= 4
    assert markov_throughput(means, buffers) == pytest.approx(60 * exact, rel=2e-4)


def test_the_intervals_cover_as_often_as_they_claim():
    problem = problems(exponential_line([1, 1]), parts=500, replications=5, warmup_parts=50)["nominal"]
    runs = [figures_of(problem, (1,), seed) for seed in range(200)]
    assert 0.9 < np.mean([abs(run["throughput"] - 45) <= run["throughput_half_width"] for run in runs]) < 0.99


@pytest.mark.parametrize("seed", range(12))
def test_simpy_and_the_evaluator_agree_with_the_kernel_on_the_same_times(seed):
    table, design = random_line(seed)
    problem, key = problems(table)["nominal"], (seed, Purpose.REPORT, 0)
    expected = departures(problem.stations, design, key, 3_000)
    run = Replication(problem, [problem.high, design], key)
    for parts in (5, 95, 1_900, 1_000):
        run.advance(parts)
        assert run.minutes[1] == pytest.approx(expected[run.parts - 1], rel=1e-9)
    assert Floor(problem.stations, design, sources(problem.stations, key)).minute_of_part(3_000) == run.minutes[1]


def test_the_evaluator_rejects_the_record_of_another_design():
    problem = problems(exponential_line([1, 1, 1]), max_total_buffer=4, **QUICK)["nominal"]
    (plan,) = measure(problem, [(1, 2)], 0, NO_LIMIT, 1)
    assert not evaluate(problem, plan).violations
    assert "in a replay" in evaluate(problem, replace(plan, buffers=(2, 1))).violations[0]
    for buffers, words in (((4, 0), "from 0 to 3"), ((3, 3), "more than 4"), ((1,), "every buffer")):
        assert words in evaluate(problem, Plan(buffers)).violations[0]


def test_memory_does_not_grow_with_the_length_of_the_run():
    peaks = []
    for parts in (100, 30_000, 600_000):
        problem = problems(exponential_line([2, 1], machines=[2, 1]), parts=parts, replications=2)["nominal"]
        tracemalloc.start()
        measure(problem, [(0,), (3,)], 0, NO_LIMIT, 1)
        peaks.append(tracemalloc.get_traced_memory()[1])
        tracemalloc.stop()
    assert peaks[2] < 1.3 * peaks[1]


@pytest.mark.parametrize(
    ("rows", "throughput"),
    [
        ("A,2,3,,,,", 90),
        ("A,2,1,,,1,1\nB,3,1,,,,", 20),
        ("A,0,2,,,0,4\nB,3,2,,,0,4\nC,1,1,,,,", 40),
        ("A,1,1,,5,0,4\nB,3,1,,,,", 12),
        ("A,1,1,C,,0,2\nB,4,1,A,,0,2\nC,1,1,,,,", 15),
    ],
)
def test_lines_without_chance(solver, rows, throughput):
    header = "station,process_minutes,machines,next_station,arrival_minutes,buffer_min,buffer_max"
    result = solved("buffers", problems(f"{header}\n{rows}\n", parts=600, replications=2), solver)
    assert [figure for figure, _ in points(result)] == [pytest.approx(throughput)]


def test_the_parts_that_a_run_begins_with_are_never_counted():
    line = problems(exponential_line([1, 1], process_minutes=1, machines=50), parts=100, warmup_parts=0)
    assert figures_of(line["nominal"], (0,))["throughput"] == pytest.approx(3_000)


def test_a_run_cut_short_says_so():
    line = problems(exponential_line([1, 1, 1]), parts=10**10, warmup_parts=10**10)
    summary = solved("buffers", line, "heuristic", time_limit=0.001).summary
    assert (summary.status, summary.stopped_by) == ("feasible", "time_limit")
    assert "The time limit ended each replication" in summary.notes[-1]


def test_a_limit_with_no_room_for_every_replication_says_so():
    summary = solved("buffers", problems(exponential_line([1, 1, 1])), "heuristic", time_limit=1e-6).summary
    assert "allowed only 3 of them" in summary.notes[-1]


def test_the_other_variant_is_simulated_for_as_long_unless_time_is_up():
    problem = problems(exponential_line([1, 1]), **QUICK)["nominal"]
    (plan,) = measure(problem, [(1,)], 0, NO_LIMIT, 1)
    assert carry_over(problem, plan) == plan
    endless = Plan(plan.buffers, replace(plan.record, parts=10**10), Deadline.after(0))
    assert evaluate(problem, carry_over(problem, endless)).figures["throughput"] == pytest.approx(45, rel=0.03)


def test_a_run_that_sees_no_failure_says_so_and_covers_the_truth():
    line = exponential_line([1, 1], process_minutes=[0.01, 0.0167], buffer_now=[1, None])
    line |= {"minutes_to_failure": [None, "exp(30000)"], "repair_minutes": [None, "exp(1440)"]}
    result = solved("buffers", problems(line, **QUICK), "heuristic")
    best = result.tables["front"].iloc[0]
    assert best["throughput"] == pytest.approx(60 / 0.0167)
    assert 1 < best["throughput_half_width"] / (best["throughput"] - 3428.3) < 1.1
    assert "too few failures and repairs of S1 (about 0)" in " ".join(result.summary.notes)


def test_a_run_goes_on_until_it_has_seen_the_rare_failures():
    line = exponential_line([1, 1], process_minutes=[0.5, 1])
    line |= {"minutes_to_failure": [None, "exp(500000)"], "repair_minutes": [None, "exp(5000)"]}
    figures = figures_of(problems(line)["nominal"], (0,))
    assert abs(figures["throughput"] - 60 / 1.01) <= figures["throughput_half_width"] <= 0.3
