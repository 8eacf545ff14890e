"""The view of the trends: one small line for each figure, over the last nights."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from datetime import datetime, timedelta

from models.studies.registry import STUDIES
from tasks.report.briefing import label
from tasks.store.trends import Night

_TRIFLE = 0.05  # of a figure
_ACTUALS = {  # shares that tell what came of the standing plan; with whether more is better
    "kept_share": ("steps kept in %", True),
    "shipped_on_time_share": ("orders shipped on time in %", True),
    "actual_over_standard": ("hours worked in % of standard", False),
    "stated_on_time_share": ("odds on the orders just due, in %", True),
    "actual_on_time_share": ("those that were on time, in %", True),
}


@dataclass(frozen=True)
class Trend:
    title: str
    figure: str
    more_is_better: bool
    nights: list[tuple[float, datetime, float]]  # each with its share of the width, and its value

    @property
    def last(self) -> float:
        return self.nights[-1][2]

    @property
    def extremes(self) -> tuple[float, float]:
        values = [value for _, _, value in self.nights]
        return min(values), max(values)

    @property
    def is_steady(self) -> bool:
        low, high = self.extremes
        return high - low <= _TRIFLE * abs(high)

    @property
    def earlier(self) -> tuple[datetime, float]:
        """A week before the last night, or else the first."""
        week_ago = self.nights[-1][1] - timedelta(days=6.5)
        return next((night for night in reversed(self.nights) if night[1] <= week_ago), self.nights[0])[1:]

    @property
    def change(self) -> float:
        """Since `earlier`, as a share."""
        was = self.earlier[1]
        return (self.last - was) / (abs(was) or abs(self.last) or 1)

    @property
    def dots(self) -> list[tuple[float, float]]:
        """From 0 to 100, across and down. A change of a thousandth must not look like a cliff."""
        low, high = self.extremes
        middle, reach = (low + high) / 2, max(high - low, _TRIFLE * abs(high)) or 1
        return [(round(100 * x, 1), round(50 - 100 * (value - middle) / reach, 1)) for x, _, value in self.nights]


def study_trends(nights: Sequence[Night], leads: Mapping[str, str]) -> list[Trend]:
    """`leads` names a figure for each of tonight's studies. Any count of late work follows it, and then actuals."""
    trends: list[Trend] = []
    for study, lead in leads.items():
        figures = [night.metrics.get(study, {}) for night in nights]
        late = dict.fromkeys(name for own in figures for name in own if name.startswith("late_"))
        is_maximised = {one.name: one.maximise for one in STUDIES[study].objectives}
        for name in (lead, *late):
            values = [own.get(name) for own in figures]
            trends += _trend(nights, study.capitalize(), label(study, name), is_maximised.get(name, False), values)
        for name, told in _ACTUALS.items():
            values = [round(100 * own[name], 1) if name in own else None for own in figures]
            trends += _trend(nights, study.capitalize(), *told, values)
    return trends


def machine_trends(nights: Sequence[Night]) -> list[Trend]:
    """Each machine's MTBF and time lost, the figure that has worsened most first."""
    trends: list[Trend] = []
    for name in nights[-1].mtbf_hours:
        lost = [100 * (1 - night.availability[name]) if name in night.availability else None for night in nights]
        trends += _trend(nights, name, "MTBF in hours", True, [night.mtbf_hours.get(name) for night in nights])
        trends += _trend(nights, name, "time lost in %", False, lost)
    return sorted(trends, key=lambda trend: (trend.change if trend.more_is_better else -trend.change, trend.last))


def _trend(
    nights: Sequence[Night], title: str, figure: str, more_is_better: bool, values: Sequence[float | None]
) -> Iterator[Trend]:
    known = [
        (number / max(1, len(nights) - 1), night.started_at, value)
        for number, (night, value) in enumerate(zip(nights, values, strict=True))
        if value is not None
    ]
    if known:
        yield Trend(title, figure, more_is_better, known)
