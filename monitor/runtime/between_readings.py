"""What happens to streams between their readings: forward fill, word from their source, and operators' commands."""

from charts.jit import Ints, compiled, floats_at, internal
from charts.records import Records
from monitor.alarms.state_machine import Workspace
from monitor.core.blocks import NO_CONFIG
from monitor.core.event_buffer import EventBuffer, Kind, Reason, event_at, may_overflow
from monitor.preprocess import context, forward_fill, sensor
from monitor.readings import Outcome
from monitor.runtime import charting
from monitor.runtime.layout import Config, Slot, state_of


@internal
def chart_filled(
    slot: Slot, configs: Records[Config], time: int, most: int, now: float, work: Workspace, buffer: EventBuffer
) -> int:
    """Forward-fill and chart the points before `time`. Return their count, or -1 if the event buffer is full."""
    state, config, points = state_of(slot), configs[slot.config], 0
    last = forward_fill.own_state(state, config)
    while points < most and forward_fill.is_due(state, config, time):
        forward_fill.move_on(state, config)
        slot.changed, points = 1, points + 1
        if context.is_news(state, config, last.value, last.flaw, buffer) and charting.watch(
            state, config, last.size, work, buffer, floats_at(0, 0)
        ):
            slot.signalled = now
        if may_overflow(buffer):
            return -1
    return points


@internal
def note_presence(
    slot: Slot,
    configs: Records[Config],
    chosen: int,
    is_online: bool,
    time: int,
    value: float,
    now: float,
    buffer: EventBuffer,
) -> None:
    state = state_of(slot)
    if slot.muted:
        return
    if (
        is_online and not state.started and configs[chosen].forward_fill.at
    ):  # this may be all that it sends for a long time
        slot.config = buffer.config = chosen
        charting.start(state, configs[chosen])
    if state.started:
        slot.changed, slot.heard = 1, now
        sensor.note_presence(state, is_online, time, buffer)
        if configs[slot.config].forward_fill.at:
            is_known = is_online and not sensor.flaw_of(0, value)
            forward_fill.replace(state, configs[slot.config], time, value, 0 if is_known else Outcome.MISSING.value)


@compiled
def advance_filled(
    configs: Records[Config],
    slots: Records[Slot],
    clock: int,
    most: int,
    now: float,
    works: Records[Workspace],
    buffers: Records[EventBuffer],
) -> bool:
    """Forward-fill as far as `clock` allows, for at most `most` points. Return False if the event buffer fills."""
    work, buffer = works[0], buffers[0]
    for index in range(slots.size):
        slot = slots[index]
        if slot.config != NO_CONFIG and configs[slot.config].forward_fill.at and state_of(slot).started:
            buffer.slot, buffer.reading, buffer.config = index, -1, slot.config
            time = forward_fill.settled_time(state_of(slot), configs[slot.config], clock)
            points = chart_filled(slot, configs, time, most, now, work, buffer)
            if points < 0:
                return False
            most -= points
    return True


@compiled
def latest_time(configs: Records[Config], slots: Records[Slot], before: int) -> int:
    """Of any stream's last reading, short of `before`."""
    latest = -1
    for index in range(slots.size):
        slot, state = slots[index], state_of(slots[index])
        is_filled = state.started and configs[slot.config].forward_fill.at != 0
        time = forward_fill.own_state(state, configs[slot.config]).sent if is_filled else state.clock.time
        latest = max(latest, time if time < before else -1)
    return latest


@compiled
def interrupt(
    configs: Records[Config], slots: Records[Slot], chosen: Ints, reason: int, buffers: Records[EventBuffer]
) -> None:
    """Act on streams between readings. The event buffer must have room for them all."""
    buffer = buffers[0]
    for index in chosen:
        slot, state = slots[index], state_of(slots[index])
        buffer.slot, buffer.reading, buffer.config = index, -1, slot.config
        slot.changed = 1
        if reason == Reason.SILENT.value:
            sensor.open_fault(state, Reason.SILENT, buffer)
        elif reason == Reason.STUCK.value:
            sensor.open_fault(state, Reason.STUCK, buffer)
        else:
            first = buffer.used
            charting.stop(state, configs, Reason.NONE, buffer)
            if buffer.used > first and event_at(buffer, first).kind == Kind.CLEARED.value:
                event_at(buffer, first).reason = reason
