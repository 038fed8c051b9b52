import gzip
import zlib

import pytest
from hypothesis import given
from hypothesis import strategies as st

from monitor.clock import SECOND
from monitor.decoders import state as limits
from monitor.decoders.batch import decode_records
from monitor.decoders.registry import build_decoder
from monitor.decoders.state import new_state
from monitor.testing.messages.records import RECORD_TIME_MS, FakeRecord, reasons, rows
from monitor.testing.messages.sparkplug import FLOW, SOUND, TEMP, birth, data, death, metric, raw, topic
from monitor.testing.simulators.plant import START

REASONS = {"malformed", "unknown_alias", "unknown_datatype", "no_stream", "invalid_utf8", "bad_time", "empty"}


class Partition:
    def __init__(self, *messages, spec="sparkplug", stored=None):
        self.decoder = build_decoder(spec)
        self.state = new_state(self.decoder, stored)
        self.decode(*messages)

    def decode(self, *messages):
        records = [each if isinstance(each, FakeRecord) else FakeRecord(each[1], each[0].encode()) for each in messages]
        return decode_records(self.decoder, records, self.state)

    def values(self, *messages):
        decoded = self.decode(*messages)
        assert not decoded.unreadable
        return [(stream.removeprefix("plant/edge/"), value) for stream, _, value in rows(decoded)]


def test_a_birth_names_the_aliases_of_later_data():
    partition = Partition()
    born = partition.decode(birth(TEMP, metric("on", True, "BOOLEAN", 2)), birth(FLOW, device="pump"))
    assert rows(born) == [("plant/edge/temp", START, "online"), ("plant/edge/pump/flow", START, "online")]
    own = data(metric(None, 21.5, alias=0, second=1), metric(None, False, "BOOLEAN", 2), metric(alias=0, second=2))
    decoded = partition.decode(own, data(metric(None, -7, "INT16", 1), device="pump"))
    assert rows(decoded) == [
        ("plant/edge/temp", START + SECOND, 21.5),
        ("plant/edge/temp", START + 2 * SECOND, "missing"),
        ("plant/edge/pump/flow", START, -7),
    ]
    assert decoded.not_numeric == 1


def test_a_new_birth_renumbers_and_a_nodes_birth_drops_its_devices():
    partition = Partition(birth(TEMP), birth(FLOW, device="pump"), birth(metric("level", 1.0, alias=0)))
    assert partition.values(data(metric(None, 2.0, alias=0))) == [("level", 2)]
    assert reasons(partition.decode(data(metric(None, 2, "INT16", 1), device="pump"))) == {0: "unknown_alias"}
    partition.decode(birth(TEMP, FLOW, metric("twin", 1.0, alias=0)))
    assert partition.values(data(metric(None, 2, "INT16", 1), metric("twin", 3.0))) == [("flow", 2), ("twin", 3)]
    assert reasons(partition.decode(data(metric(None, 2.0, alias=0)))) == {0: "unknown_alias"}


def test_a_birth_that_cannot_be_parsed_leaves_no_old_alias():
    partition = Partition(birth(TEMP), (topic("NBIRTH"), b"\xff\xff"))
    assert reasons(partition.decode(data(metric(None, 2.0, alias=0)))) == {0: "unknown_alias"}


def test_nothing_is_guessed_and_the_rest_of_the_message_is_kept():
    decoded = Partition().decode(data(metric(None, 1.0, alias=5), metric("a", 2.0)), data(metric("n", -1, "INT8")))
    assert (rows(decoded), reasons(decoded)) == (
        [("plant/edge/a", START, 2)],
        {0: "unknown_alias", 1: "unknown_datatype"},
    )


@given(st.sampled_from([8, 16, 32, 64]), st.booleans(), st.data())
def test_integers_as_python_and_java_write_them(bits, signed, drawing):
    value = drawing.draw(
        st.integers(-(2 ** (bits - 1)), 2 ** (bits - 1) - 1) if signed else st.integers(0, 2**bits - 1)
    )
    datatype = f"{'' if signed else 'U'}INT{bits}"
    partition = Partition(birth(metric("n", 0, datatype, 3)))
    as_java = {"long_value": value % 2**64} if bits == 64 or datatype == "UINT32" else {"int_value": value % 2**32}
    assert (
        partition.values(data(metric(None, value, datatype, 3)), raw("NDATA", {"alias": 3, **as_java}))
        == [("n", float(value))] * 2
    )


def test_quality_history_and_times():
    def with_quality(code):
        properties = {"keys": ["engUnit", "Quality"], "values": [{"string_value": "C"}, {"int_value": code}]}
        return {"alias": 0, "double_value": 1.0, "properties": properties}

    partition = Partition(birth(TEMP, second=60))
    assert partition.values(raw("NDATA", *map(with_quality, (192, 0, 500)))) == [
        ("temp", 1),
        *[("temp", "bad_quality")] * 2,
    ]
    stored = data(metric(None, 5.0, alias=0, second=-30, is_historical=True))
    untimed = raw("NDATA", {"alias": 0, "float_value": 1.5}, timestamp=None)
    assert [time for _, time, _ in rows(partition.decode(stored, untimed))] == [
        START - 30 * SECOND,
        RECORD_TIME_MS * 10**6,
    ]
    unset_clock = raw("NDATA", {"alias": 0, "float_value": 1.5, "timestamp": 86_400_000})
    assert reasons(partition.decode(unset_clock)) == {0: "bad_time"}


