"""What people read: `report.html`, `plans.xlsx`, and the summary on a Prefect run's page."""
