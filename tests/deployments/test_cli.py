import json
import signal
import sqlite3
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing
from pathlib import Path

import pandas as pd
import pytest
from mlflow import MlflowClient

from deployments.launch import check_workers
from deployments.processes import free_port
from models.errors import PlantplanError
from models.studies.registry import STUDIES
from tasks.ingest.plant import read_plant
from tasks.scaffold import write_example
from tests.browser import CHROMIUM, SCREENSHOTS, chromium_page, screenshot
from tests.commands import ENDLESS, are_gone, eventually, family_of, json_of, plantplan, started
from tests.plants import EXAMPLE, slow_plant, small_plant, solved
from tests.release.record import PLANT


def states(workspace, table):
    with closing(sqlite3.connect(workspace / "prefect" / "prefect.db", timeout=30)) as database:
        return database.execute(f"SELECT name, state_type FROM {table} ORDER BY created").fetchall()


def test_the_example_runs_every_study_in_an_empty_folder(tmp_path):
    printed = json_of("run", "--time-limit", 60 if SCREENSHOTS else 5, cwd=tmp_path)
    assert list(printed) == ["run_dir", "report", "tracking_uri", "mlflow_run_id", "studies"]
    assert list(printed["studies"]) == list(STUDIES)
    assert all({"nominal", "robust"} <= set(variants) for variants in printed["studies"].values())
    assert printed["studies"]["sequencing"]["nominal"]["solver"] == "gurobi"
    assert "could not be drawn" not in Path(printed["report"]).read_text()
    assert [path.name for path in tmp_path.iterdir()] == ["plantplan-workspace"]
    assert {state for _, state in states(tmp_path / "plantplan-workspace", "task_run")} == {"COMPLETED"}
    client = MlflowClient(printed["tracking_uri"])
    experiment = client.get_run(printed["mlflow_run_id"]).info.experiment_id
    (shop,) = client.search_runs([experiment], "tags.study = 'shop' and tags.variant = 'nominal'")
    assert [shop.data.metrics[name] for name in ("proposed_orders", "parts_to_buy", "parts_lacking")] == [1, 2, 0]
    assert shop.data.metrics["people_hours"] > 0
    assert shop.data.metrics["expected_cost"] < shop.data.metrics["due_order_expected_cost"]
    tables = {file.path.removesuffix(".parquet") for file in client.list_artifacts(shop.info.run_id)}
    assert {
        "staffing",
        "people_load",
        "shortages",
        "pegging",
        "supply_by_point",
        "oven_loads_by_point",
        "times",
    } < tables
    if CHROMIUM:
        ThreadPoolExecutor(1).submit(read_the_morning, Path(printed["report"])).result()  # away from any event loop


def read_the_morning(report):
    with chromium_page(width=1280, height=860) as page:
        errors = []
        page.on("pageerror", errors.append)
        page.goto(report.as_uri())
        titles = page.locator(".matters h3").all_inner_texts()
        assert {"Lathe 2 is down", "Grinder 2 is failing more", "1 proposed order to make: Make Torque arm"} < set(
            titles
        )
        assert all(words in " ".join(titles) for words in ("to chase: PO-7731", "2 parts to buy"))
        assert titles[0].endswith("of 156 orders will be late")
        screenshot(page, "report")
        page.click("nav [href='#actuals']")
        assert "Helical gearbox" in page.locator("#actuals .standards tbody th").all_inner_texts()[:3]
        page.click("nav [href='#schedule']")
        page.click(".orders [data-order=WO-4255]")
        page.locator("#schedule .meanwhile").get_by_role("link", name="Show Farah Aziz").wait_for()
        page.click(".orders [data-order=WO-4138]")
        page.locator("#schedule .path li").first.wait_for()
        page.set_viewport_size({"width": 1280, "height": 940})
        page.evaluate("scrollTo(0, 0)")
        screenshot(page, "gantt")
        for study in STUDIES:
            page.click(f"nav [href='#{study}']")
            page.locator(f"#{study}[data-started]").get_by_text(f"plantplan adopt {study} ").wait_for()
        assert errors == []


