import pytest

from monitor.decoders.batch import decode_records
from monitor.decoders.registry import build_decoder
from monitor.decoders.state import new_state
from monitor.testing.messages.records import FakeRecord, decode
from monitor.testing.messages.sparkplug import birth, data, metric

TIME = 1_772_352_000_000


@pytest.mark.parametrize(
    ("spec", "message"),
    [
        ("json", {"value": 3, "size": 50}),
        ("json:value=bad", {"bad": 3, "size": 50}),
        ("json:value=bad,size=lot.n", {"bad": 3, "lot": {"n": 50}}),
        ("json:fields=.,size=n", {"bad": 3, "n": 50}),
        ("influx:size=n", b"line bad=3i,n=50i 1772352000"),
        ("influx:size=n", b"line,n=50 bad=3i 1772352000"),
        ("telegraf:size=n", {"name": "line", "fields": {"bad": 3, "n": 50}}),
        ("umh:size=n", {"timestamp_ms": TIME, "bad": 3, "n": 50}),
        (
            "kepware:size=n",
            {"values": [{"id": name, "v": v, "q": True, "t": TIME} for name, v in (("bad", 3), ("n", 50))]},
        ),
        ("opcua:size=n", {"Payload": {"bad": {"Value": 3}, "n": {"Value": 50}}}),
        ("opcua:size=n", [{"NodeId": "bad", "Value": {"Value": 3}}, {"NodeId": "n", "Value": {"Value": 50}}]),
    ],
)
def test_a_reading_carries_its_sample_size_which_is_no_stream(spec, message):
    readings = decode(spec, message).readings
    assert (readings.values.tolist(), readings.samples["size"].tolist()) == ([3], [50])


def test_a_field_called_size_stays_a_stream_unless_it_is_named():
    readings = decode("json:fields=.", {"bad": 3, "size": 50}).readings
    assert (list(readings.streams), readings.samples) == (["key.bad", "key.size"], None)


def test_a_sparkplug_size_holds_until_it_changes():
    decoder, count = build_decoder("sparkplug:size=n"), metric(None, 3.0, alias=0)
    messages = birth(metric("bad", 0.0, alias=0), metric("n", 50, "INT32", 1)), data(count)
    messages += data(count, metric(None, 80, "INT32", 1)), data(count)
    records = [FakeRecord(payload, topic.encode()) for topic, payload in messages]
    assert decode_records(decoder, records, new_state(decoder)).readings.samples["size"][1:].tolist() == [50, 80, 80]
