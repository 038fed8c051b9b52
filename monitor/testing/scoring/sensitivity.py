"""These functions check what an entry says that it can see, by adding faults to later readings in the whole pipeline."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from charts.jit import Floats
from monitor.clock import SECOND
from monitor.history.series import Series
from monitor.limits.model import StreamLimits
from monitor.runtime.configs import CompiledConfigs
from monitor.runtime.streams import Streams


def added_fault_trials(
    entry: StreamLimits, later: Series, heights: Sequence[float], within: int, is_drift: bool = False, places: int = 10
) -> Floats:
    """Add a fault of each height at even places of a stream that has no asset, up and down, one at a time.

    A drift reaches its height after `within` readings. Return a row for each trial. It has a 1 if an episode was
    already open at that place, and then a 1 for each height that raised a new alarm in time.
    """
    configs, rows, done = CompiledConfigs([entry]), [], 0
    streams = Streams(configs)
    for start in np.linspace(0, len(later) - within, places + 1)[1:].astype(int).tolist() * (len(later) > within):
        streams.apply(later[done:start].as_readings(entry.name))
        if entry.name not in streams.table:
            continue
        stretch, ages, done = later[start : start + within], np.arange(within), start
        if grid := entry.on_change:  # its readings are the points of its grid
            ages = (later.times[start:] - later.times[start]) / (grid.step * SECOND)
            stretch, ages = later[start:][ages < within], ages[ages < within]
        is_open = bool(streams.headers()["episode"]["direction"][0])
        for shape in np.multiply.outer([1, -1], ages / within if is_drift else np.ones(ages.size)):
            faulty = (replace(stretch, values=stretch.values + height * shape) for height in heights)
            rows.append([is_open, *(_raises(streams, entry.name, each) for each in faulty)])
    return np.array(rows, float).reshape(-1, 1 + len(heights))


def _raises(streams: Streams, name: str, series: Series) -> bool:
    copy = Streams(streams.configs, {name: bytearray(streams.table[name])})
    copy.apply(series.as_readings(name))
    return any(event.event == "raised" for event in copy.take_events())
