"""The records of the repartition topic: decoded readings in columns, or a source partition's watermark."""

from collections.abc import Iterator

import msgspec
import numpy as np

from charts.classic.points import SAMPLE
from charts.jit import Ints
from monitor.decoders.contract import Unreadable
from monitor.errors import InputError
from monitor.readings import CodedNames, Outcome, Readings
from monitor.service.repartition.watermarks import Watermark

REPARTITION_FORMAT = 1
_MAX_READINGS = 4000


class Forwarded(msgspec.Struct, omit_defaults=True):
    """A record of the repartition topic, encoded as MessagePack. Moments are in seconds since 1970."""

    format: int
    source: tuple[str, int]
    watermark: Watermark | None = None
    arrived: float = 0.0
    is_history: bool = False
    streams: list[str] = []
    times: bytes = b""
    values: bytes = b""
    flaws: bytes = b""
    sizes: bytes | None = None
    products: list[str | None] | None = None
    redelivered: bool = False
    samples: bytes | None = None
    recorded: bytes | None = None

    def readings(self) -> Readings:
        times, values = np.frombuffer(self.times, "<i8"), np.frombuffer(self.values, "<f8")
        sizes = None if self.sizes is None else np.frombuffer(self.sizes, "<f8")
        flaws = np.frombuffer(self.flaws, np.uint8)
        samples = None if self.samples is None else np.frombuffer(self.samples, SAMPLE)
        recorded = None if self.recorded is None else np.frombuffer(self.recorded, "<i8")
        return Readings(
            self.streams, times, values, flaws, sizes, self.products, self.redelivered, None, samples, recorded
        )


class _Versioned(msgspec.Struct):
    format: int


def encode_readings(head: Forwarded, readings: Readings, chosen: Ints, max_bytes: int) -> Iterator[bytes]:
    """Encode the chosen readings as records of at most `max_bytes`. `head` gives their other fields."""
    if chosen.size <= _MAX_READINGS:
        places, names, products = chosen.tolist(), readings.streams, readings.products
        record = msgspec.structs.replace(
            head,
            streams=list(names[chosen] if isinstance(names, CodedNames) else map(names.__getitem__, places)),
            times=readings.times[chosen].astype("<i8").tobytes(),
            values=readings.values[chosen].astype("<f8").tobytes(),
            flaws=readings.flaws[chosen].tobytes(),
            sizes=None if readings.sizes is None else readings.sizes[chosen].astype("<f8").tobytes(),
            products=None if products is None else list(map(products.__getitem__, places)),
            redelivered=readings.redelivered,
            samples=None if readings.samples is None else readings.samples[chosen].tobytes(),
            recorded=None if readings.recorded is None else readings.recorded[chosen].astype("<i8").tobytes(),
        )
        if len(content := msgspec.msgpack.encode(record)) <= max_bytes or chosen.size == 1:
            yield content
            return
    for half in np.array_split(chosen, 2):
        yield from encode_readings(head, readings, half, max_bytes)


def decode_forwarded(content: bytes, topic: str) -> Forwarded:
    try:
        if (stored_format := msgspec.msgpack.decode(content, type=_Versioned).format) > REPARTITION_FORMAT:
            raise InputError(
                f"{topic} has format {stored_format}, written by a newer release; this one reads format "
                f"{REPARTITION_FORMAT}. Run the newer release."
            )
        record = msgspec.msgpack.decode(content, type=Forwarded)
    except (msgspec.DecodeError, UnicodeError, RecursionError) as error:
        raise Unreadable("not_forwarded", f"only spcmon's workers may write to {topic}: {error}") from None
    count = len(record.streams)
    sizes: set[float] = {len(record.times), len(record.values), 8 * len(record.flaws), 8 * count}
    sizes |= {
        8 * count if record.sizes is None else len(record.sizes),
        8 * count if record.recorded is None else len(record.recorded),
        8 * count if record.samples is None else 8 * len(record.samples) / SAMPLE.itemsize,
        8 * (count if record.products is None else len(record.products)),
    }
    if len(sizes) > 1 or max(record.flaws, default=0) > Outcome.ONLINE:
        raise Unreadable("not_forwarded", f"only spcmon's workers may write to {topic}: its columns do not fit")
    return record
