import pytest
from prefect.testing.utilities import prefect_test_harness

from flows.nightly import run_plant


@pytest.fixture(scope="package", autouse=True)
def prefect_server():
    """A real server on a temporary database."""
    with prefect_test_harness(server_startup_timeout=180):
        yield


@pytest.fixture
def workspace(tmp_path, with_stores):
    return str(with_stores(tmp_path / "workspace"))


@pytest.fixture
def run(workspace):
    return lambda plant, **options: run_plant(str(plant), workspace=workspace, **options)
