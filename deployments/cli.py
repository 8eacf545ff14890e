"""The command line. Each command imports what it needs, so that help and small solves start quickly."""

import atexit
import gc
import os
import sys
from concurrent.futures import ThreadPoolExecutor
from dataclasses import asdict
from functools import partial
from pathlib import Path
from typing import Annotated, Any

import typer

from configs import EXAMPLE, MOST_KEEP_DAYS
from configs.passwords import refuse_password
from deployments import questions
from deployments.arguments import (
    PLANT,
    WORKSPACE,
    AsJson,
    Dask,
    Iterations,
    Overrides,
    PlantPath,
    Seed,
    SolverChoice,
    Studies,
    StudyName,
    TimeLimit,
    VariantChoice,
    WorkspacePath,
    keep_apart,
)
from deployments.exits import Exit, explained_errors
from models.contract.garbage import collecting_seldom
from models.contract.options import Options, Solver, Variant
from models.errors import reject

app = typer.Typer(
    help="Nightly factory planning: spreadsheets in, checked plans and trade-offs out.",
    epilog="Exit codes: 0 done, 1 a failure, 2 bad input, 3 no feasible plan. Add --debug anywhere for a traceback.",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
)


@app.command()
def run(
    plant: Annotated[Path | None, typer.Argument(help=f"{PLANT} By default, the invented example.")] = None,
    studies: Studies = None,
    solver: SolverChoice = Solver.AUTO,
    time_limit: TimeLimit = 60,
    seed: Seed = 0,
    iterations: Iterations = None,
    overrides: Overrides = None,
    fresh: Annotated[bool, typer.Option("--fresh", help="Neither reuse nor start from earlier results.")] = False,
    keep_going: Annotated[
        bool, typer.Option("--keep-going", help="Solve the studies whose own input is sound, and then exit with 2.")
    ] = False,
    what_if: Annotated[
        bool, typer.Option("--what-if", help="An experiment: its plans do not stand, and nobody is notified.")
    ] = False,
    workspace: WorkspacePath = WORKSPACE,
    dask: Dask = None,
    as_json: AsJson = False,
) -> None:
    """Solve every study, write the report, and log to MLflow."""
    from deployments import launch, terminal
    from tasks.ingest.plant.reread import read_steady_plant
    from tasks.store.workspace import Workspace
    from tasks.track.notify import notify_of

    plant = plant or EXAMPLE
    parameters = _parameters(plant, Options(solver, time_limit, seed, iterations), overrides)
    parameters |= {"studies": studies or [], "fresh": fresh, "keep_going": keep_going, "what_if": what_if}
    try:
        # Before anything is started or written.
        names = list(read_steady_plant(plant, overrides or (), studies or (), keep_going=keep_going).problems)
        sys.exit(launch.launch("flows.nightly:run_plant", parameters, workspace, launch.show_run, as_json, dask, names))
    except Exception as error:
        for trouble in () if what_if else notify_of(Workspace.at(workspace), plant, error):
            terminal.warn(trouble)
        raise


@app.command()
@collecting_seldom()
def solve(
    study: StudyName,
    plant: PlantPath,
    out: Annotated[Path, typer.Option(metavar="DIR", help="Where the result goes.")],
    variant: VariantChoice = Variant.NOMINAL,
    solver: SolverChoice = Solver.AUTO,
    time_limit: TimeLimit = 60,
    seed: Seed = 0,
    iterations: Iterations = None,
    overrides: Overrides = None,
    standing: Annotated[
        Path | None, typer.Option(metavar="DIR", help="A result whose recommended plan stands.")
    ] = None,
) -> None:
    """Solve one study, without Prefect or MLflow."""
    from deployments import terminal
    from models.solve import solve as solve_study
    from models.studies.registry import STUDIES
    from tasks.ingest.plant import read_plant
    from tasks.report.briefing import caveats, certainty, licence_hint, since_standing
    from tasks.report.plans import write_solved
    from tasks.store.results import read_standing

    read, options = read_plant(plant, overrides or (), [study]), Options(solver, time_limit, seed, iterations)
    keep_apart(plant, out)
    for warning in read.warnings:
        terminal.warn(warning)
    # In a thread, so that this one is free to hear Ctrl-C while a solver runs.
    solving = partial(solve_study, standing=read_standing(standing, study) if standing else None)
    result = ThreadPoolExecutor(1).submit(solving, STUDIES[study], read.problems[study], variant, options).result()
    write_solved(result, read.resolved_settings()[study], out)
    summary = result.summary
    terminal.say(
        "\n".join(filter(None, [summary.message, since_standing(summary), certainty(summary), *caveats([summary])]))
    )
    terminal.show_findings(result.tables, in_full=False)
    terminal.say("\n".join(filter(None, [licence_hint([summary]), f"Written to {out}"])), "dim")
    sys.exit(Exit.NO_PLAN if summary.lacks_plan else Exit.DONE)


app.command("try")(questions.try_rows)
app.command()(questions.promise)
app.command()(questions.advise)
app.command()(questions.edits)


