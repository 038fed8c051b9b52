"""The limit on the level of a correlated stream.

A chart on residuals sees a step at once and then nearly forgets it, and hardly sees a slow drift.
A plain limit on the level covers both. A signal takes a few readings in a row beyond it, so that one
slow swing is not a signal at every reading. Its rate is then at most a tail area over that number.
"""

from math import hypot, sqrt
from typing import Literal

import numpy as np
from scipy.special import chdtri, ndtri, stdtrit

from charts.baseline.autoregression import correlation_times
from charts.baseline.model import Model
from charts.engines.shewhart import Shewhart

_LONGEST_RUN = 8


def independent_readings(model: Model) -> tuple[float, float]:
    """How many independent readings the baseline is worth: for the level's mean, and for its variance."""
    count, ar = model.values.size, model.ar
    if ar.size:  # a fit understates the autocorrelation, by about (1 + 3 * sum) / count in the sum of its terms
        left = 1 - ar.sum()
        understated = left / max(left - (1 + 3 * max(ar.sum(), 0.0)) / count, left / 3)
        for_mean, for_variance = (understated * each for each in correlation_times(ar))
        return max(count / for_mean, 1.5), max(count / max(for_variance, 1.0), 3.0)
    return float(count), float(count - 1)


def level_chart(model: Model, rate: float, sides: Literal["both", "upper", "lower"]) -> Shewhart:
    run = min(round(sqrt(max(correlation_times(model.ar)[1], 1.0))), _LONGEST_RUN)
    # The bound would allow rate * run. Half of that gain is kept back, for a level that wanders further than it has.
    return Shewhart(run=run, sides=sides, h=_limit(model, rate * sqrt(run), sides == "both"))


def _limit(model: Model, rate: float, two_sided: bool) -> float:
    """In sigmas, for that share of readings beyond it."""
    tail = min(rate / 2 if two_sided else rate, 0.2)
    for_mean, dof = independent_readings(model)
    # A sigma taken around the sample's own mean is too small, and that mean is itself off.
    widening = sqrt((1 + 1 / for_mean) / (1 - 1 / for_mean))
    # Far out, the predictive t is ruled by baselines too freakish to plan for: stop at one in a thousand.
    normal = min(-stdtrit(dof, tail), -ndtri(tail) * sqrt(dof / chdtri(dof, 0.999)))
    limit = float(normal * widening)
    if model.tail_dof:  # one wild error can carry the level out, and it lingers there
        lingering = sqrt(correlation_times(model.ar)[1])
        limit = max(limit, hypot(1.0, stdtrit(model.tail_dof, tail / lingering) * model.residual_sigma / model.sigma))
    seen = np.quantile(np.abs(model.values - model.mean), max(1 - 2 * tail, 0.5)) / model.sigma
    return max(limit, float(seen) * widening)
