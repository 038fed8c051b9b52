"""Holds back a steady stream's signals until its level is surely beyond the smallest change that matters.

A chart's own estimate will not do: it leans high at a signal, and a small lasting shift signals again and again.
So each side has a CUSUM of the level's excess over that size.
"""

from typing import Any

import numpy as np

from charts.jit import Rows, internal
from monitor.limits.model import StreamLimits
from monitor.pipeline.stage import Packing, Stage, record

STATE = np.dtype([("up", "<f8"), ("down", "<f8")])
_EVIDENCE = 28.0
"""At this limit over the size in sigmas, a shift of three quarters the size passes once in a million readings."""
_HIGHEST_LIMIT = 30.0


def _pack(entry: StreamLimits, packing: Packing) -> dict[str, Any]:
    return {"at": packing.reserve(STATE), "size": entry.smallest_change} if entry.smallest_change else {}


STAGE = Stage("smallest_change", settings=[("at", "i8"), ("size", "f8")], pack=_pack)


@internal
def _limit(size: float) -> float:
    return min(_EVIDENCE / size, _HIGHEST_LIMIT)


@internal
def step(state: Rows, plan: Rows, level: float, sigma: float) -> None:
    if plan.smallest_change.at:
        own, size = record(state, plan.smallest_change.at, STATE), plan.smallest_change.size / sigma
        own.up = min(max(own.up + level - size, 0.0), 1.2 * _limit(size))
        own.down = min(max(own.down - level - size, 0.0), 1.2 * _limit(size))


@internal
def evidence(state: Rows, plan: Rows, direction: float, sigma: float) -> float:
    """From 1 up, a signal in that direction counts. At 0 nothing speaks for it."""
    if not plan.smallest_change.at:
        return 1.0
    own = record(state, plan.smallest_change.at, STATE)
    return float(own.up if direction > 0 else own.down) / _limit(plan.smallest_change.size / sigma)


@internal
def excess(plan: Rows, level: float, sigma: float) -> float:
    """The level for the all-clear, to which half the smallest change is as good as none."""
    slack = 0.5 * plan.smallest_change.size / sigma
    return float(level - min(max(level, -slack), slack))
