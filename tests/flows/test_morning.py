"""What follows a night: the digest, and an adoption by command or flow."""

from pathlib import Path

import pytest
from mlflow import MlflowClient

from flows.adopt import adopt_point
from flows.nightly import run_plant
from tasks.report.receipt import RunIncomplete
from tasks.store.links import REPORTS_LINK
from tests.commands import plantplan
from tests.plants import small_plant


def test_an_adoption_is_tagged_and_the_next_night_is_measured_from_it(tmp_path, workspace):
    plant = str(small_plant(tmp_path / "plant"))
    first = run_plant(plant, studies=["redundancy"], workspace=workspace)
    last = first.studies["redundancy"]["nominal"]["points"] - 1
    done = plantplan("adopt", "redundancy", "--point", last + 1, "--workspace", workspace)
    assert (done.returncode, "no such point" in done.stderr) == (2, True)
    done = plantplan("adopt", "redundancy", "--point", 0, "--workspace", workspace)
    assert (done.returncode, done.stderr) == (0, "")
    assert first.run_dir.name in done.stdout
    assert Path(done.stdout.splitlines()[-1]).is_file()
    adopt_point("redundancy", last, by="Ada", workspace=workspace)

    client = MlflowClient(first.tracking_uri)
    parent = client.get_run(first.mlflow_run_id)
    [child] = client.search_runs([parent.info.experiment_id], "tags.adopted_by = 'Ada'")
    assert (child.info.run_name, child.data.tags["adopted_point"]) == ("redundancy/nominal", str(last))
    assert parent.data.tags["adopted.redundancy"].startswith(f"Ada adopted point {last} ")
    summary = run_plant(plant, studies=["redundancy"], workspace=workspace).studies["redundancy"]["nominal"]
    assert (summary["metrics"]["changes"] > 0, summary["adopted_point"]) == (True, last)


def test_the_digest_is_sent_every_night_with_a_link_and_only_when_asked_for(tmp_path, inbox, monkeypatch, workspace):
    monkeypatch.setenv(REPORTS_LINK, "http://plant.example:4300")
    plant = str(small_plant(tmp_path / "plant", {"notify": "${ALERTS}", "notify_on": "digest"}))
    options = {"studies": ["redundancy"], "workspace": workspace}
    calm = run_plant(plant, **options)
    run_plant(plant, what_if=True, **options)
    with pytest.raises(RunIncomplete):
        run_plant(plant, overrides=["redundancy.max_cost=1"], **options)
    assert len(inbox) == 2
    link = f"http://plant.example:4300/Small/{calm.run_dir.name}/"
    assert inbox[0].splitlines() == [link, "Nothing needs a decision."]
    assert inbox[1].splitlines()[1].startswith("Redundancy has no plan. The cheapest design costs 3")
