import pytest

from monitor.testing.messages.records import decode, reasons, rows
from monitor.testing.simulators.plant import START

NOW = START // 10**6


def message(*tags):
    return {"timestamp": NOW + 871, "values": [{"id": name, "v": v, "q": q, "t": NOW} for name, v, q in tags]}


@pytest.fixture(params=[[], [b"junk"]], ids=["fast", "careful"])
def neighbours(request):
    return request.param


def test_the_standard_template(neighbours):
    tags = [("C.D.Tag1", 1121, True), ("b", 0, False), ("c", "", False), ("d", "run", True), ("e", True, True)]
    decoded = decode("kepware", message(*tags), message(), *neighbours)
    assert rows(decoded) == [("C.D.Tag1", START, 1121), ("b", START, "bad_quality"), ("c", START, "bad_quality")]
    assert (decoded.not_numeric, len(decoded.unreadable)) == (2, len(neighbours))


def test_a_template_and_a_product(neighbours):
    messages = [message(("a", 1, True), ("recipe", 7, good)) for good in (True, False)]
    readings = decode("kepware:product=recipe,stream={key}/{id}", *messages, *neighbours).readings
    assert (list(readings.streams), list(readings.products)) == (["key/a"] * 2, ["7", None])


def test_an_edited_template_and_a_bad_tag():
    values = [{"id": "a"}, {"id": "b", "v": 2, "q": 192}, {"id": "registers", "v": [1, 2]}]
    decoded = decode("kepware", {"timestamp": NOW, "values": values}, {"id": "a"})
    assert (rows(decoded), decoded.not_numeric) == ([("b", START, 2)], 1)
    assert reasons(decoded) == {0: "missing_field", 1: "wrong_type"}


def test_a_changeover_within_a_message_applies_from_its_own_time():
    changes = [("sku", "A", 1), ("temp", 1.0, 0), ("temp", 1.0, 2), ("temp", 1.0, 3), ("sku", "B", 3), ("temp", 1.0, 4)]
    values = [{"id": name, "v": value, "q": True, "t": 1772352000000 + step} for name, value, step in changes]
    assert list(decode("kepware:product=sku", {"values": values}).readings.products) == ["A", "A", "B", "B"]
