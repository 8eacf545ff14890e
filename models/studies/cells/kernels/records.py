"""The problem and one plan as arrays of records. A record names another by its position, or by NONE.

`first` and `end` are a range of positions, from the first to before the end.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from models.solvers.compiled import Record, Records

NONE = -1
NOISE = 1e-9


class Way(Record):
    """One way to do a task."""

    task: int
    site: int
    mount: int
    rise: int  # the one that its extra hours add to
    later: int  # the same way when the part is next made
    hours: float  # of the whole lot
    extra_hours: float  # of the lot's deviation
    tool_cost: float  # for one unit, as is the next
    breakdown_cost: float


class Task(Record):
    """One step of one lot."""

    first: int  # of its ways
    end: int
    lot: int
    way: int
    before: int  # its way before the present move, if that has changed it
    best: int  # its way in the best plan


class Lot(Record):
    first: int  # of its tasks
    end: int
    period: int
    is_touched: int  # by the present move
    quantity: float
    deviation: float
    move_cost: float
    intra_move_cost: float
    cost: float
    cost_before: float


class Mount(Record):
    """A tool on a machine in a period."""

    first: int  # of its ways in `by_site`
    end: int
    tool: int
    site: int
    users: int  # the tasks that are done on it


class Tool(Record):
    """In a period."""

    first: int  # of its mounts
    end: int
    machine: int


class Site(Record):
    """A machine in a period."""

    first: int  # of its ways in `by_site`
    end: int
    period: int
    machine: int
    cell: int
    cell_now: int
    is_pinned: int
    standing: int  # its cell in the standing plan
    before: int  # its cell before the present move, if that has changed it
    best: int
    tools: int
    hours: float
    capacity_hours: float
    min_tools: float
    max_tools: float


class Cell(Record):
    """In a period."""

    size: int
    fewest: int
    most: int
    hours: float


class Budget(Record):
    """Of uncertainty: `gamma` of its rises come true."""

    first: int  # of its rises
    end: int
    above: int  # how many of them are above the threshold
    reaching: int  # and how many at or above it
    gamma: float
    threshold: float
    excess: float  # their sum above the threshold
    inter_cell: float  # 1 for each term of the cost that it protects
    intra_cell: float
    tool_use: float
    breakdown: float


class Rule(Record):
    breach: float
    weight: float
    place: int  # in `broken`, if it is there


class JournalRow(Record):
    """Three lists side by side, of what the present move has touched. `Whole` has their lengths."""

    task: int
    site: int
    lot: int


class Whole(Record):
    periods: int
    machines: int
    cells: int  # in one period, as are the tools
    tools: int
    broken: int  # rules
    moves: int  # tried so far
    next_copy: int  # the move from which on a better plan is copied again
    first_period: int  # of those that the present move has touched
    end_period: int
    changed_tasks: int
    changed_sites: int
    touched_lots: int
    cost: float  # without the protection
    penalty: float
    best_cost: float
    least_breach: float
    machine_move_cost: float
    tool_move_cost: float
    reluctance: float  # a trifle for each move or change of a machine, which settles ties
    balance: float  # each cell's least share of all hours
    task_hours: float  # the mean, which is the unit of a breach in hours


class State(NamedTuple):
    ways: Records  # by task
    tasks: Records
    lots: Records
    mounts: Records  # by tool
    tools: Records  # by period, then tool
    sites: Records  # by period, then machine
    cells: Records  # by period, then cell
    budgets: Records  # each site's on its hours, then those on cost
    rises: NDArray[np.float64]  # of every budget
    rises_before: NDArray[np.float64]  # the present move
    rules: Records  # in the order that `rules.py` gives them
    broken: NDArray[np.int64]  # the rules that are, in its first places
    by_site: NDArray[np.int64]  # the ways, sorted by site and then by mount
    distances: NDArray[np.float64]
    journal: Records
    whole: Records  # a single record
