"""The public scheduling sets, and random jobs, as `jobs` tables."""

from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd


class Case(NamedTuple):
    jobs: pd.DataFrame
    published: int


def common_due_date(data: Path, size: int) -> Iterator[Case]:
    folder, name = data / "benchmarks" / "common-due-date", f"sch{size}.txt"
    instances = np.array((folder / name).read_text().split()[1:], int).reshape(-1, 1 + 3 * size)[:, 1:]
    for case in pd.read_csv(folder / "published.csv").query("file == @name").itertuples():
        duration, earliness, tardiness = instances[case.instance - 1].reshape(size, 3).T
        due = round(case.h * 10) * duration.sum() // 10
        yield Case(_jobs(duration, due, earliness, tardiness), case.published)


def weighted_tardiness(data: Path) -> Iterator[Case]:
    folder = data / "benchmarks" / "weighted-tardiness"
    instances = np.array((folder / "wt40.txt").read_text().split(), int).reshape(-1, 3, 40)
    for (duration, weight, due), value in zip(instances, (folder / "wtopt40.txt").read_text().split(), strict=True):
        yield Case(_jobs(duration, due, 0, weight), int(value))


def random_jobs(count: int, seed: int) -> pd.DataFrame:
    """All may be interrupted, and the due times leave the machine a fifth of its time idle."""
    rng = np.random.default_rng(seed)
    duration = rng.integers(1, 11, count)
    due = rng.integers(duration, duration.sum() * 5 // 4)
    jobs = _jobs(duration, due, rng.integers(1, 6, count), rng.integers(2, 11, count))
    return jobs.assign(interruption_cost=rng.integers(1, 11, count), wip_cost=rng.integers(0, 3, count))


def _jobs(duration: np.ndarray, due: object, earliness: object, tardiness: object) -> pd.DataFrame:
    columns = {"duration": duration, "due": due, "earliness_cost": earliness, "tardiness_cost": tardiness}
    return pd.DataFrame({"job": [f"J{number}" for number in range(len(duration))], **columns})
