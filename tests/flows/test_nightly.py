import json
import re
import shutil
from concurrent.futures import ThreadPoolExecutor

import openpyxl
import pytest
from mlflow import MlflowClient
from mlflow.entities import ViewType
from mlflow.exceptions import MlflowException
from prefect import get_client
from prefect.client.schemas.filters import FlowRunFilter

from deployments.processes import free_port
from flows.nightly import run_plant
from models.errors import BadInput
from tasks.report.receipt import RunIncomplete
from tasks.store.runs import Run
from tasks.store.trends import updated_trends
from tasks.store.workspace import Workspace
from tasks.track.mlflow_runs import track
from tasks.track.mlflow_store import embedded_uri
from tests.commands import eventually
from tests.nights import night
from tests.plants import SMALL_TABLES, slow_plant, small_plant, write_plant


def tracked(receipt):
    """The MLflow client, the parent run, and its children by name."""
    client = MlflowClient(receipt.tracking_uri)
    parent = client.get_run(receipt.mlflow_run_id)
    children = client.search_runs([parent.info.experiment_id], f"tags.mlflow.parentRunId = '{parent.info.run_id}'")
    return client, parent, {child.info.run_name: child for child in children}


def flow_run_of(receipt):
    return FlowRunFilter(id={"any_": [Run.load(receipt.run_dir).record.prefect_flow_run]})


def test_a_run_leaves_results_named_tasks_and_an_mlflow_record(tmp_path, run, no_licence):
    receipt = run(small_plant(tmp_path / "plant"))
    assert {"run.json", "settings.yaml", "report.html", "plans.xlsx"} <= {
        path.name for path in receipt.run_dir.iterdir()
    }
    client, parent, children = tracked(receipt)
    assert client.get_experiment(parent.info.experiment_id).name == "Small"
    assert {run.info.status for run in (parent, *children.values())} == {"FINISHED"}
    assert [value for key, value in parent.data.metrics.items() if re.match("machines/Press.*/mtbf", key)] == [100]
    assert "no usable licence" in children["sequencing/nominal"].data.tags["fallback_reason"]
    searched = children["sequencing/nominal"]
    trail = sorted(
        client.get_metric_history(searched.info.run_id, "search/best_stoppage_minutes"), key=lambda m: m.step
    )
    assert trail[0].value >= trail[-1].value == searched.data.metrics["stoppage_minutes"]
    assert trail[0].step < trail[-1].step

    child, summary = children["redundancy/nominal"], receipt.studies["redundancy"]["nominal"]
    assert child.data.metrics["cost"] == parent.data.metrics["redundancy/nominal/cost"] == summary["metrics"]["cost"]
    assert child.data.metrics["hypervolume"] > 0
    assert (child.data.params["max_components"], child.data.params["solver_used"]) == ("2", "exact")
    assert "components" in [given.dataset.name for given in child.inputs.dataset_inputs]
    assert len(client.load_table(parent.info.experiment_id, "front.json", [child.info.run_id])) == summary["points"]
    assert "front.svg" in [artifact.path for artifact in client.list_artifacts(child.info.run_id)]

    names = {
        "ingest",
        "solve sequencing/nominal",
        "solve redundancy/nominal",
        "metaheuristic fallback",
        "report",
        "track",
    }
    with get_client(sync_client=True) as prefect:
        eventually(
            lambda: {task.name for task in prefect.read_task_runs(flow_run_filter=flow_run_of(receipt))} == names
        )


def test_each_night_builds_on_the_last(tmp_path, run):
    run(small_plant(tmp_path / "plant"), studies=["redundancy"], overrides=["redundancy.max_cost=3"], what_if=True)
    first = run(tmp_path / "plant")
    assert "Since the last run" not in first.report.read_text()
    dearer = SMALL_TABLES["components"].replace("A,y,3", "A,y,30")
    second = run(small_plant(tmp_path / "plant", components=dearer, machines="machine,mtbf_hours\nOther,5\n"))
    assert second.studies["sequencing"]["nominal"]["reused_from"] == first.run_dir.name
    assert second.studies["redundancy"]["nominal"]["reused_from"] is None
    assert "components: 1 row changed (A / y: cost 3 → 30)" in second.report.read_text()
    references = [
        tracked(one)[2]["redundancy/nominal"].data.params["hypervolume_reference.cost"] for one in (first, second)
    ]
    assert float(references[0]) == float(references[1]) > 10
    assert len(list((tmp_path / "workspace" / "snapshots").glob("model_mix-*.parquet"))) == 1
    third = run(tmp_path / "plant", fresh=True)
    assert third.studies["sequencing"]["nominal"]["reused_from"] is None
    nights = updated_trends(Workspace.open(tmp_path / "workspace"), "Small")
    assert [(night.run, night.metrics["redundancy"]) for night in nights] == [
        (one.run_dir.name, one.studies["redundancy"]["nominal"]["metrics"]) for one in (first, second, third)
    ]
    views = [re.search(r'<section id="trends".*?</section>', one.report.read_text(), re.S)[0] for one in (first, third)]
    assert ["<svg" in view for view in views] == [False, True]


