"""Every study, in the order in which reports show them."""

from importlib import import_module
from typing import Any

from models.contract.study import Study
from models.errors import BadInput, Flaw, did_you_mean
from models.plant.clock import CLOSURES, SHIFTS
from models.plant.failures.tables import DOWNTIME, MACHINES, WORK_LOG
from models.plant.overtime import OVERTIME
from models.plant.people import PEOPLE
from models.plant.tables import Table

_FOLDERS = (
    "shop",
    "lines",
    "buffers",
    "cells",
    "sequencing",
    "scheduling",
    "redundancy",
)

STUDIES: dict[str, Study[Any, Any]] = {name: import_module(f"{__package__}.{name}.study").STUDY for name in _FOLDERS}
SHARED_TABLES = (MACHINES, DOWNTIME, WORK_LOG, SHIFTS, CLOSURES, OVERTIME, PEOPLE)
TABLES: dict[str, Table] = {
    table.name: table for table in (*SHARED_TABLES, *(table for study in STUDIES.values() for table in study.tables))
}


def study_named(name: str) -> Study[Any, Any]:
    if name not in STUDIES:
        raise BadInput(Flaw(f"unknown study{did_you_mean(name, STUDIES)}", value=name))
    return STUDIES[name]
