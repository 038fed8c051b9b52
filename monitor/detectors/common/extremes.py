"""Limits from the extremes that a history has really shown, for streams that no model describes."""

from functools import lru_cache
from math import log, pi, sqrt

import numpy as np

from charts.jit import Floats, Ints

BLOCKS = 20
"""A history is cut into at least this many blocks, so that one long swing counts as one peak."""
_MARGIN = 1.2
"""New data passes the record of old data now and then, so a limit lies a little beyond it."""
_MARGIN_FOR_UNSEEN = 0.1
"""The further margin for each factor of e by which the budget is longer than the history: peaks grow slowly."""
_MOST_UPSET_BLOCKS, _UPSET_RARITY = 0.2, 1e4
"""What comes in more than a fifth of the blocks is a habit. An upset would come once in 10,000 normal blocks."""


def margin_for(readings: int, arl: float) -> float:
    return _MARGIN * (1 + _MARGIN_FOR_UNSEEN * max(log(arl / readings), 0.0))


def block_peaks(values: Floats, blocks: int) -> Floats:
    return np.asarray(np.maximum.reduceat(values, _block_starts(values.size, blocks)))


@lru_cache(maxsize=16)
def _block_starts(length: int, blocks: int) -> Ints:
    return np.linspace(0, length, min(blocks, length), endpoint=False).astype(np.int64)


def extrapolated_peak(values: Floats, arl: float) -> tuple[float, bool]:
    """The height that is passed once in `arl` values, if the peaks of the history's blocks follow Gumbel's law.

    That suits a mean of bounded terms. It rests on all the blocks, so it varies less than the highest peak does.
    A few peaks that the others cannot explain are upsets, and are left out. The second result says if any were.
    """
    peaks = np.sort(block_peaks(values, BLOCKS))
    counts = range(int(_MOST_UPSET_BLOCKS * peaks.size), 0, -1)
    upsets = next((count for count in counts if peaks[-count] > _gumbel_height(peaks[:-count], _UPSET_RARITY)), 0)
    return _gumbel_height(peaks[: peaks.size - upsets], arl * peaks.size / values.size), upsets > 0


def _gumbel_height(peaks: Floats, blocks: float) -> float:
    """The height that is passed once in this many blocks."""
    return float(peaks.mean() + peaks.std(ddof=1) * sqrt(6) / pi * (log(blocks) - np.euler_gamma))


def usual_peak(values: Floats, arl: float) -> float:
    """The height that the history passed about once in two budget periods. A short history gives its highest."""
    periods = values.size / arl
    peaks = np.sort(block_peaks(values, max(BLOCKS, int(periods))))
    return float(peaks[-min(max(round(periods / 2), 1), peaks.size)])
