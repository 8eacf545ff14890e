"""What the served page asks, answered in one process that stays warm, one request at a time."""

import secrets
import time
from collections.abc import Sequence
from dataclasses import dataclass, replace
from datetime import datetime
from functools import cached_property
from pathlib import Path
from typing import Any, NamedTuple

from models.ask import Answer
from models.contract.options import ANSWER_SECONDS, Options, Variant
from models.contract.result import Result
from models.errors import BadInput, Flaw, PlantplanError
from models.plant.rows import Row
from tasks.adopt import Wish, adopt, make_stand
from tasks.edits import as_kept, overwritten, with_kept
from tasks.ingest.files.find import PlantFiles
from tasks.ingest.plant.read import Plant, readable
from tasks.ingest.plant.reread import read_steady_plant
from tasks.questions import Question, questions_for
from tasks.report import answers
from tasks.report.sections import Choice
from tasks.solves import standing_of
from tasks.store.adoptions import Adoption, adoptions_of
from tasks.store.edits import STUDY, in_words, kept_edits, withdraw
from tasks.store.runs import Standing, newest_runs
from tasks.store.workspace import Workspace

_OPTIONS = Options(time_limit=ANSWER_SECONDS)
_FRESH_SECONDS = 120  # for which a plant is not read again, unless one of its files has changed
_GOOD_SECONDS = 900  # for which an answer can be kept as it is
_MOST_ANSWERS = 20


@dataclass(frozen=True)
class Served:
    workspace: Workspace
    name: str
    path: Path
    overrides: tuple[str, ...] = ()


class _Mark(NamedTuple):
    """It changes with all that an answer follows from, but for a database and the time."""

    files: list[tuple[Path, int]]
    night: str | None
    adoption: str
    edits: list[list[int]]


class _Basis:
    """The plant, its kept edits and its standing plan, as they are now."""

    own: Plant  # without the edits
    mark: _Mark
    at: float  # when that was read

    def __init__(self, served: Served, standing: tuple[Standing, Result] | None = None) -> None:
        self.mark, self.at = _mark(served), time.monotonic()
        known = _BASES.get(served)
        if known and known.is_fresh and known.mark.files == self.mark.files:
            self.own, self.at = known.own, known.at
        else:
            self.own = read_steady_plant(served.path, served.overrides, [STUDY])
        self.plant = with_kept(served.workspace, self.own)
        standing = standing or standing_of(served.workspace, served.name, STUDY)
        self.standing = standing[0] if standing else None
        self.questions = questions_for(self.plant, standing[1] if standing else None, _OPTIONS)

    @property
    def is_fresh(self) -> bool:
        return time.monotonic() - self.at < _FRESH_SECONDS

    @cached_property
    def chart(self) -> str | None:
        return answers.chart_data(self.questions.standing)


@dataclass(frozen=True)
class _Given:
    answer: Answer
    mark: _Mark
    at: float


_BASES: dict[Served, _Basis] = {}
_GIVEN: dict[tuple[Served, str], _Given] = {}


def standing_plan(served: Served) -> dict[str, Any]:
    basis = _basis(served)
    misfits = basis.plant.warnings[len(basis.own.warnings) :]
    able = answers.machines_for_steps(basis.plant) | answers.machines_for_steps(basis.own)  # a kept pin leaves just one
    return {"before": basis.chart, "names": answers.names_in(basis.plant), "able": able, "misfits": misfits}


def ask(served: Served, question: Question) -> dict[str, Any]:
    basis, name = _basis(served), secrets.token_hex(8)
    quoted = {row.cells.get("order") for row in question.rows if row.table == "orders" and question.kind == "promise"}
    if basis.plant.data.tables["orders"]["order"].isin(quoted - {None}).any():
        raise BadInput(Flaw("the plant has this order already; give another name, or none", column="order"))
    answer = question.put_to(basis.questions.again(), basis.plant)
    _GIVEN[served, name] = _Given(answer, basis.mark, time.monotonic())
    for old in list(_GIVEN)[:-_MOST_ANSWERS]:
        del _GIVEN[old]
    return answers.answer_data(answer) | {"answer": name, "before": basis.chart, "seen": basis.mark.adoption}


