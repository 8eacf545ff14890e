"""Plants for tests and benchmarks, written to disk and read through the real ingest."""

import tempfile
from pathlib import Path

import pandas as pd
import yaml

from configs import EXAMPLE as EXAMPLE
from models.options import Options, Solver, Variant
from models.registry import STUDIES
from models.solve import solve
from tasks.ingest.plant import read_plant


def write_plant(folder, settings=None, **tables):
    """Each table is CSV text, or anything that a DataFrame can be made of."""
    folder.mkdir(parents=True, exist_ok=True)
    for name, table in tables.items():
        text = table if isinstance(table, str) else pd.DataFrame(table).to_csv(index=False)
        (folder / f"{name}.csv").write_text(text, encoding="utf-8")
    (folder / "plant.yaml").write_text(yaml.safe_dump(settings or {}), encoding="utf-8")
    return folder


def plant_of(settings=None, **tables):
    with tempfile.TemporaryDirectory() as folder:
        return read_plant(write_plant(Path(folder), settings, **tables))


def problems_of(study, tables, **settings):
    """The study's problem in each variant."""
    return plant_of({study: settings}, **tables).problems[study]


def solved(study, problems, solver="auto", variant="nominal", earlier=None, threads=None, **options):
    options = Options(Solver(solver), **options)
    return solve(STUDIES[study], problems, Variant(variant), options, earlier=earlier, threads=threads)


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
