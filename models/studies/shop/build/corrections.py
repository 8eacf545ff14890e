"""What was wrong in the bookings, and what was assumed instead."""

from collections.abc import Iterable, Sequence
from typing import Any, NamedTuple

import pandas as pd

from models.errors import Flaw
from models.studies.shop.explain.supply import unplanned_tables
from models.studies.shop.problem import Correction
from models.studies.shop.stock import Shortage


class Row(NamedTuple):
    """Where something was said."""

    table: str
    number: int
    reference: str | None = None


def corrections_table(corrections: Iterable[Correction]) -> pd.DataFrame:
    types = dict.fromkeys(Correction._fields, "str") | {"step": "Int64"}
    table = pd.DataFrame(list(corrections), columns=list(types)).astype(types)
    return table.sort_values(["order", "step"], kind="stable", na_position="first", ignore_index=True)


def findings(
    start: pd.Timestamp,
    corrections: Iterable[Correction],
    left_out: Sequence[tuple[str, str]],
    shortages: Sequence[Shortage] | None,
) -> dict[str, pd.DataFrame]:
    """The result's tables on its input, even without a plan. `left_out` has orders, each with the reason."""
    orders = {"left_out": pd.DataFrame(left_out, columns=["order", "reason"], dtype="str")} if left_out else {}
    materials = {} if shortages is None else unplanned_tables(shortages, start)
    return {"corrections": corrections_table(corrections), **orders, **materials}


def as_flaws(corrections: Iterable[Correction]) -> list[Flaw]:
    """For a strict plant: one for each, by order and step."""
    return [Flaw(row.problem, told(row)) for row in corrections_table(corrections).itertuples()]


def told(row: Any) -> str:
    """What a row of the corrections is about, and where that stands."""
    subject = [row.order] * pd.notna(row.order) + [f"step {row.step}"] * pd.notna(row.step)
    return f"{' '.join(subject)} ({row.source})" if subject else str(row.source)
