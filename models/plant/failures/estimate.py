"""One estimate of each machine's failure rate and repair time, for every study."""

import math
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from models.errors import Flaw, did_you_mean, listed, reject
from models.plant.clock import PlantClock
from models.plant.distributions import Distribution
from models.plant.failures import doubts
from models.plant.failures.laws import Fit, fit_law, trend
from models.plant.failures.log import History, open_since, read_history
from models.plant.failures.service import ServiceAge, best_service, wear_shape
from models.plant.failures.tables import FailureSettings
from models.plant.failures.window import Hours, Meter, Span, Window, every_hour, hours_within
from models.plant.tables import in_zone

Rates = tuple[float, float, float]  # nominal, low and high
_DAY = pd.Timedelta(days=1)


@dataclass(frozen=True)
class MachineReliability:
    """Rates are failures an hour, and the laws are in hours."""

    machine: str
    rate: float
    rate_low: float
    rate_high: float
    mttr_hours: float | None
    source: str  # `typed`, `log`, or `typed and log`
    failures: int | None = None  # in the log, if there is one
    in_calendar_hours: bool = False
    fitted_up_hours: Distribution | None = None  # only with enough events
    fitted_repair_hours: Distribution | None = None
    clearly_not_exponential: bool = False
    trend: int = 0  # 1 if it clearly fails ever more often, -1 if ever less
    down_since: pd.Timestamp | None = None  # the start of a ticket that is still open, whatever the window
    open_ticket_days: float = math.inf
    down_hours: float = 0.0  # of the log's timed repairs, while it was open
    wear: float | None = None  # Weibull's shape, if the log shows that it wears
    costs: tuple[float, float] | None = None  # of a breakdown and of a service, if both are given

    @property
    def service(self) -> ServiceAge | None:
        return best_service(self.wear, self.mtbf_hours, *self.costs) if self.wear and self.costs and self.rate else None

    def is_down_at(self, moment: pd.Timestamp) -> bool:
        """Whether its ticket is open by then, and not so old that it was forgotten."""
        if self.down_since is None:
            return False
        return 0 <= (in_zone(moment, self.down_since.tzinfo) - self.down_since) / _DAY <= self.open_ticket_days

    def is_forgotten_at(self, moment: pd.Timestamp) -> bool:
        """Whether its ticket has by then been open for too long to be believed."""
        since = self.down_since
        return since is not None and (in_zone(moment, since.tzinfo) - since) / _DAY > self.open_ticket_days

    @property
    def mtbf_hours(self) -> float:
        return 1 / self.rate if self.rate else math.inf

    @property
    def up_hours(self) -> Distribution | None:
        """The law of the time to failure, with the MTBF as its mean. None for a machine that never fails."""
        if not self.rate:
            return None
        law = self.fitted_up_hours or Distribution("exp", (1.0,))
        return law.scaled(self.mtbf_hours / law.mean)

    @property
    def repair_hours(self) -> Distribution | None:
        """The law of the time to repair, with the MTTR as its mean. None if that is unknown."""
        if not self.mttr_hours:
            return None if self.mttr_hours is None else Distribution("constant", (0.0,))
        law = self.fitted_repair_hours or Distribution("exp", (1.0,))
        return law.scaled(self.mttr_hours / law.mean)


