"""A binary for each way and for each machine's cell. Flows between the cells of consecutive steps price the moves."""

import math
from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from itertools import pairwise, product
from typing import Literal, NamedTuple

from models.contract.formulation import BINARY, Expr, Formulation, Goal, Model, Size, Values, Var, cost_unit, quicksum
from models.studies.cells.problem import Lot, Plan, Problem, Step, Way
from models.studies.cells.symmetry import equal_cells, in_order, ordered_periods


class Rule(NamedTuple):
    """A limit that the user set, on the machine, cell or tool at this position."""

    kind: Literal[
        "capacity_hours", "min_tools", "max_tools", "one_machine", "min_machines", "max_machines", "pinned", "balance"
    ]
    place: int = 0


def model_size(problem: Problem) -> Size:
    cells, sites = len(problem.cells), len(problem.periods) * len(problem.machines)
    steps = [(lot.period, step.ways) for lot in problem.lots for step in lot.steps]
    ways, legs = sum(len(own) for _, own in steps), len(steps) - len(problem.lots)
    visits = ways if problem.settings.balance else sum(len({way.machine for way in own}) for _, own in steps)
    stays = sum(len(a & b) for lot in problem.lots for a, b in pairwise(map(_machines_of, lot.steps)))
    possible = {(period, way.tool, way.machine) for period, own in steps for way in own}
    mounts, tools = len(possible), len({mount[:2] for mount in possible})
    uncertain = [lot for lot in problem.lots if lot.deviation]
    duals = len(problem.budgets) * (len(uncertain) + 1)
    if problem.capacity_gamma:
        duals += sites + sum(len(set().union(*map(_machines_of, lot.steps))) for lot in uncertain)
    moves = sites * bool(problem.settings.machine_move_cost)
    shared = ways + visits * cells + mounts + duals + (mounts + tools) * bool(problem.settings.tool_move_cost)
    layout_rows = sites * (4 + cells + any(machine.is_pinned for machine in problem.machines)) + 3 * cells * len(
        problem.periods
    )
    return Size(
        shared + sites * cells + stays + (legs + moves) * cells**2,
        shared + layout_rows + len(steps) + visits + tools + 2 * stays + legs + (legs + moves) * 2 * cells,
    )


def formulate(problem: Problem, model: Model) -> Formulation[Plan]:
    plant = PlantModel(problem, model)
    plant.order_equal_cells()
    unit = cost_unit(_costs(problem))
    return Formulation({"cost": Goal(plant.cost(unit), unit=unit)}, plant.read_plan, plant.start_from)


def _costs(problem: Problem) -> Iterator[float]:
    """What single decisions cost."""
    farthest, settings = max(map(max, problem.distances)), problem.settings
    yield from (settings.machine_move_cost * farthest, settings.tool_move_cost)
    for lot in problem.lots:
        ways = [way.tool_cost + way.breakdown_cost for step in lot.steps for way in step.ways]
        for cost in (lot.move_cost * farthest, lot.intra_move_cost, *ways):
            yield (lot.quantity + lot.deviation) * cost


def _machines_of(step: Step) -> set[int]:
    return {way.machine for way in step.ways}


class _StepModel(NamedTuple):
    chosen: Mapping[Way, Var]
    on_machine: Mapping[int, Expr]
    in_cell: Sequence[Expr]


