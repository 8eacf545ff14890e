"""Python's collector of cycles, while a large problem is built or solved."""

import gc
from collections.abc import Iterator
from contextlib import contextmanager

_COLLECT_AFTER = 2_000_000  # new objects


@contextmanager
def collecting_seldom() -> Iterator[None]:
    """A large plan is many small objects in no cycle. Python's usual pace of collecting slows its check."""
    before = gc.get_threshold()
    gc.set_threshold(_COLLECT_AFTER)
    try:
        yield
    finally:
        if before[0] != _COLLECT_AFTER:  # else a solve in another thread will restore it
            gc.set_threshold(*before)
