"""Small production lines for the tests of buffers, and their exact throughput."""

import itertools
import math

import numpy as np

from models.contract.stop import Deadline
from tests.plants import problems_of

NO_LIMIT = Deadline(math.inf)
QUICK = {"parts": 2_000, "replications": 4}


def problems(stations, machines=None, **settings):
    return problems_of("buffers", {"stations": stations} | ({"machines": machines} if machines else {}), **settings)


def exponential_line(means, most=3, **columns):
    inner = len(means) - 1
    return {
        "station": [f"S{at}" for at in range(len(means))],
        "process_minutes": [f"exp({mean})" for mean in means],
        "buffer_min": [0] * inner + [None],
        "buffer_max": [most] * inner + [None],
        **columns,
    }


def markov_throughput(means, buffers):
    """In parts an hour. A state counts the parts that each station has finished and the next has not."""
    states = list(itertools.product(*(range(size + 3) for size in buffers)))
    tops = [size + 2 for size in buffers]

    def works(state, at):
        blocked = False
        for link in range(len(buffers) - 1, at - 1, -1):
            blocked = state[link] + blocked >= tops[link]  # a blocked machine takes up a place
        return not blocked and (at == 0 or state[at - 1] > 0)

    rates = np.zeros((len(states), len(states)))
    for (row, state), at in itertools.product(enumerate(states), range(len(means))):
        if works(state, at):
            after = tuple(count + (link == at) - (link == at - 1) for link, count in enumerate(state))
            rates[row, states.index(after)] += 1 / means[at]
    balance = np.vstack([(rates - np.diag(rates.sum(axis=1))).T, np.ones(len(states))])
    shares = np.linalg.lstsq(balance, np.eye(len(balance))[-1])[0]
    return 60 * shares[[state[-1] > 0 for state in states]].sum() / means[-1]


def random_line(seed):
    rng = np.random.default_rng(seed)
    count = int(rng.integers(3, 7))
    feeds = [int(rng.integers(at + 1, min(count, at + 3))) for at in range(count - 1)]
    laws = ["exp(2)", "2", "normal(2, 2)", "uniform(1, 4)", "triangular(0, 1, 5)", "weibull(2, 2, 0.5)"]
    fails = rng.random(count) < 0.6
    columns = {
        "process_minutes": rng.choice(laws, count),
        "machines": rng.integers(1, 4, count),
        "next_station": [*(f"S{to}" for to in feeds), None],
        "minutes_to_failure": np.where(fails, rng.choice(["exp(30)", "gamma(2, 1)"], count), None),
        "repair_minutes": np.where(fails, "lognormal(3, 2)", None),
        "arrival_minutes": [None if at in feeds or rng.random() < 0.6 else "exp(2.5)" for at in range(count)],
    }
    return exponential_line([1] * count, 8, **columns), tuple(rng.choice([0, 0, 1, 4, 7], count - 1).tolist())
