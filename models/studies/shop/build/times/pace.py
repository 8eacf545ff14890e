"""What a row of a routing becomes: its mean time over its standard, and how much it varies."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from models.plant.data import PlantData
from models.studies.shop.build.kinds import Kinds, suppliers_among
from models.studies.shop.build.roster import Roster
from models.studies.shop.build.times.factors import Belief, are_wild, beliefs, to_balance
from models.studies.shop.build.times.samples import samples_of
from models.words import counted

LEAST_SAMPLES = 10
_NINE_IN_TEN = 1.2815515655446004  # deviations, below which so many of a normal's values lie
_MOST_HIGH = float(np.exp(_NINE_IN_TEN**2 / 2))  # times its mean; no lognormal exceeds more one time in ten
_STEP = ["part", "step"]


@dataclass(frozen=True, eq=False)
class Pace:
    """With no samples, or too few, the standards stand."""

    tables: Mapping[str, pd.DataFrame]
    centres: Mapping[str, str]
    samples: pd.DataFrame | None = None  # as `samples_of` gives them, without those that cannot be right
    left_out: int = 0
    suppliers: Sequence[str] = ()  # of which the plant's own pace says nothing

    @property
    def is_learned(self) -> bool:
        return self.samples is not None and len(self.samples) >= LEAST_SAMPLES

    def applied(self, rows: pd.DataFrame) -> pd.DataFrame:
        """Rows of a routing with their mean times, and the `spread` and `doubt` of those on the scale of logarithms."""
        if not self.is_learned:
            ratio = (rows["minutes_high"] / rows["minutes"]).where(rows["minutes"] > 0).fillna(1).clip(1, _MOST_HIGH)
            spread = _NINE_IN_TEN - np.sqrt((_NINE_IN_TEN**2 - 2 * np.log(ratio)).clip(lower=0))
            return rows.assign(spread=spread.where(ratio > 1, 0.0), doubt=0.0)
        own = self.of(rows)
        own.loc[rows["machine"].isin(self.suppliers), ["factor", "spread", "doubt"]] = 1.0, 0.0, 0.0
        times = {name: rows[name] * own["factor"] for name in ("minutes", "minutes_high", "setup_minutes")}
        return rows.assign(**times, spread=own["spread"], doubt=own["doubt"])

    def of(self, rows: pd.DataFrame) -> pd.DataFrame:
        """For each row: `bookings`, `factor`, `spread` and `doubt`. The rows of one step have the same."""
        steps, machines = self._beliefs
        known = steps.reindex(pd.MultiIndex.from_frame(rows[_STEP])).set_axis(rows.index)
        first = rows.groupby(_STEP)["machine"].transform("first").replace(dict(self.centres))
        usual = machines.iloc[machines.index[:-1].get_indexer(first)].set_axis(rows.index)
        own = known.fillna(usual).fillna({"bookings": 0}).astype({"bookings": "int64"})
        return own.assign(spread=own["variance"] ** 0.5, doubt=own["doubt"] ** 0.5)

    def table(self, rows: pd.DataFrame) -> pd.DataFrame:
        """The result's `times`, for these rows of routings."""
        own = self.of(rows)
        learned, spread = rows["minutes"] * own["factor"], np.hypot(own["spread"], own["doubt"])
        median = rows["minutes"] * np.exp(own["mean"])
        return rows[[*_STEP, "machine"]].assign(
            bookings=own["bookings"],
            standard_minutes=rows["minutes"],
            learned_minutes=learned,
            low_minutes=median * np.exp(-_NINE_IN_TEN * spread),
            high_minutes=median * np.exp(_NINE_IN_TEN * spread),
            factor=own["factor"],
        )

    def notes(self) -> Iterator[str]:
        if self.is_learned:
            if self.left_out:
                steps = counted(self.left_out, "finished step")
                yield f"Times are learned without {steps} whose bookings cannot be right or are far from all others."
            return
        if self.samples is not None and len(self.samples):
            steps = counted(len(self.samples), "finished step")
            yield f"The standard times stand: bookings has {steps} to learn from, and it takes {LEAST_SAMPLES}."
        elif self.samples is not None and self._history_rows >= LEAST_SAMPLES:
            yield "The standard times stand: no finished step in bookings has a known part, a count and a likely time."
        ways = (self.tables[name] for name in ("routings", "order_steps") if name in self.tables)
        if capped := sum(int((rows["minutes_high"] > _MOST_HIGH * rows["minutes"]).sum()) for rows in ways):
            yield (
                f"For the odds, minutes_high is capped at {_MOST_HIGH:.2f} times minutes in {counted(capped, 'row')}: "
                "no lognormal time exceeds more than that one time in ten."
            )

    @property
    def _history_rows(self) -> int:
        return int((~self.tables["bookings"]["order"].dropna().isin(self.tables["orders"]["order"])).sum())

    @cached_property
    def _beliefs(self) -> tuple[pd.DataFrame, pd.DataFrame]:
        """By part and step; and by machine or work centre, with the plant's last."""
        assert self.samples is not None
        by_step = self.samples.groupby(_STEP)
        machines, names = pd.factorize(by_step["machine"].first().fillna("").replace(dict(self.centres)))
        steps, others = beliefs(_logs(self.samples), by_step.ngroup().to_numpy(), machines)
        expected = self.samples["standard"] * np.exp(steps.mean + steps.variance / 2)[by_step.ngroup()]
        balance = to_balance(self.samples["worked"].to_numpy(), expected.to_numpy())
        known = _frame(steps, by_step.size().index, balance).assign(bookings=by_step.size())
        return known, _frame(others, pd.Index([*names, None]), balance)


def learn(plant: PlantData, kinds: Kinds, roster: Roster, may_learn: bool) -> Pace:
    if not may_learn or not len(plant.tables.get("bookings", ())):
        return Pace(plant.tables, plant.clock.centres)
    found = samples_of(plant, kinds, roster)
    samples = found.dropna(subset="worked")
    if len(samples) >= LEAST_SAMPLES:
        wild = samples[are_wild(_logs(samples), samples.groupby(_STEP).ngroup().to_numpy())]
        if len(doubted := pd.concat([wild, found[found["worked"].isna()]])):  # they may have taken time from others
            samples = samples_of(plant, kinds, roster, doubted).dropna(subset="worked")
    suppliers = suppliers_among(kinds)
    return Pace(plant.tables, plant.clock.centres, samples, len(found) - len(samples), suppliers)


def _logs(samples: pd.DataFrame) -> np.ndarray:
    return np.asarray(np.log(samples["worked"] / samples["standard"]), float)


def _frame(belief: Belief, index: pd.Index, balance: float) -> pd.DataFrame:
    factor = balance * np.exp(belief.mean + (belief.doubt + belief.variance) / 2)
    return pd.DataFrame(belief._asdict() | {"factor": factor}, index)
