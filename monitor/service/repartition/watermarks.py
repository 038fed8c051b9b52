"""Tracks how far each source partition has come, and so which readings can leave the reorder buffer."""

from collections import deque
from collections.abc import Iterable
from math import inf
from time import monotonic

import msgspec
import numpy as np

from charts.records import Structs
from monitor.clock import SECOND
from monitor.core.blocks import NEVER
from monitor.kafka.cluster import Partition
from monitor.readings import Outcome, Readings

_HISTORY_GRACE = 3.0


class Watermark(msgspec.Struct, frozen=True):
    """The progress of one source partition. `time` is a reading's timestamp, and the rest are moments by the clock."""

    time: int = -1
    """The timestamp that the partition's readings have reached."""
    caught_up: float = -inf
    """Every record that had arrived by this moment has been passed on."""
    idle_at: float = -inf
    """The last moment at which the partition was caught up and had had no reading for the whole delay."""
    is_history: bool = True

    def shifted(self, seconds: float) -> "Watermark":
        """Convert the watermark to a clock that is `seconds` ahead."""
        return msgspec.structs.replace(self, caught_up=self.caught_up + seconds, idle_at=self.idle_at + seconds)


class SourceClock:
    """Keeps one partition's watermark."""

    def __init__(self, delay: float) -> None:
        self._delay = delay
        self._ends: deque[tuple[int, float]] = deque()
        self._times = np.empty(0, np.int64)
        self._last_arrival = self._caught_up = self._idle_at = -inf

    def note_end(self, offset: int) -> None:
        if not self._ends or offset > self._ends[-1][0]:
            self._ends.append((offset, monotonic()))

    def take(self, readings: Readings, stop: int) -> float:
        """Record the readings below the offset `stop`, and return by when they had reached the broker."""
        while self._ends and self._ends[0][0] < stop:
            self._ends.popleft()
        arrived = self._ends[0][1] if self._ends else monotonic()
        is_dated = (readings.flaws != Outcome.BAD_TIME) & (readings.flaws < Outcome.OFFLINE)
        if is_dated.any():
            self._times, self._last_arrival = np.append(self._times, readings.times[is_dated][-3:])[-3:], arrived
        return arrived

    def note_caught_up(self, moment: float) -> None:
        self._caught_up = moment
        if moment >= self._last_arrival + self._delay:
            self._idle_at = moment

    def watermark(self, is_history: bool) -> Watermark:
        """The watermark is the median of the last three timestamps, because one of them may be wrong."""
        time = int(np.sort(self._times)[(self._times.size - 1) // 2]) if self._times.size else -1
        return Watermark(time, self._caught_up, self._idle_at, is_history)


class Watermarks:
    """The watermarks of all the source partitions that feed one task."""

    def __init__(self, sources: Iterable[Partition], delay: float) -> None:
        self.of = dict.fromkeys(sources, Watermark())
        self._delay = delay
        self._history_arrived = self._history_until = -inf

    @property
    def caught_up(self) -> float:
        return min(mark.caught_up for mark in self.of.values())

    def horizon(self, waiting: Structs) -> int:
        """Return the timestamp up to which buffered readings can be released, or a negative number for none.

        An idle partition holds up only the readings that have not yet waited for the delay by the clock. It may be
        about to receive earlier ones, and its report that it was idle may be out of date.
        """
        horizon, by_clock = NEVER, {-inf: -1}
        for mark in sorted(self.of.values(), key=lambda mark: mark.time):
            if (by_time := mark.time - round(self._delay * SECOND)) >= horizon:
                break
            if mark.idle_at not in by_clock:
                is_young = waiting["arrived"] > mark.idle_at - self._delay
                by_clock[mark.idle_at] = int(waiting["time"].min(initial=NEVER, where=is_young)) - int(is_young.any())
            horizon = min(horizon, max(by_time, by_clock[mark.idle_at]))
        return horizon

    def note_history(self, arrived: float) -> None:
        self._history_arrived = max(self._history_arrived, arrived)
        self._history_until = monotonic() + self._delay + _HISTORY_GRACE

    def is_history(self, waiting: Structs) -> bool:
        """Return whether old records are still buffered.

        The clock bounds this, since a wrong timestamp can wait for ever.
        """
        if any(mark.is_history for mark in self.of.values()):
            return True
        return monotonic() < self._history_until and bool((waiting["arrived"] <= self._history_arrived).any())
