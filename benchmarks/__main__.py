"""Runs the benchmarks and prints their tables: `python -m benchmarks [NAME...] [--data DIR] [--write]`."""

import argparse
import re
from importlib import import_module
from pathlib import Path

from benchmarks.measure import Row

NAMES = (
    "floor",
    "answers",
    "shop",
    "people",
    "materials",
    "bookings",
    "redundancy",
    "sequencing",
    "failures",
    "exports",
    "lines",
    "scheduling",
    "cells",
    "buffers",
    "nights",
    "limits",
    "report",
    "commands",
    "workspace",
    "soak",
)
PAGE = Path(__file__).parents[1] / "docs" / "benchmarks.md"


def line(row: Row) -> str:
    return f"| {row.measure} | {row.ours} | {row.peer} | {row.ratio} |"


def verdict(row: Row) -> str:
    """For whoever runs it, to notice a step back. The manual has only the figures."""
    return "" if row.met is None else f" {row.target}: {'met' if row.met else 'MISSED'}"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("names", nargs="*", default=NAMES, metavar="NAME", help=", ".join(NAMES))
    parser.add_argument("--data", type=Path, help="the folder of public data; without it, those rows are left out")
    parser.add_argument("--write", action="store_true", help=f"replace the tables in {PAGE.name}")
    arguments = parser.parse_args()
    for name in arguments.names:
        lines = [f"## {name}", "", "| Measure and method | plantplan | Peer | Ratio |", "|---|---|---|---|"]
        print("", *lines, sep="\n")
        for row in import_module(f"benchmarks.{name}").run(arguments.data):
            lines.append(line(row))
            print(lines[-1] + verdict(row), flush=True)
        if arguments.write:
            page = PAGE.read_text()
            old = re.search(rf"^## {name}\n\n(\|.*\n)*", page, re.MULTILINE)
            table = "\n".join(lines) + "\n"
            PAGE.write_text(page.replace(old[0], table) if old else f"{page}\n{table}")


if __name__ == "__main__":
    main()
