"""Holds a query to its caps. An engine cannot always be interrupted or count its memory, but a process can."""

import pickle
import subprocess
import sys
import time
from concurrent.futures import Future, ThreadPoolExecutor, wait
from contextlib import suppress
from pathlib import Path
from typing import Any, Literal

import psutil

from tasks.ingest import limits
from tasks.ingest.values.cell import Unreadable

_START_SECONDS = 2  # for the worker's imports


class QueryFailed(Exception):
    def __init__(self, kind: str, message: str) -> None:
        super().__init__(message)
        self.kind = kind


def run_capped(work: Literal["tables", "database"], arguments: dict[str, Any], seconds: float) -> Any:
    """Raises Unreadable at a cap, and QueryFailed for the engine's own errors. Secrets pass only through a pipe."""
    job = pickle.dumps((work, arguments | {"rows": limits.ROWS + 1}, seconds + 10 * _START_SECONDS))
    command = [sys.executable, "-P", str(Path(__file__).with_name("worker.py"))]
    with (
        subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL) as worker,
        ThreadPoolExecutor(1) as pool,
    ):
        exchange = pool.submit(worker.communicate, job)
        try:
            _watch(exchange, worker.pid, seconds)
        finally:
            worker.kill()
    if worker.returncode:
        raise Unreadable(f"its process ended with the code {worker.returncode}, and gave no result")
    result, error = pickle.loads(exchange.result()[0])
    if error and error[0] in ("OutOfMemoryException", "MemoryError"):
        raise _too_large()
    if error:
        raise QueryFailed(*error)
    if len(result) - isinstance(result, list) > limits.ROWS:
        raise Unreadable(f"gives over {limits.ROWS:,} rows, which is the limit")
    return result


def too_slow(seconds: float) -> Unreadable:
    return Unreadable(f"did not end in {seconds:g} s; mend it, or raise tables.{{table}}.query_seconds")


def _too_large() -> Unreadable:
    return Unreadable(
        f"needs over {limits.QUERY_BYTES / 1e9:g} GB of memory, the limit; does a join lack its condition?"
    )


def _watch(exchange: Future[Any], pid: int, seconds: float) -> None:
    deadline = time.monotonic() + seconds + _START_SECONDS
    while not wait([exchange], 0.02).done:
        if time.monotonic() > deadline:
            raise too_slow(seconds)
        with suppress(psutil.NoSuchProcess):
            if psutil.Process(pid).memory_info().rss > limits.QUERY_BYTES:
                raise _too_large()