def test_an_unproven_plan_is_the_next_start_unless_fresh(tmp_path, run):
    def stoppage(**options):
        receipt = run(slow_plant(tmp_path / "plant"), studies=["sequencing"], solver="heuristic", **options)
        return receipt.studies["sequencing"]["nominal"]["metrics"]["stoppage_minutes"]

    assert stoppage(iterations=20_000) >= stoppage(iterations=1) < stoppage(iterations=1, fresh=True)


def test_one_studys_failure_fails_the_run_and_keeps_the_others(tmp_path, run):
    with pytest.raises(RunIncomplete, match="sequencing/nominal failed.*too large for this Gurobi licence") as caught:
        run(slow_plant(tmp_path / "plant"), solver="gurobi")
    receipt = caught.value.receipt
    assert json.loads((receipt.run_dir / "redundancy/nominal/summary.json").read_text())["status"] == "optimal"
    _, parent, children = tracked(receipt)
    statuses = [run.info.status for run in (parent, children["sequencing/nominal"], children["redundancy/nominal"])]
    assert statuses == ["FAILED", "FAILED", "FINISHED"]


def test_a_run_that_mlflow_missed_is_logged_by_the_next_even_after_a_move(tmp_path, run, monkeypatch, caplog):
    plant = small_plant(tmp_path / "plant")
    first = run(plant, studies=["redundancy"])
    with monkeypatch.context() as patch:
        patch.setenv("MLFLOW_TRACKING_URI", f"http://user:p@secret@127.0.0.1:{free_port()}")
        missed = run(plant, studies=["redundancy"])
        patch.setenv("MLFLOW_TRACKING_URI", "nosuchdb://user:top/secret@127.0.0.1/mlflow?password=secret")
        unknown = run(plant, studies=["redundancy"])
    assert ("did not take this run" in caplog.text, "secret" in caplog.text + unknown.tracking_uri) == (True, False)
    assert (missed.mlflow_run_id, missed.report.exists(), "secret" in missed.tracking_uri) == (None, True, False)

    moved = shutil.move(tmp_path / "workspace", tmp_path / "new place")
    client, parent, _ = tracked(run_plant(str(plant), studies=["redundancy"], workspace=str(moved)))
    parents = client.search_runs([parent.info.experiment_id], "tags.plantplan.kind = 'run'")
    assert missed.run_dir.name in [one.data.tags["plantplan.run"] for one in parents]
    assert len(parents) == 4
    assert "report.html" in [artifact.path for artifact in client.list_artifacts(first.mlflow_run_id)]


def test_a_run_killed_while_logging_is_closed_and_logged_again(tmp_path, run):
    first = run(small_plant(tmp_path / "plant"), studies=["redundancy"])
    client, parent, _ = tracked(first)
    client.update_run(first.mlflow_run_id, status="RUNNING")
    (tmp_path / "workspace" / "untracked" / first.run_dir.name).touch()
    (tmp_path / "workspace" / "untracked" / "0-deleted-by-hand").touch()
    run(tmp_path / "plant", studies=["redundancy"])
    parents = client.search_runs([parent.info.experiment_id], "tags.plantplan.kind = 'run'")
    assert [one.info.status for one in parents] == ["FINISHED", "FINISHED"]
    assert client.get_run(first.mlflow_run_id).info.status == "KILLED"


def test_a_run_that_mlflow_refuses_is_tried_three_times_and_shown_once(tmp_path, workspace):
    plant, opened = small_plant(tmp_path / "plant"), Workspace.open(workspace)
    refused, sound = (night(plant, workspace, only=["redundancy"]) for _ in range(2))
    refused.record.entries[0].snapshots["components"] = f"components-{'0' * 99}.parquet"  # too long for a digest
    (refused.folder / "run.json").write_text(refused.record.model_dump_json())
    with pytest.raises(MlflowException):
        track(opened, refused)
    for _ in range(4):
        experiment = track(opened, sound).experiment_id
    client, own = MlflowClient(embedded_uri(opened)), f"tags.plantplan.run = '{refused.record.id}'"
    counts = [len(client.search_runs([experiment], own, view)) for view in (ViewType.ACTIVE_ONLY, ViewType.ALL)]
    assert (counts, list(opened.folder("untracked").iterdir())) == ([2, 6], [])  # each is a parent and its child


