"""Hours beyond the shifts: those that are agreed, and those that are on offer."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import pandas as pd

from models.plant.days import weekdays
from models.plant.tables import Column, Table

_WEEKEND = {5, 6}
_FEW_DAYS = pd.Timedelta(days=2)

OVERTIME = Table(
    "overtime",
    "Hours beyond the shifts. A row that names no machine and no person is for all.",
    (
        Column("machine", "name", "A machine or a work centre.", optional=True),
        Column("person", "name", "A person or a crew.", optional=True, needs="people"),
        Column("start", "time", "When it begins; a date alone is that day's beginning."),
        Column("end", "time", "A date alone is that day's end.", not_below="start", ends_day=True, tells_date=True),
        Column("price", "number", "Of the whole row, which is then only on offer.", optional=True, at_least=0),
    ),
    optional=True,
    lenient=True,
)


def agreed(table: pd.DataFrame | None) -> pd.DataFrame | None:
    """The rows with no price. One that names a machine and a person becomes a row for each."""
    if table is None:
        return None
    rows = table[table["price"].isna()]
    return pd.concat([rows, rows.dropna(subset=["machine", "person"]).assign(person=None)])


def lone_extra_shifts(shifts: Mapping[str | None, Sequence[Mapping[str, Any]]]) -> Iterator[str]:
    """A warning for each machine whose own shifts look as if they were meant to add to the plant's."""
    for machine, rows in shifts.items():
        is_weekend = all(_WEEKEND.issuperset(weekdays(row["days"])) for row in rows)
        if machine is not None and (is_weekend or (None in shifts and _are_on_few_days(rows))):
            yield (
                f"shifts: {machine} is open only {'at weekends' if is_weekend else 'on a day or two'}, since its own "
                "rows replace all others. To add hours to its usual shifts, use the table overtime."
            )


def _are_on_few_days(shifts: Sequence[Mapping[str, Any]]) -> bool:
    edges = [shift[name] for shift in shifts for name in ("from", "to")]
    return not any(map(pd.isna, edges)) and max(edges) - min(edges) < _FEW_DAYS
