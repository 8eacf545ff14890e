"""The plant as it stands, and what becomes of its plan after an edit.

A `Desk` holds the standing plan. An edit of it gives an `Edited`, in which that plan is merely carried over, and which
can be repaired. An edit is a *burden* if the carried plan is the worse for it, and otherwise a *help*.
"""

from collections.abc import Callable, Collection, Mapping, Sequence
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
from models.studies.shop.answers.repair import Goal, Planned, closed_up, held_back, walked, within
from models.studies.shop.build.assemble import build
from models.studies.shop.explain.conflict import find_conflict, obstacle
from models.studies.shop.heuristic import search
from models.studies.shop.nights.freeze import under_way
from models.studies.shop.nights.standing import as_it_stood, with_standing
from models.studies.shop.present import to_tables
from models.studies.shop.problem import Plan, Problem
from models.studies.shop.search.state import timed
from models.studies.shop.tables import ShopSettings

_MOST_UNAIDED = 1 / 3  # of what a repair changes in cost
_AT_REST, _PROBE = 0.003, 0.3  # the share of its cost that a plan at rest may yet lose, to so much of a walk's moves
_FEW_STEPS = 60  # so few are planned freely after any edit
_RUSHING, _FOR_SOME = 0.05, 0.5  # of a walk's moves; the second where only those who use a help may gain
_MOST_CHANGES, _THRIFTS = 50, (2, 4)  # beyond so many, a burden is mended again with changes so much dearer
_PROBING, _WALKING = 0.3, 0.6  # of the time that is left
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

    def knowing(self, problem: Problem, tables: PlanTables) -> Problem:
        """That this plan stands."""
        return under_way(with_standing(problem, tables), self.now)


