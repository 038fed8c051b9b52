"""These functions read long public records, and score the alarms on them.

Those that read a record raise `MissingData` without it.
"""

from collections.abc import Collection, Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from math import exp
from typing import Any

import numpy as np
import polars as pl

from charts.jit import Floats, Ints
from monitor.alarms.event import Event
from monitor.history.options import ReadOptions
from monitor.history.read import read_history
from monitor.history.series import History
from monitor.limits.model import StreamLimits
from monitor.runtime.configs import CompiledConfigs
from monitor.runtime.replay import alarm_loads, replay
from monitor.testing.needs import plant_data
from monitor.testing.scoring.trials import limits
from monitor.times import parse_times


def record(name: str) -> list[History]:
    """Read a public record, such as `water`, as its baseline and its later part."""
    return [read_history([plant_data(f"field/{name}/{part}.parquet")]) for part in ("baseline", "later")]


def fault_windows(name: str) -> Ints:
    """Return the start and end times of a record's labelled faults, with a row for each fault."""
    path = plant_data(f"field/{name}") / "faults.csv"
    if not path.exists():
        return np.empty((0, 2), np.int64)
    return parse_times([cell for row in pl.read_csv(path).rows() for cell in row]).reshape(-1, 2)


def part(history: History, start: int, stop: int | None = None) -> History:
    """Return the same slice of rows from every stream."""
    return replace(history, streams={name: series[start:stop] for name, series in history.streams.items()})


def times_of(events: Iterable[Event], kind: str = "raised") -> Ints:
    """Return the times of the events of one kind, in nanoseconds since the epoch."""
    return parse_times([event.time for event in events if event.event == kind])


@dataclass
class Figures:
    """These figures say how many faults were found, and at what cost in other alarms."""

    found: int
    faults: int
    other_alarms: float
    """These are the alarms outside the faults' windows, each doubled in length, as a multiple of the budget."""
    other_count: int
    in_alarm: float


def figures(
    entries: Sequence[StreamLimits], later: History, windows: Ints, streams: Collection[str] | None = None
) -> Figures:
    """Replay `later`, and score the alarms of these streams, or of all, against the faults' windows."""
    streams = streams or [entry.name for entry in entries]
    events = [event for event in replay(later, CompiledConfigs(entries)).events if event.stream in streams]
    raised = times_of(events)[:, None]
    starts, ends = windows.T
    other = np.sum(~((raised >= starts) & (raised <= 2 * ends - starts)).any(axis=1))
    allowed = sum(_allowed_alarms(entry, later) for entry in entries if entry.name in streams)
    loads = [load for load in alarm_loads(later, CompiledConfigs(entries), events) if load.stream in streams]
    rows, alarmed = sum(load.readings for load in loads), sum(load.readings_in_alarm for load in loads)
    found = int(((raised >= starts) & (raised <= ends)).any(axis=0).sum())
    return Figures(found, len(windows), other / allowed, int(other), alarmed / rows)


def _allowed_alarms(entry: StreamLimits, history: History) -> float:
    assert entry.false_alarm, f"{entry.name} has no false-alarm budget"
    series = history.streams[entry.multivariate.streams[0] if entry.multivariate else entry.name]
    return len(series) / entry.false_alarm.every_readings


STEP = np.full(300, 4.0), 100
RAMP = np.linspace(0, 8, 2000), 2000
"""A fault is its shape in baseline standard deviations, and the number of rows within which it must be found."""


def added_faults(
    entries: Sequence[StreamLimits],
    baseline: History,
    later: History,
    fault: tuple[Floats, int],
    places: Sequence[float] = (0.15, 0.35, 0.55, 0.75),
) -> tuple[int, int]:
    """Add a fault, such as STEP, at each place of each stream. Return how many were found and how many were added.

    The faults are added one at a time, up and down by turns. A place is a share of the stream's length.
    """
    (shape, within), found = fault, 0
    for number, entry in enumerate(entries):
        series, configs = later.streams[entry.name], CompiledConfigs([entry])
        normal = baseline.streams[entry.name]
        deviation = normal.values[normal.flaws == 0].std()
        for turn, place in enumerate(places):
            start = int(place * len(series))
            values = series.values.copy()
            values[start : start + shape.size] += (-1) ** (number + turn) * deviation * shape
            faulty = replace(series, values=values)[: start + within]
            raised = times_of(replay(History({entry.name: faulty}, []), configs).events)
            found += bool(np.any(raised >= series.times[start]))
    return found, len(entries) * len(places)


def nab_series() -> Iterator[tuple[str, int, History, list[Ints]]]:
    """Yield each series of the Numenta Anomaly Benchmark (NAB).

    Each comes as its name, its baseline's length, its history, and the first and last row of each labelled window.
    """
    path = plant_data("field/nab/series.parquet")
    history = read_history([path], ReadOptions(stream_column="stream", value_column="value"))
    for (name,), rows in pl.read_parquet(path).group_by("stream", maintain_order=True):
        whole, labels = replace(history, streams={name: history.streams[name]}), rows["window"].to_numpy()
        windows = [np.flatnonzero(labels == label)[[0, -1]] for label in np.unique(labels[labels > 0])]
        yield name, min(int(0.15 * labels.size), 750), whole, windows


def nab_points(alarms: Sequence[int], windows: Sequence[Ints]) -> float:
    """Score alarms at these rows by NAB's standard profile."""

    def sigmoid(y: float) -> float:
        return 2 / (1 + exp(5 * y)) - 1 if y <= 3 else -1.0

    points = 0.0
    for first, last in windows:
        inside = [row for row in alarms if first <= row <= last]
        points += sigmoid(-(last - inside[0] + 1) / (last - first + 1)) / sigmoid(-1) if inside else -1
    for row in alarms:
        if not any(first <= row <= last for first, last in windows):
            past = [(row - last) / (last - first + 1) for first, last in windows if last < row]
            points += 0.11 * (sigmoid(past[-1]) if past else -1)
    return points


def nab_score(**options: Any) -> float:
    """Calibrate with these options, and return NAB's score: 0 for no alarms, and 100 for perfect ones."""
    points, count = 0.0, 0
    for name, split, whole, windows in nab_series():
        events = replay(part(whole, split), CompiledConfigs(limits(part(whole, 0, split), None, **options))).events
        points += nab_points(np.searchsorted(whole.streams[name].times, times_of(events)).tolist(), windows)
        count += len(windows)
    return 100 * (points + count) / (2 * count)