def test_templates():
    def motor(*members, **fields):
        return {"template_value": {"metrics": members, **fields}}

    speed = {"name": "rpm", "datatype": 2, "int_value": 5}
    inner = {"name": "fan", "datatype": 19, **motor(speed)}
    partition = Partition()
    definition = {"name": "Motor", "datatype": 19, **motor(speed, is_definition=True)}
    born = partition.values(
        raw("NBIRTH", definition, {"name": "m1", "alias": 9, "datatype": 19, **motor(speed, inner)})
    )
    assert born == [("m1/rpm", "online"), ("m1/fan/rpm", "online")]
    change = {"alias": 9, **motor({"name": "fan", **motor({"name": "rpm", "int_value": 0xFFFF})})}
    assert partition.values(raw("NDATA", change)) == [("m1/fan/rpm", -1)]
    for _ in range(20):
        inner = {"name": "x", **motor(inner)}
    assert reasons(partition.decode(raw("NDATA", inner))) == {0: "too_deep"}
    assert reasons(partition.decode(raw("NBIRTH", *[{"name": "t", **motor(*[{}] * 70_000)}] * 3))) == {0: "too_large"}


@pytest.mark.parametrize(
    ("algorithm", "compress"), [(None, zlib.compress), ("deflate", zlib.compress), ("GZIP", gzip.compress)]
)
def test_compression(algorithm, compress):
    def packed(body):
        named = [{"name": "algorithm", "string_value": algorithm}] if algorithm else []
        return raw("NDATA", *named, uuid="SPBV1.0_COMPRESSED", body=body)

    partition, body = Partition(birth(TEMP)), compress(data(metric(None, 7.0, alias=0))[1])
    assert partition.values(packed(body)) == [("temp", 7)]
    assert reasons(partition.decode(packed(body[:-6]), packed(compress(bytes(10**8))))) == {
        0: "malformed",
        1: "too_large",
    }


def test_deaths():
    partition = Partition(birth(TEMP, session=4), birth(FLOW, device="pump"))
    assert partition.values(death(session=3)) == []
    assert rows(partition.decode(death("pump", second=9))) == [("plant/edge/pump/flow", START + 9 * SECOND, "offline")]
    assert partition.values(death(session=4)) == [("temp", "offline"), ("pump/flow", "offline")]


def test_where_the_mqtt_topic_is():
    mqtt, payload = data(metric("a", 1.0))
    in_header = FakeRecord(payload, b"plant/edge", headers=[("qos", b"0"), ("mqtt_topic", mqtt.encode())])
    for spec in ("sparkplug", "sparkplug:header=mqtt_topic"):
        assert Partition(spec=spec).values(in_header, (mqtt, payload)) == [("a", 1)] * 2
    lost = Partition().decode(FakeRecord(payload), ("spBv1.0/plant/DDATA/edge", payload), ("spBv1.0/", payload))
    assert reasons(lost) == dict.fromkeys(range(3), "no_topic")
    assert (
        Partition().values((topic("NCMD"), payload), ("spBv1.0/STATE/scada", b"{}"), ("STATE/scada", b"ONLINE")) == []
    )


def test_a_product_holds_until_it_changes_and_names_may_be_chosen():
    partition = Partition(
        birth(TEMP, metric("sku", "A", "STRING", 7)), spec="sparkplug:product=sku,stream={node}.{metric}"
    )
    reading = metric(None, 1.0, alias=0)
    readings = partition.decode(data(reading), data(reading, metric(None, "B", "STRING", 7)), data(reading)).readings
    assert (list(readings.streams), list(readings.products)) == (["edge.temp"] * 3, ["A", "B", "B"])


def sku(value, second, **flags):
    return metric(None, value, "STRING", 7, second, **flags)


def temp(second, **flags):
    return metric(None, 1.0, alias=0, second=second, **flags)


def products(partition, *messages):
    decoded = partition.decode(*messages)
    assert not decoded.unreadable
    return list(decoded.readings.products)


def test_a_changeover_applies_from_its_own_time():
    partition = Partition(birth(TEMP, metric("sku", "A", "STRING", 7)), spec="sparkplug:product=sku")
    message = data(temp(1), temp(2), temp(3), temp(4), sku("B", 2), sku("C", 4))
    assert products(partition, message, data(temp(5))) == ["A", "B", "B", "C", "C"]


