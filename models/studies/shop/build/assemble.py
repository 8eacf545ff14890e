"""Tables and settings in, the problem of each variant out."""

import math
from collections.abc import Mapping
from dataclasses import replace

import pandas as pd

from models.contract.garbage import collecting_seldom
from models.contract.options import Variant
from models.contract.study import NothingToPlan
from models.errors import BadInput, Flaw, listed, reject
from models.plant.data import PlantData
from models.plant.tables import in_zone
from models.studies.shop.build.assumptions import assume
from models.studies.shop.build.corrections import as_flaws, findings
from models.studies.shop.build.doubts import input_notes
from models.studies.shop.build.floor import Floor, read_floor
from models.studies.shop.build.machines import machines_for
from models.studies.shop.build.materials import plan_materials
from models.studies.shop.build.materials.netting import Netting
from models.studies.shop.build.materials.stocks import bind, stock_of
from models.studies.shop.build.past import past_of
from models.studies.shop.build.pins import placed
from models.studies.shop.build.services import services_of
from models.studies.shop.build.steps import Chained
from models.studies.shop.build.unstaffed import unstaffed
from models.studies.shop.build.ways import Ways
from models.studies.shop.build.work import work_of
from models.studies.shop.problem import Problem
from models.studies.shop.stock import Shortage
from models.studies.shop.tables import ShopSettings


@collecting_seldom()
def build(plant: PlantData, settings: ShopSettings) -> dict[Variant, Problem]:
    start, left_out = _start(plant, settings), dict[str, str]()
    while True:
        floor = assume(read_floor(plant, settings, start))
        floor.leave_out(left_out)
        problems = _problems(floor)
        more = {name: why for problem in problems.values() for name, why in unstaffed(problem)}
        if more.keys() <= left_out.keys():
            return problems
        left_out |= more


def _problems(floor: Floor) -> dict[Variant, Problem]:
    plant, settings = floor.plant, floor.settings
    netting = plan_materials(floor)
    work = [work_of(floor, lot) for lot in floor.lots]
    reject(as_flaws(floor.corrections) if settings.strict else ())
    if not any(one.stages or one.strays for one in work):
        shortages = _shortages(netting, {}) if netting else None
        tables = findings(floor.start, floor.corrections, list(floor.left_out.items()), shortages)
        raise NothingToPlan(_why_quiet(floor), tables)
    machines = machines_for(floor, work, netting.pools if netting else ())
    usual = Chained(work, Ways(machines, floor.roster, is_bad_day=False))
    nominal = _supplied(replace(_problem(floor, usual), past=past_of(floor, work)), usual, netting)
    bad = Chained(work, Ways(machines, floor.roster, is_bad_day=True)) if _has_bad_days(plant) else usual
    steps = nominal.steps if bad is usual else _supplied(replace(nominal, steps=tuple(bad.steps)), bad, netting).steps
    if steps == nominal.steps:
        return dict.fromkeys([Variant.NOMINAL, Variant.ROBUST], placed(floor, nominal, usual.overdue))
    problems = {Variant.NOMINAL: nominal, Variant.ROBUST: replace(nominal, steps=steps)}
    return {variant: placed(floor, replace(own, is_uncertain=True), usual.overdue) for variant, own in problems.items()}


def _problem(floor: Floor, chained: Chained) -> Problem:
    plant, start, machines = floor.plant, floor.start, tuple(chained.machines)
    names = [machine.name for machine in machines if machine.name]
    rated, services = [name for name in names if plant.reliability.of(name)], tuple(services_of(floor, machines))
    return Problem(
        start,
        machines,
        tuple(chained.orders),
        tuple(chained.steps),
        floor.settings,
        knows_failures=bool(rated),
        shows_zone=plant.clock.zone is None and _zone_of_tables(plant) is not None,
        notes=(*plant.down_notes(names, start), *input_notes(floor), *floor.notes, *plant.reliability.caveats(rated)),
        people=floor.roster.people(
            max((one.calendar.closes.max(initial=0) for one in machines if one.name), default=0)
        ),
        tools=floor.roster.tools,
        corrections=tuple(floor.corrections),
        left_out=tuple(floor.left_out.items()),
        services=services,
    )


def _supplied(problem: Problem, chained: Chained, netting: Netting | None) -> Problem:
    if netting is None:
        return problem
    steps, orders = list(problem.steps), {order.name: order for order in problem.orders}
    stocks = tuple(bind(stock_of(pool, orders, chained.takers), steps) for pool in netting.pools)
    return replace(problem, steps=tuple(steps), stocks=stocks, shortages=_shortages(netting, chained.takers))


def _shortages(netting: Netting, takers: Mapping[int, int]) -> tuple[Shortage, ...]:
    return tuple(
        Shortage(
            part,
            quantity,
            lot.name,
            action,
            takers.get(id(stage)),
            None if math.isnan(lot.row.due) else round(lot.row.due),
        )
        for part, quantity, lot, action, stage in netting.shortages
    )


def _has_bad_days(plant: PlantData) -> bool:
    return any(
        plant.tables[name]["minutes_high"].notna().any() for name in ("routings", "order_steps") if name in plant.tables
    )


def _why_quiet(floor: Floor) -> str:
    short = [lot.name for lot in floor.lots if lot.short]
    told = [f"{listed(floor.left_out)} cannot be planned"] * bool(floor.left_out) + [
        f"{listed(short)} ended short"
    ] * bool(short)
    return ", and ".join([f"every step of every {'other ' * bool(floor.left_out)}order is done", *told])


def _zone_of_tables(plant: PlantData) -> object:
    return next(filter(None, (plant.tables["orders"][column].dt.tz for column in ("due", "release"))), None)


def _start(plant: PlantData, settings: ShopSettings) -> pd.Timestamp:
    if not 1900 <= settings.start.year <= 2150:
        raise BadInput(Flaw("should lie between the years 1900 and 2150", "setting shop.start", value=settings.start))
    zone = plant.clock.zone or _zone_of_tables(plant)
    if str(zone) == "UTC" and not plant.clock.zone:  # offsets in the tables say nothing of the plant's own zone
        zone = settings.start.tzinfo or zone
    return in_zone(settings.start.replace(second=0, microsecond=0), zone)  # type: ignore[arg-type]
