"""Learns a stream's slow movements from its history: its cycles of wear, its seasons and its usual wander."""

from dataclasses import dataclass
from itertools import pairwise, zip_longest

import numpy as np

from charts.jit import Floats
from charts.order_statistics import median, quantiles, row_medians
from charts.wear.lasting_trend import SHORTEST_SPAN
from charts.wear.remaining_life import HARMONICS

_MOST_MEANS, _FEWEST_IN_CYCLE = 512, 8
_LEAST_IN_CYCLES = 0.65
"""A stream that wanders looks like wear now and then by chance. One that wears does so for most of its history."""
_SIGMAS = 3.7
"""Many spans are tested many times, so a rise must be this many standard errors to count."""
_MARGIN = 1.6
"""A history of only a few spans has not shown its largest rise, so a trend must be this many times the largest seen."""
_SLOPE_MARGIN = 1.3
"""The rise of the whole history is known well, so it needs less of a margin."""
_LEAST_SIGMAS = 0.3
"""However steady the history is, a rise of fewer sigmas than this may be only the ageing of the sensor."""
_DOUBLINGS_BEYOND = 4
"""For this many doublings of a span beyond the history, a wandering stream is taken to move as a random walk does."""
_YEARS_FOR_SEASONS, _SEASONS_EXPLAIN = 1.7, 0.6
"""Seasons need this many years of history, and a fit to one half must explain this share of the other half's
variance."""


@dataclass(frozen=True)
class Cycle:
    """The readings from `first` up to `stop`, in which a part wore."""

    first: int
    stop: int
    direction: int
    is_repaired: bool


