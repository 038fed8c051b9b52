"""Helpers for a fetched batch of records, which work with either reader."""

from collections.abc import Sequence
from itertools import pairwise
from typing import Protocol

import numpy as np
from confluent_kafka import Message

from charts.jit import Ints
from monitor.clock import LATEST_TIME
from monitor.decoders.contract import Record
from monitor.decoders.packed import PackedRecords
from monitor.kafka.cluster import Partition


class SourceRecord(Record, Protocol):
    def __len__(self) -> int: ...
    def partition(self) -> int | None: ...
    def offset(self) -> int | None: ...


Records = Sequence[SourceRecord]


def by_partition(records: Records, topics: Sequence[str]) -> dict[Partition, Records]:
    """Group records by their partition. `topics` must list every topic that they may come from."""
    if not len(records):
        return {}
    if isinstance(records, PackedRecords):
        codes, topics = records.rows["topic"].astype(np.int64) << 32 | records.rows["partition"], records.topics
    else:
        codes = np.fromiter(map(Message.partition, records), np.int64, len(records))  # type: ignore[arg-type]
        if len(topics) > 1:
            numbers = {topic: index << 32 for index, topic in enumerate(topics)}
            codes += np.fromiter(map(numbers.get, map(Message.topic, records)), np.int64, len(records))  # type: ignore[arg-type]
    # Records come in long runs from one partition.
    runs: dict[Partition, list[slice]] = {}
    for start, stop in pairwise([0, *(np.flatnonzero(np.diff(codes)) + 1).tolist(), len(records)]):
        topic, number = divmod(int(codes[start]), 1 << 32)
        runs.setdefault((topics[topic], number), []).append(slice(start, stop))
    return {where: _joined(records, own) for where, own in runs.items()}


def timestamps_of(records: Records, origins: Sequence[int] | Ints) -> Ints:
    """Return the Kafka timestamps of the records at these indexes in nanoseconds, with zero for one that has none."""
    if isinstance(records, PackedRecords):
        milliseconds = records.rows["timestamp"]
    else:
        milliseconds = np.array([record.timestamp()[1] for record in records], np.int64)
    chosen = milliseconds if isinstance(origins, range) else milliseconds[np.asarray(origins, np.int64)]
    return np.asarray(chosen.clip(0, LATEST_TIME // 10**6) * 10**6)


def _joined(records: Records, runs: list[slice]) -> Records:
    if len(runs) == 1:
        return records[runs[0]]
    if isinstance(records, PackedRecords):
        return records[np.concatenate([np.arange(run.start, run.stop) for run in runs])]
    return [record for run in runs for record in records[run]]
