"""The machines that the work needs, with calendars that reach far enough for any plan."""

import math
from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from functools import cache

import numpy as np
import pandas as pd

from models.errors import BadInput, Flaw
from models.plant.calendar import Calendar
from models.plant.clock import DAY, LONGEST_PLAN, open_days
from models.plant.failures.breakdowns import Breakdowns
from models.studies.shop.build.changeovers import read_changeovers
from models.studies.shop.build.floor import Floor, Lot
from models.studies.shop.build.kinds import WhenClosed
from models.studies.shop.build.materials.netting import Pool
from models.studies.shop.build.roster import Roster, heads_for
from models.studies.shop.build.work import Task, Work, stranded_holds
from models.studies.shop.problem import Machine
from models.studies.shop.stock import Origin
from models.words import amount

MOST_MACHINES = 2_000
_SPARE_DAYS = 366  # of calendar, beyond what the work is seen to need
_CLOCK_MINUTES = 4.2  # in an open one, at 40 hours a week
_NO_MACHINE = Machine("", Calendar.of([0], [LONGEST_PLAN]), None, {}, None, is_shared=True)


def machines_for(floor: Floor, work: Sequence[Work], pools: Sequence[Pool]) -> tuple[Machine, ...]:
    plant, tasks = floor.plant, [task for one in work for task in one.tasks]
    names = list(dict.fromkeys(name for task in tasks for name in task.alternatives))
    has_forks = any(one.strays or any(len(own) + own[0].most_shares > 2 for own in one.stages) for one in work)
    names += [""] * (has_forks and "" not in names)  # for the steps that join an order's several ends
    if len(names) > MOST_MACHINES:
        raise BadInput(Flaw(f"{len(names):,} machines; the limit is {MOST_MACHINES:,}", "routings"))
    listed = plant.tables.get("machines", pd.DataFrame(columns=["machine", "family_now"]))
    now = listed.set_index("machine")["family_now"].dropna().to_dict()
    running = {name: way for task in tasks if task.is_running for name, way in task.alternatives.items()}
    now = {name: family for name, family in now.items() if name not in running}
    families: dict[str, dict[str | None, None]] = {name: {now.get(name): None} for name in names}
    for task in tasks:
        for name, way in task.alternatives.items():
            families[name][way.family] = None
            families[name].update((other.family, None) for other in way.others)
    changeovers = read_changeovers(plant.tables.get("changeovers"), families, plant.clock.centres)
    longest = max(max(table.values(), default=0) for table in changeovers.values())
    calendars = _calendars(floor, work, _Reach(floor, work, pools, longest))

    def machine(name: str) -> Machine:
        known, kind, calendar = plant.reliability.of(name), floor.kinds[name], calendars[name]
        if kind.is_outside:
            return Machine(name, calendar, None, {}, None, is_shared=True, days=open_days(calendar, floor.start))
        own = Machine(name, calendar, now.get(name), changeovers[name], Breakdowns.of(known, 1) if known else None)
        own = own._replace(capacity=kind.capacity, never_pauses=kind.when_closed == WhenClosed.NEVER)
        own = own._replace(is_down=plant.outage(name, floor.start) is not None)
        is_alone = name in running and not (floor.roster.skills and running[name].operator)
        return _running_on(floor, own, work, is_alone) if kind.when_closed == WhenClosed.RUN_ON else own

    return tuple(machine(name) if name else _NO_MACHINE for name in names)


def _running_on(floor: Floor, machine: Machine, work: Sequence[Work], is_running_alone: bool) -> Machine:
    """A step can only start in an open minute. So for one that is running in a gap, the first minute is open."""
    last = machine.calendar.closes.max(initial=0)
    whole = floor.without_shifts.calendar(machine.name, floor.start, 0, last, 0)
    whole, calendar = _without_holds(floor, {machine.name: whole}, work)[machine.name], machine.calendar
    if is_running_alone and whole.is_open(0):
        calendar = Calendar.of(np.r_[0, calendar.opens], np.r_[1, calendar.closes])
    return machine._replace(calendar=calendar, running_on=whole)


