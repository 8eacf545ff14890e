"""The plant as it stands, and what becomes of its plan after an edit."""

from collections.abc import Callable, Collection, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple, Self

from models.contract.options import Variant
from models.contract.study import PlanTables, Request
from models.errors import PlantplanError
from models.plant.data import PlantData
from models.plant.rows import Row
from models.studies.shop import windows
from models.studies.shop.answers.ranks import ranked
from models.studies.shop.answers.reach import Reach, reach_of
from models.studies.shop.answers.repair import Goal, Planned, closed_up, walked, within
from models.studies.shop.build.assemble import build
from models.studies.shop.explain.conflict import find_conflict, obstacle
from models.studies.shop.heuristic import search
from models.studies.shop.nights.freeze import under_way
from models.studies.shop.nights.standing import as_it_stood, with_standing
from models.studies.shop.present import to_tables
from models.studies.shop.problem import Plan, Problem
from models.studies.shop.tables import ShopSettings

_MOST_UNAIDED = 1 / 3  # of what a repair changes in cost
_AT_REST, _PROBE = 0.003, 0.3  # the share of its cost that a plan at rest may yet lose, to so much of a walk's moves
_FEW_STEPS = 60  # so few are planned freely after any edit
_RUSHING = 0.05  # of a walk's moves
_NO_PLAN: PlanTables = {"plan": {name: [] for name in ("order", "step", "machine", "end_time")}}


class NoPlan(PlantplanError):
    """No plan that keeps the rules was found for an edit."""


@dataclass(frozen=True)
class Shop:
    """What problems are built from."""

    data_with: Callable[[Sequence[Row]], PlantData]  # raises BadInput
    settings: ShopSettings
    now: int = 0  # the clock minute up to which the floor is taken to have followed the standing plan

    def problem_with(self, rows: Sequence[Row], quoted: Collection[str] = ()) -> Problem:
        """Raises BadInput, or NothingToPlan."""
        return build(replace(self.data_with(rows), quoted=frozenset(quoted)), self.settings)[Variant.NOMINAL]

    def carried(self, problem: Problem, tables: PlanTables, request: Request[Plan]) -> Planned:
        """A plan's machines and order, timed for this problem. New steps go last. It may break a pin."""
        problem = under_way(with_standing(problem, tables), self.now)
        plan = as_it_stood(problem, tables)
        if problem.services:
            problem = windows.with_windows(problem, windows.placed(problem, plan, request, is_repair=True)[0])
            plan = as_it_stood(problem, tables)
        return Planned(problem, ranked(problem, plan, ()))


@dataclass(frozen=True, eq=False)
class Desk:
    shop: Shop
    standing: Planned | None  # None if the plant has nothing to plan
    taken: tuple[Row, ...] = ()  # edits that the standing plan has already

    @classmethod
    def open(cls, shop: Shop, problem: Problem | None, tables: PlanTables | None, request: Request[Plan]) -> Self:
        """The standing plan is first brought up to today's tables, so that what they change is no edit's doing."""
        if problem is None:
            return cls(shop, None)
        carried = shop.carried(problem, tables or _NO_PLAN, request)
        stood = {problem.steps[step].order for step in carried.problem.standing}
        new = {order.name for number, order in enumerate(problem.orders) if order.steps and number not in stood}
        if new or not carried.is_sound:
            excused = {name: end for name, end in carried.ends.items() if name not in new}
            carried = _finished(_sound(walked([carried], Goal(excused), request), request), new)
        return cls(shop, _settled(shop, problem, carried, request))

    @cached_property
    def tables(self) -> PlanTables:
        return to_tables(self.standing.problem, self.standing.plan) if self.standing else _NO_PLAN

    @property
    def ends(self) -> dict[str, float]:
        return self.standing.ends if self.standing else {}

    def edit(self, rows: Sequence[Row], request: Request[Plan], quoted: Collection[str] = ()) -> "Edited":
        """Raises BadInput, or NothingToPlan."""
        problem = self.shop.problem_with([*self.taken, *rows], quoted)
        carried = self.shop.carried(problem, self.tables, request)
        everything = frozenset(order.name for order in problem.orders)
        reach = reach_of(self.standing.problem, carried.problem) if self.standing else Reach(*[everything] * 3)
        return Edited(self, tuple(rows), problem, carried, reach)

    def unaided(self, helped: frozenset[str] | None, request: Request[Plan], effort: float) -> float:
        """What a walk for these orders, or for all, gains with no edit at all."""
        if self.standing and (helped, effort) not in self._gains:
            found = walked([self.closed_up], self.goal_for(helped), request, effort) if effort else self.closed_up
            self._gains[helped, effort] = max(0.0, self.standing.cost - found.cost)
        return self._gains.get((helped, effort), 0.0)

    def goal_for(self, helped: frozenset[str] | None) -> Goal:
        """Only these orders, or else all, gain by ending sooner than they stood."""
        return Goal() if helped is None else Goal({name: end for name, end in self.ends.items() if name not in helped})

    def is_at_rest(self, request: Request[Plan]) -> bool:
        """Whether a free walk finds next to nothing. Where the floor's cost counts, what it finds on paper is no gain."""
        if not self.standing or "expected_cost" in self.standing.problem.settings.objectives:
            return False
        return self.unaided(None, request, _PROBE) <= _AT_REST * self.standing.cost

    @cached_property
    def closed_up(self) -> Planned:
        assert self.standing
        return closed_up(self.standing)

    @cached_property
    def _gains(self) -> dict[tuple[frozenset[str] | None, float], float]:
        return {}


