"""A real browser, for tests and benchmarks."""

import os
import re
import shutil
import subprocess
from contextlib import contextmanager
from pathlib import Path
from urllib.parse import urlsplit

CHROMIUM = shutil.which("chromium") or shutil.which("chromium-browser")
SCREENSHOTS = os.environ.get("PLANTPLAN_SCREENSHOTS")  # a folder


@contextmanager
def chromium_page(*servers, width=1400, height=900, login=None):
    """It can reach only the given servers. `login` is a user and a password."""
    from playwright.sync_api import sync_playwright

    allowed = {urlsplit(server).netloc for server in servers}

    def filter_request(route):
        url = urlsplit(route.request.url)
        # These make the servers themselves call out: to GitHub, and to a local language model's port.
        calls_out = re.search("/collections/views|api.*/assistant", url.path)
        route.continue_() if (url.netloc in allowed and not calls_out) or url.scheme == "file" else route.abort()

    with sync_playwright() as playwright:
        quiet = [
            "--disable-background-networking",
            "--disable-component-update",
            "--disable-sync",
            "--disable-quic",
        ]
        with playwright.chromium.launch(executable_path=CHROMIUM, args=quiet) as running:
            credentials = login and {"username": login[0], "password": login[1]}
            context = running.new_context(viewport={"width": width, "height": height}, http_credentials=credentials)
            context.route("**/*", filter_request)
            context.set_default_timeout(60_000)
            yield context.new_page()


def printed(page):
    """The text of each sheet of paper, on one line."""
    text = subprocess.run(["pdftotext", "-layout", "-", "-"], input=page.pdf(), capture_output=True, check=True).stdout
    return [" ".join(sheet.split()) for sheet in text.decode().split("\f")[:-1]]


def screenshot(page, name, **options):
    """The manual's pictures come from the tests."""
    if SCREENSHOTS:
        page.wait_for_timeout(2000)
        page.screenshot(path=Path(SCREENSHOTS, f"{name}.png"), **options)
