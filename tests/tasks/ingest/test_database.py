"""A query on a real SQLite file, and on a real PostgreSQL server that these tests start on loopback."""

import os
import shutil
import socket
import sqlite3
import subprocess
import tempfile
from contextlib import closing
from datetime import UTC, datetime
from pathlib import Path
from urllib.parse import quote

import psycopg
import pytest

from models.errors import BadInput
from tasks.ingest.plant import read_plant
from tasks.ingest.plant.reread import read_steady_plant
from tests.commands import plantplan
from tests.plants import small_plant, write_plant

PASSWORD = "Tr0ub4dor@/ &3"
STOPS = """
create table stops (asset text, began timestamp with time zone, lost numeric);
insert into stops values ('007', '2026-03-02 08:00+01:00', 90.0), ('50% off', '2026-03-09 08:00+01:00', 30.5);
"""
SOURCE = {
    "query": "select asset as machine, began as failed_at, lost from stops where asset not like ':x%' -- all\n;",
    "columns": {"duration": {"from": "lost", "unit": "minutes"}},
}


@pytest.fixture(scope="module")
def postgres():
    """Its address. The server refuses to run as root."""
    found = [*Path("/usr/lib/postgresql").glob("*/bin/initdb"), *filter(None, [shutil.which("initdb")])]
    if not found and not os.environ.get("CI"):
        pytest.skip("PostgreSQL is not installed")
    user = "postgres" if os.geteuid() == 0 else None
    with tempfile.TemporaryDirectory() as folder, socket.socket() as probe, pytest.MonkeyPatch.context() as patch:

        def run(program, *arguments):
            command = [Path(found[0]).with_name(program), "-D", "data", *arguments]
            subprocess.run(command, user=user, cwd=folder, check=True, stdout=subprocess.DEVNULL)

        Path(folder, "password").write_text(PASSWORD)
        shutil.chown(folder, user or os.geteuid())
        run("initdb", "--username=erp", "--pwfile=password", "--auth=scram-sha-256", "--no-sync")
        probe.bind(("127.0.0.1", 0))
        port = probe.getsockname()[1]
        probe.close()
        patch.setenv("PGHOST", "127.0.0.1")  # an address that is misread must not lead to another server
        patch.setenv("PGPORT", str(port))
        run("pg_ctl", "start", "-l", "log", "-o", f"-h 127.0.0.1 -p {port} -k ''")
        try:
            with psycopg.connect(host="127.0.0.1", port=port, user="erp", password=PASSWORD, dbname="postgres") as erp:
                erp.execute(STOPS)
                erp.execute("create function tidy() returns text as 'delete from stops returning asset' language sql")
            yield f"127.0.0.1:{port}/postgres"
        finally:
            run("pg_ctl", "stop", "-m", "immediate")


@pytest.fixture(params=["sqlite", "postgresql"])
def database(request, tmp_path, monkeypatch):
    if request.param == "postgresql":
        monkeypatch.setenv("ERP_PASSWORD", PASSWORD)
        return "postgresql+psycopg://erp:${ERP_PASSWORD}@" + request.getfixturevalue("postgres")
    with closing(sqlite3.connect(tmp_path / "erp.sqlite")) as erp:
        erp.executescript(STOPS)
    return "sqlite:///erp.sqlite"


def log_from(folder, database, **source):
    write_plant(folder, {"tables": {"downtime": SOURCE | {"database": database} | source}})
    return read_plant(folder).data.tables["downtime"]


def test_a_database_is_read_and_never_written(tmp_path, database):
    for query in (
        "delete from stops",
        "select 1; commit; delete from stops",
        "with gone as (delete from stops returning *) select * from gone",
        "select * into copied from stops",
    ):
        with pytest.raises(BadInput, match="plantplan only reads"):
            log_from(tmp_path, database, query=query)
    log = log_from(tmp_path, database)
    assert log.machine.tolist() == ["007", "50% off"]
    assert log.repaired_at.iloc[0] == datetime(2026, 3, 2, 8, 30, tzinfo=UTC)


def test_a_query_has_a_timeout(tmp_path, database):
    endless = "with recursive n(i) as (select 1 union all select 1 from n) select count(*) from n"
    with pytest.raises(BadInput, match="did not end in 0.2 s"):
        log_from(tmp_path, database, query=endless, query_seconds=0.2)


def test_a_write_that_looks_like_a_select_is_refused_by_the_database(tmp_path, postgres):
    with pytest.raises(BadInput, match="read-only transaction"):
        log_from(tmp_path, f"postgresql+psycopg://erp:{quote(PASSWORD, '')}@{postgres}", query="select tidy()")


