"""How a command ends."""

import os
import signal
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from enum import IntEnum
from typing import NoReturn

from configs.passwords import without_password
from models.errors import BadInput, Interrupted, PlantplanError


class Exit(IntEnum):
    DONE = 0
    FAILED = 1
    BAD_INPUT = 2
    NO_PLAN = 3
    INTERRUPTED = 130


@contextmanager
def explained_errors(debug: bool) -> Iterator[None]:
    """Turns an error into plain words and an exit code."""
    for stop in (signal.SIGINT, signal.SIGTERM):
        signal.signal(stop, signal.default_int_handler)
    try:
        yield
    except (KeyboardInterrupt, Interrupted):
        _leave("Interrupted.", Exit.INTERRUPTED)
    except Exception as error:
        if debug:
            raise
        if isinstance(error, BadInput):
            count = len(error.flaws)
            _leave(f"The input has {f'{count:,} problems' if count > 1 else 'a problem'}:\n{error}", Exit.BAD_INPUT)
        is_clear = isinstance(error, PlantplanError | OSError)
        message = str(error) if is_clear else f"Failed with {error!r}. --debug shows where."
        _leave(without_password(message), Exit.FAILED)


def _leave(message: str, code: Exit) -> NoReturn:
    print(message, file=sys.stderr, flush=True)
    if code == Exit.INTERRUPTED:  # without waiting for a thread that is busy in a solver or the compiler
        sys.stdout.flush()
        os._exit(code)
    sys.exit(code)
