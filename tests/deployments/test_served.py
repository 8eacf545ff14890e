import re
import signal
import socket
import subprocess
from contextlib import ExitStack
from datetime import UTC, datetime, timedelta
from pathlib import Path

import httpx
from mlflow import MlflowClient

import deployments
from deployments.processes import free_port
from deployments.stores import prefect_environment
from tasks.store.links import REPORTS_LINK
from tasks.store.runs import newest_runs
from tasks.store.workspace import Workspace
from tests.browser import screenshot
from tests.commands import ENDLESS, PLANTPLAN, are_gone, eventually, family_of, json_of, kill, plantplan
from tests.plants import slow_plant, small_plant
from tests.stack import prefect_alone, proxy_to, serving


def test_the_schedule_the_run_form_and_the_comparison(tmp_path, browser):
    (tmp_path / "models.py").write_text("raise SystemExit('a stray file was imported')")
    small_plant(tmp_path / "p", {"schedule": {"cron": "* * * * *"}, "keep_days": 0})
    with serving(tmp_path, "p") as stack:
        nightly = eventually(lambda: stack.finished(stack.deployment("Small nightly")))[0]
        assert (nightly["state_type"], nightly["auto_scheduled"]) == ("COMPLETED", True)
        httpx.post(f"{stack.prefect}/api/deployments/{stack.deployment('Small nightly')}/pause_deployment")
        client = MlflowClient(stack.mlflow)
        experiment = client.get_experiment_by_name("Small").experiment_id

        def tracked(flow_run):
            [parent] = client.search_runs([experiment], f"tags.prefect.flow_run_id = '{flow_run['id']}'")
            return parent

        assert tracked(nightly).info.status == "FINISHED"
        with browser(stack.prefect, stack.mlflow, height=1200) as page:
            submit_form(page, stack, "redundancy.max_cost=5")
            what_if = eventually(lambda: stack.finished(stack.deployment("Small what-if")))[0]
            assert tracked(what_if).data.params["redundancy.max_cost"] == "5.0"
            runs = ",".join(f'"{tracked(run).info.run_id}"' for run in (nightly, what_if))
            page.goto(f'{stack.mlflow}/#/compare-runs?runs=[{runs}]&experiments=["{experiment}"]')
            page.get_by_text("Comparing 2 Runs").first.wait_for()
            page.get_by_text("Visualizations").click()
            for switch in page.get_by_role("switch").all():  # show only what differs
                switch.click()
            page.get_by_role("row").filter(has_text="redundancy.max_cost").get_by_text("5.0").wait_for()
            page.get_by_text("Comparing 2 Runs").first.scroll_into_view_if_needed()
            screenshot(page, "mlflow-comparison", clip={"x": 200, "y": 10, "width": 830, "height": 1000})
            explore_inside_mlflow(page, f"{stack.mlflow}/#/experiments/{experiment}", tracked(nightly).info.run_id)

        artifacts = stack.post("artifacts/filter", flow_runs={"id": {"any_": [what_if["id"]]}})
        assert {one["key"] for one in artifacts} == {"summary", "report", "mlflow-run"}
        links = {one["key"]: re.search(r"\((http.*?)\)", one["data"])[1] for one in artifacts}
        assert tracked(what_if).info.run_id in links["mlflow-run"]
        stored = tracked(what_if).data.tags["plantplan.run"]
        assert links["report"] == links["summary"] == f"{stack.reports}/Small/{stored}/"
        report = httpx.get(f"{stack.mlflow}/get-artifact?path=report.html&run_uuid={tracked(what_if).info.run_id}")
        assert "Since the last run" in report.text
        assert httpx.get(links["report"]).content == report.content

        wish = {"study": "redundancy", "point": 1, "by": "Ada"}
        adopting = stack.post(f"deployments/{stack.deployment('Small adopt')}/create_flow_run", parameters=wish)["id"]
        assert eventually(lambda: stack.finished(stack.deployment("Small adopt")))[0]["state_type"] == "COMPLETED"
        answers = {
            one["key"]: one["data"] for one in stack.post("artifacts/filter", flow_runs={"id": {"any_": [adopting]}})
        }
        assert httpx.get(re.search(r"\((http.*?)\)", answers["adopted-plans-xlsx"])[1]).content.startswith(b"PK")
        assert f"For that, name its run: {stored}" in answers["adopted"]
        bookmark = f"{stack.reports}/Small/latest/"
        for answer in (answers["adopted"], httpx.get(stack.reports).text, httpx.get(bookmark).text):
            assert re.search(r"Ada adopted point 1 of redundancy/nominal.*, from run \d.*cost \d", answer)

        last = stack.post(f"deployments/{stack.deployment('Small nightly')}/create_flow_run")["id"]
        eventually(lambda: stack.state(last) == "COMPLETED")
        assert len(list((tmp_path / "w" / "runs").iterdir())) == 2, "the night before it stays, by keep_days"
        after = next(newest_runs(Workspace.open(tmp_path / "w")))
        entry = after.find("redundancy", "nominal")
        assert (entry.standing.adoption.by, after.summary(entry).adopted_point) == ("Ada", 1)
        assert httpx.get(bookmark).content == (after.folder / "report.html").read_bytes()
        assert stack.finished(stack.deployment("Small what-if")) == []
        family = family_of(stack.process)
        stack.process.send_signal(signal.SIGTERM)
        assert stack.process.wait(60) == 0
        eventually(lambda: are_gone(family))


