"""A level that has moved for good: when it ends its episode, and where the stream is watched from then on."""

from math import sqrt
from typing import Any

import numpy as np

from charts.jit import Rows, internal
from monitor.clock import SECOND
from monitor.limits.model import StreamLimits
from monitor.pipeline.stage import NEVER, Packing, Stage, record

STATE = np.dtype(
    [
        ("offset", "<f8"),  # of the settled level from the calibrated baseline, in the stream's units
        ("since", "<i8"),  # when it settled; 0 while it is at that baseline
        ("distance", "<f8"),  # of the recent readings from that baseline, in the stream's units
        ("count", "<f8"),  # of the episode's readings
        ("late_level", "<f8"),  # their mean, weighted towards the newest
    ]
)
_RECENT = 32.0
_FEWEST = 10.0


def _pack(entry: StreamLimits, packing: Packing) -> dict[str, Any]:
    episodes = entry.episodes
    if not episodes or not (episodes.settle_after_readings or episodes.settle_after_seconds):
        return {}
    return {
        "at": packing.reserve(STATE),
        "readings": episodes.settle_after_readings or NEVER,
        "time": round(episodes.settle_after_seconds * SECOND) if episodes.settle_after_seconds else NEVER,
    }


STAGE = Stage("settling", settings=[("at", "i8"), ("readings", "i8"), ("time", "i8")], pack=_pack)


@internal
def own_state(state: Rows, plan: Rows) -> Rows:
    return record(state, plan.settling.at, STATE)


@internal
def offset(state: Rows, plan: Rows) -> float:
    return float(own_state(state, plan).offset) if plan.settling.at else 0.0


@internal
def is_settled(state: Rows, plan: Rows) -> bool:
    return bool(plan.settling.at and own_state(state, plan).since)


@internal
def begin(state: Rows, plan: Rows) -> None:
    if plan.settling.at:
        own_state(state, plan).count = 0.0


@internal
def step(state: Rows, plan: Rows, level: float, sigma: float) -> None:
    if plan.settling.at:
        own = own_state(state, plan)
        if own.since:
            own.distance += (own.offset + level * sigma - own.distance) / _RECENT
        if state.episode.direction:
            own.count += 1.0
            own.late_level += (level - own.late_level) * late_weight(own.count)


@internal
def late_weight(count: float) -> float:
    """Of the newest value, in a mean that weighs each by the square of its number."""
    return 3.0 / (count + 2.0)


@internal
def is_due(state: Rows, plan: Rows, wanders: bool) -> bool:
    if not plan.settling.at:
        return False
    count, lasted = own_state(state, plan).count, state.order.time - state.episode.time
    return bool((wanders and count >= plan.settling.readings) or (lasted >= plan.settling.time and count >= _FEWEST))


@internal
def settle(state: Rows, plan: Rows, level: float, sigma: float) -> None:
    own = own_state(state, plan)
    own.offset += level * sigma
    own.since, own.distance = max(state.order.time, 1), own.offset


@internal
def has_returned(state: Rows, plan: Rows, sigma: float, memory: float) -> bool:
    """Whether a settled stream's recent readings are those of its calibrated baseline again."""
    if not is_settled(state, plan):
        return False
    own = own_state(state, plan)
    return bool(abs(own.distance) < min(0.25 * abs(own.offset), sigma * sqrt(min(4.0 * memory / _RECENT, 1.0))))


@internal
def release(state: Rows, plan: Rows) -> None:
    own = own_state(state, plan)
    own.offset, own.since, own.distance = 0.0, 0, 0.0
