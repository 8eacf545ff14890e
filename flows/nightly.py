"""The nightly flow: ingest, every study and variant, the report, MLflow."""

from pathlib import Path
from typing import Annotated

from prefect import flow
from prefect.runtime import deployment, flow_run
from prefect.utilities.annotations import quote
from pydantic import Field

from flows.common import StudyName, conclude, drafting, side_by_side, solve_all
from models.contract.options import DEFAULT_WORKSPACE, Options, Solver
from tasks import steps
from tasks.report.receipt import Receipt
from tasks.solves import prepare, skipped, sparing_untouched, with_history
from tasks.store.titles import run_title
from tasks.track.prefect_runs import rename


@flow(name="plantplan", task_runner=side_by_side(), persist_result=False)
def run_plant(
    plant: str,
    *,
    studies: list[StudyName] = [],  # noqa: B006  (the run form shows `None` badly)
    solver: Solver = Solver.AUTO,
    time_limit: Annotated[float, Field(ge=0)] = 60,
    seed: Annotated[int, Field(ge=0)] = 0,
    overrides: list[str] = [],  # noqa: B006
    iterations: Annotated[int, Field(ge=0)] = 0,
    fresh: bool = False,
    keep_going: bool = False,
    what_if: bool = False,
    workspace: str = DEFAULT_WORKSPACE,
) -> Receipt:
    """Reads the plant's spreadsheets, solves its studies, and leaves plans, a report and an MLflow run.

    Args:
        plant: The plant's folder or workbook.
        studies: The studies to solve. Leave empty for all that the plant has tables for.
        solver: auto uses whatever gives the best plan in the time. highs and heuristic need no licence.
        time_limit: Seconds for one study and variant.
        seed: With iterations and fresh, the same seed gives the same result.
        overrides: Settings for this run only, each as KEY=VALUE, such as redundancy.max_cost=25000.
        iterations: Stops each metaheuristic after this many. With 0, it stops when it no longer improves.
        fresh: Solves everything anew, without reusing or starting from earlier results.
        keep_going: Solves the studies whose own input is sound, even if that of others is not.
        what_if: An experiment: it notifies nobody, and the next night does not compare itself with it.
        workspace: The folder that holds the runs.
    """
    options = Options(Solver(solver), float(time_limit), seed, iterations or None)
    only = list(map(str, studies))
    with drafting(plant, workspace, "what-if" if what_if else "run", options, overrides, only) as draft:
        read, snapshots = steps.ingest(draft.workspace, Path(plant), overrides, only, keep_going, not what_if)
        if what_if:  # only now, as the reading refuses an override that holds a secret
            rename(flow_run.id, run_title(draft.kind, overrides, only))
        if read.settings.keep_days is not None and deployment.id and not what_if:
            steps.prune(draft.workspace, quote(read), read.settings.keep_days)
        solves = [
            prepare(read, snapshots, study, variant, options)
            for study in read.problems
            for variant in read.variants(study)
        ]
        if not fresh:
            solves = with_history(solves, draft.workspace, read.name)
            solves = sparing_untouched(solves, draft.workspace, read, overrides) if what_if else solves
        solved = solve_all(solves) + skipped(read)
        for at, (entry, result) in enumerate([] if what_if else solved):
            if result and entry.title == "shop/nominal" and result.summary.metrics.get("late_orders"):
                solved[at] = entry, steps.advise(quote(read), quote(result), options)
        reliability = read.data.reliability
        return conclude(
            draft, read, snapshots, solved, {"reliability": reliability.table()} if reliability.machines else {}
        )
