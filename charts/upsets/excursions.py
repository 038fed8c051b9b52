"""Measures how far each reading lies from its surroundings, at several time scales."""

from collections.abc import Iterator

import numpy as np
from scipy.ndimage import median_filter, uniform_filter1d

from charts.jit import Floats
from charts.upsets import tuning
from charts.upsets.peaks import usual_peak


def excursion_scores(values: Floats, resolution: float) -> Floats:
    """Return each reading's departure as a signed multiple of the usual peak, at the scale where that is largest."""
    scores = np.zeros(values.size)
    for departures, least in _departures(values):
        own = departures / max(usual_peak(np.abs(departures)), least, resolution)
        np.copyto(scores, own, where=np.abs(own) > np.abs(scores))
    return scores


def _departures(values: Floats) -> Iterator[tuple[Floats, float]]:
    """Yield the departures at each scale, with the least that their usual peak may be."""
    smooth = uniform_filter1d(values, tuning.SMOOTHING, mode="reflect")
    yield np.diff(values, prepend=values[0]), 0.0
    centre = np.median(values)
    yield values - centre, 0.0
    yield smooth - centre, 0.0
    for window in (values.size // tuning.WINDOWS_IN_HISTORY, tuning.LOCAL_WINDOW):
        if 2 * tuning.SMOOTHING <= window <= values.size // 4:
            surroundings = median_filter(smooth, window | 1, mode="reflect")
            # A running median follows a smooth stream exactly, except where it turns. That is no upset.
            least = usual_peak(np.abs(smooth[window // 4 :] - smooth[: -(window // 4)])) / 2
            yield values - surroundings, least
            yield smooth - surroundings, least
