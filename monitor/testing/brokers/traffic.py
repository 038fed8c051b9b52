"""This module sends a constant load, and measures how long its events take to be committed.

It needs the package psutil.
"""

import json
import threading
import time
from collections.abc import Iterator, Sequence
from contextlib import closing, suppress
from itertools import count, zip_longest
from pathlib import Path
from typing import Any, Self
from zlib import crc32

from monitor.kafka.reader import follow_topic
from monitor.kafka.sender import Sender
from monitor.limits.model import StreamLimits
from monitor.runtime.streams import Streams
from monitor.testing.brokers.site import Site, by_stream
from monitor.testing.messages.records import encode
from monitor.testing.needs import wait_for
from monitor.testing.simulators.plant import entry, eventful_messages, limits_file, messages, oracle, second

PARTITIONS = 6
STREAMS = [f"{kind}.{number}" for kind in ("step", "glr", "ledger") for number in range(8)]
BEATS = [
    next(name for number in count() if crc32((name := f"beat.{number}").encode()) % PARTITIONS == partition)
    for partition in range(PARTITIONS)
]
"""Each partition has one of these streams. Its values are bad and good in turn, so each reading gives an event."""
LIMITS = [
    entry("step.*", h=6.0),
    entry("glr.*", "glr_sd:window=60", 8.0, on="residual", baseline={"ar": [0.3]}),
    # This sum never signals and never forgets, so that one reading lost or repeated shows for good.
    entry("ledger.*", "cusum:k=0", 1e15, mean=-100.0),
    entry("beat.*", "cusum:k=0", 1e15, mean=-100.0, sensor={"bad_after": 1}),
]
_TICK, READINGS_A_TICK = 0.25, 8

Message = tuple[str, list[dict[str, Any]]]
"""A message has a key, and one or more readings."""


class Traffic:
    """Traffic flows to a site for the length of a `with` block. The site's workers must run with `limits`."""

    limits: Sequence[StreamLimits] = LIMITS

    def __init__(self, site: Site) -> None:
        self.site = site
        self.stateful_topic = site.topic
        """The states lie in this topic's changelog."""
        self.sent: list[dict[str, Any]] = []
        self._sent_at: list[float] = []
        self._heard_at: dict[str, dict[int, float]] = {name: {} for name in BEATS}
        self._ending = threading.Event()
        self._threads = [threading.Thread(target=job, daemon=True) for job in (self._produce, self._listen)]

    def __enter__(self) -> Self:
        self.site.create_topic(self.site.topic, PARTITIONS)
        for thread in self._threads:
            thread.start()
        return self

    def __exit__(self, *_: object) -> None:
        self._ending.set()
        for thread in self._threads:
            thread.join(60)

    def _produce(self) -> None:
        with closing(Sender(self.site.settings, delivery_timeout_ms=600_000)) as sender:
            while not self._ending.wait(_TICK):
                tick = len(self._sent_at)
                healthy = list(self._healthy_messages(tick))
                self._sent_at.append(time.monotonic())
                for key, readings in (*healthy, *self._other_messages()):
                    sender.send(self.site.topic, key.encode(), encode(readings if readings[1:] else readings[0]))
                self.sent += (reading for _, readings in healthy for reading in readings)
                sender.check()
            sender.flush()

    def _healthy_messages(self, tick: int) -> Iterator[Message]:
        readings = eventful_messages(STREAMS, READINGS_A_TICK, start=tick * READINGS_A_TICK)
        readings += [messages([tick if tick % 2 else 1e38], name, tick)[0] for name in BEATS]
        return ((reading["stream"], [reading]) for reading in readings)

    def _other_messages(self) -> Iterator[Message]:
        """A subclass may send further messages, whose events are not compared with those of a replay."""
        return iter(())

    def write_limits(self) -> Path:
        return limits_file(self.site.folder, *self.limits)

    def _hear(self, event: dict[str, Any]) -> None:
        if event["stream"] in BEATS:
            self._heard_at[event["stream"]].setdefault(second(event["time"]), time.monotonic())

    def _listen(self) -> None:
        for records in follow_topic(self.site.cluster, self.site.alarms):
            for record in records:
                self._hear(json.loads(record.value() or b""))
            if self._ending.is_set():
                return

    @property
    def tick(self) -> int:
        """This is the number of rounds of readings that have been sent, at four a second."""
        return len(self._sent_at)

    def longest_delay(self, since: int) -> float:
        """Wait until new readings give events on every partition, and return the longest delay since a tick."""
        until = self.tick + 2
        wait_for(lambda: all(until in heard for heard in self._heard_at.values()), self.site.logs, 240)
        ticks = range(since, until + 1)
        return max(heard[tick] - self._sent_at[tick] for heard in self._heard_at.values() for tick in ticks)

    def finish(self) -> Streams:
        """Stop sending, and return the state and the events that the workers must have reached."""
        self.__exit__()
        self.site.settle()
        truth = oracle(self.limits, self.sent)
        truth.flush()
        return truth

    def verify(self) -> int:
        """Assert that every event came once and that every byte of state is right. Return the number of events."""
        truth = self.finish()
        expected = by_stream(event.to_dict() for event in truth.take_events())
        assert sum(event["event"] == "raised" for event in expected) > 10
        states = dict(truth.take_changes())

        def found() -> tuple[list[dict[str, Any]], dict[str, bytes | None]]:
            stored = {key: state for (_, key), state in self.site.stored(self.stateful_topic).items()}
            events = by_stream(event for event in self.site.events() if event["stream"] in states)
            return events, {name: stored.get(name.encode()) for name in states}

        # Readings that have been forwarded are still on their way when their source's offsets are saved.
        with suppress(AssertionError):
            wait_for(lambda: found() == (expected, states), "", 0 if self.stateful_topic == self.site.topic else 60)
        events, stored = found()
        assert events == expected, next(pair for pair in zip_longest(events, expected) if pair[0] != pair[1])
        assert stored == states, [name for name in states if stored[name] != states[name]]
        return len(expected)
