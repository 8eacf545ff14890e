"""The one part of the report server that takes input: rows, and the names of things that it has served."""

import asyncio
import os
from collections.abc import Mapping
from concurrent.futures import ProcessPoolExecutor
from concurrent.futures.process import BrokenProcessPool
from pathlib import Path
from typing import Annotated, Any
from urllib.parse import urlsplit

from pydantic import BaseModel, ConfigDict, Field, StringConstraints, ValidationError
from starlette.concurrency import run_in_threadpool
from starlette.exceptions import HTTPException
from starlette.requests import Request
from starlette.responses import JSONResponse, Response

from configs.passwords import without_password
from deployments.processes import passing_pool
from models.contract.garbage import collecting_seldom
from models.contract.options import Variant
from models.errors import BadInput, Flaw, PlantplanError, explained
from models.plant.rows import Row
from tasks.report.index import Index
from tasks.store.adoptions import newest_adoption
from tasks.store.edits import STUDY, kept_edits
from tasks.store.links import REPORTS_LINK, segment
from tasks.store.workspace import Workspace

MOST_BYTES = 32_000
MOST_WAITING = 4  # with the one that is being answered
_IDLE_SECONDS = 1800  # after which the process that answers gives its memory back

_Text = Annotated[str, StringConstraints(strip_whitespace=True, max_length=200, pattern=r"^[^\x00-\x1f]*$")]
_Id = Annotated[str, StringConstraints(max_length=40, pattern=r"^[0-9a-f-]*$")]


class _Body(BaseModel):
    model_config = ConfigDict(extra="forbid")


class _Row(_Body):
    table: _Text
    cells: dict[_Text, _Text] = Field(min_length=1, max_length=30)


class _Try(_Body):
    rows: list[_Row] = Field(min_length=1, max_length=60)

    @property
    def edits(self) -> list[Row]:
        return [Row(row.table, row.cells) for row in self.rows]


class _Promise(_Try):
    by: _Text = ""  # a time


class _Signed(_Body):
    who: Annotated[_Text, Field(min_length=1)]


class _Keep(_Try, _Signed):
    answer: _Id = ""
    seen: _Id = ""


class _Withdraw(_Signed):
    edit: _Id


class _Adopt(_Signed):
    study: _Text
    variant: Variant
    point: int = Field(ge=0)
    run: _Id


_BODIES: dict[str, type[_Body]] = {
    "plan": _Body,
    "try": _Try,
    "promise": _Promise,
    "keep": _Keep,
    "withdraw": _Withdraw,
    "adopt": _Adopt,
}


class Asker:
    def __init__(self, index: Index, plants: Mapping[str, Path], overrides: tuple[str, ...]) -> None:
        """`plants` are those that are served, by their names."""
        self.index, self.plants, self.overrides = index, plants, overrides
        self._pool: ProcessPoolExecutor | None = None
        self._waiting, self._rest = 0, list[asyncio.TimerHandle]()

    def close(self) -> None:
        if self._pool:
            self._pool.shutdown(wait=False, cancel_futures=True)
        self._pool = None

    def kept(self, request: Request) -> Response:
        name = self._plant(request)
        edits = [edit for edit in kept_edits(self.index.workspace, name) if edit.rows]
        told = [{"id": edit.adoption.id, "origin": edit.origin, "words": edit.words} for edit in edits]
        newest = newest_adoption(self.index.workspace, name, STUDY)
        return JSONResponse({"kept": told, "adopted": newest.id if newest else "", "isServed": name in self.plants})

    async def answer(self, request: Request) -> Response:
        if (kind := _BODIES.get(request.path_params["what"])) is None:
            raise HTTPException(404)
        _refuse_strangers(request)
        try:
            body = kind.model_validate_json(await _body_of(request))
        except ValidationError as error:
            return JSONResponse(_refusal(BadInput(*map(_flaw, error.errors()))), 400)
        name = await run_in_threadpool(self._plant, request)
        if isinstance(body, _Adopt):
            if (name, body.run) not in {(run.plant, run.id) for run in await run_in_threadpool(self.index.runs)}:
                raise HTTPException(404, "This plant has no such run.")
        elif name not in self.plants:
            raise HTTPException(404, "This plant's reports are here, but `plantplan serve` was not started for it.")
        status, content = await self._in_turn(self.index.workspace, name, self.plants.get(name), self.overrides, body)
        return JSONResponse(content, status)

    def _plant(self, request: Request) -> str:
        wanted = request.path_params["plant"]
        names = (*self.plants, *(run.plant for run in self.index.runs()))
        if (name := next((name for name in names if segment(name) == wanted), None)) is None:
            raise HTTPException(404, "There is no such plant.")
        return name

    async def _in_turn(self, *job: Any) -> tuple[int, dict[str, Any]]:
        if self._waiting >= MOST_WAITING:
            raise HTTPException(503, "Too many questions are waiting. Ask again in a moment.", {"Retry-After": "5"})
        self._waiting += 1
        while self._rest:
            self._rest.pop().cancel()
        pool = self._pool = self._pool or passing_pool()
        try:
            return await asyncio.wrap_future(pool.submit(_answered, *job))
        except BrokenProcessPool:
            self._pool = None if self._pool is pool else self._pool
            raise HTTPException(500, "The process that answers has stopped. Ask again.") from None
        finally:
            self._waiting -= 1
            if not self._waiting:
                self._rest.append(asyncio.get_running_loop().call_later(_IDLE_SECONDS, self.close))


