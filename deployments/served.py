"""The served stack: a Prefect server, an MLflow server, the reports, and the runner of the deployments."""

import json
import math
import os
import secrets
import socket
import sys
import time
from collections.abc import Callable, Iterator, Mapping, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any, TypeVar
from urllib.parse import urlsplit

from filelock import Timeout

from deployments.processes import Service, answers, free_port, is_loopback, passing_pool
from deployments.stores import PREFECT_FROM_AFAR, SERVING, bypassing_proxy, prefect_environment
from models.errors import BadInput, Flaw, PlantplanError, listed
from tasks.store.atomic import replacing
from tasks.store.links import REPORTS_LINK
from tasks.store.workspace import CRASHED, Workspace, sqlite_url
from tasks.track.mlflow_store import MLFLOW_LINK, OWN_SERVER, embedded_uri, follow_move, is_prepared, prepare_store

RUNNER_READY = "runner.ready"
USER = "admin"
_REPORT_PORT = 4300
_HOUR = 3600
_SHORTEST_PASSWORD = 12  # MLflow's rule

_Value = TypeVar("_Value")


@dataclass(frozen=True)
class Listening:
    host: str
    prefect_port: int
    mlflow_port: int
    password: str | None
    report_port: int | None = None  # by default the usual one, or any if that is taken

    def check(self) -> None:
        if self.password is None and not is_loopback(self.host):
            cause = "listening beyond this machine needs a password; set the variable PLANTPLAN_PASSWORD"
            raise BadInput(Flaw(cause, "--host", value=self.host))
        if self.password is not None and len(self.password) < _SHORTEST_PASSWORD:
            raise BadInput(Flaw(f"needs at least {_SHORTEST_PASSWORD} characters", "PLANTPLAN_PASSWORD"))
        if self.password is not None and not (self.password.isascii() and self.password.isprintable()):
            raise BadInput(Flaw("must be plain ASCII, or Prefect's login would refuse everyone", "PLANTPLAN_PASSWORD"))
        if self.prefect_port == self.mlflow_port:
            raise BadInput(Flaw("must differ from --prefect-port", "--mlflow-port"))
        free_port(self.host, self.prefect_port, "--prefect-port")
        free_port(self.host, self.mlflow_port, "--mlflow-port")
        if self.report_port in (self.prefect_port, self.mlflow_port):
            raise BadInput(Flaw("must differ from --prefect-port and --mlflow-port", "--report-port"))
        free_port(self.host, self.report_port or 0, "--report-port")

    def url(self, port: int, *, for_browser: bool = False) -> str:
        host = self.host
        if host in ("0.0.0.0", "::"):
            host = socket.gethostname() if for_browser else {"0.0.0.0": "127.0.0.1", "::": "::1"}[host]
        return f"http://{f'[{host}]' if ':' in host else host}:{port}".lower()  # as browsers send it


def apart(work: Callable[..., _Value], *arguments: Any) -> _Value:
    """In a passing process, so that this one does not hold pandas, Prefect or MLflow in memory for months."""
    with passing_pool() as pool:
        return pool.submit(work, *arguments).result()


def check_start(
    workspace: Workspace, plants: Sequence[Path], overrides: Sequence[str], listening: Listening
) -> tuple[dict[str, str], dict[str, str]]:
    """Returns when each plant runs next, by its name, and the variables that keep their addresses at hand."""
    with _telling_of_bad_input(workspace, plants):
        listening.check()

    from deployments.schedule import next_runs
    from tasks.ingest.plant import read_plant_settings
    from tasks.track.addresses import has_gone, remember
    from tasks.track.notify import unusable_addresses

    if gone := [plant for plant in plants if has_gone(workspace, plant)]:
        news = f"plantplan serve cannot start until this is back: {listed(gone)}. It is missing, or empty."
        tell(workspace, gone, news)
        raise PlantplanError(news)  # no bad input, so systemd tries again
    found = {}
    for plant in plants:
        with _telling_of_bad_input(workspace, [plant]):
            settings = read_plant_settings(plant, overrides)
            if settings.name in found:
                raise BadInput(Flaw("two plants have this name; set `name` in one", value=settings.name))
            if overrides:
                _check_overrides(plant, overrides)
            found[settings.name] = " ".join([next_runs(settings), *map(str, unusable_addresses(settings.notify))])
    opened = Workspace.open(workspace.root)
    return found, {name: value for plant in plants for name, value in remember(opened, plant).items()}


