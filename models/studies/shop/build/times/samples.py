"""The finished steps in `bookings`, each with the minutes that it took and those of its standard."""

from collections import Counter
from collections.abc import Mapping

import numpy as np
import pandas as pd

from models.plant.clock import minutes_after
from models.plant.data import PlantData
from models.plant.tables import flags
from models.studies.shop.build.kinds import Kinds, suppliers_among
from models.studies.shop.build.roster import Roster
from models.studies.shop.build.times.worked import worked_minutes

_MOST_ROWS = 200_000  # the last; older ones would add little but time
_MOST_OFF = 20  # times its standard, or a part of it; as when a job is scanned on and straight off
_STEP = ["order", "step"]
_STANDARD = ["minutes", "setup_minutes", "size"]


def samples_of(plant: PlantData, kinds: Kinds, roster: Roster, without: pd.DataFrame | None = None) -> pd.DataFrame:
    """A row for each: `order`, `part`, `step`, `machine`, `ended`, `standard`, and `worked`, which is NaN if in doubt.

    The sittings of the steps in `without` take no time from others.
    """
    tables = plant.tables
    orders, rows = tables["orders"].set_index("order"), _latest(tables["bookings"].dropna(subset=_STEP))
    parts = rows["part"].fillna(rows["order"].map(orders["part"])).fillna(rows["order"])
    rows = rows.assign(part=parts).astype({"step": "int64"}).reset_index(drop=True)
    if without is not None:
        rows = rows[~pd.MultiIndex.from_frame(rows[_STEP]).isin(pd.MultiIndex.from_frame(without[_STEP]))]
    rows = _placed(rows, tables, plant.clock.centres, kinds)
    worked = worked_minutes(plant, kinds, roster, rows)
    units = rows[["quantity", "scrap"]].sum(axis=1)
    rows = rows.assign(
        worked=worked,
        in_doubt=np.isnan(worked) | rows["is_unplaced"],
        is_open=rows["started_at"].notna() & rows["finished_at"].isna() & np.isnan(worked),
        units=units,
        complete=flags(rows, "complete"),
        ended=minutes_after(roster.start, rows["finished_at"]),
        has_run=(worked > 0) & ~flags(rows, "setup"),
        has_timed_count=(worked > 0) & (units > 0),
        has_bare_count=(worked == 0) & (units > 0),
    )
    steps = rows.sort_values("worked", ascending=False).groupby(_STEP, sort=False, as_index=False)
    steps = steps.agg(
        **{name: (name, "first") for name in ("part", "machine")},
        **{name: (name, "sum") for name in ("worked", "units")},
        **{name: (name, "max") for name in ("in_doubt", "is_open", "complete", "ended", "capacity")},
        **{name: (name, "max") for name in ("has_run", "has_timed_count", "has_bare_count")},
        setups=("machine", "nunique"),
    )
    ordered = steps["order"].map(orders["quantity"]).astype(float)
    steps["units"] = steps["units"].mask(steps["complete"] & (steps["units"] <= 0), ordered)
    is_finished = ordered.isna() | (~steps["is_open"] & (steps["complete"] | (steps["units"] >= ordered)))
    is_outside = steps["machine"].isin(suppliers_among(kinds))
    steps = steps[is_finished & ~is_outside & (steps["units"] > 0) & (steps["has_run"] | steps["in_doubt"])]
    steps = steps.reset_index(drop=True)
    steps["standard"] = _standards(steps, tables, plant.clock.centres)
    is_likely = (steps["worked"] / steps["standard"]).between(1 / _MOST_OFF, _MOST_OFF)
    is_partly_timed = steps["has_timed_count"] & steps["has_bare_count"]
    steps["worked"] = steps["worked"].where(is_likely & ~steps["in_doubt"] & ~is_partly_timed)
    return steps.loc[steps["standard"] > 0, [*_STEP, "part", "machine", "ended", "standard", "worked"]]


def _latest(rows: pd.DataFrame) -> pd.DataFrame:
    """Without the orders that the cut would halve."""
    if len(rows) <= _MOST_ROWS:
        return rows
    if (ends := rows["finished_at"]).notna().any():
        rows = rows.iloc[ends.fillna(ends.max()).argsort(kind="stable")]
    latest = rows.tail(_MOST_ROWS)
    return latest[~latest["order"].isin(rows["order"].iloc[:-_MOST_ROWS].unique())]


def _placed(
    rows: pd.DataFrame, tables: Mapping[str, pd.DataFrame], centres: Mapping[str, str], kinds: Kinds
) -> pd.DataFrame:
    """With the routing's machine where a row names none, and the `room` and the oven's `capacity` there.

    Such a row `is_unplaced` if the routing's machines differ much in their times.
    """
    is_blank, rows = rows["machine"].isna(), rows.assign(choices=1.0, is_unplaced=False)
    for table, owner in (("order_steps", "order"), ("routings", "part")):
        if table in tables and (is_blank := is_blank & rows["machine"].isna()).any():
            ways = tables[table].groupby([owner, "step"])
            ways = ways.agg(
                machine=("machine", "first"),
                choices=("machine", "nunique"),
                low=("minutes", "min"),
                high=("minutes", "max"),
            )
            own = ways.reindex(pd.MultiIndex.from_frame(rows.loc[is_blank, [owner, "step"]])).set_axis(
                rows.index[is_blank]
            )
            rows.loc[is_blank, "machine"], rows.loc[is_blank, "choices"] = own["machine"], own["choices"].fillna(1)
            rows.loc[is_blank, "is_unplaced"] = own["high"] > 1.5 * own["low"]
    ovens = {name: kind.capacity for name, kind in kinds.items() if kind.capacity}
    capacity = rows["machine"].map({centres.get(name, name): own for name, own in ovens.items()} | ovens).astype(float)
    room = rows["machine"].map(dict(Counter(centres.values()))).astype(float).fillna(1)
    is_alone = capacity.notna() | (rows["choices"] > 1) | rows["machine"].isna()
    return rows.assign(capacity=capacity, room=room.mask(is_alone, np.inf))


def _standards(steps: pd.DataFrame, tables: Mapping[str, pd.DataFrame], centres: Mapping[str, str]) -> pd.Series:
    """By the order's own row, or else its part's: for its machine, for that machine's centre, or for any."""
    found = pd.DataFrame(np.nan, steps.index, _STANDARD)
    for table, owner in (("order_steps", "order"), ("routings", "part")):
        if (rows := tables.get(table)) is None:
            continue
        if "total_minutes" in rows:
            whole = rows["total_minutes"].where(rows["minutes"].isna()).fillna(0)
            rows = rows.assign(minutes=rows["minutes"].fillna(0), setup_minutes=rows["setup_minutes"] + whole)
        for machines in (steps["machine"], steps["machine"].map(dict(centres)), None):
            keys = [owner, "step"] + ["machine"] * (machines is not None)
            wanted = steps.assign(machine=machines).astype({"machine": "str"})[keys]
            found = found.fillna(wanted.merge(rows.drop_duplicates(keys)[keys + _STANDARD], how="left")[_STANDARD])
    turns = np.ceil(steps["units"] * found["size"] / steps["capacity"] - 1e-9).clip(lower=1).fillna(steps["units"])
    return turns * found["minutes"] + steps["setups"].clip(lower=1) * found["setup_minutes"]
