import csv
import io
import random
import shutil
import subprocess
import sys
import tempfile
import zipfile
from contextlib import suppress
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import xlsxwriter
from hypothesis import given, settings
from hypothesis import strategies as st

from models.errors import BadInput
from models.studies.registry import STUDIES
from tasks.ingest import limits
from tasks.ingest.plant import read_plant
from tasks.scaffold import write_example
from tasks.store.runs import flattened
from tests.plants import EXAMPLE

NAMES = st.text("aZ09é,;\"'=<Жپ漢", min_size=1, max_size=6) | st.sampled_from(["007", "NA", "1E5", "null", "1,5"])
CENTS = st.integers(0, 10**9)


@settings(max_examples=60)
@given(
    rows=st.dictionaries(NAMES, st.tuples(CENTS, st.integers(1, 100)), min_size=1, max_size=5),
    encoding=st.sampled_from(["utf-8", "utf-8-sig", "utf-16"]),
    delimiter=st.sampled_from(",;\t"),
    line_end=st.sampled_from(["\n", "\r\n", "\r"]),
    marks=st.sampled_from([",.", ".,", " ,", "'.", "٬٫"]),
    money=st.sampled_from(["{}", "${}", "{} €", " {} "]),
    persian=st.booleans(),
    title=st.booleans(),
)
def test_a_table_survives_any_mix_of_forms(rows, encoding, delimiter, line_end, marks, money, persian, title):
    spelling = str.maketrans(",.0123456789", marks + ("۰۱۲۳۴۵۶۷۸۹" if persian else "0123456789"))
    text = io.StringIO()
    writer = csv.writer(text, delimiter=delimiter, lineterminator=line_end)
    writer.writerows([["Spare parts"], []] * title + [["Subsystem", "COMPONENT", "cost ", "Weight", "reliability"]])
    for name, (cents, percent) in rows.items():
        writer.writerow(["S", name, money.format(f"{cents / 100:,.2f}".translate(spelling)), 1, f"{percent}%"])
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "components.csv").write_bytes(text.getvalue().encode(encoding))
        table = read_plant(Path(folder)).data.tables["components"]
    expected = [[name, cents / 100, percent / 100] for name, (cents, percent) in rows.items()]
    assert table[["component", "cost", "reliability"]].to_numpy().tolist() == expected


JUNK = [
    b"",
    b"\x00",
    b"\xff",
    b'"',
    b",",
    b"\n",
    b"-",
    b"1e999",
    b"0",
    b"nan",
    b"[",
    b"{a: ",
    b"*x",
    b"9" * 30,
    b"#REF!",
]


def mutated(data, rng):
    at = rng.randrange(len(data))
    return data[:at] + rng.choice(JUNK) + data[at + rng.choice([0, 1, 3, len(data)]) :]


def outcome(plant, *arguments):
    """Anything but BadInput escapes, and fails the test."""
    with suppress(BadInput):
        read_plant(plant, *arguments)
        return "read"
    return "refused"


def thinned(plant):
    """The example's shop with a few orders and a short history, whose reading is the slow part."""
    for name, rows in (
        ("orders", slice(None, None, 8)),
        ("bookings", slice(-60, None, 2)),
        ("downtime", slice(-12, None)),
    ):
        if (path := plant / f"{name}.csv").exists():
            header, *lines = path.read_text(encoding="utf-8").splitlines(keepends=True)
            path.write_text("".join([header, *lines[rows]]), encoding="utf-8")
    return plant


def studies_of(path):
    return [name for name, study in STUDIES.items() if path.stem in [table.name for table in study.tables]]


def test_no_mutated_file_ends_in_a_traceback(tmp_path):
    rng, outcomes = random.Random(0), set()
    plant = thinned(shutil.copytree(EXAMPLE, tmp_path / "plant"))
    for path in sorted(plant.iterdir()) * 4:
        original = path.read_bytes()
        path.write_bytes(mutated(original, rng))
        outcomes.add(outcome(plant, (), studies_of(path)))
        path.write_bytes(original)
    assert outcomes == {"read", "refused"}