@contextmanager
def _telling_of_bad_input(workspace: Workspace, plants: Sequence[Path]) -> Iterator[None]:
    """At boot, nothing else would make it known."""
    try:
        yield
    except BadInput as error:
        tell(workspace, plants, f"plantplan serve cannot start. {error}")
        raise


def _check_overrides(plant: Path, overrides: Sequence[str]) -> None:
    """A plant that is unsound without them passes, since its files may be mended before the night."""
    from tasks.ingest.plant import read_plant

    try:
        read_plant(plant)
    except BadInput:
        return
    read_plant(plant, overrides)


def tell(workspace: Workspace, plants: Sequence[Path], news: str) -> None:
    from tasks.track.notify import notify

    for plant in plants:
        for trouble in notify(workspace, plant, news):
            print(trouble, file=sys.stderr, flush=True)


def serve(
    workspace: Workspace,
    named: Mapping[str, Path],
    parameters: Mapping[str, Any],
    listening: Listening,
    announce: Callable[[str, str, str], None],
) -> None:
    """Until interrupted, or until a process of the stack ends. `announce` is given the three links."""
    plants = [plant.resolve() for plant in named.values()]
    with ExitStack() as stack:
        try:
            stack.enter_context(workspace.lock(SERVING).acquire(timeout=1))
        except Timeout:
            raise BadInput(Flaw("is being served already", str(workspace.root))) from None
        addresses, ready = workspace.root / f"{SERVING}.json", workspace.root / RUNNER_READY
        for stale in (addresses, ready):
            stale.unlink(missing_ok=True)
            stack.callback(stale.unlink, missing_ok=True)
        services: list[Service] = []
        stack.callback(_stop, services)

        watch = _Watch(workspace, plants)
        watch.look()
        stack.enter_context(workspace.needing_room())
        clients = _start_servers(workspace, listening, services)
        reports = stack.enter_context(
            reports_of(workspace, listening, dict(zip(named, plants, strict=True)), parameters["overrides"])
        )
        clients[REPORTS_LINK] = {REPORTS_LINK: os.environ.get(REPORTS_LINK) or reports}
        with replacing(addresses) as scratch:
            scratch.touch(0o600)  # it may hold the password
            scratch.write_text(json.dumps(clients))
        env = {name: value for variables in clients.values() for name, value in variables.items()}
        job = json.dumps({"plants": list(map(str, plants)), "parameters": parameters})
        services.append(Service("runner", ["deployments.runner", workspace.root, job], workspace, env))
        services[-1].wait_until(ready.exists)
        ports = listening.prefect_port, listening.mlflow_port
        prefect, mlflow = (listening.url(port, for_browser=True) for port in ports)
        announce(prefect, mlflow, reports)
        while True:
            time.sleep(1)
            watch.look()
            for service in services:
                service.check()


@contextmanager
def reports_of(
    workspace: Workspace, listening: Listening, plants: Mapping[str, Path] | None = None, overrides: Sequence[str] = ()
) -> Iterator[str]:
    """Yields their link."""
    from deployments.reports import serving_reports

    try:
        wanted = listening.report_port or free_port(listening.host, _REPORT_PORT)
    except BadInput:
        wanted = 0
    login = listening.password and f"{USER}:{listening.password}"
    with serving_reports(workspace, listening.host, wanted, login, plants, overrides) as port:
        yield listening.url(port, for_browser=True)


@dataclass
class _Watch:
    """Tells of what no run can tell of itself: that it was killed, or has no room to begin."""

    workspace: Workspace
    plants: Sequence[Path]
    seen_full_at: float = -math.inf  # in case the disk takes not even the mark of what was told

    def look(self) -> None:
        if self.workspace.is_full and time.monotonic() - self.seen_full_at > _HOUR:
            self.seen_full_at = time.monotonic()
            if self.workspace.is_news("full"):
                apart(tell, self.workspace, self.plants, str(self.workspace.disk_full()))
        with suppress(OSError):  # the disk is full
            if crashed := self.workspace.take_crashed_plants():
                apart(tell, self.workspace, crashed, CRASHED)


