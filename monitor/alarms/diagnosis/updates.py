"""When an open episode is looked at again, and whether that is worth an `updated` event."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np

from charts.diagnosis.evidence import Kind as Change
from charts.diagnosis.summary import Summary
from charts.jit import internal
from charts.records import Int32, Record, dtype_of
from monitor.core.blocks import Packing, Stage, record
from monitor.core.event_buffer import Diagnosis
from monitor.limits.model import StreamLimits

if TYPE_CHECKING:
    from monitor.runtime.layout import Config, StreamState

_MOST = 6
_MOST_OF_SIZE = 3
"""Later updates are kept for the kind."""
_DOUBTED = 0.3


class Settings(Record):
    at: int


class State(Record):
    readings: float
    next_look: float
    kind: Int32
    count: Int32
    size: float


STATE = dtype_of(State)


def _pack(_: StreamLimits, packing: Packing) -> dict[str, Any]:
    return {"at": packing.reserve("updates", STATE)}


STAGE = Stage("updates", _pack)


@internal
def begin(state: StreamState, config: Config, found: Diagnosis) -> None:
    own = record(state, config.updates.at, STATE)
    own.readings, own.next_look, own.count = 0.0, 2.0, 0
    own.kind, own.size = (found.summary.kind, found.summary.reach.value) if found.is_known else (0, 0.0)


@internal
def is_due(state: StreamState, config: Config) -> bool:
    """Looks grow rarer as the episode goes on, since each new reading then tells less."""
    own = record(state, config.updates.at, STATE)
    own.readings += 1.0
    if own.readings < own.next_look or own.count >= _MOST:
        return False
    own.next_look = np.ceil(own.readings + max(4.0, min(0.6 * own.readings, 25.0 if own.readings < 200 else 1e4)))
    return True


@internal
def is_news(state: StreamState, config: Config, summary: Summary) -> bool:
    """The kind has become clear or has been refuted, or the size has doubled or halved."""
    own, size = record(state, config.updates.at, STATE), summary.reach.value
    if summary.kind != own.kind and (summary.kind != Change.UNCLEAR.value or summary.chances[own.kind] < _DOUBTED):
        return True
    has_changed = abs(size - own.size) > max(min(abs(size), abs(own.size)), 1.0)
    return bool(has_changed and own.count < _MOST_OF_SIZE and summary.likeliest != Change.SPREAD.value)


@internal
def note_told(state: StreamState, config: Config, summary: Summary) -> None:
    own = record(state, config.updates.at, STATE)
    own.kind, own.size, own.count = summary.kind, summary.reach.value, own.count + 1
