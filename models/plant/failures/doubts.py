"""What is wrong with the failure data, and what is only doubtful."""

import math
from collections.abc import Collection, Iterator, Mapping

import pandas as pd

from models.errors import Flaw, listed
from models.plant.failures.laws import Fit
from models.plant.failures.log import History
from models.plant.failures.window import Window
from models.words import amount, counted


def contradictions(machines: pd.DataFrame) -> Iterator[Flaw]:
    for row in machines.itertuples():
        low, high = row.failure_rate_low, row.failure_rate_high
        if math.isnan(low) != math.isnan(high):
            blank = "failure_rate_low" if math.isnan(low) else "failure_rate_high"
            yield Flaw("blank, but an interval needs both ends", "machines", row.Index, blank)
        elif 1 / row.mtbf_hours < low * 0.999 or 1 / row.mtbf_hours > high * 1.001:
            cause = f"means {1 / row.mtbf_hours:.4g} failures an hour, outside the typed rates {low:g} to {high:g}"
            yield Flaw(cause, "machines", row.Index, "mtbf_hours", f"{row.mtbf_hours:g}")


def respellings(log: pd.DataFrame, listed_machines: Collection[str]) -> Iterator[Flaw]:
    """Two spellings would split one machine's failures, and make it look more reliable than it is."""

    def plain(name: str) -> str:
        return "".join(name.casefold().split())

    spellings = {plain(name): (name, "machines") for name in listed_machines}
    for row, name in log["machine"].drop_duplicates().items():
        first, place = spellings.setdefault(plain(name), (name, f"row {row}"))
        if name != first and name not in listed_machines:
            cause = (
                f"differs only by case or spaces from {first!r} in {place}; spell them alike, "
                "or list both in machines if they are two machines"
            )
            yield Flaw(cause, "downtime", row, "machine", name)


def ticket_warnings(log: pd.DataFrame, histories: Mapping[str, History]) -> Iterator[str]:
    if log.empty:
        yield "downtime has no rows, which is read as no failures."
    elif log["repaired_at"].isna().all():
        yield (
            "downtime has no repair times, so it gives failure rates only. If a column holds them, name it under "
            "tables.downtime.columns.repaired_at."
        )
    elif rows := sorted((row, name) for name, history in histories.items() for row in history.forgotten):
        yield (
            f"downtime has {counted(len(rows), 'open ticket')} that nobody closed: "
            f"{listed(f'{name} in row {row}' for row, name in rows)}. Each counts as a failure with no downtime. "
            "If a machine is really still down, raise failures.open_ticket_days."
        )
    if untimed := {name: history.untimed for name, history in histories.items() if history.untimed}:
        yield (
            f"downtime has {counted(sum(untimed.values()), 'stop')} of no length, on {listed(untimed)}. Each counts as "
            "a failure whose repair was not timed, and is left out of the MTTR."
        )


def overtime_warnings(operating_and_watched: Mapping[str, tuple[float, float]]) -> Iterator[str]:
    if beyond := [
        f"{name} ({amount(operating)} in {amount(watched)})"
        for name, (operating, watched) in operating_and_watched.items()
        if operating > watched > 0
    ]:
        yield (
            f"operating_hours is more than the hours in the log's window for {listed(beyond)}, which understates "
            "failures. Give the hours worked within the window, or set failures.observed_from and observed_to."
        )


def short_work_log_warnings(work: Mapping[str, pd.DataFrame], window: Window) -> Iterator[str]:
    """A year of failures over a month of work would make every machine look twelve times as bad."""
    if work and window.hours:
        first = min(window.hours_to(rows["started_at"]).min() for rows in work.values())
        last = max(window.hours_to(rows["finished_at"]).max() for rows in work.values())
        if (share := max(0, min(last, window.hours) - max(first, 0)) / window.hours) < 0.75:
            yield (
                f"work_log spans only {share:.0%} of the log's window. If the machines also worked in the rest, their "
                "failure rates are overstated: set failures.observed_from and observed_to to the time that it spans."
            )


def unfitted_warnings(up_and_repair: Mapping[str, tuple[Fit | None, Fit | None]]) -> Iterator[str]:
    for at, what in enumerate(("failures", "repairs")):
        if names := [name for name, fits in up_and_repair.items() if (fit := fits[at]) and fit.has_failed]:
            yield f"No law could be fitted to the {what} of {listed(names)}, so they are simulated as exponential."


def unrated_warnings(causes: Mapping[str, str]) -> Iterator[str]:
    for cause in dict.fromkeys(causes.values()):
        yield f"No failure rate for {listed(name for name in causes if causes[name] == cause)}: {cause}."
