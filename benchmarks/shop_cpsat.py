"""CP-SAT on a shop. A process of its own, since OR-Tools and highspy each bring a copy of HiGHS.

Reads the shop as JSON, and prints each step's way and start, or null if it found no plan in the time given.
PyJobShop builds the model for the makespan. Its changeovers do not pause while a machine is closed, and it has no
loads, so the model for the cost is built here. That pools the people of a skill, which is easier than the true rules.
"""

import json
import os
import sys
from collections import defaultdict
from itertools import combinations, pairwise, permutations
from typing import Any, NamedTuple

import pyjobshop
from ortools.sat.python import cp_model

Shop = dict[str, Any]
Found = dict[str, Any] | None
_PERSON = 100  # shares of attention


def shortest(shop: Shop, seconds: float) -> Found:
    """Each way has at most one operator, who is always at work."""
    model, ways = pyjobshop.Model(), []
    machines, people = ([model.add_machine() for _ in shop[name]] for name in ("machines", "people"))
    tools, tasks = [model.add_renewable(count) for count in shop["tools"]], [model.add_task() for _ in shop["steps"]]
    for task, step in zip(tasks, shop["steps"], strict=True):
        for at, way in enumerate(step["ways"]):
            needs = [(machines[way["machine"]], 0), *((people[one], 0) for one in way["operators"] or ())]
            resources, counts = zip(*needs, *((tools[tool], count) for tool, count in step["tools"]), strict=True)
            model.add_mode(task, list(resources), way["minutes"], list(counts))
            ways.append(at)
        for before in step["after"]:
            model.add_end_before_start(tasks[before], task)
    best = model.solve(time_limit=seconds, display=False, num_workers=os.cpu_count()).best
    return {"plan": [(ways[task.mode], task.start) for task in best.tasks]} if best.tasks else None


class _Work(NamedTuple):
    """A way of a step."""

    on: Any
    open_start: Any
    way: dict[str, Any]


