"""What each release offered still works, and what it stored still opens. Never edit a release's folder."""

import json
import shutil
from importlib import import_module
from pathlib import Path

import pandas as pd
import pytest
from mlflow import MlflowClient

from tasks.store.runs import newest_runs
from tasks.store.trends import updated_trends
from tasks.store.workspace import Workspace
from tests.commands import json_of, plantplan
from tests.release.record import ADOPT, HERE, OPTIONS, SWEEP, TUNE, plant_of, restore
from tests.release.surface import keys, offered, written

RELEASES = sorted(path.parent.name for path in HERE.glob("*/facts.json"))
pytestmark = pytest.mark.parametrize("release", RELEASES)


def facts(release, kind):
    return set(json.loads((HERE / release / "facts.json").read_bytes())[kind])


def stored_runs(workspace):
    """The newest of each kind."""
    return {json.loads(path.read_bytes())["kind"]: path.parent for path in sorted(workspace.glob("runs/*/run.json"))}


def contents(folder):
    return {path: path.read_bytes() for path in folder.rglob("*") if path.is_file()}


def test_all_that_it_offered_is_still_there(release):
    """What was required may have become optional."""
    gone = facts(release, "offered") - set(offered())
    assert {fact for fact in gone if not fact.endswith(" is required")} == set()


def test_nothing_more_is_required_of_its_users(release):
    known = facts(release, "offered")
    added = [fact for fact in offered() if fact.endswith(" is required") and fact not in known]
    assert [fact for fact in added if fact.partition(":")[0] in known] == []


def test_its_entrypoints_lead_to_flows(release):
    paths = [fact.rpartition(" ")[2] for fact in facts(release, "offered") if " enters at " in fact]
    flows = [getattr(import_module(path.rpartition(".")[0]), path.rpartition(".")[2]) for path in paths]
    assert [flow.name for flow in flows] == ["plantplan"]


def test_check_writes_the_same_tables(release, tmp_path):
    assert plantplan("check", plant_of(HERE / release, tmp_path / "plant"), "--out", tmp_path / "out").returncode == 0
    assert facts(release, "checked") - set(written(tmp_path / "out")) == set()


def test_its_workspace_opens_elsewhere_and_a_new_run_agrees_with_the_old(release, tmp_path):
    workspace = restore(HERE / release, tmp_path / "moved")
    old, before = stored_runs(workspace), contents(workspace / "runs")
    plant = plant_of(HERE / release, tmp_path / "plant")
    printed = json_of("run", plant, *OPTIONS, "--workspace", workspace)
    new, client = Path(printed["run_dir"]), MlflowClient(printed["tracking_uri"])

    assert facts(release, "printed") - set(keys(printed)) == set()
    assert set(written(old["run"])) - set(written(new)) == set()
    assert_same_proven_fronts(old["run"], new)
    assert old["run"].name in (new / "report.html").read_text(), "the report compares with the old run"
    assert_comparable(workspace, old["run"], new)
    assert_same_plans_in_force(old["run"], new)
    assert_readable_in_mlflow(client, old.values(), tmp_path / "downloads")
    assert_same_names_in_mlflow(client, old["run"], new)
    assert {path: path.read_bytes() for path in before} == before


@pytest.mark.parametrize("command", [SWEEP, TUNE], ids=["sweep", "tune"])
def test_an_experiment_writes_what_it_did(release, command, tmp_path):
    workspace, plant = restore(HERE / release, tmp_path / "workspace"), plant_of(HERE / release, tmp_path / "plant")
    old = stored_runs(workspace)[command[0]]
    new = Path(json_of(*command, plant, "--workspace", workspace)["run_dir"])
    assert set(written(old)) - set(written(new)) == set()


def test_a_point_of_its_run_can_be_adopted_and_gives_the_lists_that_it_did(release, tmp_path):
    workspace = restore(HERE / release, tmp_path)
    old = sorted(workspace.glob("adoptions/*/shop/*"))
    done = plantplan(*(ADOPT if old else ["adopt", "scheduling", "--point", 0]), "--workspace", workspace)
    assert done.returncode == 0, done.stderr
    new = max(workspace.glob("adoptions/*/*/*"))
    assert (new / "dispatch.html").exists()
    for folder in old:
        assert set(written(folder)) - set(written(new)) == set()
        was = pd.read_csv(folder / "dispatch.csv")
        pd.testing.assert_frame_equal(pd.read_csv(new / "dispatch.csv")[list(was)], was)


def test_its_trends_outlast_its_runs(release, tmp_path):
    workspace = Workspace.open(restore(HERE / release, tmp_path))
    nights = [run.record.id for run in newest_runs(workspace, kinds=("run",))]
    if (tmp_path / "trends").exists():  # the first release kept none, and they are read from its runs
        shutil.rmtree(tmp_path / "runs")
    assert [night.run for night in updated_trends(workspace, "Release plant")] == sorted(nights)


def assert_same_plans_in_force(old, new):
    for path in old.glob("*/*/summary.json"):
        was, now = (json.loads(one.read_bytes()) for one in (path, new / path.relative_to(old)))
        assert now["adopted_point"] == was.get("adopted_point")


def assert_same_proven_fronts(old, new):
    """A figure that kept its name and changed its meaning shows here."""
    summaries = {path.parent: json.loads(path.read_bytes()) for path in old.glob("*/*/summary.json")}
    proven = [folder for folder, summary in summaries.items() if summary["front_complete"]]
    assert {folder.parent.name for folder in proven} >= {"lines", "cells", "sequencing", "scheduling", "redundancy"}
    for name in ["reliability.parquet", *(folder.relative_to(old) / "front.parquet" for folder in proven)]:
        was = pd.read_parquet(old / name)
        pd.testing.assert_frame_equal(pd.read_parquet(new / name)[list(was)], was, check_dtype=False, obj=str(name))


def assert_comparable(workspace, old, new):
    done = plantplan("compare", old, new, "--workspace", workspace)
    assert done.returncode == 0, done.stderr
    assert "no earlier result" not in done.stdout
    assert ": changed" not in done.stdout, "an old snapshot could not be read"


def logged(client, folder):
    """The MLflow runs of a run's folder, by name; the parent's is blank."""
    experiment = client.get_experiment_by_name("Release plant").experiment_id
    runs = client.search_runs([experiment], f"tags.`plantplan.run` = '{folder.name}'")
    return {run.info.run_name * ("mlflow.parentRunId" in run.data.tags): run for run in runs}


def assert_readable_in_mlflow(client, folders, downloads):
    downloads.mkdir()
    for folder in folders:
        report = client.download_artifacts(logged(client, folder)[""].info.run_id, "report.html", str(downloads))
        assert Path(report).read_bytes() == (folder / "report.html").read_bytes()


def assert_same_names_in_mlflow(client, old, new):
    def names(folder):
        return {
            (name, kind, key)
            for name, run in logged(client, folder).items()
            for kind in ("metrics", "params", "tags")
            for key in getattr(run.data, kind)
            if key != "reused_from"  # no result of another version is reused
        }

    assert len(logged(client, old)) > 12
    assert names(old) - names(new) == set()
