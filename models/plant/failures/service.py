"""Whether servicing a machine by its age pays, and at what age (Barlow and Hunter, 1960)."""

import math
from typing import NamedTuple

import numpy as np

from models.plant.distributions import Distribution
from models.plant.failures import likelihood
from models.plant.failures.laws import FEWEST_TO_FIT
from models.plant.failures.window import Hours

_CLEAR_WEAR = 5.41  # twice the log of the likelihood ratio: the 1% level, on one side
_MOST_SHAPE = 20.0  # spells that are all alike would give an infinite one
_LEAST_SAVING = 0.01  # as a share


class ServiceAge(NamedTuple):
    every_hours: float  # of running, since the last service or repair
    saving: float  # in 1,000 running hours


def wear_shape(spells: Hours, censored: float) -> float | None:
    """Weibull's, if the machine is clearly the likelier to fail the longer it has run."""
    if len(spells := spells[spells > 0]) < FEWEST_TO_FIT:
        return None
    if spells.std() < 1e-3 * spells.mean():
        return _MOST_SHAPE if censored <= spells.max() else None
    worn, ageless = likelihood.weibull(spells, censored), likelihood.exponential(spells, censored)
    shape = worn.law.parameters[0]
    return min(shape, _MOST_SHAPE) if shape > 1 and ageless.aic - worn.aic + 2 > _CLEAR_WEAR else None


def best_service(shape: float, mtbf_hours: float, breakdown_cost: float, service_cost: float) -> ServiceAge | None:
    """A service and a repair both make the machine as new. None if waiting for the breakdown is as cheap."""
    from scipy.special import gammainc

    scale = mtbf_hours / Distribution("weibull", (shape, 1.0, 0.0)).mean
    hazards = np.geomspace(1e-6, 10, 4_000)  # summed up to each age
    failed, hours_run = -np.expm1(-hazards), mtbf_hours * gammainc(1 / shape, hazards)
    costs = (failed * breakdown_cost + (1 - failed) * service_cost) / hours_run
    best, unserviced = int(costs.argmin()), breakdown_cost / mtbf_hours
    if costs[best] >= (1 - _LEAST_SAVING) * unserviced:
        return None
    return ServiceAge(scale * math.pow(hazards[best], 1 / shape), 1000 * float(unserviced - costs[best]))
