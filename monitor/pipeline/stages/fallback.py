"""Finds out that a stream wanders, though its short baseline looked steady.

The evidence is what such a baseline could not have shown: alarms that come and go far faster than the budget
allows, a slight lasting offset, or a drift too slow to see within it. A clear step, or a quick drift, is a fault.
"""

from math import exp
from typing import Any

import numpy as np

from charts.jit import Rows, internal
from monitor.limits.model import StreamLimits
from monitor.pipeline.stage import Packing, Stage, record

STATE = np.dtype([("since", "<i8"), ("evidence", "<f8")])
_ENOUGH = 2.5
_SMALL_EPISODE = 2.0
_UNSEEN_LEVEL = 0.75
_UNSEEN_RISE = 2.0
"""In sigmas over the baseline's length."""


def _pack(entry: StreamLimits, packing: Packing) -> dict[str, Any]:
    if not entry.fallback:
        return {"always": entry.wanders}
    return {
        "at": packing.reserve(STATE),
        "fading": exp(-5 / entry.budget_readings),
        "unseen_drift": _UNSEEN_RISE / entry.fallback.baseline_readings,
    }


STAGE = Stage(
    "fallback", settings=[("always", "i8"), ("at", "i8"), ("fading", "f8"), ("unseen_drift", "f8")], pack=_pack
)


@internal
def since(state: Rows, plan: Rows) -> int:
    """When the stream was found to wander, or zero."""
    return int(record(state, plan.fallback.at, STATE).since) if plan.fallback.at else 0


@internal
def wanders(state: Rows, plan: Rows) -> bool:
    return bool(plan.fallback.always or since(state, plan))


@internal
def note_ending(state: Rows, plan: Rows, level: float) -> None:
    """An episode of about this level, in sigmas, has ended or changed its course."""
    if plan.fallback.at:
        record(state, plan.fallback.at, STATE).evidence += 1.0 if abs(level) < _SMALL_EPISODE else 0.5


@internal
def step(state: Rows, plan: Rows) -> None:
    if plan.fallback.at:
        own = record(state, plan.fallback.at, STATE)
        own.evidence = own.evidence * plan.fallback.fading if own.evidence > 1e-3 else 0.0


@internal
def has_relapsed(state: Rows, plan: Rows) -> bool:
    return bool(plan.fallback.at and record(state, plan.fallback.at, STATE).evidence >= _ENOUGH)


@internal
def is_wander(state: Rows, plan: Rows, level: float, drift: float) -> bool:
    """Of a long episode at this level, in sigmas. `drift` is in sigmas a reading, or zero where none is sure."""
    return has_relapsed(state, plan) or abs(level) < _UNSEEN_LEVEL or 0.0 < drift < plan.fallback.unseen_drift


@internal
def take_over(state: Rows, plan: Rows) -> None:
    record(state, plan.fallback.at, STATE).since = max(state.order.time, 1)
