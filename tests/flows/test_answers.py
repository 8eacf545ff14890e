import pandas as pd
import pytest
from mlflow import MlflowClient

from flows.answers import advise_plant, promise_order, try_rows
from models.errors import BadInput
from tasks.solves import standing_of
from tasks.store.workspace import Workspace
from tests.answers import DAYS, clock
from tests.plants import write_plant

FRIDAY = {
    "routings": "part,step,machine,minutes\nA,1,Mill,720\nB,1,Saw,60\nHub,1,Saw,6\n",
    "orders": "order,due,tardiness_cost\nA,2027-01-09 18:00,10\nB,2027-01-08 07:00,1\n",
    "shifts": DAYS,
}


def test_a_night_advises_and_each_question_is_tracked_and_changes_no_plan(tmp_path, run, workspace):
    plant = str(write_plant(tmp_path / "p", {"shop": {"start": "2027-01-08 06:00"}}, **FRIDAY))
    night = run(plant)
    client = MlflowClient(night.tracking_uri)

    def tracked(receipt, table):
        parent = client.get_run(receipt.mlflow_run_id)
        [shop] = client.search_runs([parent.info.experiment_id], f"tags.mlflow.parentRunId = '{parent.info.run_id}'")
        assert f"{table}.parquet" in {file.path for file in client.list_artifacts(shop.info.run_id)}
        assert parent.data.tags["plantplan.kind"] == ("run" if receipt is night else "what-if")
        return shop.data.metrics, pd.read_parquet(receipt.run_dir / "shop" / "nominal" / f"{table}.parquet")

    for receipt in (night, advise_plant(plant, workspace=workspace)):
        metrics, advice = tracked(receipt, "advice")
        assert (advice["subject"].tolist(), clock(advice["start"])) == (["Mill"], ["Sat 06:00"])
        assert (metrics["advice_orders_saved"], metrics["advice_cost_saved"]) == (1, 400)
        assert "Overtime for Mill" in receipt.report.read_text()

    rush = "orders: order=R, part=Hub, quantity=10, due=2027-01-08 07:00, tardiness_cost=10"
    metrics, changes = tracked(try_rows(plant, [rush], workspace=workspace), "order_changes")
    assert (dict(changes[["order", "change"]].to_numpy()), metrics["cost"]) == ({"B": "newly late", "R": "new"}, 401)
    _, promises = tracked(promise_order(plant, "Hub", 10, workspace=workspace), "promises")
    assert clock(promises["end_time"]) == ["Fri 08:00", "Fri 07:00"]

    with pytest.raises(BadInput, match="column part, value 'Hbu'"):
        try_rows(plant, ["orders: order=R, part=Hbu"], workspace=workspace)
    opened = Workspace.open(workspace)
    assert len(list((opened.root / "runs").iterdir())) == 4
    assert night.run_dir.name in standing_of(opened, "p", "shop")[0].folder