def explore_inside_mlflow(page, experiment, run_id):
    page.goto(f"{experiment}/runs/{run_id}/artifacts/report.html?workflowType=machine_learning")
    report = page.frame_locator("iframe").first
    report.locator("nav").get_by_text("Redundancy").click()
    report.locator("#redundancy[data-started] [name=point]").fill("1")
    report.get_by_text("adopt redundancy --point 1 ").wait_for()


def submit_form(page, stack, override):
    """From the link that `serve` prints, in whichever UI that opens."""
    page.goto(stack.prefect)
    page.get_by_role("link", name="Deployments").first.click()
    page.get_by_role("link", name="Small what-if").first.click()
    page.get_by_role("button", name="Run", exact=True).click()
    page.get_by_text("Custom run").click()
    page.get_by_role("button", name="Add item").click()
    page.get_by_role("tabpanel", name="Form").get_by_role("textbox").nth(1).fill(override)
    page.get_by_text("plant", exact=True).scroll_into_view_if_needed()
    first, last = (
        page.get_by_text(label).first.bounding_box() for label in ("studies (Optional)", "iterations (Optional)")
    )
    clip = {"x": first["x"] - 15, "y": first["y"] - 15, "width": 1110, "height": last["y"] - first["y"]}
    screenshot(page, "prefect-form", clip=clip)
    page.get_by_role("button", name="Submit").click()
    page.get_by_text("Seconds for one study and variant.").wait_for(state="hidden")


