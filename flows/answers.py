"""The flows that answer the day's questions. Each leaves a what-if of the shop, with a report and an MLflow run."""

from pathlib import Path
from typing import Annotated

from prefect import flow
from prefect.runtime import flow_run
from prefect.utilities.annotations import quote
from pydantic import Field

from flows.common import conclude, drafting
from models.contract.options import ANSWER_SECONDS, DEFAULT_WORKSPACE, Options
from models.plant.rows import Row
from tasks import steps
from tasks.questions import Question
from tasks.report.receipt import Receipt
from tasks.store.edits import STUDY
from tasks.track.prefect_runs import rename

Seconds = Annotated[float, Field(gt=0)]
Seed = Annotated[int, Field(ge=0)]


@flow(name="plantplan try", persist_result=False)
def try_rows(
    plant: str,
    rows: list[str],
    *,
    time_limit: Seconds = ANSWER_SECONDS,
    seed: Seed = 0,
    overrides: list[str] = [],  # noqa: B006  (the run form shows `None` badly)
    workspace: str = DEFAULT_WORKSPACE,
) -> Receipt:
    """Says what some rows would do to the shop's standing plan.

    Args:
        plant: The plant's folder or workbook.
        rows: Each adds or changes a row, as in orders: order=R1, part=Housing, quantity=40, due=2027-01-08.
        time_limit: Seconds for the answer.
        seed: Of the search.
        overrides: Settings for this answer only, each as KEY=VALUE.
        workspace: The folder that holds the runs.
    """
    question = Question("try", list(map(Row.parse, rows)))
    return _answer(question, plant, Options(time_limit=float(time_limit), seed=seed), overrides, workspace)


@flow(name="plantplan promise", persist_result=False)
def promise_order(
    plant: str,
    part: str = "",
    quantity: float = 1,
    *,
    by: str = "",
    rows: list[str] = [],  # noqa: B006
    time_limit: Seconds = ANSWER_SECONDS,
    seed: Seed = 0,
    overrides: list[str] = [],  # noqa: B006
    workspace: str = DEFAULT_WORKSPACE,
) -> Receipt:
    """Says when a new order can be complete: without harm to the others, and sooner at a price.

    Args:
        plant: The plant's folder or workbook.
        part: What is asked for.
        quantity: How many.
        by: The date or time that the customer wants, if any.
        rows: Further lines of the quote, as in orders: part=Housing, quantity=40.
        time_limit: Seconds for the answer.
        seed: Of the search.
        overrides: Settings for this answer only, each as KEY=VALUE.
        workspace: The folder that holds the runs.
    """
    question = Question("promise", list(map(Row.parse, rows)), part, f"{quantity:.15g}", by)
    return _answer(question, plant, Options(time_limit=float(time_limit), seed=seed), overrides, workspace)


@flow(name="plantplan advise", persist_result=False)
def advise_plant(
    plant: str,
    *,
    rows: list[str] = [],  # noqa: B006
    time_limit: Seconds = ANSWER_SECONDS,
    seed: Seed = 0,
    overrides: list[str] = [],  # noqa: B006
    workspace: str = DEFAULT_WORKSPACE,
) -> Receipt:
    """Says which overtime, chased purchase or training would save the shop's late orders.

    Args:
        plant: The plant's folder or workbook.
        rows: Edits to count as made, or overtime to offer, as in overtime: machine=Mill, start=..., end=..., price=90.
        time_limit: Seconds for the answer. With more, more is tried.
        seed: Of the search.
        overrides: Settings for this answer only, each as KEY=VALUE.
        workspace: The folder that holds the runs.
    """
    question = Question("advise", list(map(Row.parse, rows)))
    return _answer(question, plant, Options(time_limit=float(time_limit), seed=seed), overrides, workspace)


def _answer(question: Question, plant: str, options: Options, overrides: list[str], workspace: str) -> Receipt:
    with drafting(plant, workspace, "what-if", options, [str(question), *overrides], [STUDY]) as draft:
        read, snapshots = steps.ingest(draft.workspace, Path(plant), overrides, [STUDY])
        rename(flow_run.id, str(question)[:150])
        solved = steps.answer(draft.workspace, quote(read), snapshots, quote(question), options)
        return conclude(draft, read, snapshots, [solved], {})
