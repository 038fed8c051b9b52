"""Widens the limits on change while a stream is noisier than it was in its history, as the wind is in a gale.

The limits on the level and on the spread stay as they are, so a lasting rise in the noise is still raised.
"""

from math import sqrt

import numpy as np

from charts.jit import Floats, inlined, internal
from monitor.core.blocks import block
from monitor.detectors.multiscale import tuning
from monitor.detectors.multiscale.records import CHANGE, ScaleLimits, Settings, State


@inlined
def _excess_of(settings: Settings, state: State) -> Floats:
    """How far the recent mean step lies above the usual one, as a multiple of that."""
    return block(state, settings.gusts_at, 1, np.float64)


@internal
def widening(settings: Settings, state: State, scale: ScaleLimits) -> float:
    if not settings.gusts_at or scale.input != CHANGE:
        return 1.0
    return min(sqrt(1.0 + max(_excess_of(settings, state)[0], 0.0)), settings.most_for_gusts)


@internal
def take(settings: Settings, state: State) -> None:
    """Take the step to the newest reading, once that reading has been judged."""
    if settings.gusts_at and state.jump >= 0.0:
        excess = _excess_of(settings, state)
        noise = 1.0 + excess[0]
        size = min(state.jump / settings.usual_jump, tuning.LARGEST_GUST_STEP * max(noise, 1.0))
        excess[0] += (size - noise) / tuning.GUST_SPAN
