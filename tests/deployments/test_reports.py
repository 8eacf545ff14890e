import http.client
import re
import shutil
from contextlib import closing
from dataclasses import replace

import httpx
import pytest

from deployments.processes import free_port
from deployments.reports import serving_reports
from deployments.served import Listening, reports_of
from models.errors import BadInput
from tasks.adopt import Wish, adopt
from tasks.store.trends import updated_trends
from tasks.store.workspace import Workspace
from tests.nights import night
from tests.plants import SMALL_TABLES, write_plant
from tests.release.record import HERE, restore
from tests.stack import proxy_to

NAME, PATH = "Süd/<b>Werk</b> #2?", "/S%C3%BCd-%3Cb%3EWerk%3C-b%3E%20%232%3F"


@pytest.fixture(scope="module")
def stored(tmp_path_factory):
    """The release's workspace, with a night, a what-if, an adoption and the next night of another plant."""
    folder = tmp_path_factory.mktemp("reports")
    workspace = Workspace.open(restore(HERE / "20de376", folder / "workspace"))
    plant = write_plant(folder / "plant", {"name": NAME}, components=SMALL_TABLES["components"])
    runs = [night(plant, workspace.root, solver="auto", kind=kind) for kind in ("run", "what-if")]
    adopt(workspace, Wish("redundancy", 0, run=runs[0].record.id))
    runs[0] = night(plant, workspace.root, solver="auto")
    return workspace, runs


@pytest.fixture
def client(stored):
    with (
        serving_reports(stored[0], "127.0.0.1", 0, None) as port,
        httpx.Client(base_url=f"http://127.0.0.1:{port}", follow_redirects=True, trust_env=False) as client,
    ):
        yield client


def test_the_index_leads_to_every_run_and_latest_to_the_last_night(stored, client):
    workspace, (real, _) = stored
    index = client.get("/").text
    assert "<b>Werk" not in index
    links = re.findall(r'<a [^>]*href="(.*?)"', index)
    pages = {client.get(f"/{link}").raise_for_status().content for link in links}
    assert pages > {path.read_bytes() for path in workspace.root.glob("runs/*/report.html")}
    assert len(pages) == 7  # three of the release's, three new ones, and the adopted workbook
    latest = client.get(f"{PATH}/latest")
    assert (latest.content, latest.url.path[-8:]) == ((real.folder / "report.html").read_bytes(), "/latest/")
    assert client.get(latest.url.join("plans.xlsx")).content == (real.folder / "plans.xlsx").read_bytes()
    assert client.put(f"{PATH}/latest/report.html").status_code == 405


def test_nothing_outside_the_runs_can_be_fetched(stored, client):
    workspace, (real, _) = stored
    (real.folder / "link.json").symlink_to(workspace.root / "workspace.json")

    def status(path):
        """Sent as it stands, which a tidier client would not do."""
        with closing(http.client.HTTPConnection("127.0.0.1", client.base_url.port)) as connection:
            connection.request("GET", path)
            return connection.getresponse().status

    assert status(f"{PATH}/latest/run.json") == 200
    outside = ["../../workspace.json", "..%2F..%2Fworkspace.json", "%2e%2e/%2e%2e/mlflow/mlflow.db", "link.json"]
    paths = [f"{PATH}/latest/{path}" for path in [*outside, f"{workspace.root}/workspace.json", "redundancy", "a%00b"]]
    paths += ["/workspace.json", "/mlflow/mlflow.db", "/../workspace.json", f"{PATH}/../workspace.json"]
    paths += [f"{PATH}/adopted/../../workspace.json", f"{PATH}/adopted/../../runs/{real.record.id}/plans.xlsx"]
    assert {path: status(path) for path in paths} == dict.fromkeys(paths, 404)
    assert client.get("/", headers={"Host": "elsewhere.example"}).status_code == 403


def test_with_a_password_every_path_needs_it(stored):
    with serving_reports(stored[0], "127.0.0.1", 0, "admin:a long enough one") as port:
        for path, status in (("/", 200), (f"{PATH}/latest/", 200), (f"{PATH}/latest/plans.xlsx", 200), ("/no", 404)):
            logins = None, ("admin", "a wrong one"), ("admin", "a long enough one")
            answers = [httpx.get(f"http://127.0.0.1:{port}{path}", auth=auth, trust_env=False) for auth in logins]
            assert [answer.status_code for answer in answers] == [401, 401, status]


def test_the_releases_runs_are_in_the_trends_and_stay_there_when_they_are_gone(tmp_path):
    workspace = Workspace.open(restore(HERE / "20de376", tmp_path))
    [old] = updated_trends(workspace, "Release plant")
    assert (len(old.metrics), old.metrics["redundancy"]["cost"] > 0, len(old.mtbf_hours) > 0) == (6, True, True)
    shutil.rmtree(workspace.root / "runs")
    assert updated_trends(workspace, "Release plant") == [old]


def test_a_taken_port_is_refused_if_it_was_asked_for_and_passed_over_if_not(stored):
    listening = Listening("127.0.0.1", free_port(), free_port(), None)
    with reports_of(stored[0], listening) as first, reports_of(stored[0], listening) as second:
        assert first != second
        assert [httpx.get(link, trust_env=False).status_code for link in (first, second)] == [200, 200]
        with pytest.raises(BadInput, match="--report-port.*already in use"):
            replace(listening, report_port=httpx.URL(first).port).check()


def test_the_bookmark_leads_to_each_studys_plan_in_force(tmp_path, with_stores):
    workspace = Workspace.open(with_stores(tmp_path / "w"))
    tables = {"orders": "order,part,quantity\nA,A,1\n", "routings": "part,step,machine,minutes\nA,1,Saw,3\n"}
    settings = {"name": "Works", "shop": {"start": "2027-01-04 08:00"}}
    plant = write_plant(tmp_path / "p", settings, components=SMALL_TABLES["components"], **tables)
    whole = night(plant, workspace.root)
    partial = night(plant, workspace.root, "redundancy.max_cost=5", only=["redundancy"])
    with serving_reports(workspace, "127.0.0.1", 0, None) as port, proxy_to(port) as link:

        def get(url):
            return httpx.get(url, follow_redirects=True, trust_env=False).raise_for_status()

        def bookmarked():
            page = get(f"{link}/Works/latest")
            links = re.findall(r'<a [^>]*href="(.*?)">(.*?)<', page.text)
            return {text: get(page.url.join(target)).content for target, text in links}

        before = bookmarked()
        assert [before[study] for study in ("Shop", "Redundancy")] == [
            (run.folder / "report.html").read_bytes() for run in (whole, partial)
        ]
        for run, file in ((whole, "shop/nominal/dispatch.csv"), (partial, "redundancy/nominal/summary.json")):
            assert get(f"{link}/Works/latest/{file}").content == (run.folder / file).read_bytes()

        adopted = adopt(workspace, Wish("shop", 0))
        after = bookmarked()
        assert (adopted.adoption.run, "Shop" in after) == (whole.record.id, False)
        assert after["Dispatch lists"] == (adopted.folder / "dispatch.html").read_bytes()

        report = (night(plant, workspace.root).folder / "report.html").read_bytes()
        assert get(f"{link}/Works/latest").content == report
        assert b"only in the later run" not in report, "it is held against the whole night"
