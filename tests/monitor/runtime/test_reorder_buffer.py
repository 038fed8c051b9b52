"""However an asset's readings arrive, and wherever the worker crashes, the events are those of replay."""

from dataclasses import replace
from unittest.mock import ANY

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from monitor.clock import SECOND
from monitor.readings import Outcome, Readings
from monitor.runtime.configs import CompiledConfigs
from monitor.runtime.ordering import reorder_buffer
from monitor.runtime.replay import replay
from monitor.runtime.streams import Streams
from monitor.testing.scoring.machines import pump, rows
from monitor.testing.scoring.trials import history_of, limits
from monitor.testing.simulators.dead_band import thinned
from monitor.testing.simulators.plant import START, batch, between, entry, member, second


def machine(seed, length, fault=0.0, on_change=False):
    random = np.random.default_rng(seed)
    made, clock = pump(random, length), np.arange(length)
    made["power"] += fault * between(150, 220, length)
    made["heat"] = 0.3 * made["load"] + 0.2 * random.standard_normal(length) + fault * between(170, 300, length)
    made["speed"] = np.where(clock % 250 < 230, 50 + random.standard_normal(length), 0.0)
    history = history_of(**made)
    history.streams["air"] = history.streams["air"][::7]
    if on_change:
        history.streams["heat"] = thinned(history.streams["heat"], 0.5)
    return history


@pytest.fixture(scope="module", params=[False, True], ids=["paced", "on change"])
def case(request):
    options = {"drivers": ["load,air"], "running": ["speed>5"], "multivariate": True}
    entries, later = (
        limits(machine(0, 5000, on_change=request.param), None, **options),
        machine(1, 420, 9.0, request.param),
    )
    assert any(entry.on_change for entry in entries) == request.param
    configs = CompiledConfigs(entries)
    events = replay(later, configs).events
    assert {event.stream for event in events} >= {"power", "heat", "plant"}
    return configs, later, events


def arriving(history, random, disorder):
    names = np.concatenate([[name] * len(series) for name, series in history.streams.items()])
    times, values = (
        np.concatenate([getattr(s, column) for s in history.streams.values()]) for column in ("times", "values")
    )
    order = np.argsort(times + disorder * SECOND * random.random(times.size))
    return Readings(names[order].tolist(), times[order], values[order], np.zeros(times.size, np.uint8))


class Worker:
    """Commits only what is urgent, and after a crash reads again from the start, skipping as a task does."""

    def __init__(self, configs, readings, delay):
        self.configs, self.readings, self.delay = configs, readings, delay
        self.states, self.records, self.ahead, self.events = {}, {}, {}, []
        self.crash()

    def crash(self):
        table = {name: bytearray(state) for name, state in self.states.items()}
        self.streams = Streams(self.configs, table, records=self.records, is_delayed=bool(self.delay))
        self.offset, self.skipped = 0, dict(self.ahead)

    def read(self, count):
        offsets, start = np.arange(len(self.readings)), self.offset
        self.offset = min(start + count, len(offsets))
        unseen = offsets >= np.array([self.skipped.get(name, 0) for name in self.readings.streams])
        self.streams.apply(self.readings.select((offsets >= start) & (offsets < self.offset) & unseen))
        if self.delay:
            self.streams.release(int(self.readings.times[self.offset - 1]) - self.delay * SECOND)

    def commit(self, wanted=()):
        changes = self.streams.take_changes(wanted)
        self.states |= dict(changes)
        self.ahead |= {name: max(self.offset, self.ahead.get(name, 0)) for name in changes.names}
        self.records = {key: value for key, value in (self.records | changes.records).items() if value}
        self.events += self.streams.take_events()

    def reload(self):
        self.streams = self.streams.with_limits(self.configs, 0.0)


def by_stream(events):
    return sorted(events, key=lambda event: event.stream)


