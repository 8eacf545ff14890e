"""Shops as a plant's tables and settings: public instances, and invented plants of any size."""

from itertools import islice, pairwise
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

START = pd.Timestamp("2027-01-04 00:00")

Plant = tuple[dict[str, pd.DataFrame], dict[str, Any]]


def job_shop(path: Path) -> Plant:
    """Taillard's format."""
    _, *jobs = (list(map(int, line.split())) for line in path.read_text().strip().splitlines())
    rows = [(job, step, *way) for job, own in enumerate(jobs) for step, way in enumerate(np.reshape(own, (-1, 2)))]
    return _for_makespan(rows)


def flexible_job_shop(path: Path) -> Plant:
    """Brandimarte's format."""
    rows = []
    for job, line in enumerate(path.read_text().strip().splitlines()[1:]):
        numbers = map(int, line.split())
        for step in range(next(numbers)):
            rows += [(job, step, next(numbers), next(numbers)) for _ in range(next(numbers))]
    return _for_makespan(rows)


def _for_makespan(rows: list[tuple[int, ...]]) -> Plant:
    routings = pd.DataFrame(rows, columns=["part", "step", "machine", "minutes"])
    orders = pd.DataFrame({"order": routings["part"].unique()})
    return {"orders": orders, "routings": routings}, {"start": str(START), "objectives": ["makespan"]}


def one_machine(path: Path) -> Plant:
    """Cicirello's format. Each job is a family of its own, and job -1 is the start."""

    def section(first: str, last: str) -> np.ndarray:
        return np.array(path.read_text().split(first)[1].split(last)[0].split(), int)

    minutes, setups = section("Process Times:", "Weights:"), section("Setup Times:", "End").reshape(-1, 3)
    jobs, due = np.arange(len(minutes)), START + pd.to_timedelta(section("Duedates:", "Setup"), "min")
    tables = {
        "orders": pd.DataFrame({"order": jobs, "due": due, "tardiness_cost": 60 * section("Weights:", "Duedates:")}),
        "routings": pd.DataFrame({"part": jobs, "step": 1, "machine": "M", "minutes": minutes, "family": jobs}),
        "changeovers": pd.DataFrame(setups, columns=["from_family", "to_family", "minutes"]),
        "machines": pd.DataFrame({"machine": ["M"], "family_now": -1}),
    }
    return tables, {"start": str(START)}


def random_shop(orders: int, machines: int, steps: int = 10, seed: int = 0, tightness: float = 1.0) -> Plant:
    """Work centres of two machines, on one or two shifts; every third has changeovers. `steps` is of each order."""
    rng, centres, parts = np.random.default_rng(seed), machines // 2, max(3, orders // 4)
    routings = pd.DataFrame(
        {
            "part": np.repeat([f"P{part}" for part in range(parts)], steps),
            "step": np.tile(10 * np.arange(1, steps + 1), parts),
            "machine": [f"C{at}" for _ in range(parts) for at in rng.choice(centres, steps, replace=steps > centres)],
            "minutes": rng.integers(5, 60, parts * steps) / 10,
            "setup_minutes": rng.choice([0, 10, 20], parts * steps),
            "family": np.repeat([f"F{family}" for family in rng.integers(6, size=parts)], steps),
            "wait_minutes": rng.choice([0, 0, 0, 0, 30, 240], parts * steps),
        }
    )
    days = steps / 4 + orders * steps / machines * 75 / 570 / tightness  # at 570 open minutes a calendar day
    table = {
        "order": [f"O{order}" for order in range(orders)],
        "part": [f"P{part}" for part in rng.integers(parts, size=orders)],
        "quantity": rng.integers(5, 30, orders),
        "due": START + pd.to_timedelta(np.ceil(1 + rng.uniform(steps / 4, days, orders)), "D") + pd.Timedelta(hours=15),
        "tardiness_cost": rng.choice([1, 2, 4], orders),
    }
    pairs = [(f"C{at}", f"F{a}", f"F{b}") for at in range(0, centres, 3) for a in range(6) for b in range(6) if a != b]
    changeovers = pd.DataFrame(pairs, columns=["machine", "from_family", "to_family"])
    ends = ["15:30" if at % 4 == 1 else "22:00" for at in range(centres)]
    names = [f"C{at}" for at in range(centres)]
    tables = {
        "orders": pd.DataFrame(table),
        "routings": routings,
        "changeovers": changeovers.assign(minutes=rng.integers(10, 90, len(pairs))),
        "machines": pd.DataFrame(
            [(f"{one}-{at}", one) for one in names for at in "ab"], columns=["machine", "work_centre"]
        ),
        "shifts": pd.DataFrame({"machine": names, "days": "Mon-Fri", "start": "06:00", "end": ends}),
    }
    return tables, {"start": str(START)}


