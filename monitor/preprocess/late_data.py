"""The late-data filter: a reading that is older than its stream's last one goes no further."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

from charts.jit import internal
from charts.records import Int32, Record
from monitor.clock import SECOND
from monitor.core.blocks import Packing, Stage
from monitor.limits.model import StreamLimits
from monitor.readings import Outcome

if TYPE_CHECKING:
    from monitor.runtime.layout import Config, StreamState

_SHORTEST_JUMP = 60 * SECOND
_JUMP_INTERVALS = 100
_JUMP_DOUBT = 5


class Settings(Record):
    interval: int


class State(Record):
    time: int
    """The time of the last reading, or -1 before the first."""
    before_jump: int
    tie: Int32
    """How many readings before the last had its time."""
    jump_doubt: Int32
    """For how many more readings the last jump in time may prove false."""


def _pack(entry: StreamLimits, _: Packing) -> dict[str, Any]:
    return {"interval": round((entry.sensor.interval or 0.0) * SECOND)}


STAGE = Stage("clock", _pack)


@internal
def take_time(state: StreamState, config: Config, time: int) -> Outcome:
    """Move the stream on to `time`, or say why not.

    One wild future time must not make all that follow late. So a long jump stays in doubt for a few
    readings, and is undone if one of them carries on from before it.
    """
    own = state.clock
    jump = max(float(_SHORTEST_JUMP), _JUMP_INTERVALS * float(config.clock.interval))
    if time < own.time:
        if not (own.jump_doubt and own.before_jump < time and own.time - time > jump / 2):
            return Outcome.LATE
        own.jump_doubt = 0
    elif own.time < 0:
        own.before_jump, own.jump_doubt = -1, 1
    elif time - own.time > jump:
        if not own.jump_doubt or own.before_jump < 0:
            own.before_jump = own.time
        own.jump_doubt = max(own.jump_doubt - 1, 0) or _JUMP_DOUBT
    elif own.jump_doubt:
        own.jump_doubt -= 1
    own.tie = own.tie + 1 if time == own.time else 0
    own.time = time
    return Outcome.APPLIED
