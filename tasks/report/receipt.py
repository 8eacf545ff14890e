"""What a finished run hands back, and its summary for Prefect's run page."""

import os
import re
import string
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from models.errors import PlantplanError
from models.result import Summary
from tasks.mlflow_store import MLFLOW_LINK
from tasks.report import briefing
from tasks.runs import Entry


@dataclass(frozen=True)
class Receipt:
    run_dir: Path
    tracking_uri: str
    mlflow_run_id: str | None  # None if MLflow could not be reached
    mlflow_url: str | None  # None without a server to link to
    results: list[tuple[Entry, Summary | None]]

    @property
    def report(self) -> Path:
        return self.run_dir / "report.html"

    @property
    def studies(self) -> dict[str, dict[str, dict[str, Any]]]:
        """Study → variant → summary. That of a failed solve holds only its `status` and `error`."""
        studies: dict[str, dict[str, dict[str, Any]]] = {}
        for entry, summary in self.results:
            told = summary.model_dump(mode="json") if summary else {"status": "failed", "error": entry.error}
            studies.setdefault(entry.study, {})[entry.case] = told
        return studies

    @property
    def failures(self) -> list[str]:
        return [f"{entry.title} failed: {entry.error}" for entry, summary in self.results if summary is None]

    @property
    def without_plan(self) -> list[str]:
        return [f"{entry.title}: {own.message}" for entry, own in self.results if own and not own.has_plan]


class RunIncomplete(PlantplanError):
    """The run was stored, but a study failed or has no plan."""

    def __init__(self, message: str, receipt: Receipt) -> None:
        super().__init__(message, receipt)
        self.receipt = receipt

    def __str__(self) -> str:
        return str(self.args[0])


def without_password(uri: str) -> str:
    return re.sub(r"(?<=://)[^/@]*@", "", uri)


def mlflow_url(tracking_uri: str, experiment_id: str, run_id: str) -> str | None:
    server = os.environ.get(MLFLOW_LINK) or without_password(tracking_uri).rstrip("/")
    return f"{server}/#/experiments/{experiment_id}/runs/{run_id}" if server.startswith("http") else None


def markdown(plant: str, receipt: Receipt) -> str:
    url = receipt.mlflow_url
    links = f"[Report]({url}/artifacts/report.html) · [MLflow run]({url})" if url else ""
    lines = [f"# {_literal(plant)}", "", links, "", "| Study | Result | Recommendation |", "|---|---|---|"]
    for entry, summary in receipt.results:
        cells = entry.title, briefing.badge(summary)[0], summary.message if summary else entry.error or ""
        lines.append(f"| {' | '.join(map(_literal, cells))} |")
    return "\n".join([*lines, "", f"On disk: {_literal(str(receipt.report))}"])


def _literal(text: str) -> str:
    """Character references mean nothing to Markdown or to HTML."""
    harmless = set(",;%/()'-.")
    special = {ord(mark): f"&#{ord(mark)};" for mark in string.punctuation if mark not in harmless}
    return " ".join(text.translate(special).split())
