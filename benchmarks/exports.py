"""Reading a long downtime export, with every check, against pandas reading it with none."""

import tempfile
from collections.abc import Iterator
from pathlib import Path

import numpy as np
import pandas as pd
import yaml

from benchmarks.measure import Row, timed
from models.plant.failures.tables import DOWNTIME
from tasks.ingest.files.find import PlantFiles
from tasks.ingest.plant import read_plant_settings
from tasks.ingest.tables.gather import PlantTables

_ROWS = 1_000_000
_MOST_RATIO = 3
_COLUMNS = {"machine": "Asset", "failed_at": ["Date", "From"], "repaired_at": ["Date", "To"]}
_DAYS = {"2026-03-31": "%Y-%m-%d", "31.03.2026": "%d.%m.%Y"}


def _write_export(folder: Path, day_format: str) -> None:
    """Invented: ten years of stops on 200 machines, to the second."""
    rng = np.random.default_rng(0)
    starts = np.sort(rng.integers(0, 3650 * 86_400, _ROWS))
    days = pd.date_range("2015-01-01", periods=3650).strftime(day_format)
    clocks = pd.date_range("2015-01-01", periods=86_400, freq="s").strftime("%H:%M:%S")
    export = {
        "Asset": pd.Index([f"Machine {number}" for number in range(200)])[rng.integers(0, 200, _ROWS)],
        "Date": days[starts // 86_400],
        "From": clocks[starts % 86_400],
        "To": clocks[(starts + rng.integers(60, 7200, _ROWS)) % 86_400],
    }
    pd.DataFrame(export).to_csv(folder / "stops.csv", index=False)
    settings = {"tables": {"downtime": {"file": "stops.csv", "columns": _COLUMNS}}}
    (folder / "plant.yaml").write_text(yaml.safe_dump(settings))


def _by_us(folder: Path) -> list[pd.Series]:
    tables = PlantTables(PlantFiles(folder))
    tables.read([DOWNTIME], read_plant_settings(folder))
    return [tables.frames["downtime"][name] for name in ("failed_at", "repaired_at")]


def _by_pandas(folder: Path, day_format: str) -> list[pd.Series]:
    export = pd.read_csv(folder / "stops.csv")
    return [
        pd.to_datetime(export["Date"] + " " + export[name], format=f"{day_format} %H:%M:%S") for name in ("From", "To")
    ]


def _compared(example: str, day_format: str) -> Row:
    with tempfile.TemporaryDirectory() as name:
        _write_export(folder := Path(name), day_format)
        ours, (failed, repaired) = timed(lambda: _by_us(folder), 3)
        theirs, (start, end) = timed(lambda: _by_pandas(folder, day_format), 3)
    assert np.array_equal(failed, start) and np.array_equal(
        repaired, end.where(end >= start, end + pd.Timedelta(days=1))
    )
    return Row(
        f"Load {_ROWS:,} stops whose date ({example}) is joined to two times of day; best of three",
        f"{ours:.2f} s",
        f"`read_csv` and `to_datetime`, given the format: {theirs:.2f} s",
        f"{ours / theirs:.2f}×",
        f"at most {_MOST_RATIO}×",
        ours <= _MOST_RATIO * theirs,
    )


def run(data: Path | None) -> Iterator[Row]:
    for example, day_format in _DAYS.items():
        yield _compared(example, day_format)