def test_bad_input_exits_2_and_writes_nothing(tmp_path):
    done = plantplan("run", small_plant(tmp_path / "p", model_mix="model,quantity\nA,many\n"), cwd=tmp_path)
    assert (done.returncode, done.stdout) == (2, "")
    assert "model_mix.csv, row 2, column quantity, value 'many': not a number" in done.stderr
    assert [path.name for path in tmp_path.iterdir()] == ["p"]


def test_keep_going_exits_2_and_still_prints_its_json(tmp_path, with_stores):
    plant = small_plant(tmp_path / "p", model_mix="model,quantity\nA,many\n")
    done = plantplan("run", plant, "--keep-going", "--json", "--workspace", with_stores(tmp_path / "w"))
    assert (done.returncode, "model_mix.csv, row 2" in done.stderr) == (2, True)
    assert json.loads(done.stdout)["studies"]["redundancy"]["nominal"]["status"] == "optimal"


def test_solve_exits_3_without_a_plan_and_1_without_a_licence(tmp_path, no_licence):
    solve = ["solve", "redundancy", small_plant(tmp_path / "p"), "--out", tmp_path / "out"]
    assert plantplan("solve", "sequencing", *solve[2:]).returncode == 0
    (tmp_path / "out" / "mine.parquet").touch()
    assert plantplan(*solve, "--set", "redundancy.max_cost=1").returncode == 3
    assert {path.stem for path in (tmp_path / "out").iterdir()} == {"front", "mine", "plan", "plans", "summary"}
    assert json.loads((tmp_path / "out" / "summary.json").read_text())["status"] == "infeasible"
    done = plantplan(*solve, "--solver", "gurobi")
    assert (done.returncode, "Traceback" in done.stderr, "licence" in done.stderr) == (1, False, True)
    assert "Traceback" in plantplan(*solve, "--solver", "gurobi", "--debug").stderr


def test_init_then_check_and_init_never_overwrites(tmp_path):
    assert plantplan("init", tmp_path / "p", "--study", "sequencing").returncode == 0
    done = plantplan("check", tmp_path / "p", "--out", tmp_path / "out")
    assert "Will run sequencing: nominal, robust" in done.stdout
    assert "redundancy" not in done.stdout
    assert len(pd.read_parquet(tmp_path / "out" / "model_mix.parquet")) == 4
    assert plantplan("init", tmp_path / "p").returncode == 2


@pytest.mark.parametrize("excel", [False, True])
def test_init_writes_the_whole_example(tmp_path, excel):
    write_example(tmp_path, (), excel)
    written, example = read_plant(tmp_path), read_plant(EXAMPLE)
    assert written.resolved_settings() == example.resolved_settings()
    for name, frame in example.data.tables.items():
        pd.testing.assert_frame_equal(written.data.tables[name].reset_index(drop=True), frame.reset_index(drop=True))


def test_two_first_runs_share_a_workspace_and_compare_tells_them_apart(tmp_path):
    run = ["run", small_plant(tmp_path / "p"), "--study", "redundancy", "--workspace", tmp_path / "w", "--set"]
    ends = ["redundancy.max_cost=3"], ["redundancy.max_cost=20", "--what-if"]
    first, second = ThreadPoolExecutor(2).map(lambda end: json_of(*run, *end), ends)
    logged = [MlflowClient(one["tracking_uri"]).get_run(one["mlflow_run_id"]) for one in (first, second)]
    assert [one.info.status for one in logged] == ["FINISHED"] * 2
    assert [one.data.tags["plantplan.kind"] for one in logged] == ["run", "what-if"]
    told = plantplan("compare", first["run_dir"], second["run_dir"], "--workspace", tmp_path / "w").stdout
    assert "redundancy.max_cost: 3 → 20" in told
    assert "redundancy/nominal: cost: 3 → " in told
    assert "redundancy/nominal: plan: " in told


