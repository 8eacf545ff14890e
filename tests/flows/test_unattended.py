"""Nights that nobody watches: bad tables, collapsed exports, pruning and recovery."""

import os
import shutil
import sqlite3
from contextlib import closing
from datetime import UTC, datetime, timedelta
from functools import partial
from pathlib import Path

import pytest
from mlflow import MlflowClient
from mlflow.entities import ViewType
from prefect import get_client, task
from prefect.exceptions import ObjectNotFound
from prefect.flow_engine import run_flow
from prefect.states import Pending, Running, Scheduled

from deployments.runner import deployments_of
from flows.nightly import run_plant
from models.errors import BadInput
from tasks.ingest.plant.reread import read_steady_plant
from tasks.report.receipt import RunIncomplete
from tasks.store import prune
from tasks.store.collapse import tables_before
from tasks.store.runs import Run
from tasks.store.trends import updated_trends
from tasks.store.workspace import DiskFull, Workspace
from tasks.track.addresses import remember
from tasks.track.forget import forget
from tasks.track.prefect_runs import flow_runs
from tasks.track.recovery import catch_up
from tests.plants import SMALL_TABLES, small_plant, write_plant


def parts(count):
    return [{"subsystem": at, "component": "x", "cost": 1, "weight": 1, "reliability": 0.9} for at in range(count)]


def test_a_collapsed_or_missing_export_is_a_warning(tmp_path, run):
    def warnings(count, **tables):
        shutil.rmtree(tmp_path / "p", ignore_errors=True)
        plant = write_plant(tmp_path / "p", {"redundancy": {"max_components": 1}}, components=parts(count), **tables)
        os.utime(plant / "components.csv", (0, 0))
        return Run.load(run(plant).run_dir).record.warnings

    assert warnings(20, machines=SMALL_TABLES["machines"]) == []
    assert warnings(3) == [
        "components has 3 rows, and usually 20. Is its export complete?",
        "The last run had the table machines, and this one has not. Did its export arrive?",
    ]


def test_an_export_that_no_longer_reads_as_it_did_is_bad_input(tmp_path, run):
    shifts = "machine,days,start,end\nPress (50%),Mon-Fri,06:00,14:00\n"
    workspace = Workspace.open(tmp_path / "workspace")

    def read(text, *overrides):
        plant = small_plant(tmp_path / "p", shifts=text)
        return read_steady_plant(plant, overrides, recall=partial(tables_before, workspace))

    renamed = shifts.replace("days", "weekdays")
    assert "ignored as the table shifts" in read(renamed).warnings[0]
    run(small_plant(tmp_path / "p", shifts=shifts), studies=["redundancy"])
    with pytest.raises(BadInput, match="shifts.csv, row 1: no column 'days'.*tables.shifts.ignore"):
        run(small_plant(tmp_path / "p", shifts=renamed), studies=["redundancy"])
    with pytest.raises(RunIncomplete):
        run(tmp_path / "p", studies=["redundancy"], keep_going=True)  # which must not make the fault usual
    for text in (renamed, "machine,da", shifts.replace("machine", "asset")):
        with pytest.raises(BadInput, match="shifts.csv.* no column"):
            read(text)
        assert "shifts" not in read(text, "tables.shifts.ignore=true").data.tables
    assert "no column 'machine', which the last run read" in read("days,start,end\nall,06:00,14:00\n").warnings[0]


def test_prune_keeps_standing_plans_and_trends_and_goes_on_after_a_kill(tmp_path, run):
    plant, workspace = small_plant(tmp_path / "p"), Workspace.open(tmp_path / "workspace")
    first = run(small_plant(plant, components=parts(2)), studies=["redundancy"])
    standing = run(small_plant(plant))
    with pytest.raises(BadInput):
        run(small_plant(plant, model_mix="model,quantity\nA,many\n"))
    with pytest.raises(RunIncomplete, match="sequencing/nominal failed: Bad input. model_mix.csv") as caught:
        run(plant, keep_going=True)
    last = caught.value.receipt
    assert (last.has_bad_input, last.studies["redundancy"]["nominal"]["status"]) == (True, "optimal")
    assert "not a number" in last.report.read_text()

    assert prune.choose(workspace, 1).runs == []
    pruning, gone = prune.choose(workspace, 0), Run.load(first.run_dir).record
    assert [one.folder for one in pruning.runs] == [first.run_dir]
    shutil.rmtree(workspace.root / "trends")
    killed = workspace.root / f".pruned-{gone.id}"
    with workspace.claim("under way"):
        fresh = workspace.snapshot("jobs", Run.load(last.run_dir).table("reliability"))
        prune.remove(workspace, pruning.runs)
    assert [path.name for path in killed.iterdir()] == ["run.json"]
    assert sorted(workspace.folder("runs").iterdir()) == [standing.run_dir, last.run_dir]
    left = {path.name for path in workspace.folder("snapshots").iterdir()}
    assert left == {fresh, *Run.load(standing.run_dir).record.snapshots.values()}
    assert len(updated_trends(workspace, "Small")) == 3

    # As if it had been killed here: a later one, with nothing of its own to remove, ends the work.
    assert prune.remove(workspace, prune.choose(workspace, 0).runs) == []
    forget(workspace, pruning.before)
    assert not killed.exists()
    client = MlflowClient(last.tracking_uri)
    logged = client.search_runs([client.get_experiment_by_name("Small").experiment_id], run_view_type=ViewType.ALL)
    assert {one.data.tags["plantplan.run"] for one in logged} == {standing.run_dir.name, last.run_dir.name}
    copies = {path.name for path in workspace.folder("mlflow", "artifacts").iterdir()}
    assert last.mlflow_run_id in copies <= {one.info.run_id for one in logged}
    with get_client(sync_client=True) as prefect:
        ours = [one for one in prefect.read_flow_runs() if one.parameters.get("workspace") == str(workspace.root)]
        assert len(ours) == 2
        assert gone.prefect_flow_run not in [str(one.flow_run_id) for one in prefect.read_artifacts()]
    assert run(small_plant(plant)).studies["sequencing"]["nominal"]["metrics"]["changes"] == 0