class Repair(NamedTuple):
    planned: Planned
    unaided: float = 0.0  # of what it gains, so much could be had without the edit


@dataclass(frozen=True, eq=False)
class Edited:
    """The plant after an edit, with the standing plan carried over."""

    desk: Desk
    rows: tuple[Row, ...]
    built: Problem  # before it knew the standing plan
    carried: Planned
    reach: Reach

    def repaired(self, request: Request[Plan], effort: float = 1) -> Repair:
        """A burden is mended. Of the ways to use a help, the best is taken whose gain is mostly the edit's.

        Raises NoPlan.
        """
        desk, standing, carried = self.desk, self.desk.standing, self.carried
        if not self.reach.orders:
            return Repair(carried)
        is_burden = not (standing and carried.is_sound and carried.cost <= standing.cost)
        if is_burden or carried.ends.keys() - desk.ends.keys():
            found = [Repair(self._mended(request, effort))]
            if len(carried.plan) > _FEW_STEPS or not desk.is_at_rest(request):
                return found[0]
        else:
            found = [Repair(carried), Repair(self._confined(closed_up(carried)), desk.unaided(None, request, 0))]
        if standing and (start := found[-1].planned).cost:
            helped = None if desk.is_at_rest(within(request, 0.3)) else self.reach.direct
            planned = self.aimed_at(desk.goal_for(helped), within(request, 0.6), [start], effort / (2 if helped else 1))
            found.append(Repair(planned, desk.unaided(helped, request, effort / 2 if helped else _PROBE)))
        was = standing.cost if standing else 0
        fair = (one for one in found if one.unaided <= _MOST_UNAIDED * abs(was - one.planned.cost))
        return min(fair, key=lambda one: one.planned.cost + one.unaided)

    def aimed_at(
        self, goal: Goal, request: Request[Plan], starts: Sequence[Planned] = (), effort: float = 1
    ) -> Planned:
        """Raises NoPlan."""
        return self._confined(_sound(walked(starts or [self.carried], goal, request, effort), request))

    def taken(self, planned: Planned, request: Request[Plan]) -> Desk:
        """The desk at which this edit and that plan stand."""
        shop = self.desk.shop
        return Desk(shop, _settled(shop, self.built, planned, request), (*self.desk.taken, *self.rows))

    def _mended(self, request: Request[Plan], effort: float) -> Planned:
        """A late order that was edited may have to pass many others before that pays, so one walk starts from there."""
        start, goal = self.carried, self.desk.goal_for(self.reach.edited)
        due = {name: start.ends[name] - late for name, late in start.late.items() if name in self.reach.edited}
        rushed = [walked([start], replace(goal, deadlines=due), request, _RUSHING)] if due else []
        return self.aimed_at(goal, request, [start, *rushed], effort)

    def _confined(self, planned: Planned) -> Planned:
        """What the edit cannot reach is done as it stood."""
        confined = planned.only_for(self.reach.orders, self.carried.plan)
        return _finished(confined if confined.is_sound else planned, self.reach.edited)


def _settled(shop: Shop, problem: Problem, planned: Planned, request: Request[Plan]) -> Planned:
    """The same plan, of a problem for which it is the standing plan."""
    settled = shop.carried(problem, to_tables(planned.problem, planned.plan), request)
    return settled if settled.is_sound else planned


def _sound(planned: Planned, request: Request[Plan]) -> Planned:
    """Where no short walk keeps the pins, the night's search tries."""
    if planned.is_sound:
        return planned
    problem = planned.problem
    if not (conflict := find_conflict(problem)) and (plans := search(problem, replace(request, iterations=50)).plans):
        return Planned(problem, plans[0])
    raise NoPlan(f"No plan keeps the rules: {conflict}" if conflict else f"No plan was found. {obstacle(problem)}")


def _finished(planned: Planned, edited: Collection[str]) -> Planned:
    return Planned(planned.problem, ranked(planned.problem, planned.plan, edited))
