"""Annealing for one objective. For several, a Pareto local search: short walks from the plans of an archive."""

import math
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace

import numpy as np

from models.contract.front import Losses, evenly, hypervolume, losses_of, non_dominated, reference_point
from models.contract.remember import remembered
from models.contract.study import Evidence, Outcome, Request, StoppedBy
from models.solvers import annealing
from models.studies.scheduling.chain import PIECES_A_BATCH, Chain, shop_of, to_pieces, to_schedule, typical_cost
from models.studies.scheduling.evaluate import evaluate
from models.studies.scheduling.kernels.shop import END, Aim, Integers, Shop
from models.studies.scheduling.problem import OBJECTIVES, Problem, Schedule
from models.studies.scheduling.rules import by_due, most_on_time, packed

_MOVES_AN_ITERATION = 1_000
_WALKS = 16  # of a generation; fixed, so that the result does not depend on the threads
_ARCHIVED_JOBS = 120_000  # over all plans, each of which must pass the plain evaluator
_LONGEST_WALK = 10  # times the first
_LEAST_GAIN = 3e-3  # of hypervolume, for doubling the effort to have been worth it
_PATIENCE = 2  # doublings


def search(problem: Problem, request: Request[Schedule]) -> Outcome[Schedule]:
    shop, objectives = shop_of(problem), problem.settings.optimised(OBJECTIVES)
    ruled = _ruled(problem)
    starts = [plan for plan in (*request.starts, *ruled) if plan[-1][2] <= shop.horizon]
    if not starts:  # around fixed work, even a plan that ends in time may take a search
        roomy, packing = shop._replace(horizon=ruled[0][-1][2]), replace(request, deadline=request.deadline.share(0.5))
        plan, stopped_by = _anneal(problem, roomy, "makespan", ruled[:1], packing)
        if not problem.fits(plan):
            return Outcome([], stopped_by)
        starts = [plan]
    if len(objectives) > 1:
        return _search_front(problem, shop, starts, request)
    name = objectives[0].name
    plan, stopped_by = _anneal(problem, shop, name, starts, request)
    bound = shop.least_makespan if name == "makespan" else 0
    if evaluate(problem, plan).figures[name] == bound:
        return Outcome([plan], "proof", evidence=Evidence(exhausted=True, bound=bound))
    return Outcome([plan], stopped_by)


@remembered
def _ruled(problem: Problem) -> list[Schedule]:
    """A solve that has an earlier run's plans searches twice, and these need not be made and scored again."""
    return [rule(problem) for rule in (packed, by_due, most_on_time)]


def _tie_breaking_weight(shop: Shop) -> float:
    """Makes the cost count for less than one job off time."""
    return typical_cost(shop) / 3 / (shop.pull * shop.horizon + float(shop.costs.sum()) * len(shop.times))


def _anneal(
    problem: Problem, shop: Shop, objective: str, starts: list[Schedule], request: Request[Schedule]
) -> tuple[Schedule, StoppedBy]:
    """Of plans that are equal in the objective, it looks for the cheapest."""
    settings, jobs, unit = problem.settings.search, len(problem.jobs), typical_cost(shop)
    aim = {
        "makespan": Aim(shop.least_makespan, 1.0, 0, 0.0),
        "cost": Aim(shop.horizon, 1.0, 0, 0.0),
        "off_time_jobs": Aim(shop.horizon, _tie_breaking_weight(shop), 0, unit / 3),
    }[objective]
    start = min(starts, key=lambda plan: evaluate(problem, plan).figures[objective])
    if objective == "makespan" and start[-1][2] > shop.least_makespan:
        aim = Aim(shop.least_makespan, _tie_breaking_weight(shop), jobs, unit * jobs / shop.work)
    pieces = to_pieces(problem, start)
    chains = [Chain(shop, aim, pieces, rng) for rng in annealing.chain_generators(request)]
    schedule = annealing.Schedule(
        hot=settings.start_temperature * unit,
        cold=settings.end_temperature * unit,
        first_round=max(5_000, 200 * jobs),
        batch=PIECES_A_BATCH // jobs,
        target=0.0,
    )
    moves = None if request.iterations is None else request.iterations * _MOVES_AN_ITERATION

    def watch(leader: Chain) -> None:
        request.trail.offer(lambda: [to_schedule(leader.best)])

    best, stopped_by = annealing.anneal(chains, schedule, replace(request, iterations=moves), watch)
    return to_schedule(best.best), stopped_by


def _search_front(
    problem: Problem, shop: Shop, starts: list[Schedule], request: Request[Schedule]
) -> Outcome[Schedule]:
    # Short walks cannot reorder many jobs, so long annealings first find the far ends of the front.
    is_packed = not shop.counts_makespan or min(plan[-1][2] for plan in starts) == shop.least_makespan
    for objective in ["cost", *["off_time_jobs"] * shop.counts_off_time, *["makespan"] * (not is_packed)]:
        if request.deadline.passed:
            break
        opening = replace(request, deadline=request.deadline.share(0.15))
        starts = [*starts, _anneal(problem, shop, objective, starts, opening)[0]]
    losses = losses_of((evaluate(problem, plan).figures for plan in starts), OBJECTIVES)
    explorer = _Explorer(problem, shop, request)
    explorer.add(
        losses * [shop.counts_makespan, 1, shop.counts_off_time], [to_pieces(problem, plan) for plan in starts]
    )
    stopped_by = explorer.run()
    return Outcome([to_schedule(explorer.plans[row]) for row in explorer.points[:, 1].argsort()], stopped_by)


