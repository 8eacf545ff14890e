"""What the commands print. Users' text is always passed as `Text`, so that it is never read as markup."""

import logging
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from typing import TYPE_CHECKING

from rich.console import Console
from rich.progress import BarColumn, Progress, SpinnerColumn, TaskID, TextColumn, TimeElapsedColumn
from rich.table import Table
from rich.text import Text

if TYPE_CHECKING:
    import pandas as pd

    from models.contract.result import Summary
    from tasks.ingest.plant import Plant
    from tasks.report.receipt import Receipt
    from tasks.store.compare import Comparison

out, err = Console(highlight=False), Console(stderr=True, highlight=False)

_MOST_LINES = 200
_TONES = {"good": "green", "fair": "blue", "bad": "bold red"}


def say(text: object, style: str = "") -> None:
    out.print(Text(str(text), style), soft_wrap=True)


def warn(text: object, style: str = "yellow") -> None:
    err.print(Text(str(text), style), soft_wrap=True)


class _ProgressHandler(logging.Handler):
    """Shows a flow's own log records: those with `progress` move the bar, and those with `stage` name it."""

    def __init__(self, progress: Progress, bar: TaskID) -> None:
        super().__init__()
        self._progress, self._bar = progress, bar

    def emit(self, record: logging.LogRecord) -> None:
        done, total = getattr(record, "progress", (None, None))
        if total is not None:
            self._progress.update(self._bar, description=f"Solved {done} of {total}", completed=done, total=total + 1)
        if hasattr(record, "stage"):
            self._progress.update(self._bar, description=record.getMessage())
        elif done or record.levelno == logging.WARNING:
            warn(record.getMessage().strip(), "dim" if record.levelno == logging.INFO else "yellow")


@contextmanager
def progress(compiled: Sequence[str]) -> Iterator[logging.Handler]:
    columns = SpinnerColumn(), TextColumn("{task.description}"), BarColumn(), TimeElapsedColumn()
    with Progress(*columns, console=err, transient=True, disable=not err.is_terminal) as view:
        first = "Compiling, which only a first run needs" if compiled else "Starting Prefect"
        yield _ProgressHandler(view, view.add_task(first, total=None))


def show_results(rows: "Sequence[tuple[str, Summary | None]]") -> None:
    from tasks.report import briefing

    table = Table("Study", "Result", "Recommended plan", "Solver", "Seconds", box=None, header_style="bold")
    for title, summary in rows:
        badge, tone = briefing.badge(summary)
        told = [briefing.headline(summary), summary.solver, f"{summary.seconds:.1f}"] if summary else []
        if summary and summary.reused_from:
            told[-1] = "reused"
        table.add_row(Text(title), Text(badge, _TONES[tone]), *map(Text, told))
    out.print(table)


def show_receipt(receipt: "Receipt") -> None:
    say(f"\nReport  {receipt.report}")
    if receipt.report_url:
        say(f"        {receipt.report_url}")
    if (workbook := receipt.run_dir / "plans.xlsx").exists():
        say(f"Plans   {workbook}")
    if receipt.mlflow_run_id:
        say(f"MLflow  {receipt.mlflow_url or f'run {receipt.mlflow_run_id}; `plantplan serve` opens the UI'}")


def show_table(frame: "pd.DataFrame") -> None:
    from tasks.report.briefing import cell_text

    say(frame.astype(object).map(cell_text).to_string(index=False))


def show_plant(plant: "Plant") -> None:
    from models.words import counted

    say(plant.name, "bold")
    for name, frame in plant.data.tables.items():
        say(f"  {name}: {counted(len(frame), 'row')}")
    if plant.lenient_in_use:
        say(f"Also in use: {', '.join(plant.lenient_in_use)}")
    for study in plant.problems:
        say(f"Will run {study}: {', '.join(plant.variants(study))}", "green")
    if not plant.problems:
        say("No study will run, as none has its tables here.")
    if machines := plant.data.reliability.machines:
        say(f"Failure rates are known for {counted(len(machines), 'machine')}.")
    if holidays := plant.data.clock.holidays:
        days_off, make_up_days = holidays.year_from(plant.first_day)
        say(f"Holidays of {holidays.region} in the year from {plant.first_day} (holidays_worked takes days out):")
        for day, name in sorted((dict.fromkeys(make_up_days, "Worked, to make up for a day off") | days_off).items()):
            say(f"  {day:%a} {day}  {name}")


def show_findings(tables: "Mapping[str, pd.DataFrame]", in_full: bool) -> None:
    """What a study had to assume of its input."""
    from models.studies.shop.build.corrections import told
    from models.words import counted

    corrections = tables.get("corrections")
    if corrections is None or not len(corrections):
        return
    lines = (
        [f"Left out: {row.order}. {row.reason}" for row in tables["left_out"].itertuples()]
        if "left_out" in tables
        else []
    )
    if in_full:
        lines = [f"  {told(row)}: {row.problem} {row.assumed}" for row in corrections.itertuples()]
    where = ":" if in_full else "; corrections.csv lists them."
    for line in [f"{counted(len(corrections), 'thing')} to correct in the data{where}", *lines[:_MOST_LINES]]:
        warn(line)
    if len(lines) > _MOST_LINES:
        warn(f"... and {len(lines) - _MOST_LINES:,} more")


def show_comparison(comparison: "Comparison") -> None:
    say(f"{comparison.after.record.plant}: run {comparison.before.record.id} → {comparison.after.record.id}")
    groups = {"Inputs": comparison.inputs}
    for heading, changes in (("Figures", comparison.figures), ("Decisions", comparison.decisions)):
        groups[heading] = [f"{title}: {change}" for title, own in changes.items() for change in own]
    for heading, lines in groups.items():
        say(f"\n{heading}", "bold")
        for line in lines or ["No change."]:
            say(f"  {line}")
