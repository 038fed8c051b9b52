"""A small bakery line, with three faults to find."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from monitor.clock import SECOND
from monitor.history.series import History, Series

INTERVAL = SECOND // 20
HISTORY_READINGS = 6000
CYCLE = 1200
"""The faults come, are repaired, and come again, every this many readings."""
_HOUR = 3600 * SECOND


@dataclass(frozen=True)
class Sensor:
    stream: str
    mean: float
    sigma: float


@dataclass(frozen=True)
class Fault:
    """In the stream's own units; `start` and `length` count readings."""

    name: str
    stream: str
    start: int
    length: int
    shift: float = 0.0
    drift: float = 0.0
    """In units an hour."""

    def offset(self, reading: int) -> float:
        since = reading % CYCLE - self.start
        return self.shift + self.drift * (since + 0.5) * INTERVAL / _HOUR if 0 <= since < self.length else 0.0


SENSORS = (
    Sensor("line1.oven.temp", 180.0, 0.5),
    Sensor("line1.oven.humidity", 42.0, 1.2),
    Sensor("line1.mixer.torque", 310.0, 4.0),
    Sensor("line1.belt.speed", 1.2, 0.01),
    Sensor("line1.filler.weight", 500.0, 2.0),
    Sensor("line1.chiller.pressure", 6.5, 0.05),
)
FAULTS = (
    Fault("step", "line1.oven.temp", 60, 400, shift=1.0),
    Fault("drift", "line1.mixer.torque", 100, 200, drift=12_000.0),
    Fault("step and drift", "line1.filler.weight", 160, 200, shift=-1.5, drift=-4000.0),
)


def history(end: int, seed: int = 1) -> History:
    """Normal running, up to the time `end`."""
    random = np.random.default_rng([seed, 0])
    times = end - INTERVAL * np.arange(HISTORY_READINGS, 0, -1)
    flaws = np.zeros(HISTORY_READINGS, np.uint8)
    streams = {s.stream: Series(times, random.normal(s.mean, s.sigma, HISTORY_READINGS), flaws) for s in SENSORS}
    return History(streams, ["the simulated plant"])


def live(seed: int = 1) -> Iterator[dict[str, float]]:
    """Each sensor's value, reading after reading, faults included."""
    random = np.random.default_rng([seed, 1])
    reading = 0
    while True:
        values = {sensor.stream: random.normal(sensor.mean, sensor.sigma) for sensor in SENSORS}
        for fault in FAULTS:
            values[fault.stream] += fault.offset(reading)
        yield values
        reading += 1
