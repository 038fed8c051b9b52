"""Says when a machine has tripped: it has stayed stopped although it should run.

The alarm belongs to the stream that is the asset's running signal, so an asset has only one.
"""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

from charts.jit import internal
from charts.records import Record, dtype_of
from monitor.clock import SECOND
from monitor.core.blocks import Packing, Stage, record
from monitor.limits.model import StreamLimits
from monitor.readings import Context, Status

if TYPE_CHECKING:
    from monitor.runtime.layout import Config, StreamState


class Settings(Record):
    at: int
    after: int


class State(Record):
    since: int
    """When it was first seen stopped while it should run, or zero."""
    last: int
    """The time of the last row in which it was stopped."""
    missed: int
    """For how long it should have run, less the time since then for which it need not have."""


STATE = dtype_of(State)


def _pack(entry: StreamLimits, packing: Packing) -> dict[str, Any]:
    asset = entry.asset
    if not (asset and asset.should_run and asset.running and asset.running.stream == entry.stream):
        return {}
    return {"at": packing.reserve("trip", STATE), "after": round(asset.should_run.trip_after * SECOND)}


STAGE = Stage("trips", _pack)


@internal
def own_state(state: StreamState, config: Config) -> State:
    return record(state, config.trips.at, STATE)


@internal
def is_tripped(state: StreamState, config: Config, time: int, context: Context, is_open: bool) -> bool:
    """Take one row of the asset. An open alarm lasts until the machine has started and is charted again."""
    own = own_state(state, config)
    if context.status != Status.STOPPED.value:
        own.since = own.missed = 0
        return is_open and (context.status == Status.STARTING.value or context.status == Status.RUNNING_UNKNOWN.value)
    # Nothing is known of a gap in the data, so one gap alone cannot make a trip.
    elapsed, own.last = min(max(time - own.last, 0), (config.trips.after + 1) // 2), time
    if is_open:
        return True
    if not context.should_run:
        own.missed = max(own.missed - elapsed, 0)
        own.since = own.since if own.missed else 0
    elif own.since:
        own.missed += elapsed
    else:
        own.since = max(time, 1)
    return bool(context.should_run and own.missed >= config.trips.after)
