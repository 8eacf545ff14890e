"""The paper's method: the design, the fits, and the optima of the fitted surface."""

import itertools
import math

import numpy as np
import pytest
from scipy import stats

from models.contract.study import Request
from models.studies.buffers import formulation, heuristic
from models.studies.buffers.experiment import actual_levels, box_behnken
from models.studies.buffers.metric import Metric
from models.studies.buffers.problem import SearchSettings
from models.studies.buffers.surface import Surface, anova_table, best_of, coefficient_table, fit_all, normality_p
from tests.models.studies.buffers_lines import (
    NO_LIMIT,
)

# Amiri and Mohtashami (2014), Tables 2 and 5.
HIGH = np.array([60, 40, 70, 20, 60, 80, 100, 30, 40, 50])
SLOPES = [416.28, 195.61, 967.25, 123.33, 93.41, 51.52, 83.72, 685.22, 526.08, 719.78]
CURVATURE = [  # from the diagonal on
    [-307.91, -62.50, -599.13, -59.50, 4.50, 33.12, -21.50, 250.50, 45.69, 294.56],
    [-154.85, -164.75, -215.87, -28.63, -27.22, -13.97, 54.63, 123.00, 135.22],
    [-801.95, -120.06, -95.00, -31.62, -14.03, 418.00, 329.66, 477.81],
    [-46.01, -14.16, -24.87, -6.75, 47.50, 114.75, 17.06],
    [2.87, -35.37, -36.06, 22.12, 3.19, 34.91],
    [40.99, -100.06, 6.88, 0.25, 88.69],
    [-60.10, -51.06, -6.44, 98.56],
    [-377.23, -79.88, 61.37],
    [-479.76, -448.63],
    [-546.73],
]
PAPER = Surface(0 * HIGH, HIGH, 5542, np.array(SLOPES), np.array([[0] * (10 - len(row)) + row for row in CURVATURE]))
OPTIMA = {386: 7646.4, 330: 7485.8, 230: 6805.2, 180: 6146.3, 113: 4555.8, 51: 2153.4, 550: 7701.6}


def test_the_design_gives_the_papers_standard_errors_and_degrees_of_freedom():
    levels = actual_levels(box_behnken(10), PAPER.low, PAPER.high)
    noise = np.r_[np.random.default_rng(0).normal(size=160), np.zeros(10)]
    noise *= math.sqrt(99_426 / fit_all(levels, noise, PAPER.low, PAPER.high)[-1].mean_square)
    responses = PAPER.predict(levels) + noise
    fit = best_of(fit_all(levels, responses, PAPER.low, PAPER.high))
    errors = coefficient_table(fit, list("ABCDEFGHJK")).set_index("term")["standard_error"]
    expected = {"constant": 99.71, "A": 39.41, "K × K": 62.63, "A × H": 55.74, "A × B": 78.83}
    assert errors[list(expected)].round(2).to_dict() == expected
    anova = anova_table(fit, levels, responses).set_index("source")
    assert anova["degrees_of_freedom"].tolist() == [65, 10, 10, 45, 104, 95, 9, 169]
    assert math.isnan(anova.at["lack of fit", "f"])
    assert anova.at["total", "sum_of_squares"] == pytest.approx(170 * responses.var())


def test_the_statistics_agree_with_scipy_and_with_refitting():
    levels, rng = (
        actual_levels(box_behnken(1).repeat(4, axis=0), np.array([0]), np.array([5])),
        np.random.default_rng(1),
    )
    assert set(levels.flat) == {0, 2, 5}
    x, y = levels[:, 0], levels[:, 0] + 3 * rng.normal(size=12)
    fit, peer = fit_all(levels, y, np.array([0]), np.array([5]))[0], stats.linregress(x, y)
    assert fit.r_squared["r_squared"] == pytest.approx(peer.rvalue**2)
    assert coefficient_table(fit, ["x"])["p"][1] == pytest.approx(peer.pvalue)
    assert anova_table(fit, levels, y)["p"][0] == pytest.approx(peer.pvalue)
    left_out = [y[at] - np.polyval(np.polyfit(np.delete(x, at), np.delete(y, at), 1), x[at]) for at in range(12)]
    assert fit.r_squared["r_squared_predicted"] == pytest.approx(1 - np.mean(np.square(left_out)) / y.var())
    assert 0.03 < np.mean([normality_p(rng.normal(size=50)) < 0.05 for _ in range(2_000)]) < 0.07
    assert normality_p(rng.exponential(size=100)) < 0.001


@pytest.mark.parametrize(("factors", "runs"), [(1, 3), (2, 9), (3, 15), (6, 66), (10, 170)])
@pytest.mark.parametrize("most", [1, 3])
def test_every_design_recovers_a_quadratic(factors, runs, most):
    low, high = np.zeros(factors, int), np.full(factors, most)
    levels = actual_levels(box_behnken(factors), low, high)
    fit = best_of(fit_all(levels, 5.0 + levels.sum(axis=1) ** 2, low, high))
    assert len(levels) == runs
    assert Surface.of(low, high, fit.terms, fit.coefficients).predict(high) == pytest.approx(5 + high.sum() ** 2)


@pytest.mark.parametrize(("most_total", "optimum"), OPTIMA.items())
def test_optima_of_the_papers_surface(most_total, optimum):
    assert PAPER.predict(np.array([43, 35, 68, 0, 0, 80, 1, 30, 23, 50])) == pytest.approx(7471.8, abs=0.1)
    exact, proven = formulation.minimise(PAPER, most_total, [Metric()], PAPER.low[None], Request(NO_LIMIT))
    assert (PAPER.predict(exact[0]), proven) == (pytest.approx(optimum, abs=0.1), [True])
    for seed in range(3):
        (evolved,) = heuristic.evolve(PAPER, most_total, [Metric()], SearchSettings(), Request(NO_LIMIT, seed=seed))
        assert evolved.sum() <= most_total
        assert PAPER.predict(evolved) >= 0.995 * optimum


def test_both_solvers_of_the_lp_metric_agree_with_enumeration():
    surface = Surface(np.array([0, 1, 0]), np.array([6, 5, 7]), 5542, PAPER.slopes[:3], PAPER.curvature[:3, :3])
    designs = np.array([d for d in itertools.product(range(7), range(1, 6), range(8)) if sum(d) <= 14])
    fitted = surface.predict(designs)
    metrics = [Metric(weight, p, fitted.max(), np.ptp(fitted), 1, 13) for p in (1, 2) for weight in (0.2, 0.5, 0.8)]
    exact, _ = formulation.minimise(surface, 14, metrics, np.tile(surface.low, (6, 1)), Request(NO_LIMIT))
    for found in (exact, heuristic.evolve(surface, 14, metrics, SearchSettings(), Request(NO_LIMIT))):
        for metric, design in zip(metrics, found, strict=True):
            least = metric.distance(fitted, designs.sum(axis=1)).min()
            assert metric.distance(surface.predict(design), design.sum()) == pytest.approx(least)
