"""Cuts the numbers and times out of line protocol. It knows nothing of quotes, so its result is only a guess."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from charts.jit import Ints, compiled, inlined

HOLE = b"\xff"
"""Where "=" and a number were. UTF-8 has no such byte."""

_HOLE, _OTHER_INVALID_BYTE = HOLE[0], 0xFE
_NEWLINE, _RETURN, _SPACE, _COMMA, _EQUALS, _BACKSLASH = b"\n\r ,=\\"
_ZERO, _NINE, _MINUS, _PLUS, _POINT, _E, _CAPITAL_E, _I, _U = b"09-+.eEiu"
_Text = NDArray[np.uint8]


class Lines(NamedTuple):
    shapes: list[bytes]
    """Each line less its numbers and time. Empty where it does not end with a time."""
    times: list[int]
    numbers: list[float]


def take_apart(content: bytes) -> Lines:
    """The content must end with a newline."""
    shapes, times, numbers = _scan(np.frombuffer(content, np.uint8), content.count(b"\n"))
    return Lines(shapes.tobytes().split(b"\n")[:-1], times.tolist(), list(map(float, numbers.tobytes().split())))


@compiled
def _scan(text: _Text, line_count: int) -> tuple[_Text, Ints, _Text]:
    shapes, numbers, times = (
        np.empty(text.size, np.uint8),
        np.empty(text.size, np.uint8),
        np.zeros(line_count, np.int64),
    )
    start = shapes_size = numbers_size = 0
    for line in range(line_count):
        end = start
        while text[end] != _NEWLINE:
            end += 1
        stop, times[line] = _final_time(text, start, end)
        at, in_fields = start, False
        while at < stop:
            after = _number_end(text, at + 1) if in_fields and text[at] == _EQUALS else -1
            if after >= 0:
                for index in range(at + 1, after):
                    numbers[numbers_size] = text[index]
                    numbers_size += text[index] != _I and text[index] != _U
                numbers[numbers_size], shapes[shapes_size] = _SPACE, _HOLE
                numbers_size, at = numbers_size + 1, after
            else:
                in_fields |= text[at] == _SPACE and (at == start or text[at - 1] != _BACKSLASH)
                shapes[shapes_size] = _OTHER_INVALID_BYTE if text[at] == _HOLE else text[at]
                at += 1
            shapes_size += 1
        shapes[shapes_size] = _NEWLINE
        start, shapes_size = end + 1, shapes_size + 1
    return shapes[:shapes_size], times, numbers[:numbers_size]


@inlined
def _final_time(text: _Text, start: int, end: int) -> tuple[int, int]:
    """Where the space before the line's time is, and the time. `start` unless there is one that fits 63 bits."""
    if end > start and text[end - 1] == _RETURN:
        end -= 1
    first = end
    while first > start and _ZERO <= text[first - 1] <= _NINE:
        first -= 1
    count = end - first
    if first == start or text[first - 1] != _SPACE or not (0 < count < 19 or (count == 19 and text[first] < _NINE)):
        return start, 0
    time = 0
    for index in range(first, end):
        time = 10 * time + (np.int64(text[index]) - _ZERO)  # type: ignore[assignment]
    return first - 1, time


@inlined
def _digits_end(text: _Text, at: int) -> int:
    while _ZERO <= text[at] <= _NINE:
        at += 1
    return at


@inlined
def _number_end(text: _Text, start: int) -> int:
    """Negative unless a whole number of the protocol starts here. The newline stops every step."""
    first = start + (text[start] == _MINUS or text[start] == _PLUS)
    at = _digits_end(text, first)
    digits = at - first
    if (text[at] == _I and text[start] != _PLUS) or (text[at] == _U and first == start):
        at, digits = at + 1, digits if digits <= 20 else 0
    else:
        if text[at] == _POINT:
            at = _digits_end(text, at + 1)
            digits = at - first - 1
        if text[at] == _E or text[at] == _CAPITAL_E:
            exponent = at + 1 + (text[at + 1] == _MINUS or text[at + 1] == _PLUS)
            at = _digits_end(text, exponent)
            digits = digits if at > exponent else 0
    return at if digits > 0 and (text[at] == _COMMA or text[at] == _SPACE) else -1