def test_no_mutated_workbook_or_parquet_file_ends_in_a_traceback(tmp_path):
    rng, outcomes = random.Random(0), set()
    [book] = write_example(tmp_path / "book", ["redundancy"], excel=True)
    with zipfile.ZipFile(book) as archive:
        parts = {name: archive.read(name) for name in archive.namelist()}
    for broken in [name for name in parts if name.startswith("xl/")] * 4:
        with zipfile.ZipFile(book, "w") as archive:
            for name, data in parts.items():
                archive.writestr(name, mutated(data, rng) if name == broken else data)
        outcomes.add(outcome(book))
    parquet = pd.read_csv(EXAMPLE / "components.csv").to_parquet()
    for _ in range(40):
        (tmp_path / "components.parquet").write_bytes(mutated(parquet, rng))
        outcomes.add(outcome(tmp_path))
    assert outcomes == {"read", "refused"}


@pytest.mark.parametrize("study", STUDIES)
def test_no_setting_ends_in_a_traceback(tmp_path, study):
    write_example(tmp_path, [study], excel=False)
    thinned(tmp_path)
    if (log := tmp_path / "downtime.csv").exists():  # estimating from it each time would take most of the test
        log.unlink()
        machines = pd.read_csv(tmp_path / "machines.csv").assign(mtbf_hours=500, mttr_hours=2, operating_hours=None)
        machines.to_csv(tmp_path / "machines.csv", index=False)
    keys = [key for key in flattened(read_plant(tmp_path).resolved_settings()) if key.startswith(study)]
    values = ["0", "2", "-1", "1e300", "nan", "x", "[1]", "{a: 1}"]
    rng = random.Random(0)
    tried = [f"{key}={value}" for key in [study, *keys] for value in rng.sample(values, 4)]
    assert {outcome(tmp_path, [override]) for override in tried} == {"read", "refused"}


def huge_file(folder):
    with (folder / "components.csv").open("wb") as file:
        file.truncate(limits.FILE_BYTES + 1)


def many_rows(folder):
    (folder / "downtime.csv").write_text("machine,failed_at\n" + "M,x\n" * limits.ROWS)


def many_parquet_rows(folder):
    pd.DataFrame({"machine": np.zeros(limits.ROWS + 1, np.int8)}).to_parquet(folder / "downtime.parquet")


def swelling_workbook(folder):
    with (
        zipfile.ZipFile(folder / "a.xlsx", "w", zipfile.ZIP_DEFLATED, compresslevel=1) as book,
        book.open("x", "w") as part,
    ):
        for _ in range(101):
            part.write(bytes(limits.UNPACKED_BYTES // 100))


def far_cell(folder):
    with xlsxwriter.Workbook(folder / "components.xlsx") as book:
        sheet = book.add_worksheet()
        sheet.write("A1", "subsystem")
        sheet.write("XFD1048576", "stray")


def deep_yaml(folder):
    (folder / "plant.yaml").write_text("name: " + "[" * 50_000)


def swelling_yaml(folder):
    lines = [f"a{n + 1}: &a{n + 1} [{', '.join([f'*a{n}'] * 9)}]" for n in range(12)]
    (folder / "plant.yaml").write_text("\n".join(["a0: &a0 x", *lines]))


CAPPED_CHECK = """
import resource, sys
resource.setrlimit(resource.RLIMIT_DATA, (1_500_000_000,) * 2)
resource.setrlimit(resource.RLIMIT_CPU, (20, 20))
from deployments.cli import main
main()
"""


@pytest.mark.skipif(sys.platform != "linux", reason="caps memory")
@pytest.mark.parametrize(
    "write", [huge_file, many_rows, many_parquet_rows, swelling_workbook, far_cell, deep_yaml, swelling_yaml]
)
def test_a_limit_is_a_refusal_under_a_cap_on_memory_and_time(tmp_path, write):
    write(tmp_path)
    done = subprocess.run([sys.executable, "-c", CAPPED_CHECK, "check", tmp_path], capture_output=True, text=True)
    assert done.returncode == 2, done.stderr
    assert "limit" in done.stderr or "expands to over" in done.stderr
