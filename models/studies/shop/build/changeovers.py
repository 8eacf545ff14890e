"""The changeovers of each machine."""

from collections import defaultdict
from collections.abc import Collection, Mapping
from functools import cache

import pandas as pd

from models.studies.shop.problem import whole_minutes

ANY = "*"  # any other family
Changeovers = dict[tuple[str | None, str | None], int]


def read_changeovers(
    rows: pd.DataFrame | None, families: Mapping[str, Collection[str | None]], centres: Mapping[str, str]
) -> dict[str, Changeovers]:
    """By machine, given the families that each works on. Equal tables are one object.

    A machine's own rows replace its centre's, and those the blank ones.
    """
    given: dict[str | None, Changeovers] = defaultdict(dict)
    for row in () if rows is None else rows.itertuples():
        owner = None if pd.isna(row.machine) else row.machine
        given[owner][row.from_family, row.to_family] = whole_minutes(row.minutes)
    has_any = {owner for owner, table in given.items() if any(ANY in pair for pair in table)}

    @cache
    def table_of(owners: tuple[str | None, ...], own: tuple[str, ...]) -> Changeovers:
        merged = {pair: minutes for owner in owners for pair, minutes in _spelt_out(given[owner], own).items()}
        return {pair: minutes for pair, minutes in merged.items() if minutes}

    def of_machine(name: str) -> Changeovers:
        owners = tuple(owner for owner in (None, centres.get(name), name) if owner in given)
        return table_of(owners, tuple(sorted(filter(None, families[name]))) if has_any.intersection(owners) else ())

    return {name: of_machine(name) for name in families}


def _spelt_out(table: Changeovers, families: Collection[str]) -> Changeovers:
    """With each `*` replaced by these families. An exact pair wins, then `X,*`, then `*,Y`, and last `*,*`."""
    found = {pair: minutes for pair, minutes in table.items() if ANY not in pair}
    for one, other in ((one, other) for one in families for other in families if one != other):
        for pair in ((one, other), (one, ANY), (ANY, other), (ANY, ANY)):
            if pair in table:
                found[one, other] = table[pair]
                break
    return found
