import csv
import json
import shlex

import pytest

from monitor.testing.cli import json_lines, refusal, spcmon

pytestmark = pytest.mark.slow


def test_arl_for_a_program():
    [found] = json_lines("arl", "cusum:h=4", "shewhart:h=3", "--shift", 1, "--tau", "steady", "--runs", 500)
    assert (found["method"], found["runs"]) == ("simulation", 500)
    assert found["arl"] == pytest.approx(7.6, abs=4 * found["se"])


def test_a_solved_limit_goes_straight_into_calibrate(tmp_path):
    [solved] = json_lines("design", "limit", "cusum:k=0.5", "--arl0", 167.68)
    assert (solved["charts"][0]["h"], solved["arl0"]) == (pytest.approx(4, abs=1e-4), 167.68)
    flags = shlex.split(
        spcmon("design", "limit", "cusum:k=0.5", "--arl0", 167.68).stdout.partition("For calibrate:")[2]
    )
    spcmon("calibrate", *flags, "--stream", "a", "--target", 0, "--sigma", 1, "-o", tmp_path / "l.json")
    assert json.loads((tmp_path / "l.json").read_text())["streams"][0]["charts"][0]["h"] == solved["charts"][0]["h"]


def test_compare_ranks_tuned_charts_and_writes_every_form(tmp_path):
    files = ("--csv", tmp_path / "c.csv", "--plot", tmp_path / "c.png")
    contenders = ("shewhart", "western_electric", "cusum", "cusum shewhart")
    [found] = json_lines("design", "compare", *contenders, "--shifts", "0.5,1,5", *files)
    ranking = {chart["name"]: chart for chart in found["charts"]}
    assert list(ranking) == ["cusum shewhart", "cusum", "shewhart", "western_electric"]
    assert ranking["cusum"]["cells"][1]["arl"] == pytest.approx(9.92, abs=0.01)
    assert (ranking["cusum"]["state_bytes"], ranking["western_electric"]["arl0"]) == (
        32,
        pytest.approx(91.75, rel=0.03),
    )
    assert len(list(csv.DictReader((tmp_path / "c.csv").read_text().splitlines()))) == 12
    assert (tmp_path / "c.png").read_bytes().startswith(b"\x89PNG")
    assert "--shifts takes numbers" in refusal("design", "compare", "--shifts", "big")


def test_gcusum_shows_its_gain():
    lines = spcmon("design", "gcusum", "--arl0", 100, "--shifts", "1,3").stdout.splitlines()
    assert "+" in next(line for line in lines if "geometric mean" in line)
    assert lines[-1].startswith("For calibrate: --chart gcusum:k=")
