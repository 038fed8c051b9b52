"""The commands on an imitation of Windows. Nothing here has run on Windows itself."""

import json
import re
import subprocess
import sys

import numpy as np
import pytest

from monitor.testing.cli import environment
from monitor.testing.simulators.plant import entry, limits_file
from tests.support.needs import ROOT

STREAM = "печь.температура"


def on_windows(folder, *arguments, status=0, **variables):
    """Return the standard output, which must be UTF-8, and the standard error."""
    script = ["-P", "-X", "warn_default_encoding", ROOT / "tests/support/imitated_windows.py"]
    done = subprocess.run(
        [sys.executable, *script, *arguments], cwd=folder, capture_output=True, env=environment(**variables)
    )
    errors = done.stderr.decode("cp1252")
    assert done.returncode == status, errors
    assert "Traceback" not in errors, errors
    assert "Exception ignored" not in errors, errors
    return done.stdout.decode(), errors


def test_wildcards_are_expanded_in_file_names_and_nowhere_else(tmp_path):
    (tmp_path / "line1.csv").write_text("line1.a,other\n1,5\n2,6\n")
    (tmp_path / "line2.csv").write_text("line2.a\n3\n4\n")
    (tmp_path / "odd[1].txt").write_text("line3.a\n3\n4\n")
    files = "line?.csv", "~/odd[1].txt"
    shown, _ = on_windows(tmp_path, "inspect", *files, "--columns", "line*", HOME=str(tmp_path))
    assert re.findall(r"(?m)^(\S+) +2 ", shown) == ["line1.a", "line2.a", "line3.a"]


def test_a_closed_pipe_is_no_crash_and_does_not_cost_the_trace(tmp_path):
    (tmp_path / "history.csv").write_text("a\n" + "0\n1\n" * 20 + "50\n")
    flags = "--limits", limits_file(tmp_path, entry("a")), "--trace", "trace.csv"
    on_windows(tmp_path, "replay", "history.csv", *flags, PIPE_IS_CLOSED="1")
    assert (tmp_path / "trace.csv").stat().st_size
    assert on_windows(tmp_path, "--version", status=1, PIPE_IS_CLOSED="1") == ("", "")


@pytest.mark.parametrize("command", [["worker", "--limits", "limits.json", "--broker", "127.0.0.1:1"], ["demo"]])
def test_what_needs_unix_says_so(tmp_path, command):
    assert f"`spcmon {command[0]}` needs Unix" in on_windows(tmp_path, *command, status=2)[1]


@pytest.mark.slow
def test_a_history_with_names_beyond_the_code_page_is_calibrated_and_replayed(tmp_path):
    values = np.random.default_rng(0).normal(20, 1, 600).round(3)
    for name, shift in (("normal.csv", 0), ("trouble.csv", 8)):
        rows = [f"{1772352000 + second},{value + shift * (second > 300)}" for second, value in enumerate(values)]
        (tmp_path / name).write_text("\r\n".join([f"time,{STREAM}", *rows]), "utf-8")
    shown, _ = on_windows(tmp_path, "calibrate", "normal.csv", "-o", "limits.json", "--report", "report.html")
    assert STREAM in shown
    assert STREAM in (tmp_path / "report.html").read_text("utf-8")
    events, _ = on_windows(tmp_path, "replay", "trouble.csv", "--limits", "limits.json", "--json")
    assert {json.loads(line)["stream"] for line in events.splitlines()} == {STREAM}
