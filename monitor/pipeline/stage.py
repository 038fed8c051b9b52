"""What a stage of the pipeline is made of. docs/architecture.md says how to add one.

A stage's compiled functions take `state` and `plan`: the records of one stream and of its limit entry, each
with a field named after the stage.
"""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

import numba
import numpy as np

from charts.jit import Rows, address_of, inlined, internal, pointer
from monitor.limits.model import StreamLimits

NEVER = np.iinfo(np.int64).max


class Packing:
    """Where the stages put what differs in size from entry to entry. Offsets are in bytes."""

    def __init__(self) -> None:
        self.tables = bytearray()
        self.state_size = 0
        """Of the entry that is being packed."""
        self._known: dict[object, int] = {}

    def reserve(self, kind: Any, count: int = 1) -> int:
        """A block in each stream's state. It is zero when the stream starts, and its offset is never zero."""
        offset = self.state_size
        self.state_size += -(-np.dtype(kind).itemsize * count // 8) * 8
        return offset

    def store(self, table: Rows, key: object = None) -> int:
        """A read-only table. Entries that give the same key share one."""
        if key in self._known:
            return self._known[key]
        offset = len(self.tables)
        self.tables += table.tobytes()
        if key is not None:
            self._known[key] = offset
        return offset


@dataclass(frozen=True)
class Stage:
    name: str
    header: list[Any] = field(default_factory=list)
    """The fields of state that every stream has. They are frozen: a new stage reserves a block instead."""
    settings: list[Any] = field(default_factory=list)
    """The fields of its part of a plan."""
    pack: Callable[[StreamLimits, Packing], dict[str, Any]] = lambda _entry, _packing: {}
    """Those fields, from its part of a limit entry. One that is left out is zero."""


@inlined
def block(state: Rows, offset: int, count: int, kind: Any) -> Rows:
    """What `Packing.reserve` set aside."""
    return numba.carray(pointer(address_of(state) + offset), count, kind)


@internal
def record(state: Rows, offset: int, kind: Any) -> Rows:
    """A block of one record."""
    return block(state, offset, 1, kind)[0]


@inlined
def table(plan: Rows, offset: int, count: int, kind: Any) -> Rows:
    """What `Packing.store` kept."""
    return numba.carray(pointer(plan.tables + offset), count, kind)
