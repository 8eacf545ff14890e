"""Plants for tests and benchmarks, written to disk and read through the real ingest."""

import os
import tempfile
import time
from pathlib import Path

import numpy as np
import pandas as pd
import yaml

from configs import EXAMPLE as EXAMPLE
from models.contract.options import Options, Solver, Variant
from models.solve import solve
from models.studies.registry import STUDIES
from tasks.ingest.plant import read_plant

_READ, _SMALL = {}, 5_000  # characters


def write_plant(folder, settings=None, **tables):
    """Each table is CSV text, or anything that a DataFrame can be made of."""
    folder.mkdir(parents=True, exist_ok=True)
    for name, table in tables.items():
        (folder / f"{name}.csv").write_text(_as_text(table), encoding="utf-8")
    (folder / "plant.yaml").write_text(yaml.safe_dump(settings or {}), encoding="utf-8")
    return folder


def _as_text(table):
    return table if isinstance(table, str) else pd.DataFrame(table).to_csv(index=False)


def plant_of(settings=None, **tables):
    """A small plant is read once, however many solvers it is given to, unless the time of day is part of it."""
    texts = {name: _as_text(table) for name, table in tables.items()}
    if (plant := _READ.get(key := repr((settings, texts)))) is None:
        with tempfile.TemporaryDirectory() as folder:
            plant = read_plant(write_plant(Path(folder), settings, **texts))
        if len(key) < _SMALL and not plant.starts_now and "now" not in repr(settings):
            _READ[key] = plant
    return plant


def problems_of(study, tables, **settings):
    """The study's problem in each variant."""
    return plant_of({study: settings}, **tables).problems[study]


def solved(study, problems, solver="auto", variant="nominal", earlier=None, threads=None, standing=None, **options):
    options = Options(Solver(solver), **options)
    return solve(
        STUDIES[study], problems, Variant(variant), options, earlier=earlier, standing=standing, threads=threads
    )


def points(result):
    """The front, as tuples of its objectives."""
    return list(result.tables["front"][result.summary.objectives].itertuples(index=False, name=None))


def pareto(candidates):
    """The distinct tuples that no other is at least as low as in every place, by plain comparison."""
    front = []
    for point in sorted(set(candidates)):
        if not any(all(a <= b for a, b in zip(other, point, strict=True)) for other in front):
            front.append(point)
    return front


# Two small studies. The metaheuristic cannot prove this sequence, so a formulation has to.
SMALL_SETTINGS = {"name": "Small", "sequencing": {"launch_minutes": 4}, "redundancy": {"max_components": 2}}
SMALL_TABLES = {
    "components": "subsystem,component,cost,weight,reliability\nA,x,1,2,0.8\nA,y,3,1,0.9\nB,z,2,2,0.7\n",
    "assembly_stations": "station,length\nS1,6\nS2,6\nS3,6\n",
    "assembly_times": "station,A,B,C\nS1,6,2,4\nS2,6,3,1\nS3,2,6,5\n",
    "model_mix": "model,quantity\nA,4\nB,3\nC,1\n",
    "machines": "machine,mtbf_hours,mttr_hours\nPress (50%),100,2\n",
}


def small_plant(folder, settings=None, **tables):
    """Backdated, since a run waits for files that have only just been written."""
    write_plant(folder, SMALL_SETTINGS | (settings or {}), **(SMALL_TABLES | tables))
    for path in folder.iterdir():
        os.utime(path, (time.time() - 60,) * 2)
    return folder


def slow_plant(folder, settings=None):
    """Its sequence is never proven, and with enough iterations takes the whole time limit."""
    minutes = np.random.default_rng(0).uniform(2, 6, (12, 10))
    times = pd.DataFrame(minutes - minutes.mean(axis=1, keepdims=True) + 4).abs().round(2)
    return small_plant(
        folder,
        settings,
        assembly_stations={"station": range(12), "length": 6},
        assembly_times=times.rename_axis("station").reset_index(),
        model_mix={"model": range(10), "quantity": 10},
    )
