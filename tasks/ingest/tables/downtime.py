"""What only a downtime log needs: stops from lengths or from samples of a state, and what the whole export spans."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from models.plant.failures.tables import MOST_STOP_HOURS, STANDS_ALONE
from models.plant.failures.window import Span
from tasks.ingest.values.cells import Mask

TIMES = ("failed_at", "repaired_at")


class Coverage(NamedTuple):
    span: Span | None = None  # the first and last time, before `where` drops rows
    machines: tuple[str, ...] = ()  # those that were sampled, even if never down


def with_ends(log: pd.DataFrame, is_date_alone: Mask) -> pd.DataFrame:
    """A stop that has a length ends so long after it began. If only its day is known, it overlaps no other."""
    hours, has_no_ends = log["duration"], log["repaired_at"].isna().all()
    has_length = hours.between(0, MOST_STOP_HOURS)
    stands_alone = is_date_alone & (has_length | has_no_ends | (log["repaired_at"] == log["failed_at"]))
    if has_length.any():
        lengths = np.round(hours.where(has_length).to_numpy() * 3.6e9).astype("timedelta64[us]")
        untimed = log["failed_at"].where(is_date_alone & has_no_ends)  # and so not taken to be open
        log = log.assign(repaired_at=(log["failed_at"] + lengths).fillna(log["repaired_at"]).fillna(untimed))
    return log.assign(**{STANDS_ALONE: stands_alone}) if stands_alone.any() else log


def in_one_zone(log: pd.DataFrame, dropped: pd.DataFrame) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Only one of the two may have had offsets. The log decides, if it has rows."""
    zone = (log if len(log) else dropped)["failed_at"].dt.tz
    first, second = (
        rows
        if rows["failed_at"].dt.tz == zone
        else rows.assign(**{name: rows[name].dt.tz_localize(zone) for name in TIMES})
        for rows in (log, dropped)
    )
    return first, second


def span_of(*columns: pd.Series) -> Span | None:
    filled = [column for column in columns if column.notna().any()]
    return (min(column.min() for column in filled), max(column.max() for column in filled)) if filled else None


def from_samples(down: pd.DataFrame, running: pd.DataFrame) -> pd.DataFrame:
    """A run of samples that say down is one stop, until the machine's next sample. It keeps its first row's number."""
    samples = pd.concat([down.assign(is_down=True), running.assign(is_down=False)])
    samples = samples.dropna(subset=["machine", "failed_at"]).sort_index().sort_values("failed_at", kind="stable")
    changes = samples[samples["is_down"] != samples.groupby("machine")["is_down"].shift()]
    stops = changes.assign(repaired_at=changes.groupby("machine")["failed_at"].shift(-1), duration=np.nan)
    return stops[stops["is_down"]].drop(columns="is_down").sort_index()
