"""Ingest, solve, track and report. All I/O lives here, and only `tasks.steps` imports Prefect."""

import os

# Prefect and MLflow read these when they are imported, and every path to either leads through this package.
for _name, _value in {
    "DO_NOT_TRACK": "true",
    "PREFECT_SERVER_ANALYTICS_ENABLED": "false",
    "PREFECT_CLOUD_ENABLE_ORCHESTRATION_TELEMETRY": "false",
    "MLFLOW_DISABLE_TELEMETRY": "true",
    "MLFLOW_MODEL_CATALOG_URI": "",
    "MLFLOW_ENABLE_AI_GATEWAY": "false",
}.items():
    os.environ.setdefault(_name, _value)
