"""Line protocol at speed. A line less its numbers is its shape: shapes repeat, so each is parsed only once."""

import re
from collections.abc import Callable, Iterable
from operator import add
from typing import NamedTuple

from monitor.decoders.contract import Reading, Unreadable
from monitor.decoders.line_protocol import NUMBER, TIME, parse_lines
from monitor.decoders.points import Point

CACHE_BYTES = 64 * 1024 * 1024
_READING_BYTES = 300
_HOLE = b"\xff"
"""Where a number was. UTF-8 has no such byte."""

_find_lines = re.compile(rf"((?:[^ \\\n]++|\\.)*+ )(.*) ({TIME})\r?\n|.*\n".encode()).findall
_split_at_numbers = re.compile(rf"=({NUMBER})[iu]?+(?=[, \n])".encode()).split

Shape = tuple[Reading, ...]
"""A line's readings, with no times, and with None for each number."""


class Lines(NamedTuple):
    shapes: list[bytes]
    """Empty for a line that does not end with a time."""
    times: list[bytes]
    numbers: list[bytes]


def take_apart(content: bytes) -> Lines:
    """The content ends with a newline. This only guesses where the numbers are; `parse_shape` checks the guess."""
    lines = _find_lines(content.replace(_HOLE, b"\xfe"))
    pieces = _split_at_numbers(b"\n".join([line[1] for line in lines]) + b"\n")
    fields = _HOLE.join(pieces[::2]).split(b"\n")
    return Lines(list(map(add, [line[0] for line in lines], fields)), [line[2] for line in lines], pieces[1::2])


def parse_shape(text: bytes, read: Callable[[Point], Iterable[Reading]]) -> Shape | None:
    """None unless it is a whole line whose holes are exactly its readings' numbers, in order."""
    first, *rest = text.split(_HOLE)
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
