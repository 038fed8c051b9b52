"""What a scanner finds: items, each with a shape, a time and numbers. An item is a JSON object, or a line."""

from math import isnan
from typing import NamedTuple

import numpy as np

from charts.jit import Floats, Ints, internal
from monitor.decoders.batch import MAX_MESSAGE_BYTES
from monitor.decoders.compiled.text import LONGEST_NUMBER, Text, strtod_address, to_float
from monitor.decoders.packed import PackedRow

NANOSECONDS, EPOCH, FRACTIONAL_EPOCH, UNTIMED = range(4)
"""The kinds of time. A fractional one is stored as the bits of its float."""
ITEMS, NUMBERS, BEGUN, _NUMBERS_BEGUN = range(4)
"""The counts so far, and those before the message that is being scanned."""
_STRTOD = strtod_address()


class Items(NamedTuple):
    origins: Ints
    codes: Ints
    times: Ints
    time_kinds: Text
    number_ends: Ints
    numbers: Floats
    counts: Ints
    strtod: int
    scratch: Text


def new_items(records: int, size: int) -> Items:
    """With room for what so many bytes usually hold. Messages that do not fit go to the general decoder."""
    room = records + size // 16
    origins, codes, times, ends = np.empty((4, room), np.int64)
    numbers, scratch = np.empty(records + size // 4), np.empty(LONGEST_NUMBER + 16, np.uint8)
    return Items(
        origins, codes, times, np.empty(room, np.uint8), ends, numbers, np.zeros(4, np.int64), _STRTOD, scratch
    )


@internal
def begin_message(items: Items, row: PackedRow) -> tuple[int, int, int]:
    """Where a packed record's value begins, where its key does, and where that ends. One too large is left empty."""
    items.counts[BEGUN], items.counts[_NUMBERS_BEGUN] = items.counts[ITEMS], items.counts[NUMBERS]
    key_at = row.at + max(row.value_size, 0)
    return row.at if row.value_size <= MAX_MESSAGE_BYTES else key_at, key_at, key_at + max(row.key_size, 0)


@internal
def end_message(items: Items, is_usual: bool) -> None:
    """An unusual message gives no items."""
    if not is_usual:
        items.counts[ITEMS], items.counts[NUMBERS] = items.counts[BEGUN], items.counts[_NUMBERS_BEGUN]


@internal
def add_number(items: Items, text: Text, start: int, end: int) -> bool:
    number = to_float(text, start, end, items.strtod, items.scratch)
    if isnan(number) or items.counts[NUMBERS] == items.numbers.size:
        return False
    items.numbers[items.counts[NUMBERS]] = number
    items.counts[NUMBERS] += 1
    return True


@internal
def add_item(items: Items, origin: int, code: int, time: int, time_kind: int) -> bool:
    """Its numbers are those that were added since the last item."""
    at = items.counts[ITEMS]
    if code < 0 or at == items.codes.size:
        return False
    items.origins[at], items.codes[at], items.number_ends[at] = origin, code, items.counts[NUMBERS]
    items.times[at], items.time_kinds[at] = time, time_kind
    items.counts[ITEMS] += 1
    return True