@dataclass(frozen=True)
class Reliability:
    machines: Mapping[str, MachineReliability]
    warnings: tuple[str, ...] = ()
    unrated: Mapping[str, str] = field(default_factory=dict)  # why the log gives these machines no rate
    any_other: MachineReliability | None = None  # an empty log names no machine, and so speaks for all
    window: Window | None = None  # of the log, if there is one

    def of(self, name: str) -> MachineReliability | None:
        if name in self.machines or name in self.unrated or self.any_other is None:
            return self.machines.get(name)
        return replace(self.any_other, machine=name)

    def __getitem__(self, name: str) -> MachineReliability:
        if (machine := self.of(name)) is None:
            raise KeyError(name)
        return machine

    def why_unknown(self, name: str, hint: bool = True) -> str:
        cause = "no failure data for this machine in machines (mtbf_hours, or failure rates) or in downtime"
        return self.unrated.get(name) or cause + (did_you_mean(name, self.machines) if hint else "")

    def undescribed(self, frame: pd.DataFrame, table: str, column: str = "machine") -> Iterator[Flaw]:
        """A flaw for each machine in the column whose failure rate is not known."""
        names = frame[column].dropna().drop_duplicates()
        for count, (row, name) in enumerate((row, name) for row, name in names.items() if not self.of(name)):
            yield Flaw(self.why_unknown(name, hint=count < 20), table, row, column, name)

    def caveats(self, used: Iterable[str]) -> tuple[str, ...]:
        """What a study that uses these machines' rates must say in its report."""
        machines = [self[name] for name in dict.fromkeys(used)]
        notes = []
        if calendar := [one.machine for one in machines if one.in_calendar_hours]:
            notes.append(
                f"The failure rates of {listed(calendar)} are per calendar hour, which understates failures for each "
                "hour worked. Give shifts, a work_log, or operating_hours in machines to correct them."
            )
        if odd := [one.machine for one in machines if one.clearly_not_exponential]:
            notes.append(
                f"The failures of {listed(odd)} are clearly not exponential, so a constant rate and its interval "
                "are only a guide."
            )
        for sign, way, side in ((1, "more", "understates"), (-1, "less", "overstates")):
            if drifting := [one.machine for one in machines if one.trend == sign]:
                notes.append(
                    f"The failures of {listed(drifting)} show a clear trend (Laplace's test): they come ever {way} "
                    f"often, so the window's mean rate {side} today's. A later observed_from gives the recent rate."
                )
        return tuple(notes)

    def table(self) -> pd.DataFrame:
        """The content of `reliability.parquet`."""
        types = {
            "machine": "str",
            "failures": "Int64",
            **dict.fromkeys(["mtbf_hours", "mttr_hours", "availability"], "float"),
            **dict.fromkeys(["failure_rate_low", "failure_rate_high"], "float"),
            **dict.fromkeys(["source", "up_hours_law", "repair_hours_law"], "str"),
            **dict.fromkeys(["service_every_hours", "service_saves_per_1000_hours"], "float"),
        }
        rows = [
            (
                one.machine,
                one.failures,
                one.mtbf_hours,
                one.mttr_hours,
                None if one.mttr_hours is None else 1 / (1 + one.rate * one.mttr_hours),
                one.rate_low,
                one.rate_high,
                one.source,
                one.fitted_up_hours and str(one.up_hours),
                one.fitted_repair_hours and str(one.repair_hours),
                *(one.service or (None, None)),
            )
            for one in self.machines.values()
        ]
        return pd.DataFrame(rows, columns=list(types)).astype(types)


def estimate(
    tables: Mapping[str, pd.DataFrame],
    settings: FailureSettings,
    *,
    span: Span | None = None,
    sampled: Iterable[str] = (),
    clock: PlantClock | None = None,
) -> Reliability:
    """`span` is the first and last time of the export that the log was filtered from.

    The `sampled` machines were watched, even if the log has no failure of theirs.
    """
    typed: dict[str, dict[str, Any]] = {}
    if "machines" in tables:
        reject(doubts.contradictions(tables["machines"]))
        for row in tables["machines"].to_dict("records"):
            typed[row["machine"]] = {column: value for column, value in row.items() if pd.notna(value)}
    if "downtime" not in tables:
        return Reliability({name: one for name, own in typed.items() if (one := _as_typed(name, own))})
    reject(doubts.respellings(tables["downtime"], typed))
    typed |= {name: {} for name in sampled if name not in typed}
    return _Estimator(tables, typed, settings, span, clock or PlantClock()).reliability()


