"""What a finished run hands back, and its summary for Prefect's run page."""

import html
import re
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from models.contract.result import Summary
from models.errors import PlantplanError
from tasks.report import briefing
from tasks.store.runs import Entry


@dataclass(frozen=True)
class Receipt:
    run_dir: Path
    tracking_uri: str
    mlflow_run_id: str | None  # None if MLflow could not be reached
    mlflow_url: str | None  # None without a server to link to
    results: list[tuple[Entry, Summary | None]]
    has_bad_input: bool = False  # which the run went on past
    report_url: str | None = None  # while the reports are served

    @property
    def report(self) -> Path:
        return self.run_dir / "report.html"

    @property
    def links(self) -> dict[str, str]:
        in_mlflow = self.mlflow_url and self.mlflow_url.replace("?", "/artifacts/report.html?")
        links = {"Report": self.report_url or in_mlflow, "MLflow run": self.mlflow_url}
        return {text: url for text, url in links.items() if url}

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
        return [f"{entry.title}: {own.message}" for entry, own in self.results if own and own.lacks_plan]


class RunIncomplete(PlantplanError):
    """The run was stored, but a study failed or has no plan."""

    def __init__(self, message: str, receipt: Receipt) -> None:
        super().__init__(message, receipt)
        self.receipt = receipt

    def __str__(self) -> str:
        return str(self.args[0])


def markdown(plant: str, receipt: Receipt) -> str:
    paragraphs = [f"## {literal(plant)}", " · ".join(f"[{text}]({url})" for text, url in receipt.links.items())]
    for entry, summary in receipt.results:
        told = summary.message if summary else entry.error or ""
        paragraphs.append(f"**{literal(entry.title)}** ({briefing.badge(summary)[0].lower()}) {literal(told)}")
    return "\n\n".join([*paragraphs, f"On disk: {literal(str(receipt.report))}"])


def literal(text: str) -> str:
    """Means nothing to Markdown or to HTML."""
    return re.sub(r"[\\`*_\[\]|~#!@]|:(?=/)", r"\\\g<0>", html.escape(" ".join(text.split()), quote=False))
