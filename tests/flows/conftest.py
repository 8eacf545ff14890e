import shutil

import pytest
from prefect.testing.utilities import prefect_test_harness

from flows.nightly import run_plant
from tasks.store.workspace import Workspace
from tasks.track.mlflow_store import prepare_store


@pytest.fixture(scope="package", autouse=True)
def prefect_server():
    """A real server on a temporary database."""
    with prefect_test_harness(server_startup_timeout=180):
        yield


@pytest.fixture(scope="package")
def empty_workspace(tmp_path_factory):
    """Creating MLflow's store takes longer than a small run does."""
    workspace = Workspace.open(tmp_path_factory.mktemp("empty"))
    prepare_store(workspace)
    return workspace.root


@pytest.fixture
def run(tmp_path, empty_workspace):
    workspace = shutil.copytree(empty_workspace, tmp_path / "workspace")
    return lambda plant, **options: run_plant(str(plant), workspace=str(workspace), **options)
