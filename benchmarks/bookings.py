"""Reading a long history of bookings, and planning from a real shop's log as it stood on ten days."""

import json
import subprocess
import sys
import tempfile
from collections import Counter
from collections.abc import Iterator
from pathlib import Path

import numpy as np
import pandas as pd

from benchmarks.measure import Footprint, Row
from benchmarks.shop_problems import START, random_shop
from tests.plants import problems_of, solved, write_plant

_ORDERS = 500
_KINDS = {  # by the words that tell a correction's problem
    "has no booking": "unbooked steps taken as done",
    "were made": "counts above the order",
    "began last": "steps open beside a later one",
    "machines are taken": "steps that blocked their own supply",
    "was done on": "steps done on another machine",
}
_READER = """
import json, sys, time, resource
import pandas
from pathlib import Path
from tasks.ingest.plant import read_plant

def peak():
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024

def seconds(work):
    started = time.perf_counter()
    work()
    return time.perf_counter() - started

plant, before = Path(sys.argv[1]), peak()
ours, megabytes = seconds(lambda: read_plant(plant)), peak() - before
ours = min(ours, *(seconds(lambda: read_plant(plant)) for _ in range(2)))
theirs = min(seconds(lambda: pandas.read_csv(plant / "bookings.csv")) for _ in range(3))
print(json.dumps([ours, megabytes, theirs]))
"""
# A child inherits its parent's peak memory, so the reader is started from a small process of its own.
_APART = "import subprocess, sys; subprocess.run([sys.executable, '-c', *sys.argv[1:]], check=True)"


def run(data: Path | None) -> Iterator[Row]:
    (small, _), (large, theirs) = _reading(100_000), _reading(1_000_000)
    ratio = large.seconds / theirs
    measure = f"Read 1,000,000 bookings and build the problem of {_ORDERS} open orders, beyond the imports; best of 3"
    yield Row(measure, str(large), f"`read_csv` alone: {theirs:.1f} s", f"{ratio:.1f}×", "3×", ratio < 3)
    time, memory = large.seconds / small.seconds, large.megabytes / small.megabytes
    growth = f"{time:.1f}× the time, {memory:.1f}× the memory"
    yield Row("The same, against a tenth of the rows", "", str(small), growth, "at most 13×", max(time, memory) <= 13)
    if data:
        yield _ten_days(real_log(data))


def _reading(count: int) -> tuple[Footprint, float]:
    """Of two years' sittings, the last are those of the open orders."""
    (tables, settings), rng = random_shop(_ORDERS, 40), np.random.default_rng(0)
    rows = np.arange(count)
    began = START - pd.to_timedelta((count - rows) * (2 * 365 * 1440) // count + 600, "min")
    order = count // 20 - 1 - rows // 20
    bookings = {
        "order": np.char.add("O", order.astype(str)),
        "part": np.char.add("P", (order % 125).astype(str)),
        "step": 10 * (1 + rows % 20 // 4),
        "machine": rng.choice(tables["machines"]["machine"], count),
        "person": np.char.add("Operator ", rng.integers(80, size=count).astype(str)),
        "started_at": began,
        "finished_at": began + pd.to_timedelta(rng.integers(5, 480, count), "min"),
        "quantity": rng.integers(0, 4, count),
        "reference": np.char.add("CLK-", rows.astype(str)),
    }
    with tempfile.TemporaryDirectory() as folder:
        plant = write_plant(Path(folder), {"shop": settings}, **tables, bookings=bookings)
        done = subprocess.run([sys.executable, "-c", _APART, _READER, plant], stdout=subprocess.PIPE, check=True)
    seconds, megabytes, theirs = json.loads(done.stdout)
    return Footprint(seconds, megabytes), theirs


def real_log(data: Path) -> pd.DataFrame:
    """Levy's log as bookings. It numbers no steps, so a part's activities are numbered by their usual place."""
    log = pd.read_csv(data / "plants" / "machine-shop" / "Production_Data.csv")
    names = {"Case ID": "order", "Part Desc.": "part", "Resource": "machine", "Worker ID": "person"}
    names |= {"Work Order  Qty": "ordered", "Qty Completed": "quantity", "Qty Rejected": "scrap"}
    log = log.rename(columns=names).assign(
        started_at=pd.to_datetime(log["Start Timestamp"]),
        finished_at=pd.to_datetime(log["Complete Timestamp"]),
        setup=log["Report Type"] == "S",
    )
    place = log.groupby("order")["started_at"].rank(pct=True)
    usual = place.groupby([log["part"], log["Activity"]]).transform("median") + 1e-9 * log["Activity"].factorize()[0]
    log["step"] = 10 * usual.groupby(log["part"]).rank(method="dense").astype(int)
    return log[log["Report Type"] != "B"]


def tables_on(log: pd.DataFrame, now: pd.Timestamp) -> dict[str, pd.DataFrame]:
    """The orders that were open then, with the steps that they came to need, and the log as far as it had got."""
    spans = log.groupby("order").agg(
        part=("part", "first"), quantity=("ordered", "first"), first=("started_at", "min"), due=("finished_at", "max")
    )
    orders = spans[(spans["first"] < now + pd.Timedelta(days=7)) & (spans["due"] > now)].reset_index()
    own = log[log["order"].isin(orders["order"])]
    own = own.assign(total_minutes=(own["finished_at"] - own["started_at"]) / pd.Timedelta(minutes=1))
    steps = own.groupby(["order", "step"]).agg(machine=("machine", "first"), total_minutes=("total_minutes", "sum"))
    booked = log[log["started_at"] <= now]
    booked = booked.assign(**booked[["finished_at", "quantity", "scrap"]].where(booked["finished_at"] <= now))
    columns = ["order", "part", "step", "machine", "person", "started_at", "finished_at", "quantity", "scrap", "setup"]
    return {"orders": orders.drop(columns="first"), "order_steps": steps.reset_index(), "bookings": booked[columns]}


def _ten_days(log: pd.DataFrame) -> Row:
    days, plans, steps, assumed = pd.date_range("2012-01-16 11:00", periods=10, freq="7D"), 0, [], Counter[str]()
    for now in days:
        result = solved("shop", problems_of("shop", tables_on(log, now), start=str(now)), time_limit=1)
        plans += result.summary.has_plan
        steps.append(len(result.tables["plan"]))
        for problem in result.tables["corrections"]["problem"]:
            assumed[next((kind for words, kind in _KINDS.items() if words in problem), "others")] += 1
    kinds = ", ".join(f"{count} {kind}" for kind, count in assumed.most_common())
    return Row(
        "Levy's machine shop, its log cut at 11:00 on ten Mondays and read as `bookings`",
        f"{plans} checked plans, of {min(steps)} to {max(steps)} steps. Corrections: {kinds}",
        target="a plan each time",
        met=plans == len(days),
    )
