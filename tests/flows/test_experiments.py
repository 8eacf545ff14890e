import pandas as pd
import pytest
import yaml

from flows.experiments import sweep_study, tune_study
from models.errors import BadInput
from models.studies.registry import STUDIES
from tasks.experiments import cases_of, check_cases, declared_levels
from tasks.report.briefing import settings_to_paste
from tests.flows.test_nightly import tracked
from tests.plants import EXAMPLE, slow_plant, small_plant


def test_a_sweep_tracks_each_combination_and_tolerates_an_infeasible_one(tmp_path, workspace):
    vary = ["redundancy.max_cost=1,3,20", "mixing=true,false"]
    receipt = sweep_study("redundancy", str(small_plant(tmp_path / "p")), vary, workspace=workspace)
    table = pd.read_parquet(receipt.run_dir / "sweep.parquet")
    assert table["status"].tolist() == ["infeasible"] * 2 + ["optimal"] * 4
    assert table["reliability"][2] == pytest.approx(0.56)
    assert (receipt.run_dir / "sweep.svg").exists()
    children = tracked(receipt)[2].values()
    assert sorted(child.data.params["redundancy.max_cost"] for child in children) == ["1", "1", "20", "20", "3", "3"]


def test_tuning_ranks_a_sensible_temperature_above_a_random_walk(tmp_path, workspace):
    vary = ["search.start_temperature=0.2", "search.end_temperature=100,0.02"]
    plant = str(slow_plant(tmp_path / "p"))
    receipt = tune_study("sequencing", plant, vary=vary, repeats=3, iterations=20_000, workspace=workspace)
    assert pd.read_parquet(receipt.run_dir / "tune.parquet")["rank"].tolist() == [2, 1]
    assert "end_temperature: 0.02" in receipt.report.read_text()
    assert len(tracked(receipt)[2]) == 2


@pytest.mark.parametrize("study", STUDIES)
def test_declared_levels_are_valid_settings(study):
    cases = cases_of(study, declared_levels(study))
    for case in (cases[0], cases[-1]):
        check_cases(study, EXAMPLE, "nominal", [], [f"{key}={value}" for key, value in case.items()])
    assert list(yaml.safe_load(settings_to_paste(cases[0]))) == [study]


def test_values_may_be_lists_and_keys_must_belong_to_the_study():
    assert cases_of("sequencing", ["frozen=[A, B],[]"]) == [
        {"sequencing.frozen": "[A, B]"},
        {"sequencing.frozen": "[]"},
    ]
    with pytest.raises(BadInput, match="no setting of sequencing"):
        cases_of("sequencing", ["redundancy.max_cost=1,2"])
