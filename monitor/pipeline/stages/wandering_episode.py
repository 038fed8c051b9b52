"""The course of a wandering stream's episode: whether something further has happened, and whether it is over.

The slow means hold an upset long after it has passed, so the all-clear rests on a short window of fresh readings.
"""

from math import isnan, nan
from typing import Any

import numpy as np

from charts.jit import Rows, inlined, internal
from monitor.limits.model import StreamLimits
from monitor.pipeline.stage import Packing, Stage, block, record
from monitor.pipeline.stages import multiscale, settling
from monitor.pipeline.stages.multiscale import CHANGE, LEVEL, SPREAD, limits, scale_near, scales_of, states_of

STATE = np.dtype(
    [
        ("age", "<f8"),
        ("wait", "<f8"),  # before a like change may supersede it; this doubles each time, against a flood
        ("calm", "<f8"),  # readings since the last wild one
        ("reported", "<f8"),  # the largest distance from the expected value, as the episode began
        ("before", "<f8"),  # the level that a change left; NaN where the level crept out
        ("moved", "<f8"),  # and how far it went
        ("was_above", "<i4"),
        ("was_below", "<i4"),
        ("window", "<f8"),  # how many readings the all-clear needs
        ("count", "<f8"),
        ("levels", "<f8"),
        ("jumps", "<f8"),
        ("late_jump", "<f8"),
    ]
)
_CALM = 30.0
_LONGEST_WAIT = 480.0
_ONSET = 10.0
_USUAL_SHARE, _USUAL = 0.5, 2.0
"""A level is usual within this share of the calibrated limits, and within so many sigmas."""
_NEAR = 1.0


def _pack(entry: StreamLimits, packing: Packing) -> dict[str, Any]:
    count = multiscale.scale_count(entry)
    return {"at": packing.reserve(STATE), "armed_at": packing.reserve(np.int8, count)} if count else {}


STAGE = Stage("wandering_episode", settings=[("at", "i8"), ("armed_at", "i8")], pack=_pack)


@internal
def own_state(state: Rows, plan: Rows) -> Rows:
    return record(state, plan.wandering_episode.at, STATE)


@inlined
def _armed(state: Rows, plan: Rows) -> Rows:
    return block(state, plan.wandering_episode.armed_at, plan.multiscale.count, np.int8)


@internal
def begin(state: Rows, plan: Rows, index: int, level: float, is_first: bool) -> None:
    """`index` is the scale that raised it."""
    own, scales, states = own_state(state, plan), scales_of(plan), states_of(state, plan)
    own.age = own.calm = own.count = own.levels = own.jumps = 0.0
    own.reported = abs(level) if is_first else max(abs(level), own.reported)
    own.wait = _CALM if is_first else min(2.0 * own.wait, _LONGEST_WAIT)
    own.window = max(_CALM, 0.5 * scales[index].span)
    if is_first:
        own.before, own.moved, own.was_above, own.was_below = nan, 0.0, 0, 0
    own.was_above |= state.episode.direction > 0
    own.was_below |= state.episode.direction < 0
    for each in range(scales.size - 1, -1, -1):
        _armed(state, plan)[each] = 0
        tells_origin = abs(states[each].ratio) > 1.0 or scales[index].input == SPREAD
        if is_first and tells_origin and scales[each].input == CHANGE:
            own.before, own.moved = states[each].slow, abs(states[each].quick - states[each].slow)


