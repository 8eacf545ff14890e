"""The lists that do best on a floor that takes the first step that is ready.

Lists in order of time do badly there: once the floor is behind, they put lost causes before pressing work. So a
dispatching rule is fitted to tonight's orders first. The lists are drawn up from what it does, and are then fitted
themselves.
"""

import math
from collections.abc import Callable

import numpy as np

from models.contract.stop import Deadline
from models.contract.study import Request
from models.plant.clock import DAY
from models.solvers.compiled import Records
from models.studies.shop.problem import Plan
from models.studies.shop.search.chain import minute_worth
from models.studies.shop.search.kernels.records import NEVER, NONE, Best
from models.studies.shop.search.kernels.replay.records import COST, Luck, Results
from models.studies.shop.search.replay.evolution import Knobs, evolved
from models.studies.shop.search.replay.players import Floats, ListPlayer, Rows, dispatcher_of

_SHARES = 0.03, 0.37, 0.6  # of the time: for the rule's shape, the rule, and the lists
_MOST_GENERATIONS = 25  # in all, for each step
_LEAST_GENERATIONS = 150
_SHAPES, _SHAPE_REPLAYS = 60, 16
_WATCHED = 200  # replays, to see when and where steps are done
_NEAR = 0.1  # the chance of being ready on the first day, from which a step belongs to it