def with_workers(path: Path) -> Plant:
    """Hutter's format: Brandimarte's, with a time for each worker who can do a step on a machine."""
    rows = []
    for job, line in enumerate(path.read_text().strip().splitlines()[1:]):
        numbers = map(int, line.split())
        for step in range(next(numbers)):
            for machine in (next(numbers) for _ in range(next(numbers))):
                rows += [(job, step, machine, f"W{next(numbers)}", next(numbers)) for _ in range(next(numbers))]
    routings = pd.DataFrame(rows, columns=["part", "step", "machine", "operator", "minutes"])
    tables, settings = _for_makespan(routings.drop(columns="operator").to_numpy().tolist())
    return tables | {"routings": routings, "people": pd.DataFrame({"person": routings["operator"].unique()})}, settings


def project(path: Path) -> Plant:
    """Patterson's format. A task is an order on a machine of its own, with a unit for each task that follows it."""
    _, counts, _, *tasks, _ = (list(map(int, line.split())) for line in path.read_text().strip().splitlines())
    pools, by_number = len(counts), dict(enumerate(tasks, 2))
    links = [(later, task) for task, own in by_number.items() for later in own[pools + 2 :] if later in by_number]
    needs = [(task, 1, pool, own[1 + pool]) for task, own in by_number.items() for pool in range(pools)]
    routings = {"part": by_number.keys(), "step": 1, "machine": by_number.keys(), "minutes": 0}
    bom, numbers = pd.DataFrame(links, columns=["part", "component"]), pd.Series(by_number.keys())
    units = numbers.map(bom["component"].value_counts()).fillna(1)
    bom["quantity"] = 1 / bom["part"].map(dict(zip(numbers, units, strict=True)))
    tables = {
        "orders": pd.DataFrame({"order": numbers, "quantity": units}),
        "routings": pd.DataFrame(routings).assign(setup_minutes=[own[0] for own in tasks]),
        "tools": pd.DataFrame({"tool": range(pools), "count": counts}),
        "tool_needs": pd.DataFrame(needs, columns=["part", "step", "tool", "count"]),
        "bom": bom,
    }
    return tables, {"start": str(START), "objectives": ["makespan"]}


def with_ovens(path: Path) -> Plant:
    """Knopp's format."""
    first, _, *lines = path.read_text().strip().splitlines()
    (job_count, machine_count, family_count), rows = (
        map(int, first.split()),
        (list(map(int, one.split())) for one in lines),
    )
    jobs, capacities, families, minutes = (
        list(islice(rows, n)) for n in (job_count, machine_count, *[family_count] * 2)
    )
    ways = [
        (job, step, machine, length, family)
        for job, own in enumerate(jobs)
        for step, family in enumerate(own[4:])
        for machine, length in np.reshape(families[family][1:], (-1, 2))
    ]
    release, due, weight = np.array([own[:3] for own in jobs]).T
    times = {name: START + pd.to_timedelta(own, "min") for name, own in (("release", release), ("due", due))}
    changeovers = pd.DataFrame(minutes).stack().rename_axis(["from_family", "to_family"]).reset_index(name="minutes")
    tables = {
        "orders": pd.DataFrame({"order": range(job_count), **times, "tardiness_cost": 60 * weight}),
        "routings": pd.DataFrame(ways, columns=["part", "step", "machine", "minutes", "family"]),
        "machines": pd.DataFrame({"machine": range(machine_count), "batch_capacity": np.ravel(capacities)}),
        "changeovers": changeovers,
    }
    return tables, {"start": str(START)}


