"""All periods taken as one. Where the same parts recur, a plan that suits their mean demand is near the best."""

from collections import defaultdict
from dataclasses import dataclass, replace
from typing import Self

from models.studies.cells.problem import Lot, Plan, Problem, Step

_MOST_LOTS = 0.6  # of the whole problem's; with more, too few recur for the mean to be like any period


@dataclass(frozen=True)
class MeanPeriod:
    problem: Problem
    periods: int
    stand_ins: tuple[int, ...]  # for each lot of the whole problem, its lot here

    @classmethod
    def of(cls, whole: Problem) -> Self | None:
        periods, alike = len(whole.periods), defaultdict[tuple[str, tuple[Step, ...]], list[int]](list)
        if periods == 1:
            return None
        for place, lot in enumerate(whole.lots):
            alike[lot.part, lot.steps].append(place)
        if not 0 < len(alike) <= _MOST_LOTS * len(whole.lots):
            return None
        problem = replace(
            whole,
            periods=whole.periods[:1],
            lots=tuple(_mean([whole.lots[place] for place in places], periods) for places in alike.values()),
            settings=whole.settings.model_copy(
                update={"machine_move_cost": whole.settings.machine_move_cost / periods}
            ),
            budgets=tuple(budget._replace(gamma=budget.gamma / periods) for budget in whole.budgets),
            standing=(),
        )
        stand_ins = {place: number for number, places in enumerate(alike.values()) for place in places}
        return cls(problem, periods, tuple(stand_ins[place] for place in range(len(whole.lots))))

    def throughout(self, plan: Plan) -> Plan:
        """The same in every period. It may break the rules of a busy one."""
        return Plan(plan.layout * self.periods, tuple(plan.routes[number] for number in self.stand_ins))


def _mean(lots: list[Lot], periods: int) -> Lot:
    quantity, deviation = sum(lot.quantity for lot in lots), sum(lot.deviation for lot in lots)
    return lots[0]._replace(period=0, quantity=quantity / periods, deviation=deviation / periods)
