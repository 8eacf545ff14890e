"""What an operator sets up once, and what must then never fail in silence."""

import shutil
import socket
import sqlite3
import subprocess
import sys
from contextlib import closing
from pathlib import Path

import pytest

import deployments
from configs.schema import PlantSettings
from deployments.processes import free_port
from deployments.schedule import next_runs
from deployments.served import Listening
from models.errors import BadInput
from tasks.ingest.plant import read_plant
from tasks.store.runs import Run
from tasks.store.workspace import Workspace
from tasks.track.notify import notify
from tests.commands import PLANTPLAN, plantplan
from tests.plants import small_plant
from tests.release.record import HERE, restore

NOTIFY = {"notify": "${ALERTS}"}


def test_a_cron_line_means_what_it_means_to_prefect():
    def times(cron):
        settings = PlantSettings(name="P", schedule={"cron": cron, "timezone": "Asia/Tehran"})
        return [one.split()[-3:] for one in next_runs(settings).removesuffix(" (Asia/Tehran).").split(", ")]

    assert {(day, hour) for day, _, hour in times("0 2 * * SAT-SUN")} == {("Sat", "02:00"), ("Sun", "02:00")}
    assert len({hour for *_, hour in times("0 2-2 * * *")}) == 3, "to Prefect that is every hour, and the user sees it"
    for cron in ("0 2 * * 5L", "0 2 30 2 *", "61 2 * * *"):
        with pytest.raises(BadInput, match="schedule.cron"):
            times(cron)


def test_an_unset_or_malformed_address_fails_check_and_is_otherwise_a_warning(tmp_path, inbox):
    plant = small_plant(tmp_path, {"notify": ["${ALERTS}/${NO_SUCH_TOKEN}", "nonsense://t0ken"]})
    done = plantplan("check", plant)
    assert (done.returncode, "NO_SUCH_TOKEN is not set" in done.stderr) == (2, True)
    assert ("entry 2 is not an Apprise URL" in done.stderr, "t0ken" in done.stderr) == (True, False)
    assert "NO_SUCH_TOKEN is not set" in read_plant(plant).warnings[0]
    assert ("NO_SUCH_TOKEN" in notify(Workspace.at(tmp_path / "w"), plant, "News")[0], inbox) == (True, [])


def test_settings_that_do_not_parse_are_told(tmp_path, inbox):
    with (small_plant(tmp_path / "p", NOTIFY) / "plant.yaml").open("a") as file:
        file.write("lines: {budget: 3\n")
    ports = ["--prefect-port", free_port(), "--mlflow-port", free_port()]
    assert [plantplan(*words, "p", cwd=tmp_path).returncode for words in (["run"], ["serve", *ports])] == [2, 2]
    assert ["not valid YAML" in message for message in inbox] == [True, True]


def test_a_server_that_is_down_is_told(tmp_path, inbox, monkeypatch):
    monkeypatch.setenv("PREFECT_API_URL", f"http://127.0.0.1:{free_port()}/api")
    assert plantplan("run", small_plant(tmp_path / "p", NOTIFY), cwd=tmp_path).returncode == 1
    assert ["does not answer" in message for message in inbox] == [True]


def test_a_password_beyond_ascii_is_refused_at_once():
    with pytest.raises(BadInput, match="plain ASCII"):
        Listening("127.0.0.1", free_port(), free_port(), "größer als zwölf").check()


def test_links_are_in_lower_case(monkeypatch):
    monkeypatch.setattr(socket, "gethostname", lambda: "Plant-PC")
    assert Listening("0.0.0.0", 1, 2, None).url(2, for_browser=True) == "http://plant-pc:2"


def test_the_unit_passes_systemds_check_and_does_not_restart_on_bad_input(tmp_path):
    if not shutil.which("systemd-analyze"):
        pytest.skip("systemd is not installed")
    unit = Path(deployments.__file__).with_name("plantplan.service").read_text()
    (tmp_path / "plantplan.service").write_text(unit.replace("/srv/plantplan/.venv/bin/plantplan", PLANTPLAN))
    done = subprocess.run(["systemd-analyze", "verify", tmp_path / "plantplan.service"], capture_output=True, text=True)
    assert (done.returncode, "plantplan.service" in done.stderr) == (0, False), done.stderr
    assert f"RestartPreventExitStatus={plantplan('serve', tmp_path / 'missing').returncode}\n" in unit


def test_a_full_disk_is_a_clear_error_that_prune_gets_out_of(tmp_path, inbox):
    """On a small disk in memory, which only this test's shell can see."""
    private = ["unshare", "--map-root-user", "--mount"]
    if not shutil.which("unshare") or subprocess.run([*private, "true"], capture_output=True).returncode:
        pytest.skip("this system lets no user mount a disk")
    small_plant(tmp_path / "p", NOTIFY)
    night, *experiments = sorted(restore(HERE / "20de376", tmp_path / "before").glob("runs/*"))
    ports = f"--prefect-port {free_port()} --mlflow-port {free_port()}"
    script = f"""
        mkdir w && mount -t tmpfs -o size=40m none w && cp -r before/* w
        {sys.executable} -c 'from tasks.store.trends import *; updated_trends(Workspace.open("w"), "Release plant")'
        cat /dev/zero > w/runs/{experiments[0].name}/ballast.bin
        {PLANTPLAN} run p --workspace w; echo "full: $?"
        for restart in 1 2; do {PLANTPLAN} serve p --workspace w {ports}; echo "served $restart: $?"; done
        {PLANTPLAN} prune --keep-days 0 --workspace w; echo "pruned: $?"
        cp -r w after
    """
    done = subprocess.run([*private, "sh", "-c", script], cwd=tmp_path, capture_output=True, text=True)
    expected = "full: 1", "served 2: 1", "Removed 2 runs", "pruned: 0"
    assert all(words in done.stdout for words in expected), done.stdout + done.stderr
    assert ["is full. Earlier runs are whole" in text for text in (done.stderr, *inbox)] == [True] * 3  # run, and serve
    after = tmp_path / "after"
    assert [path.name for path in (*after.glob("runs/*"), *after.glob(".*"))] == [night.name]
    assert (after / "runs" / night.name / "report.html").read_bytes() == (night / "report.html").read_bytes()
    with closing(sqlite3.connect(after / "prefect" / "prefect.db")) as prefect:
        tables = {"flow_run": "id", "task_run": "flow_run_id", "log": "flow_run_id", "artifact": "flow_run_id"}
        left = {name: prefect.execute(f"SELECT DISTINCT {key} FROM {name}").fetchall() for name, key in tables.items()}
    assert list(left.values()) == [[(Run.load(night).record.prefect_flow_run,)]] * len(tables)
