"""An evolution strategy (Salimans and others, 2017): every knob is turned at random, both ways, under the same luck.

On a crowded floor any change reshuffles the rest of a replay, so the noise of turning one knob is nearly that of
turning all. Each pair of replays therefore tells something of every knob at once.
"""

from collections.abc import Callable
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import ArrayLike, NDArray

from models.contract.stop import Deadline
from models.solvers.compiled import Records
from models.studies.shop.search.kernels.replay.knobs import Link, turn_knobs

Floats = NDArray[np.float64]
# The cost of some replays, given their rows of luck and a function that makes the habits of a slice of them.
Judge = Callable[[NDArray[np.int64], Callable[[slice], Floats]], Floats]

PAIRS = 32  # in a generation
_PACE = 0.17  # of a step, in the knobs' turns
_LAST_PACE, _LAST_TURN = 0.2, 0.5  # as shares of the first
_AVERAGED = 0.1  # the share of the run over which the result is a mean


@dataclass
class Knobs:
    """Each moves some entries of a habit. A usual turn is 1."""

    links: list[Records] = field(default_factory=list)
    count: int = 0

    def add(self, entries: ArrayLike, gain: ArrayLike, groups: ArrayLike | None = None) -> None:
        """A knob for each entry, or for each group of them."""
        entries = np.asarray(entries)
        _, knobs = np.unique(entries if groups is None else np.broadcast_to(groups, entries.shape), return_inverse=True)
        self.links.append(Link.array(len(entries), entry=entries, knob=self.count + knobs, gain=gain))
        self.count += int(knobs.max(initial=-1)) + 1


def evolved(
    base: Floats, knobs: Knobs, judge: Judge, luck: int, generations: int, deadline: Deadline, rng: np.random.Generator
) -> Floats:
    """A better habit. `luck` is the number of its rows."""
    if not knobs.count:
        return base
    links, habits = np.concatenate(knobs.links, dtype=knobs.links[0].dtype), np.tile(base, (2 * PAIRS, 1))
    noise = np.lib.stride_tricks.sliding_window_view(rng.standard_normal(knobs.count + 2**16, np.float32), knobs.count)
    (centre, mean), turns = np.zeros((2, knobs.count), np.float32), np.zeros((2 * PAIRS, knobs.count), np.float32)

    def make(part: slice) -> Floats:
        turn_knobs(habits[part], base, links, turns[part])
        return habits[part]

    seconds, before = deadline.seconds_left, 0.0
    for generation in range(generations):
        if deadline.passed:
            break
        progress = max((generation + 1) / generations, (0.95 - deadline.seconds_left / seconds) / 0.95)
        nudges = noise[rng.integers(len(noise), size=PAIRS)] * np.float32(_LAST_TURN**progress)
        turns[0::2], turns[1::2] = centre + nudges, centre - nudges
        costs = judge(rng.integers(luck, size=PAIRS).repeat(2), make)
        if (losses := costs[0::2] - costs[1::2]).any():
            pace = _PACE * (1 - (1 - _LAST_PACE) * progress) / np.linalg.norm(losses)
            centre -= np.einsum("i,ij", (pace * losses).astype(np.float32), nudges)
        mean += (centre - mean) * np.float32(min(1, max(1 / (generation + 1), (progress - before) / _AVERAGED)))
        before = progress
    turns[0] = mean
    return make(slice(0, 1))[0].copy()
