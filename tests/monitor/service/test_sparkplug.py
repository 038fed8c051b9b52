"""Sparkplug B through Apache Kafka: the aliases of a birth outlive the worker, and the birth itself."""

import csv
import json

import pytest

from monitor.limits.file import read_limits
from monitor.testing.brokers.site import by_stream
from monitor.testing.cli import json_lines, spcmon
from monitor.testing.messages.sparkplug import birth, data, death, metric
from monitor.testing.needs import plant_data
from monitor.testing.simulators.plant import START, at, entry, eventful_messages, limits_file
from monitor.times import parse_times


def bridged(messages):
    """As the docs tell a bridge to: keyed by node, with the MQTT topic in a header."""
    return [("plant/edge", payload, {"headers": [("mqtt_topic", topic.encode())]}) for topic, payload in messages]


def as_device(source, target):
    """A copy of a wide file under its Sparkplug names, and its birth and data."""
    (time, *names), *rows = csv.reader(source.read_text().splitlines())
    target.write_text(
        "".join(",".join(row) + "\n" for row in ([time, *(f"plant/edge/unit/{n}" for n in names)], *rows))
    )
    seconds = (parse_times([row[0] for row in rows]) - START) / 1e9
    born = birth(*(metric(name, 0.0, alias=alias) for alias, name in enumerate(names)), device="unit", seq=1)
    sent = [
        data(
            *(metric(None, float(x), alias=alias, second=second) for alias, x in enumerate(row[1:])),
            device="unit",
            seq=(n + 2) % 256,
        )
        for n, (second, row) in enumerate(zip(seconds.tolist(), rows, strict=True))
    ]
    return [birth(), born, *sent]


@pytest.fixture(params=["tep", "made up"])
def case(request, tmp_path):
    """A limit file, a history, and its messages."""
    history, limits = tmp_path / "history.csv", tmp_path / "limits.json"
    if request.param == "tep":
        as_device(plant_data("tep/normal_train.csv"), history)
        spcmon("calibrate", history, "-o", limits)
        return limits, history, as_device(plant_data("tep/fault_01.csv"), history)
    readings = iter(eventful_messages("ab", 900))
    history.write_text(
        "time,a,b\n"
        + "".join(f"{a['time']},{a['value']},{b['value']}\n" for a, b in zip(readings, readings, strict=True))
    )
    return limits_file(tmp_path, entry("*")), history, as_device(history, history)


def test_a_fault_gives_the_events_of_replay_through_a_restart_and_a_kill(real_site, case):
    site, (limits, history, messages) = real_site, case
    expected, third = json_lines("replay", history, "--limits", limits), len(messages) // 3
    assert "raised" in {event["event"] for event in expected}
    flags = "--format", "sparkplug", "--checkpoint-interval", 600
    first = site.start_worker(limits, *flags).ready()
    site.send(bridged(messages[:third]))
    first.wait(
        lambda: first.metric("spcmon_source_bytes_total") == sum(len(each[1]) for each in messages[:third]),
        "the first part",
    )
    first.stop()
    site.delete_records(site.topic)

    second = site.start_worker(limits, *flags).ready()
    site.send(bridged(messages[third : 2 * third]))
    second.wait(lambda: second.metric("spcmon_events_total") > 0, "an event")
    second.kill()
    assert site.unsaved()
    assert (
        f"{third} of {third} sampled messages decode as sparkplug"
        in spcmon("check", *site.flags(limits), *flags[:2]).stdout
    )

    site.start_worker(limits, "--format", "sparkplug").ready()
    site.send(bridged(messages[2 * third :]))
    site.settle()
    assert (by_stream(site.events()), site.records(site.dead_letters)) == (by_stream(expected), [])


def test_a_death_is_a_fault_at_once_and_what_was_stored_meanwhile_is_charted(site, tmp_path):
    temp = metric("temp", 0.0, alias=1)
    worker = site.start_worker(limits_file(tmp_path, entry("*")), "--format", "sparkplug").ready()
    site.send(bridged([birth(temp), data(metric(None, 0.1, alias=1)), death()]))
    site.wait_for_story({"plant/edge/temp": ["sensor_fault offline"]})
    worker.wait_for_metric("spcmon_sensor_fault", 1, reason="offline")
    stored = data(metric(None, 20.0, alias=1, second=30, is_historical=True), seq=5)
    site.send(bridged([birth(temp, session=1, second=60), stored]))
    site.wait_for_story({"plant/edge/temp": ["sensor_fault offline", "sensor_ok offline", "raised"]})
    assert (site.events()[-1]["time"], worker.metric("spcmon_decoder_warnings_total")) == (at(30), 1)


def test_inspect_calibrate_and_check_read_it(site, tmp_path):
    values = [reading["value"] for reading in eventful_messages("a", 200)]
    messages = [
        birth(metric("temp", 0.0, alias=1)),
        *(data(metric(None, x, alias=1, second=n)) for n, x in enumerate(values)),
    ]
    site.send(bridged([*messages, messages[-1], death()]))
    source = "--broker", site.address, "--topic", f"{site.topic}=sparkplug"
    [stream] = json.loads(spcmon("inspect", *source, "--json").stdout)["streams"]
    assert (stream["stream"], stream["readings"], stream["interval"]) == ("plant/edge/temp", 200, 1)
    spcmon("calibrate", *source, "--chart", "shewhart", "-o", limits := tmp_path / "limits.json")
    assert [each.stream for each in read_limits(limits)] == ["plant/edge/temp"]
    assert (
        "1 of 1 stream have limits"
        in spcmon("check", *site.flags(limits), "--format", "sparkplug", "--sample", 5).stdout
    )

    site.send(
        [(topic, payload, {"partition": n}) for n, (topic, payload) in enumerate(messages[:2])],
        keyed := f"{site.topic}-2",
    )
    assert (
        "Keep all of a node's messages on one partition"
        in spcmon("check", *site.flags(limits, [f"{keyed}=sparkplug"])).stdout
    )
