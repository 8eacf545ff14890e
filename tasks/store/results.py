"""A result's folder."""

import json
from collections.abc import Mapping
from contextlib import suppress
from pathlib import Path

import pandas as pd

from models.contract.result import Result, Summary
from models.errors import BadInput, Flaw
from tasks.store.atomic import replacing


def write_tables(tables: Mapping[str, pd.DataFrame], folder: Path) -> None:
    for name, frame in tables.items():
        with replacing(folder / f"{name}.parquet") as path:
            frame.to_parquet(path, index=False)


def write_result(result: Result, folder: Path) -> None:
    _remove_earlier_tables(folder)
    write_tables(result.tables, folder)
    summary = json.loads(result.summary.model_dump_json()) | {"tables": list(result.tables)}
    with replacing(folder / "summary.json") as path:
        path.write_text(json.dumps(summary, indent=2, ensure_ascii=False), encoding="utf-8")


def _remove_earlier_tables(folder: Path) -> None:
    """They would pass for the next result's. The user's own files stay."""
    with suppress(OSError, ValueError, LookupError, TypeError):
        earlier = json.loads((folder / "summary.json").read_bytes())["tables"]
        for path in folder.glob("*.parquet"):
            if path.stem in earlier:
                path.unlink()


def read_summary(folder: Path) -> Summary:
    return Summary.model_validate_json((folder / "summary.json").read_bytes())


def read_result(folder: Path) -> Result:
    names = dict.fromkeys(["front", "plan", *sorted(path.stem for path in folder.glob("*.parquet"))])
    return Result(read_summary(folder), {name: pd.read_parquet(folder / f"{name}.parquet") for name in names})


def read_standing(folder: Path, study: str) -> Result:
    """A result that the user names."""
    try:
        result = read_result(folder)
    except (OSError, ValueError):
        cause = "holds no result; name the --out of an earlier solve, or a run's STUDY/VARIANT folder"
        raise BadInput(Flaw(cause, "--standing", value=folder)) from None
    if result.summary.study != study:
        raise BadInput(Flaw(f"is a result of {result.summary.study}, not of {study}", "--standing", value=folder))
    return result
