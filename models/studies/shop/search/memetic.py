"""The least makespan, by tabu searches from the children of a small population.

A child lies on the path between its parents (Peng, Lü and Cheng, 2015). Members must keep a distance from each other
that falls to nothing as the time runs out (Constantino and Segura, 2022).
"""

from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from models.contract.study import Request, StoppedBy
from models.studies.shop.problem import Feature
from models.studies.shop.search.kernels.graph import Graph, Node, load_graph
from models.studies.shop.search.kernels.records import NEVER, Best, State
from models.studies.shop.search.kernels.tabu import PAIRS, Memory, Progress, tabu_search
from models.studies.shop.search.state import no_best

# Its graph knows only steps in a row, or joining into one, on machines that are always open.
SUPPORTS: frozenset[Feature] = frozenset()

_MEMBERS = 8  # more keep the search wide, and give each less time
_BROOD = 4  # children at a time; fixed, so that the result does not depend on the threads
_PATIENCE = 10  # moves without a gain, for each step, after which a tabu search ends
_DISTANCE = 0.5  # that members must keep at first, as a share of that between the first ones
_THRIFT = 0.3  # of a minute of makespan, for each that a slower machine adds: it leaves less room for later moves
_MACHINE_TENURE = 8  # moves before a step may go back to the machine that it left

_STEPS_A_BATCH = 2_000_000  # moves times steps, between looks at the clock
_MOVES_AN_ITERATION = 1_000


class _Member(NamedTuple):
    makespan: int
    ranks: NDArray[np.intp]  # of the steps, in an order in which each comes after those that it follows
    ways: NDArray[np.int32]
    places: NDArray[np.int64]  # of the steps in their queues


def shortest(
    state: State, starts: Sequence[Best], tenure: int, target: int, request: Request[Any]
) -> tuple[Best, StoppedBy]:
    """The plan of least makespan that it finds from `starts`, of which the best comes first."""
    with ThreadPoolExecutor(request.threads) as pool:
        breeder = _Breeder(state, tenure, target, request, pool)
        stopped_by = breeder.evolve(starts)
    best = no_best(state)
    best.rank[:], best.slots[:], best.ways[:] = 0, breeder.members[0].ranks, breeder.members[0].ways
    return best, stopped_by


