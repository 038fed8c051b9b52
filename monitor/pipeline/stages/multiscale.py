"""The charts of a wandering stream: exponential means over several spans, each with limits of its own.

The level is such a mean. The change is its distance from a mean over eight times the span. The spread is the mean
size of the steps between readings. calibration/multiscale.py sets the limits, with the same step.
"""

from math import nan
from typing import Any

import numpy as np

from charts.jit import Floats, Ints, Rows, compiled, inlined, internal
from monitor.clock import SECOND
from monitor.limits.model import StreamLimits
from monitor.pipeline.stage import NEVER, Packing, Stage, block, record, table

LEVEL, CHANGE, SPREAD = range(3)
INPUTS = {"level": LEVEL, "change": CHANGE, "spread": SPREAD}
_SLOWER = 8.0

# In sigmas. Scales lie in the order of their charts, and the shortest span first.
SCALE = np.dtype([("chart", "i8"), ("input", "i8"), ("span", "f8"), ("centre", "f8"), ("below", "f8"), ("above", "f8")])
SCALE_STATE = np.dtype(
    [
        ("count", "<f8"),
        ("mean", "<f8"),
        ("slow", "<f8"),  # what the mean is compared with
        ("quick", "<f8"),  # a mean over a quarter of the span, which tells a change's size with less lag
        ("ratio", "<f8"),  # the statistic over its limit, with its sign
        ("onset", "<i8"),  # when the ratio last left the neighbourhood of zero
        ("wider_below", "<f8"),  # what has been learned, as a share of the calibrated limit
        ("wider_above", "<f8"),
    ]
)
STATE = np.dtype([("time", "<i8"), ("level", "<f8"), ("jump", "<f8")])


def _pack(entry: StreamLimits, packing: Packing) -> dict[str, Any]:
    sigma, least, scales = entry.baseline.sigma, entry.smallest_change or 0.0, []
    for index, chart in enumerate(entry.all_charts):
        for scale in sorted(chart.scales, key=lambda scale: scale.span):
            limits = (max((chart.h or 1.0) * limit, least) / sigma for limit in (scale.below, scale.above))
            scales.append((index, INPUTS[chart.input], scale.span, scale.centre / sigma, *limits))
    if not scales:
        return {}
    return {
        "at": packing.reserve(STATE),
        "states_at": packing.reserve(SCALE_STATE, len(scales)),
        "scales_at": packing.store(np.array(scales, SCALE)),
        "count": len(scales),
        "gap": round(entry.sensor.gap * SECOND) if entry.sensor.gap else NEVER,
    }


STAGE = Stage(
    "multiscale", settings=[(name, "i8") for name in ("at", "states_at", "scales_at", "count", "gap")], pack=_pack
)


def scale_count(entry: StreamLimits) -> int:
    return sum(len(chart.scales) for chart in entry.all_charts)


@inlined
def scales_of(plan: Rows) -> Rows:
    return table(plan, plan.multiscale.scales_at, plan.multiscale.count, SCALE)


@inlined
def states_of(state: Rows, plan: Rows) -> Rows:
    return block(state, plan.multiscale.states_at, plan.multiscale.count, SCALE_STATE)


@internal
def last_jump(state: Rows, plan: Rows) -> float:
    """The size of the step to the newest reading; -1 after a gap."""
    return float(record(state, plan.multiscale.at, STATE).jump)


@internal
def _towards(mean: float, value: float, weight: float) -> float:
    # A constant stream would take the mean into the denormal numbers, which are slow.
    return mean + (value - mean) * weight if abs(value - mean) > 1e-200 else value


@internal
def _advance(scale: Rows, own: Rows, level: float, previous: float, missed: float) -> float:
    """The statistic, from its centre. `missed` counts the readings that a gap has swallowed."""
    weight = 1.0 / scale.span
    if scale.input == SPREAD:
        if not missed:
            own.mean = _towards(own.mean, abs(level - previous) - scale.centre, weight)
        return float(own.mean)
    if scale.input == CHANGE:
        # It starts afresh where the stream may have wandered off unseen, with plain means of what it has.
        own.count = 0.0 if missed >= scale.span else own.count
        own.slow = _towards(own.slow, previous, max(weight / _SLOWER, 1.0 / own.count)) if own.count else level
        own.count += 1.0
        weight = max(weight, 1.0 / own.count)
    own.mean = _towards(own.mean, level, weight)
    own.quick = _towards(own.quick, level, min(4.0 * weight, 1.0))
    is_warming_up = scale.input == CHANGE and own.count <= scale.span
    return 0.0 if is_warming_up else float(own.mean - own.slow - scale.centre)


@internal
def _missed(elapsed: int, gap: int, interval: int) -> float:
    return max(elapsed / max(interval, 1), 1.0) if elapsed > gap else 0.0


@internal
def limit_of(scale: Rows, own: Rows, direction: float) -> float:
    """The limit in force on one side, as a distance from the centre."""
    return float(scale.above * (1.0 + own.wider_above) if direction > 0 else scale.below * (1.0 + own.wider_below))


