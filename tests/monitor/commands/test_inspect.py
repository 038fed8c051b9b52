import json

import numpy as np
import pytest

from monitor.testing.cli import json_lines, refusal, spcmon
from monitor.testing.simulators.exports import clock, lines
from tests.support.exports import EXPORTS

pytestmark = pytest.mark.slow


def test_it_shows_roles_streams_and_what_was_skipped():
    [found] = json_lines("inspect", EXPORTS / "wincc.csv")
    assert {each["column"]: each["role"] for each in found["columns"]} == {
        "VarName": "stream",
        "TimeString": "time",
        "VarValue": "values",
        "Validity": "quality",
    }
    oven = {"stream": "Oven_Temp", "readings": 59, "passed_over": {"bad_quality": 1}, "interval": 60}
    assert (oven | {"end": "2026-03-16T08:59:00Z"}).items() <= found["streams"][0].items()
    shown = spcmon("inspect", EXPORTS / "wincc.csv").stdout
    assert all(text in shown for text in ("180.067", "1 bad quality", "60 s", "2 streams, 118", "$RT_OFF$"))


def test_it_shows_a_file_that_calibrate_stops_at(tmp_path):
    done = spcmon("inspect", EXPORTS / "aveva_no_opc.csv", "--json", status=2)
    assert json.loads(done.stdout)["streams"][0]["passed_over"] == {"missing": 3, "bad_quality": 57}
    assert "--good-quality" in done.stderr
    assert refusal("calibrate", EXPORTS / "aveva_no_opc.csv", "-o", tmp_path / "limits.json") == done.stderr
    assert "either history files" in refusal("inspect")


def test_replay_converts_to_the_unit_that_was_calibrated(tmp_path):
    limits, later = tmp_path / "limits.json", tmp_path / "later.csv"
    spcmon("calibrate", EXPORTS / "grafana_units.csv", "--columns", "Power", "--chart", "shewhart", "-o", limits)
    kilowatts = [*np.random.default_rng(0).normal(1.0, 0.01, 20).round(3), 1.5]
    later.write_text(lines("Time,Power", (f"{clock(n)},{x} kW" for n, x in enumerate(kilowatts))))
    assert [event["value"] for event in json_lines("replay", later, "--limits", limits)] == [1500]
