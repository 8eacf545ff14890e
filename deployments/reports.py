"""Serves the reports: the index, each run's files, what an adoption hands to the floor, and the page's questions."""

import base64
import secrets
import socket
import threading
from collections.abc import Awaitable, Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from pathlib import Path

import uvicorn
from starlette.applications import Starlette
from starlette.exceptions import HTTPException
from starlette.middleware import Middleware
from starlette.middleware.base import BaseHTTPMiddleware
from starlette.requests import Request
from starlette.responses import FileResponse, HTMLResponse, PlainTextResponse, RedirectResponse, Response
from starlette.routing import Route

from deployments.ask import Asker
from deployments.processes import is_loopback
from tasks.report.index import LATEST, Index, Listed
from tasks.store.adoptions import HANDOUTS, shelf_of
from tasks.store.links import segment
from tasks.store.workspace import Workspace

# `latest` is another page every morning.
_HEADERS = {"Cache-Control": "no-cache, private", "X-Content-Type-Options": "nosniff"}


@contextmanager
def serving_reports(
    workspace: Workspace,
    host: str,
    port: int,
    login: str | None,
    plants: Mapping[str, Path] | None = None,
    overrides: Sequence[str] = (),
) -> Iterator[int]:
    """In a thread. Yields the port, which is any free one if it was 0.

    `login` is USER:PASSWORD. `plants` are those that can be asked, by their names.
    """
    asker = Asker(Index(workspace), plants or {}, tuple(overrides))
    config = uvicorn.Config(_app(asker, login), log_level="error", timeout_graceful_shutdown=2)
    server = uvicorn.Server(config)
    with socket.create_server((host, port), family=socket.AF_INET6 if ":" in host else socket.AF_INET) as listener:
        thread = threading.Thread(target=server.run, args=([listener],), daemon=True)
        thread.start()
        try:
            yield listener.getsockname()[1]
        finally:
            server.should_exit = True
            thread.join()
            asker.close()


def _app(asker: Asker, login: str | None) -> Starlette:
    index, root = asker.index, asker.index.workspace.root

    def run_of(request: Request) -> Listed:
        study = request.path_params.get("file", "").partition("/")[0]  # if the file is in a study's folder
        if (run := index.find(request.path_params["plant"], request.path_params["run"], study)) is None:
            raise HTTPException(404, "There is no such run. The list of them is at /")
        return run

    def to_folder(request: Request) -> Response:
        """So that the page's links lead to the files beside it."""
        run_of(request)
        return RedirectResponse(f"{request.path_params['run']}/")

    def file_of_run(request: Request) -> Response:
        plant, run, file = (request.path_params[name] for name in ("plant", "run", "file"))
        file = file or "report.html"
        if (run, file) == (LATEST, "report.html") and (page := index.latest_page(plant)):
            return HTMLResponse(page)
        return _file(root / "runs" / run_of(request).id, file)

    def handout(request: Request) -> Response:
        file = request.path_params["file"]
        plant = next((run.plant for run in index.runs() if segment(run.plant) == request.path_params["plant"]), None)
        if plant is None or Path(file).name not in HANDOUTS:
            raise HTTPException(404)
        return _file(root / shelf_of(plant), file)

    async def guard(request: Request, answer: Callable[[Request], Awaitable[Response]]) -> Response:
        response = _refusal(request, login) or await answer(request)
        response.headers.update(_HEADERS)
        return response

    routes = [
        Route("/", lambda _: HTMLResponse(index.page())),
        Route("/{plant}/ask/kept", asker.kept),
        Route("/{plant}/ask/{what}", asker.answer, methods=["POST"]),
        Route("/{plant}/adopted/{file:path}", handout),
        Route("/{plant}/{run}", to_folder),
        Route("/{plant}/{run}/{file:path}", file_of_run),
    ]
    return Starlette(routes=routes, middleware=[Middleware(BaseHTTPMiddleware, dispatch=guard)])


def _file(folder: Path, name: str) -> Response:
    """Neither `..` nor a link leads out of the folder."""
    try:
        path = (folder / name).resolve(strict=True)
    except (OSError, ValueError, RuntimeError):
        raise HTTPException(404) from None
    if not (path.is_relative_to(folder.resolve()) and path.is_file()):
        raise HTTPException(404)
    inert = {} if path.suffix == ".html" else {"Content-Security-Policy": "script-src 'none'"}  # a page has its own
    return FileResponse(path, headers=inert)


def _refusal(request: Request, login: str | None) -> Response | None:
    if login is None:  # or any web page could read the reports, by a name of its own that leads to this machine
        cause = "Without PLANTPLAN_PASSWORD, the reports answer only to this machine's loopback address."
        return None if is_loopback(request.url.hostname or "") else PlainTextResponse(cause, 403)
    scheme, _, given = request.headers.get("Authorization", "").partition(" ")
    if scheme.lower() == "basic" and secrets.compare_digest(given.encode(), base64.b64encode(login.encode())):
        return None
    challenge = {"WWW-Authenticate": 'Basic realm="plantplan", charset="UTF-8"'}
    return PlainTextResponse("The reports need the password.", 401, challenge)