@internal
def further_change(state: Rows, plan: Rows, level: float) -> int:
    """The scale that shows one, or -1."""
    own, scales, states = own_state(state, plan), scales_of(plan), states_of(state, plan)
    armed, origin = _armed(state, plan), 0.0 if isnan(own.before) else own.before
    own.age += 1.0
    much_larger = abs(level) > (2.0 if own.age > _ONSET else 5.0) * own.reported
    found = -1
    for index in range(scales.size):
        scale, each = scales[index], states[index]
        if abs(each.ratio) > 1.0 and scale.input != SPREAD and found < 0:
            if scale.span == 1.0 and much_larger:
                found = index
            elif scale.input == LEVEL and own.age <= _ONSET:  # a swing to both sides is one change
                own.was_above |= each.ratio > 0
                own.was_below |= each.ratio < 0
            elif scale.input == LEVEL:
                is_new_side = not (own.was_above if each.ratio > 0 else own.was_below)
                found = index if is_new_side and each.ratio * level > 0 else -1
            elif armed[index] and abs(each.quick - origin) > abs(each.slow - origin):
                found = index
        # A scale can show a new change once it is over the last one.
        if abs(each.ratio) > 1.0 or not own.calm:
            armed[index] = 0
        elif abs(each.ratio) < 0.5 and own.calm >= _CALM and own.age >= max(3.0 * scale.span, own.wait):
            armed[index] = 1
    if found < 0 and own.age <= _ONSET:
        own.reported = max(own.reported, abs(level))
    return found


@internal
def take(state: Rows, plan: Rows, level: float) -> tuple[float, float]:
    """Add a reading to the window. Once that is full, its mean level and its mean jump; else NaN."""
    own = own_state(state, plan)
    jump, change = max(multiscale.last_jump(state, plan), 0.0), scale_near(plan, CHANGE, 1.0)
    own.late_jump += (jump - own.late_jump) * settling.late_weight(own.age)
    own.calm += 1.0
    if change >= 0 and jump > max(limits(state, plan, change)):
        own.calm = own.count = own.levels = own.jumps = 0.0
        return nan, nan
    own.count += 1.0
    own.levels += level
    own.jumps += jump
    if own.count < own.window:
        return nan, nan
    means = own.levels / own.count, own.jumps / own.count
    own.count = own.levels = own.jumps = 0.0
    return means


@internal
def usual_range(state: Rows, plan: Rows, share: float) -> tuple[float, float]:
    """A share of the calibrated limits that suit the window's mean."""
    index = scale_near(plan, LEVEL, own_state(state, plan).window)
    if index < 0:
        return -np.inf, np.inf
    return -share * scales_of(plan)[index].below, share * scales_of(plan)[index].above


@internal
def is_usual(state: Rows, plan: Rows, level: float, jump: float) -> bool:
    """Whether a window's means are those of the baseline."""
    low, high = usual_range(state, plan, _USUAL_SHARE)
    return bool(max(low, -_USUAL) < level < min(high, _USUAL) and _has_usual_spread(state, plan, jump))


@internal
def is_back(state: Rows, plan: Rows, level: float, jump: float) -> bool:
    """A level that crept out must be well inside its limits again. One that changed must have changed back."""
    own = own_state(state, plan)
    if isnan(own.before):
        return is_usual(state, plan, level, jump)
    low, high = usual_range(state, plan, 1.0)
    distance = abs(level - own.before)
    if is_usual(state, plan, level, jump):
        return bool(distance < 0.5 * own.moved or abs(level) < max(abs(own.before), _NEAR))
    as_before = abs(level) < abs(own.before) + min(0.25 * min(own.moved, high - low), _NEAR) and level * own.before > 0
    return bool(as_before and low < level < high and _has_usual_spread(state, plan, jump))


@internal
def _has_usual_spread(state: Rows, plan: Rows, jump: float) -> bool:
    index = scale_near(plan, SPREAD, _CALM)
    if index < 0:
        return True
    below, above = limits(state, plan, index)
    return bool(-below < jump - scales_of(plan)[index].centre < 0.75 * above)


@internal
def noise_growth(state: Rows, plan: Rows) -> float:
    """How many times its calibrated spread the end of the episode shows, where that is beyond the limit; else 1."""
    own, index = own_state(state, plan), scale_near(plan, SPREAD, np.inf)
    if index < 0:
        return 1.0
    scale = scales_of(plan)[index]
    if own.late_jump - scale.centre < 0.75 * limits(state, plan, index)[1]:
        return 1.0
    return float(own.late_jump / (scale.centre + 0.25 * scale.above))
