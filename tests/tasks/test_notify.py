import base64
import json
import os
import shutil
import threading
import time
from http.server import BaseHTTPRequestHandler, HTTPServer
from urllib.parse import parse_qs, urlsplit

import pytest

from configs.passwords import without_password
from deployments.processes import free_port
from deployments.served import Listening, check_start
from models.errors import BadInput, PlantplanError
from tasks.store.workspace import Workspace
from tasks.track.notify import notify
from tests.plants import small_plant

LINK = "http://plant.example/Small/latest/"


@pytest.fixture
def server():
    """Its host and port, and each request with its body."""
    requests = []

    class Handler(BaseHTTPRequestHandler):
        def do_POST(self):
            requests.append((self, json.loads(self.rfile.read(int(self.headers["Content-Length"])))))
            self.send_response(200)
            self.end_headers()

    with HTTPServer(("127.0.0.1", 0), Handler) as listening:
        threading.Thread(target=listening.serve_forever, args=(0.01,), daemon=True).start()
        yield f"127.0.0.1:{listening.server_port}", requests
        listening.shutdown()


@pytest.fixture
def workspace(tmp_path):
    return Workspace.at(tmp_path / "w")


def start(workspace, plant):
    return check_start(workspace, [plant], [], Listening("127.0.0.1", free_port(), free_port(), None))


# Nothing follows the @, which left unquoted would name another host.
@pytest.mark.parametrize("password", ["a/b", "a#b", "a?b", "a@", "a%41b", "a&b:c d"])
def test_a_variable_in_a_login_or_an_option_may_hold_any_sign(tmp_path, workspace, server, monkeypatch, password):
    monkeypatch.setenv("PW", password)
    monkeypatch.setenv("HOOK", "in/here")
    plant = small_plant(tmp_path / "p", {"notify": f"json://ada:${{PW}}@{server[0]}/${{HOOK}}?-key=${{PW}}"})
    assert notify(workspace, plant, "News") == []
    [(request, _)] = server[1]
    assert base64.b64decode(request.headers["Authorization"].split()[1]).decode() == f"ada:{password}"
    assert (urlsplit(request.path).path, parse_qs(urlsplit(request.path).query)) == ("/in/here", {"key": [password]})


def test_a_long_notice_is_cut_to_the_services_limit_and_keeps_its_link(tmp_path, workspace, server):
    plant = small_plant(tmp_path / "p", {"notify": f"mmost://{server[0]}/t0ken"})
    assert notify(workspace, plant, "Bad row. " * 1000, LINK) == []
    [(_, body)] = server[1]
    assert (3000 < len(body["text"]) <= 4000, LINK in body["text"][:100]) == (True, True)


def test_serve_says_which_address_has_no_known_form(tmp_path, workspace):
    plant = small_plant(tmp_path / "p", {"notify": ["json://127.0.0.1/a", "nonsense://t0ken"]})
    told = start(workspace, plant)[0]["Small"]
    assert ("entry 2 is not an Apprise URL" in told, "entry 1" in told, "t0ken" in told) == (True, False, False)


def test_a_plant_that_is_away_is_told_of_once_a_day_and_no_address_is_stored(tmp_path, workspace, inbox, monkeypatch):
    plant = tmp_path / "p"
    with pytest.raises(BadInput, match="no such folder"):  # it was never there, so the path is mistyped
        start(workspace, plant)
    small_plant(plant, {"notify": ["${ALERTS}", os.environ["ALERTS"]]})
    variables = start(workspace, plant)[1]
    assert not [path for path in workspace.root.rglob("*.*") if b"t0ken" in path.read_bytes()]

    shutil.rmtree(plant)
    for _ in range(2):  # as after a boot, when only the user's own variable is set
        with pytest.raises(PlantplanError, match="until this is back") as caught:
            start(workspace, plant)
        assert not isinstance(caught.value, BadInput), "or systemd would not try again"
        plant.mkdir(exist_ok=True)  # a mount point
    assert ["until this is back" in message for message in inbox] == [True]

    for mark in workspace.root.glob("locks/*.told"):
        os.utime(mark, (time.time() - 86_401,) * 2)
    for name, value in variables.items():  # as under a `serve` that saw the plant
        monkeypatch.setenv(name, value)
    assert (notify(workspace, plant, "Gone"), inbox[1:]) == ([], ["Gone", "Gone"])


@pytest.mark.parametrize("login", ["ada:top/secret@{}/db", "ada:top@secret@{}/db", "ada@{}/db?password=top-secret"])
def test_no_part_of_a_databases_password_is_left_in_its_address_or_its_errors(monkeypatch, login):
    address = "postgresql://" + login.format("db.example")
    monkeypatch.setenv("MLFLOW_TRACKING_URI", address)
    quoted = " and no host secret@db.example" * ("top@" in login)
    shown = without_password(f"Cannot open '{address}'{quoted}")
    assert ("top" in shown, "secret" in shown, "db.example/db" in shown) == (False, False, True)
    assert without_password("sqlite:////home/ada@works/mlflow.db") == "sqlite:////home/ada@works/mlflow.db"
