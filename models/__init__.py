"""Pure optimisation: no Prefect, no MLflow, no files."""
