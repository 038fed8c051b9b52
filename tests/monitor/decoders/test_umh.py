import pytest

from monitor.testing.messages.records import FakeRecord, decode, rows
from monitor.testing.simulators.plant import START

STAMP = {"timestamp_ms": START // 10**6}
PATH = "umh.v1.acme.anytown._historian"


@pytest.mark.parametrize(("topic", "key"), [(PATH, None), ("umh.v1.acme", b"anytown._historian"), ("x", PATH.encode())])
def test_classic_has_one_name_however_the_bridge_splits_it(topic, key):
    decoded = decode("umh", FakeRecord(STAMP | {"a": 1, "group": {"b": "2.5", "c": "run", "d": True}}, key, topic))
    assert (rows(decoded), decoded.not_numeric) == ([(f"{PATH}.a", START, 1), (f"{PATH}.group.b", START, 2.5)], 2)


@pytest.mark.parametrize(
    ("value", "status", "result"),
    [
        (23.5, None, 23.5),
        ("-1e2", b"Good", -100),
        (1, b"BadNodeIdUnknown", "bad_quality"),
        (1, b"The value is uncertain but no specific reason is known. StatusUncertain (0x40000000)", "bad_quality"),
        (2, b"The value has been overridden. StatusGoodLocalOverride (0x960000)", 2),
    ],
)
def test_core(value, status, result):
    headers = status and [("opcua_attr_statuscode", status)]
    record = FakeRecord(STAMP | {"value": value}, f"{PATH}.temperature".encode(), "umh.messages", headers)
    assert rows(decode("umh", record)) == [(f"{PATH}.temperature", START, result)]


def test_the_product_is_a_field_or_a_header():
    core = FakeRecord(STAMP | {"value": 1}, PATH.encode(), headers=[("sku", b"B")])
    assert list(decode("umh:product=sku", STAMP | {"x": 1, "sku": 7}, core).readings.products) == ["7", "B"]
