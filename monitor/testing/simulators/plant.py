"""These functions make small limits and readings, and run them through the detectors without a broker."""

from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from charts.jit import Floats
from monitor.alarms.event import Event
from monitor.clock import SECOND, format_time
from monitor.limits.file import write_limits
from monitor.limits.model import StreamLimits
from monitor.readings import Outcome, Readings
from monitor.runtime.configs import CompiledConfigs
from monitor.runtime.streams import Streams
from monitor.times import parse_times

Numbers = Sequence[float] | NDArray[Any]

START = 1_772_352_000 * SECOND
"""Simulated readings begin at this time, 2026-03-01T08:00:00Z."""


def entry(
    stream: str = "a",
    spec: str = "cusum:k=0.5",
    h: float = 8.0,
    mean: float = 0.0,
    sigma: float = 1.0,
    on: str = "level",
    baseline: Mapping[str, Any] | None = None,
    **fields: Any,
) -> StreamLimits:
    """Return the limits of a stream with one chart. A name that contains `*` is a pattern."""
    name = {"pattern" if "*" in stream else "stream": stream}
    chart = {"label": spec.partition(":")[0], "spec": spec, "h": h, "input": on}
    baseline = {"mean": mean, "sigma": sigma, **(baseline or {})}
    return StreamLimits.model_validate({**name, "baseline": baseline, "charts": [chart], **fields})


def driven_by(stream: str) -> dict[str, Any]:
    """Return the part `drivers` of a stream that equals its driver, apart from its own noise."""
    return {"curves": [{"stream": stream, "knots": [0.0, 100.0], "heights": [0.0, 100.0]}]}


def member(
    stream: str,
    asset: str = "pump",
    running: Mapping[str, Any] | None = None,
    sensor: Mapping[str, Any] | None = None,
    **fields: Any,
) -> StreamLimits:
    """Return the limits of a stream that belongs to an asset and is read every second."""
    part = {"name": asset, "step": 1.0, "incident_gap": 60.0, "running": running}
    return entry(stream, asset=part, sensor={"interval": 1.0, "stale_after": 1.0, **(sensor or {})}, **fields)


def limits_file(folder: Path, *entries: StreamLimits, name: str = "limits.json") -> Path:
    """Write the entries to a limit file in `folder`, and return its path."""
    write_limits(folder / name, entries)
    return folder / name


def batch(
    values: Numbers,
    stream: str = "a",
    start: int = 0,
    times: Numbers | None = None,
    flaws: Numbers | None = None,
    **columns: Any,
) -> Readings:
    """Return readings of one stream, by default a second apart. `start` and `times` are in seconds after START."""
    seconds = np.arange(start, start + len(values)) if times is None else np.array(times)
    times = START + np.round(seconds * 1000).astype(np.int64) * 1_000_000
    flaws = np.zeros(len(values), np.uint8) if flaws is None else np.array(flaws, np.uint8)
    return Readings([stream] * len(values), times, np.array(values, float), flaws, **columns)


def run(
    entries: Iterable[StreamLimits], *batches: Readings, signals: bool = False, updates: bool = False
) -> list[Event]:
    """Apply the batches under these limits, and return their events."""
    streams = Streams(CompiledConfigs(entries), signals=signals, updates=updates)
    for readings in batches:
        streams.apply(readings)
    return streams.take_events()


def at(seconds: float) -> str:
    """Return the ISO 8601 time that is this many seconds after START."""
    return format_time(START + round(seconds * 1000) * 1_000_000)


def messages(values: Iterable[float], stream: str = "a", start: int = 0, **fields: Any) -> list[dict[str, Any]]:
    """Return messages in the `json` format, one for each value and a second apart."""
    return [{"stream": stream, "time": at(start + n), "value": float(x), **fields} for n, x in enumerate(values)]


def eventful_messages(streams: Iterable[str], length: int, seed: int = 0, start: int = 0) -> list[dict[str, Any]]:
    """Return interleaved messages of streams whose level jumps to 2 and back every 300 readings."""
    random = np.random.default_rng([seed, start])
    clock = np.arange(start, start + length)
    columns = [
        messages(random.standard_normal(length) + 2.0 * ((clock + 37 * index) % 300 < 60), name, start)
        for index, name in enumerate(streams)
    ]
    return [reading for row in zip(*columns, strict=True) for reading in row]


def oracle(entries: Iterable[StreamLimits], readings: Sequence[Mapping[str, Any]]) -> Streams:
    """Apply these `json` messages without a broker. The result has the state and events that a worker must have."""
    streams = Streams(CompiledConfigs(entries))
    names, times, values = ([reading[field] for reading in readings] for field in ("stream", "time", "value"))
    products = [reading.get("product") for reading in readings]
    flaws = np.zeros(len(names), np.uint8)
    streams.apply(Readings(names, parse_times(times), np.array(values), flaws, products=products))
    return streams


def expected_events(entries: Iterable[StreamLimits], readings: Sequence[Mapping[str, Any]]) -> list[dict[str, object]]:
    """Return the events that a worker must publish for these messages, as a consumer decodes them."""
    return [event.to_dict() for event in oracle(entries, readings).take_events()]


def autoregressive(random: np.random.Generator, phi: float, length: int) -> Floats:
    """Simulate AR(1) noise with the coefficient `phi` and a standard deviation of 1."""
    from scipy.signal import lfilter

    noise: Floats = lfilter([np.sqrt(1 - phi**2)], [1, -phi], random.standard_normal(length + 1000))
    return noise[1000:]


def outcomes(*batches: Readings, entries: Iterable[StreamLimits] | None = None) -> dict[str, int]:
    """Apply the batches, and count their readings by outcome, such as `applied` or `late`."""
    streams = Streams(CompiledConfigs(entries or [entry(sensor={"interval": 1.0})]))
    for readings in batches:
        streams.apply(readings)
    return {outcome.label: streams.outcomes[outcome] for outcome in Outcome if streams.outcomes[outcome]}


def kinds(events: Iterable[Event]) -> list[str]:
    """Return the `event` field of each event, such as `raised` or `cleared`."""
    return [event.event for event in events]


def wandering(random: np.random.Generator, length: int) -> Floats:
    """Simulate slow swings under noise that has bursts of variance. The standard deviation is near 1."""
    noise = 0.25 * np.exp(0.4 * autoregressive(random, 0.99, length)) * random.standard_normal(length)
    return 0.95 * autoregressive(random, 0.995, length) + noise


def second(time: str) -> int:
    """Convert an event's time to whole seconds after START."""
    return int(parse_times([time])[0] - START) // SECOND


def between(start: float, stop: float = np.inf, length: int = 6000) -> NDArray[np.bool_]:
    """Return a mask that is true from reading `start` up to `stop`. Multiply it by a size to make a step."""
    return (np.arange(length) >= start) & (np.arange(length) < stop)


def story(events: Iterable[Event]) -> list[str | None]:
    """Summarize events as the direction of each `raised` event and the reason of every other, without escalations."""
    return [event.direction if event.event == "raised" else event.reason for event in unescalated(events)]


def unescalated(events: Iterable[Event]) -> list[Event]:
    """Return the events without those that only raise an episode's priority."""
    return [event for event in events if event.reason != "escalated"]
