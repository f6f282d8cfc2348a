"""Waiting for other processes."""

import subprocess
import time
from pathlib import Path

import pytest


def assert_ends(record):
    def is_alive():
        listing = ["ps", "-o", "stat=", "-p", record.read_text()]
        if not Path("/proc").exists():
            return subprocess.run(listing, capture_output=True).stdout.strip()[:1] not in b"Z"
        try:
            return Path(f"/proc/{record.read_text()}/stat").read_text().split()[2] != "Z"
        except OSError:
            return False

    wait_until(lambda: not is_alive())


def wait_until(condition):
    for _ in range(600):
        if condition():
            return
        time.sleep(0.05)
    pytest.fail("waited in vain")