class _Breeder:
    def __init__(self, state: State, tenure: int, target: int, request: Request[Any], pool: ThreadPoolExecutor) -> None:
        self.graph, self.tenure, self.target, self.request, self.pool = _graph(state), tenure, target, request, pool
        self.rng, self.count = np.random.default_rng(request.seed), len(self.graph.order)
        self.budget = np.inf if request.iterations is None else 2 * request.iterations * _MOVES_AN_ITERATION
        self.patience = int(min(_PATIENCE * self.count, self.budget / 50 + 1))  # moves without a gain
        self.members: list[_Member] = []
        self.moves = self.moves_to_best = 0
        self.is_proven = False

    def evolve(self, starts: Sequence[Best]) -> StoppedBy:
        seconds = self.request.deadline.seconds_left
        self.members = self._improved(
            [(starts[at % len(starts)].slots, starts[at % len(starts)].ways) for at in range(_MEMBERS)]
        )
        self.members.sort(key=lambda member: member.makespan)
        spread = np.mean([_distance(self.members[0], other) for other in self.members[1:]])
        while not (stopped_by := self._why_stop()):
            self.request.trail.note({"makespan": self.members[0].makespan})
            children = self._improved([self._child() for _ in range(_BROOD)])
            if min(child.makespan for child in children) < self.members[0].makespan:
                self.moves_to_best = self.moves
            spent = self.moves / self.budget or 1 - self.request.deadline.seconds_left / seconds
            self.members = _survivors([*children, *self.members], _MEMBERS, _DISTANCE * spread * (1 - spent))
        return stopped_by

    def _why_stop(self) -> StoppedBy | None:
        if self.members[0].makespan <= self.target:
            return "proof"
        if self.request.deadline.passed:
            return "time_limit"
        if self.moves >= self.budget:
            return "iterations"
        is_idle = self.moves > 4 * self.moves_to_best + 300 * self.count**2 + 5_000
        return "no_improvement" if is_idle and self.request.iterations is None else None

    def _child(self) -> tuple[NDArray[Any], NDArray[np.int32]]:
        """A blend of two orders keeps all that they agree on, and so every step after those that it waits for."""
        one, other = (self.members[at] for at in self.rng.choice(len(self.members), 2, replace=False))
        share = self.rng.uniform(0.3, 0.7)
        ways = np.where(self.rng.random(self.count) < share, one.ways, other.ways)
        return share * one.ranks + (1 - share) * other.ranks, ways

    def _improved(self, plans: Sequence[tuple[NDArray[Any], NDArray[np.int32]]]) -> list[_Member]:
        found = list(self.pool.map(self._searched, plans, self.rng.spawn(len(plans))))
        self.moves += sum(moves for _, moves in found)
        return [member for member, _ in found]

    def _searched(self, plan: tuple[NDArray[Any], NDArray[np.int32]], rng: np.random.Generator) -> tuple[_Member, int]:
        graph = self.graph._replace(
            **{name: array.copy() for name, array in self.graph._asdict().items() if name != "ways"}
        )
        makespan = load_graph(graph, plan[0].argsort(kind="stable").astype(np.int32), plan[1])
        progress = Progress.array(
            1,
            makespan=makespan,
            best=NEVER,
            tenure=self.tenure,
            machine_tenure=_MACHINE_TENURE,
            thrift=_THRIFT,
        )
        lengths = PAIRS, len(graph.ways), *[self.count] * 4
        arrays: list[Any] = [np.zeros(length, np.int32) for length in lengths]
        memory, now = Memory(*[*arrays, progress]), progress[0]
        tabu_search(graph, memory, 1, self.target, rng)
        while (
            now["best"] > self.target
            and not self._is_over()
            and (left := now["best_move"] + self.patience - now["move"]) > 0
        ):
            tabu_search(graph, memory, min(left, _STEPS_A_BATCH // self.count), self.target, rng)
        self.is_proven |= now["best"] <= self.target
        load_graph(graph, memory.best_order, memory.best_ways)
        return _member(graph, int(now["best"])), int(now["move"])

    def _is_over(self) -> bool:
        """With `iterations`, the result must not depend on which thread is first."""
        return self.request.deadline.passed or (self.is_proven and self.request.iterations is None)


def _graph(state: State) -> Graph:
    count = int(state.whole[0]["steps"])
    steps, nodes = state.steps[:count], Node.array(count + 1)
    nodes["before"] = nodes["sibling"] = nodes["after"] = count
    for before, after, *_ in state.arcs_in[::-1].tolist():  # each step links to the first of those that it waits for
        nodes["after"][before], nodes["sibling"][before], nodes["before"][after] = after, nodes["before"][after], before
    for name in ("release", "first_way", "end_way"):
        nodes[name][:count] = steps[name]
    order, firsts, is_marked, marked = (np.zeros(n, np.int32) for n in (count, len(state.machines), count + 1, count))
    lasts = np.flatnonzero(nodes["after"][:count] == count).astype(np.int32)
    return Graph(nodes, state.ways, order, firsts, lasts, is_marked, marked)


def _member(graph: Graph, makespan: int) -> _Member:
    """Ranked by the middle of the time in which each step could run, so that blends of two members are even."""
    nodes = graph.nodes[:-1]
    ranks = np.lexsort((nodes["position"], nodes["end"] - nodes["tail"])).argsort()
    by_queue = np.lexsort((ranks, nodes["machine"]))
    machines = nodes["machine"][by_queue]
    places = (np.arange(len(nodes)) - machines.searchsorted(machines))[by_queue.argsort()]
    return _Member(makespan, ranks, nodes["way"].copy(), places)


def _distance(one: _Member, other: _Member) -> float:
    """Places between a step's two, and some more where its machines differ."""
    return float(np.where(one.ways == other.ways, np.abs(one.places - other.places), 3).sum())


def _survivors(candidates: list[_Member], count: int, least_distance: float) -> list[_Member]:
    """Again and again the best that is far enough from those chosen, or else the farthest."""
    candidates = sorted(candidates, key=lambda member: member.makespan)
    chosen: list[_Member] = []
    gaps = np.full(len(candidates), np.inf)
    while len(chosen) < count:
        at = int((gaps > least_distance).argmax() if gaps.max() > least_distance else gaps.argmax())
        chosen.append(candidates[at])
        gaps = np.minimum(gaps, [_distance(candidates[at], other) for other in candidates])
        gaps[at] = -1
    return chosen
