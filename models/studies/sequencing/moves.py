"""A stock of random moves, each a rearrangement of a short stretch of the order."""

import numpy as np

from models.studies.sequencing.kernels import Moves
from models.studies.sequencing.lanes import LANES
from models.studies.sequencing.problem import AnnealingSettings

_DRAWS = 256  # of LANES moves each
_LONGEST_STRETCH = 4 * LANES
_MIX = {"swap": 3, "insert": 1, "inversion": 1}
_REACHES_A_STRETCH = 2.5


def stock_of_moves(settings: AnnealingSettings, free_positions: int, rng: np.random.Generator) -> Moves:
    width = min(free_positions, _LONGEST_STRETCH, int(_REACHES_A_STRETCH * settings.reach) + 1)
    size, place = (_DRAWS, 1, LANES), np.arange(width)[:, None]
    distance = 1 + rng.exponential(settings.reach, size).astype(int) % (width - 1)
    first = rng.integers(width - distance)
    last, length = first + distance, distance + 1
    sources = {
        "swap": np.where((place == first) | (place == last), first + last - place, place),
        "insert": first + (place - first + rng.choice([-1, 1], size)) % length,
        "inversion": first + last - place,
    }
    kinds = [kind for kind, share in _MIX.items() for _ in range(share) if settings.moves in (kind, "mixed")]
    source = np.choose(rng.integers(len(kinds), size=size), [sources[kind] for kind in kinds])
    return np.where((first <= place) & (place <= last), source, place).astype(np.int32)
