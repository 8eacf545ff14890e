"""The records of what only some steps need: crews, tools, stock, loads, suppliers, overlaps and shares."""

from collections import Counter, defaultdict
from collections.abc import Iterable, Sequence
from functools import cache
from typing import Any

import numpy as np
from numpy.typing import NDArray

from models.plant.calendar import Calendar
from models.solvers.compiled import Records
from models.studies.shop.problem import Crew, Problem, Way
from models.studies.shop.search.kernels.records import NEVER, NONE, PERSON, Extra, Lot, Seat, Sitting, Thing
from models.studies.shop.stock import Stock

# There must be room for the seats of any plan that is worth having. One that needs more is barred.
_SPARE_SEATS = 3  # times those that are expected: a plan's, those from before a move, and the unforeseen
_LEAST_SITTINGS = 2_048  # for a person, who may get far more than an even share of the work


class Specials:
    """It completes the records of the steps, the ways and the machines in place."""

    def __init__(self, problem: Problem, steps: Records, ways: Records, machines: Records) -> None:
        self.problem, self.steps, self.ways, self.machines = problem, steps[: len(problem.steps)], ways, machines
        self.all_ways = [way for step in problem.steps for way in step.ways]
        self.numbers: list[int] = []
        self.extras = Extra.array(2 * len(self.steps) + 1, seat=NONE, gives=NONE, blocker=NONE)
        self.own = self.extras[: len(self.steps)]

    def records(
        self, calendars: Sequence[int]
    ) -> tuple[Records, Records, Records, Records, Records, NDArray[np.int32]]:
        """As `State` has them, given the numbers of the people's calendars."""
        lots = self._lots()
        self.steps["is_special"] = self._are_special()
        if not self.steps["is_special"].any():
            return Extra.array(0), Thing.array(0), Sitting.array(0), Seat.array(0), lots, np.zeros(0, np.int32)
        self._describe_machines()
        self._describe_ways()
        self._describe_steps()
        things, count = self._things(calendars)
        seats = Seat.array(count, next=np.r_[1:count, NONE])
        sittings = Sitting.array(things["limit"].max(initial=0))
        return self.extras, things, sittings, seats, lots, np.array(self.numbers, np.int32)

    def _listed(self, numbers: Iterable[int]) -> tuple[int, int]:
        """Adds them to `numbers`, and returns their range."""
        first = len(self.numbers)
        self.numbers += numbers
        return first, len(self.numbers)

    def _are_special(self) -> NDArray[np.bool_]:
        problem, own = self.problem, self.own
        machines = [bool(m.capacity or m.running_on or m.never_pauses or m.days is not None) for m in problem.machines]
        ways = np.array(machines)[self.ways["machine"]]
        if problem.people:
            ways |= [bool(way.setter or way.operator) for way in self.all_ways]
        steps = np.logical_or.reduceat(ways, self.steps["first_way"])
        steps |= [bool(step.tools or step.shares) for step in problem.steps]
        steps[problem.arcs[:2, problem.arcs[3] > 0].ravel()] = True
        return np.asarray(steps | (own["first_take"] < own["end_take"]) | (own["gives"] != NONE))

    def _describe_machines(self) -> None:
        for record, machine in zip(self.machines, self.problem.machines, strict=True):
            record["never_pauses"] = machine.never_pauses
            record["first_day"], record["end_day"] = self._listed(() if machine.days is None else machine.days.tolist())

    def _describe_ways(self) -> None:
        ways, problem = self.ways, self.problem
        crew = cache(lambda own: self._listed(own.people) if own else (0, 0))
        columns = dict(zip(Way._fields, zip(*self.all_ways, strict=True), strict=True))
        for name in ("setup", "loads", "lead_days", "fixed", "per_unit"):
            ways[name] = columns[name]
        for name in ("setter", "operator"):
            ways[f"first_{name}"], ways[f"end_{name}"] = np.array(list(map(crew, columns[name]))).T
        attention = np.array(columns["attention"])
        ways["heads"] = np.ceil(attention - 1e-9)
        ways["share"] = np.clip(PERSON * attention / ways["heads"] - 1, 1, PERSON)
        ways["back_at"] = [NONE if minute is None else minute for minute in columns["back_at"]]
        ways["calendar"][ways["back_at"] != NONE] = NONE
        capacities = np.array([machine.capacity or 1 for machine in problem.machines])
        ways["fill"] = np.array(columns["fill"]) / capacities[ways["machine"]]
        self._describe_recipes()
        differs = np.diff([ways[name] for name in ("step", "machine", "row", "column", "wait")], prepend=-1).any(axis=0)
        firsts = np.flatnonzero(differs)
        ways["first_alike"], ways["end_alike"] = (
            one[differs.cumsum() - 1] for one in (firsts, np.r_[firsts[1:], len(ways)])
        )

    def _describe_recipes(self) -> None:
        members: dict[Any, list[int]] = defaultdict(list)
        for number in np.flatnonzero(self.ways["loads"]).tolist():
            way, is_running = self.all_ways[number], self.problem.steps[self.ways["step"][number]].is_running
            members[way.machine, way.recipe, is_running].append(number)
        for recipe, own in enumerate(members.values(), 1):
            self.ways["recipe"][own] = recipe

    def _describe_steps(self) -> None:
        own, steps, people = self.own, self.problem.steps, len(self.problem.people)
        own["units"], own["first_units"], own["last_units"] = np.array(
            [(s.quantity, s.first_lot, s.last_lot) for s in steps]
        ).T
        own["first_way"], own["end_way"] = self.steps["first_way"], self.steps["end_way"]
        own["is_pinned"] = ~np.isnan(self.problem.pins)
        tools = cache(lambda needs: self._listed(one for tool, count in needs for one in (people + tool, count)))
        ranges = np.array([(*tools(step.tools), step.shares.start, step.shares.stop) for step in steps]).T
        own["first_tool"], own["end_tool"], own["first_share"], own["end_share"] = ranges
        is_share, has_units = own["end_share"] > 0, own["units"] > 0
        self.steps["end_way"][is_share & has_units] -= 1
        self.steps["first_way"][is_share & ~has_units] = own["end_way"][is_share & ~has_units] - 1

    def _lots(self) -> Records:
        rows: list[tuple[Any, ...]] = []
        takes: dict[int, list[int]] = defaultdict(list)
        for stock in (stock for stock in self.problem.stocks if stock.is_contested):
            bought, made = (
                _bought(stock),
                [(one.step, 0, one.quantity) for one in stock.supplies if one.step is not None],
            )
            edges = np.cumsum([len(rows), len(bought), len(made), len(stock.takes)]).tolist()
            self.own["gives"][[step for step, *_ in made]] = range(edges[1], edges[2])
            for row, take in enumerate(stock.takes, edges[2]):
                takes[take.step].append(row)
            rows += [(*row, *edges) for row in (*bought, *made, *((step, 0, units) for step, units in stock.takes))]
        for step, own in takes.items():
            self.own["first_take"][step], self.own["end_take"][step] = self._listed(own)
        return np.array(rows, Lot.array(0).dtype)

    def _things(self, calendars: Sequence[int]) -> tuple[Records, int]:
        """The people and then the tools, and the number of seats."""
        problem, (crews, tools) = self.problem, self._expected_seats()
        most, even = np.zeros((2, len(problem.people)))
        for crew, seats in crews.items():
            most[list(crew.people)] += seats
            even[list(crew.people)] += seats / len(crew.people)
        lengths = np.r_[np.minimum(_SPARE_SEATS * most + 64, np.maximum(_LEAST_SITTINGS, 8 * even)), tools].astype(int)
        things = Thing.array(len(lengths), limit=lengths.cumsum(), calendar=NONE, leaves_at=NEVER)
        things["first"] = things["end"] = things["limit"] - lengths
        things["room"] = [PERSON] * len(problem.people) + [tool.copies for tool in problem.tools]
        things["calendar"][: len(calendars)] = calendars
        things["leaves_at"][: len(calendars)] = [person.calendar.closes.max(initial=0) for person in problem.people]
        return things, int(_SPARE_SEATS * (crews.total() + tools.sum())) + 1_024

    def _expected_seats(self) -> tuple[Counter[Crew], NDArray[np.int64]]:
        """For each crew, if every piece were cut at each end of a shift; and for each tool."""
        problem, crews, shared = self.problem, Counter[Crew](), cache(Calendar.within)

        @cache
        def cuts_a_minute(machine: int, crew: Crew) -> float:
            shifts = (shared(problem.machines[machine].calendar, problem.people[one].calendar) for one in crew.people)
            return max(len(both.opens) / max(1, both.open_total) for both in shifts)

        changeovers = [max(machine.changeovers.values(), default=0) for machine in problem.machines]
        for step in problem.steps if problem.people else ():
            most: dict[Crew, int] = {}
            for way in step.ways:
                pieces = (way.setter, changeovers[way.machine] + way.setup, 2), (way.operator, way.minutes, way.heads)
                for crew, minutes, heads in pieces:
                    if crew:
                        seats = int(heads * (2 + way.loads + minutes * cuts_a_minute(way.machine, crew)))
                        most[crew] = max(most.get(crew, 0), seats)
            crews.update(most)
        needs = [tool for step in problem.steps for tool, _ in step.tools]
        return crews, np.bincount(np.array(needs, np.intp), minlength=len(problem.tools))


def _bought(stock: Stock) -> list[tuple[int, int, float]]:
    """The supplies that no step makes, by their time. The first allows for what rounding leaves in a sum."""
    supplies = sorted((one.at, one.quantity) for one in stock.supplies if one.step is None)
    return [(NONE, at, quantity) for at, quantity in [(0, stock.noise / 2), *supplies]]
