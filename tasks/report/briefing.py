"""A result in the few sentences that a planner needs first."""

import math
import re
from collections.abc import Iterable, Mapping, Sequence
from datetime import date, datetime
from typing import Any

import pandas as pd
import yaml

from models import words as words_of
from models.contract.front import Objective
from models.contract.result import Summary
from models.contract.schedule import Schedule
from models.errors import listed
from models.studies.cells.tables import TERMS
from models.studies.registry import STUDIES
from models.words import amount, counted

_WIDEST_USEFUL_GAP = 0.5
_SOLVERS = {"gurobi": "Gurobi", "highs": "HiGHS", "heuristic": "the metaheuristic", "exact": "an exact method"}
_UNITS = {"cells": dict.fromkeys([*TERMS, "protection"], "cost")}  # of figures that would pass for counts
_STOPS = {
    "time_limit": "at the time limit",
    "iterations": "after the set iterations",
    "no_improvement": "when it stopped improving",
}


def badge(summary: Summary | None) -> tuple[str, str]:
    """A few words, and their tone. There is no summary for a study that failed."""
    if summary is None:
        return "Failed", "bad"
    return {
        "optimal": ("Proven", "good"),
        "feasible": (f"Within {summary.gap:.1%} of the best" if _has_useful_bound(summary) else "Best found", "fair"),
        "infeasible": ("Infeasible", "bad"),
        "no_plan_found": ("No plan found", "bad"),
        "nothing_to_plan": ("Nothing to plan", "good"),
    }[summary.status]


def _has_useful_bound(summary: Summary) -> bool:
    return summary.gap is not None and summary.gap <= _WIDEST_USEFUL_GAP


def certainty(summary: Summary) -> str:
    solver, options = _SOLVERS[summary.solver], counted(summary.points, "trade-off")
    if summary.status == "optimal" and len(summary.objectives) == 1:
        text = f"Proven optimal by {solver}."
    elif summary.status == "optimal":
        text = f"Chosen among {'all ' * summary.front_complete}{options} that no plan beats, as proven by {solver}."
    elif summary.status == "feasible":
        text = f"Not proven: {f'chosen among {options}' if summary.points > 1 else 'the best plan'} found"
        text += f" by a search that ended {_STOPS[summary.stopped_by]}." if summary.stopped_by in _STOPS else "."
        if summary.bound is not None and _has_useful_bound(summary):
            text += f" No plan is below {amount(summary.bound)}, a gap of {summary.gap:.1%}."
        elif len(summary.objectives) == 1:
            text += " There is no useful bound."
    elif summary.status == "nothing_to_plan":
        text = "No solver was needed."
    else:
        text = "It is proven that no plan exists." if summary.status == "infeasible" else "Nothing is proven."
    return text + (f" Reused from run {summary.reused_from}, as nothing changed." if summary.reused_from else "")


def caveats(summaries: Iterable[Summary]) -> list[str]:
    """The notes of all the variants. Of those that differ only in their figures, the first stands for the rest."""
    told = [text for summary in summaries for text in summary.notes]
    return list({re.sub(r"\d[\d,.]*", "", text): text for text in reversed(told)}.values())[::-1]


def licence_hint(summaries: Iterable[Summary]) -> str | None:
    """One sentence for all the studies in which a licence might have helped."""
    studies = dict.fromkeys(summary.study for summary in summaries if summary.wants_licence)
    return f"With a full Gurobi licence, {listed(studies)} might be improved or proven." if studies else None


def since_standing(summary: Summary) -> str | None:
    if (count := summary.metrics.get("changes")) is None:
        return None
    return f"{counted(int(count), 'change')} from the standing plan." if count else "The standing plan is unchanged."


def gain_over_today(summary: Summary) -> str | None:
    if not summary.today or not summary.has_plan:
        return None
    moves = _moves(_objectives(summary), summary.today, summary.metrics)
    broken = "" if summary.today["feasible"] else " Today's plan breaks a rule."
    return (f"{_capital(moves)}." if moves else "Today's plan scores the same.") + broken


