"""A prompt all-clear for a steady stream whose level gives evidence slowly: after a spike, or with a long memory.

A sudden return shows in the innovations at once, so a short spell in the usual range confirms it. Without one the
spell must be longer and nearer the mean, since a shifted level also swings back for a while.
"""

from math import sqrt
from typing import Any

import numpy as np

from charts.jit import Rows, internal
from monitor.limits.model import StreamLimits
from monitor.pipeline.stage import Packing, Stage, record

STATE = np.dtype([(name, "<f8") for name in ("last", "smooth", "peak", "inside", "since_return", "total")])
_SHORT_MEMORY = 9.0
_SUDDEN = 5.0
_SHORT_SPELL, _LONG_SPELL = 30.0, 100.0
_NEAR, _USUAL, _FAR = 1.0, 2.0, 3.5


def _pack(entry: StreamLimits, packing: Packing) -> dict[str, Any]:
    return {"at": packing.reserve(STATE)} if entry.episodes and not entry.wanders else {}


STAGE = Stage("early_clear", settings=[("at", "i8")], pack=_pack)


@internal
def begin(state: Rows, plan: Rows, level: float) -> None:
    if plan.early_clear.at:
        own = record(state, plan.early_clear.at, STATE)
        own.smooth = min(max(level * state.episode.direction, -6.0), 6.0)
        own.last = level * state.episode.direction
        own.peak, own.inside, own.since_return = 0.0, 0.0, _LONG_SPELL


@internal
def is_back(state: Rows, plan: Rows, level: float, residual: float) -> bool:
    if not plan.early_clear.at:
        return False
    own, direction, memory = record(state, plan.early_clear.at, STATE), state.episode.direction, plan.all_clear.memory
    away, is_short = level * direction, memory <= _SHORT_MEMORY
    is_sudden = residual * direction < -_SUDDEN or (is_short and min(own.last, own.last - away) > _SUDDEN)
    own.since_return, own.total = (0.0, 0.0) if is_sudden else (own.since_return + 1.0, own.total + away)
    own.last, has_returned = away, own.since_return < _LONG_SPELL
    if is_short:
        is_usual = abs(own.total) < 2.0 * sqrt(memory * own.since_return)
        return bool(has_returned and is_usual and min(own.since_return, state.all_clear.quiet) >= _SHORT_SPELL)

    own.smooth += (min(max(away, -6.0), 6.0) - own.smooth) / 4.0
    own.peak = max(own.peak, own.smooth)
    bound = _USUAL if has_returned or own.peak < _USUAL + 0.5 else _NEAR
    own.inside = own.inside + 1.0 if -_FAR < own.smooth < bound else 0.0
    spell = _SHORT_SPELL if has_returned else _LONG_SPELL * (1.0 + state.all_clear.flaps)
    return bool(min(own.inside, state.all_clear.quiet) >= spell)
