import json

import numpy as np

from monitor.testing.cli import json_lines
from monitor.testing.simulators.plant import at, entry, limits_file, messages


def test_the_worker_treats_codes_as_replay_does_with_limits_from_two_files(site):
    sensor = {"missing_values": [-200.0], "bad_after": 3}
    singles = limits_file(site.folder, entry("a", sensor=sensor), name="singles.json")
    bores = entry("b", "shewhart", 3.0, classic={"kind": "xbar-r"}, sensor=sensor)
    more = "--limits", limits_file(site.folder, bores, name="subgroups.json")
    subgroups = [[0.5, -200, -0.5], [-200, -200], [0.1, 3.4e38, 0.2], [9, 10, -200]]
    readings = messages([0, -200, -200, -200, 0])
    readings += [{"stream": "b", "time": at(10 + index), "value": group} for index, group in enumerate(subgroups)]
    history = site.folder / "history.ndjson"
    history.write_text("\n".join(json.dumps(each | {"value": np.ravel(each["value"]).tolist()}) for each in readings))
    expected = json_lines("replay", history, "--limits", singles, *more)
    assert [event["event"] for event in expected] == ["sensor_fault", "sensor_ok", "raised"]
    assert expected[-1]["point"] == 9.5

    site.send_readings(readings)
    worker = site.start_worker(singles, *more).ready()
    worker.wait_for_metric("spcmon_readings_total", 4, outcome="missing")
    worker.wait(lambda: len(site.events()) >= len(expected), "the events")
    assert sorted(site.events(), key=lambda event: event["time"]) == expected
