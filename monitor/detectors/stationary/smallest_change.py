"""Holds back a steady stream's signals until its level is surely beyond the smallest change that matters.

A chart's own estimate will not do: it leans high at a signal, and a small lasting shift signals again and again.
So each side has a CUSUM of the level's excess over that size.
"""

from charts.jit import internal
from monitor.detectors.records import Reading
from monitor.detectors.stationary import tuning
from monitor.detectors.stationary.records import Settings, SmallestChange


@internal
def _limit(size: float) -> float:
    return min(tuning.SIZE_EVIDENCE / size, tuning.HIGHEST_SIZE_LIMIT)


@internal
def step(own: SmallestChange, settings: Settings, reading: Reading) -> None:
    if settings.smallest_change:
        size = settings.smallest_change / reading.sigma
        own.up = min(max(own.up + reading.level - size, 0.0), tuning.RETURN_EVIDENCE_CAP * _limit(size))
        own.down = min(max(own.down - reading.level - size, 0.0), tuning.RETURN_EVIDENCE_CAP * _limit(size))


@internal
def evidence(own: SmallestChange, settings: Settings, direction: float, sigma: float) -> float:
    """From 1 up, a signal in that direction counts. At 0 nothing speaks for it."""
    if not settings.smallest_change:
        return 1.0
    return (own.up if direction > 0 else own.down) / _limit(settings.smallest_change / sigma)


@internal
def excess(settings: Settings, reading: Reading) -> float:
    """The level as the return to normal sees it, without the part that is too small to matter."""
    slack = tuning.IGNORED_SHARE * settings.smallest_change / reading.sigma
    return reading.level - min(max(reading.level, -slack), slack)
