"""Why there is no plan: quick counts first, and then an irreducible set of rules that cannot all hold."""

import math
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import replace

from models.contract.formulation import Expr, Var
from models.contract.options import Solver
from models.contract.stop import Deadline
from models.contract.study import Request
from models.errors import listed
from models.solvers.mip.backends import open_backend
from models.solvers.mip.protocol import Answer
from models.studies.cells.evaluate import hours_by_machine, is_over, worst_rise
from models.studies.cells.formulation import PlantModel, Rule, model_size
from models.studies.cells.problem import Lot, Plan, Problem
from models.words import amount, counted

_MOST_VARIABLES = 30_000  # of one period's model, which is then built in about a second
_GRACE_SECONDS = 1.0  # beyond the deadline, for when the search has used all the time


def find_conflict(problem: Problem) -> str | None:
    reasons = [*_misfit_cells(problem), *_clashing_pins(problem), *_overloads(problem), *_missing_tools(problem)]
    more = f" There are {len(reasons) - 3:,} more such conflicts." if len(reasons) > 3 else ""
    return " ".join(reasons[:3]) + more or None


def _misfit_cells(problem: Problem) -> Iterator[str]:
    machines, names = len(problem.machines), listed(cell.name for cell in problem.cells)
    start = f"operations names {counted(machines, 'machine')}, but"
    if (most := sum(cell.max_machines for cell in problem.cells)) < machines:
        yield f"{start} the max_machines of the cells ({names}) add up to {most}, which is {machines - most} short."
    if (fewest := sum(cell.min_machines for cell in problem.cells)) > machines:
        yield f"{start} the min_machines of the cells ({names}) add up to {fewest}: {fewest - machines} too many."


def _clashing_pins(problem: Problem) -> Iterator[str]:
    pinned = [
        [m.name for m in problem.machines if m.is_pinned and m.cell_now == at] for at in range(len(problem.cells))
    ]
    for cell, names in zip(problem.cells, pinned, strict=True):
        if len(names) > cell.max_machines:
            yield f"{listed(names)} are pinned to {cell.name}, whose max_machines is {cell.max_machines}."
    needed = sum(max(cell.min_machines, len(names)) for cell, names in zip(problem.cells, pinned, strict=True))
    if needed > len(problem.machines) >= sum(cell.min_machines for cell in problem.cells):
        names = [name for own in pinned for name in own]
        yield f"With {listed(names)} pinned, too few machines are left for the min_machines of the other cells."


def _overloads(problem: Problem) -> Iterator[str]:
    work: dict[tuple[int, int], list[tuple[Lot, float]]] = defaultdict(list)
    for lot in problem.lots:
        if bound := [step.ways for step in lot.steps if len({way.machine for way in step.ways}) == 1]:
            for place, hours in hours_by_machine([min(ways, key=lambda way: way.hours) for ways in bound]).items():
                work[lot.period, place].append((lot, hours))
    for (period, place), lots in work.items():
        machine = problem.machines[place]
        rise = worst_rise((lot.deviation * hours for lot, hours in lots), problem.capacity_gamma)
        if is_over(needed := sum(lot.quantity * hours for lot, hours in lots) + rise, machine.capacity_hours):
            yield (
                f"{machine.name} needs {amount(needed)} hours in period {problem.periods[period]} for work that only "
                f"it can do ({listed(lot.part for lot, _ in lots)}){', if demand rises' if rise else ''}; its "
                f"capacity_hours is {machine.capacity_hours:g}, "
                f"which is {amount(needed - machine.capacity_hours)} short."
            )


def _missing_tools(problem: Problem) -> Iterator[str]:
    if not any(machine.min_tools for machine in problem.machines):
        return
    usable = defaultdict(set)
    for lot in problem.lots:
        for way in (way for step in lot.steps for way in step.ways):
            usable[lot.period, way.machine].add(way.tool)
    for place, machine in enumerate(problem.machines):
        for period, label in enumerate(problem.periods):
            if (count := len(usable[period, place])) < machine.min_tools:
                yield (
                    f"{machine.name} can use {counted(count, 'tool')} for the demand of period {label}; "
                    f"its min_tools is {machine.min_tools}."
                )


def explain(problem: Problem, request: Request[Plan]) -> str | None:
    """No rule spans periods, so each is tried alone. HiGHS does it, since it needs no licence at any size."""
    deadline = Deadline(request.deadline.at + _GRACE_SECONDS)
    for period, label in enumerate(problem.periods):
        lots = tuple(lot._replace(period=0) for lot in problem.lots if lot.period == period)
        alone = replace(problem, periods=(label,), lots=lots)
        if deadline.passed or model_size(alone).variables > _MOST_VARIABLES:
            break
        if reason := _Diagnosis(alone, deadline).reason():
            return reason
    return None


class _Diagnosis:
    def __init__(self, problem: Problem, deadline: Deadline) -> None:
        self.problem, self.deadline = problem, deadline
        self.leeways: dict[Rule, Var] = {}

    def reason(self) -> str | None:
        with open_backend(Solver.HIGHS) as self.backend:
            self.leeways = defaultdict(self.backend.model.addVar)
            PlantModel(self.problem, self.backend.model, self.leeways.__getitem__)
            if self._solve(list(self.leeways), share=0.5).status != "infeasible":
                return None
            rules = self._irreducible(list(self.leeways))
            demand = "the demand and its rise" if self.problem.capacity_gamma else "the demand"
            return (
                f"No plan meets {demand} in period {self.problem.periods[0]} under these rules together: "
                f"{listed(map(self._words, rules), 12)}.{self._remedy(rules)}"
            )

    def _irreducible(self, rules: list[Rule]) -> list[Rule]:
        """Drops runs of rules, halving their length. A rule whose trial runs out of time stays."""
        length = len(rules)
        while length > 1:
            length, first = (length + 1) // 2, 0
            while first < len(rules):
                rest = rules[:first] + rules[first + length :]
                if self._solve(rest).status == "infeasible":
                    rules = rest
                else:
                    first += length
        return rules

    def _remedy(self, rules: Sequence[Rule]) -> str:
        for rule in rules:
            if rule.kind not in ("one_machine", "pinned"):
                answer = self._solve([other for other in rules if other != rule], self.leeways[rule])
                if answer.status == "optimal":
                    unit = " hours in a cell" if rule.kind == "balance" else ""
                    return f" If the others hold, {self._words(rule)} is missed by {amount(answer.bound)}{unit}."
        return ""

    def _solve(self, held: Sequence[Rule], objective: Expr = 0.0, share: float = 0.2) -> Answer:
        if self.deadline.passed:
            return Answer("time_limit")
        enforced = set(held)
        for rule, leeway in self.leeways.items():
            self.backend.set_upper_bound(leeway, 0 if rule in enforced else math.inf)
        return self.backend.minimise(objective, self.deadline.share(share))

    def _words(self, rule: Rule) -> str:
        if rule.kind == "balance":
            return f"the balance of {self.problem.settings.balance:g}"
        if rule.kind == "pinned":
            return f"{self.problem.machines[rule.place].name} pinned"
        if rule.kind == "one_machine":
            return f"tool {self.problem.tools[rule.place]} on one machine only"
        owner = (self.problem.cells if rule.kind.endswith("machines") else self.problem.machines)[rule.place]
        return f"{rule.kind} {getattr(owner, rule.kind):g} of {owner.name}"
