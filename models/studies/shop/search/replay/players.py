"""Plays a plan in either of the ways in which a floor may follow it, on several cores."""

from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from functools import partial

import numpy as np
from numpy.typing import NDArray

from models.plant.clock import DAY
from models.studies.shop.problem import Plan, Problem, remembered
from models.studies.shop.search.kernels.books import load
from models.studies.shop.search.kernels.dispatch import Rule
from models.studies.shop.search.kernels.line import empty_floor
from models.studies.shop.search.kernels.records import NEVER, NONE, Best, State
from models.studies.shop.search.kernels.replay.mixed import play_first_ready, play_in_order
from models.studies.shop.search.kernels.replay.plain import empty_yard, play_plain
from models.studies.shop.search.kernels.replay.records import COST, Habit, Luck, Results, Trace, habit_in
from models.studies.shop.search.replay.luck import no_luck
from models.studies.shop.search.rules import Dispatcher
from models.studies.shop.search.state import as_best, copy_of, empty_state, snapshot

Floats = NDArray[np.float64]
Rows = NDArray[np.int64]

_LEAST_SHARED = 5_000  # steps to play; fewer are done before another thread would have begun

dispatcher_of = remembered(Dispatcher)  # it is shared, and must not be run


class Player:
    """Keeps every queue's order."""

    def __init__(self, problem: Problem, plan: Best, pool: ThreadPoolExecutor, threads: int) -> None:
        self.problem, self.pool, self.state = problem, pool, empty_state(problem)
        load(self.state, plan)
        self.steps, self.threads = self.state.steps[: len(problem.steps)], threads
        self._copies: dict[int, State] = {}

    def play(self, luck: Luck, rows: Rows, is_traced: bool = False) -> Results:
        """A replay for each of these rows of the luck."""

        def work(thread: int, part: slice, results: Results) -> None:
            play_in_order(self._state_of(thread), self.state.ways, luck, rows[part], results)

        return self._shared_out(work, len(rows), is_traced)

    def _state_of(self, thread: int) -> State:
        if thread not in self._copies:
            self._copies[thread] = copy_of(self.state)
        return self._copies[thread]

    def _shared_out(self, work: Callable[[int, slice, Results], None], count: int, is_traced: bool) -> Results:
        steps = len(self.steps)
        figures, traces = np.zeros((count, 2)), Trace.array(count * is_traced * steps).reshape(-1, steps)
        threads = min(count, self.threads) if count * steps > _LEAST_SHARED else 1
        parts = [slice(at * count // threads, (at + 1) * count // threads) for at in range(threads)]
        own, *others = (partial(work, at, part, Results(figures[part], traces[part])) for at, part in enumerate(parts))
        running = list(map(self.pool.submit, others))
        own()
        for one in running:
            one.result()
        return Results(figures, traces)


class ListPlayer(Player):
    """A free machine takes the first step that can start. Shares, pins and scarce stock stay as the plan has them."""

    def __init__(
        self, problem: Problem, plan: Best, pool: ThreadPoolExecutor, threads: int, priority: Floats | None = None
    ) -> None:
        super().__init__(problem, plan, pool, threads)
        state, ways, self.is_plain = self.state, self.steps["way"].copy(), _is_plain(problem, self.state)
        ranks = state.by_start.argsort()
        self.values = np.zeros(3 * len(ways) + len(state.ways) + len(state.machines) + 1)
        habit = self.habit(self.values)
        habit.priority[:], habit.choice[ways] = ranks if priority is None else priority, 1
        is_fixed = np.array([bool(one.shares or one.is_running or one.pinned_at is not None) for one in problem.steps])
        self.fixed = np.where(is_fixed, ways, NONE).astype(np.int32)
        if not self.is_plain:
            self.pins, self.wishes = dispatcher_of(problem).pins_on(problem, ways), snapshot(state)
            if len(state.extras):
                state.extras["claim"][: len(ways)], is_free = -ranks, np.isnan(problem.pins)
                for name in ("start", "first_seat", "end_seat"):
                    self.wishes.wishes[name][is_free] = 0

    def habit(self, values: np.ndarray) -> Habit:
        return habit_in.py_func(values, len(self.steps), len(self.state.ways))  # type: ignore[attr-defined]

    def play(
        self,
        luck: Luck,
        rows: Rows,
        is_traced: bool = False,
        habits: Floats | Callable[[slice], Floats] | None = None,
        until: int = NEVER,
    ) -> Results:
        """`habits` is one for all, by default the plan's own, or a function that makes one for each of some replays."""

        def work(thread: int, part: slice, results: Results) -> None:
            own = habits(part) if callable(habits) else (self.values if habits is None else habits)[None]
            if self.is_plain:
                play_plain(self.state, empty_yard(self.state), until, self.fixed, own, luck, rows[part], results)
                return
            state, none = self._state_of(thread), np.zeros(0)
            scratch = Rule(none, none, 0.0, np.zeros(len(state.machines)), 0, True, np.zeros(len(state.ways)), until)
            plan = empty_floor(state), self.pins, self.wishes, self.state.ways, scratch
            play_first_ready(state, *plan, self.fixed, own, luck, rows[part], results)

        return self._shared_out(work, len(rows), is_traced)

    def own_ways(self, values: Floats) -> NDArray[np.intp]:
        """Of each step, that of the machine on whose list it is."""
        steps = self.state.ways["step"]
        return np.lexsort((-self.habit(values).choice, steps))[steps.searchsorted(np.arange(len(self.steps)))]

    def timetable(self, values: Floats, kept: NDArray[np.bool_]) -> tuple[Best, float]:
        """What these lists come to at mean times, and its cost, if no machine takes a `kept` step from another."""
        fixed, own = self.fixed, self.own_ways(values)
        self.fixed, self._copies = np.where(kept & (fixed == NONE), own, fixed).astype(np.int32), {}
        (figures,), (traces,) = self.play(no_luck(self.state), np.zeros(1, np.int64), True, values)
        best = snapshot(self._state_of(0))
        if self.is_plain:
            best.slots[:], best.ways[:] = traces["began"].argsort(kind="stable").argsort(), traces["way"]
        self.fixed, self._copies = fixed, {}
        return best, float(figures[COST])


def player_of(problem: Problem, plan: Plan, pool: ThreadPoolExecutor, threads: int) -> Player:
    if not problem.settings.takes_first_ready:
        return Player(problem, as_best(problem, plan), pool, threads)
    return ListPlayer(problem, as_best(problem, plan), pool, threads, ranks_of(plan).astype(float))


def ranks_of(plan: Plan) -> NDArray[np.intp]:
    """By step, its place in the one ranking of all steps."""
    ranks, (steps, priorities, starts) = (
        np.zeros(len(plan), np.intp),
        np.array([(one.step, one.priority, one.start) for one in plan]).T,
    )
    ranks[steps[np.lexsort((starts, priorities))]] = np.arange(len(plan))
    return ranks


def _is_plain(problem: Problem, state: State) -> bool:
    """A machine that closes for good must be kept from work that it could not finish."""
    has_pins = any(step.pinned_at is not None and not step.is_running for step in problem.steps)
    closes = min(machine.calendar.closes.max(initial=0) for machine in problem.machines)
    return not len(state.extras) and not has_pins and bool(closes > state.steps["done"].max() + 180 * DAY)