def with_people(plant: Plant, people: int, seed: int = 0) -> Plant:
    """A random shop with an early and a late crew, of whom a third are setters, and a fixture at one step in ten."""
    (tables, settings), rng = plant, np.random.default_rng(seed)
    machines, routings = tables["machines"], tables["routings"]
    centre, areas = pd.factorize(machines["work_centre"])[0], max(1, people // 12)
    skills = {name: [f"{name.title()} {at % areas}" for at in centre] for name in ("setter", "operator")}
    roles = [(at, at // 2 % areas, "Setter" if at // (2 * areas) % 3 == 2 else "Operator") for at in range(people)]
    rows = [(f"N{at}", f"{role} {area}", ("Early", "Late")[at % 2]) for at, area, role in roles]
    rows += [(f"N{at}", f"{role} {(area + 1) % areas}", ("Early", "Late")[at % 2]) for at, area, role in roles[::5]]
    crews = pd.DataFrame(
        {"person": ["Early", "Late"], "days": "Mon-Fri", "start": ["06:00", "14:00"], "end": ["14:00", "22:00"]}
    )
    needs, tools = routings.sample(frac=0.1, random_state=rng)[["part", "step"]], len(machines) // 4 + 1
    more = {
        "machines": machines.assign(**skills, attention=np.where(centre % 2, 0.5, 1)),
        "people": pd.DataFrame(rows, columns=["person", "skill", "crew"]).drop_duplicates(),
        "shifts": pd.concat([tables["shifts"], crews]),
        "tools": pd.DataFrame({"tool": [f"T{at}" for at in range(tools)], "count": rng.integers(1, 3, tools)}),
        "tool_needs": needs.assign(tool=[f"T{at}" for at in rng.integers(tools, size=len(needs))]),
    }
    return tables | more, settings


def with_materials(plant: Plant, rows: int, levels: int = 5, seed: int = 0) -> Plant:
    """A random shop whose parts lie on levels. Each takes two parts of the next, and bought ones up to so many rows."""
    (tables, settings), rng = plant, np.random.default_rng(seed)
    parts, steps = tables["routings"]["part"].unique(), tables["routings"]["step"].unique()
    tiers, bought = np.array_split(parts, levels - 1), np.array([f"B{at}" for at in range(rows // 10)])
    made = [(part, one) for tier, below in pairwise(tiers) for part in tier for one in rng.choice(below, 2)]
    more = rows - len(made)
    bom = pd.DataFrame(
        [*made, *zip(rng.choice(parts, more), rng.choice(bought, more), strict=True)], columns=["part", "component"]
    )
    bom = bom.assign(
        quantity=np.r_[np.full(len(made), 0.5), rng.integers(1, 5, more)], step=rng.choice(steps[:3], rows)
    )
    units = bom["quantity"] * bom["part"].map(tables["orders"].groupby("part")["quantity"].sum()).fillna(0)
    wanted = units.groupby(bom["component"]).sum().reindex(bought, fill_value=0)
    is_scarce = rng.random(len(bought)) < 0.05
    stock = pd.DataFrame({"part": bought, "quantity": np.ceil(wanted * np.where(is_scarce, 0.4, 3)), "lead_days": 10})
    arrivals = START + pd.to_timedelta(rng.integers(1, 8, is_scarce.sum()), "D") + pd.Timedelta(hours=10)
    purchases = stock.loc[is_scarce, ["part", "quantity"]].assign(arrives_at=arrivals)
    stock = pd.concat([stock, pd.DataFrame({"part": parts, "quantity": rng.integers(0, 60, len(parts))})])
    return tables | {"bom": bom, "stock": stock, "purchases": purchases}, settings
