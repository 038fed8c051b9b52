"""Widens a wandering stream's limits to what it has shown to be harmless, within a bound, and for a while.

A mild episode teaches, and a gross one does not. A near miss teaches too, but never a limit on the level: that
widens only after an alarm, so no slow drift is absorbed unseen.
"""

from math import exp
from typing import Any

import numpy as np

from charts.jit import Rows, inlined, internal
from monitor.limits.model import StreamLimits
from monitor.pipeline.stage import Packing, Stage, block
from monitor.pipeline.stages.multiscale import LEVEL, SPREAD, scale_count, scales_of, states_of

PEAK = np.dtype([("below", "<f8"), ("above", "<f8")])
_GROSS = 2.0
_MARGIN = 1.15
_LEVEL_MARGIN = 1.3


def _pack(entry: StreamLimits, packing: Packing) -> dict[str, Any]:
    if not (entry.learning and (count := scale_count(entry))):
        return {}
    return {
        "at": packing.reserve(PEAK, count),
        "most": entry.learning.most_widening,
        "fading": exp(-1 / entry.learning.forget_after),
    }


STAGE = Stage("learning", settings=[("at", "i8"), ("most", "f8"), ("fading", "f8")], pack=_pack)


@inlined
def _peaks(state: Rows, plan: Rows) -> Rows:
    """The highest ratios of each scale, in this episode or near miss."""
    return block(state, plan.learning.at, plan.multiscale.count if plan.learning.at else 0, PEAK)


@internal
def _widened(wider: float, factor: float, most: float) -> float:
    return min((1.0 + wider) * max(factor, 1.0), most) - 1.0


@internal
def _learn(own: Rows, peak: Rows, margin: float, most: float) -> None:
    own.wider_below = _widened(own.wider_below, margin * peak.below, most)
    own.wider_above = _widened(own.wider_above, margin * peak.above, most)
    peak.below = peak.above = 0.0


@internal
def step(state: Rows, plan: Rows) -> None:
    scales, states, peaks = scales_of(plan), states_of(state, plan), _peaks(state, plan)
    for index in range(peaks.size):
        own, peak = states[index], peaks[index]
        own.wider_below = own.wider_below * plan.learning.fading if own.wider_below > 1e-4 else 0.0
        own.wider_above = own.wider_above * plan.learning.fading if own.wider_above > 1e-4 else 0.0
        if state.episode.direction or (scales[index].input != LEVEL and abs(own.ratio) > 0.5):
            peak.below, peak.above = max(peak.below, -own.ratio), max(peak.above, own.ratio)
        elif peak.below or peak.above:
            # Only once it has passed: a limit that kept ahead of a growing change would never be reached.
            _learn(own, peak, _MARGIN, plan.learning.most)


@internal
def end_episode(state: Rows, plan: Rows, has_settled: bool) -> None:
    scales, states, peaks = scales_of(plan), states_of(state, plan), _peaks(state, plan)
    highest = 0.0
    for index in range(peaks.size):
        if scales[index].input != SPREAD:  # one spike is two jumps, so the spread overstates it
            highest = max(highest, peaks[index].below, peaks[index].above)
    for index in range(peaks.size):
        # A settled level is followed, so its limits need not also reach from the old one.
        margin = _MARGIN if scales[index].input != LEVEL else 0.0 if has_settled else _LEVEL_MARGIN
        is_mild = max(highest, peaks[index].below, peaks[index].above) < _GROSS
        _learn(states[index], peaks[index], margin if is_mild else 0.0, plan.learning.most)


@internal
def allow_for_noise(state: Rows, plan: Rows, growth: float) -> bool:
    """Widen all limits to that multiple of the calibrated ones. False, and no change, where that is not allowed."""
    if growth <= 1.0 or growth > plan.learning.most:
        return growth <= 1.0
    states = states_of(state, plan)
    for index in range(states.size):
        states[index].wider_below = max(states[index].wider_below, growth - 1.0)
        states[index].wider_above = max(states[index].wider_above, growth - 1.0)
    return True


@internal
def widest(state: Rows, plan: Rows) -> float:
    """The largest multiple of a calibrated limit that is in force."""
    states, wider = states_of(state, plan), 0.0
    for index in range(states.size):
        wider = max(wider, states[index].wider_below, states[index].wider_above)
    return 1.0 + wider


@internal
def copy(source: Rows, state: Rows, plan: Rows) -> None:
    for index in range(plan.multiscale.count):
        learned, own = states_of(source, plan)[index], states_of(state, plan)[index]
        own.wider_below, own.wider_above = learned.wider_below, learned.wider_above
