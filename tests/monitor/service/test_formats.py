"""Each wire format through Apache Kafka, from payloads shaped as its product documents them."""

import json
from contextlib import closing

import pytest

from monitor.limits.file import read_limits
from monitor.testing.brokers.site import by_stream
from monitor.testing.cli import spcmon
from monitor.testing.simulators.plant import entry, eventful_messages, expected_events, limits_file
from monitor.times import parse_times
from tests.support.schema_registry import MockRegistry, framed

ENTRIES = [entry("*")]
LENGTH = 400
PLUGIN = """
from monitor.decoders.contract import Decoder, Reading

class Words(Decoder):
    name = "words"

    def decode(self, record):
        stream, time, value = record.value().decode().split()
        yield Reading(stream, float(value), time)
"""


def epoch(time, unit=10**6):
    return int(parse_times([time])[0]) // unit


def influx(time, x):
    fields = f'temp={x!r},state="on, hot",Quality="OK (0x0)"'
    return "gateway", f"oven,host=gateway,id=ns\\=3;i\\=1004 {fields} {epoch(time, 1)}\n".encode()


def telegraf(time, x):
    fields = {"temp": x, "on": True}
    return "gateway", {"fields": fields, "name": "kiln", "tags": {"host": "gateway"}, "timestamp": epoch(time, 10**9)}


def kepware(time, x):
    tags = [
        {"id": f"Channel1.Device1.{name}", "v": v, "q": True, "t": epoch(time)} for name, v in (("T", x), ("S", "on"))
    ]
    return "agent", {"timestamp": epoch(time) + 871, "values": tags}


def opcua(time, x):
    payload = {name: {"Value": value, "SourceTimestamp": time} for name, value in (("Temp", x), ("On", True))}
    frame = {"DataSetWriterId": 1, "MessageType": "ua-deltaframe", "Payload": payload}
    keep_alive = {"DataSetWriterId": 2, "MessageType": "ua-keepalive"}
    return "plc", {"MessageId": "27", "MessageType": "ua-data", "PublisherId": "plc", "Messages": [frame, keep_alive]}


def umh_classic(time, x):
    return "line1._historian", {"timestamp_ms": epoch(time), "oven": {"temp": x, "state": "on"}}


def umh_core(time, x):
    headers = {"headers": [("opcua_attr_statuscode", b"Good")]}
    return "umh.v1.acme._historian.temp", {"value": repr(x), "timestamp_ms": epoch(time)}, headers


def mapped(time, x):
    return "press", {"device": {"id": "press"}, "ts": epoch(time), "data": {"force": x, "state": "on"}}


def avro(time, x):
    return "mill", framed({"stream": "mill", "time": epoch(time), "value": x})


def publish(site, topic, stream, write, seed=0, repeats=0):
    readings = eventful_messages([stream], LENGTH, seed)
    messages = [write(each["time"], each["value"]) for each in readings]
    site.cluster.create_topic(topic, 2)
    site.send(messages + messages[-1:] * repeats, topic)
    return readings


@pytest.fixture
def registry():
    with closing(MockRegistry()) as mock:
        yield mock


@pytest.fixture
def plugin(tmp_path):
    (info := tmp_path / "plugins" / "words-1.0.dist-info").mkdir(parents=True)
    (info / "METADATA").write_text("Name: words\nVersion: 1.0\n")
    (info / "entry_points.txt").write_text("[spcmon.decoders]\nwords = words:Words\n")
    (info.parent / "words.py").write_text(PLUGIN)
    return {"PYTHONPATH": str(info.parent)}


def test_every_format_gives_the_events_of_json_and_calibrates_to_the_same_names(real_site, tmp_path, registry, plugin):
    site = real_site
    redelivering = [
        ("influx:drop_repeats=true", influx, "oven.gateway.ns=3;i=1004.temp"),
        ("kepware", kepware, "Channel1.Device1.T"),
        ("opcua", opcua, "plc.1.Temp"),
        ("umh", umh_classic, "TOPIC.line1._historian.oven.temp"),
        ("umh", umh_core, "umh.v1.acme._historian.temp"),
    ]
    others = [
        ("json", lambda time, x: ("own", {"time": time, "value": x}), "own"),
        ("json:stream={device.id}.{field},time=ts,fields=data", mapped, "press.force"),
        ("telegraf", telegraf, "kiln.gateway.temp"),
        (f"avro:registry={registry.start().url}", avro, "mill"),
        ("words", lambda time, x: ("pump", f"pump {time} {x!r}".encode()), "pump"),
    ]
    specs, readings = {}, []
    for number, (spec, write, stream) in enumerate(redelivering + others):
        specs[topic := f"umh.v1.{site.group}.site{number}"] = spec
        readings += publish(site, topic, stream.replace("TOPIC", topic), write, number, number < len(redelivering))
    topics, names = [f"{topic}={spec}" for topic, spec in specs.items()], {each["stream"] for each in readings}

    worker = site.start_worker(limits_file(tmp_path, *ENTRIES), topics=topics, env=plugin).ready()
    for topic in specs:
        site.settle(topic)
    events = site.events()
    assert by_stream(events) == by_stream(expected_events(ENTRIES, readings))
    assert {event["stream"] for event in events} == names
    outcomes = {each.labels["outcome"]: each.value for each in worker.samples("spcmon_readings_total") if each.value}
    assert outcomes == {"applied": len(readings), "duplicate": len(redelivering), "not_numeric": 6 * LENGTH + 4}
    assert site.records(site.dead_letters) == []
    worker.stop()

    flags = [word for topic in topics for word in ("--topic", topic)]
    quick = ["--chart", "shewhart", "--model", "independent", "--tails", "normal", "--false-alarm-every", 200]
    spcmon("calibrate", "--broker", site.address, *flags, *quick, "-o", tmp_path / "calibrated.json", env=plugin)
    assert {each.name for each in read_limits(tmp_path / "calibrated.json")} == names


def test_a_registry_outage_delays_readings_and_loses_none(real_site, tmp_path, registry):
    site = real_site
    readings = publish(site, site.topic, "mill", avro)
    (config := tmp_path / "spcmon.toml").write_text(
        f'[sources.{site.topic}]\nformat = "avro"\nframed = true\nregistry = {json.dumps(registry.url)}\n'
    )
    worker = site.start_worker(limits_file(tmp_path, *ENTRIES), "--config", config)
    worker.wait_for_log("Readings are delayed, not lost")
    registry.failure = 503
    registry.start()
    worker.wait(lambda: len(registry.requests) > 1, "the worker to ask again")
    assert worker.metric("spcmon_readings_total") == 0

    registry.failure = None
    site.settle()
    assert site.events() == expected_events(ENTRIES, readings)
    assert worker.metric("spcmon_readings_total", outcome="applied") == LENGTH
    assert site.records(site.dead_letters) == []
