"""What tests need from the machine."""

import os
import shutil
import socket
import time
from pathlib import Path

import pytest

ROOT = Path(__file__).resolve().parents[2]


def lacking(reason):
    """In CI a test that cannot run fails."""
    if os.environ.get("CI"):
        pytest.fail(reason)
    pytest.skip(reason)


def tool(name):
    return shutil.which(name) or lacking(f"{name} is not installed")


def plant_data(name):
    """Public data that may not be copied into this project. CONTRIBUTING.md says where to put it."""
    path = Path(os.environ.get("PLANT_DATA", ROOT.parent / "shared" / "data")) / name
    if not path.exists():
        pytest.skip(f"the public data set {name} is absent; PLANT_DATA names its folder")
    return path


def free_port():
    """Below the range that outgoing connections use, and apart from other test processes' ports."""
    worker = int(os.environ.get("PYTEST_XDIST_WORKER", "gw0")[2:])
    while True:
        port = 20_000 + worker % 10 * 1000 + next(_turns) % 1000
        with socket.socket() as probe:
            try:
                probe.bind(("127.0.0.1", port))
            except OSError:
                continue
        return port


_turns = iter(range(os.getpid() * 37, 2**62))


def wait_for(condition, what, seconds=90):
    """`what` may be a function, to describe the state at the time of failure."""
    deadline = time.monotonic() + seconds
    while not (result := condition()):
        assert time.monotonic() < deadline, f"timed out waiting for {what() if callable(what) else what}"
        time.sleep(0.1)
    return result
