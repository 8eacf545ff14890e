"""One walk of the annealing of priorities."""

from typing import Self

import numpy as np

from models.studies.shop.search.chain import Aim, Chain
from models.studies.shop.search.kernels.dispatch import Rule, prepare
from models.studies.shop.search.kernels.line import empty_floor
from models.studies.shop.search.kernels.redispatch import Nudges, Present, Trials, anneal_priorities
from models.studies.shop.search.rules import Dispatcher


class PriorityChain(Chain):
    def __init__(self, dispatcher: Dispatcher, rule: Rule, aim: Aim, rng: np.random.Generator) -> None:
        super().__init__(dispatcher.state, aim, rng)
        self.dispatcher, self.floor, self.nudges = dispatcher, empty_floor(self.state), Nudges()
        self.rule, count = rule._replace(worth=rule.worth.copy()), len(rule.worth)
        claims = self.state.extras["claim"][:count].copy()
        self.present = Present(
            np.zeros(count, np.int32),
            np.zeros(count, np.int32),
            rule.worth.copy(),
            claims,
            Trials.array(1, paid=np.inf),
        )
        prepare(self.state, dispatcher.pins, dispatcher.wishes)

    def run(self, moves: int, temperature: float) -> None:
        plan = self.state, self.floor, self.rule, self.dispatcher.pins, self.present
        anneal_priorities(*plan, self.best, moves, temperature, self.nudges, self.rng)

    def restart_from_best_of(self, other: Self) -> None:
        """From the plan that the other is at, since a best plan's priorities are not kept."""
        for name in ("ways", "positions", "worth", "claim"):
            np.copyto(getattr(self.present, name), getattr(other.present, name))
        self.rule.worth[:], self.state.extras["claim"][: len(self.rule.worth)] = self.present.worth, self.present.claim
        self.present.trials[["paid", "intact"]] = other.present.trials["paid"][0], 0
