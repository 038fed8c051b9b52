"""Aligns a stream with its usual cycle, by circular dynamic time warping with exponential forgetting.

For each point of the usual cycle, it keeps the cost of the best path that ends there. A path normally advances by one
point, and pays a penalty for staying or skipping, so a batch may be a little longer or shorter than the others.
"""

import numpy as np

from charts.baseline.cleaning import Mask
from charts.jit import Floats, Ints, compiled, internal
from charts.records import Record, Records, dtype_of
from monitor.core.blocks import array_at
from monitor.detectors.shape import tuning


class Point(Record):
    """One point of the usual cycle, in the stream's sigmas."""

    mean: float
    precision: float
    """The reciprocal of its standard deviation."""
    stay_cost: float


POINT = dtype_of(Point)


@internal
def span_of(points: int) -> float:
    return max(tuning.SPAN_SHARE * points, tuning.SHORTEST_SPAN)


@internal
def advance(cycle: Records[Point], costs: Floats, value: float, fading: float) -> int:
    """Update the costs with one value, and return the point at which the stream most probably is."""
    last, second_last = costs[costs.size - 1], costs[costs.size - 2]
    # Going backwards, no step needs the result of another, so the compiler can vectorise the loop.
    for step in range(costs.size - 2):
        index = costs.size - 1 - step
        # Unsigned indexes spare numba's test for negative ones.
        own, one, two = np.uint64(index), np.uint64(index - 1), np.uint64(index - 2)
        costs[own] = _cost_at(cycle[own], value, fading, costs[own], costs[one], costs[two])
    costs[1] = _cost_at(cycle[1], value, fading, costs[1], costs[0], last)
    costs[0] = _cost_at(cycle[0], value, fading, costs[0], last, second_last)
    return _place_of_lowest(costs)


@internal
def _cost_at(point: Point, value: float, fading: float, own: float, previous: float, second_previous: float) -> float:
    """Return the cost of the best path to a point, from the former costs of that point and of the two before it."""
    error = min(((value - point.mean) * point.precision) ** 2, tuning.LARGEST_COST)
    return fading * min(previous, own + point.stay_cost, second_previous + tuning.SKIP_COST) + error + 1e-9


@internal
def _place_of_lowest(costs: Floats) -> int:
    """Return the place of the first lowest cost."""
    # The compiler vectorises a minimum only over integers, and positive floats have the same order as their bits.
    bits = array_at(int(np.int64(costs.ctypes.data)), costs.size, np.int64)
    lowest, place = bits[0], bits.size
    for index in range(bits.size):
        lowest = min(lowest, bits[index])
    for index in range(bits.size):
        place = min(place, index if bits[index] == lowest else bits.size)
    return int(place)


@internal
def followed_level(cycle: Records[Point], point: int, level: float, value: float) -> float:
    """Return the cycle's level after one more value. The error is clipped, so that an outlier moves it little."""
    largest = np.sqrt(tuning.LARGEST_COST) / cycle[point].precision
    return level + min(max(value - level - cycle[point].mean, -largest), largest) / (tuning.LEVEL_CYCLES * cycle.size)


@compiled
def scores_of(cycle: Records[Point], values: Floats, breaks: Mask, level: float) -> Floats:
    """Return the score at each point of a history, for a stream that starts at this level."""
    costs, scores, span = np.zeros(cycle.size), np.empty(values.size), span_of(cycle.size)
    for index in range(values.size):
        for each in range(costs.size if breaks[index] else 0):
            costs[each] = 0.0
        best = advance(cycle, costs, values[index] - level, 1.0 - 1.0 / span)
        scores[index], level = costs[best] / span, followed_level(cycle, best, level, values[index])
    return scores


@compiled
def best_path(cycle: Records[Point], values: Floats, breaks: Mask) -> Ints:
    """Return the point of the usual cycle for each value of a history, on the best path through all of it."""
    count, path = cycle.size, np.empty(values.size, np.int64)
    costs, before = np.zeros(count), np.empty((values.size, count))
    for index in range(values.size):
        for each in range(count):
            before[index, each] = costs[each]
            costs[each] = 0.0 if breaks[index] else costs[each]
        path[index] = advance(cycle, costs, values[index], 1.0)
    for index in range(values.size - 1, 0, -1):
        if not breaks[index]:
            point, known = path[index], before[index]
            one, two = (point - 1) % count, (point - 2) % count
            stayed, skipped = known[point] + cycle[point].stay_cost, known[two] + tuning.SKIP_COST
            path[index - 1] = one if known[one] <= min(stayed, skipped) else point if stayed <= skipped else two
    return path
