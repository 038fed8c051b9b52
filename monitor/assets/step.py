"""The compiled loop that takes assets' readings row by row, and gives each its context."""

from __future__ import annotations

from math import inf, nan
from typing import TYPE_CHECKING, NamedTuple

import numpy as np
from numpy.typing import NDArray

from charts.jit import Floats, Ints, compiled, inlined, internal
from charts.records import Record, Records, dtype_of
from monitor.assets import alignment, multivariate, running
from monitor.assets.alignment import MEMBER, MEMBER_STATE, MemberState
from monitor.assets.configs import AssetSettings, DriverSettings
from monitor.core.blocks import NEVER, NO_CONFIG, array_at, record_at, table
from monitor.limits.assets import MAX_COMPONENTS, MAX_MEMBERS
from monitor.preprocess import drivers
from monitor.preprocess.waiting import WaitingReading
from monitor.readings import COMBINED, FILLED, SENT, Context, Outcome, Status

if TYPE_CHECKING:
    from monitor.runtime.layout import Slot


class AssetState(Record):
    """The header of an asset's state. A MemberState for each stream follows, and then the chart's smoothed values."""

    last_row: int
    last_combined: int
    status: int
    running: running.State


class Link(Record):
    """Ties a member of an asset to its stream. Each field is -1 until it is known."""

    slot: int
    config: int
    newest: int
    """The time of its newest waiting reading."""


class AssetRow(Record):
    config: int
    state: int
    """The address of its state."""
    links: int
    """The address of its members' links."""
    slot: int
    """The slot of its multivariate chart, or -1."""


class ReleasedReading(Record):
    source: int
    """The reading's index, or -1."""
    slot: int
    config: int
    time: int
    value: float
    context: Context
    """For a combined reading, `cause` is where its smoothed values lie."""


ASSET_STATE, LINK = dtype_of(AssetState), dtype_of(Link)
RUNNING_ASSET, RELEASED = dtype_of(AssetRow), dtype_of(ReleasedReading)
_HEADER_SIZE, _MEMBER_SIZE = ASSET_STATE.itemsize, MEMBER_STATE.itemsize


class Queue(NamedTuple):
    """Waiting readings, sorted by asset and then by time."""

    rows: Records[WaitingReading]
    times: Ints
    configs: Ints
    arrival_order: Ints
    taken: NDArray[np.bool_]
    """Set for those that have been released."""


class Deadline(NamedTuple):
    watermark: int
    """No reading up to this time is still to come. -1 where that is not known, and each stream is in order."""
    caught_up: float
    """By the caller's clock: all that had arrived by then has been added."""


class Tables(NamedTuple):
    assets: Records[AssetRow]
    configs: Records[AssetSettings]
    drivers: Records[DriverSettings]
    slots: Records[Slot]


@inlined
def _states(asset: AssetRow, config: AssetSettings) -> Records[MemberState]:
    return array_at(asset.state + _HEADER_SIZE, config.count, MEMBER_STATE)


@internal
def _horizon(queue: Queue, start: int, stop: int, config: AssetSettings, caught_up: float) -> int:
    """Up to when rows wait no longer. It goes by the last arrival, not the latest time, which may be wild."""
    last, expired = start, -1
    for index in range(start, stop):
        last = index if queue.arrival_order[index] > queue.arrival_order[last] else last
        if queue.rows[index].arrived + config.wait <= caught_up:
            expired = queue.times[index] + config.step
    return int(max(queue.times[last] - config.patience, expired))


@internal
def _is_complete(asset: AssetRow, config: AssetSettings, time: int, is_in_order: bool) -> bool:
    header, states = record_at(asset.state, ASSET_STATE), _states(asset, config)
    members, links = table(config, config.members_at, config.count, MEMBER), array_at(asset.links, config.count, LINK)
    for number in range(config.count):
        if links[number].newest < time and (
            not is_in_order
            or alignment.is_awaited(states[number], members[number], time, header.last_row, config.patience)
        ):
            return False
    return True


@internal
def _add(out: ReleasedReading, source: int, slot: int, time: int, origin: int, status: int, signal: int) -> None:
    out.source, out.slot, out.config, out.time, out.value = source, slot, NO_CONFIG, time, nan
    out.context.explained, out.context.cause, out.context.status, out.context.origin = 0.0, signal, status, origin


@internal
def _explain(out: ReleasedReading, own: MemberState, models: Records[DriverSettings], values: Floats) -> None:
    if out.config != NO_CONFIG and models[out.config].curves and not out.context.status:
        model = models[out.config]
        curves, knots = (
            table(model, model.curves_at, model.curves, drivers.CURVE),
            table(model, model.knots_at, model.knots, drivers.KNOT),
        )
        drivers.step(curves, knots, table(model, model.pairs_at, model.pairs, drivers.PAIR), values, out.context)
    own.explained = nan if out.context.status else out.context.explained


