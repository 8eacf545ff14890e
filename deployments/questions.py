"""The commands for the day's questions. Each imports what it needs, as the others do."""

import sys
from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from deployments.arguments import WORKSPACE, Overrides, PlantPath, Seed, WorkspacePath, keep_apart, seconds
from deployments.exits import Exit
from models.contract.options import ANSWER_SECONDS, Options
from models.plant.rows import Row

if TYPE_CHECKING:
    from tasks.questions import Question

_ROW = typer.Option("--row", metavar="ROW", help="Adds or changes a row, as `TABLE: COLUMN=VALUE, ...`; repeatable.")
Out = Annotated[Path, typer.Option(metavar="DIR", help="Where the result goes.")]
Stands = Annotated[Path | None, typer.Option(metavar="DIR", help="A result whose recommended plan stands.")]
Seconds = Annotated[float, typer.Option(callback=seconds, metavar="SECONDS", help="For the answer.")]


def try_rows(
    plant: PlantPath,
    rows: Annotated[list[str], _ROW],
    out: Out,
    standing: Stands = None,
    time_limit: Seconds = ANSWER_SECONDS,
    seed: Seed = 0,
    overrides: Overrides = None,
    workspace: WorkspacePath = WORKSPACE,
) -> None:
    """Say what some rows would do to the shop's standing plan."""
    from tasks.questions import Question

    question = Question("try", list(map(Row.parse, rows)))
    _answer(question, plant, out, standing, Options(time_limit=time_limit, seed=seed), overrides or (), workspace)


def promise(
    plant: PlantPath,
    out: Out,
    part: Annotated[str, typer.Option(metavar="NAME", help="What is asked for.")] = "",
    quantity: Annotated[str, typer.Option(metavar="N", help="How many.")] = "1",
    by: Annotated[str, typer.Option(metavar="DATE", help="When it is wanted; a date alone is that day's end.")] = "",
    rows: Annotated[list[str] | None, _ROW] = None,
    standing: Stands = None,
    time_limit: Seconds = ANSWER_SECONDS,
    seed: Seed = 0,
    overrides: Overrides = None,
    workspace: WorkspacePath = WORKSPACE,
) -> None:
    """Say when a new order can be complete, and what sooner would cost."""
    from tasks.questions import Question

    question = Question("promise", list(map(Row.parse, rows or ())), part, quantity, by)
    _answer(question, plant, out, standing, Options(time_limit=time_limit, seed=seed), overrides or (), workspace)


def advise(
    plant: PlantPath,
    out: Out,
    rows: Annotated[list[str] | None, _ROW] = None,
    standing: Stands = None,
    time_limit: Seconds = ANSWER_SECONDS,
    seed: Seed = 0,
    overrides: Overrides = None,
    workspace: WorkspacePath = WORKSPACE,
) -> None:
    """Say which overtime, chased purchase or training would save late orders."""
    from tasks.questions import Question

    question = Question("advise", list(map(Row.parse, rows or ())))
    _answer(question, plant, out, standing, Options(time_limit=time_limit, seed=seed), overrides or (), workspace)


def edits(
    withdraw: Annotated[str, typer.Option(metavar="EDIT", help="Ends the edit with this id.")] = "",
    ended: Annotated[bool, typer.Option("--all", help="Also list those that have ended.")] = False,
    by: Annotated[str, typer.Option(metavar="NAME", help="For the record; by default your login.")] = "",
    workspace: WorkspacePath = WORKSPACE,
) -> None:
    """List the edits that were kept in the page, or withdraw one."""
    from deployments import terminal
    from tasks.store import edits as kept
    from tasks.store.adoptions import user
    from tasks.store.workspace import Workspace

    opened = Workspace.open(workspace, create=False)
    if withdraw:
        kept.withdraw(opened, withdraw, by or user())
        terminal.say("Withdrawn. The next night plans without it.")
    shown = [edit for edit in kept.kept_edits(opened) if edit.rows or ended]
    for edit in shown:
        terminal.say(f"{edit.adoption.id}  {edit.adoption.plant}, {edit.origin}", "bold")
        for at, own in enumerate(edit.adoption.edit):
            terminal.say(f"  {own.row}" + (f"  (ended: {edit.endings[at].why})" if at in edit.endings else ""))
    if not shown:
        terminal.say("No edit is in force.")


def _answer(
    question: "Question",
    path: Path,
    out: Path,
    standing: Path | None,
    options: Options,
    overrides: Sequence[str],
    workspace: Path,
) -> None:
    from deployments import terminal
    from models.studies.shop.answers.desk import NoPlan
    from tasks.edits import with_kept
    from tasks.ingest.plant import read_plant
    from tasks.questions import questions_for
    from tasks.report.plans import write_solved
    from tasks.solves import standing_of
    from tasks.store.edits import STUDY
    from tasks.store.results import read_standing
    from tasks.store.workspace import Workspace

    plant, stood = read_plant(path, overrides, [STUDY]), read_standing(standing, STUDY) if standing else None
    keep_apart(path, out)
    if (Workspace.at(workspace).root / "workspace.json").exists() or workspace != WORKSPACE:
        plant = with_kept(opened := Workspace.open(workspace, create=False), plant)
        stood = stood or (standing_of(opened, plant.name, STUDY) or (None, None))[1]
    question.check(plant)
    for warning in plant.warnings:
        terminal.warn(warning)
    try:  # in a thread, so that this one is free to hear Ctrl-C
        asked = ThreadPoolExecutor(1).submit(lambda: question.put_to(questions_for(plant, stood, options), plant))
        result = asked.result().result
    except NoPlan as why:
        terminal.warn(why, "red")
        sys.exit(Exit.NO_PLAN)
    write_solved(result, plant.resolved_settings()[STUDY], out)
    terminal.say(result.summary.message)
    terminal.say("No plan stood, so one was made first. " * (stood is None) + f"Written to {out}", "dim")
