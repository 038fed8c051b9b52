import pytest

from monitor.testing.messages.records import decode, reasons, rows
from monitor.testing.simulators.plant import START

SOURCE = {"SourceTimestamp": "2026-03-01T08:00:00.3313539Z"}
SOURCE_TIME = START + 331_353_900
BAD = {"Symbol": "BadNoCommunication", "Code": 2150694912}
UNCERTAIN = 1083179008


def data_set(payload, kind="ua-deltaframe", **more):
    return {"DataSetWriterId": 1, "MessageType": kind, "Timestamp": "2026-03-01T08:00:00Z", "Payload": payload, **more}


def network(*messages):
    return {"MessageId": "27", "MessageType": "ua-data", "PublisherId": "plc", "Messages": messages}


@pytest.mark.parametrize(
    ("field", "time", "result"),
    [
        ({"Value": 23305, **SOURCE}, SOURCE_TIME, 23305),
        ({"StatusCode": BAD, **SOURCE}, SOURCE_TIME, "bad_quality"),
        ({"Value": 4, "StatusCode": {"Code": UNCERTAIN}}, START, "bad_quality"),
        ({"Value": 4, "Status": UNCERTAIN}, START, "bad_quality"),
        ({"Value": 4, "StatusCode": 0x00960000}, START, 4),
        ({"Value": {"Type": "Double", "Body": 1.5}, **SOURCE}, SOURCE_TIME, 1.5),
        ({"Type": 8, "Body": "12"}, START, 12),
        ({"UaType": 9, "Value": "12"}, START, 12),
        ({"Type": 19, "Body": BAD["Code"]}, START, "bad_quality"),
        ({"Value": "Infinity"}, START, float("inf")),
        ({"UaType": 6}, START, 0),
        ({"Value": {"Type": "Double"}, **SOURCE}, SOURCE_TIME, 0),
        ({"UaType": 11, "Status": BAD}, START, "bad_quality"),
        ({"Symbol": "UncertainLastUsableValue"}, START, "bad_quality"),
        (2.5, START, 2.5),
    ],
)
def test_the_encodings_of_a_field(field, time, result):
    decoded = decode("opcua", network(data_set({"x": field})))
    assert (rows(decoded), reasons(decoded)) == ([("plc.1.x", time, result)], {})


def test_a_data_sets_status_covers_only_fields_without_their_own():
    decoded = decode("opcua", data_set({"a": 1, "b": {"Value": 2}}, "ua-keyframe", Status=UNCERTAIN))
    assert rows(decoded) == [("1.a", START, "bad_quality"), ("1.b", START, 2)]


def test_messages_without_readings_are_no_errors():
    keep_alive = network({"DataSetWriterId": 1, "MessageType": "ua-keepalive"}, {"DataSetWriterId": 2})
    metadata = [{"MessageType": "ua-metadata", "MetaData": {"Fields": []}}]
    others = data_set({"on": {"Value": True}, "text": {"Type": 12, "Body": "5"}, "array": {"Value": [1, 2]}})
    decoded = decode("opcua", keep_alive, metadata, network(data_set({"Severity": 100}, "ua-event"), others))
    assert (rows(decoded), reasons(decoded), decoded.not_numeric) == ([], {}, 3)


def test_legacy_samples():
    sample = {"NodeId": "s=Up", "EndpointUrl": "opc.tcp://plc", "DisplayName": "Up", "Value": {"Value": 7, **SOURCE}}
    decoded = decode("opcua", sample, {"body": [sample, sample | {"Value": {"StatusCode": BAD, **SOURCE}}]})
    assert rows(decoded) == [("opc.tcp://plc.s=Up", SOURCE_TIME, each) for each in (7, 7, "bad_quality")]
    recipe = {"NodeId": "s=Recipe", "Value": {"Value": "A"}}
    named = decode("opcua:stream={name},product=s=Recipe", [sample, recipe]).readings
    assert (list(named.streams), list(named.products)) == (["Up"], ["A"])


def test_a_product_and_a_writers_name():
    readings = decode("opcua:product=sku", network(data_set({"x": 1, "sku": 7}, DataSetWriterName="oven"))).readings
    assert (list(readings.streams), list(readings.products)) == (["plc.oven.x"], ["7"])


def test_a_named_writer_keeps_its_name_in_any_group():
    message = network(data_set({"x": 1}, DataSetWriterName="oven")) | {"WriterGroupName": "fast"}
    assert list(decode("opcua", message).readings.streams) == ["plc.oven.x"]
    assert list(decode("opcua:stream={group}.{field}", message).readings.streams) == ["fast.x"]


def test_another_format_is_reported():
    assert reasons(decode("opcua", {"stream": "a", "value": 1})) == {0: "wrong_type"}


def test_a_changeover_within_a_batch_of_samples_applies_from_its_own_time():
    changes = [("sku", "A", "00"), ("sku", "B", "01.5"), ("temp", 1.0, "01"), ("temp", 1.0, "01.5000001")]
    batch = [
        {"NodeId": name, "Value": {"Value": value, "SourceTimestamp": f"2026-03-01T08:00:{second}Z"}}
        for name, value, second in changes
    ]
    assert list(decode("opcua:product=sku", batch).readings.products) == ["A", "B"]
