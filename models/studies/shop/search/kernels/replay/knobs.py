"""Habits that differ from a base by the turning of knobs."""

import numpy as np
from numpy import float32, int32
from numpy.typing import NDArray

from models.solvers.compiled import Record, Records, lean_kernel


class Link(Record):
    entry: int32  # of a habit's row
    knob: int32
    gain: float32


@lean_kernel
def turn_knobs(habits: NDArray[np.float64], base: NDArray[np.float64], links: Records, turns: NDArray[float32]) -> None:
    """A row of `habits` for each row of `turns`. Entries that no knob reaches must hold the base already."""
    for row in range(len(turns)):
        for link in links:
            habits[row, link.entry] = base[link.entry]
        for link in links:
            habits[row, link.entry] += link.gain * turns[row, link.knob]
