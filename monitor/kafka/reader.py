"""Reads topics from given offsets, outside any consumer group."""

from collections.abc import Collection, Iterator, Mapping
from itertools import groupby
from time import monotonic, sleep
from typing import Any

from confluent_kafka import Consumer, KafkaError, KafkaException, Message, TopicPartition

from monitor.errors import InputError, ServiceError
from monitor.kafka.clients import new_client
from monitor.kafka.cluster import Cluster, Partition, missing_acl

GATHERING_SECONDS = 0.004
"""After a batch's first record, the reader waits this long for more.

It adds little latency, and saves many small batches.
"""
_BATCH = 10_000
_BATCH_BYTES = 2 * 1024 * 1024
_TIMEOUT_SECONDS = 45.0
_TRANSIENT = (
    # librdkafka reports these and retries by itself.
    *(KafkaError._TRANSPORT, KafkaError._ALL_BROKERS_DOWN, KafkaError._TIMED_OUT, KafkaError._RESOLVE),
    # It looks up the group's coordinator, though it never needs one.
    KafkaError.GROUP_AUTHORIZATION_FAILED,
)


def reader_config(cluster: Cluster) -> dict[str, Any]:
    return {
        "bootstrap.servers": cluster.bootstrap,
        "group.id": getattr(cluster.settings, "group", "spcmon"),  # required, though it is never joined
        "enable.auto.commit": False,
        "enable.auto.offset.store": False,
        "auto.offset.reset": "error",
        "isolation.level": "read_committed",
        "check.crcs": cluster.has_checksums,
        "fetch.wait.max.ms": 100,
        # These bound the memory that a backlog takes, and let a slow link finish a fetch before it times out.
        "fetch.max.bytes": 2 * 1024 * 1024,
        "receive.message.max.bytes": 100_000_000,
        "max.partition.fetch.bytes": 512 * 1024,
        "queued.min.messages": 4 * _BATCH,
        "queued.max.messages.kbytes": 16 * 1024,
        "fetch.queue.backoff.ms": 2,
    }


def batch_capacity(first_size: int, most: int = _BATCH) -> int:
    """Return how many more messages fit into a batch, if they have the size of the first."""
    return min(most, _BATCH_BYTES // (first_size + 1) + 1)


def raise_unless_transient(error: KafkaError, topic: str | None) -> None:
    if error.code() == KafkaError.TOPIC_AUTHORIZATION_FAILED:
        raise InputError(missing_acl("READ", "topic", topic or ""))
    if error.code() not in _TRANSIENT:  # the records after it might lie beyond a gap
        raise KafkaException(error)


class Reader:
    """Reads committed records only. An offset that is out of range raises an error, and is never reset."""

    def __init__(self, cluster: Cluster, offsets: Mapping[Partition, int]) -> None:
        self._partitions = [TopicPartition(*partition, offset) for partition, offset in offsets.items()]
        self._consumer = new_client(Consumer, cluster.settings, reader_config(cluster))
        self._consumer.assign(self._partitions)
        self._paused: set[Partition] = set()

    def fetch(self, wait: float = 0.1) -> list[Message]:
        """Return the records that have arrived, as soon as there are any."""
        first = self._consumer.poll(wait)
        if first is None:
            return []
        records = [first, *self._consumer.consume(batch_capacity(len(first)), GATHERING_SECONDS)]
        errors = list(map(Message.error, records))
        if KafkaError not in map(type, errors):  # a KafkaError cannot be compared with None
            return records
        for record, error in zip(records, errors, strict=True):
            if error:
                raise_unless_transient(error, record.topic())
        return [record for record, error in zip(records, errors, strict=True) if error is None]

    def positions(self) -> dict[Partition, int]:
        """Return the offsets after all that was fetched, including transaction markers and aborted records."""
        return {(at.topic, at.partition): at.offset for at in self._consumer.position(self._partitions)}

    def pause_only(self, chosen: Collection[Partition]) -> None:
        """Pause these partitions, and resume all others."""
        paused, resumed = set(chosen) - self._paused, self._paused - set(chosen)
        self._consumer.pause([TopicPartition(*where) for where in paused])
        self._consumer.resume([TopicPartition(*where) for where in resumed])
        self._paused = set(chosen)

    def close(self) -> None:
        self._consumer.close()


def topic_partitions(cluster: Cluster, topic: str) -> list[Partition]:
    return [(topic, number) for number in range(cluster.existing_topic(topic, "READ").partitions)]


def follow_topic(cluster: Cluster, topic: str, only_new: bool = False) -> Iterator[list[Message]]:
    """Yield batches for ever, including empty ones. If the topic is missing, wait for it."""
    while not (found := cluster.topic(topic, "READ")):
        only_new = False
        sleep(0.5)
    # It is not looked up again, since the next broker to be asked may not yet know of a new topic.
    partitions = [(topic, number) for number in range(found.partitions)]
    reader = Reader(cluster, (cluster.end_offsets if only_new else cluster.first_offsets)(partitions))
    try:
        while True:
            yield reader.fetch()
    finally:
        reader.close()


def read_to_end(cluster: Cluster, topic: str, last: int | None = None) -> Iterator[list[Message]]:
    """Yield what the topic holds now: all of it, or about the `last` records of each partition."""
    partitions = topic_partitions(cluster, topic)
    starts, ends = cluster.first_offsets(partitions), cluster.end_offsets(partitions)
    if last is not None:
        starts = {partition: max(start, ends[partition] - last) for partition, start in starts.items()}
    return read_ranges(cluster, starts, ends)


def read_ranges(
    cluster: Cluster, starts: Mapping[Partition, int], ends: Mapping[Partition, int]
) -> Iterator[list[Message]]:
    """Yield batches of the records between these offsets, which must exist."""
    unfinished = {partition: start for partition, start in starts.items() if start < ends[partition]}
    reader = Reader(cluster, unfinished)
    try:
        progressed_at = monotonic()
        while unfinished:
            records = reader.fetch()
            yield [record for record in records if record.offset() < ends[record.topic(), record.partition()]]  # type: ignore[operator, index]
            positions = reader.positions()
            if any(positions[partition] > offset for partition, offset in unfinished.items()):
                progressed_at = monotonic()
            unfinished = {at: positions[at] for at in unfinished if positions[at] < ends[at]}
            if monotonic() - progressed_at > _TIMEOUT_SECONDS:
                raise ServiceError(f"The broker stopped sending the topic {min(unfinished)[0]} before its end.")
    finally:
        reader.close()


def by_partition(records: list[Message]) -> Iterator[tuple[int, list[Message]]]:
    """Split one topic's records into consecutive runs from the same partition."""
    return ((number or 0, list(run)) for number, run in groupby(records, Message.partition))
