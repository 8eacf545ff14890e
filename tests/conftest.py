import gc
import json
import os
import shutil
import tempfile
import threading
from functools import partial
from http.server import BaseHTTPRequestHandler, HTTPServer
from pathlib import Path

import pytest
from filelock import FileLock
from hypothesis import settings

import tasks  # noqa: F401  (switches telemetry off before any test imports Prefect or MLflow)
from tests.browser import CHROMIUM, chromium_page
from tests.stack import create_stores

settings.register_profile("seeded", derandomize=True, deadline=None, database=None)
settings.load_profile("seeded")


def pytest_configure(config):
    """Tests never touch the user's own servers or stores."""
    for name in ("PREFECT_API_URL", "MLFLOW_TRACKING_URI", "PLANTPLAN_WORKSPACE", "PLANTPLAN_PASSWORD"):
        os.environ.pop(name, None)
    home = tempfile.TemporaryDirectory(ignore_cleanup_errors=True)
    os.environ["PREFECT_HOME"] = home.name
    config.add_cleanup(home.cleanup)


def pytest_collection_finish():
    """Spares every collection of garbage a walk over the libraries' millions of objects."""
    gc.freeze()
    gc.set_threshold(50_000)


@pytest.fixture(params=["auto", "gurobi", "highs", "heuristic"])
def solver(request):
    return request.param


@pytest.fixture
def no_licence(monkeypatch, tmp_path):
    monkeypatch.setenv("GRB_LICENSE_FILE", str(tmp_path / "missing.lic"))


@pytest.fixture(scope="session")
def with_stores(tmp_path_factory, worker_id):
    """Makes a folder a workspace with empty stores, whose creation would take longer than a small run does."""
    own = tmp_path_factory.getbasetemp()
    empty = (own if worker_id == "master" else own.parent) / "empty-workspace"
    with FileLock(f"{empty}.lock"):
        if not empty.exists():
            create_stores(empty)
    return partial(shutil.copytree, empty)


@pytest.fixture
def public_data():
    if not (folder := os.environ.get("PLANTPLAN_PUBLIC_DATA")):
        pytest.skip("PLANTPLAN_PUBLIC_DATA is not set")
    return Path(folder)


@pytest.fixture
def inbox(monkeypatch):
    """Messages posted to the URL in $ALERTS."""
    messages = []

    class Handler(BaseHTTPRequestHandler):
        def do_POST(self):
            messages.append(json.loads(self.rfile.read(int(self.headers["Content-Length"])))["message"])
            self.send_response(200)
            self.end_headers()

    with HTTPServer(("127.0.0.1", 0), Handler) as server:
        threading.Thread(target=server.serve_forever, daemon=True).start()
        monkeypatch.setenv("ALERTS", f"json://127.0.0.1:{server.server_port}/t0ken")
        yield messages
        server.shutdown()


@pytest.fixture
def browser():
    if not CHROMIUM:
        pytest.skip("Chromium is not installed")
    return chromium_page
