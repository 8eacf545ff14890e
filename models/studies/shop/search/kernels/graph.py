"""A plan as a graph of heads and tails, for shops that never close and have no changeovers or pins.

The node after the last step stands for no step, and has no time.
"""

from typing import NamedTuple

from numpy import int32
from numpy.typing import NDArray

from models.solvers.compiled import Record, Records, bare_kernel, lean_kernel


class Node(Record):
    ready: int32  # by its order
    end: int32
    tail: int32  # the longest path from its start to the last completion
    minutes: int32
    wait: int32
    release: int32
    previous: int32
    next: int32
    before: int32
    sibling: int32
    after: int32
    position: int32  # in `order`
    way: int32
    machine: int32
    first_way: int32
    end_way: int32


class Graph(NamedTuple):
    nodes: Records
    ways: Records
    order: NDArray[int32]  # of the steps, each after those that it follows
    firsts: NDArray[int32]  # of each machine's queue
    lasts: NDArray[int32]  # the steps that no step waits for
    is_marked: NDArray[int32]
    marked: NDArray[int32]


@bare_kernel
def order_tail(graph: Graph, number: int) -> int:
    """From the step's end, by its order alone."""
    return graph.nodes[number].wait + graph.nodes[graph.nodes[number].after].tail


@bare_kernel
def may_reach(graph: Graph, one: int, other: int) -> bool:
    """False only if no path leads from one step to the other."""
    a, b, none = graph.nodes[one], graph.nodes[other], len(graph.order)
    is_in_line = a.position < b.position and a.end <= b.end - b.minutes and a.tail - a.minutes >= b.tail
    return one != none and other != none and (one == other or is_in_line)


@bare_kernel
def may_hold_up(graph: Graph, one: int, number: int) -> bool:
    """Whether one step may reach any that the other's order makes it wait for."""
    before = graph.nodes[number].before
    while before != len(graph.order) and not may_reach(graph, one, before):
        before = graph.nodes[before].sibling
    return before != len(graph.order)


@bare_kernel
def retime(graph: Graph, first: int, last: int) -> int:
    """Heads from one position on, and tails up to another. Returns the makespan."""
    nodes, none = graph.nodes, len(graph.order)
    for position in range(first, none):
        node = nodes[graph.order[position]]
        ready, before = node.release, node.before
        while before != none:
            ready, before = max(ready, nodes[before].end + nodes[before].wait), nodes[before].sibling
        node.ready, node.end = ready, max(ready, nodes[node.previous].end) + node.minutes
    for position in range(last, -1, -1):
        node = nodes[graph.order[position]]
        node.tail = node.minutes + max(nodes[node.next].tail, node.wait + nodes[node.after].tail)
    makespan = 0
    for number in graph.lasts:
        makespan = max(makespan, nodes[number].end + nodes[number].wait)
    return makespan


@bare_kernel
def _join(graph: Graph, machine: int, previous: int, following: int) -> None:
    graph.nodes[previous].next, graph.nodes[following].previous = following, previous
    if previous == len(graph.order):
        graph.firsts[machine] = following


@bare_kernel
def _link(graph: Graph, way_number: int, previous: int) -> None:
    way = graph.ways[way_number]
    node = graph.nodes[way.step]
    following = graph.firsts[way.machine] if previous == len(graph.order) else graph.nodes[previous].next
    node.way, node.machine, node.minutes, node.wait = way_number, way.machine, way.minutes, way.wait
    _join(graph, way.machine, previous, way.step)
    _join(graph, way.machine, way.step, following)


@lean_kernel
def load_graph(graph: Graph, order: NDArray[int32], ways: NDArray[int32]) -> int:
    none = len(order)
    graph.firsts[:] = none
    for position in range(none - 1, -1, -1):
        graph.order[position], graph.nodes[order[position]].position = order[position], position
        _link(graph, ways[order[position]], none)
    return retime(graph, 0, none - 1)


@lean_kernel
def relocate(graph: Graph, way: int, previous: int) -> int:
    """The way's step goes after another, or first. Returns the makespan."""
    number, none = graph.ways[way].step, len(graph.order)
    node = graph.nodes[number]
    first = last = node.position
    _join(graph, node.machine, node.previous, node.next)
    _link(graph, way, previous)
    if previous != none and graph.nodes[previous].position > last:
        last = graph.nodes[previous].position
        _reorder(graph, first, last, 1)
    elif node.next != none and graph.nodes[node.next].position < first:
        first = graph.nodes[node.next].position
        _reorder(graph, last, first, -1)
    return retime(graph, first, last)


@bare_kernel
def _reorder(graph: Graph, start: int, end: int, side: int) -> None:
    """The step at `start` goes beyond `end`, with the steps in between that follow it, or that it follows."""
    count, to = 0, start
    for position in range(start, end + side, side):
        number = graph.order[position]
        if position == start or _is_bound_to_marked(graph, number, side):
            graph.is_marked[number], graph.marked[count] = True, number
            count += 1
        else:
            graph.order[to], graph.nodes[number].position = number, to
            to += side
    for number in graph.marked[:count]:
        graph.order[to], graph.nodes[number].position, graph.is_marked[number] = number, to, False
        to += side


@bare_kernel
def _is_bound_to_marked(graph: Graph, number: int, side: int) -> bool:
    node = graph.nodes[number]
    if side < 0:
        return bool(graph.is_marked[node.next] or graph.is_marked[node.after])
    before = node.before
    while before != len(graph.order) and not graph.is_marked[before]:
        before = graph.nodes[before].sibling
    return bool(graph.is_marked[node.previous] or graph.is_marked[before])