@app.command()
def check(
    plant: PlantPath,
    out: Annotated[Path | None, typer.Option(metavar="DIR", help="Write the tables as they were read.")] = None,
    overrides: Overrides = None,
) -> None:
    """Read and validate a plant, and say which studies will run."""
    from deployments import terminal
    from deployments.schedule import next_runs
    from tasks.ingest.plant import read_plant
    from tasks.report.plans import write_checked_tables
    from tasks.store.results import write_tables
    from tasks.track.notify import unusable_addresses

    read = read_plant(plant, overrides or ())
    keep_apart(plant, out)
    reject(unusable_addresses(read.settings.notify))
    nights = next_runs(read.settings) if "schedule" in read.settings.model_fields_set else None
    for warning in read.warnings:
        terminal.warn(warning)
    terminal.show_plant(read)
    if nights:
        terminal.say(f"When served, {nights}")
    terminal.show_findings(findings := read.findings(), in_full=True)
    if out:
        write_tables(tables := {**read.data.tables, "reliability": read.data.reliability.table(), **findings}, out)
        write_checked_tables(tables, out)


@app.command("map")
def map_export(
    file: Annotated[Path, typer.Argument(metavar="FILE", help="An export, as it comes.")],
    table: Annotated[str | None, typer.Option(metavar="NAME", help="What it holds; by default the likeliest.")] = None,
) -> None:
    """Propose the settings that read an export, to paste into plant.yaml."""
    from tasks.ingest.propose.proposal import propose
    from tasks.ingest.propose.text import as_text

    text = as_text(propose(file, table))
    sys.stdout.buffer.write(f"{text}\n".encode())  # UTF-8 on any system, as it may go straight into plant.yaml


@app.command()
def init(
    folder: Annotated[Path, typer.Argument(metavar="DIR", help="Where the plant goes.")],
    studies: Studies = None,
    excel: Annotated[bool, typer.Option("--excel", help="One workbook, with notes on each column.")] = False,
) -> None:
    """Write the example plant, to edit into your own."""
    from tasks.scaffold import write_example

    names = ", ".join(path.name for path in write_example(folder, studies or (), excel))
    print(f"Wrote {names} to {folder}. The data is invented: replace it, then try `plantplan check {folder}`.")


@app.command()
def serve(
    plants: Annotated[list[Path] | None, typer.Argument(metavar="[PLANT]...", help="By default, the example.")] = None,
    workspace: WorkspacePath = WORKSPACE,
    host: Annotated[
        str, typer.Option(metavar="ADDRESS", help="Beyond loopback, set PLANTPLAN_PASSWORD.")
    ] = "127.0.0.1",
    prefect_port: Annotated[int, typer.Option(min=1, max=65535, metavar="PORT", help="Of the Prefect UI.")] = 4200,
    mlflow_port: Annotated[int, typer.Option(min=1, max=65535, metavar="PORT", help="Of the MLflow UI.")] = 5000,
    report_port: Annotated[
        int | None,
        typer.Option(min=1, max=65535, metavar="PORT", help="Of the reports: 4300, or any if it is taken."),
    ] = None,
    solver: SolverChoice = Solver.AUTO,
    time_limit: TimeLimit = 60,
    seed: Seed = 0,
    iterations: Iterations = None,
    overrides: Overrides = None,
) -> None:
    """Run the plants every night, and serve the reports and the Prefect and MLflow UIs."""
    from deployments import served
    from tasks.store.workspace import Workspace
    from tasks.track.mlflow_store import MLFLOW_VIEW

    plants = plants or [EXAMPLE]
    password = os.environ.get("PLANTPLAN_PASSWORD") or None
    listening = served.Listening(host, prefect_port, mlflow_port, password, report_port)
    parameters = _parameters(plants[0], Options(solver, time_limit, seed, iterations), overrides)
    nights, addresses = served.apart(served.check_start, Workspace.at(workspace), plants, overrides or [], listening)
    os.environ.update(addresses)

    def announce(prefect: str, mlflow: str, reports: str) -> None:
        login = f" Log in as {served.USER} (in Prefect, type {served.USER}:PASSWORD)." if listening.password else ""
        print(f"Prefect  {prefect}\nMLflow   {mlflow}/#/experiments{MLFLOW_VIEW}\nReports  {reports}")
        print(*nights.values(), f"Serving {', '.join(nights)}.{login} Ctrl-C stops it.", sep="\n", flush=True)

    try:
        served.serve(Workspace.open(workspace), dict(zip(nights, plants, strict=True)), parameters, listening, announce)
    except KeyboardInterrupt:
        print("Stopped.")


@app.command()
def sweep(
    study: StudyName,
    plant: PlantPath,
    vary: Annotated[list[str], typer.Option(metavar="KEY=A,B,C", help="A setting and its values; repeatable.")],
    variant: VariantChoice = Variant.NOMINAL,
    solver: SolverChoice = Solver.AUTO,
    time_limit: TimeLimit = 60,
    seed: Seed = 0,
    iterations: Iterations = None,
    overrides: Overrides = None,
    workspace: WorkspacePath = WORKSPACE,
    dask: Dask = None,
    as_json: AsJson = False,
) -> None:
    """Solve one study for each value, or combination, of some settings."""
    from deployments import launch
    from tasks.experiments import check_cases

    check_cases(study, plant, variant, overrides or (), vary)
    parameters = _parameters(plant, Options(solver, time_limit, seed, iterations), overrides)
    parameters |= {"study": study, "vary": vary, "variant": variant}
    sys.exit(launch.launch("flows.experiments:sweep_study", parameters, workspace, launch.show_sweep, as_json, dask))


