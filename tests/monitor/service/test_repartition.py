"""Topics as they are: no keys, and out of order."""

import time

import numpy as np
import pytest

from monitor.kafka.publish import reading_message
from monitor.runtime.configs import CompiledConfigs
from monitor.runtime.replay import replay
from monitor.testing.brokers.site import by_stream
from monitor.testing.cli import spcmon
from monitor.testing.needs import wait_for
from monitor.testing.scoring.field import part
from monitor.testing.scoring.machines import correlated_streams, tep_limits
from monitor.testing.scoring.trials import history_of, limits, tep
from monitor.testing.simulators.plant import (
    between,
    entry,
    eventful_messages,
    expected_events,
    limits_file,
    member,
    messages,
)


def scattered(history, seconds=3.0):
    """Each on any of four partitions, and up to so late."""
    random, readings = np.random.default_rng(0), list(history.interleaved())
    due = [series.times[index] + 1e9 * seconds * random.random() for _, series, index in readings]
    return [(None, reading_message(*readings[at]), {"partition": int(random.integers(4))}) for at in np.argsort(due)]


def paced(sent, halfway):
    for number, message in enumerate(sent):
        if number % (len(sent) // 40) == 0:
            time.sleep(0.1)
        if number == len(sent) // 2:
            halfway()
        yield message


def await_events(site, expected):
    wait_for(lambda: len(site.events()) >= len(expected), site.logs, 180)
    assert by_stream(site.events()) == by_stream(expected)


def made_up_plant():
    later = correlated_streams(np.random.default_rng(1), 1500, 12)
    for number in range(12):
        later[f"s{number}"] += 9 * between(100 * number + 50, 100 * number + 130, 1500)
    normal = history_of(**correlated_streams(np.random.default_rng(0), 2500, 12))
    return limits(normal, None, asset=["left=s[0-3]", "right=s[4-8]"], multivariate=True), history_of(**later)


def tennessee_eastman():
    return tep_limits(multivariate=True), part(tep("fault_01"), 0, 500)


@pytest.mark.parametrize("plant", [made_up_plant, tennessee_eastman])
def test_two_workers_and_a_kill_give_the_events_of_replay(real_site, tmp_path, plant):
    site, (entries, history) = real_site, plant()
    path, sent = limits_file(tmp_path, *entries), scattered(history)
    site.create_topic(site.topic)
    victim, survivor = (site.start_worker(path, "--repartition") for _ in range(2))
    for worker in (victim, survivor):
        worker.wait_for_metric("spcmon_partitions", 4)
    # The sender never pauses for as long as the delay, and the kill comes while readings wait.
    site.send(paced(sent, victim.kill))
    await_events(site, [event.to_dict() for event in replay(history, CompiledConfigs(entries)).events])
    survivor.wait_for_metric("spcmon_waiting_readings", 0)
    assert survivor.metric("spcmon_readings_total", outcome="late") == 0
    assert "error" not in spcmon("check", *site.flags(path), "--repartition").stdout


def test_a_backlog_whose_partitions_are_uneven_is_put_in_order_and_pages_nobody(real_site, tmp_path):
    """One partition has most of the readings, one has few, and one has none."""
    site, entries = real_site, [entry("*", h=12.0)]
    readings = eventful_messages([f"s{number}" for number in range(100)], 3150)
    homes = np.random.default_rng(0).choice(3, len(readings), p=[0.55, 0.449, 0.001]).tolist()
    site.send((None, reading, {"partition": home}) for reading, home in zip(readings, homes, strict=True))
    worker = site.start_worker(limits_file(tmp_path, *entries), "--repartition", "--max-delay", "2s").ready()
    worker.wait_for_metric("spcmon_readings_total", len(readings), outcome="applied")
    await_events(site, expected_events(entries, readings))
    worker.wait_for_metric("spcmon_partitions_catching_up", 0)
    assert not worker.samples("spcmon_alarm_last_raised_timestamp_seconds")


def test_a_delay_alone_orders_a_keyed_topic_and_what_waits_survives_a_restart(site, tmp_path):
    path, readings = limits_file(tmp_path, entry()), messages([0, 0, 0, 5, 5, 0])
    worker = site.start_worker(path, "--max-delay", "1h").ready()
    site.send_readings(readings[::-1])
    site.settle()
    assert (worker.metric("spcmon_waiting_readings"), site.events()) == (6, [])
    worker.kill()
    site.start_worker(path, "--max-delay", "1s").ready()
    await_events(site, expected_events([entry()], readings))


def test_turning_it_on_closes_what_was_open_and_a_stranger_on_its_topic_stops_nothing(real_site, tmp_path):
    site, path = real_site, limits_file(tmp_path, entry())
    before = site.start_worker(path).ready()
    site.send_readings(messages([20]))
    site.settle()
    before.stop()
    site.start_worker(path, "--repartition", "--max-delay", "1s").ready()
    site.wait_for_story({"a": ["raised", "cleared forgotten"]})
    site.send([(None, b"junk")], f"{site.group}-repartition")
    site.send_readings(messages([20], start=1))
    site.wait_for_story({"a": ["raised", "cleared forgotten", "raised"]})
    wait_for(lambda: [record.value() for record in site.records(site.dead_letters)] == [b"junk"], site.logs)


def test_an_asset_that_is_spread_is_a_named_fault(real_site, tmp_path):
    site, path = real_site, limits_file(tmp_path, *(member(name) for name in "abcd"))
    site.send(
        (None, each, {"partition": number})
        for number, name in enumerate("abcd")
        for each in messages(np.zeros(100), name)
    )
    assert "The asset 'pump' is spread over several partitions" in spcmon("check", *site.flags(path), status=2).stdout
    first = site.start_worker(path).ready()
    first.wait_for_log("The readings of the asset 'pump' are spread over several partitions")
    assert first.metric("spcmon_setup_faults_total", fault="asset_split") > 0
    site.start_worker(path).wait_for_log("The asset 'pump' has had no reading of")
