"""Tabu search on a critical path.

Within a block it makes the N7 moves (Zhang et al., 2007), with the estimate of Balas and Vazacopoulos (1998).
A step goes to another machine at the best place that closes no cycle (Mastrolilli and Gambardella, 2000).
"""

import math
from typing import NamedTuple

import numpy as np
from numpy import int32
from numpy.typing import NDArray

from models.solvers.compiled import Record, Records, bare_kernel, lean_kernel
from models.studies.shop.search.kernels.graph import Graph, may_hold_up, may_reach, order_tail, relocate
from models.studies.shop.search.kernels.records import NONE

PAIRS = 2**15  # entries of `Memory.pair_until`


class Progress(Record):
    move: int
    makespan: int
    best: int
    best_move: int
    tenure: int
    machine_tenure: int
    thrift: float  # what a minute more of work counts as, in makespan
    # The best move so far of the present choice.
    score: float
    way: int
    previous: int
    first: int  # of the steps on the path that it passes, or NONE; and the last
    last: int


class Memory(NamedTuple):
    pair_until: NDArray[int32]  # by a hash of two steps: the move until which the first may not go before the other
    way_until: NDArray[int32]
    path: NDArray[int32]
    ends: NDArray[int32]  # of a block's steps, as estimated
    best_order: NDArray[int32]
    best_ways: NDArray[int32]
    progress: Records  # a single record


@lean_kernel
def tabu_search(graph: Graph, memory: Memory, moves: int, target: int, rng: np.random.Generator) -> None:
    """It ends early at the target, or where no step can move."""
    now = memory.progress[0]
    for _ in range(moves):
        if now.makespan < now.best:
            now.best, now.best_move = now.makespan, now.move
            for number in range(len(graph.order)):
                memory.best_order[number], memory.best_ways[number] = graph.order[number], graph.nodes[number].way
        if now.best <= target:
            return
        now.score, now.way, now.move = math.inf, NONE, now.move + 1
        _weigh_moves(graph, memory, _critical_path(graph, memory, rng), rng)
        if now.way != NONE:
            _forbid_return(graph, memory, rng)
            now.makespan = relocate(graph, now.way, now.previous)


@bare_kernel
def _critical_path(graph: Graph, memory: Memory, rng: np.random.Generator) -> int:
    """One at random, into the end of `path`. Returns where it begins."""
    nodes, none, ties = graph.nodes, len(graph.order), 0
    number = at = none
    for last in graph.lasts:
        if nodes[last].end + nodes[last].wait == memory.progress[0].makespan:
            ties += 1
            number = last if ties == 1 or rng.random() * ties < 1 else number
    while number != none:
        at -= 1
        memory.path[at], node = number, nodes[number]
        start, number = node.end - node.minutes, node.before
        while number != none and nodes[number].end + nodes[number].wait < start:
            number = nodes[number].sibling
        if node.previous != none and nodes[node.previous].end == start and (number == none or rng.random() < 0.5):
            number = node.previous
    return at


@bare_kernel
def _weigh_moves(graph: Graph, memory: Memory, first: int, rng: np.random.Generator) -> None:
    path, nodes = memory.path, graph.nodes
    for at in range(first, len(path)):
        for way in range(nodes[path[at]].first_way, nodes[path[at]].end_way):
            if way != nodes[path[at]].way:
                _weigh_way(graph, memory, way, rng)
        if at + 1 == len(path) or nodes[path[at]].next != path[at + 1]:
            _weigh_block(graph, memory, first, at, rng)
            first = at + 1


@lean_kernel
def _weigh_block(graph: Graph, memory: Memory, first: int, last: int, rng: np.random.Generator) -> None:
    """Only another first or last step can shorten the path, and not at the plan's very start or end."""
    opening, closing = graph.nodes[memory.path[first]], graph.nodes[memory.path[last]]
    for low in range(first, last):
        for high in range(low + 1 if low == first else last, last + 1):
            if (low == first and opening.end > opening.minutes) or (high == last and closing.tail > closing.minutes):
                _weigh_turn(graph, memory, low, high, True, rng)
                if high > low + 1:
                    _weigh_turn(graph, memory, low, high, False, rng)


