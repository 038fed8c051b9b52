"""History in, limits out, readings through Kafka, and the events of replay out."""

import csv
import json
import subprocess

import pytest
from confluent_kafka import ConsumerGroupTopicPartitions

from monitor.testing.brokers.site import by_stream
from monitor.testing.cli import json_lines, spcmon
from monitor.testing.needs import plant_data, tool
from monitor.testing.simulators.plant import entry, eventful_messages, expected_events, limits_file, messages


@pytest.fixture(params=["tep", "nab"])
def case(request, tmp_path):
    """A limit file, a history, and what replay makes of them."""
    if request.param == "tep":
        baseline, history = plant_data("tep/normal_train.csv"), plant_data("tep/fault_01.csv")
    else:
        baseline, history = (tmp_path / "baseline.csv", plant_data("nab/machine_temperature_system_failure.csv"))
        baseline.write_text("".join(history.read_text().splitlines(keepends=True)[:2001]))
    limits = tmp_path / "limits.json"
    spcmon("calibrate", baseline, "-o", limits)
    expected = json_lines("replay", history, "--limits", limits)
    assert {"raised", "cleared"} <= {event["event"] for event in expected}
    return limits, history, by_stream(expected)


def test_published_history_gives_the_events_of_replay(site, case):
    limits, history, expected = case
    worker = site.start_worker(limits).ready()
    spcmon("publish", history, "--broker", site.address, "--topic", site.topic)
    site.settle()

    shown = json_lines("alarms", "--broker", site.address, "--alarms-topic", site.alarms, "--no-follow")
    assert by_stream(event | {"published": None} for event in shown) == expected
    header, *rows = history.read_text().splitlines()
    assert worker.metric("spcmon_readings_total", outcome="applied") == len(rows) * header.count(",")
    assert worker.metric("spcmon_alarms_total") == sum(event["event"] == "raised" for event in expected)


def test_so_does_another_producer_with_a_restart_half_way(real_site, case):
    limits, history, expected = case
    header, *rows = csv.reader(history.read_text().splitlines())
    rows.sort(key=lambda row: row[0])
    lines = [
        f"{name}|{json.dumps({'time': row[0], 'value': float(cell)})}\n"
        for row in rows
        for name, cell in zip(header[1:], row[1:], strict=True)
    ]
    for half in (lines[: len(lines) // 2], lines[len(lines) // 2 :]):
        worker = real_site.start_worker(limits, "--checkpoint-interval", 600).ready()
        kcat = [tool("kcat"), "-P", "-b", real_site.address, "-t", real_site.topic, "-K", "|"]
        subprocess.run([*kcat, "-X", "enable.idempotence=true"], input="".join(half), text=True, check=True)
        worker.wait_for_metric("spcmon_readings_total", len(half))
        worker.stop()
        real_site.settle()  # only SIGTERM can have made a checkpoint
    assert by_stream(real_site.events()) == expected
    assert len(real_site.records(real_site.alarms)) == len(expected)
    request = [ConsumerGroupTopicPartitions(real_site.group)]
    committed = real_site.admin.list_consumer_group_offsets(request)[real_site.group].result().topic_partitions
    assert sum(each.offset for each in committed) == len(lines)


def test_unreadable_messages_and_unknown_streams_do_not_stop_the_rest(site, tmp_path):
    entries = [entry("a"), entry("b", "glr_sd", 9.0)]
    readings = eventful_messages(["a", "b"], 400)
    worker = site.start_worker(limits_file(tmp_path, *entries)).ready()
    site.send_readings(readings[:400])
    site.send([("a", b'{"value": ', {"headers": [("origin", b"plc")]})])
    site.send_readings(messages([1, 2, 3], "stranger") + readings[400:])
    site.settle()

    assert by_stream(site.events()) == by_stream(expected_events(entries, readings))
    [letter] = site.records(site.dead_letters)
    assert (letter.key(), letter.value()) == (b"a", b'{"value": ')
    assert {"origin": b"plc", "spcmon.reason": b"malformed"}.items() <= dict(letter.headers()).items()
    assert worker.metric("spcmon_readings_total", outcome="no_limits") == 3
    assert worker.log.count("'stranger' has no limits") == 1
    assert worker.get("/healthz") == (200, "ok\n")
    assert {sample.labels["chart"] for sample in worker.samples("spcmon_chart_ratio")} == {"cusum", "glr_sd"}
    assert len(worker.samples("spcmon_consumer_lag")) == 4


def test_a_real_record_gives_the_events_of_replay_through_a_kill(real_site, tmp_path):
    limits, later = tmp_path / "limits.json", plant_data("field/water/later.parquet")
    spcmon("calibrate", plant_data("field/water/baseline.parquet"), "-o", limits)
    middle, end, target = "2016-08-25", "2016-09-09", ("--broker", real_site.address, "--topic", real_site.topic)
    expected = json_lines("replay", later, "--limits", limits, "--end", end)
    assert {"back_at_baseline", "settled", "superseded"} <= {event["reason"] for event in expected}

    first = real_site.start_worker(limits, "--checkpoint-interval", 600).ready()
    spcmon("publish", later, *target, "--end", "2016-08-19")
    first.wait_for_metric("spcmon_readings_total", 9 * 5 * 1440)
    first.stop()  # by now Tp has settled, so what it learned must come from the changelog
    second = real_site.start_worker(limits, "--checkpoint-interval", 600).ready()
    spcmon("publish", later, *target, "--start", "2016-08-19", "--end", middle)
    second.wait_for_metric("spcmon_readings_total", 9 * 6 * 1440)
    second.kill()
    assert real_site.unsaved()
    real_site.start_worker(limits).ready()
    spcmon("publish", later, *target, "--start", middle, "--end", end)
    real_site.settle()
    assert by_stream(real_site.events()) == by_stream(expected)


def test_updates_are_those_of_replay_and_only_where_they_are_asked_for(site, tmp_path):
    entries, readings = [entry("*", "glr_sd", 12.0)], eventful_messages(["a", "b"], 900)
    history, limits = tmp_path / "history.jsonl", limits_file(tmp_path, *entries)
    history.write_text("".join(json.dumps(reading) + "\n" for reading in readings))
    expected = json_lines("replay", history, "--limits", limits, "--updates")
    assert [event for event in expected if event["event"] != "updated"] == json_lines(
        "replay", history, "--limits", limits
    )
    assert "updated" in {event["event"] for event in expected}
    for half in (readings[:650], readings[650:]):
        worker = site.start_worker(limits, "--updates").ready()
        site.send_readings(half)
        site.settle()
        worker.stop()
    assert by_stream(site.events()) == by_stream(expected)
