import pytest
from hypothesis import settings

import tasks  # noqa: F401  (switches telemetry off before any test imports Prefect or MLflow)

settings.register_profile("seeded", derandomize=True, deadline=None, database=None)
settings.load_profile("seeded")


@pytest.fixture(params=["auto", "gurobi", "highs", "heuristic"])
def solver(request):
    return request.param
