import json

import numpy as np

from monitor.testing.brokers.site import by_stream
from monitor.testing.cli import json_lines
from monitor.testing.simulators.plant import at, entry, limits_file, messages


def test_a_step_that_is_sent_once_is_found_by_another_partitions_time_and_as_replay_finds_it(real_site, tmp_path):
    site, limits = (
        real_site,
        limits_file(tmp_path, entry("held", on_change={"step": 1.0, "wait": 15.0}), entry("clock")),
    )
    changes = [
        {"stream": "held", "time": at(second), "value": x}
        for second, x in ((0, 0.1), (40, -0.2), (100, 0.7), (400, 0.0))
    ]
    ticks = messages(np.zeros(600), "clock")

    def send(readings):
        site.send((each["stream"], each, {"partition": int(each["stream"] == "held")}) for each in readings)

    worker = site.start_worker(limits).ready()
    send(changes[:3] + ticks[:300])
    site.wait_for_story({"held": ["raised"]})
    # The alarm can come before the fill has followed the clock's last ticks.
    worker.wait(lambda: len(json.loads(worker.get("/api/stream?name=held")[1])["values"]) > 250, "the forward fill")
    worker.kill()
    site.start_worker(limits).ready()
    send(changes[3:] + ticks[300:])
    site.wait_for_story({"held": ["raised", "cleared back_at_baseline"]})

    (history := tmp_path / "history.jsonl").write_text("".join(json.dumps(each) + "\n" for each in changes + ticks))
    assert by_stream(site.events()) == json_lines("replay", history, "--limits", limits)
