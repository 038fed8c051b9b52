import pytest

from monitor.testing.messages.records import decode, reasons, rows
from monitor.testing.simulators.plant import START, at


def test_dotted_paths():
    spec = "json:stream=device.id,time=meta.at,value=data.0.x,quality=meta.q,product=order.sku"
    message = {"device": {"id": 7}, "meta": {"at": str(START), "q": "ok"}, "data": [{"x": 1.5}], "order.sku": "A"}
    decoded = decode(spec, message, [message | {"meta": {"at": at(0), "q": 0}, "data": []}])
    assert rows(decoded) == [("7", START, 1.5), ("7", START, "bad_quality")]
    assert list(decoded.readings.products) == ["A", "A"]


def test_an_array_with_parts_from_the_outer_message():
    items = [{"n": "a", "v": 1}, {"v": 2}, {"n": "b", "v": "run"}, {"n": "c", "v": True}, {"n": "d", "v": [1, 3]}]
    decoded = decode("json:array=tags,stream={$.line}.{n},time=$.at,value=v", {"line": "L", "at": at(0), "tags": items})
    assert rows(decoded) == [("L.a", START, 1), ("L.d", START, 2)]
    assert (decoded.not_numeric, reasons(decoded)) == (2, {0: "no_stream"})


@pytest.mark.parametrize(
    ("spec", "names"),
    [
        ("json:fields=.,time=ts,stream={id}.{field}", ["3.a", "3.zone.b"]),
        ("json:fields=.,time=ts", ["key.id", "key.a", "key.zone.b"]),
        ("json:fields=zone,time=ts", ["key.b"]),
    ],
)
def test_a_wide_object(spec, names):
    decoded = decode(spec, {"id": 3, "ts": START, "a": 1, "zone": {"b": 2, "state": "run"}})
    assert (list(decoded.readings.streams), decoded.not_numeric) == (names, 1)


def test_a_field_called_key_is_not_the_messages_key():
    message = {"key": "own", "value": 1}
    assert [rows(decode(f"json:stream={each}", message))[0][0] for each in ("key", "{key}")] == ["own", "key"]


@pytest.mark.parametrize("option", ["time=typo", "value=typo", "array=typo", "fields=typo"])
def test_a_misspelt_path_is_reported(option):
    assert reasons(decode(f"json:{option}", {"value": 1})) == {0: "missing_field"}


def test_the_good_codes_may_be_listed():
    decoded = decode("json:good_quality=0|133", [{"value": 1, "quality": code} for code in (0, "133", 1, None)])
    assert [value for _, _, value in rows(decoded)] == [1, 1, "bad_quality", 1]
