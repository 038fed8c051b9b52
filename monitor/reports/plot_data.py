"""A course, thinned and packed for assets/report.js. No peak is lost in the thinning."""

from base64 import b64encode

import numpy as np

from charts.jit import Floats, Ints
from monitor.pipeline.notices import Kind
from monitor.reports.course import Course
from monitor.reports.detection import sigma_share

_PAUSE = 10
"""So many usual steps without a reading break the line."""
_LARGEST_FLOAT32 = 3e38


def plot_data(course: Course, timed: bool, points: int) -> dict[str, object]:
    """Places are milliseconds since 1970, or reading numbers. Values are in sigmas from the mean."""
    series, baseline, specification = course.series, course.entry.baseline, course.entry.specification
    places = series.times / 1e6 if timed else np.arange(1.0, len(series) + 1)
    x = places[course.used]
    values = (series.values[course.used] - baseline.mean) / baseline.sigma
    pauses = _after_pauses(x, points // 4)
    starts = np.union1d(np.linspace(0, len(x), min(points, len(x)), endpoint=False).astype(np.int64), pauses)
    middles = (starts + np.append(starts[1:], len(x)) - 1) // 2

    def one_a_group(positions: Ints) -> Ints:
        groups = np.searchsorted(course.used[starts], positions, side="right")
        return positions[np.unique(groups, return_index=True)[1]]

    signals = one_a_group(course.signals)
    change_times = course.of_kind(Kind.RAISED)["change_time"]
    changes = one_a_group(np.searchsorted(series.times, change_times[change_times >= 0]).clip(max=len(series) - 1))
    grain = len(series) // points
    return {
        "time": timed,
        "mean": baseline.mean,
        "sigma": baseline.sigma,
        "band": 3 * sigma_share(baseline, course.subgroup_size),
        "specification": [limit for limit in (specification.lower, specification.upper) if limit is not None],
        "extent": [float(places[0]), float(places[-1])],
        "x": _doubles(x[middles]),
        "breaks": np.searchsorted(starts, pauses).tolist(),
        "high": _singles(np.maximum.reduceat(values, starts)),
        "low": _singles(np.minimum.reduceat(values, starts)) if len(starts) < len(x) else None,
        "ratios": [_singles(np.fmax.reduceat(ratios, starts)) for ratios in course.ratios.T],
        "signals": _doubles(places[signals]),
        "signalValues": _singles((series.values[signals] - baseline.mean) / baseline.sigma),
        "changes": _doubles(places[changes]),
        "episodes": _doubles(places[_merged(course.spans(Kind.RAISED, Kind.CLEARED), grain)]),
        "faults": _doubles(places[_merged(course.spans(Kind.SENSOR_FAULT, Kind.SENSOR_OK), grain)]),
    }


def _after_pauses(x: Floats, most: int) -> Ints:
    """The indices that follow the longest pauses."""
    steps = np.diff(x)
    if not steps.any():
        return np.empty(0, np.int64)
    long = np.flatnonzero(steps > _PAUSE * np.median(steps[steps > 0]))
    return np.sort(long[np.argsort(-steps[long])[:most]]) + 1


def _merged(spans: Ints, grain: int) -> Ints:
    """Spans too close to be told apart become one."""
    if not len(spans):
        return spans
    apart = spans[1:, 0] - spans[:-1, 1] > grain
    return np.column_stack([spans[np.append(True, apart), 0], spans[np.append(apart, True), 1]])


def _doubles(values: Floats) -> str:
    return b64encode(values.astype("<f8").tobytes()).decode()


def _singles(values: Floats) -> str:
    return b64encode(values.clip(-_LARGEST_FLOAT32, _LARGEST_FLOAT32).astype("<f4").tobytes()).decode()