def keep(served: Served, name: str, rows: Sequence[Row], seen: str, by: str) -> dict[str, Any]:
    """If the plan that was shown no longer follows from what stands, the edit is planned again, on top of that.

    `seen` is the last adoption that the answer knew of.
    """
    basis, given = _basis(served), _GIVEN.pop((served, name), None)
    if given and given.mark == basis.mark and time.monotonic() - given.at < _GOOD_SECONDS:
        answer, told = given.answer, []
    else:
        unseen = [edit for edit in kept_edits(served.workspace, served.name) if edit.adoption.id > seen]
        if clashes := overwritten(basis.plant, rows, unseen):  # as of two quotes that were both called Quote 1
            deeds = " ".join(_meanwhile(edit.adoption) for edit in clashes)
            raise PlantplanError(f"{deeds} Yours would replace that, and was not kept. Ask again.")
        answer = Question("try", rows).put_to(basis.questions.again(), basis.plant)
        others = [one for one in adoptions_of(served.workspace, served.name, STUDY) if one.id > seen]
        told = list(map(_meanwhile, reversed(others)))
        told.append(f"Your edit was planned again, on {'top of that' if others else 'the plant as it is now'}.")
    _stand(served, basis, answer.result, by, edit=list(as_kept(basis.own, answer.rows)))
    return answers.answer_data(answer) | {"before": basis.chart, "told": told}


def take_back(served: Served, name: str, by: str) -> dict[str, Any]:
    """Where nothing has happened since the edit, the plan that stood before it stands again."""
    current, edit = standing_of(served.workspace, served.name, STUDY), withdraw(served.workspace, name, by, served.name)
    follows, earlier = edit.adoption.follows, None
    try:
        if current and follows and current[0].folder == edit.adoption.folder.as_posix():
            standing = Standing(folder=follows[0], point=follows[1])
            earlier = (
                (standing, standing.read(served.workspace)) if (served.workspace.root / follows[0]).exists() else None
            )
        basis = _Basis(served, earlier)
        if basis.questions.standing:
            _stand(served, basis, basis.questions.standing, by, withdrawn=edit.words)
    except (PlantplanError, OSError, ValueError) as error:
        return {"told": [f"The edit is withdrawn, but the plan has it until the next night. {error}"]}
    return {"told": ["The edit is withdrawn, and the plan without it stands."]}


def adopt_point(served: Served, wish: Wish) -> dict[str, Any]:
    adopted = adopt(served.workspace, replace(wish, plant=served.name))
    return {"told": [f"{adopted.adoption.in_full} It is now the standing plan.", *adopted.warnings]}


def _meanwhile(adoption: Adoption) -> str:
    edit = in_words(kept.row for kept in adoption.edit)
    return f"Meanwhile, {adoption.by} kept '{edit}'." if edit else f"Meanwhile, {adoption}."


def _basis(served: Served) -> _Basis:
    known = _BASES.get(served)
    if not (known and known.mark == _mark(served) and known.is_fresh):
        known = _BASES[served] = _Basis(served)
    return known


def _mark(served: Served) -> _Mark:
    with readable(served.path):
        files = [(path, path.stat().st_mtime_ns) for path in PlantFiles(served.path).paths]
    night = next(newest_runs(served.workspace, served.name, ("run",)), None)
    edits = [list(edit.rows) for edit in kept_edits(served.workspace, served.name)]
    adoption = next((one.id for one in adoptions_of(served.workspace, served.name, STUDY)), "")
    return _Mark(files, night.record.id if night else None, adoption, edits)


def _stand(served: Served, basis: _Basis, result: Result, by: str, **what: Any) -> None:
    runs = newest_runs(served.workspace, served.name, ("run", "what-if"))
    run, entry = next(((run, own) for run in runs if (own := run.find(STUDY, Variant.NOMINAL))), (None, None))
    if not (run and entry and result.summary.has_plan):
        raise BadInput(
            Flaw("There is no plan to keep." if run else "Only a plant that has had a run can keep an edit.")
        )
    follows = (basis.standing.folder, basis.standing.point) if basis.standing else None
    where = {"plant": served.name, "study": STUDY, "variant": entry.variant, "run": run.record.id, "point": 0}
    adoption = Adoption(**where, by=by, at=datetime.now().astimezone(), follows=follows, **what)
    entry = entry.model_copy(update={"settings": basis.plant.resolved_settings()[STUDY]})
    make_stand(served.workspace, Choice(entry, result, 0, adoption), run.record)
