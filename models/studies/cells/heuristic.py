"""Simulated annealing over layouts and routes."""

import math
from collections.abc import Iterator
from dataclasses import replace
from typing import Self

import numpy as np
from numpy.typing import NDArray

from models.contract.study import Outcome, Request, StoppedBy
from models.contract.trail import Trail
from models.solvers.annealing import Schedule, anneal, chain_generators
from models.studies.cells.evaluate import evaluate, machine_moves
from models.studies.cells.kernels.records import State
from models.studies.cells.kernels.walk import Climate, adopt_best, walk
from models.studies.cells.problem import Plan, Problem
from models.studies.cells.state import best_plan, empty_state, way_numbers
from models.studies.cells.steady import MeanPeriod

_NO_PLAN = 1e200  # ranks a chain without a plan behind every other, and by how near it has come
_SAMPLE_MOVES = 300
_TRIFLE = 1e-7  # of a plan's cost
_SETTLING_STEPS = 60
_LEAST_MOVES_A_CHOICE = 30  # a shorter round could not mend what heat would break, so it only descends
_FIRM = 1e3  # a rule's weight in a descent, over the hottest temperature
_FOCUS = 0.9  # of a descent's moves, on broken rules
# Layouts run hotter than routes, since at one temperature they would set while the routes are still at random.
_LAYOUT_HEAT = 0.5  # of the ratio of their typical changes
_FIRST_HEAT = 2 / 3  # of the start temperature; any hotter, and a round begins with moves that build nothing
_SET_SHARE = 0.35  # the end of a round, in which layouts hardly change
_FORMING_DRAWS = 4  # until then, a move has so many chances to be a machine's
_QUENCH, _QUENCH_SHARE = 1e-5, 0.15  # the further fall in temperature, and the share of a round that it takes
_STEADY_SHARE = 0.6  # of the time, for plans that are much the same in every period
_MEAN_SHARE = 0.75  # of a try at one, on the mean period
_TRY_SECONDS_A_WAY, _MOST_TRIES = 0.015, 4  # beyond so long, another try gains more than a slower cooling
_LEAST_SECONDS_A_WAY = 5e-5  # with less, laying out the plans would leave no time to mend them
_FITTING_SKIP = 0.5  # of the cooling


def search(problem: Problem, request: Request[Plan]) -> Outcome[Plan]:
    cheapest = min(request.starts, key=lambda plan: evaluate(problem, plan).figures["cost"], default=None)
    if cheapest and request.deadline.passed:
        return Outcome([cheapest], "time_limit")
    blank = empty_state(problem)
    steady = _steady_states(problem, blank, replace(request, deadline=request.deadline.share(_STEADY_SHARE)))
    best = min([_state_at(problem, blank, cheapest), *steady], key=_rank)
    best, stopped_by = _anneal(problem, best, request)
    return Outcome([best_plan(problem, best)] if _rank(best) < _NO_PLAN else [], stopped_by)


def _steady_states(problem: Problem, blank: State, request: Request[Plan]) -> Iterator[State]:
    """Plans for the mean period, each then fitted to the real ones. Annealed side by side from the start, the periods
    would set in different ways, and no small move brings them together again."""
    if request.deadline.seconds_left < _LEAST_SECONDS_A_WAY * len(blank.ways) or not (mean := MeanPeriod.of(problem)):
        return
    start = _state_at(mean.problem, empty_state(mean.problem), None)
    tries = int(np.clip(request.deadline.seconds_left / (_TRY_SECONDS_A_WAY * len(start.ways)), 1, _MOST_TRIES))
    for left in range(tries if request.iterations is None else 1, 0, -1):
        attempt = replace(request, deadline=request.deadline.share(1 / left), seed=request.seed * _MOST_TRIES + left)
        on_the_mean = replace(attempt, deadline=attempt.deadline.share(_MEAN_SHARE), trail=Trail())
        found, stopped_by = _anneal(mean.problem, start, on_the_mean)
        if request.deadline.passed:
            return
        steady = _state_at(problem, blank, mean.throughout(best_plan(mean.problem, found)))
        yield _anneal(problem, steady, attempt, skip=_FITTING_SKIP)[0]
        if stopped_by == "no_improvement":
            return


def _anneal(problem: Problem, start: State, request: Request[Plan], skip: float = 0.0) -> tuple[State, StoppedBy]:
    """`skip` is the share of each cooling that is left out, so that the start keeps its outline."""
    step_change, machine_change = _typical_changes(start, request.seed)
    schedule, layout_share = _schedule(problem, start, step_change), _layout_share(problem, start)
    layout_heat = max(1.0, _LAYOUT_HEAT * machine_change / step_change)
    chains = [_Chain(start, schedule, layout_share, layout_heat, rng) for rng in chain_generators(request)]
    hot = schedule.hot * (schedule.cold / schedule.hot) ** skip

    def watch(leader: _Chain) -> None:
        request.trail.note({"cost": leader.best_cost} if leader.best_cost < _NO_PLAN else {})

    best, stopped_by = anneal(chains, replace(schedule, hot=hot), request, watch)
    return _restarted(best.state), stopped_by


