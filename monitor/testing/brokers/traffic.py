"""This module sends a constant load, and measures how long its events take to be committed.

It needs the package psutil.
"""

import json
import threading
import time
from contextlib import closing
from itertools import count
from typing import Any, Self
from zlib import crc32

from monitor.kafka.reader import follow_topic
from monitor.kafka.sender import Sender
from monitor.runtime.streams import Streams
from monitor.testing.brokers.site import Site, by_stream
from monitor.testing.messages.records import encode
from monitor.testing.needs import wait_for
from monitor.testing.simulators.plant import entry, eventful_messages, messages, oracle, second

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
_TICK, _READINGS_A_TICK = 0.25, 8


class Traffic:
    """Traffic flows to a site for the length of a `with` block. The site's workers must run with LIMITS."""

    def __init__(self, site: Site) -> None:
        self.site = site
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
                readings = eventful_messages(STREAMS, _READINGS_A_TICK, start=tick * _READINGS_A_TICK)
                readings += [messages([tick if tick % 2 else 1e38], name, tick)[0] for name in BEATS]
                self._sent_at.append(time.monotonic())
                for reading in readings:
                    sender.send(self.site.topic, reading["stream"].encode(), encode(reading))
                self.sent += readings
                sender.check()
            sender.flush()

    def _listen(self) -> None:
        for records in follow_topic(self.site.cluster, self.site.alarms):
            for event in (json.loads(record.value() or b"") for record in records):
                if event["stream"] in BEATS:
                    self._heard_at[event["stream"]].setdefault(second(event["time"]), time.monotonic())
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
        return oracle(LIMITS, self.sent)

    def verify(self) -> int:
        """Assert that every event came once and that every byte of state is right. Return the number of events."""
        truth = self.finish()
        expected = [event.to_dict() for event in truth.take_events()]
        assert sum(event["event"] == "raised" for event in expected) > 10
        assert by_stream(self.site.events()) == by_stream(expected)
        stored = {key.decode(): state for (_, key), state in self.site.stored().items() if key[0] != 0xFF}
        assert stored == dict(truth.take_changes())
        return len(expected)
