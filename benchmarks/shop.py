"""The shop's search against known answers and CP-SAT, with the same time and cores, and at scale."""

import tempfile
from collections.abc import Callable, Iterator
from itertools import product
from pathlib import Path

import numpy as np

from benchmarks.measure import Row, solve_footprint
from benchmarks.shop_peer import against_cp_sat, cp_sat, makespans, told_of_peer
from benchmarks.shop_problems import Plant, flexible_job_shop, job_shop, one_machine, random_shop
from models.contract.options import Variant
from models.studies.shop.evaluate import evaluate
from models.studies.shop.search.rules import Dispatcher
from models.studies.shop.search.state import plan_of
from tasks.ingest.plant import read_plant
from tests.plants import problems_of, solved, write_plant

# The seconds, the target, and where it comes from.
_PLANTS = {
    "shop-small": (2, 39.534, "the proven optimum, 39.533"),
    "shop-medium": (60, 0.9 * 1_347, "1,212: 0.9 of a plain annealer's"),
    "shop-large": (60, 0.9 * 26_714, "24,043: 0.9 of a plain annealer's"),
}
_RULES = 200


def run(data: Path | None) -> Iterator[Row]:
    tables, settings = random_shop(6, 4, steps=2, tightness=9)
    load_kernels(({name: tables[name] for name in ("orders", "routings", "machines")}, settings))
    if data:
        sets = data / "benchmarks"
        yield makespans("Brandimarte's 15 flexible shops", sets / "flexible-job-shop", flexible_job_shop, 10, 0.01)
        yield makespans("8 of Taillard's shops, 15×15 to 100×20", sets / "job-shop", job_shop, 30, 0.015)
        yield _one_machine(sets / "changeovers")
        yield from (plant_row(data / "plants" / name, *terms) for name, terms in _PLANTS.items())
    yield from _at_scale()


def load_kernels(*plants: Plant) -> None:
    for (tables, settings), objectives in product(plants, ("cost", "makespan")):
        solved("shop", problems_of("shop", tables, **settings, objectives=objectives), "heuristic", iterations=1)


def _one_machine(folder: Path) -> Row:
    best, ours, theirs = against_cp_sat(folder, one_machine, 10)
    gap, found = ours.sum() / best.sum() - 1, ~np.isnan(theirs)
    return Row(
        f"{len(best)} of Cicirello's cases of 60 jobs with changeovers: summed cost over the optima's, in 10 s each",
        f"{gap:+.2%}; {np.sum(ours == best)} optimal; at worst {(ours / best).max() - 1:+.0%}",
        told_of_peer(f"{theirs[found].sum() / max(1, best[found].sum()) - 1:+.0%}", theirs),
        f"no worse on {np.sum(~(ours > theirs))} of {len(best)}",
        "1%",
        gap <= 0.01,
    )


def plant_row(folder: Path, seconds: int, target: float, told: str, has_peer: bool = True) -> Row:
    problems = read_plant(folder).problems["shop"]
    summary = solved("shop", problems, time_limit=seconds).summary
    theirs = np.array([cp_sat(problems[Variant.NOMINAL], seconds) if has_peer else np.nan])
    cost, ruled = summary.metrics["cost"], summary.metrics["due_order_cost"]
    return Row(
        f"The invented `{folder.name}`, {len(problems[Variant.NOMINAL].steps):,} steps: cost in {seconds} s",
        f"{cost:,.{3 * (cost < 100)}f}, {summary.status}, in {summary.seconds:.1f} s",
        told_of_peer(f"{theirs[0]:,.0f}", theirs) if has_peer else "",
        f"{cost / ruled:.2f} of the order of due time",
        told,
        cost <= target and not cost > theirs[0],
    )


def first_plan_row(what: str, plant: Callable[[int], Plant], seconds: float, megabytes: float) -> Row:
    """`plant` makes one of so many orders, each of ten steps."""
    with tempfile.TemporaryDirectory() as folder:
        plants = (_written(Path(folder, str(orders)), plant(orders)) for orders in (200, 2_000))
        (less, _), (more, summary) = (solve_footprint("shop", one, "--time-limit", 0.01) for one in plants)
    return Row(
        f"An invented shop of 20,000 steps {what}: `solve` up to a first checked plan on disk, and with its workbook",
        f"{summary['written']:.1f} s; {more}",
        f"a tenth of it: {less}",
        f"{more.seconds / less.seconds:.1f}× the time, {more.megabytes / less.megabytes:.1f}× the memory",
        f"{seconds} s, {megabytes:,} MB",
        summary["points"] > 0 and summary["written"] <= seconds and more.megabytes <= megabytes,
    )


def _at_scale() -> Iterator[Row]:
    yield first_plan_row("on 200 machines", _shop, 5, 1_000)
    with tempfile.TemporaryDirectory() as folder:
        large = _written(Path(folder), _shop(2_000))
        (footprint, summary), ruled = solve_footprint("shop", large, "--time-limit", 60), _best_rule(large)
    cost = summary["metrics"]["cost"]
    yield Row(
        f"The same with a limit of 60 s, against the best of {_RULES} settings of the apparent tardiness cost",
        f"cost {cost:,.0f}; {footprint}",
        f"{ruled:,.0f}; by due time {summary['metrics']['due_order_cost']:,.0f}",
        f"{cost / ruled:.2f}",
        "clearly better than every rule; under 1 GB",
        cost <= 0.95 * ruled and footprint.megabytes < 1_000,
    )


def _shop(orders: int) -> Plant:
    return random_shop(orders, orders // 10, tightness=1.3)


def _written(folder: Path, plant: Plant) -> Path:
    return write_plant(folder, {"shop": plant[1]}, **plant[0])


def _best_rule(folder: Path) -> float:
    problem, best = read_plant(folder).problems["shop"][Variant.NOMINAL], (np.inf, np.zeros(6))
    state = (dispatcher := Dispatcher(problem)).state
    for shape in np.random.default_rng(0).random((_RULES, 6)):
        dispatcher.run(dispatcher.apparent_cost(shape))
        best = min(best, (state.whole[0]["lateness_cost"], shape), key=lambda pair: pair[0])
    dispatcher.run(dispatcher.apparent_cost(best[1]))
    return evaluate(problem, plan_of(state)).figures["cost"]
