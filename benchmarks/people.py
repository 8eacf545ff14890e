"""The shop with people and tools: against known answers and CP-SAT, and at scale."""

from collections.abc import Iterator
from pathlib import Path

from benchmarks.measure import Row
from benchmarks.shop import first_plan_row, load_kernels, plant_row
from benchmarks.shop_peer import makespans
from benchmarks.shop_problems import Plant, project, random_shop, with_people, with_workers


def run(data: Path | None) -> Iterator[Row]:
    load_kernels(_shop(6, 4), _shop(6, 4, keep=("orders", "routings", "machines", "people")))
    if data:
        sets = data / "benchmarks"
        yield makespans("Brandimarte's 10 shops with times by worker", sets / "workers", with_workers, 20, 0.015)
        yield makespans(
            "8 projects of PSPLIB, 60 and 120 tasks on four pools of tools", sets / "projects", project, 10, 0.02
        )
        yield plant_row(data / "plants" / "shop-people", 60, 0.4 * 9_500, "3,800")
    yield first_plan_row("with 300 people and 51 kinds of tool", lambda orders: _shop(orders, orders // 10), 10, 1_500)


def _shop(orders: int, machines: int, keep: tuple[str, ...] = ()) -> Plant:
    tables, settings = with_people(random_shop(orders, machines, tightness=1.3), max(12, machines * 3 // 2))
    return {name: tables[name] for name in keep or tables}, settings
