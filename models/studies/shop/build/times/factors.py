"""From the logarithms of time over standard: each step's mean, drawn toward its machine's and the plant's.

It is a nested normal model, whose variances are found by expectation and maximisation (Dempster, Laird and Rubin,
1977). Steps lie about their machine with heavy tails, so a standard that is far out is soon believed to be.
"""

import math
from typing import NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Numbers = NDArray[np.intp]

_ROUNDS = 40
_TAILS = 5  # degrees of freedom
_T_TO_NORMAL = 1.3  # a normal's variance, over the squared scale that such tails find in it
# What is taken for granted about the variance of a plant's mean, its machines' and their steps', and how firmly.
_OF_PLANTS, _OF_MACHINES, _OF_STEPS, _GRANTED = 0.5**2, 0.1**2, 0.2**2, 2
_BORROWED = 12  # bookings' worth of the wider group's spread, in a step's or a machine's own
_MOST_DOUBT = 0.5**2  # since doubt raises a mean, and one odd machine must not slow all the others
_WILD = 4  # deviations from what is usual
_LEAST_WILD = math.log(2)
_SURE = 2  # standard errors, beyond which a gap is not put down to chance


class Belief(NamedTuple):
    """About logarithms. Each field has an entry for every step, or for every machine."""

    mean: Floats
    doubt: Floats  # the variance of that mean
    variance: Floats  # from one order to the next


def are_wild(logs: Floats, steps: Numbers) -> NDArray[np.bool_]:
    """Far from their step's median. With fewer than three, far from the plant's and from each other."""
    by_step = pd.Series(logs).groupby(steps)
    count, away = by_step.transform("size").to_numpy(), np.abs(logs - by_step.transform("median").to_numpy())
    from_plant, gaps = np.abs(logs - np.median(logs)), by_step.diff().dropna().abs()
    overall = 1.483 * np.median(from_plant)
    usual = 1.048 * gaps.median() if len(gaps) >= 5 else overall
    own = 1.483 * pd.Series(away).groupby(steps).transform("median").to_numpy() * (count >= 8)
    is_apart = away * np.where(count == 2, 2, 1) > np.maximum(_WILD * np.maximum(usual, own), _LEAST_WILD)
    is_odd = from_plant > max(_WILD * overall, 2 * _LEAST_WILD)
    return np.asarray(np.where(count >= 3, is_apart, is_odd & (is_apart | (count == 1))))


def beliefs(logs: Floats, steps: Numbers, machines: Numbers) -> tuple[Belief, Belief]:
    """About each step, and about one with no bookings on each machine and last on any other.

    `steps` has each sample's step, and `machines` each step's machine, both numbered from 0 without gaps.
    """
    count = np.bincount(steps)
    means = np.bincount(steps, logs) / count
    variance, by_machine = _variances(logs, steps, machines, means)
    noise, between_machines, between_steps, weights = variance / count, _OF_MACHINES, _OF_STEPS, np.ones(len(count))
    for _ in range(_ROUNDS):
        precision = 1 / (noise + between_steps / weights)
        machine_noise = 1 / np.bincount(machines, precision)
        machine_means = np.bincount(machines, precision * means) * machine_noise
        plant_doubt = 1 / (np.sum(1 / (machine_noise + between_machines)) + 1 / _OF_PLANTS)
        plant = plant_doubt * np.sum(machine_means / (machine_noise + between_machines))
        level, level_doubt, squares = _drawn_toward(machine_means, machine_noise, plant, plant_doubt, between_machines)
        between_machines = (squares.sum() + _GRANTED * _OF_MACHINES) / (len(squares) + _GRANTED)
        own = _drawn_toward(means, noise, level[machines], level_doubt[machines], between_steps / weights)
        weights = (_TAILS + 1) / (_TAILS + own[2] / between_steps)
        between_steps = (float(weights @ own[2]) + _GRANTED * _OF_STEPS) / (len(count) + _GRANTED)
    unknown = np.r_[level_doubt, plant_doubt + between_machines] + _T_TO_NORMAL * between_steps
    steps_belief = Belief(own[0], np.minimum(own[1], _MOST_DOUBT), variance)
    return steps_belief, Belief(np.r_[level, plant], np.minimum(unknown, _MOST_DOUBT), by_machine)


def to_balance(worked: Floats, expected: Floats) -> float:
    """The factor on all steps that makes their hours add up, as far as chance cannot explain the gap.

    Where standards leave out setups, small lots overrun most. Their ratios would otherwise be laid on the large ones.
    """
    ratio = worked.sum() / expected.sum()
    gap, chance = math.log(ratio), _SURE**2 * np.sum((worked - ratio * expected) ** 2) / worked.sum() ** 2
    return math.exp(gap - chance / gap) if gap**2 > chance else 1.0


def _drawn_toward(
    means: Floats, noise: Floats, centre: Floats | float, centre_doubt: Floats | float, between: Floats | float
) -> tuple[Floats, Floats, Floats]:
    """The likeliest values, their variances, and their expected squared distances from the centre."""
    trust = between / (between + noise)
    shift = trust * (means - centre)
    return (
        centre + shift,
        trust * noise + (1 - trust) ** 2 * centre_doubt,
        shift**2 + trust * noise + trust**2 * centre_doubt,
    )


def _variances(logs: Floats, steps: Numbers, machines: Numbers, means: Floats) -> tuple[Floats, Floats]:
    """Of each step; and of each machine, and last the plant. Without repeats, half of all there is."""
    squares, freedom = np.bincount(steps, (logs - means[steps]) ** 2), np.bincount(steps) - 1
    plant = (squares.sum() + logs.var() / 2) / (freedom.sum() + 1) + 1e-8
    by_machine = (np.bincount(machines, squares) + _BORROWED * plant) / (np.bincount(machines, freedom) + _BORROWED)
    return (squares + _BORROWED * by_machine[machines]) / (freedom + _BORROWED), np.r_[by_machine, plant]
