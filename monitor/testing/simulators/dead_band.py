"""These functions thin a history, as a source with a dead band would have sent it."""

from dataclasses import replace

import numpy as np

from monitor.history.series import History, Series


def thinned(series: Series, band: float, heartbeat: int | None = None) -> Series:
    """Keep a reading if it is further than `band` from the last one kept, or comes `heartbeat` rows after it."""
    sent, last, age = np.zeros(len(series), bool), np.inf, 0
    for row, value in enumerate(np.where(series.flaws == 0, series.values, np.nan).tolist()):
        age += 1
        if abs(value - last) > band or age == heartbeat:
            sent[row], last, age = True, value, 0
    return series[sent]


def through_dead_band(history: History, bands: float | dict[str, float], heartbeat: int | None = None) -> History:
    """Thin every stream. `bands` is either one width for all streams, or a width for each by name."""
    own = bands if isinstance(bands, dict) else dict.fromkeys(history.streams, bands)
    return replace(
        history, streams={name: thinned(each, own[name], heartbeat) for name, each in history.streams.items()}
    )