@dataclass(frozen=True, eq=False)
class Desk:
    shop: Shop
    standing: Planned | None  # None if the plant has nothing to plan
    taken: tuple[Row, ...] = ()  # edits that the standing plan has already

    @classmethod
    def open(
        cls,
        shop: Shop,
        problem: Problem | None,
        tables: PlanTables | None,
        was_late: Mapping[str, float],
        request: Request[Plan],
    ) -> Self:
        """The standing plan is first brought up to today's tables, so that what they change is no edit's doing.

        `was_late` has each order's minutes, in that plan as it was made.
        """
        if problem is None:
            return cls(shop, None)
        tables = tables or _NO_PLAN
        carried = _carried(shop.knowing(problem, tables), tables, request)
        stood = {problem.steps[step].order for step in carried.problem.standing}
        new = {order.name for number, order in enumerate(problem.orders) if order.steps and number not in stood}
        worse = {name for name, late in carried.late.items() if late > round(was_late.get(name, 0))}
        if new or worse or not carried.is_sound:
            excused = {name: end for name, end in carried.ends.items() if name not in new | worse}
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
        carried = _carried(unserviced := self.shop.knowing(problem, self.tables), self.tables, request)
        everything = frozenset(order.name for order in problem.orders)
        reach = reach_of(self.standing.problem, carried.problem) if self.standing else Reach(*[everything] * 3)
        return Edited(self, tuple(rows), problem, unserviced, carried, reach)

    def unaided(self, helped: frozenset[str] | None, request: Request[Plan], effort: float) -> float:
        """What a walk for these orders, or for all, gains with no edit at all."""
        if self.standing and (helped, effort) not in self._gains:
            found = walked([self.closed_up], self.goal_for(helped), request, effort)
            self._gains[helped, effort] = max(0.0, self.standing.loss - found.loss)
        return self._gains.get((helped, effort), 0.0)

    def goal_for(self, helped: frozenset[str] | None) -> Goal:
        """Only these orders, or else all, gain by ending sooner than they stood."""
        return Goal() if helped is None else Goal({name: end for name, end in self.ends.items() if name not in helped})

    def is_at_rest(self, request: Request[Plan]) -> bool:
        """Whether a free walk finds next to nothing. If the floor's cost counts, a gain on paper is none."""
        if not self.standing or "expected_cost" in self.standing.problem.settings.objectives:
            return False
        return self.unaided(None, request, _PROBE) <= _AT_REST * self.standing.loss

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
    unserviced: Problem  # after that, and before its maintenance had windows
    carried: Planned
    reach: Reach

    def repaired(self, request: Request[Plan], effort: float = 1) -> Repair:
        """A burden is mended. Of the ways to use a help, the best is taken whose gain is mostly the edit's.

        Raises NoPlan.
        """
        desk, standing, carried = self.desk, self.desk.standing, self.carried
        if not self.reach.orders:
            return Repair(carried)
        has_new_orders = bool(carried.ends.keys() - desk.ends.keys())
        if standing and carried.is_sound and carried.loss <= standing.loss and not has_new_orders:
            closing_gains = max(0.0, standing.loss - desk.closed_up.loss)
            found = [Repair(carried), Repair(self._confined(closed_up(carried)), closing_gains)]
        else:
            found = [Repair(self._mended(request, effort))]
            if not (standing and len(carried.plan) <= _FEW_STEPS and desk.is_at_rest(request)):
                return found[0]
        if found[-1].planned.loss:
            found.append(self._improved(found[-1].planned, request, effort))
        fair = (one for one in found if one.unaided <= _MOST_UNAIDED * abs(standing.loss - one.planned.loss))
        return min(fair, key=lambda one: one.planned.loss + one.unaided)

    def aimed_at(
        self, goal: Goal, request: Request[Plan], starts: Sequence[Planned] = (), effort: float = 1
    ) -> Planned:
        """Raises NoPlan."""
        return self._confined(held_back(self._walked(starts or [self.carried], goal, request, effort), goal))

    def taken(self, planned: Planned, request: Request[Plan]) -> Desk:
        """The desk at which this edit and that plan stand."""
        shop = self.desk.shop
        return Desk(shop, _settled(shop, self.built, planned, request), (*self.desk.taken, *self.rows))

    def _mended(self, request: Request[Plan], effort: float) -> Planned:
        """A late order that was edited may have to pass many others before that pays, so one walk starts from there."""
        start, goal = self.carried, self.desk.goal_for(self.reach.edited)
        due = {name: start.ends[name] - late for name, late in start.late.items() if name in self.reach.edited}
        rushed = [walked([start], replace(goal, deadlines=due), request, _RUSHING)] if due else []
        planned = self.aimed_at(goal, request, [start, *rushed], effort)
        for thrift in _THRIFTS:
            if planned.changes > _MOST_CHANGES:
                planned = self.aimed_at(replace(goal, thrift=thrift), request, [start, planned], effort / 3)
        return planned

    def _improved(self, start: Planned, request: Request[Plan], effort: float) -> Repair:
        """Where a free walk would gain even with no edit, only the orders that use what has changed may gain."""
        if self.desk.is_at_rest(within(request, _PROBING)):
            helped, control = None, _PROBE * max(1, effort)
        else:
            helped, effort, control = self.reach.direct, _FOR_SOME * effort, _FOR_SOME * effort
        planned = self._walked([start], self.desk.goal_for(helped), within(request, _WALKING), effort)
        return Repair(self._confined(planned), self.desk.unaided(helped, request, control))

    def _walked(self, starts: Sequence[Planned], goal: Goal, request: Request[Plan], effort: float) -> Planned:
        planned = _sound(walked(starts, goal, request, effort), request)
        eased = self._eased(planned, request)
        return eased if eased and goal.rank(eased) < goal.rank(planned) else planned

    def _eased(self, planned: Planned, request: Request[Plan]) -> Planned | None:
        """With maintenance moved out of the work's way. None if none can be."""
        problem = planned.problem
        if not (placed := {at: service.window for at, service in enumerate(problem.services) if service.window}):
            return None
        reached = (
            one for one in planned.plan if problem.orders[problem.steps[one.step].order].name in self.reach.direct
        )
        machines = {problem.machines[one.machine].name for one in reached}
        first = max(self.desk.shop.now, 60 * problem.settings.freeze_hours)
        movable = (at for at, one in placed.items() if one.start >= first and problem.services[at].machine in machines)
        if (moved := windows.eased(self.unserviced, placed, planned.plan, movable, request)) == placed:
            return None
        problem = windows.with_windows(self.unserviced, moved)
        return eased if (eased := Planned(problem, timed(problem, planned.plan))).is_sound else None

    def _confined(self, planned: Planned) -> Planned:
        """What the edit cannot reach is done as it stood."""
        confined = planned.only_for(self.reach.orders, self.carried.plan)
        return _finished(confined if confined.is_sound else planned, self.reach.edited)


def _carried(problem: Problem, tables: PlanTables, request: Request[Plan]) -> Planned:
    """The standing plan's machines and order, timed for this problem. New steps go last. It may break a pin."""
    plan = as_it_stood(problem, tables)
    if problem.services:
        problem = windows.with_windows(problem, windows.placed(problem, plan, request, is_repair=True)[0])
        plan = as_it_stood(problem, tables)
    return Planned(problem, ranked(problem, plan, ()))


def _settled(shop: Shop, problem: Problem, planned: Planned, request: Request[Plan]) -> Planned:
    """The same plan, of a problem for which it is the standing plan."""
    tables = to_tables(planned.problem, planned.plan)
    settled = _carried(shop.knowing(problem, tables), tables, request)
    return settled if settled.is_sound else planned


def _sound(planned: Planned, request: Request[Plan]) -> Planned:
    """Where no short walk keeps the pins, the night's search tries."""
    if planned.is_sound:
        return planned
    problem = planned.problem
    conflict = find_conflict(problem)
    for plan in () if conflict else search(problem, replace(request, iterations=50)).plans:
        if (found := Planned(problem, plan)).is_sound:
            return found
    raise NoPlan(f"No plan keeps the rules: {conflict}" if conflict else f"No plan was found. {obstacle(problem)}")


def _finished(planned: Planned, edited: Collection[str]) -> Planned:
    return Planned(planned.problem, ranked(planned.problem, planned.plan, edited))
