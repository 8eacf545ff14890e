"""The view of the machines: who stands still most, when, and whether it is getting worse."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import datetime

import numpy as np
import pandas as pd

from models.contract.front import evenly
from models.plant.data import Outage, PlantData
from models.plant.failures.estimate import MachineReliability
from models.plant.failures.window import Hours, Window, merged
from models.plant.tables import in_zone
from tasks.report.worsening import FEWEST_STOPS, longer, more_often

_FALSE_ALARMS = 0.02  # the chance that a plant of steady machines has one called worse, on each of the two counts
_TICKS = 400  # across the time line
_LISTED_STOPS = 5


@dataclass(frozen=True)
class Machine:
    estimate: MachineReliability
    outage: Outage | None
    is_forgotten: bool  # its ticket is open, but too old to be believed
    worsening: str | None  # the evidence, if it fails more than it did
    lengthening: str | None  # the same, if its stops last longer
    time_line: str  # an SVG path, 400 wide and 24 high
    last_stops: list[tuple[pd.Timestamp, float]]  # each with its clock hours

    @property
    def name(self) -> str:
        return self.estimate.machine

    @property
    def is_steady(self) -> bool:
        """It has stopped often enough for a change to show, and shows none."""
        has_changed = self.worsening or self.lengthening or self.estimate.trend
        return bool(self.time_line) and (self.estimate.failures or 0) >= FEWEST_STOPS and not has_changed

    @property
    def servicing(self) -> str:
        own = self.estimate
        if service := own.service:
            return (
                f"It wears. A service after every {service.every_hours:,.0f} running hours saves about "
                f"{service.saving:,.0f} in 1,000 hours."
            )
        if own.wear and not own.costs:
            return "It wears. With its breakdown_cost and service_cost, this would say when to service it."
        why = "a service costs too nearly what a breakdown does" if own.wear else "its log shows no wear"
        return f"Servicing by age would not help: {why}."


@dataclass(frozen=True)
class Fleet:
    machines: list[Machine]  # worst first
    months: list[tuple[float, str]]  # labels of the time line, each at its share of the width

    @property
    def most_down_hours(self) -> float:
        return max(one.estimate.down_hours for one in self.machines) or 1

    @property
    def highest_rate(self) -> float:
        return max(one.estimate.rate_high for one in self.machines) or 1


def fleet_of(data: PlantData, moments: Sequence[datetime]) -> Fleet | None:
    """A machine is down if it is so at any of the moments: the run's start, and those of its plans."""
    estimates, window = data.reliability.machines, data.reliability.window
    if not estimates:
        return None
    if window is None or not window.hours:
        window, stops = None, {}
    else:
        stops = {name: _stops(rows, window) for name, rows in data.tables["downtime"].groupby("machine")}
    lengths = np.concatenate([np.zeros(1), *(own for _, own in stops.values())])
    long = np.quantile(lengths, 0.9) or 1  # one stop over a holiday must not dwarf the rest
    machines = []
    for name, estimate in estimates.items():
        outage = next(filter(None, (data.outage(name, pd.Timestamp(moment)) for moment in reversed(moments))), None)
        down = outage, all(estimate.is_forgotten_at(pd.Timestamp(moment)) for moment in moments[1:] or moments)
        if window is None or name not in stops:
            machines.append(Machine(estimate, *down, None, None, "", []))
            continue
        starts, lengths = stops[name]
        times = window.start + pd.to_timedelta(starts[-_LISTED_STOPS:], "h").round("min")
        last = list(zip(times, lengths[-_LISTED_STOPS:].tolist(), strict=True))[::-1]
        level = _FALSE_ALARMS / len(estimates)
        signs = more_often(estimate, starts, window.hours, level), longer(starts, lengths, window.hours, level)
        machines.append(Machine(estimate, *down, *signs, _path(starts / window.hours, lengths / long), last))
    machines.sort(key=lambda one: (-one.estimate.down_hours, -one.estimate.rate))
    return Fleet(machines, _months(window) if window else [])


def _stops(tickets: pd.DataFrame, window: Window) -> tuple[Hours, Hours]:
    """When each began, from the window's start, and how long it lasted. An open ticket has no length."""
    failed = window.hours_to(tickets["failed_at"])
    repaired = window.hours_to(tickets["repaired_at"]) if tickets["repaired_at"].notna().any() else failed
    starts, ends = merged(failed, np.fmax(failed, repaired))
    inside = (starts >= 0) & (starts <= window.hours)
    return starts[inside], (ends - starts)[inside]


def _path(places: Hours, lengths: Hours) -> str:
    """Both are shares. Of the stops that fall on one tick, the longest is drawn."""
    heights = np.zeros(_TICKS + 1)
    np.maximum.at(heights, (places * _TICKS).round().astype(int), 5 + 19 * np.sqrt(lengths.clip(max=1)))
    return "".join(f"M{tick} 24v-{heights[tick]:.0f}" for tick in np.flatnonzero(heights))


def _months(window: Window) -> list[tuple[float, str]]:
    is_short = window.hours < 24 * 70
    firsts = pd.date_range(window.start.date(), window.end.date(), freq="D" if is_short else "MS")
    places = [(in_zone(day, window.start.tz) - window.start) / pd.Timedelta(hours=window.hours) for day in firsts]
    labels = firsts.strftime("%d %b" if is_short else "%b %Y")
    inside = [(place, label) for place, label in zip(places, labels, strict=True) if 0 <= place < 0.85]
    return [inside[at] for at in evenly(len(inside), 4)]