@settings(max_examples=30)
@given(seed=st.integers(0, 10**6), delay=st.sampled_from([0, 3]))
@pytest.mark.slow
def test_the_events_are_those_of_replay(case, seed, delay):
    (configs, later, expected), random = case, np.random.default_rng(seed)
    worker = Worker(configs, arriving(later, random, delay or 0.9), delay)
    crashes = 4
    while worker.offset < len(worker.readings):
        worker.read(int(random.choice([1, 3, 40, 200])))
        step = random.choice(["commit", "commit", "slice", "reload", "crash", "nothing"])
        if step == "crash" and (crashes := crashes - 1) >= 0:
            worker.crash()
        elif step == "reload":
            worker.reload()
        elif step in ("commit", "slice"):
            worker.commit(["air"] * (step == "slice"))
    worker.streams.flush()
    worker.commit(None)
    assert by_stream(worker.events) == by_stream(expected)
    assert [key for key in worker.records if b"waiting" in key] == []


def test_a_row_waits_for_a_stream_that_is_due_but_not_for_long():
    streams = Streams(CompiledConfigs([member("a"), member("b")]))
    streams.apply(rows(a=[0], b=[0]))
    streams.apply(batch([20], start=1), now=100.0)
    streams.release(caught_up=104.0)
    assert not streams.take_events()
    streams.release(caught_up=105.0)
    assert len(streams.take_events()) == 1
    streams.apply(batch(np.zeros(20), start=2))
    assert not len(streams.waiting), "one that has long been gone is not waited for"


def test_a_wild_time_holds_nothing_up():
    streams = Streams(CompiledConfigs([member("a"), member("b")]))
    streams.apply(rows(a=[0], b=[0]))
    streams.apply(batch([0], times=[10**7]))
    streams.apply(batch([20], "b", start=1))
    assert streams.waiting.rows["value"].tolist() == [20]
    streams.apply(batch([0], start=1))
    assert [(event.stream, second(event.time)) for event in streams.take_events()] == [("b", 1)]


def test_stragglers_are_put_in_order_and_equal_times_keep_theirs():
    streams, seen = Streams(CompiledConfigs([entry()]), is_delayed=True), []
    streams.observer = lambda _, released: seen.extend(released.batch.values.tolist())
    streams.apply(batch([3, 1, 4, 2, 5], times=[2, 1, 2, 1.5, 9]))
    streams.release(START + 2 * SECOND)
    assert (seen, len(streams.waiting), streams.outcomes[Outcome.LATE]) == ([1, 2, 3, 4], 1, 0)


def test_many_waiting_readings_are_stored_in_parts_and_charted_by_a_worker_without_a_delay():
    configs = CompiledConfigs([entry()])
    streams = Streams(configs, is_delayed=True)
    streams.apply(replace(batch(np.zeros(2500)), products=["long" * 128] * 2500))
    changes = streams.take_changes()
    assert len(changes.records) > 1
    assert max(map(len, changes.records.values())) < 900_000
    after = Streams(configs, {name: bytearray(state) for name, state in changes}, records=changes.records)
    after.apply(batch([0.0], start=2500))
    assert (after.outcomes[Outcome.APPLIED], after.take_changes().records) == (2501, dict.fromkeys(changes.records))


def test_the_buffer_is_bounded(monkeypatch):
    monkeypatch.setattr(reorder_buffer, "MOST_WAITING", 100)
    streams = Streams(CompiledConfigs([entry()]), is_delayed=True)
    streams.apply(batch(np.zeros(150)))
    streams.release()
    assert (len(streams.waiting), streams.outcomes[Outcome.APPLIED]) == (75, 75)


def test_a_forgotten_streams_waiting_readings_are_charted_first():
    streams = Streams(CompiledConfigs([entry()]), is_delayed=True)
    streams.apply(batch([20]))
    stored = streams.take_changes().records
    streams = streams.without(["a"], 0.0)
    assert [event.reason for event in streams.take_events()] == [None, "forgotten"]
    assert streams.take_changes().records == dict.fromkeys(stored) | {b"\xffmarks:a": ANY}