def _stop(services: list[Service]) -> None:
    """The runner goes first, so that it can still report a run that it cuts short."""
    if len(services) > 2:
        services.pop().stop()
    with ThreadPoolExecutor() as pool:
        pool.map(Service.stop, services)


def _start_servers(workspace: Workspace, listening: Listening, services: list[Service]) -> dict[str, dict[str, str]]:
    """Returns the variables that lead a client to each server, under the name of the one that holds its address."""
    api, tracking = f"{listening.url(listening.prefect_port)}/api", listening.url(listening.mlflow_port)
    links = [listening.url(listening.prefect_port, for_browser=own) for own in (False, True)]
    direct = bypassing_proxy(*(urlsplit(link).hostname or "" for link in links))
    prefect = prefect_environment(workspace) | direct | {"PREFECT_API_URL": api, PREFECT_FROM_AFAR: f"{links[1]}/api"}
    mlflow = direct | {
        "MLFLOW_TRACKING_URI": tracking,
        OWN_SERVER: "true",
        MLFLOW_LINK: listening.url(listening.mlflow_port, for_browser=True),
    }
    server_only = {"PREFECT_SERVER_UI_API_URL": "/api", "PREFECT_SERVER_UI_SHOW_PROMOTIONAL_CONTENT": "false"}
    if listening.password:
        prefect["PREFECT_API_AUTH_STRING"] = f"{USER}:{listening.password}"
        server_only["PREFECT_SERVER_API_AUTH_STRING"] = prefect["PREFECT_API_AUTH_STRING"]
        mlflow |= {"MLFLOW_TRACKING_USERNAME": USER, "MLFLOW_TRACKING_PASSWORD": listening.password}
    with workspace.lock("prefect"), workspace.lock("tracking"):  # each may have a database to create
        command = ["deployments.prefect_server", listening.host, listening.prefect_port]
        services.append(Service("prefect", command, workspace, prefect | server_only))
        services.append(_mlflow_server(workspace, listening))
        services[0].wait_until(lambda: answers(f"{api}/health"))
        services[1].wait_until(lambda: answers(f"{tracking}/health"))
    return {"PREFECT_API_URL": prefect, "MLFLOW_TRACKING_URI": mlflow}


def _mlflow_server(workspace: Workspace, listening: Listening) -> Service:
    if not is_prepared(workspace):
        apart(prepare_store, workspace)
    follow_move(workspace)
    command: list[object] = ["mlflow", "server", "--host", listening.host, "--port", listening.mlflow_port]
    command += ["--workers", 1, "--backend-store-uri", embedded_uri(workspace), "--no-serve-artifacts"]
    command += ["--default-artifact-root", workspace.folder("mlflow", "artifacts").as_uri()]
    env = {"MLFLOW_SERVER_ENABLE_JOB_EXECUTION": "false"}  # with it and more workers, it idles at 2.6 GB
    if listening.password:
        # MLflow reads the password only when it creates its user, so the user is created anew at each start.
        folder = workspace.folder("mlflow")
        (folder / "users.db").unlink(missing_ok=True)
        users = sqlite_url(folder / "users.db").replace("%", "%%")
        (folder / "users.ini").write_text(
            f"[mlflow]\ndefault_permission = READ\ndatabase_uri = {users}\nadmin_username = {USER}\n"
            "auth_cache_ttl_seconds = 60\n"
        )
        command += ["--app-name", "basic-auth"]
        env |= {
            "MLFLOW_AUTH_CONFIG_PATH": str(folder / "users.ini"),
            "MLFLOW_AUTH_ADMIN_PASSWORD": listening.password,
            "MLFLOW_FLASK_SERVER_SECRET_KEY": secrets.token_hex(),
        }
    if listening.password or listening.host.lower() not in ("127.0.0.1", "localhost", "::1"):
        # MLflow answers only to the names it is told of; the user may know of more.
        links = {listening.url(listening.mlflow_port, for_browser=own) for own in (True, False)}
        hosts = ",".join(link.removeprefix("http://") for link in links)
        defaults = {"MLFLOW_SERVER_ALLOWED_HOSTS": hosts, "MLFLOW_SERVER_CORS_ALLOWED_ORIGINS": ",".join(links)}
        env |= {name: ",".join(filter(None, [os.environ.get(name), own])).lower() for name, own in defaults.items()}
    return Service("mlflow", command, workspace, env)
