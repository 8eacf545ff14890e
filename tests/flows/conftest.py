import pytest
from prefect.testing.utilities import prefect_test_harness


@pytest.fixture(scope="package", autouse=True)
def prefect_server():
    """A real server on a temporary database."""
    with prefect_test_harness(server_startup_timeout=180):
        yield
