"""The arguments that several commands take."""

import math
from pathlib import Path
from typing import Annotated

import typer

from models.contract.options import DEFAULT_WORKSPACE, Solver, Variant
from models.errors import BadInput, Flaw

PLANT = "A folder of tables, or one workbook."
WORKSPACE = Path(DEFAULT_WORKSPACE)


def seconds(value: float) -> float:
    if not (math.isfinite(value) and 0 < value <= 1e6):
        raise typer.BadParameter("must be above 0, and at most 1,000,000")
    return value


StudyName = Annotated[str, typer.Argument(metavar="STUDY", help="The study's name.")]
PlantPath = Annotated[Path, typer.Argument(metavar="PLANT", help=PLANT)]
Studies = Annotated[list[str] | None, typer.Option("--study", metavar="NAME", help="Only this study; repeatable.")]
VariantChoice = Annotated[Variant, typer.Option(help="Which end of the uncertain values to plan for.")]
SolverChoice = Annotated[Solver, typer.Option(help="auto uses whatever gives the best plan in the time.")]
TimeLimit = Annotated[float, typer.Option(callback=seconds, metavar="SECONDS", help="For one study and variant.")]
Seed = Annotated[
    int,
    typer.Option(min=0, max=2**31 - 1, metavar="N", help="With --iterations and no earlier plan, fixes the result."),
]
Iterations = Annotated[int | None, typer.Option(min=1, metavar="N", help="Stop the metaheuristic after this many.")]
Overrides = Annotated[list[str] | None, typer.Option("--set", metavar="KEY=VALUE", help="Override a setting.")]
WorkspacePath = Annotated[Path, typer.Option(envvar="PLANTPLAN_WORKSPACE", metavar="DIR", help="Holds the runs.")]
AsJson = Annotated[bool, typer.Option("--json", help="Print only JSON on standard output.")]
Dask = Annotated[str | None, typer.Option(metavar="ADDRESS", help="Spread the solves over this Dask cluster.")]


def keep_apart(plant: Path, out: Path | None) -> None:
    if out and out.resolve() == plant.resolve():
        raise BadInput(Flaw("is the plant's own folder, whose tables the output would replace or clash with", "--out"))
