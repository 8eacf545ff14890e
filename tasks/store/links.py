"""The addresses under which `plantplan serve` serves the reports, Prefect and MLflow."""

import os
import re
from urllib.parse import quote

from tasks.store.adoptions import Adoption

REPORTS_LINK = "PLANTPLAN_REPORTS_LINK"  # the server's address for a browser, while there is one


def segment(plant: str) -> str:
    """What stands for the plant in a path. A browser would take its slashes, or a name of dots, for folders."""
    return re.sub(r"[/\\]|^\.+$", "-", plant)


def run_path(plant: str, run: str) -> str:
    return f"{quote(segment(plant))}/{run}/"


def adoption_path(adoption: Adoption, file: str) -> str:
    return f"{run_path(adoption.plant, 'adopted')}{adoption.study}/{adoption.id}/{file}"


def index_link() -> str | None:
    return _link("")


def run_link(plant: str, run: str) -> str | None:
    return _link(run_path(plant, run))


def adoption_link(adoption: Adoption, file: str) -> str | None:
    return _link(adoption_path(adoption, file))


def prefect_link(flow_run: str) -> str | None:
    api = os.environ.get("PLANTPLAN_PREFECT_LINK")
    return f"{api.rstrip('/').removesuffix('/api')}/runs/flow-run/{flow_run}" if api else None


def mlflow_link() -> str | None:
    """Its first page: a run is logged there only after its report is written."""
    return os.environ.get("PLANTPLAN_MLFLOW_LINK")


def _link(path: str) -> str | None:
    return f"{server.rstrip('/')}/{path}" if (server := os.environ.get(REPORTS_LINK)) else None