def test_ctrl_c_and_sigkill_mid_solve_leave_earlier_runs_whole_and_block_nothing(tmp_path, with_stores):
    workspace = with_stores(tmp_path / "w")
    run = ["run", slow_plant(tmp_path / "p"), "--workspace", workspace, "--study", "sequencing"]
    earlier = Path(json_of(*run, "--iterations", 100)["run_dir"])
    files = {path: path.read_bytes() for path in earlier.rglob("*") if path.is_file()}

    for stop, code in [(signal.SIGINT, 130), (signal.SIGKILL, -signal.SIGKILL)]:
        with started(*run, *ENDLESS) as process:
            eventually(lambda: ("solve sequencing/nominal", "RUNNING") in states(workspace, "task_run"))
            family = family_of(process)
            process.send_signal(stop)
            output = process.communicate(timeout=60)[0]
            assert (process.returncode, "Traceback" in output) == (code, False), output
            eventually(lambda: are_gone(family))  # noqa: B023
        assert list((workspace / "runs").iterdir()) == [earlier]

    json_of(*run, "--iterations", 100)
    assert files == {path: path.read_bytes() for path in files}
    assert [state for _, state in states(workspace, "flow_run")] == ["COMPLETED", "CRASHED", "CRASHED", "COMPLETED"]
    assert "RUNNING" not in [state for _, state in states(workspace, "task_run")]
    assert not list((workspace / "active").iterdir())


def test_a_sweep_on_a_dask_cluster_matches_local_solves(tmp_path, with_stores):
    from distributed import LocalCluster

    plant, launches = slow_plant(tmp_path / "p"), ["3.9", "4", "4.1", "4.2"]
    sweep = ["sweep", "sequencing", plant, "--vary", f"launch_minutes={','.join(launches)}"]
    sweep += ["--solver", "heuristic", "--iterations", 2000, "--workspace", with_stores(tmp_path / "w")]
    with LocalCluster(n_workers=2, threads_per_worker=1, host="127.0.0.1", dashboard_address=None) as cluster:
        spread = json_of(*sweep, "--dask", cluster.scheduler_address)
        assert cluster.scheduler.n_tasks >= 4
        with cluster.get_client() as client, pytest.raises(PlantplanError, match="cannot reach Prefect"):
            check_workers(client, f"http://127.0.0.1:{free_port()}/api")
    for case, launch in zip(spread["studies"]["sequencing"], launches, strict=True):
        problems = read_plant(plant, [f"sequencing.launch_minutes={launch}"]).problems["sequencing"]
        local = solved("sequencing", problems, "heuristic", iterations=2000).tables["plan"]
        stored = pd.read_parquet(Path(spread["run_dir"], "sequencing", case, "plan.parquet"))
        assert stored["model"].tolist() == local["model"].tolist()


def test_compile_reaches_the_shops_tabu_search(tmp_path):
    script = (
        "from deployments.compile import _compile; from models.studies.shop.search.memetic import tabu_search\n"
        "_compile('shop'); print(len(tabu_search.signatures))"
    )
    assert subprocess.check_output([sys.executable, "-c", script], text=True, cwd=tmp_path) == "1\n"


def test_compile_leaves_a_solve_nothing_to_compile(tmp_path, monkeypatch):
    monkeypatch.setenv("NUMBA_CACHE_DIR", str(tmp_path / "cache"))
    ask = "from deployments.compile import *; print(*uncompiled(['buffers', 'redundancy']))"
    script = f"{ask}\nwith compiling(['buffers']): pass\n{ask}"
    printed = subprocess.check_output([sys.executable, "-c", script], text=True, cwd=tmp_path)  # the installed copy
    assert printed == "buffers redundancy\nredundancy\n"
    kept = {path: path.stat().st_mtime_ns for path in tmp_path.rglob("*.nb?")}
    assert plantplan("solve", "buffers", PLANT, "--out", tmp_path / "out", "--variant", "robust").returncode == 0
    assert kept == {path: path.stat().st_mtime_ns for path in tmp_path.rglob("*.nb?")} != {}
