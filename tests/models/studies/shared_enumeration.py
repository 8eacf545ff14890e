"""Every plan of a tiny shop that never closes, with people, tools, stock, transfer lots and ovens.

It takes the pieces of work in every order of their starts, each as early as that order allows, minute by minute.
"""

from itertools import combinations, product
from typing import NamedTuple

from models.studies.shop.problem import Flow, Task

OPEN = 10**6  # the end of what a step holds while its run is yet to be placed


class Placed(NamedTuple):
    """A step, or the steps of a load, with the first leading."""

    steps: tuple
    ways: tuple
    to_do: tuple  # pieces, each a task and its minutes
    start: int | None = None
    run_start: int | None = None
    free: int = 0  # the end of its last piece so far

    @property
    def end(self):
        return OPEN if self.to_do else self.free


def all_points(problem):
    """The cost and the makespan of each plan."""
    return set(_completed(problem, (), (), 0))


def _completed(problem, placed, stints, now):
    done = {step: one.end + way.wait for one in placed for step, way in zip(one.steps, one.ways, strict=True)}
    if len(done) == len(problem.steps) and max(done.values()) < OPEN:
        ends = [done[order.steps[-1]] for order in problem.orders]
        late = (order.tardiness_cost * max(0, end - order.due) for order, end in zip(problem.orders, ends, strict=True))
        yield round(sum(late) / 60, 9), max(ends)
    begun = [(one, tuple(other for other in placed if other is not one)) for one in placed if one.to_do]
    for one, others in [*begun, *((one, placed) for one in _beginnings(problem, placed, done))]:
        (task, minutes), way = one.to_do[0], one.ways[0]
        crew, heads, share = (
            (way.operator, way.heads, way.attention / way.heads) if task == Task.RUN else (way.setter, 1, 1)
        )
        for people in combinations(crew.people, heads) if crew else [()]:
            moments = range(max(now, one.free), now + 60)
            is_free = (t for t in moments if all(_attention(stints, person, t) + share < 1.001 for person in people))
            if (start := next((t for t in is_free if _may_start(problem, one, others, done, t)), None)) is not None:
                more = tuple((person, start + minutes, share) for person in people)
                yield from _completed(problem, (*others, _advanced(problem, one, done, start)), stints + more, start)


def _beginnings(problem, placed, done):
    waiting = [number for number in range(len(problem.steps)) if number not in done]
    for leader, size in product(waiting, range(len(waiting))):
        for way, others in product(problem.steps[leader].ways, combinations(set(waiting) - {leader}, size)):
            machine, ways = problem.machines[way.machine], [problem.steps[one].ways_on(way.machine) for one in others]
            ways = (way, *(own[0] for own in ways if own))
            is_load = all(one.family == way.family and one.minutes <= way.minutes for one in ways)
            if size and not (len(ways) > size and is_load and 0 < sum(one.fill for one in ways) <= machine.capacity):
                continue
            last = max(
                (one for one in placed if one.ways[0].machine == way.machine), key=lambda one: one.end, default=None
            )
            changeover = machine.changeovers.get((last.ways[0].family if last else machine.family_now, way.family), 0)
            pieces = zip(Task, (changeover, way.setup, way.minutes - way.setup), strict=True)
            if not (last and last.to_do):
                yield Placed(
                    (leader, *others), ways, tuple(one for one in pieces if one[1]), free=last.end if last else 0
                )


def _attention(stints, person, moment):
    return sum(share for who, end, share in stints if who == person and end > moment)


def _may_start(problem, one, others, done, moment):
    (task, minutes), way = one.to_do[0], one.ways[0]
    since, last_lot = _last_lot(problem, one, done)
    if task == Task.RUN and way.operator and moment + minutes - min(minutes, last_lot) < since:
        return False
    if task == Task.CHANGEOVER or one.start is not None:
        return True
    started = [other for other in others if other.start is not None]
    is_ready = all(_is_ready(problem, step, started, done, moment) for step in one.steps)
    holders = [step for other in (*started, one) if other.end > moment for step in other.steps]
    needs = [need for step in holders for need in problem.steps[step].tools]
    has_tools = all(sum(n for tool, n in needs if tool == at) <= own.copies for at, own in enumerate(problem.tools))
    takers = {step for other in (*started, one) for step in other.steps}
    return is_ready and has_tools and all(_level(stock, takers, done, moment) > -1e-9 for stock in problem.stocks)


def _is_ready(problem, number, started, done, moment):
    for arc in problem.steps[number].arcs:
        if done.get(arc.before, OPEN) >= OPEN:
            return False
        ready = done[arc.before]
        if arc.flow == Flow.TRANSFER:
            before = next(one for one in started if arc.before in one.steps)
            way = before.ways[0]
            ready = before.run_start + problem.steps[arc.before].first_lot * way.per_unit + way.wait
        if moment < ready:
            return False
    return moment >= problem.steps[number].release


def _level(stock, takers, done, moment):
    come = (
        one.quantity for one in stock.supplies if (one.at if one.step is None else done.get(one.step, OPEN)) <= moment
    )
    return sum(come) - sum(take.quantity for take in stock.takes if take.step in takers)


def _last_lot(problem, one, done):
    step = problem.steps[one.steps[0]]
    since = max((done.get(arc.before, OPEN) for arc in step.arcs if arc.flow), default=0)
    return since, int(step.last_lot * one.ways[0].per_unit)


def _advanced(problem, one, done, start):
    (task, minutes), *rest = one.to_do
    one = one._replace(to_do=tuple(rest), free=start + minutes)
    if task != Task.CHANGEOVER and one.start is None:
        one = one._replace(start=start)
    if task == Task.SETUP and not one.ways[0].operator:  # the run follows by itself
        return _advanced(problem, one, done, one.free)
    return (
        one._replace(run_start=start, free=max(one.free, sum(_last_lot(problem, one, done))))
        if task == Task.RUN
        else one
    )