@pytest.mark.parametrize(
    ("url", "words"),
    [
        ("${NO_SUCH_ERP}", "NO_SUCH_ERP, which is not set"),
        ("sqlite:///missing.sqlite", "neither in the plant's folder"),
        ("postgresql+psycopg://erp:Tr0ub4dor@{server}", "password authentication failed"),
        ("postgresql+nothing://erp:Tr0ub4dor@{server}", "needs a driver"),
        ("postgresql+psycopg://erp:x@Tr0ub4dor@{server}", "bare @"),
        ("erp:Tr0ub4dor", "no SQLAlchemy URL"),
        (["erp:Tr0ub4dor"], "tables.downtime.database"),
    ],
)
def test_an_error_tells_no_password(tmp_path, postgres, url, words):
    with pytest.raises(BadInput, match=words) as caught:
        log_from(tmp_path, url.replace("{server}", postgres) if isinstance(url, str) else url)
    assert "Tr0ub4dor" not in str(caught.value) and len(list(tmp_path.iterdir())) == 1


def test_a_run_keeps_no_password(tmp_path, postgres, with_stores):
    """The workspace holds Prefect's and MLflow's stores, with the runs' parameters and logs."""
    url = f"postgresql+psycopg://erp:{quote(PASSWORD, '')}@{postgres}"
    plant = small_plant(tmp_path / "plant", {"tables": {"downtime": SOURCE | {"database": url}}})
    common = [plant, "--workspace", with_stores(tmp_path / "workspace")]
    done = plantplan("run", *common, "--study", "redundancy", "--debug")
    refused = [plantplan(name, *common, "--set", f"tables.downtime.database={url}") for name in ("run", "serve")]
    assert [one.returncode for one in (done, *refused)] == [0, 2, 2], done.stderr
    assert "Tr0ub4dor" not in "".join(one.stdout + one.stderr for one in (done, *refused))

    files = [path for home in (tmp_path / "workspace", Path(os.environ["PREFECT_HOME"])) for path in home.rglob("*")]
    stored = {path: path.read_bytes() for path in files if path.is_file()}
    assert {"prefect.db", "mlflow.db", "settings.yaml", "run.json"} <= {path.name for path in stored}
    assert any(b"asset as machine" in data for data in stored.values())
    assert [path for path, data in stored.items() if b"Tr0ub4dor" in data] == []


@pytest.mark.parametrize(
    "condition",
    [r"asset not like 'T\_%' escape '\' and asset <> 'no; delete'", f"lost not in {tuple(range(100, 3500))}"],
    ids=["escape", "long list"],
)
def test_an_ordinary_select_is_accepted(tmp_path, database, condition):
    query = f"select asset as machine, began as failed_at, lost from stops where {condition}"
    assert len(log_from(tmp_path, database, query=query)) == 2


def test_a_backslash_hides_no_second_statement(tmp_path, database):
    for text in (r"'\'", r"E'\''"):
        with pytest.raises(BadInput, match="plantplan only reads"):
            log_from(tmp_path, database, query=f"select {text}; delete from stops; --'")


@pytest.mark.parametrize(
    "url",
    [
        "postgres://erp:${PW}@{server}",
        "postgresql://erp@{server}?password=${PW}",
        "postgresql://erp:Tr0${END}@{server}",
    ],
)
def test_a_password_arrives_as_it_is(tmp_path, postgres, monkeypatch, url):
    monkeypatch.setenv("PW", PASSWORD)
    monkeypatch.setenv("END", PASSWORD.removeprefix("Tr0"))
    assert len(log_from(tmp_path, url.replace("{server}", postgres))) == 2


def test_zoned_times_in_the_hour_that_repeats(tmp_path, postgres):
    url = f"postgresql://erp:{quote(PASSWORD, '')}@{postgres}?options=-ctimezone%3DEurope/Berlin"
    query = """select machine, a::timestamptz as failed_at, b::timestamptz as repaired_at from (values
        ('A', '2026-10-25 02:20+02', '2026-10-25 02:30+02'), ('B', '2026-10-25 02:20+02', '2026-10-25 02:30+01')
    ) as stops(machine, a, b)"""
    log = log_from(tmp_path, url, query=query, columns={})
    assert (log.repaired_at - log.failed_at).dt.total_seconds().tolist() == [600, 4200]


def test_our_own_read_of_a_write_ahead_log_is_no_change_of_the_plant(tmp_path):
    with closing(sqlite3.connect(tmp_path / "erp.sqlite")) as erp:
        erp.executescript(f"pragma journal_mode = wal; {STOPS}")
    write_plant(tmp_path, {"tables": {"downtime": SOURCE | {"database": "sqlite:///erp.sqlite"}}})
    assert len(read_steady_plant(tmp_path, log=pytest.fail).data.tables["downtime"]) == 2
