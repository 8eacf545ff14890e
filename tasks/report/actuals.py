"""What the floor did, against the standing plan and against the standard times."""

from collections.abc import Iterable
from dataclasses import dataclass

import pandas as pd

from tasks.report.sections import Section

_TRIFLE = 0.05  # of a standard; one that is nearer than this is not worth mending


@dataclass(frozen=True)
class Actuals:
    metrics: dict[str, float]
    kept: pd.DataFrame  # machine, day, planned, kept
    times: pd.DataFrame  # as the result has them; empty where the standards stand

    @property
    def kept_by_machine(self) -> pd.DataFrame:
        """With `missed`, the most first."""
        sums = self.kept.groupby("machine", as_index=False)[["planned", "kept"]].sum()
        return sums.assign(missed=sums["planned"] - sums["kept"]).sort_values("missed", ascending=False, kind="stable")

    @property
    def wrong_standards(self) -> pd.DataFrame:
        """The most hours first. A step's machines share its factor, so the first of them stands for all."""
        steps = self.times.drop_duplicates(["part", "step"])
        return steps[(steps["bookings"] > 0) & ((steps["factor"] - 1).abs() >= _TRIFLE)]


def actuals_of(sections: Iterable[Section]) -> Actuals | None:
    for section in sections:
        kept, times = section.finding("kept"), section.finding("times")
        if section.in_force and (len(kept) or len(times)):
            return Actuals(dict(section.in_force.result.summary.metrics), kept, times)
    return None
