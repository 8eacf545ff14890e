"""Solver choice, fallbacks, and what `solve` lets through."""

import subprocess
import sys
from dataclasses import replace

import numpy as np
import pytest

from benchmarks.sequencing_problems import generated
from models.contract.formulation import BINARY
from models.contract.front import FrontSettings, Objective, _sorted_front, non_dominated
from models.contract.recommend import recommend
from models.contract.study import Evidence, Outcome
from models.errors import PlantplanError, SolverRefused
from models.solve import solve
from models.solvers.mip.highs import HighsBackend
from models.solvers.mip.highs_process import run_apart
from models.solvers.taguchi import signal_to_noise, vikor
from models.studies.registry import STUDIES
from tasks.report.briefing import caveats, licence_hint
from tests.plants import SMALL_SETTINGS, SMALL_TABLES, plant_of, small_plant, solved


@pytest.fixture(scope="module")
def small():
    return plant_of(SMALL_SETTINGS, **SMALL_TABLES).problems["sequencing"]


def test_auto_lets_gurobi_prove_what_the_metaheuristic_found(small):
    summary = solved("sequencing", small).summary
    assert (summary.status, summary.solver, summary.fallback_reason) == ("optimal", "gurobi", None)


def test_without_a_licence_highs_takes_over_and_says_why(small, no_licence):
    summary = solved("sequencing", small).summary
    assert (summary.status, summary.solver) == ("optimal", "highs")
    assert "no usable licence (error 10009" in summary.fallback_reason
    with pytest.raises(SolverRefused, match="no usable licence"):
        solved("sequencing", small, "gurobi")


def test_a_licence_is_wished_for_only_where_it_might_have_helped(small, no_licence):
    proven, in_reach, too_large = (
        solved("sequencing", problems, time_limit=seconds, iterations=50).summary
        for problems, seconds in ((small, 60), (generated(8, 8, 40, 0), 0.5), (generated(25, 29, 400, 0), 0.5))
    )
    assert (licence_hint([proven, too_large]), caveats([proven, in_reach, too_large])) == (None, [])
    assert licence_hint([in_reach, in_reach]) == "With a full Gurobi licence, sequencing might be improved or proven."


def test_a_model_beyond_the_licence_goes_to_the_metaheuristic():
    problems = generated(25, 29, 112, 0)
    summary = solved("sequencing", problems, iterations=1000).summary
    assert (summary.status, summary.solver) == ("feasible", "heuristic")
    assert "too large for this Gurobi licence" in summary.fallback_reason
    with pytest.raises(SolverRefused, match="too large for this Gurobi licence"):
        solved("sequencing", problems, "gurobi")


@pytest.mark.parametrize("solver", ["highs", "heuristic"])
def test_a_quick_solve_imports_neither_gurobi_nor_prefect_nor_mlflow(tmp_path, solver):
    arguments = ["solve", "sequencing", small_plant(tmp_path / "p"), "--out", tmp_path / "out", "--solver", solver]
    command = [sys.executable, "-X", "importtime", "-m", "deployments", *arguments]
    imports = subprocess.run(command, capture_output=True, text=True, check=True).stderr
    modules = {line.rpartition("|")[2].strip() for line in imports.splitlines()}
    assert "numba" in modules
    assert not modules & {"gurobipy", "prefect", "mlflow"}


@pytest.mark.parametrize("overdue", [False, True])
def test_highs_in_a_process_of_its_own_solves_or_is_ended(overdue):
    backend = HighsBackend(seed=0)
    picked = backend.model.addVars(3, vtype=BINARY)
    backend.model.addConstr(3 * picked[0] + 2 * picked[1] + 2 * picked[2] <= 4)
    backend._highs.setObjective(1 - 4 * picked[0] - 3 * picked[1] - 2 * picked[2])
    report = run_apart(backend._highs.getLp(), {}, {0: 1.0}, lambda: overdue)
    assert (report.objective, report.values) == ((np.inf, None) if overdue else (-4, [0, 1, 1]))


def test_a_plan_that_breaks_a_rule_is_never_published(small):
    careless = replace(STUDIES["sequencing"], solvers=lambda problem, request: Outcome([(0, 1)], "proof"))
    with pytest.raises(PlantplanError, match="failed its check: the order does not hold the mix"):
        solve(careless, small)


def test_a_proof_about_another_figure_is_no_proof(small):
    claim = Outcome([(0, 0, 0, 0, 1, 1, 1, 2)], "proof", evidence=Evidence(exhausted=True, bound=0.0))
    assert solve(replace(STUDIES["sequencing"], solvers=lambda *_: claim), small).summary.status == "feasible"


def test_last_nights_plan_stays_unless_a_better_one_is_found():
    problems = generated(3, 4, 16, 1, balanced=False)
    first, other = (solved("sequencing", problems, "heuristic", seed=seed) for seed in (1, 2))
    assert first.summary.metrics["stoppage_minutes"] == other.summary.metrics["stoppage_minutes"]
    assert solved("sequencing", problems, "highs", earlier=first).tables["plan"].equals(first.tables["plan"])

    problems = generated(8, 7, 30, 1)
    poor = solved("sequencing", problems, "heuristic", iterations=1)
    better = solved("sequencing", problems, "heuristic", iterations=5000, earlier=poor)
    assert better.summary.metrics["cost"] < poor.summary.metrics["cost"]
    assert (
        solved("sequencing", problems, "heuristic", iterations=1, earlier=better)
        .tables["plan"]
        .equals(better.tables["plan"])
    )


def test_a_plan_that_no_longer_fits_is_no_start(small):
    earlier = solved("sequencing", generated(3, 4, 16, 1), "heuristic", iterations=1)
    assert solved("sequencing", small, earlier=earlier).summary.status == "optimal"


def test_fronts_are_distinct_and_ordered_and_ties_go_to_the_lowest_point():
    losses = np.array([[2.0, 1], [1, 2], [1, 2], [2, 2]])
    assert non_dominated(losses).tolist() == [1, 0]
    assert recommend(losses[[1, 0]], (Objective("a"), Objective("b")), FrontSettings()).row == 0


@pytest.mark.parametrize("decimals", [0, 1, 9])
def test_the_quick_filter_of_large_sets_drops_nothing_of_the_front(decimals):
    rng = np.random.default_rng(decimals)
    losses = rng.uniform(-40, 40, (6000, 3))
    losses[:, 0] = rng.exponential(9, 6000) - losses[:, 1:].sum(axis=1)
    losses = losses.round(decimals)
    assert non_dominated(losses).tolist() == _sorted_front(losses).tolist()


def test_signal_to_noise():
    assert signal_to_noise([[10, 10], [1, 7], [0, 0]]) == pytest.approx([-20, -13.9794, 120])


def test_vikor_on_an_example_worked_by_hand():
    # Regrets are (0, .2, .15), (.25, 0, 0) and (.5, .1, .3), so S = (.35, .25, .9) and R = (.2, .25, .5).
    ratios = [[-10, -8, 5], [-20, -2, 10], [-30, -5, 0]]
    assert vikor(ratios) == pytest.approx([0.5 * 0.1 / 0.65, 0.5 * 0.05 / 0.3, 1])
