"""Why a plan is as it is, how sure it is, and why there is none."""
