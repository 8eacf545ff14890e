"""The plant as it stands, and what becomes of its plan after an edit."""

from collections.abc import Callable, Collection, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

from models.contract.options import Variant
from models.contract.study import PlanTables, Request
from models.errors import PlantplanError
from models.plant.data import PlantData
from models.plant.rows import Row
from models.studies.shop import windows
from models.studies.shop.answers.ranks import ranked
from models.studies.shop.answers.reach import Reach, reach_of
from models.studies.shop.answers.repair import Goal, Planned, walked, within
from models.studies.shop.build.assemble import build
from models.studies.shop.explain.conflict import find_conflict, obstacle
from models.studies.shop.heuristic import search
from models.studies.shop.nights.freeze import under_way
from models.studies.shop.nights.standing import as_it_stood, with_standing
from models.studies.shop.present import to_tables
from models.studies.shop.problem import Plan, Problem
from models.studies.shop.search.state import carried_over
from models.studies.shop.tables import ShopSettings

_AT_REST = 0.25  # the most that a walk may gain with no edit, as a share of what the edit changes in cost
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
        reach = reach_of(self.standing.problem, carried.problem) if self.standing else Reach(everything, everything)
        return Edited(self, tuple(rows), problem, carried, reach)

    def unaided_gain(self, request: Request[Plan]) -> float:
        """What a free walk saves with no edit at all."""
        if self.standing and "gain" not in self._known:
            self._known["gain"] = self.standing.cost - walked([self.standing], Goal(), request).cost
        return max(0.0, self._known.get("gain", 0.0))

    @cached_property
    def _known(self) -> dict[str, float]:
        return {}


@dataclass(frozen=True, eq=False)
class Edited:
    """The plant after an edit, with the standing plan carried over."""

    desk: Desk
    rows: tuple[Row, ...]
    built: Problem  # before it knew the standing plan
    carried: Planned
    reach: Reach

    def repaired(self, request: Request[Plan], effort: float = 1) -> tuple[Planned, float]:
        """Mended, or else planned more freely, where what that gains is seen to be the edit's. Raises NoPlan.

        Also returns how much of the plan's gain could be had without the edit.
        """
        if not self.reach.orders:
            return self.carried, 0.0
        standing, start = self.desk.standing, self._closed_up()
        is_burden = not (
            standing and start.is_sound and start.cost <= standing.cost and start.ends.keys() <= standing.ends.keys()
        )
        # What is cheaper on paper need not be so on the floor.
        is_on_paper = "expected_cost" not in start.problem.settings.objectives
        may_be_free = is_on_paper and (not is_burden or len(start.plan) <= _FEW_STEPS)
        mended = start if not is_burden and may_be_free else self._mended(start, request, effort)
        if not (standing and may_be_free and mended.cost):
            return mended, 0.0
        free = self.aimed_at(Goal(), within(request, 1 / 2), [mended], effort)
        if free.cost >= mended.cost:
            return mended, 0.0
        unaided = self.desk.unaided_gain(request)
        is_edits = unaided <= _AT_REST * abs(free.cost - standing.cost) and free.cost + unaided < mended.cost
        return (free, unaided) if is_edits else (mended, 0.0)

    def aimed_at(
        self, goal: Goal, request: Request[Plan], starts: Sequence[Planned] = (), effort: float = 1
    ) -> Planned:
        """Raises NoPlan."""
        found = _sound(walked(starts or [self.carried], goal, request, effort), request)
        kept = found.only_for(self.reach.orders, self.carried.plan)
        return _finished(kept if kept.is_sound else found, self.reach.edited)

    def _mended(self, start: Planned, request: Request[Plan], effort: float) -> Planned:
        """A late order that was edited may have to pass many others before that pays, so one walk starts from there."""
        excused = {name: min(end, start.ends.get(name, end)) for name, end in self.desk.ends.items()}
        excused = {name: end for name, end in excused.items() if name not in self.reach.edited}
        due = {name: start.ends[name] - late for name, late in start.late.items() if name in self.reach.edited}
        rushed = [walked([start], Goal(excused, due), request, _RUSHING)] if due else []
        return self.aimed_at(Goal(excused), request, [start, *rushed], effort)

    def taken(self, planned: Planned, request: Request[Plan]) -> Desk:
        """The desk at which this edit and that plan stand."""
        shop = self.desk.shop
        return Desk(shop, _settled(shop, self.built, planned, request), (*self.desk.taken, *self.rows))

    def _closed_up(self) -> Planned:
        """Steps with people keep their times when a plan is carried over, though the edit may let them go sooner."""
        problem, carried = self.carried.problem, self.carried
        if not (problem.people or problem.tools):
            return carried
        closed_up = Planned(problem, carried_over(problem, carried.plan)).only_for(self.reach.orders, carried.plan)
        is_no_later = closed_up.is_sound and all(end <= carried.ends[name] for name, end in closed_up.ends.items())
        return closed_up if is_no_later and closed_up.cost < carried.cost else carried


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