def test_any_path_holds_the_store_and_an_older_schema_is_backed_up_and_migrated(tmp_path):
    from alembic import command
    from mlflow.store.db.utils import _get_alembic_config

    plant, workspace = small_plant(tmp_path / "p"), tmp_path / "what? 100%20 #1"
    first = run_plant(str(plant), studies=["redundancy"], workspace=str(workspace))
    assert sorted(tmp_path.iterdir()) == [plant, workspace]
    command.downgrade(_get_alembic_config(first.tracking_uri), "-1")
    moved = shutil.move(workspace, tmp_path / "upgraded")  # since MLflow remembers the stores that it has opened
    (moved / "mlflow" / "version").write_text("3.0.0")

    second = run_plant(str(plant), studies=["redundancy"], workspace=str(moved))
    client = MlflowClient(second.tracking_uri)
    for receipt in (first, second):
        assert "report.html" in [artifact.path for artifact in client.list_artifacts(receipt.mlflow_run_id)]
    [backup] = (moved / "mlflow").glob("mlflow-before-*.db")
    with closing(sqlite3.connect(backup)) as database:
        assert database.execute("SELECT count(*) FROM runs").fetchone() == (2,)


def test_a_restart_keeps_what_ifs_closes_every_task_and_drops_a_renamed_plants_schedule(tmp_path):
    workspace = Workspace.open(tmp_path / "w")

    def deployed(name):
        plant = small_plant(tmp_path / "p", {"name": name})
        return [one.apply() for one in deployments_of(plant, {"workspace": str(workspace.root)})]

    with get_client(sync_client=True) as client:

        def queued(deployment, days):
            state = Scheduled(scheduled_time=datetime.now(UTC) - timedelta(days))
            return client.create_flow_run_from_deployment(deployment, state=state).id

        (old_nightly, *_), (nightly, what_if, *others) = deployed("Before"), deployed("After")
        runs = [queued(one, days) for one in (old_nightly, nightly, what_if) for days in (2, 1)]
        killed = client.create_flow_run_from_deployment(nightly, state=Running()).id
        step = task(lambda: None, name="step")
        tasks = [client.create_task_run(step, killed, str(key), state=Running()).id for key in range(205)]

        assert catch_up(workspace, [nightly, what_if, *others]) == [str(tmp_path / "p")]
        states = [client.read_flow_run(one).state_type.name for one in (killed, *runs)]
        assert states == ["CRASHED", *["CANCELLED"] * 3, *["SCHEDULED"] * 3]
        assert {client.read_task_run(one).state_type.name for one in tasks} == {"CRASHED"}
        with pytest.raises(ObjectNotFound):
            client.read_deployment(old_nightly)


@pytest.mark.skipif(not Path("/dev/full").exists(), reason="this system has no device that is always full")
def test_a_run_that_runs_out_of_room_leaves_only_a_mark_for_the_next_to_close(tmp_path):
    workspace = Workspace.open(tmp_path)
    with pytest.raises(DiskFull), workspace.claim("night", tmp_path) as scratch:
        (scratch / "half.parquet").touch()
        Path("/dev/full").write_text("more")
    assert (workspace.orphans(), list(scratch.iterdir()), workspace.take_crashed_plants()) == (["night"], [], [])


def test_a_served_night_whose_plant_is_away_tells_once_and_is_tried_until_it_is_back(tmp_path, workspace, inbox):
    plant = small_plant(tmp_path / "p", {"name": "On a share", "notify": "${ALERTS}"})
    nightly = deployments_of(plant, {"workspace": workspace, "studies": ["redundancy"]})[0]
    nightly.schedules = []
    deployment = nightly.apply()
    remember(Workspace.open(workspace), plant)
    with get_client(sync_client=True) as client:

        def tries_after(flow_run):
            client.set_flow_run_state(flow_run.id, Pending(), force=True)
            run_flow(run_plant, client.read_flow_run(flow_run.id), flow_run.parameters, return_type="state")
            return flow_runs(client, deployment_id={"any_": [deployment]}, state={"type": {"any_": ["SCHEDULED"]}})

        plant.rename(tmp_path / "away")
        [second] = tries_after(client.create_flow_run_from_deployment(deployment))
        assert second.expected_start_time > datetime.now(UTC)
        [third] = tries_after(second)
        (tmp_path / "away").rename(plant)
        assert (tries_after(third), client.read_flow_run(third.id).state_name) == ([], "Completed")
    assert ["no such folder" in message for message in inbox] == [True]