def settle(problem: Problem, plan: Plan, request: Request[Plan]) -> Plan:
    """Takes back the moves of machines that gain nothing, by a walk in which each costs a trifle."""
    cells = np.ravel(plan.layout).tolist()
    if not machine_moves(problem, plan) and all(
        old in (None, new) for old, new in zip(problem.standing, cells, strict=False)
    ):
        return plan
    trifle, rng = _TRIFLE * evaluate(problem, plan).figures["cost"] or _TRIFLE, np.random.default_rng(request.seed)
    state = _state_at(problem, empty_state(problem), plan, trifle)
    moves = min(10 * len(cells) * len(problem.cells), 500)
    for temperature in np.geomspace(trifle, trifle / 20, _SETTLING_STEPS).tolist():
        if not request.deadline.passed:
            walk(state, moves, Climate(temperature, trifle / _TRIFLE, layout_share=1.0), rng)
    settled = best_plan(problem, state)
    return plan if settled == plan else settled


def _state_at(problem: Problem, blank: State, plan: Plan | None, reluctance: float = 0.0) -> State:
    state = _copy(blank)
    state.whole["reluctance"] = reluctance
    if plan is None:
        state.sites["best"] = np.tile(_first_layout(problem), len(problem.periods))
        state.tasks["best"] = state.tasks["first"]
    else:
        state.sites["best"], state.tasks["best"] = np.ravel(plan.layout), way_numbers(problem, state, plan)
    adopt_best(state)
    return state


def _first_layout(problem: Problem) -> NDArray[np.int64]:
    """Within the cells' limits, and with as many machines where they stand today as those allow, the pinned first."""
    now = [machine.cell_now for machine in problem.machines]
    pinned = [machine.cell_now for machine in problem.machines if machine.is_pinned]
    places = [
        (seat >= max(cell.min_machines, pinned.count(place)), seat >= now.count(place), seat, place)
        for place, cell in enumerate(problem.cells)
        for seat in range(min(cell.max_machines, len(now)))
    ]
    free = [place for *_, place in sorted(places)[: len(now)]]
    order = sorted(range(len(now)), key=lambda machine: not problem.machines[machine].is_pinned)
    staying = {machine: free.pop(free.index(cell)) for machine in order if (cell := now[machine]) in free}
    return np.array([staying[machine] if machine in staying else free.pop() for machine in range(len(now))])


def _layout_share(problem: Problem, state: State) -> float:
    """Of the moves, given that of the effort: shifting a machine reprices all its work."""
    if len(state.ways) == len(state.tasks):
        return 1.0
    if state.sites["is_pinned"].all():
        return 0.0
    effort = max(1, len(state.tasks) / len(problem.machines) / 20)
    return problem.settings.search.layout_share / effort if len(problem.cells) > 1 else 0.0


def _typical_changes(start: State, seed: int) -> tuple[float, float]:
    """In cost, by moves of work and of machines in a random walk. If one changes nothing, the other stands in."""
    rng = np.random.default_rng(seed)
    machine = walk(_copy(start), _SAMPLE_MOVES, Climate(np.inf, 0.0, layout_share=1.0), rng)
    step = len(start.tasks) and walk(_copy(start), _SAMPLE_MOVES, Climate(np.inf, 0.0, layout_share=0.0), rng)
    return step or machine or 1.0, machine or step or 1.0


def _schedule(problem: Problem, start: State, typical_change: float) -> Schedule:
    settings = problem.settings.search
    choices = len(start.ways) - len(start.tasks) + len(start.sites) * len(problem.cells)
    ways_a_machine = len(start.ways) // len(problem.machines)
    return Schedule(
        hot=_FIRST_HEAT * settings.start_temperature * typical_change,
        cold=settings.end_temperature * typical_change,
        first_round=int(np.clip(200 * choices, 10_000, 500_000)),
        batch=max(100, 2_000_000 // (200 + ways_a_machine)),
        least_round=5 * choices**2,  # shorter ones would not beat a good start, though a longer one might
        warmth=lambda moves: 1.0 if moves >= _LEAST_MOVES_A_CHOICE * choices else 0.0,
    )


def _copy(state: State) -> State:
    return State._make(array.copy() for array in state)


def _rank(state: State) -> float:
    whole = state.whole[0]
    return float(min(whole["best_cost"], _NO_PLAN * (1 + round(whole["least_breach"], 6))))


def _restarted(state: State) -> State:
    """At its best plan, or where it has come to if it has none."""
    state = _copy(state)
    state.rules["weight"] = state.whole["penalty"] = 0
    if _rank(state) < _NO_PLAN:
        adopt_best(state)
    return state


class _Chain:
    def __init__(
        self, start: State, schedule: Schedule, layout_share: float, layout_heat: float, rng: np.random.Generator
    ) -> None:
        span = schedule.hot / schedule.cold
        self.quench_below, self.set_below = schedule.cold * span**_QUENCH_SHARE, schedule.cold * span**_SET_SHARE
        self.quench_span = max(1e-9, math.log(self.quench_below / schedule.cold))
        self.descent = Climate(0.0, _FIRM * schedule.hot * layout_heat, layout_share, focus=_FOCUS)
        self.state, self.layout_share, self.layout_heat, self.rng = _copy(start), layout_share, layout_heat, rng

    @property
    def best_cost(self) -> float:
        return _rank(self.state)

    def run(self, moves: int, temperature: float) -> None:
        walk(self.state, moves, self._climate(temperature) if temperature else self.descent, self.rng)

    def _climate(self, temperature: float) -> Climate:
        """A round ends in a quench, for the lots that are too small to feel its last temperature."""
        quenched = max(0.0, math.log(self.quench_below / temperature) / self.quench_span)
        share = 1 - (1 - self.layout_share) ** (1 if temperature < self.set_below else _FORMING_DRAWS)
        return Climate(temperature * _QUENCH**quenched, temperature, share, self.layout_heat)

    def restart_from_best_of(self, other: Self) -> None:
        self.state = _restarted(other.state)
