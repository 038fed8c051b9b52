"""A stream that sends but is mostly not charted is reported with the cause, and its readings are not `applied`."""

import numpy as np
import pytest

from monitor.readings import Outcome
from monitor.runtime.configs import CompiledConfigs
from monitor.runtime.ordering.horizons import SourceProgress
from monitor.runtime.streams import Streams
from monitor.testing.simulators.live import LiveWorker
from monitor.testing.simulators.plant import batch, driven_by, entry, member


def counts(worker):
    return {outcome.label: count for outcome in Outcome if (count := worker.streams.outcomes[outcome])}


def machine(running=None):
    driver = member("load", running=running).model_copy(update={"charts": []})
    return [driver, member("power", running=running, drivers=driven_by("load"))]


@pytest.mark.parametrize("every", [3, 10, 25])
@pytest.mark.parametrize(
    ("running", "reason"), [(None, "driver_missing"), ({"stream": "load", "above": 1}, "running_unknown")]
)
def test_a_driver_that_slows_is_reported_until_it_is_back(every, running, reason):
    worker = LiveWorker(machine(running))
    for number in range(300):
        worker.run(1, {"power": 50.0} | ({} if number % every else {"load": 50.0}))
    assert worker.story("power")[-1] == f"sensor_fault {reason}"
    assert len(worker.events) <= 3, "the fault does not chatter"
    assert "load" in worker.events[-1].summary
    assert counts(worker)["applied"] == 2 * len(range(0, 300, every))
    assert not worker.streams.are_charted()[worker.streams.slot_of["power"]]
    worker.run(40, {"power": 50.0, "load": 50.0})
    assert worker.story("power")[-1] == f"sensor_ok {reason}"


def test_a_driver_that_misses_one_reading_in_four_is_no_fault():
    worker = LiveWorker(machine())
    for number in range(300):
        worker.run(1, {"power": 50.0} | ({"load": 50.0} if number % 4 else {}))
    assert worker.events == []


def test_a_stopped_machine_is_no_fault_and_is_not_applied():
    worker = LiveWorker(machine({"stream": "load", "above": 1}))
    worker.run(100, {"power": 0.0, "load": 0.0})
    assert (worker.events, counts(worker)) == ([], {"applied": 100, "stopped": 100})


def test_a_product_without_limits_is_named():
    worker = LiveWorker([entry(product="white")])
    worker.run(40, {"a": 0.0}, products=["rye"])
    [fault] = worker.events
    assert (fault.reason, fault.product, fault.summary) == (
        "no_limits",
        "rye",
        "not charted: it has no limits for the product rye",
    )
    worker.run(1, {"a": 10.0}, products=["white"])
    assert worker.story("a") == ["sensor_fault no_limits", "sensor_ok no_limits", "raised"]
    assert worker.events[1].episode == fault.id


@pytest.mark.parametrize(("flaw", "reason"), [(Outcome.BAD_TIME, "bad_time"), (Outcome.BAD_QUALITY, "unusable")])
def test_one_good_reading_in_five_is_too_few(flaw, reason):
    worker = LiveWorker([entry(sensor={"bad_after": 10})])
    for number in range(120):
        worker.run(1, {"a": 0.0}, flaws=[flaw if number % 5 else 0])
    assert worker.story("a") == [f"sensor_fault {reason}"]


def test_readings_that_are_mostly_out_of_order_are_reported_as_late():
    worker = LiveWorker([entry(sensor={"interval": 1.0})])
    for number in range(120):
        worker.run(1, {"a": 0.0}, {"a": -2 * (number % 5)})
    assert worker.story("a") == ["sensor_fault late"]


def test_a_gateway_that_repeats_its_last_readings_in_each_message_is_no_fault():
    worker = LiveWorker([entry(sensor={"interval": 1.0})], now=100)
    for _ in range(120):
        for age in range(12, -1, -1):
            worker.send({"a": 0.0}, {"a": -age})
        worker.wait()
    assert worker.events == []


def test_readings_that_wait_for_a_stalled_partition_are_reported():
    streams = Streams(CompiledConfigs([entry()]), is_delayed=True)
    streams.apply(batch(np.zeros(20)), now=10.0)
    streams.release_delayed([SourceProgress(-1, 0.0)], 5.0, 100.0)
    streams.find_held_up(5.0)
    assert streams.take_events() == []
    streams.find_held_up(11.0)
    streams.find_held_up(12.0)
    streams.release_delayed([SourceProgress(-1, 100.0)], 5.0, 100.0)
    assert [(event.event, event.reason) for event in streams.take_events()] == [
        ("sensor_fault", "waiting"),
        ("sensor_ok", "waiting"),
    ]


def test_a_stream_that_dies_while_it_is_not_charted_is_reported_as_silent():
    worker = LiveWorker([entry(product="white", sensor={"silent_after": 10.0})])
    worker.run(40, {"a": 0.0}, products=["rye"])
    worker.wait(20)
    assert worker.story("a") == ["sensor_fault no_limits", "sensor_ok no_limits", "sensor_fault silent"]