@app.command()
def tune(
    study: StudyName,
    plant: PlantPath,
    vary: Annotated[list[str] | None, typer.Option(metavar="KEY=A,B,C", help="Levels in place of the study's.")] = None,
    repeats: Annotated[int, typer.Option(min=1, max=100, metavar="N", help="Runs of each combination.")] = 7,
    variant: VariantChoice = Variant.NOMINAL,
    time_limit: TimeLimit = 60,
    seed: Seed = 0,
    iterations: Iterations = None,
    overrides: Overrides = None,
    workspace: WorkspacePath = WORKSPACE,
    dask: Dask = None,
    as_json: AsJson = False,
) -> None:
    """Rank the settings of a study's metaheuristic, by Taguchi and VIKOR."""
    from deployments import launch
    from tasks.experiments import check_cases, declared_levels

    check_cases(study, plant, variant, overrides or (), vary or declared_levels(study))
    parameters = _parameters(plant, Options(Solver.HEURISTIC, time_limit, seed, iterations), overrides)
    parameters |= {"study": study, "vary": vary or [], "variant": variant, "repeats": repeats}
    del parameters["solver"]
    sys.exit(launch.launch("flows.experiments:tune_study", parameters, workspace, launch.show_tuning, as_json, dask))


@app.command()
def adopt(
    study: StudyName,
    point: Annotated[int, typer.Option(metavar="N", help="The point's number, as the report shows it.")],
    variant: Annotated[Variant, typer.Option(help="The variant on whose front it lies.")] = Variant.NOMINAL,
    run: Annotated[str, typer.Option("--run", metavar="RUN", help="By default the study's newest real run.")] = "",
    by: Annotated[str, typer.Option(metavar="NAME", help="For the record; by default your login.")] = "",
    workspace: WorkspacePath = WORKSPACE,
) -> None:
    """Make a point the standing plan, and write its workbook and dispatch lists."""
    from deployments import terminal
    from tasks import adopt as adopting
    from tasks.store.workspace import Workspace

    adopted = adopting.adopt(Workspace.open(workspace, create=False), adopting.Wish(study, point, variant, run, by))
    terminal.say(f"{adopted.adoption.in_full} It is now the standing plan.")
    terminal.say("\n".join(map(str, adopted.handouts)))
    for warning in adopted.warnings:
        terminal.warn(warning)


@app.command()
def compare(
    runs: Annotated[list[str] | None, typer.Argument(metavar="[RUN RUN]", help="By default, the last two.")] = None,
    workspace: WorkspacePath = WORKSPACE,
) -> None:
    """Say what changed between two runs: inputs, figures and decisions."""
    from deployments import terminal
    from tasks.store import compare as comparing
    from tasks.store.workspace import Workspace

    opened = Workspace.open(workspace, create=False)
    terminal.show_comparison(comparing.compare(opened, *comparing.runs_to_compare(opened, runs or [])))


@app.command()
def prune(
    keep_days: Annotated[int, typer.Option(min=0, max=MOST_KEEP_DAYS, metavar="N", help="Older runs are removed.")],
    dry_run: Annotated[bool, typer.Option("--dry-run", help="Only list them.")] = False,
    workspace: WorkspacePath = WORKSPACE,
) -> None:
    """Remove old runs, with their MLflow and Prefect records. Standing plans and trends stay."""
    from deployments.prune import prune as prune_workspace
    from tasks.store.workspace import Workspace

    prune_workspace(Workspace.open(workspace, create=False), keep_days, dry_run)


@app.command("compile")
def compile_searches() -> None:
    """Compile every study's search now, so that the first run need not."""
    from deployments.compile import compiling, uncompiled
    from models.studies.registry import STUDIES

    with compiling(names := uncompiled(STUDIES)):
        print(f"Compiling {', '.join(names)}." if names else "There is nothing to compile.", flush=True)
    if failed := uncompiled(names):
        print(f"Left to its first solve: {', '.join(failed)}.", file=sys.stderr)


def _parameters(plant: Path, options: Options, overrides: list[str] | None) -> dict[str, Any]:
    """Those that every flow takes."""
    for override in overrides or ():
        refuse_password(override)
    common = {"plant": str(plant.resolve()), "overrides": overrides or [], "iterations": options.iterations or 0}
    return asdict(options) | common


def main() -> None:
    # Importing the libraries makes millions of objects that never become garbage, so collect seldom, and not at exit.
    gc.set_threshold(100_000)
    atexit.register(gc.freeze)
    arguments = [argument for argument in sys.argv[1:] if argument != "--debug"]
    with explained_errors(debug="--debug" in sys.argv):
        app(arguments, prog_name="plantplan")
