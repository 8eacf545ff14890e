"""Runs the installed command as a user would."""

import json
import subprocess
import sys
import time
from contextlib import contextmanager, suppress
from pathlib import Path

import psutil

PLANTPLAN = str(Path(sys.executable).with_name("plantplan"))
ENDLESS = ["--solver", "heuristic", "--iterations", "10000000000", "--time-limit", "300"]


def plantplan(*arguments, cwd=None):
    return subprocess.run([PLANTPLAN, *map(str, arguments)], capture_output=True, text=True, cwd=cwd, timeout=400)


def json_of(*arguments, cwd=None):
    done = plantplan(*arguments, "--json", cwd=cwd)
    assert done.returncode == 0, done.stderr
    return json.loads(done.stdout)


@contextmanager
def started(*arguments, program=PLANTPLAN, **options):
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.STDOUT, "text": True}
    with subprocess.Popen([program, *map(str, arguments)], **pipes | options) as process:
        try:
            yield process
        finally:
            kill(family_of(process))


def family_of(process):
    if process.poll() is not None:
        return []
    parent = psutil.Process(process.pid)
    return [parent, *parent.children(recursive=True)]


def kill(processes):
    for process in processes:
        with suppress(psutil.NoSuchProcess):
            process.kill()


def are_gone(processes):
    def is_alive(process):
        with suppress(psutil.NoSuchProcess):
            return process.is_running() and process.status() != psutil.STATUS_ZOMBIE

    return not any(map(is_alive, processes))


def eventually(probe, seconds=180):
    """The probe's first true value."""
    deadline = time.monotonic() + seconds
    while not (value := probe()):
        assert time.monotonic() < deadline, "it never happened"
        time.sleep(0.3)
    return value
