"""What is left of a plant whose shared tables have flaws, for the studies that turn out not to need them."""

from collections.abc import Collection, Iterator, Mapping
from dataclasses import dataclass, replace
from typing import Any

from models.errors import PlantplanError
from models.plant.data import PlantData
from models.plant.failures.estimate import Reliability


class Needed(PlantplanError):
    """A study asked for what was withheld."""


@dataclass(frozen=True, eq=False)
class _Withheld(Mapping[Any, Any]):
    """Raises when it is asked for one of `names`, or with none for anything. It must never pass for empty."""

    rest: Mapping[Any, Any]
    names: Collection[str] | None = None

    def __getitem__(self, key: Any) -> Any:
        if key != "" and (self.names is None or key in self.names):  # "" is no machine at all
            raise Needed
        return self.rest[key]

    def __iter__(self) -> Iterator[Any]:
        raise Needed

    def __len__(self) -> int:
        raise Needed


def withheld(known: PlantData, unsound: Collection[str], has_clock: bool) -> PlantData:
    """Failure rates depend on every shared table, so they are always withheld."""
    nothing, clock = _Withheld({}), known.clock
    own = clock if has_clock else replace(clock, shifts=nothing, closures=nothing, centres=nothing)
    return replace(known, tables=_Withheld(known.tables, unsound), reliability=Reliability(nothing), clock=own)
