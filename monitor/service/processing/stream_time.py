"""Tracks stream time: the timestamp that the readings have reached, over all of a worker's partitions."""

import time
from collections import deque
from collections.abc import Iterable

from monitor.clock import SECOND
from monitor.service.processing.task import Task

_GRACE_SECONDS = 3.0
"""Partitions are not written in step, and a single wrong timestamp must not move stream time."""
_FURTHEST_AHEAD = 86400 * SECOND
_SAMPLES = 600


class StreamTime:
    def __init__(self) -> None:
        self._samples: deque[tuple[float, int]] = deque(maxlen=_SAMPLES)

    def sample(self, tasks: Iterable[Task], now: float) -> None:
        before = time.time_ns() + _FURTHEST_AHEAD
        self._samples.append((now, max((task.latest_time(before) for task in tasks), default=-1)))

    def at(self, moment: float) -> int:
        """Return the stream time of a partition that was caught up at `moment`. It is negative while unknown."""
        lowest = time.time_ns() + _FURTHEST_AHEAD
        for taken, latest in reversed(self._samples):
            lowest = min(lowest, latest)
            if taken <= moment - _GRACE_SECONDS:
                return lowest
        return -1
