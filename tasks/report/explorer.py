"""What the page's script needs to show any point of a front: its figures, its plan, and how it differs."""

import shlex
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from models.contract.options import Variant
from models.contract.result import Result
from models.contract.study import PlanTables
from models.plans import Change, differences, plans_at, sampled_points, stored_plans
from models.solve import problem_for
from models.studies.registry import STUDIES
from tasks.report.briefing import cell_text, label, words
from tasks.report.packing import first_rows, numbers, packed, schedule_data
from tasks.report.sections import Choice
from tasks.store.publish import objectives_of
from tasks.store.workspace import Workspace

_MOST_ROWS = 300_000  # of the plans of one front; beyond them the page holds an even sample
_MOST_STEPS = 60_000  # the same for schedules, whose rows repeat less
_BESIDE_STEPS = ("staffing", "supply_by_point")  # whose rows take half the room of a step
_MOST_CHANGES = 30  # listed for each point


@dataclass(frozen=True)
class Baseline:
    """A plan that the picked one is held against."""

    name: str
    plan: PlanTables
    figures: Mapping[str, Any]


def explorer_data(choice: Choice, problems: Mapping[Variant, Any], workspace: Workspace, run: str) -> str:
    entry, result = choice.entry, choice.result
    study, problem = STUDIES[entry.study], problem_for(Variant(entry.variant), problems)
    adopted = result.summary.adopted_point
    points = sorted({*sampled_points(result, _most_steps(result) if study.schedules else _MOST_ROWS), adopted or 0})
    schedule, name_of = choice.schedule_of(points), partial(label, entry.study)
    plans, front = list(plans_at(result, points)), result.tables["front"].drop(columns=["point", "recommended"])
    changes: dict[Change, int] = {}

    def against(baseline: Baseline) -> dict[str, Any]:
        found = (differences(study, problem, baseline.plan, plan) for plan in plans)
        # For each point, the count and then the first few, by their numbers in `changes`.
        told = [[len(own), *(changes.setdefault(one, len(changes)) for one in own[:_MOST_CHANGES])] for own in found]
        return {"name": baseline.name, "figures": _finite(baseline.figures, name_of), "changes": told}

    data = {
        "objectives": [{"name": name_of(one.name), "sign": one.sign} for one in objectives_of(result)],
        "figures": {name_of(name): numbers(values) for name, values in front.items()},
        "recommended": choice.point,
        "adopted": adopted,
        "points": points,
        "baselines": [against(baseline) for baseline in _baselines(choice, problem, workspace)],
        "changes": list(changes),
        "tables": []
        if schedule
        else [_table(name, result.at(points, name), points) for name in result.decision_tables],
        "schedule": schedule and schedule_data(schedule, points),
        "command": [f"plantplan adopt {entry.study} --point", _options(entry.variant, run, workspace)],
    }
    return packed(data)


def _most_steps(result: Result) -> int:
    """Fewer where stints and pegs come with them."""
    steps, others = len(result.tables["plan"]), sum(len(result.tables.get(name, ())) for name in _BESIDE_STEPS)
    return _MOST_STEPS * steps // max(1, steps + others // 2)


def _options(variant: str, run: str, workspace: Workspace) -> str:
    chosen = [] if variant == Variant.NOMINAL else ["--variant", variant]
    return shlex.join([*chosen, "--run", run, "--workspace", str(workspace.root)])


def _baselines(choice: Choice, problem: Any, workspace: Workspace) -> list[Baseline]:
    """The standing plan's figures were for another night's problem, and so are left out."""
    study, summary, standing = STUDIES[choice.entry.study], choice.result.summary, choice.entry.standing
    baselines = [Baseline("recommended", next(stored_plans(choice.result)), summary.metrics)]
    if summary.today and (today := study.baselines.today(problem)) is not None:
        baselines.append(Baseline("today's", study.to_tables(problem, today), summary.today))
    if standing and (workspace.root / standing.folder).exists():  # it may have been pruned meanwhile
        baselines.append(Baseline("standing", next(stored_plans(standing.read(workspace))), {}))
    return baselines


def _table(name: str, frame: pd.DataFrame, points: Sequence[int]) -> dict[str, Any]:
    columns = []
    for column, cells in frame.drop(columns="point").items():
        codes, values = cells.factorize(use_na_sentinel=False)
        told = {"name": words(str(column)), "isNumber": pd.api.types.is_numeric_dtype(cells)}
        columns.append(told | {"texts": list(map(cell_text, values.tolist())), "codes": codes.tolist()})
    return {"name": words(name), "firstRows": first_rows(frame, points), "columns": columns}


def _finite(figures: Mapping[str, Any], name_of: Callable[[str], str]) -> dict[str, Any]:
    return {name_of(name): value for name, value in figures.items() if value is not None and np.isfinite(value)}
