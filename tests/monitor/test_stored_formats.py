"""What users have stored opens whole in every later release. The files in frozen/ never change.

They were made by running the first 120 readings of `wave` through a stream for each chart. The events
are those that the next 200 gave then, and after them the signals of the next 20.
"""

import base64
import json
from pathlib import Path

import msgspec
import numpy as np
import pytest

from monitor.kafka.control import Order
from monitor.limits.file import read_limits
from monitor.pipeline.plans import Plans
from monitor.pipeline.streams import Streams
from monitor.service.changelog import Shelf, read_progress
from tests.support.plant import batch

FROZEN = Path(__file__).with_name("frozen")


def wave(start, stop):
    clock = np.arange(start, stop)
    return np.sin(clock * clock * 0.7) * (1.3 + (clock % 200 > 112)) + 0.12 * np.clip(clock - 105, 0, 30) * (
        clock < 150
    )


def carry_on(streams, names, start, stop):
    for name in names:
        values = wave(start, stop) + 6 * (name == "alarmed" and start == 0)
        streams.apply(batch(values, name, start))
    return [event.to_dict() for event in streams.take_events()]


def continuation(entries, states):
    def resumed(signals):
        return Streams(Plans(entries), {name: bytearray(state) for name, state in states.items()}, signals=signals)

    return carry_on(resumed(False), list(states), 120, 320) + carry_on(resumed(True), list(states), 120, 140)


def test_limits_and_state_of_format_1_carry_on_as_they_did():
    entries, shelf = list(read_limits(FROZEN / "limits-1.json")), Shelf()
    for offset, (key, value) in enumerate(json.loads((FROZEN / "changelog-1.json").read_text())):
        shelf.restore(offset, base64.b64decode(key), base64.b64decode(value))
    assert read_progress(shelf.progress, "frozen").offset == 120

    expected = [json.loads(line) for line in (FROZEN / "events-1.jsonl").read_text().splitlines()]
    found = continuation(entries, shelf.states)
    assert {event["stream"] for event in expected} == set(shelf.states)
    assert len(found) == len(expected)
    for now, then in zip(found, expected, strict=True):
        assert {key: now[key] for key in then} == {
            key: pytest.approx(value, rel=1e-9) if isinstance(value, float) else value for key, value in then.items()
        }


def test_an_order_of_schema_1():
    order = msgspec.json.decode((FROZEN / "order-1.json").read_bytes(), type=Order)
    assert (order.action, order.stream, order.until - order.issued) == ("mute", "a", 7200 * 10**9)