class _Reach:
    """The clock minute up to which the calendars must run, and the most open minutes that each machine needs."""

    def __init__(self, floor: Floor, work: Sequence[Work], pools: Sequence[Pool], longest_changeover: int) -> None:
        self.loads: Counter[str] = Counter()
        shared: Counter[str] = Counter()  # the minutes of each skill and tool, for one of its people or copies
        # The clock minutes up to each order's end, and to the last unit of each pool.
        chains: dict[str | int | None, float] = defaultdict(float)
        draws, feeds = _pools_of_orders(pools)
        chains |= {number: max((one.at for one in pool.supplies), default=0) for number, pool in enumerate(pools)}
        for one in work:
            chain = max(one.ready, *(chains[key] for key in (one.lot.name, *draws.get(one.lot.name, ()))))
            for task in one.tasks:
                ways = task.alternatives
                minutes = {name: task.minutes(way.choices[-1], True) + longest_changeover for name, way in ways.items()}
                self.loads.update(minutes)
                most, wait = max(minutes.values()), max(way.wait + 3 * DAY * way.lead_days for way in ways.values())
                chain = max(chain, task.pinned_at or task.back_at or 0) + _CLOCK_MINUTES * most + wait
                for name, share in _shares_of(floor.roster, task):
                    shared[name] += math.ceil(most * share)
            if chain > LONGEST_PLAN / 2:
                raise BadInput(_too_long(floor, one.lot))
            for key in (one.lot.name, one.lot.for_order, *feeds.get(one.lot.name, ())):
                chains[key] = max(chain, chains[key])
        last = max(chains.values()) + 2 * _CLOCK_MINUTES * max(shared.values(), default=0)
        self.last = math.ceil(min(last, LONGEST_PLAN / 2)) + _SPARE_DAYS * DAY


def _too_long(floor: Floor, lot: Lot) -> Flaw:
    if not lot.is_proposed:
        return Flaw(
            f"{lot.name} would take decades; check its quantity and routing", "orders", lot.row.Index, "quantity"
        )
    bom = floor.plant.tables["bom"]
    cause = f"making {amount(lot.row.quantity)} of {lot.row.part} would take decades; check this and its routing"
    return Flaw(cause, "bom", bom.loc[bom["component"] == lot.row.part, "quantity"].idxmax(), "quantity")


def _pools_of_orders(pools: Sequence[Pool]) -> tuple[dict[str, list[int]], dict[str, list[int]]]:
    """By order, the numbers of those that it draws on, and of those that it feeds."""
    draws, feeds = defaultdict(list), defaultdict(list)
    for number, pool in enumerate(pools):
        for demand in pool.demands:
            draws[demand.lot.name].append(number)
        for supply in (supply for supply in pool.supplies if supply.origin == Origin.ORDER):
            feeds[supply.name].append(number)
    return draws, feeds


def _shares_of(roster: Roster, task: Task) -> Iterator[tuple[str, float]]:
    yield from ((tool, count / roster.copies[tool]) for tool, count in task.tools)
    way = next(iter(task.alternatives.values()))
    for name in {way.setter, way.operator} & roster.able.keys():
        yield str(name), heads_for(way.attention) / len(roster.able[str(name)])


def _calendars(floor: Floor, work: Sequence[Work], reach: _Reach) -> dict[str, Calendar]:
    """By machine. One that is closed for long makes all the others' longer."""
    plant, start, loads, most = floor.plant, floor.start, reach.loads, max(reach.loads.values())
    calendars = {name: plant.calendar(name, start, 0, reach.last, most) for name in loads}
    ends = [own.end_of(min(loads[name], own.open_total)) for name, own in calendars.items() if own.open_total]
    if (held_up := math.ceil(max(ends, default=0))) > _SPARE_DAYS * DAY / 2:
        calendars = {name: plant.calendar(name, start, 0, reach.last + held_up, most) for name in loads}
    return _without_holds(floor, calendars, work)


def _without_holds(floor: Floor, calendars: dict[str, Calendar], work: Sequence[Work]) -> dict[str, Calendar]:
    """And in whole minutes."""
    holds = [*stranded_holds(floor), *(span for one in work for span in one.holds)]
    for name, since, until in (span for span in holds if span[0] in calendars):
        calendars[name] = calendars[name].without([since], [until])
    return dict(zip(calendars, map(cache(Calendar.in_whole_minutes), calendars.values()), strict=True))
