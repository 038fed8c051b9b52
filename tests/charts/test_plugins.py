"""The example plug-in, installed as its author would, and plug-ins that are broken."""

import json
import subprocess
import sys

import numpy as np
import pytest

from monitor.testing.brokers.site import by_stream
from monitor.testing.cli import environment, json_lines, refusal, spcmon
from tests.support.needs import ROOT

pytestmark = pytest.mark.slow

EXAMPLE = ROOT / "examples" / "moving_average"


@pytest.fixture(scope="module")
def installed(tmp_path_factory):
    target = tmp_path_factory.mktemp("plugin")
    subprocess.run([sys.executable, "-m", "pip", "install", "--quiet", "--target", target, EXAMPLE], check=True)
    return {"PYTHONPATH": str(target)}


def offer(folder, line, source=""):
    (folder / "rogue.py").write_text(source)
    info = folder / "rogue-1.0.dist-info"
    info.mkdir()
    (info / "METADATA").write_text("Name: rogue\nVersion: 1.0\n")
    (info / "entry_points.txt").write_text(f"[spcmon.charts]\n{line}\n")
    return {"PYTHONPATH": str(folder)}


def test_the_example_passes_its_own_tests(installed):
    command = [sys.executable, "-m", "pytest", "-q", "-p", "no:cacheprovider", EXAMPLE / "tests"]
    done = subprocess.run(command, env=environment(**installed), capture_output=True, text=True)
    assert done.returncode == 0, done.stdout


def test_the_example_is_listed_calibrated_and_run_by_the_worker(installed, site, tmp_path):
    [listed] = json_lines("charts", env=installed)
    assert {chart["name"]: chart["package"] for chart in listed}["moving_average"] == "spcmon-moving-average"
    noise = np.random.default_rng(0).normal(50, 2, 1500)
    np.savetxt(tmp_path / "normal.csv", noise[:1000], header="flow", comments="")
    np.savetxt(tmp_path / "shifted.csv", noise[1000:] + 4 * (np.arange(500) > 300), header="flow", comments="")
    limits = tmp_path / "limits.json"
    spcmon("calibrate", tmp_path / "normal.csv", "-o", limits, "--chart", "moving_average:span=8", env=installed)
    assert json.loads(limits.read_text())["streams"][0]["charts"][0]["spec"] == "moving_average:span=8"

    site.start_worker(limits, env=installed).ready()
    spcmon("publish", tmp_path / "shifted.csv", "--broker", site.address, "--topic", site.topic)
    site.settle()
    expected = json_lines("replay", tmp_path / "shifted.csv", "--limits", limits, env=installed)
    assert expected[-1]["chart"] == "moving_average"
    assert by_stream(site.events()) == expected
    assert "no chart named 'moving_average'" in refusal("replay", tmp_path / "shifted.csv", "--limits", limits)


@pytest.mark.parametrize(
    ("line", "source", "message"),
    [
        ("mine = rogue:Mine", "import absent", "No module named 'absent'"),
        ("mine = rogue:Mine", "class Mine: pass", "not a subclass of Chart"),
        ("mine = rogue:Mine", "from charts import Chart\nclass Mine(Chart): pass", "constants, state_size"),
        ("cusum = rogue:Mine", "", "more than one package (rogue, spcmon)"),
    ],
)
def test_a_broken_plugin_is_named_and_harms_no_other_chart(tmp_path, line, source, message):
    env = offer(tmp_path, line, source)
    assert message in refusal("arl", line.split()[0] + ":h=4", env=env)
    listing = spcmon("charts", env=env)
    assert message in listing.stderr
    assert "glr_sd" in listing.stdout
