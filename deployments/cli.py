"""The command line. Each command imports what it needs, so that help and small solves start quickly."""

import sys
from pathlib import Path
from typing import Annotated

import typer

from models.errors import BadInput
from models.options import Options, Solver, Variant

app = typer.Typer(
    help="Nightly factory planning: spreadsheets in, checked plans and trade-offs out.",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
)

StudyName = Annotated[str, typer.Argument(metavar="STUDY", help="The study's name.")]
PlantPath = Annotated[Path, typer.Argument(metavar="PLANT", help="A folder of tables, or one workbook.")]
SolverChoice = Annotated[Solver, typer.Option(help="auto uses whatever gives the best plan in the time.")]
TimeLimit = Annotated[float, typer.Option(min=0, max=1e6, metavar="SECONDS", help="For one study and variant.")]
Seed = Annotated[int, typer.Option(min=0, max=2**31 - 1, help="The same seed gives the same result.")]
Iterations = Annotated[int | None, typer.Option(min=1, help="Stop the metaheuristic after this many.")]
Overrides = Annotated[list[str] | None, typer.Option("--set", metavar="KEY=VALUE", help="Override a setting.")]


@app.callback()
def _options(debug: Annotated[bool, typer.Option("--debug", help="Show tracebacks.")] = False) -> None:
    pass


@app.command()
def solve(
    study: StudyName,
    plant: PlantPath,
    out: Annotated[Path, typer.Option(metavar="DIR", help="Where the result goes.")],
    variant: Annotated[Variant, typer.Option(help="Which values to plan for.")] = Variant.NOMINAL,
    solver: SolverChoice = Solver.AUTO,
    time_limit: TimeLimit = 60,
    seed: Seed = 0,
    iterations: Iterations = None,
    overrides: Overrides = None,
) -> None:
    """Solve one study, without Prefect or MLflow."""
    from models.registry import STUDIES
    from models.solve import solve as solve_study
    from tasks.ingest.plant import read_plant
    from tasks.results import write_result

    problems = read_plant(plant, overrides or (), [study]).problems[study]
    result = solve_study(STUDIES[study], problems, variant, Options(solver, time_limit, seed, iterations))
    write_result(result, out)
    print(result.summary.model_dump_json(indent=1))


def main() -> None:
    try:
        app()
    except BadInput as error:
        print(error, file=sys.stderr)
        sys.exit(2)
