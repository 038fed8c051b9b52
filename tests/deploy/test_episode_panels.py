"""The timelines, at any zoom and with scrapes 30 seconds apart."""

import subprocess

import pytest
import yaml

from monitor.testing.needs import tool
from tests.support.grafana import dashboard, interpolate

SERIES = {
    # From 600 s to 3,600 s, with a rebalance on the way.
    'spcmon_alarm_active{instance="a", stream="long"}': "0x19 1x49 stale",
    'spcmon_alarm_active{instance="b", stream="long"}': "_x71 1x48 0x200",
    # Raised at 905 s, and over before the scrape at 930 s. It is beyond the cap, so its series go after ten minutes.
    'spcmon_alarm_active{instance="a", stream="short"}': "_x31 0x19 stale",
    'spcmon_alarm_last_raised_timestamp_seconds{instance="a", stream="short"}': "_x31 905x19 stale",
    'spcmon_sensor_fault{instance="a", stream="short", reason="stuck"}': "_x31 1 stale",
}


def query(board, title, step, stream):
    [panel] = [panel for panel in dashboard(board)["panels"] if panel["title"] == title]
    return (
        f'({interpolate(panel["targets"][0]["expr"], step, stream=stream)}) and on (stream) chosen{{stream="{stream}"}}'
    )


@pytest.mark.parametrize("step", [15, 20, 60, 1800])
def test_a_long_episode_is_unbroken_and_a_short_one_is_seen(step, tmp_path):
    def steps_drawn(expression, end, seconds):
        return f"sum(count_over_time(({expression})[{seconds}s:{step}s] @ {end}))"

    claims = []
    for board in ("plant", "stream"):
        long, short = (query(board, "Episodes", step, stream) for stream in ("long", "short"))
        claims += [f"{steps_drawn(long, 3599, 2998)} == bool {3599 // step - 600 // step}"]
        claims += [f"{steps_drawn(short, 7200, 7199)} >= bool 1"]
        claims += [f"absent(count_over_time(({long} or {short})[1800s:{step}s] @ 9000))"]
    claims += [f"{steps_drawn(query('plant', 'Sensor faults', step, 'short'), 7200, 7199)} >= bool 1"]
    series = SERIES | {f'chosen{{stream="{stream}"}}': "1x320" for stream in ("long", "short")}
    case = {
        "interval": "30s",
        "input_series": [{"series": name, "values": values} for name, values in series.items()],
        "promql_expr_test": [
            {"expr": f"sum({claim})", "eval_time": "150m", "exp_samples": [{"labels": "{}", "value": 1}]}
            for claim in claims
        ],
    }
    (tmp_path / "cases.yml").write_text(yaml.safe_dump({"tests": [case]}))
    subprocess.run([tool("promtool"), "test", "rules", tmp_path / "cases.yml"], check=True)
