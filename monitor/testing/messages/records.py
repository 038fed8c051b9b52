"""This module makes Kafka records without a broker, and shows what a decoder makes of them."""

import json
from collections.abc import Sequence
from typing import Any

from monitor.decoders.batch import Decoded, decode_records
from monitor.decoders.compiled.decoder import CompiledDecoder, compiled_decoder
from monitor.decoders.contract import Decoder, Record
from monitor.decoders.registry import build_decoder
from monitor.readings import CodedNames, Outcome

RECORD_TIME_MS = 1_772_352_000_123


def encode(value: object) -> bytes | None:
    """Return a record's value. Bytes and None stay as they are, and anything else becomes JSON."""
    return value if value is None or isinstance(value, bytes) else json.dumps(value).encode()


class FakeRecord:
    """This stands in for a Kafka record whose timestamp is RECORD_TIME_MS. Its value goes through `encode`."""

    def __init__(
        self,
        value: object,
        key: bytes | None = b"key",
        topic: str | None = "readings",
        headers: Sequence[tuple[str, bytes | None]] | None = None,
    ) -> None:
        self._value = encode(value)
        self._key, self._topic, self._headers = key, topic, headers

    def value(self) -> bytes | None:
        return self._value

    def key(self) -> bytes | None:
        return self._key

    def topic(self) -> str | None:
        return self._topic

    def headers(self) -> Sequence[tuple[str, bytes | None]] | None:
        return self._headers

    def timestamp(self) -> tuple[int, int]:
        return 1, RECORD_TIME_MS


def decode(spec: str, *values: object) -> Decoded:
    """Decode values or `FakeRecord`s in the format `spec`. If it has a compiled decoder, both decoders must agree."""
    records = [value if isinstance(value, FakeRecord) else FakeRecord(value) for value in values]
    decoder = build_decoder(spec)
    return assert_decoded_alike(decoder, records) if compiled_decoder(decoder) else decode_records(decoder, records)


def assert_decoded_alike(
    decoder: Decoder, records: Sequence[Record], compiled: CompiledDecoder | None = None
) -> Decoded:
    """Assert that the compiled and the general decoder agree to the last bit, and return their result."""
    compiled = compiled or compiled_decoder(decoder)
    assert compiled, "this format has no compiled decoder"
    ours, general = compiled.decode(records), decode_records(decoder, records)
    assert _exactly(ours) == _exactly(general), [record.value() for record in records]
    return ours


def _exactly(decoded: Decoded) -> tuple[Any, ...]:
    readings = decoded.readings
    arrays = readings.times, readings.values, readings.flaws, readings.sizes, readings.samples
    return (
        list(readings.streams),
        list(readings.products or [None] * len(readings)),
        [array is None or array.tobytes() for array in arrays],
        [each for each in decoded.members or () if isinstance(each, list)],
        {index: (problem.reason, problem.detail) for index, problem in decoded.unreadable.items()},
        (list(decoded.origins), decoded.not_numeric, decoded.size, readings.redelivered),
    )


def compiled_count(decoded: Decoded) -> int:
    """Count the readings that compiled code decoded without the general decoder's help."""
    streams = decoded.readings.streams
    return int((streams.codes >= 0).sum()) if isinstance(streams, CodedNames) else 0


def rows(decoded: Decoded) -> list[tuple[str, int, float | str]]:
    """Return each reading as (stream, time, value), with the flaw's name in place of an unusable value."""
    readings = decoded.readings
    columns = readings.streams, readings.times.tolist(), readings.values.tolist(), readings.flaws.tolist()
    return [(s, t, Outcome(flaw).label if flaw else x) for s, t, x, flaw in zip(*columns, strict=True)]


def reasons(decoded: Decoded) -> dict[int, str]:
    """Return why each unreadable record was refused, by the record's index."""
    return {index: problem.reason for index, problem in decoded.unreadable.items()}
