"""The choices that every solve takes. Light on imports, since the command line's help needs them."""

import os
from dataclasses import dataclass
from enum import StrEnum

DEFAULT_WORKSPACE = "plantplan-workspace"
ANSWER_SECONDS = 5.0


class Solver(StrEnum):
    AUTO = "auto"
    GUROBI = "gurobi"
    HIGHS = "highs"
    HEURISTIC = "heuristic"


class Variant(StrEnum):
    NOMINAL = "nominal"
    ROBUST = "robust"
    OPTIMISTIC = "optimistic"


@dataclass(frozen=True)
class Options:
    solver: Solver = Solver.AUTO
    time_limit: float = 60.0
    seed: int = 0
    iterations: int | None = None  # of the metaheuristic; None searches until it stops improving


def available_cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
