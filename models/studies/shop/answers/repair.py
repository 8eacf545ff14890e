"""Short, cool walks from the standing plan, which pay for every change.

A plain search would also find what the night's did not, and the answer would be the search's and not the edit's. So
in a *mending* walk no order gains by ending sooner than it stood: it can only undo harm.

Several repairs are often about as good, and make different orders late. The walks always draw the same random numbers
and make the same number of moves, so that a question has one answer.
"""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from heapq import merge
from operator import attrgetter

import numpy as np

from models.contract.study import Request
from models.solvers import annealing
from models.studies.shop.evaluate import changes_of, completions, evaluate, runs_of
from models.studies.shop.problem import Plan, Problem
from models.studies.shop.search.chain import Aim, Chain, minute_worth
from models.studies.shop.search.kernels.books import review
from models.studies.shop.search.kernels.records import NEVER, NONE
from models.studies.shop.search.layout import laid_out
from models.studies.shop.search.state import as_best, empty_state, plan_of, timed

# The price of a change, and the first and the last temperature, in the cost of delaying a typical order by a step.
_MENDING, _FREE = (0.6, 0.7, 0.05), (0.15, 0.4, 0.03)
_MANY_CHANGES, _MOST_SURCHARGE = 36, 4  # at so many a mending walk pays twice that, and soon more, up to a limit
_FULL_PRICE_STEPS = 400  # in a smaller plant a change is cheaper, as one sees them all at a glance
_MOVES_A_STEP, _MOST_MOVES = 200, 100_000
_LEAST_MOVES, _HANDFUL = 4_000, 20  # for a plant of so many steps, however little the effort; a larger one gets fewer
_BATCH = 400  # moves, after which a walk looks again for where the trouble is
_RIPPLE = 60  # steps that a move may retime at a loss
# The chances of a step's being picked: at most for holding up orders, for having been moved, and for no reason.
_PRESSING, _MOVED, _ANY = 5.0, 1.0, 0.005
_SPECIAL = 12  # times as long, a move takes where steps need more than a machine
_HOLDING = 0, 0.1, 0.2, 0.35, 0.5, 0.75  # the shares of the steps that went sooner which may stay so
_BINDING = 1e6  # how much more harm counts than all else, between the plans that a harmless walk has met
_DEAR, _HURRY = 30, 3  # on its way, where it must pass through harm: a minute of that, and of a hurried order


@dataclass(frozen=True)
class Goal:
    """What a walk pays for, where that is not the problem's own cost. Orders are told by name."""

    excused: Mapping[str, float] = field(default_factory=dict)  # until when being late costs nothing
    deadlines: Mapping[str, float] = field(default_factory=dict)  # which come before all else
    hurried: Collection[str] = ()  # they end as early as they can without making any other later than it is excused
    thrift: float = 1  # a factor on the price of a change

    def rank(self, planned: "Planned") -> tuple[float, ...]:
        """Lower is better."""
        ends, problem = planned.ends, planned.problem
        over = [
            (order.tardiness_cost, min(late, max(0, ends[order.name] - self.excused.get(order.name, -np.inf))))
            for order in problem.orders
            if (late := planned.late.get(order.name)) and order.name not in self.hurried
        ]
        missed = sum(max(0, ends[name] - deadline) for name, deadline in self.deadlines.items())
        harm = sum(minutes for _, minutes in over) if self.hurried else 0
        return missed, harm, sum(ends[name] for name in self.hurried), sum(cost * minutes for cost, minutes in over)


@dataclass(frozen=True, eq=False)
class Planned:
    problem: Problem
    plan: Plan

    @cached_property
    def ends(self) -> dict[str, float]:
        ends = completions(self.problem, runs_of(self.problem, self.plan))
        return dict(zip((order.name for order in self.problem.orders), ends, strict=True))

    @cached_property
    def late(self) -> dict[str, float]:
        """The late orders, with their minutes."""
        return {one.name: late for one in self.problem.orders if (late := one.minutes_late(self.ends[one.name]))}

    @property
    def both(self) -> tuple[Problem, Plan]:
        return self.problem, self.plan

    @property
    def is_sound(self) -> bool:
        return not evaluate(self.problem, self.plan).violations

    @property
    def cost(self) -> float:
        return evaluate(self.problem, self.plan).figures["cost"]

    @property
    def changes(self) -> int:
        return changes_of(self.problem, runs_of(self.problem, self.plan))

    @property
    def loss(self) -> float:
        """What a repair is to keep low."""
        return evaluate(self.problem, self.plan).figures["makespan"] if _is_for_makespan(self.problem) else self.cost

    def only_for(self, orders: Collection[str], others: Plan) -> "Planned":
        """The other orders are done as in the other plan. They must share nothing with these."""
        is_own = [self.problem.orders[step.order].name in orders for step in self.problem.steps]
        parts = [one for one in self.plan if is_own[one.step]], [one for one in others if not is_own[one.step]]
        return Planned(self.problem, tuple(merge(*parts, key=attrgetter("start"))))