class PlantModel:
    """The variables and the rules. `leeway` gives the amount by which a rule may be broken."""

    def __init__(self, problem: Problem, model: Model, leeway: Callable[[Rule], Expr] = lambda rule: 0.0) -> None:
        self.problem, self.model, self.leeway = problem, model, leeway
        self.periods, self.machines, self.cells = (
            range(len(own)) for own in (problem.periods, problem.machines, problem.cells)
        )
        self.stands = model.addVars(len(self.periods), len(self.machines), len(self.cells), vtype=BINARY)
        self._cell_hours: dict[tuple[int, int], list[Expr]] = defaultdict(list)
        self.steps = [[self._do_step(lot, step) for step in lot.steps] for lot in problem.lots]
        self.mounted = self._mount_used_tools()
        self._place_machines()
        self._keep_pinned_machines()
        self._limit_tools()
        self._limit_hours()
        self._balance_cells()

    def cost(self, unit: float) -> Expr:
        lots = [(lot, self._unit_costs(lot, steps)) for lot, steps in zip(self.problem.lots, self.steps, strict=True)]
        costs = [lot.quantity / unit * cost for lot, own in lots for cost in own.values()]
        for terms, gamma in self.problem.budgets:
            rises = [lot.deviation / unit * quicksum(own[term] for term in terms) for lot, own in lots if lot.deviation]
            costs.append(self._worst_rise(rises, gamma))
        if price := self.problem.settings.machine_move_cost:
            costs.append(price / unit * quicksum(self._machine_distances()))
        if price := self.problem.settings.tool_move_cost:
            costs.append(price / unit * quicksum(self._tool_moves()))
        return quicksum(costs)

    def order_equal_cells(self) -> None:
        pairs = [pair for group in equal_cells(self.problem) for pair in pairwise(group)]
        for period, (first, second), machine in product(ordered_periods(self.problem), pairs, self.machines):
            earlier = quicksum(self.stands[period, other, first] for other in range(machine))
            self.model.addConstr(self.stands[period, machine, second] <= earlier)

    def read_plan(self, value: Values) -> Plan:
        def cell_of(period: int, machine: int) -> int:
            return max(self.cells, key=lambda cell: value(self.stands[period, machine, cell]))

        def way_of(step: _StepModel) -> Way:
            return max(step.chosen, key=lambda way: value(step.chosen[way]))

        layout = tuple(tuple(cell_of(period, machine) for machine in self.machines) for period in self.periods)
        return Plan(layout, tuple(tuple(map(way_of, steps)) for steps in self.steps))

    def start_from(self, plan: Plan) -> Iterator[tuple[Var, float]]:
        layout, used = in_order(self.problem, plan.layout), set()
        yield from ((stands, float(layout[t][m] == cell)) for (t, m, cell), stands in self.stands.items())
        for lot, steps, route in zip(self.problem.lots, self.steps, plan.routes, strict=True):
            for step, taken in zip(steps, route, strict=True):
                used.add((lot.period, taken.tool, taken.machine))
                yield from ((chosen, float(way == taken)) for way, chosen in step.chosen.items())
        for (period, tool), places in self.mounted.items():
            yield from ((mounted, float((period, tool, machine) in used)) for machine, mounted in places.items())

    def _do_step(self, lot: Lot, step: Step) -> _StepModel:
        """In one way, and in the cell where that way's machine stands."""
        model, on_machine = self.model, {}
        chosen = dict(zip(step.ways, model.addVars(len(step.ways), vtype=BINARY).values(), strict=True))
        model.addConstr(quicksum(chosen.values()) == 1)
        in_cell: list[list[Var]] = [[] for _ in self.cells]
        for machine in sorted(_machines_of(step)):
            ways = [way for way in step.ways if way.machine == machine]
            on_machine[machine] = quicksum(chosen[way] for way in ways)
            # Only the balance needs to know by which of a machine's tools the hours reach a cell.
            groups = [[way] for way in ways] if self.problem.settings.balance else [ways]
            done = model.addVars(len(groups), len(self.cells))
            for index, group in enumerate(groups):
                model.addConstr(quicksum(done[index, c] for c in self.cells) == quicksum(chosen[way] for way in group))
            for cell in self.cells:
                here = [done[index, cell] for index in range(len(groups))]
                model.addConstr(quicksum(here) <= self.stands[lot.period, machine, cell])
                in_cell[cell] += here
                if self.problem.settings.balance:
                    hours = (lot.quantity * way.hours * share for way, share in zip(ways, here, strict=True))
                    self._cell_hours[lot.period, cell].extend(hours)
        return _StepModel(chosen, on_machine, list(map(quicksum, in_cell)))

    def _mount_used_tools(self) -> dict[tuple[int, int], dict[int, Var]]:
        """By period and tool, and then by machine."""
        users: dict[tuple[int, int, int], list[Var]] = defaultdict(list)
        for lot, steps in zip(self.problem.lots, self.steps, strict=True):
            for way, chosen in (pair for step in steps for pair in step.chosen.items()):
                users[lot.period, way.tool, way.machine].append(chosen)
        mounted: dict[tuple[int, int], dict[int, Var]] = defaultdict(dict)
        for (period, tool, machine), ways in users.items():
            mounted[period, tool][machine] = is_mounted = self.model.addVar(ub=1)
            self.model.addConstr(is_mounted <= quicksum(ways))
            for chosen in ways:
                self.model.addConstr(chosen <= is_mounted)
        return dict(mounted)

    def _at_most(self, amount: Expr, limit: Expr, rule: Rule) -> None:
        self.model.addConstr(amount - self.leeway(rule) <= limit)

    def _place_machines(self) -> None:
        for period, machine in product(self.periods, self.machines):
            self.model.addConstr(quicksum(self.stands[period, machine, cell] for cell in self.cells) == 1)
        for period, (place, cell) in product(self.periods, enumerate(self.problem.cells)):
            size = quicksum(self.stands[period, machine, place] for machine in self.machines)
            self._at_most(-size, -cell.min_machines, Rule("min_machines", place))
            self._at_most(size, cell.max_machines, Rule("max_machines", place))

    def _keep_pinned_machines(self) -> None:
        for period, (place, machine) in product(self.periods, enumerate(self.problem.machines)):
            if machine.is_pinned:
                self._at_most(-self.stands[period, place, machine.cell_now], -1, Rule("pinned", place))

    def _limit_tools(self) -> None:
        held: dict[tuple[int, int], list[Var]] = defaultdict(list)
        for (period, tool), places in self.mounted.items():
            if len(places) > 1:
                self._at_most(quicksum(places.values()), 1, Rule("one_machine", tool))
            for place, mounted in places.items():
                held[period, place].append(mounted)
        for period, (place, machine) in product(self.periods, enumerate(self.problem.machines)):
            if machine.min_tools:
                self._at_most(-quicksum(held[period, place]), -machine.min_tools, Rule("min_tools", place))
            if machine.max_tools < len(held[period, place]):
                self._at_most(quicksum(held[period, place]), machine.max_tools, Rule("max_tools", place))

    def _limit_hours(self) -> None:
        work: dict[tuple[int, int], list[tuple[Lot, Expr]]] = defaultdict(list)
        for lot, steps in zip(self.problem.lots, self.steps, strict=True):
            unit_hours: dict[int, list[Expr]] = defaultdict(list)
            for way, chosen in (pair for step in steps for pair in step.chosen.items()):
                unit_hours[way.machine].append(way.hours * chosen)
            for machine, terms in unit_hours.items():
                work[lot.period, machine].append((lot, quicksum(terms)))
        for (_, machine), lots in work.items():
            if (capacity := self.problem.machines[machine].capacity_hours) < math.inf:
                rises = [lot.deviation * hours for lot, hours in lots if lot.deviation]
                load = quicksum(lot.quantity * hours for lot, hours in lots)
                protected = load + self._worst_rise(rises, self.problem.capacity_gamma)
                self._at_most(protected, capacity, Rule("capacity_hours", machine))

    def _balance_cells(self) -> None:
        if share := self.problem.settings.balance / len(self.cells):
            for period in self.periods:
                hours = [quicksum(self._cell_hours[period, cell]) for cell in self.cells]
                for own in hours:
                    self._at_most(share * quicksum(hours) - own, 0, Rule("balance"))

    def _worst_rise(self, rises: Sequence[Expr], gamma: float) -> Expr:
        """The dual of choosing the `gamma` largest (Bertsimas and Sim, 2004)."""
        if gamma >= len(rises) or not gamma:
            return quicksum(rises if gamma else ())
        threshold, excesses = self.model.addVar(), self.model.addVars(len(rises))
        for rise, excess in zip(rises, excesses.values(), strict=True):
            self.model.addConstr(threshold + excess >= rise)
        return gamma * threshold + quicksum(excesses.values())

    def _unit_costs(self, lot: Lot, steps: Sequence[_StepModel]) -> dict[str, Expr]:
        distances, changes = [], []
        for before, after in pairwise(steps):
            flow = self._flow(before.in_cell, after.in_cell)
            distances.append(self._distance(flow))
            stays = self.model.addVars(sorted(before.on_machine.keys() & after.on_machine.keys()))
            for (machine, stay), step in product(stays.items(), (before, after)):
                self.model.addConstr(stay <= step.on_machine[machine])
            changes.append(quicksum(flow[cell, cell] for cell in self.cells) - quicksum(stays.values()))
            self.model.addConstr(changes[-1] >= 0)
        ways = [pair for step in steps for pair in step.chosen.items()]
        return {
            "inter_cell": lot.move_cost * quicksum(distances),
            "intra_cell": lot.intra_move_cost * quicksum(changes),
            "tool_use": quicksum(way.tool_cost * chosen for way, chosen in ways),
            "breakdown": quicksum(way.breakdown_cost * chosen for way, chosen in ways),
        }

    def _flow(self, sources: Sequence[Expr], targets: Sequence[Expr]) -> Mapping[tuple[int, int], Var]:
        flow = self.model.addVars(len(self.cells), len(self.cells))
        for cell in self.cells:
            self.model.addConstr(quicksum(flow[cell, other] for other in self.cells) == sources[cell])
            self.model.addConstr(quicksum(flow[other, cell] for other in self.cells) == targets[cell])
        return flow

    def _distance(self, flow: Mapping[tuple[int, int], Var]) -> Expr:
        return quicksum(self.problem.distances[source][target] * share for (source, target), share in flow.items())

    def _machine_distances(self) -> Iterable[Expr]:
        for place, machine in enumerate(self.problem.machines):
            cells = [[self.stands[period, place, cell] for cell in self.cells] for period in self.periods]
            if machine.cell_now is not None:
                yield self._distance({(machine.cell_now, cell): stands for cell, stands in enumerate(cells[0])})
            yield from (self._distance(self._flow(before, after)) for before, after in pairwise(cells))

    def _tool_moves(self) -> Iterable[Var]:
        """A tool moves if it leaves a machine and is mounted in the next period."""
        for (period, tool), before in self.mounted.items():
            if after := self.mounted.get((period + 1, tool)):
                leaves, moves = self.model.addVars(list(before)), self.model.addVar()
                for machine, mounted in before.items():
                    self.model.addConstr(leaves[machine] >= mounted - after.get(machine, 0))
                self.model.addConstr(moves >= quicksum(leaves.values()) + quicksum(after.values()) - 1)
                yield moves
