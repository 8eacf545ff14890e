"""The shop with materials, ovens and suppliers: against known answers and CP-SAT, and at scale."""

import shutil
import tempfile
from collections.abc import Iterator
from pathlib import Path

import numpy as np
import pandas as pd

from benchmarks.measure import Row, timed
from benchmarks.shop import first_plan_row, load_kernels, plant_row
from benchmarks.shop_peer import against_cp_sat, told_of_peer
from benchmarks.shop_problems import START, Plant, random_shop, with_materials, with_ovens, with_people
from tasks.ingest.plant import read_plant
from tests.plants import solved, write_plant

_BICYCLES = {
    "bom": {
        "file": "BillOfMaterials.csv",
        "header_row": 0,
        "columns": {"part": "column2", "component": "column3", "quantity": "column8"},
        "where": {"column5": ""},  # rows that have no end
    },
    "stock": {
        "file": "ProductInventory.csv",
        "header_row": 0,
        "columns": {"part": "column1", "quantity": "column5", "lead_days": {"value": 7}},
    },
}


def run(data: Path | None) -> Iterator[Row]:
    load_kernels(with_people(_shop(24), 12))
    if data:
        yield _ovens(data / "benchmarks" / "ovens")
        yield plant_row(data / "plants" / "factory", 60, 0.4 * 19_545, "7,818", has_peer=False)
        yield _bicycles(data / "plants" / "adventure-works")
    yield first_plan_row("with 50,000 rows of `bom` on five levels", _shop, 10, 1_500)


def _shop(orders: int) -> Plant:
    return with_materials(random_shop(orders, max(4, orders // 10), tightness=1.3), 25 * orders)


def _ovens(folder: Path) -> Row:
    best, ours, theirs = against_cp_sat(folder, with_ovens, 30)
    found = ~np.isnan(theirs)
    return Row(
        f"{len(best)} of Knopp's job shops with ovens: summed cost over the paper's, in 30 s each",
        f"{ours.sum() / best.sum() - 1:+.1%}; no worse than the paper on {np.sum(ours <= best)}",
        told_of_peer(f"{theirs[found].sum() / max(1, best[found].sum()) - 1:+.0%}", theirs),
        f"no worse on {np.sum(~(ours > theirs))} of {len(best)}",
        "the paper's",
        ours.sum() <= best.sum(),
    )


def _bicycles(source: Path) -> Row:
    """The bill and the stock are read as they come. Each assembly gets two steps, and three bicycles an order."""
    bill = pd.read_csv(source / "BillOfMaterials.csv", sep="\t", header=None, dtype=str)
    parts, rng = bill[1].dropna().unique(), np.random.default_rng(0)
    routings = pd.DataFrame([(part, step) for part in parts for step in (10, 20)], columns=["part", "step"])
    routings["machine"], routings["minutes"] = (
        rng.choice(list("ABCDEFGH"), len(routings)),
        rng.integers(1, 9, len(routings)) / 10,
    )
    bicycles = bill.loc[bill[1].isna() & bill[4].isna() & bill[2].isin(parts), 2].iloc[:3]
    orders = {
        "order": ["B1", "B2", "B3"],
        "part": bicycles.tolist(),
        "quantity": 900,
        "due": START + pd.Timedelta(days=9),
    }
    with tempfile.TemporaryDirectory() as folder:
        plant = Path(shutil.copytree(source, Path(folder, "plant")))
        write_plant(plant, {"shop": {"start": str(START)}, "tables": _BICYCLES}, orders=orders, routings=routings)
        seconds, result = timed(lambda: solved("shop", read_plant(plant).problems["shop"], time_limit=2))
    metrics, pegging = result.summary.metrics, result.tables["pegging"]
    return Row(
        f"Adventure Works' bill of {len(bill):,} rows, with invented routings and orders; a limit of 2 s",
        f"{metrics['proposed_orders']:.0f} orders proposed, {metrics['parts_to_buy']:.0f} parts to buy, "
        f"{len(pegging):,} rows of pegging; read and planned in {seconds:.1f} s",
        target="exploded, pegged and planned",
        met=metrics["proposed_orders"] > 0 and not metrics["parts_lacking"],
    )
