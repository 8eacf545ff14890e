"""The tables that describe the machines and their failures, and their settings."""

from datetime import datetime
from typing import Any

from pydantic import Field

from models.plant.people import staffing_columns
from models.plant.settings import Settings
from models.plant.tables import Column, Table

MOST_STOP_HOURS = 100_000
STANDS_ALONE = "stands_alone"  # a flag that ingest adds to the log, if some stops are known only by their day

_NEW: dict[str, Any] = {"optional": True, "lenient": True}
MACHINES = Table(
    "machines",
    "One row for each machine. A typed value stands; the downtime log fills the blanks.",
    (
        Column("machine", "name", "The machine's name, as in the other tables."),
        Column("mtbf_hours", "number", "Mean hours between failures.", unit="hours", optional=True, above=0),
        Column("failure_rate_low", "number", "Fewest failures an hour.", optional=True, at_least=0),
        Column(
            "failure_rate_high",
            "number",
            "Most failures an hour.",
            optional=True,
            at_least=0,
            not_below="failure_rate_low",
        ),
        Column("mttr_hours", "number", "Mean hours to repair.", unit="hours", optional=True, at_least=0),
        Column(
            "operating_hours", "number", "Hours worked while the log was kept.", unit="hours", optional=True, above=0
        ),
        Column("observed_from", "time", "When it was installed, if after the log began.", **_NEW),
        Column(
            "observed_to", "time", "When it was retired, if before the log ended.", not_below="observed_from", **_NEW
        ),
        Column("work_centre", "name", "The group of machines that it belongs to.", **_NEW),
        Column("family_now", "name", "Shop: the family that it is set up for now.", **_NEW),
        *staffing_columns(", for steps that leave it blank"),
        Column("batch_capacity", "number", "Shop: it is an oven, and a load holds so much.", at_least=0, **_NEW),
        Column("outside", "flag", "Shop: it is a supplier, who takes any number at once.", **_NEW),
        Column("when_closed", "name", "Shop: what a begun step does: `pause`, `run_on`, or `never` stop.", **_NEW),
        Column("breakdown_cost", "number", "Cost of one breakdown.", default=0, at_least=0),
        Column("service_cost", "number", "Cost of one planned service.", above=0, **_NEW),
        Column(
            "capacity_hours",
            "number",
            "Cells: most hours of work in a period.",
            unit="hours",
            optional=True,
            at_least=0,
        ),
        Column("min_tools", "integer", "Cells: fewest tools mounted.", default=0, at_least=0),
        Column("max_tools", "integer", "Cells: most tools mounted.", optional=True, at_least=0, not_below="min_tools"),
        Column("cell_now", "name", "Cells: where the machine stands today.", optional=True),
        Column("pinned", "flag", "Cells: whether it must stay in cell_now.", **_NEW),
    ),
    key=("machine",),
    optional=True,
)

DOWNTIME = Table(
    "downtime",
    "One row for each breakdown.",
    (
        Column("machine", "name", "The machine that failed."),
        Column("failed_at", "time", "When it stopped."),
        Column(
            "repaired_at",
            "time",
            "When it ran again; blank if still down, or absent if the log has no repair times.",
            optional=True,
            not_below="failed_at",
            tells_placeholder=True,
        ),
        Column(
            "duration",
            "number",
            "How long it stood, in place of repaired_at. A bare number needs a unit in its header or mapping.",
            optional=True,
            at_least=0,
            at_most=MOST_STOP_HOURS,
            unit="hours",
            needs_unit=True,
            instead_of="repaired_at",
        ),
    ),
    optional=True,
)

WORK_LOG = Table(
    "work_log",
    "When each machine worked. Its failure rate is then for each hour worked.",
    (
        Column("machine", "name", "The machine that worked."),
        Column("started_at", "time", "When it began."),
        Column("finished_at", "time", "When it ended.", not_below="started_at"),
    ),
    optional=True,
    lenient=True,
    partner="downtime",
)


class FailureSettings(Settings):
    confidence: float = Field(0.9, gt=0, lt=1, description="Confidence level of each failure rate's interval.")
    observed_from: datetime | None = Field(None, description="Start of the log's window; by default its first time.")
    observed_to: datetime | None = Field(None, description="End of the log's window; by default its last time.")
    open_ticket_days: float = Field(7, ge=0, description="A ticket that is open for longer was forgotten.")