@internal
def limits(state: Rows, plan: Rows, index: int) -> tuple[float, float]:
    scale, own = scales_of(plan)[index], states_of(state, plan)[index]
    return limit_of(scale, own, -1.0), limit_of(scale, own, 1.0)


@internal
def step(state: Rows, plan: Rows, level: float) -> int:
    """The scale that lies furthest beyond its limit, or -1."""
    own, scales, states = record(state, plan.multiscale.at, STATE), scales_of(plan), states_of(state, plan)
    time = state.order.time
    missed = _missed(time - own.time, plan.multiscale.gap, plan.order.interval) if own.time else 1.0
    furthest, highest = -1, 1.0
    for index in range(scales.size):
        each = states[index]
        statistic = _advance(scales[index], each, level, own.level, missed)
        if abs(each.ratio) < 0.3 or each.ratio * statistic < 0.0:
            each.onset = time
        each.ratio = statistic / limit_of(scales[index], each, statistic)
        if abs(each.ratio) > highest:
            furthest, highest = index, abs(each.ratio)
    own.time, own.level, own.jump = max(time, 1), level, -1.0 if missed else abs(level - own.level)
    return furthest


@internal
def resume(state: Rows, plan: Rows, level: float, moved: float) -> None:
    """Forget an episode, after which the stream is at `level`, and the charts' zero has moved by `moved`."""
    scales, states = scales_of(plan), states_of(state, plan)
    record(state, plan.multiscale.at, STATE).level -= moved
    for index in range(scales.size):
        scale, own = scales[index], states[index]
        if scale.input != SPREAD:
            own.mean, own.quick = own.mean - moved, own.quick - moved
        if scale.input == CHANGE:
            own.slow -= moved
        # A slow mean may show the episode already, or still be on its way to the new level.
        shown, coming = own.mean - own.slow, level - moved - own.slow if scale.input == CHANGE else 0.0
        if abs(shown) > 0.5 * limit_of(scale, own, shown) or abs(coming) > 0.5 * limit_of(scale, own, coming):
            own.count = 0.0
            own.mean = min(max(level - moved, -0.5 * scale.below), 0.5 * scale.above) if scale.input == LEVEL else 0.0
        own.ratio = 0.0


@internal
def describe(notice: Rows, state: Rows, plan: Rows, index: int, sigma: float) -> None:
    """The statistic and its limit are in the stream's units, as in the limit file."""
    scale, own = scales_of(plan)[index], states_of(state, plan)[index]
    limit = limit_of(scale, own, own.ratio) * sigma
    notice.chart, notice.ratio, notice.change_time = scale.chart, abs(own.ratio), own.onset
    notice.finding[0], notice.finding[1] = abs(own.ratio) * limit, limit
    notice.finding[2], notice.finding[3], notice.finding[5] = 1.0 if own.ratio > 0 else -1.0, nan, nan
    notice.finding[4] = nan if scale.input == SPREAD else own.quick - own.slow
    notice.departure = nan if scale.input == SPREAD else own.quick


@internal
def characterise(notice: Rows, state: Rows, plan: Rows, raised_by: int) -> None:
    """Tell the diagnosis which kinds of limit have been passed."""
    scales, states = scales_of(plan), states_of(state, plan)
    notice.has_crept, notice.is_of_spread = scales[raised_by].input == LEVEL, scales[raised_by].input == SPREAD
    for index in range(scales.size):
        if scales[index].input == CHANGE and abs(states[index].ratio) > 1.0:
            notice.has_crept = False
            notice.is_sudden |= scales[index].span == 1.0


@internal
def nearest_scale(state: Rows, plan: Rows, chart: int) -> int:
    """Of one chart's scales, that which is nearest its limit; -1 for a chart that has none."""
    scales, states = scales_of(plan), states_of(state, plan)
    nearest = -1
    for index in range(scales.size):
        if scales[index].chart == chart and (nearest < 0 or abs(states[index].ratio) > abs(states[nearest].ratio)):
            nearest = index
    return nearest


@internal
def scale_near(plan: Rows, wanted: int, span: float) -> int:
    """The longest scale of that input within the span, or else its shortest; -1 where there is none."""
    scales, found = scales_of(plan), -1
    for index in range(scales.size):
        if scales[index].input == wanted and (found < 0 or scales[index].span <= span):
            found = index
    return found


@compiled
def statistics(scale: Rows, levels: Floats, times: Ints, gap: int, interval: int) -> Floats:
    """One scale's statistic at each reading of a history. `scale` has one row."""
    own, found = np.zeros(1, SCALE_STATE), np.empty(levels.size)
    for index in range(levels.size):
        missed = _missed(times[index] - times[index - 1], gap, interval) if index else 1.0
        found[index] = _advance(scale[0], own[0], levels[index], levels[max(index - 1, 0)], missed)
    return found
