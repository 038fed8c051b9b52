"""When an open episode is looked at again, and whether that is worth an `updated` event."""

from typing import Any

import numpy as np

from charts.diagnosis.evidence import Kind as Change
from charts.jit import Rows, internal
from monitor.limits.model import StreamLimits
from monitor.pipeline.stage import Packing, Stage, record

STATE = np.dtype([("readings", "<f8"), ("next_look", "<f8"), ("kind", "<i4"), ("count", "<i4"), ("size", "<f8")])
_MOST = 6
_MOST_OF_SIZE = 3
"""Later updates are kept for the kind."""
_DOUBTED = 0.3


def _pack(_: StreamLimits, packing: Packing) -> dict[str, Any]:
    return {"at": packing.reserve(STATE)}


STAGE = Stage("updates", settings=[("at", "i8")], pack=_pack)


@internal
def begin(state: Rows, plan: Rows, found: Rows) -> None:
    own = record(state, plan.updates.at, STATE)
    own.readings, own.next_look, own.count = 0.0, 2.0, 0
    own.kind, own.size = (found.summary.kind, found.summary.reach.value) if found.is_known else (0, 0.0)


@internal
def is_due(state: Rows, plan: Rows) -> bool:
    """Looks grow rarer as the episode goes on, since each new reading then tells less."""
    own = record(state, plan.updates.at, STATE)
    own.readings += 1.0
    if own.readings < own.next_look or own.count >= _MOST:
        return False
    own.next_look = np.ceil(own.readings + max(4.0, min(0.6 * own.readings, 25.0 if own.readings < 200 else 1e4)))
    return True


@internal
def is_news(state: Rows, plan: Rows, summary: Rows) -> bool:
    """The kind has become clear or has been refuted, or the size has doubled or halved."""
    own, size = record(state, plan.updates.at, STATE), summary.reach.value
    if summary.kind != own.kind and (summary.kind != Change.UNCLEAR.value or summary.chances[own.kind] < _DOUBTED):
        return True
    has_changed = abs(size - own.size) > max(min(abs(size), abs(own.size)), 1.0)
    return bool(has_changed and own.count < _MOST_OF_SIZE and summary.likeliest != Change.SPREAD.value)


@internal
def note_told(state: Rows, plan: Rows, summary: Rows) -> None:
    own = record(state, plan.updates.at, STATE)
    own.kind, own.size, own.count = summary.kind, summary.reach.value, own.count + 1
