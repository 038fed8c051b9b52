import math

import pytest
from hypothesis import given
from hypothesis import strategies as st

from monitor.decoders.batch import MAX_MESSAGE_BYTES
from monitor.testing.messages.records import RECORD_TIME_MS, FakeRecord, decode, reasons, rows
from monitor.testing.simulators.plant import START

GOOD = {"stream": "a", "time": "2026-03-01T08:00:00Z", "value": 1.5}
RECORD_TIME = RECORD_TIME_MS * 1_000_000


def test_the_documented_shapes():
    decoded = decode("json", GOOD | {"product": "A"}, [GOOD, {"value": 2}], 3.5, {"value": [1, 2, None, 6]})
    assert rows(decoded) == [
        ("a", START, 1.5),
        ("a", START, 1.5),
        ("key", RECORD_TIME, 2.0),
        ("key", RECORD_TIME, 3.5),
        ("key", RECORD_TIME, 3.0),
    ]
    assert decoded.readings.sizes.tolist() == [1, 1, 1, 1, 3]
    assert list(decoded.readings.products) == ["A", None, None, None, None]
    assert not decoded.unreadable


@pytest.mark.parametrize(
    ("fields", "result"),
    [
        ({"value": None}, "missing"),
        ({"value": []}, "missing"),
        ({"value": math.inf}, math.inf),
        ({"quality": "Bad"}, "bad_quality"),
        ({"quality": "uncertain"}, "bad_quality"),
        ({"quality": False}, "bad_quality"),
        ({"quality": 192}, 1.5),
        ({"quality": "GOOD"}, 1.5),
    ],
)
def test_readable_messages_with_flaws_are_no_dead_letters(fields, result):
    decoded = decode("json", GOOD | fields)
    assert (rows(decoded), reasons(decoded)) == ([("a", START, result)], {})


@pytest.mark.parametrize(
    ("message", "reason"),
    [
        (b'{"value": 1', "malformed"),
        (b"[" * 100_000, "too_deep"),
        (b'{"value": 1, "x": ' + b"[" * 100_000, "too_deep"),
        (b'{"stream": "\xff", "value": 1}', "invalid_utf8"),
        (b'{"stream": "\\ud800", "value": 1}', "invalid_utf8"),
        (FakeRecord(b"1", key=b"\xff"), "invalid_utf8"),
        (FakeRecord(b"1", key=None), "no_stream"),
        (None, "empty"),
        (b" " * MAX_MESSAGE_BYTES + b"1", "too_large"),
        (GOOD | {"value": "hot"}, "wrong_type"),
        (GOOD | {"value": True}, "wrong_type"),
        (GOOD | {"stream": 5}, "wrong_type"),
        ({"stream": "a"}, "wrong_type"),
        (GOOD | {"stream": "x" * 513}, "name_too_long"),
        (GOOD | {"product": "x" * 513}, "name_too_long"),
    ],
    ids=lambda case: case if isinstance(case, str) else "",
)
def test_an_unreadable_message_leaves_its_neighbours_alone(message, reason):
    decoded = decode("json", GOOD, message, GOOD)
    assert (rows(decoded), reasons(decoded)) == ([("a", START, 1.5)] * 2, {1: reason})


@pytest.mark.parametrize("time", ["yesterday", "2026-02-30T00:00:00Z", "2150-01-01T00:00:00Z", -5, 1e300, 10**30])
def test_an_absurd_time_is_counted_and_dead_lettered(time):
    decoded = decode("json", GOOD | {"time": time})
    assert (rows(decoded)[0][2], reasons(decoded)) == ("bad_time", {0: "bad_time"})


def test_one_bad_member_of_an_array_does_not_lose_the_others():
    decoded = decode("json", [GOOD, {"value": "hot"}, GOOD])
    assert (len(rows(decoded)), reasons(decoded)) == (2, {0: "wrong_type"})


SCALARS = st.none() | st.booleans() | st.integers() | st.floats() | st.text(max_size=5)
FIELDS = st.sampled_from(["stream", "time", "value", "quality", "product", "other"])
DOCUMENTS = st.recursive(SCALARS, lambda inner: st.lists(inner, max_size=3) | st.dictionaries(FIELDS, inner))


@given(st.lists(DOCUMENTS | st.binary(max_size=20) | st.just(GOOD), max_size=6))
def test_a_batch_decodes_as_its_messages_do_alone(messages):
    together, alone = decode("json", *messages), [decode("json", message) for message in messages]
    assert repr(rows(together)) == repr([row for each in alone for row in rows(each)])
    assert reasons(together) == {index: reasons(each)[0] for index, each in enumerate(alone) if each.unreadable}
    assert "decoder_error" not in reasons(together).values()
