"""Schedules as tables and as words."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from models.contract.study import Details, PlanTables
from models.errors import listed
from models.studies.scheduling.evaluate import cost_of_change, evaluate, job_cost, spans_by_job
from models.studies.scheduling.problem import Problem, Schedule
from models.studies.scheduling.replay import on_time_chances
from models.studies.scheduling.rules import by_due
from models.words import amount, counted


def to_tables(problem: Problem, schedule: Schedule) -> PlanTables:
    jobs, starts, ends = zip(*schedule, strict=True)
    names = [problem.jobs[job].name for job in jobs]
    return {"plan": {"job": names, "start": starts, "end": ends, **_dates(problem, start=starts, end=ends)}}


def describe(problem: Problem, schedule: Schedule, seed: int) -> tuple[str, Details]:
    jobs, figures = _job_table(problem, schedule), evaluate(problem, schedule).figures
    late, interruptions = int((jobs["tardiness"] > 0).sum()), len(schedule) - len(jobs)
    metrics = {
        "early_jobs": int((jobs["earliness"] > 0).sum()),
        "late_jobs": late,
        "interruptions": interruptions,
        "idle_periods": figures["makespan"] - problem.work,
        "due_order_cost": evaluate(problem, by_due(problem)).figures["cost"],
    }
    if any(job.change_cost for job in problem.jobs):
        metrics["cost_of_changes"] = sum(map(cost_of_change, problem.jobs, jobs["end"].tolist()))
    if problem.has_failure_data:
        jobs["on_time_chance"] = on_time_chances(problem, schedule, seed)
        metrics["expected_late_jobs"] = float((1 - jobs["on_time_chance"]).sum())
    jobs = jobs.sort_values("start", ignore_index=True)
    when = f" ({jobs['end_time'].max():%Y-%m-%d %H:%M})" if problem.timeline else ""
    sentence = (
        f"Run {listed(jobs['job'], 4)}, with {counted(interruptions, 'interruption')}: the work ends at period "
        f"{figures['makespan']:,}{when} with {counted(late, 'job')} late and costs {amount(figures['cost'])}, against "
        f"{amount(metrics['due_order_cost'])} in order of due time."
    )
    return sentence, Details(metrics, {"jobs": jobs}, problem.caveats)


def _job_table(problem: Problem, schedule: Schedule) -> pd.DataFrame:
    spans = spans_by_job(problem, schedule)
    starts, ends, dues = [own[0][0] for own in spans], [own[-1][1] for own in spans], [job.due for job in problem.jobs]
    lateness = np.subtract(ends, dues)
    return pd.DataFrame(
        {
            "job": [job.name for job in problem.jobs],
            "start": starts,
            "end": ends,
            "due": dues,
            **_dates(problem, start=starts, end=ends, due=dues),
            "pieces": [len(own) for own in spans],
            "earliness": np.maximum(0, -lateness),
            "tardiness": np.maximum(0, lateness),
            "cost": [round(job_cost(job, own), 9) for job, own in zip(problem.jobs, spans, strict=True)],
            **({"due_day": pd.to_datetime([job.due_day for job in problem.jobs])} if problem.timeline else {}),
            "running": [job.held == "running" for job in problem.jobs],
        }
    )


def _dates(problem: Problem, **columns: Sequence[int]) -> dict[str, Any]:
    """A column `<name>_time` for each column of periods, if the plan has a start."""
    if (timeline := problem.timeline) is None:
        return {}
    return {
        f"{name}_time": (timeline.starts if name == "start" else timeline.ends)(periods)
        for name, periods in columns.items()
    }
