import json
import re
import shutil

import openpyxl
import pandas as pd
import pytest

from models.contract.options import Variant
from models.errors import BadInput
from tasks.adopt import Wish, adopt
from tasks.report.index import Index
from tasks.store.agenda import read_agenda
from tasks.store.prune import choose, remove
from tasks.store.workspace import Workspace
from tests.nights import night
from tests.plants import write_plant

COMPONENTS = (
    "subsystem,component,cost,weight,reliability_low,reliability_high\n"
    "A,x,1,2,0.75,0.85\nA,y,3,1,0.88,0.92\nB,z,2,2,0.65,0.75\n"
)


class Plant:
    def __init__(self, folder):
        self.folder, self.workspace = folder, Workspace.open(folder / "workspace")

    def night(self, *overrides, components=COMPONENTS, name="Works", **options):
        settings = {"name": name, "redundancy": {"max_components": 2}}
        plant = write_plant(self.folder / "plant", settings, components=components)
        return night(plant, self.workspace.root, *overrides, solver="auto", **options)

    def adopt(self, point, **wish):
        return adopt(self.workspace, Wish("redundancy", point, **wish))


@pytest.fixture
def plant(tmp_path, with_stores):
    with_stores(tmp_path / "workspace")
    return Plant(tmp_path)


def result_of(run, variant="nominal"):
    return run.result(run.find("redundancy", variant))


def design(result, point):
    rows = result.rows(point).itertuples(index=False)
    return {f"{component} in {subsystem}": count for subsystem, component, count in rows}


def assert_measured_from(run, adopted):
    for variant in ("nominal", "robust", "optimistic"):
        result = result_of(run, variant)
        now = design(result, result.recommended_point)
        pairs = {name: (adopted.get(name, 0), now.get(name, 0)) for name in adopted | now}
        expected = {(name, str(was), str(count)) for name, (was, count) in pairs.items() if was != count}
        assert set(result.tables["changes"].itertuples(index=False, name=None)) == expected
        assert result.summary.metrics["changes"] == len(expected)


def cheapest(run, variant="nominal"):
    result = result_of(run, variant)
    point = int(result.tables["front"]["cost"].idxmin())
    assert point != result.recommended_point
    return point, design(result, point)


def test_an_adopted_plan_stands_for_every_variant_until_it_leaves_the_front(plant):
    first = plant.night()
    before = {path: path.read_bytes() for path in first.folder.rglob("*.*")}
    point, adopted = cheapest(first)
    told = plant.adopt(point, by="Ada")
    assert {path: path.read_bytes() for path in first.folder.rglob("*.*")} == before
    record = json.loads((told.folder / "adoption.json").read_text())
    assert (record["by"], record["run"], record["point"]) == ("Ada", first.record.id, point)
    rows = list(openpyxl.load_workbook(told.folder / "plans.xlsx")["redundancy adopted plan"].values)[1:]
    assert {f"{component} in {subsystem}": count for subsystem, component, count in rows} == adopted

    reused = plant.night()
    assert result_of(reused).summary.reused_from == first.record.id
    remove(plant.workspace, choose(plant.workspace, 0).runs)
    assert not first.folder.exists()
    solved_anew = plant.night(components=COMPONENTS.replace("A,y,3", "A,y,3.5"))
    assert result_of(solved_anew).summary.reused_from is None
    for run in (reused, solved_anew):
        assert_measured_from(run, adopted)
        assert design(result_of(run), result_of(run).summary.adopted_point) == adopted
        assert read_agenda(run.folder) == []

    beaten = COMPONENTS + "A,w,0.5,1,0.8,0.9\n"
    ousted = plant.night(components=beaten)
    assert_measured_from(ousted, adopted)
    assert [matter.title for matter in read_agenda(ousted.folder)] == ["The adopted redundancy plan has left the front"]
    for _ in range(2):
        after = plant.night(components=beaten)
        assert (result_of(after).summary.metrics["changes"], read_agenda(after.folder)) == (0, [])


def test_a_what_if_can_be_adopted_by_name_and_the_adoption_outlasts_its_run(plant):
    real = plant.night()
    what_if = plant.night("redundancy.max_cost=8", kind="what-if")
    unnamed = plant.adopt(0)
    assert unnamed.adoption.run == real.record.id
    assert f"what-if: redundancy.max_cost=8. For that, name its run: {what_if.record.id}" in unnamed.warnings[0]
    cost = result_of(real).tables["front"]["cost"][0]
    for answer in (unnamed.adoption.in_full, Index(plant.workspace).page()):
        assert re.search(rf"from run {real.record.id} .*cost {cost:g}\b", answer)
    point, adopted = cheapest(what_if, "robust")
    plant.adopt(point, variant=Variant.ROBUST, run=str(what_if.folder))
    shutil.rmtree(what_if.folder)
    assert_measured_from(plant.night(), adopted)


def test_thinning_leaves_an_adopted_plan_on_the_front(plant):
    result = result_of(plant.night())
    thin = plant.night("redundancy.max_points=3", kind="what-if")
    kept = [design(result_of(thin), point) for point in range(3)]
    point = next(point for point in range(result.summary.points) if design(result, point) not in kept)
    plant.adopt(point)
    after = result_of(plant.night("redundancy.max_points=3"))
    assert design(after, after.summary.adopted_point) == design(result, point)


def test_what_does_not_exist_is_a_clear_error_and_adopts_nothing(plant):
    def refused(cause, study="redundancy", point=0, **wish):
        with pytest.raises(BadInput, match=cause):
            adopt(plant.workspace, Wish(study, point, **wish))

    refused("has no run")
    run = plant.night()
    count = len(pd.read_parquet(run.folder / "redundancy/nominal/front.parquet"))
    refused(f"no such point.*0 to {count - 1}", point=count)
    refused("no such point", point=-1)
    refused(f"no such run; the newest are: {run.record.id}", run="1999")
    refused("did you mean 'redundancy'", study="redundency")
    refused("has no lines/nominal, but redundancy", study="lines")
    plant.night("redundancy.max_cost=1")
    refused("has no plan for redundancy/nominal: The cheapest design costs 3")
    plant.night(name="Other")
    refused("--run: is needed, since the workspace has several plants")
    assert not (plant.workspace.root / "adoptions").exists()
