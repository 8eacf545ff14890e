"""A walk whose plan is again and again pushed to its end and back (Valls, Ballestín and Quintanilla, 2005).

Where steps wait for tools more than for machines, that closes gaps which no single move can, and never lengthens it.
"""

import numpy as np

from models.studies.shop.problem import Feature
from models.studies.shop.search.chain import Aim, Chain
from models.studies.shop.search.kernels.books import load
from models.studies.shop.search.kernels.records import State
from models.studies.shop.search.state import copy_of, no_best

SUPPORTS = frozenset({Feature.TOOLS, Feature.FORKS})  # with any other, a plan does not read the same backward
_MOVES = 100  # between two pushes


class JustifiedChain(Chain):
    def __init__(self, template: State, aim: Aim, rng: np.random.Generator) -> None:
        super().__init__(template, aim, rng)
        self.mirror, self.order = _mirrored(template), no_best(template)

    def run(self, moves: int, temperature: float) -> None:
        for _ in range(0, moves, _MOVES):
            super().run(min(moves, _MOVES), temperature)
            self._last_first(self.state)
            load(self.mirror, self.order)
            self._last_first(self.mirror)
            self.go_to(self.order)

    def _last_first(self, state: State) -> None:
        steps = state.steps[: len(self.order.ways)]
        self.order.slots[:], self.order.ways[:] = np.lexsort((-steps["slot"], -steps["done"])).argsort(), steps["way"]


def _mirrored(template: State) -> State:
    """With every arc the other way round."""
    state, arcs_in, arcs_out = copy_of(template), template.arcs_out.copy(), template.arcs_in.copy()
    for arcs, own in ((arcs_in, template.arcs_out), (arcs_out, template.arcs_in)):
        arcs["before"], arcs["after"] = own["after"], own["before"]
    state.steps[["first_in", "end_in", "first_out", "end_out"]] = template.steps[
        ["first_out", "end_out", "first_in", "end_in"]
    ]
    state.steps["release"] = 0
    return state._replace(arcs_in=arcs_in, arcs_out=arcs_out)
