"""Limits at several time scales, from the extremes that a stream has really shown."""

from itertools import accumulate
from math import log, sqrt

import numpy as np
from scipy.special import ndtri

from charts.jit import Floats, Ints
from monitor.clock import SECOND
from monitor.limits.charts import MULTISCALE, ChartLimit, Scale
from monitor.limits.model import Sensor
from monitor.pipeline.stage import NEVER
from monitor.pipeline.stages.multiscale import INPUTS, SCALE, statistics
from monitor.readings import MAX_MAGNITUDE

_SPANS = (1, 4, 16, 64, 256)
_SPREAD_SPANS = (16, 64)
_SPANS_IN_BASELINE = 16
_BLOCKS = 20
_MARGIN = 1.2
_UNSEEN = 0.1
"""The further margin for each factor of e by which the budget is longer than the baseline."""
_SPREAD_MARGIN = 1.5
_MOST_CAUTION = 1.5


def multiscale_charts(
    levels: Floats, times: Ints, sensor: Sensor, sigma: float, grain: float, arl: float, periods: float | None
) -> list[ChartLimit]:
    """`levels` and `grain` are in sigmas. The limits come out in the stream's units.

    `periods` is how many times the baseline shows the cycle that was taken out of it.
    """
    spans = [span for span in _SPANS if span == 1 or span * _SPANS_IN_BASELINE <= levels.size]
    wanted = {"level": spans, "change": spans, "spread": [span for span in _SPREAD_SPANS if span in spans]}
    gap, interval = round(sensor.gap * SECOND) if sensor.gap else NEVER, round((sensor.interval or 0.0) * SECOND)
    levels, times = np.array(levels), np.array(times)
    usual_jump = float(np.abs(np.diff(levels)).mean())
    normal_limit = -float(ndtri(min(1 / (len(spans) * arl), 0.01)))
    margin = _MARGIN * (1 + _UNSEEN * max(log(arl / levels.size), 0.0))
    # Days differ from each other, and a few of them show that poorly.
    widening = periods / (periods - 1) if periods else 1.0

    def scale(source: str, span: int) -> Scale:
        centre = usual_jump if source == "spread" else 0.0
        row = np.array([(0, INPUTS[source], span, centre, 0.0, 0.0)], SCALE)
        found = statistics(row, levels, times, gap, interval)
        # One step of a coarse sensor's last digit is no change.
        least = max(normal_limit * _cautious_deviation(found), 1.5 * grain / sqrt(span))
        below, above = (widening * max(margin * _usual_peak(side * found, arl), least) for side in (-1, 1))
        if source == "spread":  # it must at least double, or fall to a quarter
            below, above = max(_SPREAD_MARGIN * below, 0.75 * centre), max(_SPREAD_MARGIN * above, centre)
        centre, below, above = (float(f"{min(sigma * each, MAX_MAGNITUDE):.6g}") for each in (centre, below, above))
        return Scale(span=span, centre=centre, below=max(below, 1e-100), above=max(above, 1e-100))

    charts = []
    for source, own in wanted.items():
        scales = [scale(source, span) for span in own]
        if scales:
            scales = list(accumulate(scales, _within)) if source == "level" else scales
            fields = {"label": source, "spec": MULTISCALE, "h": 1.0, "input": source, "scales": scales}
            charts.append(ChartLimit.model_validate(fields))
    return charts


def _within(shorter: Scale, longer: Scale) -> Scale:
    """A longer mean cannot stray further than a shorter one, though its limit is less sure."""
    return Scale(span=longer.span, below=min(shorter.below, longer.below), above=min(shorter.above, longer.above))


def _usual_peak(values: Floats, arl: float) -> float:
    """The height that the baseline passed about once in two budget periods; in a short one, its highest."""
    periods = values.size / arl
    starts = np.linspace(0, values.size, min(max(_BLOCKS, int(periods)), values.size), endpoint=False).astype(np.int64)
    peaks = np.sort(np.maximum.reduceat(values, starts))
    return float(peaks[-min(max(round(periods / 2), 1), peaks.size)])


def _cautious_deviation(values: Floats) -> float:
    """The root mean square, and its standard error on top: a slow statistic has few independent values."""
    power = float(values @ values)
    correlation = float(values[1:] @ values[:-1]) / power if power else 0.0
    independent = values.size * (1 - correlation**2) / (1 + correlation**2)
    return sqrt(power / values.size) * min(1 + 1 / sqrt(2 * independent + 1e-9), _MOST_CAUTION)
