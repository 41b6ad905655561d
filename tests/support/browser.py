"""Headless Chromium, on files only and with its network shut off."""

import html
import json
import os
import re
import shutil
import subprocess
import tempfile
from pathlib import Path

import pytest

FLAGS = (
    "--headless",
    "--disable-gpu",
    "--disable-quic",
    "--no-first-run",
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-sync",
    "--host-resolver-rules=MAP * ~NOTFOUND",
    "--hide-scrollbars",
)


def find_chromium():
    return next(filter(None, map(shutil.which, ("chromium", "chromium-browser", "google-chrome"))), None)


class Browser:
    def __init__(self, program):
        self._program = program

    def screenshot(self, page, target, width=1280, height=900, scale=1):
        size = f"--window-size={width},{height}", f"--force-device-scale-factor={scale}"
        self._open(page, *size, f"--screenshot={target}")

    def pdf(self, page, target):
        self._open(page, "--no-pdf-header-footer", f"--print-to-pdf={target}")

    def evaluate(self, page, expression, width=1280):
        """A JavaScript expression's value. It runs in a copy of the page without its ban on scripts."""
        text = re.sub(r'<meta http-equiv="Content-Security-Policy"[^>]*>', "", Path(page).read_text("utf-8"), count=1)
        probe = f"<script>document.body.dataset.found = JSON.stringify({expression})</script></body>"
        with tempfile.TemporaryDirectory() as folder:
            copy = Path(folder, "page.html")
            copy.write_text(probe.join(text.rsplit("</body>", 1)), "utf-8")
            dump = self._open(copy, f"--window-size={width},900", "--dump-dom")
        return json.loads(html.unescape(re.search(r'<body data-found="([^"]*)"', dump)[1]))

    def _open(self, page, *flags):
        # Chromium will not start as root with its sandbox on.
        root = ["--no-sandbox"] if hasattr(os, "geteuid") and os.geteuid() == 0 else []
        with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as profile:
            command = [
                self._program,
                *FLAGS,
                *root,
                f"--user-data-dir={profile}",
                *flags,
                Path(page).resolve().as_uri(),
            ]
            return subprocess.run(command, capture_output=True, encoding="utf-8", timeout=120, check=True).stdout


@pytest.fixture
def browser():
    if program := find_chromium():
        return Browser(program)
    (pytest.fail if os.environ.get("CI") == "true" else pytest.skip)("there is no chromium on PATH")