def test_names_that_differ_only_in_what_mlflow_refuses_get_keys_of_their_own(tmp_path, workspace):
    names = ["Press", "Press.", "Press/", "A//B", "A/B", "A/../B", *("Long." * 60 + end for end in "12")]
    column = {"from": "machine", "map": {name: f"M{number}" for number, name in enumerate(names)}}
    plant = small_plant(tmp_path / "plant", {"tables": {"machines": {"columns": {"machine": column}}}})
    opened = Workspace.open(workspace)
    logged = track(opened, night(plant, workspace, only=["redundancy"]))
    parameters = MlflowClient(embedded_uri(opened)).get_run(logged.run_id).data.params
    assert sorted(value for key, value in parameters.items() if ".map." in key) == sorted(column["map"].values())


def test_infeasible_and_failed_runs_notify_and_the_url_is_kept_secret(tmp_path, run, inbox, caplog):
    plant = small_plant(tmp_path / "plant", {"notify": ["${ALERTS}", "nonsense://t0ken"]})
    run(plant, studies=["redundancy"])
    with pytest.raises(RunIncomplete):
        run(plant, studies=["redundancy"], overrides=["redundancy.max_cost=1"])
    (plant / "export.xlsx").write_bytes(b"PK cut short")
    with pytest.raises(BadInput):
        run(plant)
    assert len(inbox) == 2
    assert "The cheapest design costs 3; max_cost is 1." in inbox[0]
    assert "export.xlsx: not a readable workbook" in inbox[1]
    assert "notify entry 2 is not an Apprise URL" in caplog.text
    assert "t0ken" not in caplog.text
    assert not [
        path for path in (tmp_path / "workspace").rglob("*") if path.is_file() and b"t0ken" in path.read_bytes()
    ]


NAMES = ["=1+1", "<img src=x onerror=alert(1)>", "[a](b) $x^$", "ماشین\u200cکاری", "旋盤"]


def test_names_stay_text_and_a_large_report_loads_offline(tmp_path, run, browser):
    components = [
        {"subsystem": name, "component": kind, "cost": 1 + kind**2 + 0.37 * at, "weight": 9.1 - kind * 1.3 + at * 0.11}
        | {"reliability": 0.5 + 0.1 * kind - 0.01 * (at == 1)}
        for at, name in enumerate(NAMES)
        for kind in range(4)
    ]
    machines = {"machine": NAMES, "mtbf_hours": 50}
    plant = write_plant(tmp_path / "plant", {"name": NAMES[1]}, components=components, machines=machines)
    receipt = run(plant)
    assert receipt.studies["redundancy"]["nominal"]["points"] == 10_000
    assert receipt.report.stat().st_size < 10_000_000

    book = openpyxl.load_workbook(receipt.run_dir / "plans.xlsx")
    cells = list(book["redundancy nominal plan"]["A"])[1:]
    assert ({cell.value for cell in cells}, {cell.data_type for cell in cells}) == (set(NAMES), {"s"})
    assert book["redundancy nominal front"].max_row == 10_001
    assert all(name in (receipt.run_dir / "reliability.svg").read_text() for name in NAMES[2:])
    client, parent, _ = tracked(receipt)
    assert client.load_table(parent.info.experiment_id, "reliability.json")["machine"].tolist() == NAMES
    with get_client(sync_client=True) as prefect:
        [artifact] = prefect.read_artifacts(flow_run_filter=flow_run_of(receipt))
    assert "<" not in artifact.data
    assert "&lt;img" in artifact.data
    assert "[a]" not in artifact.data

    def look():
        with browser(width=390) as page:
            events = []
            page.on("console", lambda message: events.append(message.text))
            page.on("request", lambda request: request.url.startswith("data:") or events.append(request.url))
            page.goto(receipt.report.as_uri())
            assert page.inner_text("h1") == NAMES[1]
            assert page.evaluate("[...document.images].map(image => image.naturalWidth > 0)") == [True]
            page.locator("nav").get_by_text("Redundancy").click()
            page.locator("#redundancy[data-started] [name=point]").fill("9999")
            assert set(page.locator(".decisions td:first-child").all_inner_texts()) == set(NAMES)
            assert page.evaluate("document.documentElement.scrollWidth") <= 390
            assert events == [receipt.report.as_uri()]

    ThreadPoolExecutor(1).submit(look).result()  # away from Prefect's event loop
