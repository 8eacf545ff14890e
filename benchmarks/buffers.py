"""The line simulator against SimPy, refining against the paper's method alone, and long lines."""

import math
import tempfile
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from benchmarks.measure import Row, solve_footprint, timed
from models.contract.options import Variant, available_cores
from models.contract.stop import Deadline
from models.contract.study import Request
from models.studies.buffers.experiment import actual_levels, box_behnken
from models.studies.buffers.paper_method import follow_paper
from models.studies.buffers.problem import (
    MOST_BUFFER,
    MOST_FACTORS,
    MOST_FAILURES_A_PART,
    MOST_MACHINES,
    MOST_STATIONS,
    Design,
    Problem,
)
from models.studies.buffers.refine import refine
from models.studies.buffers.simulate import NO_LIMIT, Sample
from models.studies.buffers.times import Purpose
from models.studies.buffers.trial import measure
from tasks.ingest.plant import read_plant
from tests.plants import EXAMPLE, problems_of, write_plant
from tests.simpy_line import departures


def run(data: Path | None) -> Iterator[Row]:
    example = read_plant(EXAMPLE, studies=["buffers"]).problems["buffers"][Variant.NOMINAL]
    serial = problems_of("buffers", {"stations": serial_line(10)})[Variant.NOMINAL]
    yield _against_simpy("a serial line of 11 single machines", serial, 1_000)
    yield _against_simpy("the example line", example, 200)
    yield _gain_from_refining("the serial line", serial)
    yield _gain_from_refining("the example line", example)
    yield from _footprints()


def serial_line(buffers: int) -> pd.DataFrame:
    means = np.random.default_rng(0).uniform(0.85, 1.15, buffers + 1)
    return pd.DataFrame(
        {
            "station": [f"S{number}" for number in range(buffers + 1)],
            "process_minutes": [f"lognormal({mean:.2f}, 0.4)" for mean in means],
            "minutes_to_failure": "exp(200)",
            "repair_minutes": "exp(8)",
            "buffer_min": [0] * buffers + [None],
            "buffer_max": [20] * buffers + [None],
        }
    )