@bare_kernel
def _pair(one: int, other: int) -> int:
    return (one * 2531 + other) & (PAIRS - 1)


@bare_kernel
def _turned(path: NDArray[int32], at: int, low: int, high: int, is_forward: bool) -> int:
    if is_forward:
        return path[low if at == high else at + 1]
    return path[high if at == low else at - 1]


@bare_kernel
def _weigh_turn(graph: Graph, memory: Memory, low: int, high: int, is_forward: bool, rng: np.random.Generator) -> None:
    """The step at `low` goes after that at `high`, or that one before it."""
    path, nodes, now = memory.path, graph.nodes, memory.progress[0]
    if (
        may_reach(graph, nodes[path[low]].after, path[high])
        if is_forward
        else may_hold_up(graph, path[low], path[high])
    ):
        return
    end, tail, estimate = nodes[nodes[path[low]].previous].end, nodes[nodes[path[high]].next].tail, 0
    for at in range(low, high + 1):
        node = nodes[_turned(path, at, low, high, is_forward)]
        memory.ends[at] = end = max(end, node.ready) + node.minutes
    for at in range(high, low - 1, -1):
        number = _turned(path, at, low, high, is_forward)
        tail = max(tail, order_tail(graph, number))
        estimate, tail = max(estimate, memory.ends[at] + tail), tail + nodes[number].minutes
    if estimate > now.score:
        return
    is_tabu = False
    for at in range(low, high):
        pair = _pair(path[at + 1], path[low]) if is_forward else _pair(path[high], path[at])
        is_tabu |= memory.pair_until[pair] >= now.move
    if _is_better(memory, estimate, 0, is_tabu, rng):
        now.way = nodes[path[low if is_forward else high]].way
        now.previous, now.first, now.last = path[high] if is_forward else nodes[path[low]].previous, low, high


@lean_kernel
def _weigh_way(graph: Graph, memory: Memory, way_number: int, rng: np.random.Generator) -> None:
    way, nodes, none, now = graph.ways[way_number], graph.nodes, len(graph.order), memory.progress[0]
    node = nodes[way.step]
    tail, least, best = way.wait + nodes[node.after].tail, math.inf, NONE
    previous, following = none, graph.firsts[way.machine]
    while not may_reach(graph, node.after, previous):
        length = max(node.ready, nodes[previous].end) + max(tail, nodes[following].tail)
        if length < least and not may_hold_up(graph, following, way.step):
            least, best = length, previous
        if following == none or (best != NONE and nodes[following].tail <= tail):
            break
        previous, following = following, nodes[following].next
    estimate = max(least + way.minutes, nodes[node.previous].end + nodes[node.next].tail)
    is_tabu = memory.way_until[way_number] >= now.move
    if best != NONE and _is_better(memory, estimate, way.minutes - node.minutes, is_tabu, rng):
        now.way, now.previous, now.first = way_number, best, NONE


@bare_kernel
def _is_better(memory: Memory, estimate: float, more_work: int, is_tabu: bool, rng: np.random.Generator) -> bool:
    """A tabu move counts if it promises a new best. Otherwise it is a last resort, taken at random."""
    now = memory.progress[0]
    score = 1e12 if is_tabu and estimate >= now.best else estimate + now.thrift * more_work
    if score > now.score:
        return False
    score += 0.01 * rng.random()
    now.score = min(now.score, score)
    return score == now.score


@bare_kernel
def _forbid_return(graph: Graph, memory: Memory, rng: np.random.Generator) -> None:
    now, path = memory.progress[0], memory.path
    number, spread = graph.ways[now.way].step, 1 + rng.random()
    if now.first == NONE:
        memory.way_until[graph.nodes[number].way] = now.move + int(now.machine_tenure * spread)
        return
    for at in range(now.first, now.last):
        pair = _pair(number, path[at + 1]) if number == path[now.first] else _pair(path[at], number)
        memory.pair_until[pair] = now.move + int(now.tenure * spread)
