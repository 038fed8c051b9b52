"""Fetches the next batch while the last one is applied."""

import asyncio
from collections.abc import Callable, Sequence
from dataclasses import dataclass

from monitor.kafka.client_thread import ClientThread
from monitor.kafka.cluster import Partition
from monitor.kafka.native.reader import PackedReader
from monitor.kafka.reader import Reader
from monitor.service.processing.batches import Records, by_partition


@dataclass(frozen=True)
class Fetched:
    records: dict[Partition, Records]
    positions: dict[Partition, int]
    """The offsets after these records, and after any transaction markers and aborted records."""


class ReadAhead:
    def __init__(self, open_reader: Callable[[], Reader | PackedReader], topics: Sequence[str]) -> None:
        self._topics = topics
        self._reader = ClientThread(open_reader)
        self._paused: set[Partition] = set()
        self._coming = self._fetch()

    async def next(self) -> Fetched:
        batch = await self._coming
        self._coming = self._fetch()
        return batch

    async def pause_only(self, chosen: set[Partition]) -> None:
        if chosen != self._paused:
            self._paused = chosen
            await self._reader.call(lambda reader: reader.pause_only(chosen))

    def close(self) -> None:
        if not self._coming.cancel() and not self._coming.cancelled():
            self._coming.exception()  # nobody is left to act on it
        self._reader.close()

    def _fetch(self) -> asyncio.Future[Fetched]:
        # The records are grouped on the reader's thread, which leaves the event loop more time for charting.
        return self._reader.call(lambda reader: Fetched(by_partition(reader.fetch(), self._topics), reader.positions()))
