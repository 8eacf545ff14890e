"""Every way to start a run."""
