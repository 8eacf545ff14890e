"""At a study's size limit one evaluation takes tenths of a second, and a start is looked at by every solver in turn."""

from collections.abc import Callable
from functools import lru_cache, wraps
from typing import Any, TypeVar, cast

_Function = TypeVar("_Function", bound=Callable[..., Any])
_MOST_PLANS = 64


class _Itself:
    """Equal only to the very same object, which it keeps alive. Hashing a large plan would cost what is to be saved."""

    def __init__(self, value: Any) -> None:
        self.value = value

    def __hash__(self) -> int:
        return id(self.value)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, _Itself) and other.value is self.value


def remembered(function: _Function) -> _Function:
    """For a function of problems and plans that are frozen, such as an evaluator."""
    recent = lru_cache(_MOST_PLANS)(lambda *arguments: function(*(one.value for one in arguments)))
    return cast(_Function, wraps(function)(lambda *arguments: recent(*map(_Itself, arguments))))
