"""Start-up times, a whole run, and the served stack at rest."""

import subprocess
import tempfile
import time
from collections.abc import Iterator
from pathlib import Path

from benchmarks.measure import Row, command_footprint, timed
from deployments.processes import free_port
from tests.commands import PLANTPLAN, family_of, started
from tests.plants import EXAMPLE, small_plant


def run(data: Path | None) -> Iterator[Row]:
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        solve = ["solve", "sequencing", small_plant(folder / "plant"), "--out", folder / "out"]
        for measure, arguments, target in (("--help", ["--help"], 0.5), ("solve", solve, 2)):
            seconds, _ = timed(lambda: subprocess.run([PLANTPLAN, *arguments], capture_output=True, check=True), 5)  # noqa: B023
            size = ", 8 units on 3 stations, proven by Gurobi" * (measure == "solve")
            yield Row(
                f"`plantplan {measure}`{size}; best of 5", f"{seconds:.2f} s", "", "", f"{target} s", seconds < target
            )

        for measure in ("with nothing compiled", "again, with `--fresh`"):
            footprint = command_footprint("run", EXAMPLE, "--fresh", "--workspace", folder / "w", NUMBA_CACHE_DIR=name)
            yield Row(f"`plantplan run` on the example, {measure}; memory of the largest process", str(footprint))

        ports = ["--prefect-port", free_port(), "--mlflow-port", free_port()]
        with started("serve", "--workspace", folder / "served", *ports) as server:
            server.stdout.readline()
            time.sleep(15)
            memory = [process.memory_full_info() for process in family_of(server)]
        resident, shared_once = (sum(getattr(one, kind, one.rss) for one in memory) / 2**20 for kind in ("rss", "pss"))
        yield Row(
            f"`plantplan serve` at rest, summed over its {len(memory)} processes",
            f"{resident:,.0f} MB resident; {shared_once:,.0f} MB with shared pages counted once",
            target="1 GB",
            met=resident < 1024,
        )
