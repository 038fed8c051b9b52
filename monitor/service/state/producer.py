"""A source partition's producer, which commits its events and its changelog records together."""

import time
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

import msgspec
from confluent_kafka import KafkaError, Message

from monitor.alarms.event import Event
from monitor.clock import MILLISECOND, format_time
from monitor.kafka.cluster import Cluster, Partition
from monitor.kafka.sender import LARGEST_BATCH
from monitor.kafka.transactions import TransactionalSender
from monitor.runtime.state.changes import Changes
from monitor.service.settings import WorkerSettings
from monitor.service.state.changelog import FENCE_KEY, OFFSET_HEADER, PROGRESS_KEY, Progress


@dataclass(frozen=True)
class Transaction:
    events: Sequence[Event]
    changes: Changes
    ahead: Mapping[str, int]
    """The source offset of each of those states that is ahead of the progress."""
    progress: Progress
    ends_checkpoint: bool = False
    decoder_changes: Mapping[bytes, bytes | None] = field(default_factory=dict)
    forwarded: Sequence[tuple[int, bytes]] = ()
    """Records for the repartition topic, each with its partition."""

    @property
    def records(self) -> Mapping[bytes, bytes | None]:
        """The changelog records that are neither a stream's state nor the progress."""
        return {**self.changes.records, **self.decoder_changes}


class TaskProducer(TransactionalSender):
    def __init__(
        self, cluster: Cluster, settings: WorkerSettings, source: Partition, batch_size: int = LARGEST_BATCH
    ) -> None:
        self._changelog, self._partition = settings.changelog(source[0]), source[1]
        self._alarms, self._repartition = settings.alarms_topic, settings.repartition_topic
        self._topics = [self._changelog, self._alarms, *[self._repartition] * settings.repartition]
        self._delivered = -1
        # No compression: it would hold for the alarms too, and not every consumer has the codec.
        super().__init__(
            cluster,
            f"{self._changelog}-{self._partition}",
            batch_size=batch_size,
            queue_buffering_max_kbytes=4 * 1024,
            queue_buffering_max_messages=5000,
        )

    def fence(self) -> int:
        """Fence all earlier owners, then commit a record and return its offset.

        All that they committed lies before it, so recovery is complete once it is read. An end offset
        would not do: a broker that has just lost its leadership can give an old one.
        """
        self.init(*self._topics)
        self.begin()
        return self._commit_with(FENCE_KEY, b"")

    def write(self, transaction: Transaction) -> int:
        """Commit a transaction, and return the changelog offset of its last record."""
        self.begin()
        published = format_time(time.time_ns() // MILLISECOND * MILLISECOND)
        for event in transaction.events:
            event.published = published
            self.send(self._alarms, event.stream.encode(), event.to_json())
        for name, state in transaction.changes:
            offset = transaction.ahead.get(name)
            headers = None if offset is None else [(OFFSET_HEADER, b"%d" % offset)]
            # These need no reports: the fence was the partition's first batch, so the commit fails unless all arrive.
            self.send_unwatched(self._changelog, state, name.encode(), self._partition, headers=headers)
        for key, value in transaction.records.items():
            self.send_unwatched(self._changelog, value, key, self._partition)
        for partition, value in transaction.forwarded:
            self.send(self._repartition, None, value, partition=partition)
        is_urgent = bool(transaction.events or transaction.forwarded)
        return self._commit_with(PROGRESS_KEY, msgspec.json.encode(transaction.progress), is_urgent)

    def _commit_with(self, key: bytes, value: bytes, is_urgent: bool = True) -> int:
        self.send(self._changelog, key, value, self._note_offset, partition=self._partition)
        self.commit(is_urgent)
        return self._delivered

    def _note_offset(self, error: KafkaError | None, record: Message) -> None:
        self.note_delivery(error, record)
        self._delivered = record.offset() or 0
