"""Runs a command for as long as the process that started it lives, even if that is killed outright.

It is run as a script, in a session of its own. Its standard input is a pipe from the parent, and closes with it.
"""

import os
import signal
import subprocess
import sys
import threading
import time

_GRACE_SECONDS = 10


def _end_with_parent() -> None:
    os.read(0, 1)
    os.killpg(0, signal.SIGTERM)
    time.sleep(_GRACE_SECONDS)
    os.killpg(0, signal.SIGKILL)


if __name__ == "__main__":
    command = subprocess.Popen(sys.argv[1:], stdin=subprocess.DEVNULL)
    signal.signal(signal.SIGTERM, signal.SIG_IGN)
    threading.Thread(target=_end_with_parent, daemon=True).start()
    command.wait()
    os.killpg(0, signal.SIGKILL)  # whatever it left behind, and this process too