def find_cycles(values: Floats) -> list[Cycle]:
    """Find the stretches that rise or fall gradually. Each but the last ends with a sudden return, and so a repair."""
    size = max(values.size // _MOST_MEANS, 2)
    if values.size // size < _FEWEST_IN_CYCLE:
        return []
    means = row_medians(values[: values.size // size * size].reshape(-1, size))
    best: list[Cycle] = []
    for direction in (1, -1):
        edges = [0, *_sudden_falls(direction * means), means.size]
        cycles = [
            Cycle(first * size, values.size if stop == means.size else stop * size, direction, stop < means.size)
            for first, stop in pairwise(edges)
            if _is_wear(direction * means[first + (first > 0) : stop - (stop < means.size)], stop - first < means.size)
        ]
        # A single rise after a fall that was not a repair is just as likely to be a recovery.
        if any(each.is_repaired for each in cycles) or len(edges) == 2:
            best = max(best, cycles, key=_length_of)
    return best if _length_of(best) >= _LEAST_IN_CYCLES * values.size else []


def _length_of(cycles: list[Cycle]) -> int:
    return sum(each.stop - each.first for each in cycles)


def _sudden_falls(means: Floats) -> list[int]:
    """Return where the level falls at once, for good, and by much of its range."""
    windows = row_medians(np.lib.stride_tricks.sliding_window_view(means, 3))
    # The fall lies within the mean between the two windows, or at one of its edges.
    falls = windows[:-4] - windows[4:]
    low, high = quantiles(means, 0.02, 0.98)
    needed = max(0.3 * (high - low), 6.0 * median(np.abs(np.diff(means))))
    found: list[int] = []
    for place in np.argsort(-falls)[: np.count_nonzero(falls > needed)].tolist():
        first = place + int(np.argmin(np.diff(means[place : place + 7]))) + 1
        later = means[first + 1 : first + 1 + _FEWEST_IN_CYCLE]
        is_sudden = means[max(first - 2, 0)] - means[min(first + 1, means.size - 1)] > 0.7 * falls[place]
        lasts = later.size and windows[place] - median(later) > 0.5 * falls[place]
        if is_sudden and lasts and all(abs(first - each) > 4 for each in found):
            found.append(first)
    return sorted(found)


def _is_wear(means: Floats, is_beside_a_fall: bool) -> bool:
    """Return whether the means rise throughout, by far more than they scatter. Next to a repair, a smaller rise
    counts."""
    if means.size < _FEWEST_IN_CYCLE - 2:
        return False
    parts = np.array([part.mean() for part in np.array_split(means, 6)])
    total, steps = parts[-1] - parts[0], np.diff(parts)
    is_gradual = steps.max() < 0.75 * total and steps.min() > -0.2 * total
    if not is_gradual:
        return False
    scatter = np.std([part.mean() for part in np.array_split(means - _smooth(means), min(means.size, 12))])
    return bool(total > (5.0 if is_beside_a_fall else 9.0) * scatter)


def _smooth(values: Floats) -> Floats:
    """Return the cubic or quartic that fits best, which follows wear of any usual shape and little else."""
    places, every = np.linspace(-1.0, 1.0, values.size), max(values.size // 5000, 1)
    return np.asarray(np.polyval(np.polyfit(places[::every], values[::every], 3 + (values.size > 48)), places))


def without_wear(values: Floats, cycles: list[Cycle]) -> Floats:
    """Return what is left of each cycle without its wear. Where there are cycles, all other values are NaN."""
    left, doubt = np.full(values.size, np.nan) if cycles else values, max(values.size // _MOST_MEANS, 2)
    for cycle in cycles:
        # A repair is dated only to within one mean, so the readings next to it may lie on its wrong side.
        inner = slice(cycle.first + doubt * (cycle.first > 0), cycle.stop - doubt * cycle.is_repaired)
        left[inner] = values[inner] - _smooth(values[inner])
    return left


def harmonics_of(years: Floats) -> Floats:
    angles = 2.0 * np.pi * np.outer(years, np.arange(1, HARMONICS + 1))
    return np.stack([np.cos(angles), np.sin(angles)], axis=2).reshape(years.size, -1)


def fit_seasons(years: Floats, values: Floats) -> Floats | None:
    """Return the weights of the year's harmonics, if those of each year of the history predict the other years."""
    weeks, places = np.unique((52 * years).astype(np.int64), return_inverse=True)
    if weeks.size < 52 * _YEARS_FOR_SEASONS:
        return None
    counts = np.bincount(places)
    means, times = np.bincount(places, values) / counts, np.bincount(places, years) / counts
    terms = np.column_stack([harmonics_of(times), np.ones(times.size)])
    folds, errors, swings = times - times[0] >= max(0.5 * np.ptp(times), 1.0), 0.0, 0.0
    for fold in (False, True):
        weights = np.linalg.lstsq(terms[folds != fold], means[folds != fold], rcond=1e-2)[0]
        errors += np.count_nonzero(folds == fold) * np.var(means[folds == fold] - terms[folds == fold] @ weights)
        swings += np.count_nonzero(folds == fold) * np.var(means[folds == fold])
    if not errors < (1.0 - _SEASONS_EXPLAIN) * swings:
        return None
    with_slope = np.column_stack([terms, times - times.mean()])
    return np.asarray(np.linalg.lstsq(with_slope, means, rcond=None)[0][: 2 * HARMONICS])


def rises_of_noise(sigma: float, long_run_sigma: float) -> list[float]:
    """Return the smallest rise that counts for each span, on a steady stream. It falls until it reaches its floor."""
    rises: list[float] = []
    span = SHORTEST_SPAN
    while not rises or rises[-1] > _LEAST_SIGMAS * sigma:
        rises.append(max(_SIGMAS * long_run_sigma * (12.0 / span) ** 0.5, _LEAST_SIGMAS * sigma))
        span *= 2.0
    return rises


def rises_of_wander(values: Floats) -> list[float]:
    """Return the smallest rise that counts for each span, from what a wandering stream has done in its history.

    The history's own slope may be wander, or wear that had already begun. So it counts as usual for as long as the
    history lasted, and no longer. Taken for wander, it would hide that wear for good.
    """
    places = np.linspace(-0.5, 0.5, values.size)
    own_rise = float(places @ values / (places @ places))
    rises = _rises_without_slope(values - own_rise * places)
    spans = SHORTEST_SPAN * 2.0 ** np.arange(max(len(rises), int(np.log2(values.size / SHORTEST_SPAN)) + 2))
    of_slope = _SLOPE_MARGIN * abs(own_rise) * np.minimum(spans / values.size, 1.0)
    return [max(pair) for pair in zip_longest(rises, of_slope.tolist(), fillvalue=rises[-1])]


def _rises_without_slope(values: Floats) -> list[float]:
    sigma = max(float(values.std()), 1e-100)
    spans = [int(SHORTEST_SPAN) << each for each in range(40) if int(SHORTEST_SPAN) << each <= values.size]
    rises, typical = [], []
    for span in spans:
        seen = np.abs(_rises_over(values, span))
        typical.append(float(np.sqrt(np.mean(seen**2))))
        rises.append(max(_SIGMAS * min(typical[-1], 2.0 * median(seen)), _MARGIN * float(seen.max())))
    if (long_run := _long_run_sigma(values)) is not None:  # Its noise is unusual, but its level does not wander.
        of_noise = rises_of_noise(sigma, long_run)
        return [max(pair) for pair in zip_longest(of_noise, rises[:-3], fillvalue=of_noise[-1])]
    if not rises:
        return [_SIGMAS * sigma]
    # The longest spans fit into the history only a few times, so their rises are bounded by those of shorter spans.
    for index in range(max(len(rises) - 3, 1), len(rises)):
        rises[index] = max(rises[index], rises[index - 1] * 0.5 ** (0.5 if index < len(rises) - 2 else 0.25))
    still_grows = max(typical[-3:]) > 0.7 * max(typical)
    rises += [rises[-1] * 2.0 ** (0.25 * each) for each in range(1, _DOUBLINGS_BEYOND * still_grows + 1)]
    return [max(each, _LEAST_SIGMAS * sigma) for each in rises]


def _long_run_sigma(values: Floats) -> float | None:
    """Return the long-run standard deviation, or None if the means of long stretches differ more than noise
    explains."""
    variance, size = max(float(values.var()), 1e-300), values.size // 8
    between = float(values[: 8 * size].reshape(8, size).mean(axis=1).var(ddof=1))
    correlation = min(max(1.0 - 0.5 * float(np.mean(np.diff(values) ** 2)) / variance, 0.0), 0.999)
    of_noise = variance * (1.0 + correlation) / (1.0 - correlation)
    return float(np.sqrt(of_noise)) if between < min(0.5 * variance, 2.5 * of_noise / size) else None


def _rises_over(values: Floats, span: int) -> Floats:
    """Return the rise of a line through each stretch of this length, at steps of a sixteenth of it."""
    size = span // 16
    means = values[: values.size // size * size].reshape(-1, size).mean(axis=1)
    places = np.arange(16) - 7.5
    return np.asarray(np.correlate(means, 16.0 * places / (places @ places)))
