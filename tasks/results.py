"""A result's folder."""

import os
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import pandas as pd

from models.result import Result, Summary


@contextmanager
def replacing(path: Path) -> Iterator[Path]:
    """A scratch file that takes the place of `path` once it is whole."""
    path.parent.mkdir(parents=True, exist_ok=True)
    with tempfile.TemporaryDirectory(prefix=".writing-", dir=path.parent) as scratch:
        yield Path(scratch, path.name)
        os.replace(Path(scratch, path.name), path)  # noqa: PTH105


def write_result(result: Result, folder: Path) -> None:
    for name, frame in result.tables.items():
        with replacing(folder / f"{name}.parquet") as path:
            frame.to_parquet(path, index=False)
    with replacing(folder / "summary.json") as path:
        path.write_text(result.summary.model_dump_json(indent=2), encoding="utf-8")


def read_result(folder: Path) -> Result:
    summary = Summary.model_validate_json((folder / "summary.json").read_bytes())
    return Result(summary, {path.stem: pd.read_parquet(path) for path in sorted(folder.glob("*.parquet"))})