class _Cheapest:
    def __init__(self, shop: Shop) -> None:
        self.shop, self.model, self.horizon = shop, cp_model.CpModel(), shop["horizon"]
        self.queues: dict[int, list[_Work]] = defaultdict(list)
        self.held: dict[int | tuple[int, ...], list[tuple[Any, int]]] = defaultdict(list)  # by tool, or by crew
        self.starts, self.done, self.chosen = [], [], []
        for step in shop["steps"]:
            self._add_step(step)
        for number, queue in self.queues.items():
            (self._load if shop["machines"][number]["capacity"] > 1 else self._queue)(shop["machines"][number], queue)
        for owner, own in self.held.items():
            room, away = (shop["tools"][owner], []) if isinstance(owner, int) else self._crew(owner)
            self.model.add_cumulative(*zip(*own, *away, strict=True), room)

    def solve(self, seconds: float) -> Found:
        costs, solver = [], cp_model.CpSolver()
        for last, due, weight in self.shop["orders"]:
            self.model.add((late := self.model.new_int_var(0, 2 * self.horizon, "")) >= self.done[last] - due)
            costs.append(round(weight) * late)
        self.model.minimize(sum(costs))
        solver.parameters.max_time_in_seconds, solver.parameters.num_workers = seconds, os.cpu_count() or 1
        if solver.solve(self.model) not in (cp_model.OPTIMAL, cp_model.FEASIBLE):
            return None
        ways = [next(at for at, on in enumerate(own) if solver.value(on)) for own in self.chosen]
        return {
            "plan": list(zip(ways, map(solver.value, self.starts), strict=True)),
            "cost": solver.objective_value / 60,
        }

    def _minute(self, low: int = 0) -> Any:
        return self.model.new_int_var(low, self.horizon, "")

    def _add_step(self, step: dict[str, Any]) -> None:
        start, open_start, end, done = map(self._minute, (step["release"], 0, 0, 0))
        self.model.add_exactly_one(chosen := [self.model.new_bool_var("") for _ in step["ways"]])
        for on, way in zip(chosen, step["ways"], strict=True):
            self.queues[way["machine"]].append(work := _Work(on, open_start, way))
            self._on_the_clock(work, open_start, start)
            self._on_the_clock(work, open_start + way["minutes"] - 1, end - 1)
            self.model.add(done == end + way["wait"]).only_enforce_if(on)
            if way["setters"] or way["operators"]:
                self._on_the_clock(work, open_start + way["setup"], set_up := self._minute())
                self._hold(way["setters"], start, set_up, on, _PERSON)
                self._hold(way["operators"], set_up, end, on, round(_PERSON * way["attention"]))
        for tool, count in step["tools"]:
            self.held[tool].append((self.model.new_interval_var(start, self._minute(), end, ""), count))
        for before in step["after"]:
            self.model.add(start >= self.done[before])
        self.starts.append(start), self.done.append(done), self.chosen.append(chosen)

    def _hold(self, crew: list[int] | None, start: Any, end: Any, on: Any, share: int) -> None:
        if crew:
            self.held[tuple(crew)].append(
                (self.model.new_optional_interval_var(start, self._minute(), end, on, ""), share)
            )

    def _crew(self, people: tuple[int, ...]) -> tuple[int, list[tuple[Any, int]]]:
        """The most that are at work at once, and the times at which some are but fewer."""
        spans = [span[:2] for person in people for span in self.shop["people"][person]]
        edges = sorted({edge for span in spans for edge in span})
        counts = {(start, end): sum(low <= start < high for low, high in spans) for start, end in pairwise(edges)}
        most, interval = max(counts.values()), self.model.new_fixed_size_interval_var
        away = [
            (interval(start, end - start, ""), _PERSON * (most - count))
            for (start, end), count in counts.items()
            if count
        ]
        return _PERSON * most, away

    def _on_the_clock(self, work: _Work, open_minute: Any, clock_minute: Any) -> None:
        spans = self.shop["machines"][work.way["machine"]]["spans"]
        within = [self.model.new_bool_var("") for _ in spans]
        self.model.add(sum(within) == work.on)
        for is_within, (opens, closes, open_before) in zip(within, spans, strict=True):
            self.model.add_linear_constraint(clock_minute, opens, closes - 1).only_enforce_if(is_within)
            self.model.add(clock_minute == open_minute + opens - open_before).only_enforce_if(is_within)

    def _intervals(self, queue: list[_Work]) -> list[Any]:
        return [self.model.new_optional_fixed_size_interval_var(at, way["minutes"], on, "") for on, at, way in queue]

    def _queue(self, machine: dict[str, Any], queue: list[_Work]) -> None:
        model = self.model
        model.add_no_overlap(self._intervals(queue))
        if not (minutes := {(before, after): length for before, after, length in machine["changeovers"]}):
            return
        nodes = [_Work(model.new_bool_var(""), 0, {"minutes": 0, "family": machine["family_now"]}), *queue]
        arcs, changeovers = [(at, at, ~on) for at, (on, *_) in enumerate(nodes)], defaultdict(int)
        for on, *_ in queue:
            model.add_implication(on, nodes[0].on)
        for (one, first), (other, second) in permutations(enumerate(nodes), 2):
            arcs.append((one, other, is_next := model.new_bool_var("")))
            if other:
                length = minutes.get((first.way["family"], second.way["family"]), 0)
                model.add(second.open_start >= first.open_start + first.way["minutes"] + length).only_enforce_if(
                    is_next
                )
                changeovers[other] += length * is_next
        model.add_circuit(arcs)
        for number, length in changeovers.items():
            if (work := nodes[number]).way["setters"]:
                self._on_the_clock(work, work.open_start - length, begins := self._minute())
                self._on_the_clock(work, work.open_start, ends := self._minute())
                self._hold(work.way["setters"], begins, ends, work.on, _PERSON)

    def _load(self, machine: dict[str, Any], queue: list[_Work]) -> None:
        """Steps of one family take the same time, and each fits into one load."""
        model, minutes = self.model, {(before, after): length for before, after, length in machine["changeovers"]}
        model.add_cumulative(
            self._intervals(queue), [round(one.way["fill"]) for one in queue], round(machine["capacity"])
        )
        for pair in combinations(queue, 2):
            choices = [model.new_bool_var("") for _ in range(2 + (pair[0].way["family"] == pair[1].way["family"]))]
            model.add_bool_or([*choices, ~pair[0].on, ~pair[1].on])
            for choice, (first, second) in zip(choices, permutations(pair), strict=False):
                length = first.way["minutes"] + minutes.get((first.way["family"], second.way["family"]), 0)
                model.add(second.open_start >= first.open_start + length).only_enforce_if(choice)
            for together in choices[2:]:
                model.add(pair[0].open_start == pair[1].open_start).only_enforce_if(together)


if __name__ == "__main__":
    objective, seconds, shop = sys.argv[1], float(sys.argv[2]), json.load(sys.stdin)
    print(json.dumps(shortest(shop, seconds) if objective == "makespan" else _Cheapest(shop).solve(seconds)))
