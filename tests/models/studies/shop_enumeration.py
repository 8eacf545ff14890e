"""Every plan of a tiny shop, timed minute by minute."""

from bisect import bisect_left

import numpy as np


def all_points(problem):
    """The cost and makespan of each order of the steps, on each of their machines, that keeps the pins."""
    opens = [np.flatnonzero(machine.calendar.is_open(np.arange(20_000))).tolist() for machine in problem.machines]
    idle = tuple((0, machine.family_now, None, True) for machine in problem.machines)
    return {(round(cost, 9), makespan) for cost, makespan in _completed(problem, opens, {}, idle, 0.0)}


def _completed(problem, opens, done, machines, cost):
    settings = problem.settings
    if len(done) == len(problem.steps):
        ends = [done[order.steps[-1]] if order.steps else order.complete_at for order in problem.orders]
        late = [(order, end) for order, end in zip(problem.orders, ends, strict=True) if order.due is not None]
        yield cost + sum(order.tardiness_cost * max(0, end - order.due) / 60 for order, end in late), max(ends)
    for number, step in enumerate(problem.steps):
        if number in done or not set(step.after) <= set(done):
            continue
        waits = [done[arc.before] + arc.lag for arc in step.arcs if not arc.flow]
        for way in step.ways:
            own, (free, family, last_standing, is_empty) = opens[way.machine], machines[way.machine]
            if problem.machines[way.machine].is_shared:
                free, is_empty = 0, True
            changeover = problem.machines[way.machine].changeovers.get((family, way.family), 0)
            ready = max([step.release, step.pinned_at or 0, *waits])
            first = max(free + changeover, bisect_left(own, ready))
            if step.pinned_at not in (None, own[first]) or (step.is_running and not is_empty):
                continue
            tails = [
                bisect_left(own, done[arc.before] + arc.lag) + way.last_lot(step.last_lot)
                for arc in step.arcs
                if arc.flow
            ]
            last = max([first + way.minutes, *tails])
            end, stood = own[last - 1] + 1 if last > first else own[first], problem.standing.get(number)
            paid = settings.changeover_cost * changeover / 60
            paid += settings.change_cost * bool(
                stood and (stood.machine, stood.previous) != (way.machine, last_standing)
            )
            after = list(machines)
            after[way.machine] = last, way.family, number if stood else last_standing, False
            yield from _completed(problem, opens, done | {number: end + way.wait}, tuple(after), cost + paid)