def walked(starts: Sequence[Planned], goal: Goal, request: Request[Plan], effort: float = 1.0) -> Planned:
    """The best that two walks meet, from the first start and from the last. It is never worse than either."""
    problem, state = starts[0].problem, empty_state(starts[0].problem)
    worth, whole, count = minute_worth(state), state.whole[0], len(problem.steps)
    unit, size = worth * float(whole["typical_minutes"]), min(1, count / _FULL_PRICE_STEPS)
    price, hot, cold = np.multiply(_MENDING if goal.excused else _FREE, unit)
    price = goal.thrift * size * (price + bool(goal.excused) * whole["changeover_cost"] * whole["typical_changeover"])
    whole["change_cost"] = max(whole["change_cost"], price)
    aim = Aim(pull=0.002 * size, changeover=0.1 * size, ripple=_RIPPLE)
    chains = [_Mender(state, aim, rng) for rng in np.random.default_rng(0).spawn(2)]
    for chain, start in zip(chains, (starts[0], starts[-1]), strict=True):
        chain.aim_at(goal, problem)
        chain.go_to(as_best(problem, start.plan))
    moves = round(effort * min(_MOST_MOVES, _MOVES_A_STEP * count) / (_SPECIAL if len(state.things) else 1))
    moves = max(moves, _LEAST_MOVES // max(1, count // _HANDFUL))
    schedule = annealing.Schedule(hot, cold, moves, _BATCH)
    _, stopped_by = annealing.anneal(chains, schedule, replace(request, iterations=moves))
    request.trail.is_cut_short |= stopped_by == "time_limit"
    return Planned(problem, plan_of(state, min((chain.best for chain in chains), key=lambda best: best.rank.tolist())))


def closed_up(planned: Planned) -> Planned:
    """A step with people, tools or a load keeps its time when a plan is carried over, though it might now go sooner."""
    state = empty_state(planned.problem)
    if not len(state.extras):
        return planned
    chain = Chain(state, Aim(), np.random.default_rng(0))
    chain.go_to(as_best(planned.problem, planned.plan))
    chain.close_gaps()
    return Planned(planned.problem, plan_of(state, chain.best))


def held_back(planned: Planned, goal: Goal) -> Planned:
    """Undoes what a walk has gained by merely closing such gaps: from the first time on at which that does no harm."""
    problem, stood = planned.problem, planned.problem.standing
    early = {
        one.step: stood[one.step]
        for one in planned.plan
        if one.step in stood and one.start < stood[one.step].start and one.machine == stood[one.step].machine
        if problem.orders[problem.steps[one.step].order].name in goal.excused
    }
    if not (early and len(laid_out(problem).extras)):
        return planned
    for since in np.quantile([place.start for place in early.values()], _HOLDING):
        queue = (
            one._replace(start=place.start, stints=place.stints)
            if (place := early.get(one.step)) and place.start >= since
            else one
            for one in planned.plan
        )
        if (held := Planned(problem, timed(problem, queue))).is_sound and goal.rank(held) <= goal.rank(planned):
            return held
    return planned


def within(request: Request[Plan], share: float) -> Request[Plan]:
    return replace(request, deadline=request.deadline.share(share))


def _is_for_makespan(problem: Problem) -> bool:
    """The day's questions are about due times, wherever there are any."""
    return not problem.settings.lead and all(order.due is None for order in problem.orders)


class _Mender(Chain):
    """Its moves start from the steps that hold up what it pays for, and from those that it has moved."""

    def aim_at(self, goal: Goal, problem: Problem) -> None:
        steps, whole, worth = self.state.steps, self.state.whole[0], self.worth
        urgent, is_for_makespan = 2 * (steps["weight"].sum() + worth), _is_for_makespan(problem)
        for order in (order for order in problem.orders if order.steps):
            last, due = steps[order.steps[-1]], float(NEVER if order.due is None else order.due)
            if is_for_makespan:
                due, last["weight"] = max(goal.excused.values(), default=0), worth
            last["due"] = np.clip(max(due, goal.excused.get(order.name, due)), -NEVER, NEVER)
            if order.name in goal.deadlines:
                last["due"], last["weight"] = goal.deadlines[order.name], urgent
            elif order.name in goal.hurried:
                last["due"], last["weight"], last["pull"] = 0, urgent, _HURRY * worth
            elif goal.hurried:
                last["weight"] = _BINDING * urgent
        if goal.hurried:
            whole["cost_weight"] = _DEAR * worth / (_BINDING * urgent)
        self.change_price, self.is_mending = float(whole["change_price"]), bool(goal.excused)

    def run(self, moves: int, temperature: float) -> None:
        review(self.state)
        count, whole = len(self.state.by_start), self.state.whole[0]
        excess = self.is_mending * (whole["changes"] / _MANY_CHANGES) ** 4
        whole["change_price"] = self.change_price * (1 + min(excess, _MOST_SURCHARGE))
        steps = self.state.steps[:count]
        previous = np.where(steps["previous"] < count, steps["previous"], NONE)
        has_moved = (steps["machine"] != steps["standing_machine"]) | (previous != steps["standing_previous"])
        pressure = np.sqrt(steps["flow"] / self.worth).clip(max=_PRESSING) * (steps["flow"] > 0.2 * self.worth)
        chances = pressure + _MOVED * has_moved + _ANY
        self.focus = self.rng.choice(count, moves, p=chances / chances.sum())
        super().run(moves, temperature)
