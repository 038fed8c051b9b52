"""A prompt all-clear for a steady stream with a long memory, whose level gives evidence only slowly.

A sudden return shows in the innovations at once, so a short spell in the usual range confirms it. Without one the
spell must be longer and nearer the mean, since a shifted level also swings back for a while.
"""

from typing import Any

import numpy as np

from charts.jit import Rows, internal
from monitor.limits.model import StreamLimits
from monitor.pipeline.stage import Packing, Stage, record

STATE = np.dtype([("smooth", "<f8"), ("peak", "<f8"), ("inside", "<f8"), ("since_return", "<f8")])
_SHORT_MEMORY = 9.0
_SUDDEN = 5.0
_SHORT_SPELL, _LONG_SPELL = 30.0, 100.0
_NEAR, _USUAL, _FAR = 1.0, 2.0, 3.5


def _pack(entry: StreamLimits, packing: Packing) -> dict[str, Any]:
    return {"at": packing.reserve(STATE)} if entry.episodes and entry.baseline.ar and not entry.wanders else {}


STAGE = Stage("early_clear", settings=[("at", "i8")], pack=_pack)


@internal
def begin(state: Rows, plan: Rows, level: float) -> None:
    if plan.early_clear.at:
        own = record(state, plan.early_clear.at, STATE)
        own.smooth = min(max(level * state.episode.direction, -6.0), 6.0)
        own.peak, own.inside, own.since_return = 0.0, 0.0, _LONG_SPELL


@internal
def is_back(state: Rows, plan: Rows, level: float, residual: float) -> bool:
    if not plan.early_clear.at or plan.all_clear.memory <= _SHORT_MEMORY:
        return False
    own, direction = record(state, plan.early_clear.at, STATE), state.episode.direction
    own.smooth += (min(max(level * direction, -6.0), 6.0) - own.smooth) / 4.0
    own.peak = max(own.peak, own.smooth)
    own.since_return = 0.0 if residual * direction < -_SUDDEN else own.since_return + 1.0
    has_returned = own.since_return < _LONG_SPELL
    bound = _USUAL if has_returned or own.peak < _USUAL + 0.5 else _NEAR
    own.inside = own.inside + 1.0 if -_FAR < own.smooth < bound else 0.0
    spell = _SHORT_SPELL if has_returned else _LONG_SPELL * (1.0 + state.all_clear.flaps)
    return bool(min(own.inside, state.all_clear.quiet) >= spell)
