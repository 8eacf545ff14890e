"""A served stack, started and asked as a user would."""

import re
import subprocess
import threading
from contextlib import contextmanager
from dataclasses import dataclass
from functools import partial
from http.server import BaseHTTPRequestHandler, HTTPServer

import httpx

from deployments.processes import Service, answers, free_port
from deployments.stores import prefect_environment
from tasks.store.workspace import Workspace
from tasks.track.mlflow_store import prepare_store
from tests.commands import eventually, started


@dataclass
class Stack:
    process: subprocess.Popen
    prefect: str
    mlflow: str
    reports: str = ""
    auth: tuple | None = None

    def post(self, route, **body):
        """Prefect answers 503 while its database is busy, and expects to be asked again."""
        ask = partial(httpx.post, f"{self.prefect}/api/{route}", json=body, auth=self.auth, timeout=60)
        return eventually(lambda: (answer := ask()).status_code != 503 and answer, 60).raise_for_status().json()

    def deployment(self, name):
        return next(one["id"] for one in self.post("deployments/filter") if one["name"] == name)

    def state(self, flow_run):
        return self.post("flow_runs/filter", flow_runs={"id": {"any_": [flow_run]}})[0]["state_type"]

    def finished(self, deployment):
        wanted = {
            "deployment_id": {"any_": [deployment]},
            "state": {"type": {"any_": ["COMPLETED", "FAILED", "CRASHED"]}},
        }
        return self.post("flow_runs/filter", flow_runs=wanted)


@contextmanager
def prefect_alone(workspace):
    port = free_port()
    command = ["deployments.prefect_server", "127.0.0.1", port, "--one-run"]
    with Service("prefect", command, workspace, prefect_environment(workspace)) as server:
        server.wait_until(lambda: answers(f"http://127.0.0.1:{port}/api/health"))
        yield Stack(None, f"http://127.0.0.1:{port}", "")


def create_stores(folder):
    workspace = Workspace.open(folder)
    with prefect_alone(workspace):
        prepare_store(workspace)


@contextmanager
def serving(folder, *arguments):
    ports = ["--prefect-port", free_port(), "--mlflow-port", free_port()]
    with started("serve", *arguments, "--workspace", "w", *ports, cwd=folder) as process:
        links = "".join(process.stdout.readline() for _ in range(3))
        assert links.startswith("Prefect"), links
        yield Stack(process, *re.findall(r"http://[\w.:]+", links))


@contextmanager
def proxy_to(port):
    """A reverse proxy that offers a server of this machine under a path of its own. Yields that address."""

    class Handler(BaseHTTPRequestHandler):
        def do_GET(self):
            if not self.path.startswith("/planning/"):
                return self.send_error(404)
            login = {name: value for name, value in self.headers.items() if name == "Authorization"}
            path = self.path.removeprefix("/planning")
            answer = httpx.get(f"http://127.0.0.1:{port}{path}", headers=login, trust_env=False)
            self.send_response_only(answer.status_code)
            for name, value in answer.headers.items():
                self.send_header(name, value)
            self.end_headers()
            return self.wfile.write(answer.content)

    with HTTPServer(("127.0.0.1", 0), Handler) as server:
        threading.Thread(target=server.serve_forever, args=(0.01,), daemon=True).start()
        yield f"http://127.0.0.1:{server.server_port}/planning"
        server.shutdown()
