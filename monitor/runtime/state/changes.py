"""The states that have changed, copied for a checkpoint."""

from collections.abc import Iterator, Mapping, MutableMapping
from dataclasses import dataclass, field
from itertools import accumulate, repeat

Table = MutableMapping[str, bytearray]
"""Each stream's state, which compiled code works on in place."""


@dataclass(frozen=True)
class Changes:
    """The states lie end to end: one large block goes back to the system when freed, where many small ones stay."""

    removed: list[str]
    names: list[str]
    sizes: list[int]
    states: bytes
    records: Mapping[bytes, bytes | None] = field(default_factory=dict)
    """What must be stored with them: their waiting readings, and their assets' states. None deletes one."""

    def __iter__(self) -> Iterator[tuple[str, bytes | None]]:
        yield from zip(self.removed, repeat(None))
        for name, size, end in zip(self.names, self.sizes, accumulate(self.sizes), strict=True):
            yield name, self.states[end - size : end]
