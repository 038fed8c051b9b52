"""Wrong clocks, changes of pace, reloads and commands, beside healthy streams. benchmarks/soak.py runs many more."""

import random
import time

import pytest

from monitor.clock import SECOND, format_time
from monitor.testing.brokers.chaos import Chaos
from monitor.testing.simulators.plant import entry, limits_file

pytestmark = pytest.mark.slow


@pytest.mark.parametrize("repartition", [False, True], ids=["keyed", "repartitioned"])
def test_a_devices_trouble_is_reported_and_changes_nothing_for_the_others(real_site, repartition):
    troubles = Chaos.TROUBLES
    with Chaos(real_site, None, random.Random(0), devices=len(troubles), repartition=repartition) as chaos:
        for fault in (*troubles, "terminate"):
            chaos.cause(fault)
        chaos.verify()
    assert "of 'device9.flow' has ended, because its limits were changed" in "".join(w.log for w in real_site.workers)


def test_a_partitions_only_device_may_be_an_hour_slow_or_two_hours_fast(real_site, tmp_path):
    site = real_site
    limits = limits_file(tmp_path, entry("a"), entry("held", on_change={"step": 1.0, "wait": 2.0}))
    site.create_topic(site.topic, 3)
    worker = site.start_worker(limits, "--repartition", "--max-delay", "1s").ready()

    def send(*readings):
        now = time.time_ns()
        site.send(
            (name, {"stream": name, "time": format_time(now + error * SECOND), "value": x}, {"partition": partition})
            for name, error, x, partition in readings
        )

    def send_and_look():
        send(("a", 0, 10.0, 0), ("slow", -3600, 0.0, 1), ("fast", 7200, 0.0, 2))
        return site.events() and worker.metric("spcmon_readings_total", outcome="applied") > 8

    # This value would be an alarm if it were filled forward for a quarter of an hour.
    send(("held", 0, 0.51, 0))
    started = time.monotonic()
    worker.wait(lambda: send_and_look() and time.monotonic() > started + 8, "the step to be raised")
    assert site.story() == {"a": ["raised"]}
