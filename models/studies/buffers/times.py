"""The random times that a run feeds on.

A machine ages only while it works, so the time that it holds its nth part, repairs included, does not depend on the
buffers. The times are therefore drawn once for all designs, block by block.
"""

import itertools
import math
from collections import deque
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from enum import IntEnum

import numpy as np
from numpy.typing import NDArray

from models.errors import BadInput, Flaw
from models.plant.distributions import Distribution
from models.studies.buffers.problem import MOST_FAILURES_A_PART, STATIONS, Station

Minutes = NDArray[np.float64]

_FIRST_BLOCK, _LARGEST_BLOCK = 256, 2_048  # parts
_FAILURES_A_BLOCK = 3_500  # about; where a part sees dozens, the first blocks are shorter
_FIRST_FAILURES, _MOST_FAILURES = 32, 2_048  # in a draw


class Purpose(IntEnum):
    SEARCH = 0
    REPORT = 1


Key = tuple[int, Purpose, int]  # names a run's random numbers: the seed, the purpose and the replication


@dataclass(frozen=True)
class Source:
    """One machine's draws, or one first station's arrivals."""

    name: str
    law: Distribution
    up: Distribution | None
    repair: Distribution | None
    entropy: tuple[int, ...]

    def work(self) -> Iterator[Minutes]:
        """The blocks grow, so that a short run does not pay for a long one's draws."""
        rng, drawn = np.random.default_rng([*self.entropy, 0]), 0
        failures_a_part = self.law.mean / self.up.mean if self.up else 0
        first = math.ceil(min(_FIRST_BLOCK, _FAILURES_A_BLOCK / max(1, failures_a_part)))
        while True:
            size = min(max(first, drawn // 2), _LARGEST_BLOCK)
            yield self.law.sample(rng, size)
            drawn += size

    def failures(self) -> Iterator[tuple[Minutes, Minutes]]:
        """The working minutes at which it fails, and the repairs. It starts at a random age."""
        if not self.up or not self.repair:
            return
        rng = np.random.default_rng([*self.entropy, 1])
        worked, size = self.up.sample_remaining(rng, 1)[0], _FIRST_FAILURES
        while True:
            moments = np.concatenate([[worked], self.up.sample(rng, size)]).cumsum()
            yield moments[:-1], self.repair.sample(rng, size)
            worked, size = moments[-1], min(2 * size, _MOST_FAILURES)

    def held(self) -> Iterator[tuple[Minutes, Minutes]]:
        """Blocks of each part's work and repairs together, and of its repairs alone."""
        failures, worked = self.failures(), 0.0
        moments = repairs = np.empty(0)
        for work in self.work():
            lost = np.zeros(len(work))
            if not self.up:
                yield work, lost
                continue
            edges = np.concatenate([[worked], worked + work.cumsum()])
            for draws in itertools.count():
                before = moments.searchsorted(edges)  # how many failures come before each part, and after the last
                so_far = np.concatenate([[0], repairs[: (due := before[-1])].cumsum()])[before]
                lost += so_far[1:] - so_far[:-1]
                if due < len(moments):
                    break
                if draws > 10 * MOST_FAILURES_A_PART:  # a wild law, whose mean says little about its draws
                    raise BadInput(Flaw(f"{self.name} fails without end; check its laws", STATIONS.name))
                moments, repairs = next(failures)
            moments, repairs, worked = moments[due:], repairs[due:], edges[-1]
            yield work + lost, lost


class Stream:
    """A window that slides over one source's times."""

    def __init__(self, source: Source) -> None:
        self._coming = source.held()
        self._blocks = deque([next(self._coming)])
        self._offset, self._ahead = 0, len(self._blocks[0][0])
        self._held = self._lost = 0.0  # in the blocks that are gone

    def peek(self, parts: int) -> Minutes:
        while self._ahead < parts:
            self._blocks.append(next(self._coming))
            self._ahead += len(self._blocks[-1][0])
        blocks = [held for held, _ in self._blocks]
        return (np.concatenate(blocks) if len(blocks) > 1 else blocks[0])[self._offset : self._offset + parts]

    def spend(self, parts: int) -> None:
        self._offset, self._ahead = self._offset + parts, self._ahead - parts
        while self._offset > len(self._blocks[0][0]):
            held, lost = self._blocks.popleft()
            self._offset -= len(held)
            self._held, self._lost = self._held + held.sum(), self._lost + lost.sum()

    @property
    def spent_minutes(self) -> tuple[float, float]:
        """Of work, and of repair."""
        held, lost = (minutes[: self._offset].sum() for minutes in self._blocks[0])
        return self._held + held - self._lost - lost, self._lost + lost


def sources(stations: Sequence[Station], key: Key) -> list[Source]:
    """Every stream of arrivals, and then every machine, in line order."""
    arrivals = [(one.name, one.arrival, None, None) for one in stations if one.arrival]
    machines = [(one.name, one.process, one.up, one.repair) for one in stations for _ in range(one.machines)]
    return [Source(*own, entropy=(key[0] % 2**64, *key[1:], row)) for row, own in enumerate([*arrivals, *machines])]