def price_of_robustness(nominal: Summary, robust: Summary | None) -> str | None:
    """What the robust plan costs if all goes as stated, and what it saves if not."""
    if robust is None or not nominal.has_plan:
        return None
    if not robust.has_plan:
        return f"There is no robust plan. {robust.message}"
    objectives, exposed, insured = _objectives(nominal), nominal.under["robust"], robust.under["nominal"]
    cost = _moves(objectives, nominal.metrics, insured)
    uncertain = [
        one for one in objectives if _moves([one], nominal.metrics, exposed) or _moves([one], insured, robust.metrics)
    ]
    saving = _moves(uncertain, exposed, robust.metrics)
    if not exposed["feasible"]:
        saving = "this plan breaks a rule and the robust one does not"
    if not cost and not saving:
        same = _moves(objectives, nominal.metrics, exposed)
        return "The robust plan scores the same as this one." + (f" In the bad case: {same}." if same else "")
    return f"The robust plan, if all goes as stated: {cost or 'no change'}.\nIn the bad case: {saving or 'no change'}."


def gist(summary: Summary) -> str:
    """The message, without why this point and what lies beside it."""
    return re.split(r" (?=It is the (?:best compromise|only plan)|Point \d+ gains )", summary.message)[0]


def headline(summary: Summary) -> str:
    """The objectives, for a table's cell."""
    shown = [one for one in _objectives(summary) if one.name in summary.metrics]
    return ", ".join(f"{words(one.name)} {one.amount(summary.metrics[one.name])}" for one in shown) or summary.message


def cell_text(value: Any) -> str:
    if isinstance(value, list | dict):
        return str(value)
    if pd.isna(value):
        return ""
    if isinstance(value, bool):
        return "yes" if value else "no"
    if isinstance(value, float):
        return amount(value) if math.isfinite(value) else "∞"
    return f"{value:%Y-%m-%d %H:%M}" if isinstance(value, datetime) else str(value)


def moment(value: Any, this_year: int | None = None) -> str:
    """A time as one says it on the floor, or a period."""
    if pd.isna(value):
        return ""
    return words_of.moment(value, this_year) if isinstance(value, date) else f"period {value:,.0f}"


def arrival(value: Any, this_year: int | None) -> str:
    """What comes at midnight is told by the day that this ends, as it was most likely given."""
    is_midnight = pd.notna(value) and value == value.normalize()
    return moment((value - pd.Timedelta(days=1)).date() if is_midnight else value, this_year)


def first_year(schedule: Schedule) -> int | None:
    """The year that goes without saying."""
    return schedule.steps["start"].min().year if schedule.has_clock and len(schedule.steps) else None


def due(order: Any, this_year: int | None) -> str:
    """When a schedule's order is due. A date that was given alone stays a date."""
    return moment(order.due if pd.isna(order.due_day) else order.due_day.date(), this_year)


def late_by(late: float, has_clock: bool) -> str:
    """`late` is in clock hours, or else in periods."""
    if not has_clock:
        return counted(round(late), "period")
    if late < 1:
        return f"{max(1, round(60 * late))} min"
    return f"{amount(round(late, 1))} h" if late < 48 else f"{amount(round(late / 24, 1))} days"


def words(name: str) -> str:
    return name.replace("_", " ")


def label(study: str, figure: str) -> str:
    """A figure's name, with its unit where the name does not tell it."""
    unit = next((objective.unit for objective in STUDIES[study].objectives if objective.name == figure), "")
    unit = unit or _UNITS.get(study, {}).get(figure, "")
    return f"{words(figure)} ({unit})" if unit else words(figure)


def _capital(text: str) -> str:
    return text[:1].upper() + text[1:]


def _objectives(summary: Summary) -> list[Objective]:
    return [objective for objective in STUDIES[summary.study].objectives if objective.name in summary.objectives]


def _moves(objectives: Sequence[Objective], before: Mapping[str, Any], after: Mapping[str, Any]) -> str:
    moves = []
    for objective in objectives:
        was, now = before.get(objective.name), after.get(objective.name)
        if was is not None and now is not None and not math.isclose(was, now, rel_tol=1e-9, abs_tol=1e-12):
            change = abs(now / was - 1) if was else 0
            share = f"{change:.{1 if change < 0.1 else 0}%} " if 5e-4 < change < 10 else ""
            verdict = "better" if (now - was) * objective.sign < 0 else "worse"
            moves.append(f"{words(objective.name)} {amount(was)} → {objective.amount(now)} ({share}{verdict})")
    return ", ".join(moves)


def settings_to_paste(case: Mapping[str, str]) -> str:
    nested: dict[str, Any] = {}
    for key, value in case.items():
        *path, name = key.split(".")
        group = nested
        for part in path:
            group = group.setdefault(part, {})
        group[name] = yaml.safe_load(value)
    return yaml.safe_dump(nested, sort_keys=False)
