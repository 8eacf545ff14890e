"""Maintenance windows as tables, and where they stood."""

from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from models.contract.study import PlanTables
from models.plant.clock import minutes_after
from models.studies.shop.problem import Problem, Service, Window


def window_columns(problem: Problem) -> dict[str, Any]:
    placed = [(service, service.window) for service in problem.services if service.window]
    starts = np.array([window.start for _, window in placed], float)
    people = [None if window.person is None else problem.people[window.person].name for _, window in placed]
    return {
        "machine": pd.Index([service.machine for service, _ in placed], dtype="str"),
        "name": pd.Index([service.name for service, _ in placed], dtype="str"),
        "start_time": problem.times(starts),
        "end_time": problem.times(starts + [service.minutes for service, _ in placed]),
        "person": pd.Index(people, dtype="str"),
    }


def with_windows_stood(problem: Problem, tables: PlanTables) -> Problem:
    """A window belongs to the row of its machine and name between whose times it lies."""
    if not problem.services or not (rows := tables.get("maintenance")):
        return problem
    people = {person.name: number for number, person in enumerate(problem.people)}
    starts = map(round, minutes_after(problem.start, rows["start_time"]).tolist())
    names = (name if isinstance(name, str) else None for name in rows["name"])
    stood = list(zip(rows["machine"], names, map(Window, starts, map(people.get, rows["person"])), strict=True))

    def knowing(service: Service) -> Service:
        for machine, name, window in stood:
            is_between = service.earliest <= window.start <= service.latest - service.minutes
            if (machine, name) == (service.machine, service.name) and is_between:
                stood.remove((machine, name, window))
                return service._replace(stood=window)
        return service

    return replace(problem, services=tuple(map(knowing, problem.services)))
