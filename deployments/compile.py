"""Compiles the studies' searches side by side. numba compiles one function at a time, so that takes processes."""

from collections.abc import Collection, Iterator
from contextlib import contextmanager
from pathlib import Path

from configs import EXAMPLE
from deployments.processes import passing_pool
from models import studies
from models.contract.options import Options, Solver, available_cores
from models.solve import solve
from models.solvers.compiled import cache_stamp
from models.studies.registry import STUDIES
from tasks.ingest.plant import read_plant

_PLAIN_SHOP = Path(__file__).with_name("plain_shop")
# For the searches and replays that the example, as it stands, never reaches.
_OTHER_PLANTS: dict[str, list[tuple[Path, list[str]]]] = {
    "shop": [
        (EXAMPLE, ["shop.objectives=[cost]"]),
        (_PLAIN_SHOP, []),
        (_PLAIN_SHOP, ["shop.objectives=[expected_cost]"]),
    ]
}


def uncompiled(names: Collection[str]) -> list[str]:
    """The largest first. None where compiled code cannot be kept."""
    if (stamp := cache_stamp()) is None:
        return []
    folder, digest = stamp
    missing = [name for name in names if not (mark := _mark(folder, name)).exists() or mark.read_text() != digest]
    return sorted(missing, key=_kernel_bytes, reverse=True)


@contextmanager
def compiling(names: Collection[str]) -> Iterator[None]:
    """Meanwhile, and done by the end. A study whose process fails is left to its first solve."""
    if not names:
        yield
        return
    pool = passing_pool(min(len(names), available_cores()))
    try:
        wait_for = [pool.submit(_compile, name) for name in names]
        yield
        for future in wait_for:
            future.exception()
    finally:
        pool.shutdown(wait=False, cancel_futures=True)


def _compile(name: str) -> None:
    """The types of a kernel's arguments do not depend on the plant, so any that reaches it stands for all."""
    for path, overrides in [(EXAMPLE, []), *_OTHER_PLANTS.get(name, [])]:
        problems = read_plant(path, overrides, [name]).problems[name]
        solve(STUDIES[name], problems, options=Options(Solver.HEURISTIC, 1, 0, 1), threads=1)
    if stamp := cache_stamp():
        _mark(stamp[0], name).write_text(stamp[1])


def _mark(folder: Path, name: str) -> Path:
    return folder / f"{name}.compiled"


def _kernel_bytes(name: str) -> int:
    sources = map(Path.read_bytes, (Path(studies.__file__).parent / name).rglob("*.py"))
    return sum(len(source) for source in sources if b"kernel\n" in source)
