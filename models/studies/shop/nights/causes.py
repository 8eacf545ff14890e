"""Why an order ends later or earlier than it stood.

Of the two plans, the *slow* one is that in which it ends later. What holds it up there is followed back, through
its own steps and those ahead of them, to the first thing that the other plan does not have.
"""

from models.errors import listed
from models.studies.shop.nights.sides import Key, Side
from models.studies.shop.problem import Problem
from models.words import amount

_CLEARLY_LONGER = 1.1
_FARTHEST_AHEAD = 12  # steps in a queue, among which those that went ahead are sought


class Causes:
    def __init__(self, problem: Problem, before: Side, now: Side) -> None:
        self.problem, self.before, self.now = problem, before, now
        self.machines, self._when = {machine.name: machine for machine in problem.machines}, problem.when
        self.people = {person.name: person for person in problem.people}
        self.steps = {(problem.orders[step.order].name, step.number): step for step in problem.steps}
        self.feeders = {order.for_order: order.name for order in problem.orders}
        self._roots: dict[tuple[Key, bool], str] = {}

    def of_order(self, order: str, is_later: bool) -> str:
        route = (self.now if is_later else self.before).routes.get(order)
        if not (route and order in self.now.routes):
            return f"Its last step ended {'later' if is_later else 'sooner'} than planned."
        path: dict[Key, None] = {}
        found: Key | str = route[-1]
        while not isinstance(found, str):
            path[found] = None
            found = self._roots.get((found, is_later)) or self._held_up_by(found, is_later)
            found = self._for_no_reason(found, is_later) if found in path else found
        self._roots |= {(key, is_later): found for key in path}
        return found

    def _held_up_by(self, key: Key, is_later: bool) -> Key | str:
        """A cause, or the step that passes one on."""
        slow, fast = (self.now, self.before) if is_later else (self.before, self.now)
        if key not in fast.steps:
            return f"{_title(key)} is new." if is_later else f"{_title(key)} is done, or no longer needed."
        for cause in (self._closed, self._supply, self._away, self._behind_plan, self._held_back, self._longer):
            if told := cause(key, slow, fast):
                return told
        own, ahead = self._awaited(key, slow), slow.ahead[key]
        ready = slow.steps[own].done if own else 0
        is_queued = ahead is not None and slow.steps[ahead].end > ready
        if is_queued and (names := self._overtakers(key, slow, fast, ready)):
            machine, plural = slow.steps[key].machine, len(names) > 1
            if is_later:
                return f"{listed(names, 3)} {'go' if plural else 'goes'} ahead of {key[0]} on {machine}."
            return f"{key[0]} no longer waits behind {listed(names, 3)} on {machine}."
        for other in filter(None, [ahead, own] if is_queued else [own, ahead]):
            if other not in fast.steps or slow.steps[other].done > fast.steps[other].done:
                return other
        return self._for_no_reason(key, is_later)

    def _for_no_reason(self, key: Key, is_later: bool) -> str:
        was, now = self.before.steps.get(key), self.now.steps.get(key)
        if was and now and was.machine != now.machine:
            return f"{_title(key)} moves from {was.machine} to {now.machine}."
        if key in self.now.stints or (key in self.steps and self.steps[key].tools):
            return f"{_title(key)} gets its people or tools {'later' if is_later else 'sooner'}."
        return f"{_title(key)} can start only later." if is_later else f"{_title(key)} can start sooner."

    def _awaited(self, key: Key, side: Side) -> Key | None:
        """Its order's step before, or the last of an order that supplies it, whichever is done last."""
        route, arrival = side.routes[key[0]], side.arrivals.get(key)
        makers = [arrival.source if arrival else None, self.feeders.get(key[0]) if key == route[0] else None]
        steps = [*route[: route.index(key)][-1:], *(side.routes[one][-1] for one in makers if one in side.routes)]
        return max(steps, key=lambda one: side.steps[one].done, default=None)

    def _overtakers(self, key: Key, slow: Side, fast: Side, ready: float) -> list[str]:
        """The orders that it waits behind in the slow plan alone, those that take longest first."""
        own, minutes, other = fast.steps[key], dict[str, float](), slow.ahead[key]
        for _ in range(_FARTHEST_AHEAD):
            if other is None or slow.steps[other].end <= max(ready, min(own.start, slow.steps[key].start - 1)):
                break
            there = fast.steps.get(other)
            if other[0] != key[0] and not (there and there.machine == own.machine and there.start <= own.start):
                minutes[other[0]] = minutes.get(other[0], 0) + slow.steps[other].end - slow.steps[other].start
            other = slow.ahead[other]
        return sorted(minutes, key=minutes.__getitem__, reverse=True)

    def _closed(self, key: Key, slow: Side, fast: Side) -> str | None:
        name, until = fast.steps[key].machine, min(slow.steps[key].end, slow.last_end, fast.last_end)
        lost = slow.closed[name].without(fast.closed[name].opens, fast.closed[name].closes)
        spans = zip(lost.opens.tolist(), lost.closes.tolist(), strict=True)
        if not (
            span := next((one for one in spans if one[1] > max(0, fast.steps[key].start) and one[0] < until), None)
        ):
            return None
        if slow is self.before:
            return f"{name} has more hours, from {self._when(span[0])}."
        for service in self.problem.services:
            if service.machine == name and service.window and span[0] <= service.window.start < span[1]:
                return f"{name} stands for {service.name or 'maintenance'}, from {self._when(service.window.start)}."
        machine = self.machines.get(name)
        if machine and machine.is_down and span[0] <= machine.calendar.start_of(0):
            return f"{name} has broken down, and is back on {self._when(machine.calendar.start_of(0))}."
        return f"{name} is closed, from {self._when(max(0, span[0]))}."

    def _behind_plan(self, key: Key, slow: Side, fast: Side) -> str | None:
        """For a step that stood to have begun by now, or that has begun before its time."""
        was, step = self.before.steps[key], self.steps.get(key)
        if slow is self.before:
            return f"{_title(key)} is ahead of its time." if step and step.is_running else None
        if step and step.is_running:
            is_overrun = was.start < 0 or self.now.steps[key].start <= was.start
            return f"{_title(key)} {'overruns' if is_overrun else 'began late'} on {self.now.steps[key].machine}."
        if was.start >= 0 or key != self.now.routes[key[0]][0]:
            return None
        route = self.before.routes[key[0]]
        for done in route[: route.index(key)][-1:]:
            if (hours := (self.problem.past.finished.get(done, -1e9) - self.before.steps[done].end) / 60) > 0:
                return f"{_title(done)} overran: it ended {amount(round(hours, 1))} hours after its time."
        ahead = self.now.ahead[key]
        if ahead in self.steps and self.steps[ahead].is_running:
            return f"{_title(ahead)} still runs on {self.now.steps[key].machine}."
        return f"{_title(key)} was to start on {self._when(was.start)}, and has not."

    def _supply(self, key: Key, slow: Side, fast: Side) -> str | None:
        late, now = slow.arrivals.get(key), self.now.arrivals.get(key)
        if (
            not (late and now)
            or late.origin not in ("purchase", "to buy")
            or late.comes <= max(0, fast.steps[key].start)
        ):
            return None
        what = f"Purchase {now.source} of {now.part}" if now.origin == "purchase" else now.part
        if slow is self.now:
            return f"{what} comes only on {self._when(now.comes)}, for {key[0]}."
        return f"{what} comes sooner, for {key[0]}."

    def _away(self, key: Key, slow: Side, fast: Side) -> str | None:
        for name, start, end in self.before.stints.get(key, ()) if slow is self.now else ():
            since, person = max(0, start), self.people.get(name)
            if end > 0 and not (person and person.calendar.open_minutes([since, end]) @ [-1, 1] >= end - since):
                return f"{name} is not at work on {self._when(since)}, for {_title(key)}."
        return None

    def _held_back(self, key: Key, slow: Side, fast: Side) -> str | None:
        if (step := self.steps.get(key)) is None:
            return None
        if step.pinned_at is not None and not self.problem.settings.freeze_hours:
            return f"{_title(key)} is pinned to {self._when(step.pinned_at)}."
        release = self.problem.orders[step.order].release
        if slow is self.now and key == slow.routes[key[0]][0] and release > max(0, fast.steps[key].start):
            return f"{key[0]} is released only on {self._when(release)}."
        return None

    def _longer(self, key: Key, slow: Side, fast: Side) -> str | None:
        was, now = self.before.steps[key], self.now.steps[key]
        if was.start < 0:
            return None
        if fast.steps[key].quantity and slow.steps[key].quantity > fast.steps[key].quantity * (1 + 1e-9):
            return f"{key[0]} now has {amount(now.quantity)} to make, and had {amount(was.quantity)}."
        if was.machine != now.machine or key in slow.stints or min(slow.last_end, fast.last_end) < 0:
            return None
        long, short = (_open_minutes(side, key) for side in (slow, fast))
        how = "longer" if slow is self.now else "less long"
        return f"{_title(key)} takes {how} on {now.machine}." if long > _CLEARLY_LONGER * short else None


def _open_minutes(side: Side, key: Key) -> float:
    machine, start, end, *_ = side.steps[key]
    return float(end - start - side.closed[machine].open_minutes([start, end]) @ [-1, 1])


def _title(key: Key) -> str:
    return f"{key[0]} step {key[1]}"
