import itertools
import math
import os
from datetime import datetime, timedelta
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from benchmarks.scheduling_problems import common_due_date, random_jobs, weighted_tardiness
from models.contract.options import Solver
from models.errors import BadInput, SolverRefused
from models.solvers.mip.backends import open_backend
from models.studies.scheduling.evaluate import evaluate
from models.studies.scheduling.formulation import formulate, model_size
from models.studies.scheduling.rules import carry_over
from tasks.report.charts import study_pictures
from tests.plants import pareto, points, problems_of, solved

HEADER = "job,duration,due,earliness_cost,tardiness_cost"
TWO_JOBS = f"{HEADER},interruption_cost,wip_cost\nA,3,5,2,5,1,1\nB,1,3,4,4,1,1\n"
NAMES = ["makespan", "cost", "off_time_jobs"]
PUBLIC_DATA = os.environ.get("PLANTPLAN_PUBLIC_DATA")
needs_public_data = pytest.mark.skipif(not PUBLIC_DATA, reason="PLANTPLAN_PUBLIC_DATA names no folder")


def problems(jobs, **settings):
    return problems_of("scheduling", {"jobs": jobs}, **settings)


def solve(jobs, solver="heuristic", iterations=100, **settings):
    return solved("scheduling", problems(jobs, **settings), solver, iterations=iterations)


def tiny_case(seed):
    rng = np.random.default_rng(seed)
    count = int(rng.integers(2, 5))
    duration = rng.integers(1, 7 - count + (count == 4), count)
    horizon = int(duration.sum() + rng.integers(2, 4))
    jobs = {
        "job": list("ABCD"[:count]),
        "duration": duration,
        "due": rng.integers(-1, horizon + 2, count),
        "release": rng.integers(0, 3, count) * (rng.random(count) < 0.4),
        "earliness_cost": rng.integers(0, 12, count) / 2,
        "tardiness_cost": rng.integers(0, 7, count),
        "interruption_cost": rng.integers(0, 3, count),
        "wip_cost": rng.integers(0, 3, count),
        "preemptive": rng.random(count) < 0.75,
    }
    return pd.DataFrame(jobs), horizon


def enumerated(jobs, horizon):
    """Every way to hand each job a set of periods, keeping the front for each set of periods in use."""
    fronts = {frozenset(): [(0, 0, 0)]}
    for job in jobs.itertuples():
        grown = {}
        for periods in itertools.combinations(range(job.release, horizon), job.duration):
            breaks, end = sum(b > a + 1 for a, b in itertools.pairwise(periods)), periods[-1] + 1
            cost = job.earliness_cost * max(0, job.due - end) + job.tardiness_cost * max(0, end - job.due)
            cost += job.interruption_cost * breaks + job.wip_cost * (end - periods[0] - job.duration)
            for used, front in fronts.items():
                if used.isdisjoint(periods) and (job.preemptive or not breaks):
                    longer = [(max(m, end), c + cost, off + (end != job.due)) for m, c, off in front]
                    grown.setdefault(used.union(periods), []).extend(longer)
        fronts = {used: pareto(front) for used, front in grown.items()}
    return pareto(itertools.chain(*fronts.values()))


def test_both_plans_of_the_known_front_interrupt_a_job(solver):
    result = solve(TWO_JOBS, solver, horizon=6)
    assert points(result) == [(4, 4, 1), (5, 2, 0)]
    assert result.tables["plan"].query("job == 'A'").groupby("point").size().tolist() == [2, 2]


@pytest.mark.parametrize("seed", range(6))
def test_every_solver_gives_the_front_of_enumeration(solver, seed):
    jobs, horizon = tiny_case(seed)
    result = solve(jobs, solver, iterations=300, horizon=horizon)
    assert points(result) == enumerated(jobs, horizon)
    assert result.summary.front_complete == (solver != "heuristic")


@pytest.mark.parametrize("subset", [[0], [1], [2], [0, 1], [0, 2], [1, 2]])
def test_any_subset_of_the_objectives(solver, subset):
    jobs, horizon = tiny_case(11)
    result = solve(jobs, solver, horizon=horizon, objectives=[NAMES[at] for at in subset])
    assert points(result) == pareto(tuple(point[at] for at in subset) for point in enumerated(jobs, horizon))
    assert set(NAMES) <= set(result.tables["front"])


