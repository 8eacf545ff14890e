"""Plants for the cells study: random ones, and quadratic assignment problems."""

import math
from itertools import combinations, permutations, product
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

Plant = tuple[dict[str, Any], dict[str, Any]]  # tables and settings


def random_plant(
    seed: int, machines: int, cells: int, parts: int, tools: int, periods: int, steps: int = 3, ways: int = 4
) -> Plant:
    """Every rule and cost applies. Each tool fits three machines, and the limits leave room for a hidden plan."""
    rng = np.random.default_rng(seed)
    fits = [(tool % machines + np.r_[0, 1 + rng.permutation(machines - 1)[:2]]) % machines for tool in range(tools)]
    operations = pd.DataFrame(
        {"part": part, "step": step, "tool": tool, "machine": machine, "hidden": place == 0}
        for part, step in product(range(parts), range(1, steps + 1))
        for place, (tool, machine) in enumerate(_ways(rng, fits, (part * steps + step) % tools, ways))
    )
    operations["minutes"], operations["tool_cost"] = rng.integers([[2], [1]], [[10], [8]], (2, len(operations)))
    demand = pd.DataFrame(product(range(parts), range(1, periods + 1)), columns=["part", "period"])
    demand["quantity"] = rng.integers(50, 300, len(demand))
    demand["deviation"] = (demand["quantity"] * rng.uniform(0.1, 0.4, len(demand))).round()
    hidden = operations[operations.pop("hidden")].merge(demand)
    hours = (hidden["minutes"] * (hidden["quantity"] + hidden["deviation"]) / 60).groupby(
        [hidden["machine"], hidden["period"]]
    )
    peak = hours.sum().groupby("machine").max().reindex(range(machines), fill_value=0)
    tables = {
        "cells": {"cell": range(cells), "min_machines": 1, "max_machines": math.ceil(machines / cells) + 1},
        "cell_distances": [{"from_cell": a, "to_cell": b, "distance": b - a} for a, b in combinations(range(cells), 2)],
        "machines": {
            "machine": range(machines),
            "mtbf_hours": rng.integers(100, 600, machines),
            "breakdown_cost": rng.integers(500, 3000, machines),
            "capacity_hours": np.ceil(np.maximum(peak, 1.3 * peak.mean())),
            "max_tools": math.ceil(tools / machines) + 1,
        },
        "parts": {"part": range(parts), "move_cost": rng.integers(4, 10, parts)},
        "operations": operations,
        "part_demand": demand,
    }
    return tables, {"machine_move_cost": 400, "tool_move_cost": 80, "balance": 0.4}


def _ways(rng: np.random.Generator, fits: list[np.ndarray], tool: int, count: int) -> list[tuple[int, int]]:
    """Two machines for each tool, the first on the tool's hidden home."""
    others = rng.permutation(np.delete(np.arange(len(fits)), tool))[: count // 2]
    pairs = [(tool, machine) for machine in fits[tool][:2]]
    return (pairs + [(other, machine) for other in others for machine in rng.permutation(fits[other])[:2]])[:count]


def assignment_plant(flows: np.ndarray, distances: np.ndarray) -> Plant:
    """One machine in each cell, and a part of two steps for each flow."""
    pairs = list(permutations(range(len(flows)), 2))
    parts = [f"{a}-{b}" for a, b in pairs]
    tables = {
        "cells": {"cell": range(len(flows)), "min_machines": 1, "max_machines": 1},
        "cell_distances": [{"from_cell": a, "to_cell": b, "distance": distances[a, b]} for a, b in pairs],
        "parts": {"part": parts, "move_cost": 1},
        "operations": [
            {"part": part, "step": step, "tool": machine, "machine": machine, "minutes": 1, "tool_cost": 0}
            for part, pair in zip(parts, pairs, strict=True)
            for step, machine in enumerate(pair, 1)
        ],
        "part_demand": {"part": parts, "period": 1, "quantity": [flows[pair] for pair in pairs]},
    }
    return tables, {}


def read_qaplib(path: Path) -> Plant:
    size, *numbers = map(int, path.read_text().split())
    return assignment_plant(*np.reshape(numbers, (2, size, size)))
