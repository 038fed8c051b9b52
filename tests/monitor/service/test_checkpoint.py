"""Tasks that crash at any moment, against a changelog in memory."""

from types import SimpleNamespace

import msgspec
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from monitor.kafka.cluster import Topic
from monitor.readings import Readings
from monitor.runtime.configs import CompiledConfigs
from monitor.runtime.streams import Streams
from monitor.service.processing.task import Task
from monitor.service.settings import WorkerSettings
from monitor.service.state.changelog import FENCE_KEY, PROGRESS_KEY, read_progress
from monitor.service.state.checkpoint import Checkpointer
from monitor.service.state.recovery import resume
from monitor.service.state.store import StateStore
from monitor.testing.simulators.plant import START, entry

SETTINGS = WorkerSettings(broker="unused", limits="unused", checkpoint_interval=3600)
NAMES = ["a", "b", "c", "d", "ledger"]
LIMITS = [entry("ledger", "cusum:k=0", 1e15, mean=-100.0), entry("*", sensor={"bad_after": 1})]
LENGTH = 120


@pytest.fixture(scope="module")
def configs():
    return CompiledConfigs(LIMITS)


def topic_records(seed):
    """Each holds readings of several streams, all at one time, so that only offsets tell what was seen."""
    random = np.random.default_rng(seed)
    return [
        SimpleNamespace(
            offset=lambda offset=offset: offset,
            streams=random.choice(NAMES, 3).tolist(),
            values=random.choice([0.1, -0.2, 0.3, 1.5, 9.0, 1e38], 3, p=[0.3, 0.3, 0.2, 0.1, 0.05, 0.05]),
        )
        for offset in range(0, 2 * LENGTH, 2)
    ]


def readings_of(records):
    names = [name for record in records for name in record.streams]
    values = np.concatenate([record.values for record in records])
    return Readings(names, np.full(len(names), START), values, np.zeros(len(names), np.uint8))


class Partition:
    def __init__(self, configs, records, slice_bytes=1):
        self.configs, self.records, self.slice_bytes = configs, records, slice_bytes
        self.topic, self.log, self.events = Topic("t", 1, "first"), [], []
        self.crash()

    def restored(self):
        store = StateStore()
        for offset, record in enumerate(self.log):
            if record:
                store.put(offset, *record)
        return store

    def crash(self):
        self.log.append((FENCE_KEY, b""))
        store = self.restored()
        start = resume(("t", 0), self.topic, store, 0, 2 * LENGTH, SETTINGS)
        checkpointer = Checkpointer(SETTINGS, start.progress, start.ahead, len(self.log) - 1, self.slice_bytes)
        self.task = Task(("t", 0), self.topic, store, Streams(self.configs, store.states), start, checkpointer, None)

    def read(self, count=7):
        task = self.task
        batch = [record for record in self.records if record.offset() >= task.offset][:count]
        for run in list(task.split(batch)) if batch else ():
            for readings, _ in task.accept(readings_of(run), run[0].offset(), run[-1].offset() + 1):
                task.store.streams.apply(readings)

    def request_checkpoint(self):
        self.task.checkpointer.request_checkpoint()

    def commit(self, closing=False):
        transaction = self.task.checkpointer.next_transaction(self.task.streams, self.task.offset, closing)
        if transaction:
            self.events += transaction.events
            self.log += [(name.encode(), state, transaction.ahead.get(name)) for name, state in transaction.changes]
            self.log.append((PROGRESS_KEY, msgspec.json.encode(transaction.progress)))
        return transaction

    def compact(self):
        last = {record[0]: offset for offset, record in enumerate(self.log) if record}
        self.log = [record if record and last[record[0]] == offset else None for offset, record in enumerate(self.log)]

    def finish(self):
        self.read(LENGTH)
        while self.commit(closing=True):
            pass


def by_stream(events):
    return sorted(events, key=lambda event: event.stream)