class _Explorer:
    """The archive always tells costs apart, so that they break ties where they are no objective."""

    def __init__(self, problem: Problem, shop: Shop, request: Request[Schedule]) -> None:
        self.shop, self.request, self.settings = shop, request, problem.settings.search
        self.counts_cost = "cost" in problem.settings.objectives
        self.rng, self.unit = np.random.default_rng(request.seed), typical_cost(shop)
        self.moves = 0
        self.first_walk = self.settings.walk_moves * max(10, min(len(problem.jobs), 100))
        self.capacity = min(2_000, _ARCHIVED_JOBS // len(problem.jobs))
        self.points: Losses = np.empty((0, 3))
        self.plans: list[Integers] = []

    def add(self, points: Losses, plans: list[Integers]) -> None:
        points, plans = np.vstack([self.points, points]), self.plans + plans
        rows = non_dominated(points)
        if len(rows) > self.capacity:
            rows = rows[np.union1d(evenly(len(rows), self.capacity), points[rows].argmin(axis=0))]
        self.points, self.plans = points[rows], [plans[row] for row in rows]

    def run(self) -> StoppedBy:
        with ThreadPoolExecutor(self.request.threads) as pool:
            if self.request.iterations is not None:
                finished = self._explore(self.request.iterations * _MOVES_AN_ITERATION, pool)
                return "iterations" if finished else "time_limit"
            moves, idle = 4 * _WALKS * self.first_walk, 0
            while idle < _PATIENCE:
                before = self.points
                if not self._explore(moves, pool):
                    return "time_limit"
                idle = 0 if _gain(before, self.points) > _LEAST_GAIN else idle + 1
                moves *= 2
            return "no_improvement"

    def _explore(self, until_moves: int, pool: ThreadPoolExecutor) -> bool:
        """Whether there was time. Short walks spread the front; the longer ones that follow escape local optima."""
        while self.moves < until_moves:
            if self.request.deadline.passed:
                return False
            length = min(self.first_walk + self.moves // (8 * _WALKS), _LONGEST_WALK * self.first_walk)
            points, plans = zip(*pool.map(self._walk, [length] * _WALKS, self.rng.spawn(_WALKS)), strict=True)
            self.add(np.vstack(points), [plan for found in plans for plan in found])
            self.request.trail.offer(lambda: (to_schedule(self.plans[row]) for row in set(self.points.argmin(axis=0))))
            self.moves += length * _WALKS
        return True

    def _walk(self, moves: int, rng: np.random.Generator) -> tuple[Losses, list[Integers]]:
        """From a random plan, or from an end of the front."""
        row = int(rng.integers(len(self.plans)) if rng.random() < 0.75 else self.points[:, rng.integers(3)].argmin())
        chain = Chain(self.shop, self._aim_near(row, rng), self.plans[row], rng, self.points)
        cold = self.settings.end_temperature * self.unit
        # A job on time can be worth a detour through much dearer plans, so a high price needs more heat.
        hottest = self.settings.start_temperature * max(self.unit, chain.aim.off_time_price / 3)
        hot = cold * (hottest / cold) ** math.sqrt(rng.random())
        chain.cool(moves, hot, cold, self.request.deadline)
        return chain.found()

    def _aim_near(self, row: int, rng: np.random.Generator) -> Aim:
        shop = self.shop
        cap = _cap_near(int(self.plans[row][-1, END]), shop.least_makespan, shop.horizon, rng)
        cap = cap if shop.counts_makespan else shop.horizon
        if not self.counts_cost:
            return Aim(cap, _tie_breaking_weight(shop), 0, self.unit)
        off_time_cap = _cap_near(int(self.points[row, 2]), 0, len(shop.times), rng)
        has_price = shop.counts_off_time and off_time_cap < len(shop.times)
        return Aim(cap, 1.0, off_time_cap, self.unit * 10 ** rng.uniform(-1, 2) * has_price)


def _cap_near(value: int, low: int, high: int, rng: np.random.Generator) -> int:
    """Now and then an end of the range; else the value, or one at a distance of any order of magnitude."""
    if rng.random() < 0.25:
        return low if rng.random() < 0.5 else high
    return min(high, max(low, value + int(rng.integers(-1, 2)) * int(((high - low) / 4 + 2) ** rng.random())))


def _gain(before: Losses, after: Losses) -> float:
    reference = reference_point(np.vstack([before, after]))
    return 1 - hypervolume(before, reference) / hypervolume(after, reference)
