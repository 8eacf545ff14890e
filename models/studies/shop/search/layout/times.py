"""Calendars and changeovers as arrays in which a kernel finds an entry at once."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from models.plant.calendar import Calendar
from models.solvers.compiled import Records
from models.studies.shop.problem import Problem
from models.studies.shop.search.kernels.records import NEVER, NONE, Span

_MOST_BUCKETS = 2**15


def calendar_records(calendars: Sequence[Calendar], last: int) -> tuple[list[int], Records, NDArray[np.int32], int]:
    """Each one's number among the distinct ones, and their spans, buckets and bucket size. None ends after `last`."""
    keys = [np.r_[one.opens, one.closes].tobytes() if one.opens.tolist() != [0] else None for one in calendars]
    distinct = {key: one for key, one in zip(keys, calendars, strict=True) if key is not None}
    bits = max(6, (last // _MOST_BUCKETS).bit_length())
    buckets = np.arange((last >> bits) + 2) << bits
    spans, span_at = [Span.array(0)], np.zeros((len(distinct), 2, len(buckets)), np.int32)
    for number, one in enumerate(distinct.values()):
        opens, closes, before = np.r_[one.opens, last + 1], np.r_[one.closes, 2 * NEVER - 1], one.open_before
        own = Span.array(len(opens), opens=opens, closes=closes, open_before=before, open_after=before + closes - opens)
        span_at[number] = [own[name].searchsorted(buckets, side="right") for name in ("closes", "open_after")]
        span_at[number] += sum(map(len, spans))
        spans.append(own)
    numbers = {key: number for number, key in enumerate(distinct)}
    return (
        [NONE if key is None else numbers[key] for key in keys],
        np.concatenate(spans, dtype=spans[0].dtype),
        span_at,
        bits,
    )


Families = list[dict[str | None, tuple[int, int]]]  # for each machine, the row and column of each family


def changeover_records(problem: Problem) -> tuple[NDArray[np.int32], Families]:
    """All the machines' tables in one array. Row 0 and column 0 are those of a family that a table does not list."""
    tables = {id(machine.changeovers): machine.changeovers for machine in problem.machines}
    names = {key: list(dict.fromkeys(family for pair in table for family in pair)) for key, table in tables.items()}
    blocks, places = [np.zeros(1 + max(map(len, names.values())), np.int32)], {}
    for key, table in tables.items():
        first, width = sum(map(len, blocks)), len(names[key]) + 1
        places[key] = own = {family: (first + at * width, at + 1) for at, family in enumerate(names[key])}
        blocks.append(np.zeros(len(own) * width, np.int32))
        for (before, after), minutes in table.items():
            blocks[-1][own[before][0] - first + own[after][1]] = minutes
    return np.concatenate(blocks), [places[id(machine.changeovers)] for machine in problem.machines]