def test_no_job_can_be_on_time(solver):
    assert points(solve(f"{HEADER}\nA,2,-3,1,1\n", solver, objectives="off_time_jobs")) == [(1,)]


def test_a_job_is_interrupted_by_default_only_if_that_has_a_cost():
    jobs = f"{HEADER},wip_cost,preemptive\nA,2,9,1,1,,\nB,2,9,1,1,1,\nC,2,9,1,1,1,no\nD,2,9,1,1,,yes\n"
    assert [job.preemptive for job in problems(jobs)["nominal"].jobs] == [False, True, False, True]


@pytest.mark.parametrize(
    ("schedule", "words"),
    [
        (((0, 0, 3),), "exactly the jobs"),
        (((0, 0, 3), (-1, 3, 4)), "exactly the jobs"),
        (((0, 0, 3), (1, 2, 3)), "B starts before A ends"),
        (((0, 0, 2), (1, 2, 3)), "duration"),
        (((1, 0, 1), (0, 1, 4)), "release"),
        (((0, 0, 1), (1, 1, 2), (0, 2, 4)), "may not be interrupted"),
        (((0, 0, 3), (1, 6, 7)), "horizon"),
    ],
)
def test_the_evaluator_catches_each_broken_rule(schedule, words):
    problem = problems(f"{HEADER},release\nA,3,5,2,5,0\nB,1,3,4,4,1\n", horizon=6)["nominal"]
    assert words in evaluate(problem, schedule).violations[0]


def test_the_size_estimate_bounds_the_model():
    problem = problems(tiny_case(3)[0])["nominal"]
    with open_backend(Solver.GUROBI) as backend:
        formulate(problem, backend.model)
        backend.model.update()
        built = np.array([backend.model.NumVars, backend.model.NumConstrs])
    assert (built <= model_size(problem)).all()
    assert (built >= 0.8 * np.array(model_size(problem))).all()


def test_a_long_horizon_builds_no_model():
    jobs = f"{HEADER}\nA,3000000,900000000,1,2\nB,1000000,500000000,1,2\n"
    result = solve(jobs, "auto")
    assert (result.summary.solver, points(result)[0][0], points(result)[-1]) == ("heuristic", 4e6, (9e8, 0, 0))
    with pytest.raises(SolverRefused, match="too large to build"):
        solve(jobs, "highs")


def test_a_short_horizon_says_by_how_much(solver):
    summary = solve(f"{HEADER},release\nA,3,5,1,1,2\nB,2,3,1,1,2\n", solver, horizon=5).summary
    assert summary.status == "infeasible"
    assert "need 7 periods, with the wait for releases; horizon is 5, which is 2 too few" in summary.message


@pytest.mark.parametrize("zone", ["", "+01:00"])
def test_due_dates_round_down_and_releases_up(zone):
    jobs = f"{HEADER},release\nA,2,2026-03-02 09:50{zone},1,1,2026-03-02 06:10{zone}\nB,1,2026-03-02 05:45{zone},1,1,\n"
    dated = problems(jobs, start=f"2026-03-02 06:00{zone}", period_minutes=30, objectives=["cost"])
    assert [(job.due, job.release) for job in dated["nominal"].jobs] == [(7, 1), (-1, 0)]
    plan = solved("scheduling", dated, "heuristic", iterations=1).recommended()
    assert plan["end_time"].tolist() == [pd.Timestamp(f"2026-03-02 {time}{zone}") for time in ("06:30", "09:30")]


def test_now_is_resolved_to_a_time():
    due = datetime.now() + timedelta(hours=10, minutes=30)
    problem = problems(f"{HEADER}\nA,1,{due:%Y-%m-%d %H:%M},1,1\n", start="now", period_minutes=60)["nominal"]
    assert isinstance(problem.settings.start, datetime)
    assert problem.jobs[0].due == 10


@pytest.mark.parametrize(
    ("rows", "settings", "words"),
    [
        ("A,-1,5,1,1", {}, "row 2, column duration"),
        ("A,1.5,5,1,1", {}, "row 2, column duration"),
        ("A,1,5,1,1\nA,1,5,1,1", {}, "row 3"),
        ("A,1,2026-03-02 09:00,1,1", {}, "row 2, column due.*scheduling.start"),
        ("A,1,1e12,1,1", {}, "periods from the start"),
        ("A,1,5,1,1", {"freeze_hours": 2}, "period_minutes: required with freeze_hours"),
        ("A,1,5,1,1", {"start": 6, "period_minutes": 1}, "should be a time"),
        ("A,1,5,1,1", {"machine": "Saw", "period_minutes": 1}, "no failure data"),
        ("A,1,5,1,1", {"objectives": ["speed"]}, "objectives"),
    ],
)
def test_bad_input_is_named(rows, settings, words):
    with pytest.raises(BadInput, match=words):
        problems(f"{HEADER}\n{rows}\n", **settings)