def test_a_historical_product_or_size_leaves_the_live_one_alone():
    born = birth(TEMP, metric("sku", "A", "STRING", 7), metric("n", 50, "INT32", 8))
    partition, old = Partition(born, spec="sparkplug:product=sku,size=n"), {"is_historical": True}
    stored = data(sku("B", -60, **old), metric(None, 20, "INT32", 8, -60, **old), temp(-30, **old), temp(1))
    readings = partition.decode(stored, data(temp(2))).readings
    assert (list(readings.products), readings.samples["size"].tolist()) == (["B", "A", "A"], [20, 50, 50])


@pytest.mark.parametrize("device", [None, "pump"])
def test_stored_readings_get_the_product_of_their_time_across_a_rebirth_and_a_restart(device):
    def births(product, second):
        own = birth(TEMP, metric("sku", product, "STRING", 7, second), device=device, second=second)
        return [birth(second=second), own] if device else [own]

    spec, old = "sparkplug:product=sku", {"is_historical": True}
    partition = Partition(*births("A", 0), death(), *births("C", 100), spec=spec)
    first = data(temp(10, **old), sku("B", 20, **old), temp(20, **old), device=device)
    assert products(partition, first) == ["A", "B"]
    restarted = Partition(spec=spec, stored=partition.state.take_changes())
    later = [data(each, device=device) for each in (temp(30, **old), temp(40, **old), temp(101))]
    assert products(restarted, *later) == ["B", "B", "C"]


def test_past_products_are_bounded_and_a_retired_device_is_dropped():
    partition = Partition(birth(TEMP, metric("sku", "A", "STRING", 7), device="pump"), spec="sparkplug:product=sku")
    partition.decode(*(data(sku(f"P{second}", second), device="pump") for second in range(1, 100)))
    assert len(partition.state["plant/edge/pump"].past_products) == 16
    partition.decode(birth(), birth())
    assert list(partition.state) == ["plant/edge"]


def test_a_changeover_counts_after_the_clock_was_set_back():
    partition = Partition(birth(TEMP, metric("sku", "A", "STRING", 7)), spec="sparkplug:product=sku")
    messages = data(sku("B", 3600)), data(temp(1)), data(sku("C", 2), temp(2)), data(temp(3700, is_historical=True))
    assert products(partition, *messages) == ["B", "C", "C"]


def test_gaps_in_the_sequence_are_counted_and_nothing_is_dropped():
    partition = Partition(birth(TEMP, seq=254))
    assert len(partition.values(*(data(metric(None, 1.0, alias=0), seq=seq) for seq in (255, 0, 0, 3, 4)))) == 5
    assert partition.state.warnings == {"sequence_gap": 1}


def test_the_state_is_bounded(monkeypatch):
    monkeypatch.setattr(limits, "MOST_KEYS", 3)
    assert reasons(Partition().decode(*(birth(TEMP, node=f"n{n}") for n in (0, 1, 2, 3, 2)))) == {3: "state_full"}


def test_a_batch_that_must_be_tried_again_changes_nothing():
    partition = Partition(birth(TEMP))
    partition.state.take_changes()

    def fail_after_a_birth():
        with partition.state.attempt():
            partition.decode(birth(metric("level", 1.0, alias=0)), birth(FLOW, device="pump"))
            raise TimeoutError

    with pytest.raises(TimeoutError):
        fail_after_a_birth()
    assert (partition.values(data(metric(None, 2.0, alias=0))), partition.state.take_changes()) == ([("temp", 2)], {})


@given(st.data())
def test_the_fast_path_agrees_with_the_plain_one(drawing):
    kinds = {"DOUBLE": 1.5, "FLOAT": -2.5, "INT8": -3, "BOOLEAN": True, "STRING": "x"}
    born = birth(*(metric(kind, value, kind, alias) for alias, (kind, value) in enumerate(kinds.items())))
    metrics = [
        metric(kind if named else None, each, kind, None if named else alias, second=alias)
        for alias, (kind, value) in enumerate(kinds.items())
        for named in (False, True)
        for each in (value, value, None)
    ]
    messages = [data(*drawing.draw(st.lists(st.sampled_from(metrics), max_size=3))) for _ in range(3)]
    partition = Partition(born)
    partition.decode(*messages)  # only metrics that have been met take the fast path
    assert repr(rows(partition.decode(*messages))) == repr(
        [row for each in messages for row in rows(Partition(born).decode(each))]
    )


@st.composite
def damaged(draw):
    mqtt, payload = draw(st.sampled_from(SOUND))
    at = draw(st.integers(0, len(payload)))
    return mqtt, payload[:at] + draw(st.binary(max_size=3)) + payload[at + draw(st.integers(0, 3)) :]


@given(st.lists(st.sampled_from(SOUND) | damaged(), max_size=12))
def test_a_restart_after_any_message_changes_nothing_and_junk_has_a_fixed_reason(messages):
    whole, stored, found = Partition().decode(*messages), {}, []
    for message in messages:
        restarted = Partition(stored=stored)
        found += rows(restarted.decode(message))
        stored |= restarted.state.take_changes()
    assert repr(found) == repr(rows(whole))
    assert set(reasons(whole).values()) <= REASONS, whole.unreadable
