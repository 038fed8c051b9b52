"""A stream's history as its detectors see it, which is what faults are added to."""

from dataclasses import dataclass
from math import inf

import numpy as np

from charts.classic.chart import ClassicChart
from charts.classic.kinds import KINDS
from charts.jit import Floats, Ints
from charts.records import Structs
from monitor.calibration.baseline.prepare import Prepared
from monitor.history.series import Series


@dataclass(frozen=True)
class Charted:
    """The usable readings of a baseline."""

    times: Ints
    values: Floats
    """As the limits take them: a counter's rate or an angle's nearest turn, less what drivers and a cycle explain."""
    sent: Series
    """The readings that those came from, as they were sent. It may have more of them."""
    positions: Ints
    """The place of each of `sent` among all the stream's readings, from 0."""
    subgroup_size: float = 1.0
    samples: Structs | None = None
    """The size, range and deviation of each sample of a classic chart."""
    units_inspected: Floats | None = None
    """Where the values are rates, what each must be multiplied by to give the count that was sent."""
    bounds: tuple[float, float] = (-inf, inf)
    """The lowest and highest values that are possible. No fault takes a reading beyond them."""


def charted_of(prepared: Prepared) -> Charted:
    """Drivers and cycles have been predicted from other parts of the history, as they will be for later readings."""
    scaling, series, positions = prepared.scaling, prepared.subject.series, prepared.subject.positions
    if not scaling.centre and scaling.unit == scaling.typical == 1.0:
        return Charted(prepared.times, scaling.values, series, positions)
    # Subgroups of all sizes are on one scale, so each stands for one of the mean size.
    size = 1.0 if series.sizes is None else float(series.sizes.mean())
    return Charted(prepared.times, scaling.in_units(scaling.values), series, positions, size)


def charted_of_classic(chart: ClassicChart, series: Series) -> Charted:
    """The points from which a classic chart's limits were estimated."""
    kind, samples = KINDS[chart.kind], chart.samples
    used = chart.used & ~np.isnan(samples.values)
    positions, values, details = samples.positions[used] - 1, samples.values[used], samples.details[used]
    sent = series[positions]
    if not kind.family:
        size = float(samples.sizes[used].mean()) if used.any() else 1.0
        return Charted(sent.times, values, sent, positions, size, details)
    inspected = samples.sizes[used] if kind.needs_sizes else np.ones(values.size)
    bounds = 0.0, 1.0 if kind.family == "binomial" else inf
    return Charted(sent.times, values / inspected, sent, positions, 1.0, details, inspected, bounds)
