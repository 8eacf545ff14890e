"""How kernels are compiled."""

from collections.abc import Callable
from typing import Any, TypeVar, cast

from numba import njit

_Function = TypeVar("_Function", bound=Callable[..., Any])


def kernel(function: _Function) -> _Function:
    """Compile on first use, keep the result on disk, and release the GIL.

    A kernel calls only kernels of its own file: numba's cache does not notice changes in another.
    """
    return _compiled(function)


def bare_kernel(function: _Function) -> _Function:
    """A kernel that makes no arrays, and is inlined into its callers.

    Counting references to a tuple of many arrays, and copying it for each call, would take most of the time.
    """
    return _compiled(function, _nrt=False, forceinline=True)


def _compiled(function: _Function, **options: bool) -> _Function:
    try:
        return cast(_Function, njit(function, nogil=True, cache=True, error_model="numpy", **options))
    except RuntimeError:  # no cache folder is writable
        return cast(_Function, njit(function, nogil=True, error_model="numpy", **options))
