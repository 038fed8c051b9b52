"""How compiled code reports events: rows in a buffer, which events.py turns into messages."""

from math import nan
from typing import NamedTuple

from charts.jit import Ints, Rows, inlined
from monitor.pipeline.layout import Kind, Reason

MOST_NOTICES_A_READING = 4


class Outbox(NamedTuple):
    rows: Rows
    cursor: Ints
    """The number of rows used, and the slot and the reading that are being worked on."""


USED, SLOT, READING = range(3)


@inlined
def add_notice(outbox: Outbox, kind: Kind, reason: Reason, state: Rows, plan: int) -> Rows:
    notice = outbox.rows[outbox.cursor[USED]]
    outbox.cursor[USED] += 1
    notice.kind, notice.reason = kind.value, reason.value
    notice.slot, notice.reading = outbox.cursor[SLOT], outbox.cursor[READING]
    notice.plan, notice.version = plan, state.version
    notice.time, notice.value = state.time, state.value
    notice.origin_time, notice.origin_tie = state.time, state.tie
    notice.chart = notice.change_time = -1
    for index in range(notice.finding.size):
        notice.finding[index] = nan
    return notice


@inlined
def close_episode(outbox: Outbox, reason: Reason, state: Rows, plan: int) -> None:
    if state.episode_direction:
        notice = add_notice(outbox, Kind.CLEARED, reason, state, plan)
        notice.origin_time, notice.origin_tie = state.episode_time, state.episode_tie
        notice.chart, notice.finding[2] = state.episode_chart, state.episode_direction
        state.episode_direction = 0
        state.quiet = 0.0


@inlined
def open_fault(outbox: Outbox, reason: Reason, state: Rows, plan: int) -> None:
    state.fault, state.fault_time, state.fault_tie = reason.value, state.time, state.tie
    add_notice(outbox, Kind.SENSOR_FAULT, reason, state, plan)


@inlined
def close_fault(outbox: Outbox, state: Rows, plan: int) -> None:
    if state.fault:
        notice = add_notice(outbox, Kind.SENSOR_OK, Reason.NONE, state, plan)
        notice.reason, notice.origin_time, notice.origin_tie = state.fault, state.fault_time, state.fault_tie
        state.fault = 0
