"""Connects a command to Prefect and MLflow: the user's own servers, the served stack, or stores in the workspace."""

import json
import os
import secrets
import time
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from datetime import UTC, datetime
from importlib import import_module

from configs.passwords import without_password
from deployments.processes import Service, answers, free_port
from models.errors import PlantplanError
from tasks.store.workspace import Workspace, sqlite_url

SERVING = "serving"  # names the lock that `plantplan serve` holds, and its file of addresses
PREFECT_FROM_AFAR = "PLANTPLAN_PREFECT_LINK"  # the served API's address for other machines
# The ways to name a database of one's own for Prefect.
_DATABASE = [f"PREFECT_{group}_DATABASE_{name}" for name in ("CONNECTION_URL", "DRIVER") for group in ("SERVER", "API")]


def prefect_environment(workspace: Workspace) -> dict[str, str]:
    home = workspace.folder("prefect")
    database = {_DATABASE[0]: sqlite_url(home / "prefect.db", "sqlite+aiosqlite")}
    return {
        "PREFECT_HOME": str(home),
        "PREFECT_PROFILES_PATH": str(home / "profiles.toml"),
        "PREFECT_SERVER_UI_STATIC_DIRECTORY": str(home / "ui"),  # or it is copied into site-packages
        "PREFECT_SERVER_DATABASE_TIMEOUT": "60",  # two runs may share the database
        "PREFECT_SERVER_EPHEMERAL_ENABLED": "false",
        **({} if any(map(os.environ.get, _DATABASE)) else database),
        **bypassing_proxy(),
    }


def bypassing_proxy(*hosts: str) -> dict[str, str]:
    """A company's proxy cannot reach this machine's own addresses."""
    given = (os.environ.get("no_proxy") or os.environ.get("NO_PROXY") or "").split(",")
    direct = "*" if given == ["*"] else ",".join(filter(None, dict.fromkeys([*given, "127.0.0.1", *hosts])))
    return dict.fromkeys(["no_proxy", "NO_PROXY"], direct)


@contextmanager
def connected(workspace: Workspace, from_afar: bool = False) -> Iterator[None]:
    """Sets the environment, so enter it before Prefect is imported. `from_afar`: other machines will take part."""
    served = workspace.root / f"{SERVING}.json"
    if served.exists() and workspace.is_locked(SERVING):
        for address, variables in json.loads(served.read_bytes()).items():
            if not os.environ.get(address):
                os.environ.update(variables)
                if from_afar and PREFECT_FROM_AFAR in variables:
                    os.environ[address] = variables[PREFECT_FROM_AFAR]
    with ExitStack() as stack:
        if os.environ.get("PREFECT_API_URL"):
            _check_prefect()
        else:
            stack.enter_context(_own_prefect(workspace))
        stack.callback(_flush, datetime.now(UTC))
        yield


@contextmanager
def _own_prefect(workspace: Workspace) -> Iterator[None]:
    """Prefect's own temporary server would outlive a killed run."""
    port, password = free_port(), f"run:{secrets.token_hex()}"  # other users of this machine reach loopback too
    url = f"http://127.0.0.1:{port}/api"
    os.environ.update(prefect_environment(workspace), PREFECT_API_URL=url, PREFECT_API_AUTH_STRING=password)
    command = ["deployments.prefect_server", "127.0.0.1", port, "--one-run"]
    with ExitStack() as stack:
        with workspace.lock("prefect"):  # two first starts would both fail on the migration
            server = Service("prefect", command, workspace, {"PREFECT_SERVER_API_AUTH_STRING": password})
            stack.enter_context(server)
            import_module("flows.common")  # takes about as long as the server does
            server.wait_until(lambda: answers(f"{url}/health"))
        yield


def _check_prefect() -> None:
    """With a route that needs the password, as the health check does not."""
    from httpx import HTTPError, HTTPStatusError
    from prefect.client.orchestration import get_client

    with get_client(sync_client=True) as client:
        try:
            client.hello()
        except HTTPError as error:
            if isinstance(error, HTTPStatusError) and error.response.status_code in (401, 403):
                cause = "refuses the password or key; check PREFECT_API_AUTH_STRING or PREFECT_API_KEY"
            else:
                cause = f"does not answer ({without_password(str(error))})"
            raise PlantplanError(f"The Prefect server at PREFECT_API_URL {cause}.") from None


def _flush(since: datetime) -> None:
    """Task states and logs travel in the background, and must be stored before the server stops."""
    from prefect.client.orchestration import get_client
    from prefect.client.schemas.filters import TaskRunFilter
    from prefect.events.worker import EventsWorker
    from prefect.logging.handlers import APILogWorker

    EventsWorker.drain_all(timeout=10)
    APILogWorker.drain_all(timeout=10)
    unfinished = {"state": {"type": {"any_": ["PENDING", "RUNNING"]}}, "expected_start_time": {"after_": since}}
    with get_client(sync_client=True) as client:
        for _ in range(15):
            time.sleep(0.2)
            if not client.read_task_runs(task_run_filter=TaskRunFilter.model_validate(unfinished), limit=1):
                break
