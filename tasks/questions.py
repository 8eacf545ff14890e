"""Puts the day's questions to a plant and its standing plan."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import partial
from itertools import count
from typing import Literal

import pandas as pd

from models.ask import Answer, Questions, advice_metrics
from models.contract.options import Options, Variant
from models.contract.result import Result
from models.errors import BadInput, Flaw
from models.plant.clock import minutes_after
from models.plant.rows import Row
from models.studies.registry import STUDIES
from models.studies.shop.answers.desk import Shop
from tasks.followed import data_so_far, followed_since
from tasks.ingest.plant import Plant
from tasks.ingest.plant.edited import data_with, edit_of
from tasks.ingest.plant.read import problems_of
from tasks.store.edits import STUDY

_NIGHTS_ADVICE = 0.25, 30  # its share of the time limit, and its most seconds


@dataclass(frozen=True)
class Question:
    kind: Literal["try", "promise", "advise"]
    rows: Sequence[Row] = ()
    part: str = ""  # like the next two, of a promise
    quantity: str = "1"
    by: str = ""

    def __str__(self) -> str:
        quote = [f"{self.quantity} × {self.part}"] * bool(self.part) + [f"by {self.by}"] * bool(self.by)
        return f"{self.kind} {'; '.join([*quote, *map(str, self.rows)])}".strip()

    def check(self, plant: Plant) -> None:
        """Before any plan is made. Raises BadInput."""
        if self.kind == "promise":
            self._quote(plant)
        else:
            data_with(plant, self.rows)

    def put_to(self, questions: Questions, plant: Plant) -> Answer:
        """Raises BadInput, and NoPlan."""
        if self.kind == "promise":
            return questions.promise(*self._quote(plant))
        return questions.what_if(self.rows) if self.kind == "try" else questions.advise(self.rows)

    def _quote(self, plant: Plant) -> tuple[list[Row], list[str], pd.Timestamp | None]:
        """Its rows, with a name for each order that has none; those names; and the time that is asked for."""
        own = [Row("orders", {"part": self.part, "quantity": self.quantity})] * bool(self.part)
        taken = {*plant.data.tables["orders"]["order"], *(row.cells.get("order") for row in self.rows)}
        names = (name for number in count(1) if (name := f"Quote {number}") not in taken)
        rows = [
            Row("orders", {**row.cells, "order": next(names)})
            if row.table == "orders" and not row.cells.get("order")
            else row
            for row in (*own, *self.rows)
        ]
        try:
            data_with(plant, rows)
            edits = [edit_of(plant, plant.data.tables, row) for row in rows if row.table == "orders"]
            by = edit_of(plant, plant.data.tables, Row("orders", {"order": "-", "due": self.by})).typed["due"].iloc[0]
        except BadInput as error:
            raise BadInput(*map(self._as_option, error.flaws)) from None
        new = [edit for edit in edits if edit.matches.empty]
        if not new:
            raise BadInput(
                Flaw("is needed, or a --row that adds an order", "--part", column="order" * bool(edits) or None)
            )
        if empty := [edit for edit in new if not edit.typed["quantity"].iloc[0]]:
            raise BadInput(self._as_option(empty[0].flaw("must be above 0", "quantity")))
        return rows, [edit.typed["order"].iloc[0] for edit in new], None if pd.isna(by) else by

    def _as_option(self, flaw: Flaw) -> Flaw:
        options = {("part", self.part): "part", ("quantity", self.quantity): "quantity", ("due", self.by): "by"}
        option = options.get((flaw.column or "", str(flaw.value))) if self.part or flaw.column == "due" else None
        return replace(flaw, place=f"--{option}", column=None) if option else flaw


def questions_for(plant: Plant, standing: Result | None, options: Options) -> Questions:
    problem = plant.problems[STUDY][Variant.NOMINAL]
    if not standing or (since := followed_since(plant, standing)) is None:
        return Questions(Shop(partial(data_with, plant), problem.settings), problem, standing, options)
    settings = problem.settings.model_copy(update={"start": since.to_pydatetime()})
    data = partial(data_so_far, plant, since, problem.start)
    earlier = problems_of(STUDIES[STUDY], data(()), settings)[Variant.NOMINAL]
    now = round(minutes_after(earlier.start, [problem.start])[0])
    return Questions(Shop(data, settings, now), earlier, standing, options)


def with_advice(plant: Plant, result: Result, options: Options) -> Result:
    """A night's result, with what would save its late orders."""
    problem, (share, most) = plant.problems[STUDY][Variant.NOMINAL], _NIGHTS_ADVICE
    options = replace(options, time_limit=min(share * options.time_limit, most, problem.settings.max_seconds or most))
    advice = Questions(Shop(partial(data_with, plant), problem.settings), problem, result, options).advice()
    summary = result.summary.model_copy(update={"metrics": result.summary.metrics | advice_metrics(advice)})
    return Result(summary, {**result.tables, "advice": advice})
