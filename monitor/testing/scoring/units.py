"""These functions score the alarms on public records of several units, whose streams are named `UNIT.SENSOR`.

They also make the uncleaned histories on which calibration is tried. They raise `MissingData` without the records.
"""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import polars as pl

from charts.jit import Ints
from monitor.history.select import matches_any
from monitor.history.series import History, join_series
from monitor.limits.model import StreamLimits
from monitor.runtime.configs import CompiledConfigs
from monitor.runtime.replay import replay
from monitor.testing.needs import plant_data
from monitor.testing.scoring.field import Figures, times_of
from monitor.times import parse_times

_GRACE_ROWS = 2
_SHORTEST_AFTERMATH, _LONGEST_AFTERMATH = 10, 300


def unit_of(stream: str) -> str:
    """A record with a single unit has streams without a dot, and its unit has no name."""
    return stream.rpartition(".")[0]


def uncleaned(baseline: History, later: History) -> list[History]:
    """Join a record's two parts, and cut them again at the middle of each unit's times, with the faults left in."""
    joined = {name: join_series([series, later.streams[name]]) for name, series in baseline.streams.items()}
    middles = {}
    for unit in {unit_of(name) for name in joined}:
        times = np.unique(np.concatenate([series.times for name, series in joined.items() if unit_of(name) == unit]))
        middles[unit] = times[times.size // 2]
    is_early = {name: series.times < middles[unit_of(name)] for name, series in joined.items()}
    return [
        replace(baseline, streams={name: series[is_early[name] == early] for name, series in joined.items()})
        for early in (True, False)
    ]


def with_gross_faults(history: History, seed: int, share: float = 0.03, faults: int = 6) -> History:
    """Add faults of 8 to 20 standard deviations, up or down, at random places that cover `share` of each stream."""
    random, streams = np.random.default_rng(seed), {}
    for name, series in history.streams.items():
        values, length = series.values.copy(), int(share * len(series) / faults)
        deviation = values[series.flaws == 0].std()
        for start in length * random.choice(len(series) // length, faults, replace=False):
            values[start : start + length] += random.choice([-1, 1]) * random.uniform(8, 20) * deviation
        streams[name] = replace(series, values=values)
    return replace(history, streams=streams)


def unit_figures(record: str, entries: Sequence[StreamLimits], later: History) -> Figures:
    """Replay `later`, and score its alarms against those of the record's labelled faults that begin in it."""
    labels = pl.read_csv(plant_data(f"field/{record}/faults.csv"))
    starts, ends = (parse_times(labels[column].to_list()) for column in ("start", "end"))
    globs = labels["stream"].to_list()
    events = replay(later, CompiledConfigs(entries)).events
    found, counted = np.zeros(len(globs), bool), np.zeros(len(globs), bool)
    other, allowed, alarmed, rows = 0, 0.0, 0, 0
    for entry in entries:
        times, own = later.streams[entry.name].times, [event for event in events if event.stream == entry.name]
        raised, cleared = (np.searchsorted(times, times_of(own, kind)) for kind in ("raised", "cleared"))
        firsts, stops = np.searchsorted(times, starts), np.searchsorted(times, ends, side="right")
        is_labelled = np.array([matches_any(entry.name, [glob]) for glob in globs]) & (starts >= times[0])
        counted |= is_labelled
        found |= is_labelled & ((raised[:, None] >= firsts) & (raised[:, None] < stops + _GRACE_ROWS)).any(axis=0)

        in_unit = np.array([unit_of(glob) == unit_of(entry.name) for glob in globs]) & (stops > 0)
        aftermaths = np.clip(stops - firsts, _SHORTEST_AFTERMATH, _LONGEST_AFTERMATH)
        outside = ~_covered(firsts[in_unit], (stops + aftermaths)[in_unit], times.size)
        other, rows = other + int(outside[raised].sum()), rows + int(outside.sum())
        allowed += outside.sum() / entry.budget_readings
        alarmed += int((_covered(raised, cleared, times.size) & outside).sum())
    return Figures(int(found.sum()), int(counted.sum()), other / allowed, other, alarmed / rows)


def _covered(firsts: Ints, stops: Ints, length: int) -> np.ndarray:
    """Which rows lie at or after more of the first rows than of the stops."""
    opened, closed = (np.bincount(rows, minlength=length)[:length] for rows in (firsts, stops))
    return np.asarray(np.cumsum(opened - closed) > 0)