def test_a_killed_stack_recovers_with_only_the_newest_missed_run(tmp_path, monkeypatch, inbox, with_stores):
    with_stores(tmp_path / "w")
    monkeypatch.setenv("PLANTPLAN_PASSWORD", "a long enough one")
    auth = ("admin", "a long enough one")
    slow_plant(tmp_path / "p", {"schedule": {"cron": "0 0 29 2 *"}, "notify": "${ALERTS}"})
    with ExitStack() as servers:
        proxy = servers.enter_context(proxy_to(report_port := free_port()))
        monkeypatch.setenv(REPORTS_LINK, proxy)
        stack = servers.enter_context(serving(tmp_path, "p", "--report-port", report_port, *ENDLESS))
        monkeypatch.delenv(REPORTS_LINK)
        for url in (
            f"{stack.prefect}/api/admin/version",
            f"{stack.mlflow}/api/2.0/mlflow/experiments/get?experiment_id=0",
            stack.reports,
        ):
            assert (httpx.get(url).status_code, httpx.get(url, auth=auth).status_code) == (401, 200)
        with monkeypatch.context() as patch:
            patch.setenv("PREFECT_API_URL", f"{stack.prefect}/api")
            patch.setenv("PREFECT_API_AUTH_STRING", "admin:a wrong one")
            assert plantplan("run", "p", "--workspace", "w", cwd=tmp_path).returncode == 1
        assert "refuses the password" in inbox.pop()
        stack.auth, quick = auth, {"iterations": 100}
        printed = json_of("run", "p", "--workspace", "w", "--iterations", 100, cwd=tmp_path)
        assert printed["tracking_uri"] == stack.mlflow
        earlier = Path(printed["report"])
        report, nightly = earlier.read_bytes(), stack.deployment("Small nightly")
        [link] = (one["data"] for one in stack.post("artifacts/filter") if one["key"] == "report")
        link = re.search(r"\((http.*?)\)", link)[1]
        assert link == f"{proxy}/Small/{earlier.parent.name}/"
        assert (httpx.get(link).status_code, httpx.get(link, auth=auth).content) == (401, report)
        for target in re.findall(r'<a [^>]*href="(.*?)"', httpx.get(f"{proxy}/", auth=auth).text):
            assert httpx.get(httpx.URL(f"{proxy}/").join(target), auth=auth).content == report
        doomed = stack.post(f"deployments/{nightly}/create_flow_run")["id"]
        eventually(lambda: stack.post("task_runs/filter", flow_runs={"id": {"any_": [doomed]}})[1:])
        # While the runner is busy, three nights fall due.
        missed = []
        for days in (3, 2, 1):
            due = {"scheduled_time": (datetime.now(UTC) - timedelta(days)).isoformat()}
            state = {"type": "SCHEDULED", "state_details": due}
            missed.append(stack.post(f"deployments/{nightly}/create_flow_run", state=state, parameters=quick)["id"])
        kill(family := family_of(stack.process))
        eventually(lambda: are_gone(family))

    # A name with capitals, behind a proxy that leads nowhere.
    monkeypatch.setenv("http_proxy", f"http://127.0.0.1:{free_port()}")
    monkeypatch.setenv("no_proxy", "127.0.0.1")
    with serving(tmp_path, "p", "--host", "LocalHost") as stack:
        monkeypatch.setenv("no_proxy", "localhost")
        stack.auth = auth
        assert httpx.get(f"{stack.mlflow}/api/2.0/mlflow/experiments/get?experiment_id=0", auth=auth).status_code == 200
        eventually(lambda: stack.state(missed[-1]) == "COMPLETED")
        assert [stack.state(run) for run in (doomed, *missed[:-1])] == ["CRASHED", "CANCELLED", "CANCELLED"]
    assert earlier.read_bytes() == report
    assert ["it was killed" in message for message in inbox] == [True]
    assert len(list((tmp_path / "w" / "runs").iterdir())) == 2
    assert not list((tmp_path / "w" / "untracked").iterdir())


def test_a_taken_port_a_bad_override_and_an_open_address_without_a_password_are_refused(tmp_path, inbox):
    plant = small_plant(tmp_path / "p", {"notify": "${ALERTS}"})
    with socket.create_server(("127.0.0.1", 0)) as taken:
        done = plantplan("serve", plant, "--prefect-port", taken.getsockname()[1], cwd=tmp_path)
    assert (done.returncode, "address already in use" in done.stderr) == (2, True)
    assert ["address already in use" in message for message in inbox] == [True]
    ports = ["--prefect-port", free_port(), "--mlflow-port", free_port()]
    done = plantplan("serve", plant, *ports, "--set", "redundancy.max_cots=9", cwd=tmp_path)
    assert (done.returncode, "max_cost" in done.stderr) == (2, True)
    done = plantplan("serve", "--host", "0.0.0.0", cwd=tmp_path)
    assert (done.returncode, "PLANTPLAN_PASSWORD" in done.stderr) == (2, True)


def test_the_flow_runs_through_a_work_pool_from_prefect_yaml(tmp_path, monkeypatch, with_stores):
    small_plant(tmp_path / "plant")
    template = Path(deployments.__file__).with_name("prefect.yaml").read_text()
    (tmp_path / "prefect.yaml").write_text(template.replace("/srv/plantplan", str(tmp_path)))
    workspace, home = with_stores(tmp_path / "workspace"), Workspace.open(with_stores(tmp_path / "server"))

    def prefect(*arguments):
        command = [Path(PLANTPLAN).with_name("prefect"), "--no-prompt", *arguments]
        done = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, timeout=300)
        assert done.returncode == 0, done.stdout + done.stderr

    with prefect_alone(home) as stack:
        for name, value in (prefect_environment(home) | {"PREFECT_API_URL": f"{stack.prefect}/api"}).items():
            monkeypatch.setenv(name, value)
        prefect("work-pool", "create", "plantplan", "--type", "process")
        prefect("deploy", "--all", "--prefect-file", "prefect.yaml")
        flow_run = stack.post(f"deployments/{stack.deployment('nightly')}/create_flow_run")["id"]
        prefect("worker", "start", "--pool", "plantplan", "--run-once")
        assert stack.state(flow_run) == "COMPLETED"
    assert len(list(workspace.glob("runs/*/report.html"))) == 1
