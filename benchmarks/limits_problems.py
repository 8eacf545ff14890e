"""Invented plants at each study's stated size limits. All hold uncertainty, so every variant is scored."""

from collections.abc import Iterator
from itertools import islice
from typing import Any

import numpy as np
import pandas as pd

from benchmarks import buffers, cells_problems, lines
from benchmarks.scheduling_problems import random_jobs
from benchmarks.sequencing_problems import generated_plant
from benchmarks.shop_problems import random_shop
from models.studies.lines.problem import MOST_OPTIONS, MOST_PRODUCTS
from models.studies.redundancy.problem import MOST_COMPONENT_TYPES, MOST_IN_PARALLEL
from models.studies.scheduling.problem import MOST_JOBS
from models.studies.sequencing.problem import MOST_UNITS
from models.studies.shop.build.floor import MOST_STEPS

Plants = Iterator[tuple[str, dict[str, Any], dict[str, Any]]]  # a description, the tables and the study's settings


def _lines() -> Plants:
    for count in (MOST_PRODUCTS, 10):
        (tables, settings), choices = lines.random_plant(count, 0), MOST_OPTIONS // count
        fewest = tables["products"]["max_lines"] - lines.SPARE_LINES
        tables["products"] |= {"max_lines": fewest + choices - 1, "lines_now": fewest + 1}
        # So unlikely to last that every further line adds reliability.
        machines = tables["machines"]
        machines |= {name: machines[name] * 4 for name in ("failure_rate_low", "failure_rate_high")}
        limits = {name: settings[name] * choices // 20 for name in ("budget", "space")}
        yield f"{count} products with {choices:,} numbers of lines each", tables, settings | limits
    yield f"{MOST_PRODUCTS} products on a tight budget", *lines.random_plant(MOST_PRODUCTS, 0)


def _redundancy() -> Plants:
    rng, count = np.random.default_rng(0), MOST_COMPONENT_TYPES
    for types, most in ((3, MOST_IN_PARALLEL), (1, MOST_IN_PARALLEL), (50, 8)):
        low = rng.uniform(0.7, 0.97, count).round(3)
        components = {
            "subsystem": np.arange(count) // types,
            "component": range(count),
            "reliability_low": low,
            "reliability_high": low + 0.02,
            "cost": rng.integers(1, 30, count),
            "weight": rng.integers(1, 30, count),
        }
        name = f"{count:,} types in {count // types:,} subsystems of up to {most} components"
        yield name, {"components": components}, {"max_components": most}


def _cells() -> Plants:
    for periods, parts in ((60, 277), (1, 16_666)):
        tables, settings = cells_problems.random_plant(0, 300, 100, parts, 5_000, periods)
        tables["machines"]["cell_now"] = np.arange(300) % 100
        name = f"100 cells, 300 machines and 200,000 ways over {periods} period{'s' * (periods > 1)}"
        yield name, tables, settings | {"gamma": 5}
    yield (
        "a model that HiGHS accepts: 30 machines, 60 parts and 6 periods",
        *cells_problems.random_plant(0, 30, 5, 60, 60, 6),
    )


def _sequencing() -> Plants:
    for stations, models, units in ((99, 200, MOST_UNITS), (600, 100, 1_000), (20, 25, MOST_UNITS)):
        settings, tables = generated_plant(stations, models, units, 0)
        tables["assembly_times"] = pd.DataFrame(tables["assembly_times"]).eval("minutes_high = 1.05 * minutes")
        yield f"{units:,} units of {models} models on {stations} stations", tables, settings


def _scheduling() -> Plants:
    jobs = random_jobs(MOST_JOBS, 0).eval("duration_high = duration + 1")
    long = jobs.assign(**{column: jobs[column] * 25_000 for column in ("duration", "duration_high", "due")})
    yield f"{MOST_JOBS:,} jobs over nearly 10⁹ periods", {"jobs": long}, {}
    tables = {
        "jobs": jobs.assign(pinned_at=(jobs.index * 7.0).where(jobs.index % 10 == 0)),
        "shifts": "days,start,end\nMon-Fri,06:00,22:00\n",
        "machines": "machine,mtbf_hours,mttr_hours\nM,20,1\n",
    }
    steady = {"start": "2027-01-04 06:00", "period_minutes": 15, "machine": "M", "freeze_hours": 72, "change_cost": 0.1}
    yield f"{MOST_JOBS:,} jobs with shifts, failures, pins, freezing and a change cost", tables, steady
    yield (
        "a model that HiGHS accepts: 120 jobs",
        {"jobs": random_jobs(120, 0).eval("duration_high = duration + 1")},
        {},
    )


def _shop() -> Plants:
    for steps in (20_000, MOST_STEPS):
        tables, settings = random_shop(steps // 10, steps // 100, tightness=1.3)
        tables["machines"] = tables["machines"].assign(mtbf_hours=200, mttr_hours=2)
        tables["routings"] = tables["routings"].eval("minutes_high = 1.1 * minutes")
        steady = {"freeze_hours": 12, "change_cost": 0.1}
        yield f"{steps:,} steps with failures, freezing and a change cost", tables, settings | steady


LARGEST = {
    "shop": _shop,
    "lines": _lines,
    "redundancy": _redundancy,
    "cells": _cells,
    "sequencing": _sequencing,
    "scheduling": _scheduling,
    "buffers": lambda: islice(buffers.largest_plants(), 1, 4),
}
