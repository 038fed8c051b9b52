"""Works out the expected value and the control limits at each reading, in the stream's own units."""

from math import isfinite, nan
from typing import NamedTuple
from weakref import WeakKeyDictionary

import numpy as np

from charts.jit import Floats
from monitor.runtime import trace
from monitor.runtime.configs import CompiledConfigs

CURVES = {
    "expected": trace.EXPECTED,
    "lower": trace.LOWER,
    "upper": trace.UPPER,
    "bandLower": trace.LASTING_LOWER,
    "bandUpper": trace.LASTING_UPPER,
}
"""The names by which the web pages know the curves, and the column of a trace that holds each."""
BAND_SIGMAS = 3
_MODES = ("steady", "wandering")


class ConstantLimits(NamedTuple):
    """The limits of one entry that never change. `complete_limits` adds the same limits to a trace."""

    below: float
    """This and `above` are distances from the expected value in sigmas. They are infinite if there is no limit."""
    above: float
    lowest: float
    """No limit lies below this value."""
    least: float
    """No limit is nearer to the expected value than this."""
    is_distance: bool


def constant_limits(configs: CompiledConfigs, config: int, wanders: bool) -> ConstantLimits:
    """Return the tightest limits of the detectors that run while the stream is steady, or while it wanders."""
    views, runs = configs.views(config), configs.detector_rows(config)[f"runs_while_{_MODES[wanders]}"]
    limits = [view.detector.control_limits(view) for view, is_running in zip(views, runs, strict=True) if is_running]
    below, above = (float(min(side)) for side in zip((np.inf, np.inf), *limits, strict=True))
    lowest = float(max((view.detector.lowest_value(view) for view in views), default=-np.inf))
    least = float(configs.rows["baseline"]["smallest_change"][config])
    return ConstantLimits(below, above, lowest, least, config in configs.assets.multivariate)


_scraped: WeakKeyDictionary[CompiledConfigs, dict[tuple[int, bool], ConstantLimits]] = WeakKeyDictionary()
"""Every scrape asks `limits_now` about the same streams, and their constant limits are slow to work out."""


def limits_now(configs: CompiledConfigs, config: int, status: np.void) -> tuple[float, float]:
    """Return a stream's lower and upper control limit from its StreamStatus. One that it lacks is not finite."""
    expected, sigma, lower, upper = (float(status[field]) for field in ("expected", "sigma", "lower", "upper"))
    known, key = _scraped.setdefault(configs, {}), (config, bool(status["wanders"]))
    constant = known.get(key) or known.setdefault(key, constant_limits(configs, *key))
    below, above = (max(sigmas * sigma, constant.least) for sigmas in (constant.below, constant.above))
    # Where the running limit is NaN, `max` and `min` return their first argument.
    lower = max(expected - below, lower) if isfinite(below) else lower
    upper = min(expected + above, upper) if isfinite(above) else upper
    return nan if constant.is_distance else max(lower, constant.lowest), upper


def alarm_limits_of(configs: CompiledConfigs, config: int) -> tuple[float, float]:
    """Return the lower and the upper fixed alarm limit. One that is not set is infinite."""
    own = configs.rows["alarm_limits"][config]
    return (float(own["below"]), float(own["above"])) if own["at"] else (-np.inf, np.inf)


def complete_limits(traced: Floats, configs: CompiledConfigs, config: int) -> None:
    """Add to a trace the control limits that never change, which detectors do not trace. The tightest limit wins.

    If no detector has limits for a lasting level, a band of three sigmas takes their place.
    """
    expected, sigma = traced[:, trace.EXPECTED], traced[:, trace.SIGMA]
    least, has_no_band = configs.rows[config]["baseline"]["smallest_change"], np.isnan(traced[:, trace.WIDENING])
    traced[has_no_band, trace.LASTING_LOWER] = (expected - BAND_SIGMAS * sigma)[has_no_band]
    traced[has_no_band, trace.LASTING_UPPER] = (expected + BAND_SIGMAS * sigma)[has_no_band]
    for view in configs.views(config):
        has_run = ~np.isnan(traced[:, trace.RATIOS + view.first_chart :][:, : len(view.labels)]).all(axis=1)
        below, above = view.detector.control_limits(view)
        for column, side, sigmas, tightest in ((trace.LOWER, -1, below, np.fmax), (trace.UPPER, 1, above, np.fmin)):
            if np.isfinite(sigmas):
                limits = expected + side * np.maximum(sigmas * sigma, least)
                traced[has_run, column] = tightest(traced[:, column], limits)[has_run]
        for column in (trace.LOWER, trace.LASTING_LOWER):
            traced[:, column] = np.maximum(traced[:, column], view.detector.lowest_value(view))
    if config in configs.assets.multivariate:  # a distance has no lower limit
        traced[:, trace.LOWER], traced[:, trace.LASTING_LOWER] = np.nan, 0.0