def rate_interval(failures: int, hours: float, confidence: float) -> tuple[float, float]:
    """The exact interval of a Poisson rate. Half a χ² quantile with 2n degrees of freedom is a gamma quantile."""
    from scipy.special import gammaincinv

    tail = (1 - confidence) / 2
    low = gammaincinv(failures, tail) if failures else 0.0
    return float(low / hours), float(gammaincinv(failures + 1, 1 - tail) / hours)


@dataclass(frozen=True)
class _Watched:
    """All that is known of one machine."""

    name: str
    typed: Mapping[str, Any]
    window: Window
    history: History
    down_since: pd.Timestamp | None
    counted_by: str | None  # the table that tells which hours count, if not all do


class _Estimator:
    def __init__(
        self,
        tables: Mapping[str, pd.DataFrame],
        typed: Mapping[str, Mapping[str, Any]],
        settings: FailureSettings,
        span: Span | None,
        clock: PlantClock,
    ) -> None:
        self.log, self.settings, self.clock = tables["downtime"], settings, clock
        self.has_repair_times = self.log["repaired_at"].notna().any()
        if not self.has_repair_times:  # a blank column has no zone
            self.log = self.log.assign(repaired_at=self.log["failed_at"].shift(len(self.log)))
        self.window = Window.of_log(self.log, settings, span)
        self.rows = self.log.groupby("machine", sort=False).indices
        self.work = dict(iter(tables["work_log"].groupby("machine"))) if "work_log" in tables else {}
        self.watched = [self._watch(name, typed.get(name, {})) for name in dict.fromkeys([*typed, *self.rows])]
        self.repairs: Hours = np.concatenate([np.empty(0), *(one.history.repairs for one in self.watched)])
        self.fits: dict[str, tuple[Fit | None, Fit | None]] = {}  # of each rated machine's up times and repairs

    def reliability(self) -> Reliability:
        machines = {one.name: found for one in self.watched if (found := self._machine(one))}
        unrated = {one.name: self._why_unrated(one) for one in self.watched if one.name not in machines}
        hours = {one.name: (one.typed.get("operating_hours", 0), one.window.hours) for one in self.watched}
        warnings = (
            *doubts.ticket_warnings(self.log, {one.name: one.history for one in self.watched}),
            *doubts.overtime_warnings(hours),
            *doubts.short_work_log_warnings(self.work, self.window),
            *doubts.unfitted_warnings(self.fits),
            *doubts.unrated_warnings(unrated),
        )
        any_other = self._machine(self._watch("", {})) if self.log.empty else None
        return Reliability(machines, warnings, unrated, any_other, self.window)

    def _watch(self, name: str, typed: Mapping[str, Any]) -> _Watched:
        tickets, window = self.log.iloc[self.rows.get(name, [])], self.window.narrowed(typed)
        since = open_since(tickets) if self.has_repair_times else None
        is_recent = since is not None and (window.end - since) / _DAY <= self.settings.open_ticket_days
        if not window.hours:
            return _Watched(name, typed, window, History(), since, None)
        in_shifts, at_work = self._open_hours(name, window, tickets), self._worked_hours(name, window)
        open_hours = in_shifts or every_hour
        history = read_history(tickets, window, since if is_recent else None, open_hours, at_work or open_hours)
        return _Watched(name, typed, window, history, since, "work_log" if at_work else "shifts" if in_shifts else None)

    def _open_hours(self, name: str, window: Window, tickets: pd.DataFrame) -> Meter | None:
        if not self.clock.has_shifts(name):
            return None
        last_repair = tickets["repaired_at"].max()  # which counts in full, even beyond the window
        calendar = self.clock.calendar(name, window.start, last_repair if last_repair > window.end else window.end)
        return lambda hours: calendar.open_minutes(60 * hours) / 60

    def _worked_hours(self, name: str, window: Window) -> Meter | None:
        if (rows := self.work.get(name)) is None:
            return None
        return hours_within(window.hours_to(rows["started_at"]), window.hours_to(rows["finished_at"]))

    def _machine(self, one: _Watched) -> MachineReliability | None:
        typed, history = one.typed, one.history
        typed_rates = _typed_rates(typed)
        if (rates := typed_rates or self._logged_rates(one)) is None:
            return None
        mttr, repair = self._repair(one)
        up = None if typed_rates else fit_law(history.up_spells, history.last_spell)
        self.fits[one.name] = up, repair
        is_mttr_typed = "mttr_hours" in typed
        sources = {"typed": typed_rates or is_mttr_typed, "log": not typed_rates or (mttr and not is_mttr_typed)}
        return MachineReliability(
            one.name,
            *rates,
            mttr_hours=mttr,
            source=" and ".join(source for source, used in sources.items() if used),
            failures=history.failures if one.window.hours or self.log.empty else None,
            in_calendar_hours=not typed_rates
            and rates[0] > 0
            and "operating_hours" not in typed
            and not one.counted_by,
            fitted_up_hours=up.law if up else None,
            fitted_repair_hours=repair.law if repair else None,
            clearly_not_exponential=bool(up and up.clearly_not_exponential),
            trend=0 if typed_rates else trend(history.failed_after, history.running_hours),
            down_since=one.down_since,
            open_ticket_days=self.settings.open_ticket_days,
            down_hours=float(history.repairs.sum()),
            wear=wear_shape(history.up_spells, history.last_spell),
            costs=(typed["breakdown_cost"], typed["service_cost"])
            if typed.get("breakdown_cost") and "service_cost" in typed
            else None,
        )

    def _logged_rates(self, one: _Watched) -> Rates | None:
        if one.window.is_known and not one.window.hours:
            return None
        failures, hours = one.history.failures, one.typed.get("operating_hours", one.history.running_hours)
        if hours > 0:
            return (failures or 0.5) / hours, *rate_interval(failures, hours, self.settings.confidence)
        return None if one.window.is_known else (0.0, 0.0, 0.0)

    def _repair(self, one: _Watched) -> tuple[float | None, Fit | None]:
        """The MTTR and its law: as typed, or else the machine's own, or else the whole plant's."""
        if "mttr_hours" in one.typed:
            return one.typed["mttr_hours"], None
        return _mean_and_law(one.history.repairs) if len(one.history.repairs) else self._plant_repair

    @cached_property
    def _plant_repair(self) -> tuple[float | None, Fit | None]:
        return _mean_and_law(self.repairs) if len(self.repairs) else (None, None)

    def _why_unrated(self, one: _Watched) -> str:
        if self.window.is_known and not self.window.hours:
            return "the log's window has no length; set failures.observed_from and observed_to"
        if not one.window.hours:
            return "its observed_from and observed_to leave nothing of the log's window; give its mtbf_hours"
        if one.counted_by:
            return f"by {one.counted_by}, it never ran in the log's window; give its mtbf_hours or operating_hours"
        return "down for the log's whole window; give its mtbf_hours, or widen failures.observed_from and observed_to"


def _mean_and_law(repairs: Hours) -> tuple[float, Fit | None]:
    return float(repairs.mean()), fit_law(repairs)


def _as_typed(name: str, typed: Mapping[str, Any]) -> MachineReliability | None:
    rates = _typed_rates(typed)
    return MachineReliability(name, *rates, typed.get("mttr_hours"), "typed") if rates else None


def _typed_rates(typed: Mapping[str, Any]) -> Rates | None:
    rate = 1 / typed["mtbf_hours"] if "mtbf_hours" in typed else None
    if "failure_rate_low" not in typed:
        return None if rate is None else (rate, rate, rate)
    low, high = typed["failure_rate_low"], typed["failure_rate_high"]
    return (low + high) / 2 if rate is None else rate, low, high