def largest_plants() -> Iterator[tuple[str, dict[str, Any], dict[str, Any]]]:
    """A description, the tables and the study's settings, at each of its limits. All are scored in both variants."""
    most = {"replications": 50, "front_points": 100, "search": {"population": 1_000, "sample": 10_000_000}}
    yield "100 stations, 200 machines, 60 buffers of 20", _longest_line(20), {}
    yield "100 stations, 200 machines, 60 buffers of 1,000", _longest_line(MOST_BUFFER), {"replications": 18}
    yield (
        "the same with buffers of 15, and settings at the limit of memory",
        _longest_line(15),
        most | {"replications": 35},
    )
    yield "the same with 99 failures a part", _longest_line(20, 0.5 * (MOST_FAILURES_A_PART - 1)), {}
    assembly = _longest_line(20)
    assembly["stations"]["next_station"] = [f"S{MOST_STATIONS - 1}"] * (MOST_STATIONS - 1) + [None]
    assembly["stations"]["arrival_minutes"] = ["exp(1.5)"] * (MOST_STATIONS - 1) + [None]
    yield "99 stations with arrivals that feed one assembly", assembly, {}
    wide = _longest_line(MOST_BUFFER)
    wide["stations"] = wide["stations"].iloc[[0, -1]].assign(machines=MOST_MACHINES // 2)
    yield "two stations of 100 machines, and settings at the limit of memory", wide, most | {"replications": 38}


def _longest_line(places: int, failures_a_minute: float = 0.005) -> dict[str, pd.DataFrame]:
    fixed, high = MOST_STATIONS - 1 - MOST_FACTORS, 60 * failures_a_minute
    stations = serial_line(MOST_STATIONS - 1).drop(columns=["minutes_to_failure", "repair_minutes"])
    stations = stations.assign(
        process_minutes=[
            f"lognormal({mean:.2f}, 0.6)" for mean in np.random.default_rng(0).uniform(1.6, 2, MOST_STATIONS)
        ],
        machines=MOST_MACHINES // MOST_STATIONS,
        machine="M",
        buffer_max=[places] * MOST_FACTORS + [0] * fixed + [None],
        buffer_now=[places // 2] * MOST_FACTORS + [0] * fixed + [None],
    )
    machine = {"machine": "M", "failure_rate_low": high / 2, "failure_rate_high": high, "mttr_hours": 0.05 / high}
    return {"stations": stations, "machines": pd.DataFrame([machine])}


def _against_simpy(name: str, problem: Problem, target: int) -> Row:
    """On one thread each, and with the drawing of the times."""
    low, high = np.array(problem.low), np.array(problem.high)
    levels = np.tile(low, (170, 1))
    levels[:, problem.factors] = actual_levels(box_behnken(10), low[problem.factors], high[problem.factors])
    designs: list[Design] = list(dict.fromkeys(map(tuple, levels.tolist())))

    def experiment() -> Sample:
        with ThreadPoolExecutor(1) as pool:
            sample = Sample(problem, 0, pool, 1)
            sample.throughputs(designs, NO_LIMIT)
        return sample

    seconds, sample = timed(experiment, repeats=5)
    ours, parts, theirs = seconds / len(designs), sample.warmup_parts + sample.parts, []
    for design in (designs[0], designs[-1]):
        seconds, left = timed(lambda design=design: departures(problem.stations, design, (0, Purpose.SEARCH, 0), parts))
        assert math.isclose(60 * sample.parts / (left[-1] - left[sample.warmup_parts - 1]), sample.known[design])
        theirs.append(seconds)
    ratio = min(theirs) / ours
    return Row(
        f"One design of the 170-run experiment on {name}, {parts:,} parts, one thread; the throughputs agree",
        f"{1000 * ours:.2f} ms",
        f"{min(theirs):.1f} s (SimPy, the faster of two designs)",
        f"{ratio:,.0f}×",
        f"{target:,}×",
        ratio >= target,
    )


def _gain_from_refining(name: str, problem: Problem) -> Row:
    request: Request = Request(NO_LIMIT, threads=available_cores())
    with ThreadPoolExecutor(request.threads) as pool:
        sample = Sample(problem, request.seed, pool, request.threads)
        candidates = follow_paper(problem, sample, Request(Deadline.after(20))).candidates
        by_total = {sum(design): design for design in sorted(candidates, key=sample.known.__getitem__)}
        totals = sorted(by_total.keys() - {sum(problem.low), sum(problem.high)})  # each of which has one design
        refined, _ = refine(problem, sample, totals, candidates, request)
    plans = measure(
        problem, [*(by_total[total] for total in totals), *refined], request.seed, NO_LIMIT, request.threads
    )
    paper, ours = np.array([60 * plan.record.parts / np.mean(plan.record.minutes) for plan in plans]).reshape(2, -1)
    gains = ours / paper - 1
    return Row(
        f"Mean throughput on {name} at the {len(totals)} totals that the LP-metric picks, by fresh simulation",
        f"{ours.mean():.2f} parts an hour",
        f"{paper.mean():.2f} (the paper's method alone)",
        f"{gains.mean():+.2%}; from {gains.min():+.2%} to {gains.max():+.2%}",
        "a gain",
        gains.mean() > 0,
    )


def _footprints() -> Iterator[Row]:
    usual, summary = solve_footprint("buffers", EXAMPLE)
    yield Row("`solve` on the example line", f"{usual}; {summary['metrics']['simulated_parts']:,.0f} parts a point")

    short, long = (
        solve_footprint("buffers", EXAMPLE, "--set", f"buffers.parts={parts}")[0] for parts in (25_000, 250_000)
    )
    growth = long.megabytes / short.megabytes
    title = "The same with 250,000 parts a replication"
    yield Row(title, str(long), f"{short} (25,000 parts)", f"{growth:.2f}× the memory", "no growth", growth < 1.05)

    with tempfile.TemporaryDirectory() as folder:
        footprint, summary = solve_footprint("buffers", write_plant(Path(folder), stations=serial_line(50)))
    yield Row(
        "`solve` on a line of 50 buffers",
        f"{footprint}; {summary['points']} points",
        target="a front in the default limit and 1 GB",
        met=summary["points"] > 1 and summary["seconds"] <= 62 and footprint.megabytes < 1_000,
    )
