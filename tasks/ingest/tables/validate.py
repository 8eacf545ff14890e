"""Holds typed rows against their table's declaration: the ranges of its columns, and its key."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from models.plant.tables import Column, Table
from tasks.ingest.mapping.raw_table import RawTable


def check_ranges(frame: pd.DataFrame, raw: RawTable, table: Table) -> None:
    for column in table.columns:
        for cause, broken in _broken_ranges(frame, raw, column):
            raw.complain(column.name, broken.to_numpy(), cause)


def _broken_ranges(frame: pd.DataFrame, raw: RawTable, column: Column) -> Iterator[tuple[str, pd.Series]]:
    values = frame[column.name]
    if values.dtype == float:
        if column.at_least is not None:
            yield f"must be at least {column.at_least:g}", values < column.at_least
        if column.above is not None:
            yield f"must be above {column.above:g}", values <= column.above
        if column.at_most is not None:
            yield f"must be at most {column.at_most:g}", values > column.at_most
    if column.not_below and not column.may_be_below and values.notna().any() and frame[column.not_below].notna().any():
        other = " + ".join(raw.fields[column.not_below].headers) or column.not_below
        yield f"is {'before' if column.kind == 'time' else 'below'} {other}", values < frame[column.not_below]


def doubt_blanks(frame: pd.DataFrame, raw: RawTable, table: Table) -> None:
    """A blank among quantities is more likely a lost figure than the default, unless that is none."""
    for column in (one for one in table.columns if one.adds_up and one.default):
        if 0 < len(rows := raw.numbers[frame[column.name].isna().to_numpy()]) < len(frame):
            header, places = raw.fields[column.name].headers[0], raw.export.rows_name(rows)
            raw.warnings.append(f"column {header!r} is blank in {places}, which is read as {column.default:g}")


def one_row_a_key(frame: pd.DataFrame, raw: RawTable, table: Table, repeated: str | None) -> pd.DataFrame:
    if not (key := list(table.key)):
        return frame
    rows = np.arange(len(frame))
    firsts = pd.Series(rows).groupby([frame[name] for name in key], dropna=False).transform("first").to_numpy()
    is_keyed = (
        frame[[c.name for c in table.columns if c.name in key and c.required and not c.may_be_blank]]
        .notna()
        .all(axis=1)
        .to_numpy()
    )
    firsts = np.where(is_keyed, firsts, rows)
    if repeated == "sum":
        return _summed(frame, raw, table, firsts)
    if repeated:
        return frame[~pd.Series(firsts).duplicated(repeated)]
    named = " and ".join(name for name in key if name in raw.fields or not _needs_more(table, name))
    advice = "; to allow that, set tables.{table}.repeated to sum, first or last"
    raw.complain(
        key[0],
        firsts != rows,
        lambda at: f"repeats the {named} of {raw.export.row_name(raw.numbers[firsts[at]])}{advice}",
    )
    return frame


def _needs_more(table: Table, name: str) -> bool:
    return any(column.needs for column in table.columns if column.name == name)


def _summed(frame: pd.DataFrame, raw: RawTable, table: Table, firsts: np.ndarray) -> pd.DataFrame:
    """A blank agrees with anything. A blank upper figure counts as its row's usual one."""
    whole = frame.copy()
    for column in table.columns:
        values = frame[column.name]
        if column.adds_up:
            filled = values.fillna(frame[column.not_below]) if column.not_below else values
            is_given = values.notna().groupby(firsts).transform("any")
            whole[column.name] = filled.groupby(firsts).transform("sum").where(is_given)
            continue
        whole[column.name] = values.groupby(firsts).transform("first")
        raw.complain(
            column.name,
            (values.notna() & (values != whole[column.name])).to_numpy(bool, na_value=False),
            lambda at: (
                f"differs from that of {raw.export.row_name(raw.numbers[firsts[at]])}; "
                "tables.{table}.repeated adds only quantities"
            ),
        )
    for name in frame.columns[frame.columns.str.endswith("_is_blank")]:
        whole[name] = frame[name].groupby(firsts).transform("all")
    return whole[firsts == np.arange(len(frame))]
