"""How a detector that leads tells that a settled stream has gone back to its calibrated baseline."""

from math import sqrt

from charts.jit import internal
from monitor.detectors.records import Reading

RECENT_READINGS = 32.0
"""The span of the mean that `Rebaselining.distance` is. It is short enough to notice a repair soon."""
_RETURNED_SHARE = 0.25
"""A stream that has come three quarters of the way back is nearer to the baseline than noise would bring it."""
_STANDARD_ERRORS = 2.0


@internal
def has_returned(reading: Reading, autocorrelation_time: float) -> bool:
    """`autocorrelation_time` is how many readings tell as much of the level as one independent reading."""
    noise = reading.sigma * sqrt(min(_STANDARD_ERRORS**2 * autocorrelation_time / RECENT_READINGS, 1.0))
    near = min(_RETURNED_SHARE * abs(reading.offset), noise)
    return reading.baseline.is_settled and abs(reading.baseline.distance) < near


@internal
def late_weight(count: float) -> float:
    """The weight of the newest value, in a mean that weighs each value by the square of its number."""
    return 3.0 / (count + 2.0)
