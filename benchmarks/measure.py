"""What every benchmark shares. A benchmark is a module whose `run(data)` yields rows; `data` holds the public sets."""

import json
import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Any, TypeVar

_Value = TypeVar("_Value")

# A child inherits its parent's peak memory, so the solve is started from a small process of its own.
_WATCHER = """
import resource, subprocess, sys
code = subprocess.run(sys.argv[1:], stdout=subprocess.DEVNULL).returncode
print(resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss)
sys.exit(code)
"""


@dataclass(frozen=True)
class Row:
    measure: str  # what was measured, and how
    ours: str
    peer: str = ""
    ratio: str = ""
    target: str = ""
    met: bool | None = None


@dataclass(frozen=True)
class Footprint:
    seconds: float
    megabytes: float

    def __str__(self) -> str:
        return f"{self.seconds:.1f} s, {self.megabytes:,.0f} MB"


def timed(work: Callable[[], _Value], repeats: int = 1) -> tuple[float, _Value]:
    """The least wall time, and the last result."""
    times = []
    for _ in range(repeats):
        started = time.perf_counter()
        value = work()
        times.append(time.perf_counter() - started)
    return min(times), value


def spread_row(what: str, figure: Callable[[int], float], seeds: int = 4) -> Row:
    """`figure` solves with a seed."""
    found = [figure(seed) for seed in range(seeds)]
    spread = max(found) / min(found) - 1
    told = f"from {min(found):,.6g} to {max(found):,.6g}"
    return Row(f"Spread over {seeds} seeds of {what}", told, "", f"{spread:.1%}", "0.5%", spread <= 0.005)


def command_footprint(*arguments: object, **environment: str) -> Footprint:
    """Wall time and peak memory of a whole `plantplan` command."""
    command = [sys.executable, "-c", _WATCHER, sys.executable, "-m", "deployments", *map(str, arguments)]
    seconds, done = timed(
        lambda: subprocess.run(command, stdout=subprocess.PIPE, check=True, env=os.environ | environment)
    )
    return Footprint(seconds, int(done.stdout) / (2**20 if sys.platform == "darwin" else 2**10))


def solve_footprint(study: str, plant: Path, *arguments: object) -> tuple[Footprint, dict[str, Any]]:
    """The footprint of `plantplan solve`, and its summary, with the seconds after which that was `written`."""
    with tempfile.TemporaryDirectory() as out:
        started, summary = time.time(), Path(out, "summary.json")
        footprint = command_footprint("solve", study, plant, "--out", out, *arguments)
        return footprint, json.loads(summary.read_text()) | {"written": summary.stat().st_mtime - started}