class Lists:
    def __init__(self, player: ListPlayer, luck: Luck, request: Request[Plan], rng: np.random.Generator) -> None:
        self.player, self.luck, self.request, self.rng = player, luck, request, rng
        problem, self.ways = player.problem, player.state.ways
        self.dispatcher, self.orders = dispatcher_of(problem), player.steps["first"]
        self.typical = max(1.0, float(self.dispatcher.minutes.mean())) * self.dispatcher.stretch  # clock minutes
        self.prices = np.array([1, problem.settings.search.haste * minute_worth(player.state)])
        self.entries = player.habit(np.arange(len(player.values)))
        most = max(_LEAST_GENERATIONS, _MOST_GENERATIONS * len(self.orders))
        self.generations, self.shares = request.iterations or most, list(_SHARES)

    def best(self) -> tuple[Best, Floats]:
        """A timetable, and each step's priority."""
        values = self._evolved(self._shaped_rule(), self._rule_knobs(), 0)
        values, knobs = self._drawn_up(values)
        self._add_machine_knobs(knobs)
        values = self._evolved(values, knobs, NEVER)
        return self._believable(values), self.player.habit(values).priority

    def _believable(self, values: Floats) -> Best:
        """Fitted lists lean on machines helping each other, and may make a timetable far worse than the floor will do.

        Then steps go where that help takes them, as few as need be. The last to move are those that are ready on the
        first day, which is all that is worked before the next plan.
        """
        (figures, traces), player = self._watch(values, NEVER), self.player
        began, done = (np.quantile(traces[name], _NEAR, axis=0, method="lower") for name in ("began", "done"))
        arcs, ready, night = player.state.arcs_out, player.steps["release"].copy(), DAY * (began.min() // DAY + 1)
        np.maximum.at(ready, arcs["after"], done[arcs["before"]])
        is_near = np.minimum(ready, began) < night
        at_home = np.isin(traces["way"], player.own_ways(values)).mean(axis=0)
        timetables = []
        for kept in (is_near | (at_home > 0.5), is_near | (at_home > 0.8), is_near, began < night, began < 0):
            evened = values.copy()
            player.habit(evened).choice[:] = np.isin(np.arange(len(self.ways)), player.timetable(values, kept)[0].ways)
            timetables.append(player.timetable(evened, np.ones(len(kept), bool)))
            if timetables[-1][1] <= figures[:, COST].mean():
                break
        return min(timetables, key=lambda one: one[1])[0]

    def _watch(self, values: Floats, until: int) -> Results:
        replays = min(len(self.luck.lost), max(8, min(_WATCHED, 200_000 // len(self.orders))))
        return self.player.play(self.luck, np.arange(replays), True, values, until)

    def _next_part(self) -> tuple[int, Deadline]:
        """Its generations, and its deadline."""
        share = self.shares.pop(0)
        of_rest = 1 if self.request.iterations else share / (share + sum(self.shares))
        return math.ceil(share * self.generations), self.request.deadline.share(of_rest)

    def _costs(self, rows: Rows, habits: Floats | Callable[[slice], Floats], until: int) -> Floats:
        return np.asarray(self.player.play(self.luck, rows, False, habits, until).figures @ self.prices)

    def _evolved(self, values: Floats, knobs: Knobs, until: int) -> Floats:
        def judge(rows: Rows, habits: Callable[[slice], Floats]) -> Floats:
            return self._costs(rows, habits, until)

        return evolved(values, knobs, judge, len(self.luck.lost), *self._next_part(), self.rng)

    def _shaped_rule(self) -> Floats:
        """The best of some shapes of the apparent tardiness cost."""
        (generations, deadline), rows = self._next_part(), np.arange(min(_SHAPE_REPLAYS, len(self.luck.lost)))
        least, best, best_shape = np.inf, self.player.values, (shape := self.dispatcher.first_shape)
        for turn in range(min(_SHAPES, 4 * generations)):
            if (cost := self._costs(rows, values := self._rule(shape), 0).mean()) < least:
                least, best, best_shape = cost, values, shape
            if deadline.passed:
                break
            nudge = self.rng.normal(0, 0.3 if turn < 15 else 0.12, len(shape)) * (self.rng.random(len(shape)) < 0.6)
            shape = np.clip(best_shape + nudge, 0, 1)
        return best

    def _rule(self, shape: Floats) -> Floats:
        rule, habit = self.dispatcher.apparent_cost(shape), self.player.habit(values := self.player.values.copy())
        habit.worth[:], habit.log_thrift[:], habit.log_hurry[:] = rule.worth, np.log(rule.thrift), np.log(rule.hurry)
        habit.latest_start[:] = rule.latest_start.clip(max=2 * self.player.steps["done"].max())
        return values

    def _rule_knobs(self) -> Knobs:
        knobs, entries, left = Knobs(), self.entries, self.dispatcher.work_left * self.dispatcher.stretch
        knobs.add(entries.worth, 0.6, self.orders)
        knobs.add(entries.worth, 0.2)
        knobs.add(entries.latest_start, self.typical, self.orders)
        knobs.add(entries.latest_start, 0.2 * left, 0)
        knobs.add(entries.latest_start, 0.7 * self.typical)
        knobs.add(entries.log_thrift, 0.2)
        knobs.add(entries.log_thrift, 0.15, 0)
        knobs.add(entries.log_hurry, 0.15)
        return knobs

    def _drawn_up(self, values: Floats) -> tuple[Floats, Knobs]:
        """Lists on which each step is where the rule mostly puts it, and the knobs on their order."""
        traces = self._watch(values, 0).traces
        habit, began = self.player.habit(values), np.median(traces["began"], axis=0) / self.typical
        habit.choice[:] = np.bincount(traces["way"].ravel(), minlength=len(self.ways)) / len(traces)
        traits = np.exp(habit.log_hurry) * habit.latest_start, habit.worth, began / 7
        habit.priority[:] = np.dot((0.3, -1, 0.75), traits)
        knobs, entries, firsts = Knobs(), self.entries.priority, self.ways[self.player.steps["first_way"]]
        knobs.add(entries, 0.2)
        knobs.add(entries, 0.5, self.orders)
        has_family, families = _families(firsts)
        knobs.add(entries[has_family], 0.3, families)
        knobs.add(entries[has_family], 0.4, families << 16 | (began[has_family] // 6).astype(np.int64))
        for trait in traits:
            knobs.add(entries, 0.1 * (trait - trait.mean()), 0)
        return self._nearer_standing(values), knobs

    def _nearer_standing(self, values: Floats) -> Floats:
        """Last night's lists hold much fitting that is still good. They count for as much as the replays like."""
        stood = {at: place for at, place in self.player.problem.standing.items() if place.priority is not None}
        if not stood:
            return values
        steps, machines = np.array(list(stood)), np.full(len(self.orders), NONE)
        machines[steps] = [NONE if place.machine is None else place.machine for place in stood.values()]
        habit, ranks = (
            self.player.habit(old := values.copy()),
            np.argsort([one.priority or 0 for one in stood.values()]),
        )
        habit.priority[steps[ranks]] = np.sort(habit.priority[steps])
        is_known = np.isin(self.ways["step"], steps)
        habit.choice[is_known] = 0.3 * (self.ways["machine"] == machines[self.ways["step"]])[is_known]
        rows = np.arange(min(len(self.luck.lost), 4 * _SHAPE_REPLAYS))
        blends = (share * old + (1 - share) * values for share in (1, 0.6, 0))
        return min(blends, key=lambda blend: self._costs(rows, blend, NEVER).mean())

    def _add_machine_knobs(self, knobs: Knobs) -> None:
        """A family is best kept to one machine, so its steps also change lists together."""
        steps = self.ways["step"]
        has_choice = ((self.player.fixed == NONE) & (np.bincount(steps) > 1))[steps]
        entries, (has_family, families) = self.entries.choice[has_choice], _families(self.ways[has_choice])
        knobs.add(entries, 0.1)
        knobs.add(entries[has_family], 0.25, families)


def _families(ways: Records) -> tuple[np.ndarray, np.ndarray]:
    """Which of the ways have changeovers, and for those a number that tells their machine and family."""
    has_family = ways["row"] > 0
    return has_family, (ways["row"].astype(np.int64) << 12 | ways["machine"])[has_family]
