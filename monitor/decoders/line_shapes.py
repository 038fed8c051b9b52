"""Line protocol at speed. A line less its numbers is its shape: shapes repeat, so each is parsed only once."""

from collections.abc import Callable, Iterable

from monitor.decoders.contract import Reading, Unreadable
from monitor.decoders.line_protocol import parse_lines
from monitor.decoders.line_scanner import HOLE
from monitor.decoders.points import Point

CACHE_BYTES = 64 * 1024 * 1024
_READING_BYTES = 300

Shape = tuple[Reading, ...]
"""A line's readings, with no times, and with None for each number."""


def parse_shape(text: bytes, read: Callable[[Point], Iterable[Reading]]) -> Shape | None:
    """None unless it is a whole line whose holes are exactly its readings' numbers, in order."""
    first, *rest = text.split(HOLE)
    probes = list(range(len(rest)))
    try:
        line = (first + b"".join(b"=%di%b" % each for each in zip(probes, rest, strict=True))).decode()
        readings = [each for point in parse_lines(f"{line} 0") for each in read(point)]
    except (Unreadable, UnicodeError):
        return None
    if line.startswith("\ufeff") or [each.value for each in readings if type(each.value) in (int, float)] != probes:
        return None
    return tuple(each._replace(time=None, value=None if type(each.value) is int else each.value) for each in readings)


class ShapeCache(dict[bytes, Shape | None]):
    """It starts afresh when full."""

    _size = 0

    def remember(self, text: bytes, shape: Shape | None) -> Shape | None:
        if self._size > CACHE_BYTES:
            self.clear()
            self._size = 0
        self[text] = shape
        self._size += _READING_BYTES + len(text) + sum(_READING_BYTES + len(each.stream) for each in shape or ())
        return shape
