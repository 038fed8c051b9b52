"""Kafka records without Kafka."""

from monitor.decoders.batch import decode_records
from monitor.decoders.registry import build_decoder
from monitor.readings import Outcome
from tests.support.site import encode

RECORD_TIME_MS = 1_772_352_000_123


class FakeRecord:
    def __init__(self, value, key=b"key", topic="readings", headers=None):
        self._value = encode(value)
        self._key, self._topic, self._headers = key, topic, headers

    def value(self):
        return self._value

    def key(self):
        return self._key

    def topic(self):
        return self._topic

    def headers(self):
        return self._headers

    def timestamp(self):
        return 1, RECORD_TIME_MS


def decode(spec, *values):
    records = [value if isinstance(value, FakeRecord) else FakeRecord(value) for value in values]
    return decode_records(build_decoder(spec), records)


def rows(decoded):
    """Each reading as (stream, time, value), with the flaw's name in place of an unusable value."""
    readings = decoded.readings
    columns = readings.streams, readings.times.tolist(), readings.values.tolist(), readings.flaws.tolist()
    return [(s, t, Outcome(flaw).label if flaw else x) for s, t, x, flaw in zip(*columns, strict=True)]


def reasons(decoded):
    return {index: problem.reason for index, problem in decoded.unreadable.items()}
