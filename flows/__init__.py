"""Prefect flows: what runs after what."""

import tasks  # noqa: F401  (switches telemetry off before anything imports Prefect or MLflow)