def test_a_plan_is_carried_over_to_other_durations():
    both = problems(f"{HEADER},duration_high,wip_cost\nA,2,4,1,1,4,1\nB,1,2,1,1,2,\nC,1,9,1,1,,\n")
    nominal = ((0, 0, 1), (1, 1, 2), (0, 2, 3), (2, 8, 9))
    assert carry_over(both["robust"], nominal) == ((0, 0, 1), (1, 1, 3), (0, 3, 6), (2, 8, 9))
    robust = ((0, 0, 3), (1, 3, 5), (0, 5, 6), (2, 6, 7))
    assert carry_over(both["nominal"], robust) == ((0, 0, 2), (1, 3, 4), (2, 6, 7))
    summary = solved("scheduling", both, "heuristic", "robust", iterations=20).summary
    assert summary.metrics["makespan"] >= 7
    assert summary.under["nominal"]["feasible"]


def test_the_chance_of_being_on_time_follows_the_failure_rate():
    jobs = f"{HEADER}\nA,4,4,1,1\nB,2,6,1,1\nC,3,500,1,1\nD,1,-1,0,0\n"
    tables = {"jobs": jobs, "machines": "machine,mtbf_hours,mttr_hours\nM,5,1\n"}
    failing = problems_of("scheduling", tables, machine="M", period_minutes=30, objectives=["cost"])
    result = solved("scheduling", failing, "heuristic", iterations=5)
    chances = result.tables["jobs"].set_index("job")["on_time_chance"]
    assert chances[list("ABCD")].tolist() == pytest.approx([*map(math.exp, (-0.4, -0.6, -0.3)), 0], abs=0.015)
    assert [picture.name for picture in study_pictures(result)] == ["gantt", "chances", "search"]


def test_the_result_does_not_depend_on_the_threads():
    jobs = problems(random_jobs(15, 0))
    one, two = (solved("scheduling", jobs, "heuristic", iterations=50, threads=threads) for threads in (1, 2))
    pd.testing.assert_frame_equal(one.tables["plan"], two.tables["plan"])
    assert [picture.name for picture in study_pictures(one)] == ["gantt", "front", "search"]


def test_last_nights_plans_are_kept_where_they_still_fit():
    jobs = random_jobs(15, 1)
    earlier = solve(jobs)
    again = solved("scheduling", problems(jobs), "heuristic", earlier=earlier, iterations=1, seed=1)
    assert pareto(points(earlier) + points(again)) == points(again)
    assert solved("scheduling", problems(jobs[1:]), "heuristic", earlier=earlier, iterations=1).summary.has_plan


@needs_public_data
def test_published_optima_with_a_common_due_date():
    for case in itertools.islice(common_due_date(Path(PUBLIC_DATA), 10), 12):
        assert points(solve(case.jobs, iterations=30, objectives=["cost"])) == [(case.published,)]


@needs_public_data
def test_published_optima_of_weighted_tardiness():
    for case in itertools.islice(weighted_tardiness(Path(PUBLIC_DATA)), 0, None, 25):
        assert points(solve(case.jobs, iterations=200, objectives=["cost"])) == [(case.published,)]


def test_last_nights_plan_keeps_its_dates_when_the_start_moves():
    jobs = {"job": list("ABC"), "duration": 2, "due": "2026-11-03 06:00", "earliness_cost": 1, "tardiness_cost": 1}

    def problems(start):
        return problems_of("scheduling", {"jobs": jobs}, start=start, period_minutes=60, objectives=["cost"])

    first = solved("scheduling", problems("2026-11-02 06:00"), "heuristic", iterations=5)
    for seed in range(4):
        later = solved("scheduling", problems("2026-11-02 09:00"), "heuristic", earlier=first, iterations=5, seed=seed)
        assert later.recommended()[["job", "start_time"]].equals(first.recommended()[["job", "start_time"]])
