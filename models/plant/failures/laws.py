"""Chooses what to draw a machine's running or repair times from: a law that fits them, or else the log itself."""

import math
from dataclasses import dataclass

import numpy as np

from models.plant.distributions import Distribution, log_parameters
from models.plant.failures import likelihood
from models.plant.failures.window import Hours

FEWEST_TO_TEST = 5
FEWEST_TO_FIT = 10
_CLEAR_AIC_LEAD = 10  # a model this far behind has essentially no support (Burnham and Anderson, 2002)
_SPREAD_FACTOR = 1.25  # by which a law's deviation may differ from the log's
_LONGEST_FACTOR = 1.5  # by which its typical longest of so many spells may differ from the log's longest
_CLEAR_TREND = 2.576  # the 1% level, on both sides
_EXPONENTIAL = Distribution("exp", (1.0,))


@dataclass(frozen=True)
class Fit:
    law: Distribution
    clearly_not_exponential: bool = False
    has_failed: bool = False  # the arithmetic broke down, and the law is only the default


def fit_law(spells: Hours, censored: float = 0.0) -> Fit | None:
    """None if too few spells speak against the exponential. `censored` is a spell that has lasted so long yet."""
    try:
        return _best_fit(spells, censored)
    except (ValueError, ArithmeticError):  # one machine's odd log must not cost the whole plant its night
        return Fit(_EXPONENTIAL, has_failed=True)


def _best_fit(spells: Hours, censored: float) -> Fit | None:
    positive = spells[spells > 0]
    if len(positive) < FEWEST_TO_TEST:
        return None
    seen = _completed(spells, censored)
    itself = Distribution("observed", tuple(np.sort(seen).tolist()))
    if seen.std() < 1e-3 * seen.mean():
        return Fit(Distribution("constant", (itself.mean,)), len(positive) >= FEWEST_TO_FIT)
    if len(positive) < FEWEST_TO_FIT:
        return None if _passes_anderson_darling(_EXPONENTIAL.scaled(itself.mean), seen[seen > 0]) else Fit(itself)
    families = (likelihood.exponential, likelihood.weibull, likelihood.gamma, likelihood.lognormal)
    candidates = [fit(positive, censored) for fit in families]
    ranked = sorted(candidates, key=lambda candidate: candidate.aic)
    law = next((one.law for one in ranked if _resembles(one.law.scaled(itself.mean / one.law.mean), seen)), itself)
    return Fit(law, candidates[0].aic - ranked[0].aic > _CLEAR_AIC_LEAD)


def trend(failed_after: Hours, running_hours: float) -> int:
    """Laplace's test: 1 if failures clearly come ever more often, -1 if ever less, and else 0."""
    if len(failed_after) < FEWEST_TO_TEST or running_hours <= 0:
        return 0
    score = (failed_after.mean() / running_hours - 0.5) * math.sqrt(12 * len(failed_after))
    return int(np.sign(score)) if abs(score) > _CLEAR_TREND else 0


def _completed(spells: Hours, censored: float) -> Hours:
    """With the censored spell as long as Kaplan and Meier's estimate expects it to become."""
    if not censored:
        return spells
    longer = spells[spells > censored]
    return np.append(spells, longer.mean() if len(longer) else censored)


def _resembles(law: Distribution, seen: Hours) -> bool:
    """A test of fit hardly looks at the tail, where a simulation's lost time lies, so that is compared too."""
    below, above = _chance_within(law, seen.max() * np.array([1 / _LONGEST_FACTOR, _LONGEST_FACTOR])) ** len(seen)
    return (
        1 / _SPREAD_FACTOR <= law.sd / seen.std(ddof=1) <= _SPREAD_FACTOR
        and below <= 0.5 <= above
        and _passes_anderson_darling(law, seen[seen > 0])
    )


def _passes_anderson_darling(law: Distribution, seen: Hours) -> bool:
    """At about the 5% level for estimated parameters."""
    count = len(seen)
    chances = _chance_within(law, np.sort(seen)).clip(1e-300, 1 - 1e-16)
    statistic = -count - np.mean(np.arange(1, 2 * count, 2) * (np.log(chances) + np.log1p(-chances[::-1])))
    return bool(statistic * (1 + 0.6 / count) <= (1.32 if law.family == "exp" else 0.76))


def _chance_within(law: Distribution, hours: Hours) -> Hours:
    from scipy.special import gammainc, ndtr

    match law.family, law.parameters:
        case "gamma", (shape, scale, _):
            return gammainc(shape, hours / scale)
        case "weibull", (shape, scale, _):
            return -np.expm1(-np.exp(np.minimum(shape * np.log(hours / scale), 700)))
        case "lognormal", (mean, sd):
            mu, sigma = log_parameters(mean, sd)
            return ndtr((np.log(hours) - mu) / sigma)
    return -np.expm1(-hours / law.mean)
