"""A stream beside its drivers: expected against actual; and which streams could be drivers, where none were named."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from charts.jit import Floats
from monitor.history.series import Series
from monitor.readings import MAX_MAGNITUDE
from monitor.reports.tracing.traced_stream import TracedStream
from monitor.reports.wording import figure
from monitor.runtime.trace import EXPECTED

_MOST_POINTS, _SIDE = 1200, 200
_MOST_STREAMS, _MOST_ROWS, _FEWEST_ROWS, _BINS = 150, 4000, 200, 12
_STRONG = 0.6
_MOST_SUGGESTED = 3


@dataclass(frozen=True)
class Scatter:
    path: str
    """In SVG, in a square of 200."""
    low: str
    high: str


def expected_values(traced: TracedStream) -> Floats:
    """For each reading that is used, with what the drivers add."""
    assert traced.series.context is not None
    return np.asarray(traced.trace[:, EXPECTED] + traced.series.context["explained"][traced.used])


def actual_values(traced: TracedStream) -> Floats:
    assert traced.series.context is not None
    return np.asarray(traced.values + traced.series.context["explained"][traced.used])


def scatter(traced: TracedStream) -> Scatter | None:
    points = np.column_stack([expected_values(traced), actual_values(traced)])
    points = points[~np.isnan(points.sum(axis=1))]
    if len(points) < 2:
        return None
    low, high = np.quantile(points, [0.001, 0.999]).tolist()
    places = (_SIDE * (points[:: len(points) // _MOST_POINTS + 1] - low) / ((high - low) or 1.0)).clip(0, _SIDE)
    return Scatter("".join(f"M{x:.0f} {_SIDE - y:.0f}h0" for x, y in places.tolist()), figure(low), figure(high))


@dataclass(frozen=True)
class Suggestion:
    driver: str
    explained: list[str]
    """Each as its name and its share."""


def suggest_drivers(streams: Mapping[str, Series]) -> list[Suggestion]:
    """By the curve through one half of the history, tried on the other. It cannot tell a cause from its effect."""
    good = {name: each[(each.flaws == 0) & (np.abs(each.values) <= MAX_MAGNITUDE)] for name, each in streams.items()}
    good = {name: each for name, each in list(good.items())[:_MOST_STREAMS] if len(each) >= _FEWEST_ROWS}
    if len(good) < 2:
        return []
    times = max(good.values(), key=len).times
    times, names = times[:: times.size // _MOST_ROWS + 1], list(good)
    table = np.column_stack(
        [each.values[(np.searchsorted(each.times, times, "right") - 1).clip(0)] for each in good.values()]
    )
    table = table.clip(*np.quantile(table, [0.002, 0.998], axis=0))
    shares = np.array([_explained(table, column) for column in range(len(names))])
    shares[(shares < _STRONG) | np.eye(len(names), dtype=bool)] = 0.0
    found: list[Suggestion] = []
    while shares.any() and len(found) < _MOST_SUGGESTED:
        best = int(shares.sum(axis=1).argmax())
        others = np.argsort(-shares[best], kind="stable")[: np.count_nonzero(shares[best])]
        found.append(Suggestion(names[best], [f"{names[each]} ({shares[best, each]:.0%})" for each in others]))
        shares[:, [best, *others]] = shares[[best, *others]] = 0.0
    return found


def _explained(table: Floats, column: int) -> Floats:
    edges = np.quantile(table[:, column], np.arange(1, _BINS) / _BINS)
    bins, halves = np.eye(_BINS)[np.searchsorted(edges, table[:, column])], np.arange(len(table)) * 8 // len(table) % 2
    centred, errors = table - table.mean(axis=0), np.zeros(table.shape[1])
    for half in (halves == 0, halves == 1):
        means = bins[~half].T @ centred[~half] / np.maximum(bins[~half].sum(axis=0), 1)[:, None]
        errors += ((centred[half] - bins[half] @ means) ** 2).sum(axis=0)
    total = (centred**2).sum(axis=0)
    return np.asarray(np.where(np.ptp(table, axis=0) > 0, 1 - errors / np.maximum(total, 1e-300), 0.0))
