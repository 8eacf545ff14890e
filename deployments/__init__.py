"""Every way to start a run."""

import tasks  # noqa: F401  (switches telemetry off before anything imports Prefect or MLflow)
