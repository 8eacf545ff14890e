"""A key must tell the rows apart, and a step must rise. Headers alone cannot say which columns do."""

from collections.abc import Mapping
from dataclasses import replace
from itertools import product

import pandas as pd

from tasks.ingest.propose.candidates import Candidate

_MOST_RIVALS = 4


def repeats(key: list[Candidate]) -> int:
    """The rows that have an earlier row's key. A blank one is an error of its own, and so counts too."""
    rows = pd.concat([one.values for one in key], axis=1, ignore_index=True)
    return int((rows.duplicated() | rows.isna().any(axis=1)).sum()) + key[0].rows - len(rows)


def rises(step: Candidate, owner: Candidate) -> bool:
    """Within each order or part, taken in the file's order, and for the most part."""
    if step.holds != "numbers":
        return True
    changes = step.values.groupby(owner.values).diff().dropna()
    return changes.empty or bool((changes > 0).sum() > (changes < 0).sum())


def best_key(options: Mapping[str, list[Candidate]]) -> dict[str, Candidate]:
    """A candidate for each column of the key, of which the likeliest come first and win a tie."""

    def faults(key: dict[str, Candidate]) -> tuple[bool, int]:
        owner = next(iter(key.values()))
        return "step" in key and not rises(key["step"], owner), repeats(list(key.values()))

    choices = product(*(own[:_MOST_RIVALS] for own in options.values()))
    return min((dict(zip(options, one, strict=True)) for one in choices if len(set(one)) == len(one)), key=faults)


def with_line(order: Candidate, others: list[Candidate]) -> Candidate | None:
    """An order of several lines, joined to what tells its lines apart."""
    for meaning in ("position", "line", "part"):
        for one in others:
            if meaning in one.meanings and one.holds in ("text", "numbers") and not repeats([order, one]):
                return replace(order, headers=(*order.headers, *one.headers))
    return None