@settings(max_examples=300)
@given(
    st.integers(0, 99),
    st.sampled_from([1, 5000, float("inf")]),
    st.lists(
        st.sampled_from(["read", "read", "commit", "commit", "request_checkpoint", "crash", "compact"]),
        min_size=15,
        max_size=80,
    ),
)
@pytest.mark.slow
def test_each_event_is_committed_once_whenever_it_crashes(configs, seed, slice_bytes, steps):
    partition, truth = Partition(configs, topic_records(seed), slice_bytes), Streams(configs)
    truth.apply(readings_of(partition.records))
    for step in steps:
        getattr(partition, step)()
        if slice_bytes == float("inf") and (stored := partition.restored().progress):
            assert read_progress(stored, "").format == 1, "a worker of 0.1.0 could not take over"
    partition.finish()
    assert by_stream(partition.events) == by_stream(truth.take_events())
    assert partition.restored().states == dict(truth.take_changes())
    assert read_progress(partition.restored().progress, "").format == 1


def test_an_alarm_takes_only_its_own_state_and_overtakes_a_checkpoint(configs):
    def record(offset, streams, value):
        return SimpleNamespace(offset=lambda: offset, streams=streams, values=np.full(len(streams), value))

    partition = Partition(
        configs, [record(0, [f"s{n}" for n in range(50)], 0.1), record(1, ["s7"], 9.0), record(2, ["s8"], 9.0)]
    )
    partition.read(2)
    alone = partition.commit()
    assert (len(alone.events), alone.changes.names, alone.ahead, alone.progress.offset) == (1, ["s7"], {"s7": 2}, 0)
    partition.request_checkpoint()
    partition.commit()
    partition.read(1)
    during = partition.commit()
    assert ([event.stream for event in during.events], during.ends_checkpoint) == (["s8"], False)
    assert len(during.changes.names) == 2


def test_a_checkpoint_is_not_put_off_for_states_that_went_with_their_alarms(configs):
    names = [f"s{number}" for number in range(2000)]
    partition = Partition(configs, [SimpleNamespace(offset=lambda: 0, streams=names, values=np.full(2000, 9.0))])
    partition.task.checkpointer._began_at -= SETTINGS.checkpoint_interval
    partition.task.checkpointer._settings = SETTINGS.model_copy(update={"max_checkpoint_interval": 1e9})
    partition.read()
    assert len(partition.commit().events) == 2000
    assert partition.commit().progress.offset == 1


def test_offsets_of_a_deleted_topic_skip_nothing_of_the_new_one(configs):
    partition = Partition(configs, topic_records(0))
    partition.read(LENGTH)
    assert set(partition.commit().ahead) >= {"a", "b"}
    partition.topic = Topic("t", 1, "second")
    partition.records = [SimpleNamespace(offset=lambda: 0, streams=["other"], values=np.array([9.0]))]
    partition.crash()
    partition.read()
    assert partition.commit().progress.format == 2
    partition.crash()
    assert partition.task.unseen(
        readings_of([SimpleNamespace(streams=["a", "other"], values=np.zeros(2))])
    ).streams == ["a"]


def test_a_decoders_state_is_written_with_the_progress_that_it_belongs_to(configs):
    partition = Partition(configs, topic_records(0))
    checkpointer = partition.task.checkpointer
    partition.read()
    checkpointer.note_decoder_changes("f", {"node": b"old"})
    goal = partition.task.offset
    partition.request_checkpoint()
    transactions = [partition.commit()]
    partition.read()
    checkpointer.note_decoder_changes("f", {"node": b"new"})
    while transaction := partition.commit(closing=True):
        transactions.append(transaction)
    assert not transactions[0].ends_checkpoint
    written = [(each.progress.offset, *each.decoder_changes.values()) for each in transactions if each.decoder_changes]
    assert written == [(goal, b"old"), (partition.task.offset, b"new")]