def _refuse_strangers(request: Request) -> None:
    """A browser sends the password with any page's request, and says whose page that is."""
    site, origin = request.headers.get("Sec-Fetch-Site"), request.headers.get("Origin")
    own = {request.headers.get("Host", "").lower(), urlsplit(os.environ.get(REPORTS_LINK, "")).netloc.lower()} - {""}
    if site != "same-origin" and (site or (origin is not None and urlsplit(origin).netloc.lower() not in own)):
        raise HTTPException(403, "Only the report's own page may ask.")
    if request.headers.get("Content-Type", "").partition(";")[0].strip().lower() != "application/json":
        raise HTTPException(415, "Send JSON.")  # which no other page can, without asking first


async def _body_of(request: Request) -> bytes:
    body = b""
    async for piece in request.stream():
        if len(body := body + piece) > MOST_BYTES:
            raise HTTPException(413, f"A question may have {MOST_BYTES:,} bytes at most.")
    return body


def _flaw(error: Mapping[str, Any]) -> Flaw:
    causes = {"string_too_short": "is needed", "string_pattern_mismatch": "has a character that it may not have"}
    return Flaw(causes.get(error["type"], error["msg"]), column=str(error["loc"][-1]) if error["loc"] else None)


def _refusal(error: Exception) -> dict[str, Any]:
    def told(flaw: Flaw) -> dict[str, str | None]:
        if flaw.place.startswith("--") or not flaw.place:  # it lies in the request, and not in the plant's files
            return {"field": flaw.column or ("by" if flaw.place == "--by" else None), "text": flaw.cause}
        return {"field": None, "text": without_password(str(flaw))}

    flaws = error.flaws if isinstance(error, BadInput) else [Flaw(without_password(explained(error)))]
    return {"errors": list(map(told, flaws[:20]))}


@collecting_seldom()
def _answered(workspace: Workspace, name: str, path: Path, overrides: tuple[str, ...], body: _Body) -> tuple[int, Any]:
    """In the process that answers."""
    from tasks import asking
    from tasks.adopt import Wish
    from tasks.questions import Question

    served = asking.Served(workspace, name, path, overrides)
    try:
        match body:
            case _Adopt():
                return 200, asking.adopt_point(served, Wish(body.study, body.point, body.variant, body.run, body.who))
            case _Withdraw():
                return 200, asking.take_back(served, body.edit, body.who)
            case _Keep():
                return 200, asking.keep(served, body.answer, body.edits, body.seen, body.who)
            case _Promise():
                return 200, asking.ask(served, Question("promise", body.edits, by=body.by))
            case _Try():
                return 200, asking.ask(served, Question("try", body.edits))
        return 200, asking.standing_plan(served)
    except Exception as error:
        status = 400 if isinstance(error, BadInput) else 409 if isinstance(error, PlantplanError) else 500
        return status, _refusal(error)
