"""A night's run without Prefect or MLflow, for what needs only its folder."""

from datetime import datetime

from models.contract.options import Options, Solver, Variant
from models.solve import solve
from models.studies.registry import STUDIES
from tasks import steps
from tasks.edits import with_kept
from tasks.ingest.plant import read_plant
from tasks.questions import with_advice
from tasks.solves import measured, prepare, sparing_untouched, with_history
from tasks.store.publish import Draft
from tasks.store.workspace import Workspace


def night(folder, workspace, *overrides, kind="run", only=(), solver="heuristic", advised=False, **options):
    """Returns the stored run."""
    workspace, plant = Workspace.open(workspace), read_plant(folder, overrides, only)
    options = Options(Solver(solver), **{"iterations": 20} | options)
    snapshots = {name: workspace.snapshot(name, frame) for name, frame in plant.data.tables.items()}
    plant = with_kept(workspace, plant, kind == "run")
    solves = [
        prepare(plant, snapshots, study, one, options) for study in plant.problems for one in plant.variants(study)
    ]
    solves = with_history(solves, workspace, plant.name)
    if kind == "what-if":
        solves = sparing_untouched(solves, workspace, plant, overrides)
    with workspace.claim("night") as scratch:
        draft = Draft(workspace, scratch, kind, options, datetime.now().astimezone(), overrides, only)
        solved = [(one.entry, measured(one, _result(one))) for one in solves]
        for at, (entry, result) in enumerate(solved):
            if advised and entry.title == "shop/nominal":
                solved[at] = entry, with_advice(plant, result, options)
        tables = {"reliability": plant.data.reliability.table()} if plant.data.reliability.machines else {}
        return steps.report.fn(draft, plant, snapshots, solved, tables)


def _result(one):
    study, variant = STUDIES[one.entry.study], Variant(one.entry.variant)
    history = {"earlier": one.earlier, "standing": one.standing, "is_adopted": one.is_adopted}
    return one.proven or solve(study, one.problems, variant, one.options, **history)
