"""From an export's columns and rows to ours."""
