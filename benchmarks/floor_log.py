"""Times that are learned from two months of a real shop's log, held against its third month."""

import numpy as np
import pandas as pd

from benchmarks.measure import Row
from tests.plants import problems_of

_CUT = pd.Timestamp("2012-03-01")
_STEP = ["part", "step"]


def third_month(log: pd.DataFrame) -> Row:
    """`log` is as `real_log` gives it. The standard is each activity's median time for a unit in the first two."""
    log = log.assign(minutes=(log["finished_at"] - log["started_at"]) / pd.Timedelta(minutes=1))
    steps = _steps(log)
    before, after = steps[steps["ended"] < _CUT], steps[steps["began"] >= _CUT]
    routings = steps.drop_duplicates(_STEP)
    routings = routings.assign(minutes=routings["Activity"].map(before.groupby("Activity")["actual"].median()))
    routings = routings[[*_STEP, "machine", "minutes"]].dropna()
    booked = log.merge(before[["order", "step"]])[["order", *_STEP, "machine", "minutes", "quantity", "scrap"]]
    orders = pd.DataFrame({"order": routings["part"].unique()})  # of each part, so that all its times are told
    problem = problems_of("shop", {"orders": orders, "routings": routings, "bookings": booked}, start=str(_CUT))
    rows = after.merge(problem["nominal"].past.times, on=_STEP)
    covered = float(rows["actual"].between(rows["low_minutes"], rows["high_minutes"]).mean())
    units = rows["quantity"] + rows["scrap"]
    ours, theirs = (
        (units * rows[f"{name}_minutes"] - rows["minutes"]).abs().mean() for name in ("learned", "standard")
    )
    return Row(
        f"Levy's machine shop: times learned from {len(before):,} steps of two months, on {len(rows):,} of the third",
        f"the range covers {covered:.0%}; a step is off by {ours:.0f} minutes on average",
        f"each activity's median: {theirs:.0f}",
        f"{ours / theirs:.2f}",
        "72 to 88%, and a smaller error",
        0.72 <= covered <= 0.88 and ours < theirs,
    )


def _steps(log: pd.DataFrame) -> pd.DataFrame:
    """Each order's steps that made anything, with their `actual` minutes for a unit."""
    steps = log.groupby(["order", "step"], as_index=False).agg(
        **{name: (name, "first") for name in ("part", "machine", "Activity")},
        **{name: (name, "sum") for name in ("minutes", "quantity", "scrap")},
        began=("started_at", "min"),
        ended=("finished_at", "max"),
    )
    steps["actual"] = steps["minutes"] / (steps["quantity"] + steps["scrap"])
    return steps[np.isfinite(steps["actual"]) & (steps["actual"] > 0)]
