import re

from mlflow import MlflowClient
from prefect import get_client

from flows.nightly import run_plant
from tasks.ingest.plant import read_plant
from tasks.report.index import Index
from tasks.store.runs import Run
from tasks.store.workspace import Workspace
from tests.nights import night
from tests.plants import EXAMPLE, SMALL_TABLES, slow_plant, solved, write_plant


def test_a_what_if_keeps_the_nights_other_results_and_is_named_by_its_change(tmp_path, run, workspace):
    plant, options = slow_plant(tmp_path / "plant"), {"solver": "heuristic", "iterations": 5}
    last = run(plant, **options)
    what_if = run(plant, overrides=["redundancy.max_cost=5"], what_if=True, **options)
    kept, changed = (what_if.studies[study]["nominal"] for study in ("sequencing", "redundancy"))
    assert (kept["status"], kept["reused_from"], changed["reused_from"]) == ("feasible", last.run_dir.name, None)

    name = "what-if: redundancy.max_cost=5"
    with get_client(sync_client=True) as prefect:
        assert prefect.read_flow_run(Run.load(what_if.run_dir).record.prefect_flow_run).name == name
    assert MlflowClient(what_if.tracking_uri).get_run(what_if.mlflow_run_id).info.run_name.startswith(name)
    assert name in Index(Workspace.open(workspace)).page()


def test_a_start_that_has_moved_by_itself_does_not_count_as_a_change(tmp_path):
    def plant_at(start, quantity=1):
        tables = {
            "orders": f"order,part,quantity\nA,A,{quantity}\n",
            "routings": "part,step,machine,minutes\nA,1,Saw,3\n",
        }
        return write_plant(tmp_path / "p", {"shop": {"start": start}}, components=SMALL_TABLES["components"], **tables)

    last = night(plant_at("2027-01-04 02:00"), tmp_path / "w")

    def shop_after(override, **tables):
        what_if = night(plant_at("2027-01-04 10:00", **tables), tmp_path / "w", override, kind="what-if", only=["shop"])
        entry = what_if.find("shop", "nominal")
        assert "could not be drawn, so" not in (what_if.folder / "report.html").read_text()
        return what_if.summary(entry).reused_from, entry.settings["start"][11:16]

    assert shop_after("redundancy.max_cost=5") == (last.record.id, "02:00")
    assert shop_after("shop.start=2027-01-04 11:00") == (None, "11:00")
    assert shop_after("holidays=SE") == (None, "10:00")
    assert shop_after("redundancy.max_cost=5", quantity=2) == (None, "10:00")


def test_the_forms_example_has_a_plan_on_the_example_plant():
    override = re.search(r"such as (\S+=\d+)", run_plant.fn.__doc__)[1]
    assert solved("redundancy", read_plant(EXAMPLE, [override], ["redundancy"]).problems["redundancy"]).summary.has_plan