@internal
def _take_row(
    tables: Tables, asset: AssetRow, queue: Queue, start: int, end: int, values: Floats, out: Records[ReleasedReading]
) -> int:
    """How many rows of `out` it has filled."""
    config, time = tables.configs[asset.config], queue.times[start]
    header, states = record_at(asset.state, ASSET_STATE), _states(asset, config)
    members, links = table(config, config.members_at, config.count, MEMBER), array_at(asset.links, config.count, LINK)
    for number in range(config.count if not header.last_row else 0):
        states[number].time = time
    for index in range(start, end):
        reading = queue.rows[index]
        slot = tables.slots[reading.slot]
        value = nan if slot.muted else reading.value
        alignment.take(states[slot.member], members[slot.member], reading.time, value, reading.flaw)
        if queue.configs[index] != NO_CONFIG and not reading.flaw:
            links[slot.member].config = queue.configs[index]
    for number in range(config.count):
        values[number] = alignment.trusted(states[number], members[number], time)
    header.last_row = max(time, 1)
    if config.signal >= 0:
        header.status = running.step(header.running, config.condition, time, values[config.signal])

    used = 0
    for number in range(config.count if config.has_forward_fill else 0):
        link = links[number]
        if members[number].is_filled and states[number].repeats and link.slot >= 0:
            _add(out[used], -1, link.slot, time, FILLED, header.status, config.signal)
            out[used].config = link.config if link.config != NO_CONFIG else tables.slots[link.slot].default_config
            _explain(out[used], states[number], tables.drivers, values)
            used += out[used].config != NO_CONFIG
    for index in range(start, end):
        reading = queue.rows[index]
        _add(out[used], index, reading.slot, reading.time, SENT, header.status, config.signal)
        out[used].config, out[used].value, queue.taken[index] = queue.configs[index], reading.value, True
        own = states[tables.slots[reading.slot].member]
        before = own.explained
        _explain(out[used], own, tables.drivers, values)
        own.explained = before if reading.flaw == Outcome.MISSING.value else own.explained
        used += 1
    return used


@internal
def _combine(asset: AssetRow, config: AssetSettings, time: int, values: Floats, scratch: Floats, copy: Floats) -> float:
    """The multivariate chart's reading, or NaN. `copy` gets the smoothed values."""
    header, states = record_at(asset.state, ASSET_STATE), _states(asset, config)
    if header.status != Status.CHARTED.value or not multivariate.is_due(header.last_combined, time, config.every):
        return nan
    header.last_combined, numbers = time, table(config, config.combined_at, config.combined, np.int64)
    for index in range(config.combined):
        copy[index] = values[numbers[index]] - states[numbers[index]].explained
    model = array_at(config.tables + config.model_at, (config.components + 3, config.combined), np.float64)
    smooth = array_at(asset.state + _HEADER_SIZE + config.count * _MEMBER_SIZE, config.combined, np.float64)
    distance = multivariate.step(model, config.smoothing, config.rest, copy[: config.combined], smooth, scratch)
    for index in range(config.combined):
        copy[index] = smooth[index]
    return distance


@compiled
def release_rows(
    tables: Tables, queue: Queue, deadline: Deadline, start: int, out: Records[ReleasedReading], smoothed: Floats
) -> tuple[int, int]:
    """Release rows from `start` until `out` or `smoothed` may be full. Returns where to go on, and how many."""
    values, scratch = np.empty(MAX_MEMBERS), np.empty(MAX_COMPONENTS)
    used = kept = 0
    is_in_order = deadline.watermark < 0
    while start < queue.times.size:
        which, stop = tables.slots[queue.rows[start].slot].asset, start
        asset = tables.assets[which]
        config = tables.configs[asset.config]
        links = array_at(asset.links, config.count, LINK)
        for number in range(config.count):
            links[number].newest = -1
        while stop < queue.times.size and tables.slots[queue.rows[stop].slot].asset == which:
            stop += 1
        horizon = deadline.watermark
        if is_in_order:
            horizon = NEVER if deadline.caught_up == inf else _horizon(queue, start, stop, config, deadline.caught_up)
            for index in range(start, stop):
                if queue.times[index] - 2 * config.patience <= horizon:  # a wild time shows nothing
                    links[tables.slots[queue.rows[index].slot].member].newest = queue.times[index]
        while start < stop:
            time, end = queue.times[start], alignment.row_end(queue.times, start, stop, config.step)
            for index in range(start, start if is_in_order else end):
                links[tables.slots[queue.rows[index].slot].member].newest = time
            if time + config.step // 4 > horizon and not _is_complete(asset, config, time, is_in_order):
                break
            if used + end - start + config.count + 1 > out.size or kept + config.combined > smoothed.size:
                return start, used
            used += _take_row(tables, asset, queue, start, end, values, out[used:])
            distance = _combine(asset, config, time, values, scratch, smoothed[kept:]) if asset.slot >= 0 else nan
            if distance >= 0.0:
                _add(out[used], -1, asset.slot, queue.times[end - 1], COMBINED, Status.CHARTED.value, kept)
                out[used].config, out[used].value = tables.slots[asset.slot].default_config, distance
                used, kept = used + 1, kept + config.combined
            start = end
        start = stop
    return start, used
