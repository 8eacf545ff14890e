"""Scarce stock shared out beforehand, for the rules that plan one step after another and cannot go back."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from models.studies.shop.problem import Arc, Feature, Place, Problem, Step, remembered
from models.studies.shop.search.bounds import alone
from models.studies.shop.search.kernels.records import NEVER


def pegged(problem: Problem, taken_at: Sequence[Any], made_at: Sequence[float]) -> Problem:
    """With an arc or a release for every unit that a step gets, if steps are served in the order of `taken_at`."""
    steps: dict[int, Step] = {}
    for stock in (stock for stock in problem.stocks if stock.is_contested):
        for take, supply, _ in stock.pegs(taken_at, made_at):
            step = steps.get(take.step, problem.steps[take.step])
            if supply.step is None:
                steps[take.step] = step._replace(release=max(step.release, supply.at))
            elif Arc(supply.step) not in step.arcs:
                steps[take.step] = step._replace(arcs=(*step.arcs, Arc(supply.step)))
    return problem.with_steps(steps)


def done_in(problem: Problem, places: Mapping[int, Place]) -> list[float]:
    """When each step was to be done. One that needs no machine follows those before it, and a new one comes last."""
    done: list[float] = []
    for number, step in enumerate(problem.steps):
        is_instant = not problem.machines[step.ways[-1].machine].name
        unplaced = max(map(done.__getitem__, step.after), default=0) if is_instant else NEVER
        done.append(places[number].done if number in places else unplaced)
    return done


@remembered
def pegged_by_due(problem: Problem) -> Problem:
    """What a pin waits for is served first. An order is as pressing as those that it supplies."""
    if Feature.STOCK not in problem.features:
        return problem
    keys = [(NEVER, NEVER if order.due is None else order.due) for order in problem.orders]
    orders, made_at = [step.order for step in problem.steps], alone(problem).done.tolist()
    made_at = done_in(problem, problem.standing) if problem.standing else made_at
    for number in np.flatnonzero(~np.isnan(problem.pins)).tolist():
        keys[orders[number]] = min(keys[orders[number]], (int(problem.pins[number]), keys[orders[number]][1]))
    for before, after in problem.arcs[:2, ::-1].T.tolist():
        keys[orders[before]] = min(keys[orders[before]], keys[orders[after]])
    by_step = _ByStep(keys, orders)
    for stock in (stock for stock in problem.stocks if stock.is_contested):
        for take, supply, _ in stock.pegs(by_step, made_at):
            if supply.step is not None:
                keys[orders[supply.step]] = min(keys[orders[supply.step]], keys[orders[take.step]])
    return pegged(problem, by_step, made_at)


class _ByStep(Sequence[Any]):
    """A view of the orders' keys."""

    def __init__(self, keys: Sequence[Any], orders: Sequence[int]) -> None:
        self.keys, self.orders = keys, orders

    def __getitem__(self, step: Any) -> Any:
        return self.keys[self.orders[step]]

    def __len__(self) -> int:
        return len(self.orders)
