"""The compiled loop that takes a batch of readings through the stages, in order."""

from math import isnan
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from charts.jit import Floats, Ints, Rows, compiled, floats_at, internal
from charts.native import FINDING_SIZE
from monitor.clock import EARLIEST_TIME, LATEST_TIME
from monitor.pipeline import explaining, steady, trace, wandering
from monitor.pipeline.expect import angle, autoregression, baseline, counter, cycle
from monitor.pipeline.layout import HEADER, NO_PLAN, state_of
from monitor.pipeline.notices import MOST_NOTICES_A_READING, PLAN, READING, SLOT, USED, Kind, Outbox, Reason
from monitor.pipeline.stage import block
from monitor.pipeline.stages import (
    all_clear,
    control_charts,
    diagnosis,
    episode,
    fallback,
    learning,
    order,
    sensor,
    settling,
)
from monitor.readings import Outcome

_HEADER_SIZE = HEADER.itemsize


class Batch(NamedTuple):
    """The columns of Readings. An empty `plans` or `sizes` means the default for all."""

    slots: Ints
    """A negative one is minus the Outcome."""
    plans: Ints
    times: Ints
    values: Floats
    sizes: Floats
    flaws: NDArray[np.uint8]
    redelivered: bool


@compiled
def apply_batch(
    plans: Rows, slots: Rows, batch: Batch, start: int, now: float, outbox: Outbox, outcomes: Ints, traces: Floats
) -> int:
    """Apply readings from `start` until the outbox may be full, and return where to go on.

    Unless it is empty, `traces` gets a row for each reading: see trace.py.
    """
    scratch = np.empty(FINDING_SIZE)
    for index in range(start, batch.times.size):
        if outbox.cursor[USED] + MOST_NOTICES_A_READING > outbox.rows.size:
            return index
        if batch.slots[index] < 0:
            outcomes[-batch.slots[index]] += 1
            continue
        slot = slots[batch.slots[index]]
        outbox.cursor[SLOT], outbox.cursor[READING], outbox.cursor[PLAN] = batch.slots[index], index, slot.plan
        slot.heard = now
        chosen = batch.plans[index] if batch.plans.size else slot.default_plan
        if chosen == NO_PLAN:
            outcomes[Outcome.NO_LIMITS.value] += 1
            continue
        state, plan = state_of(slot), plans[chosen]
        time, value = batch.times[index], batch.values[index]

        outcome = Outcome.BAD_TIME.value
        if batch.flaws[index] != outcome and EARLIEST_TIME <= time < LATEST_TIME:
            outcome = order.take_time(state, plan, time, batch.redelivered).value
        if outcome == 0:
            slot.changed = 1
            outcome = Outcome.MUTED.value if slot.muted else sensor.flaw_of(batch.flaws[index], value)
            if not slot.muted:
                # A reading that cannot be used does not change the product.
                if not state.started or (outcome == 0 and state.version != plan.version):
                    _stop(state, plans, Reason.PRODUCT_CHANGED, outbox)
                    slot.plan = outbox.cursor[PLAN] = chosen
                    _start(state, plan)
                if outcome:
                    sensor.note_unusable(state, plans[slot.plan], outbox)
                elif sensor.is_news(state, plan, value, outbox):
                    size = batch.sizes[index] if batch.sizes.size else 1.0
                    traced = floats_at(int(np.int64(traces.ctypes.data)) + index * traces.strides[0], traces.shape[1])
                    if _watch(state, plans[slot.plan], size, outbox, scratch, traced):
                        slot.signalled = now
        outcomes[outcome] += 1
    return batch.times.size


@internal
def _start(state: Rows, plan: Rows) -> None:
    state.version, state.started = plan.version, 1
    blocks = block(state, _HEADER_SIZE, (plan.state_size - _HEADER_SIZE) // 8, np.int64)
    for index in range(blocks.size):
        blocks[index] = 0
    sensor.start(state)
    autoregression.start(state)
    control_charts.restart(state, plan)
    all_clear.start(state)


@internal
def _stop(state: Rows, plans: Rows, reason: Reason, outbox: Outbox) -> None:
    """End what is open. The next reading starts the stages afresh."""
    if episode.is_open(state):
        episode.close(state, reason, outbox)
        if outbox.cursor[PLAN] != NO_PLAN:
            plan = plans[outbox.cursor[PLAN]]
            explaining.sum_up(state, plan, plan.baseline.sigma, 0.0, outbox.rows[outbox.cursor[USED] - 1], outbox)
    sensor.close_fault(state, outbox)
    state.started = 0


@internal
def _watch(state: Rows, plan: Rows, size: float, outbox: Outbox, scratch: Floats, traced: Floats) -> bool:
    """Chart the stream's last value. Whether an episode opened. `traced` is its row of the trace, or empty."""
    value = counter.step(state, plan, state.sensor.value)
    if isnan(value):
        return False
    expected = plan.baseline.mean + cycle.step(plan, state.order.time) + settling.offset(state, plan)
    value, sigma = angle.step(plan, value, expected), baseline.sigma_of(plan, size)
    level = (value - expected) / sigma
    if traced.size:
        traced[trace.VALUE] = value
        trace.note_limits(traced, state, plan, expected, sigma)
    wanders, first = fallback.wanders(state, plan), outbox.cursor[USED]
    level = level if wanders else baseline.bounded(level)
    innovation = autoregression.innovation(state, plan, level)
    settling.step(state, plan, level, sigma)
    diagnosis.take(state, plan, level, innovation, settling.offset(state, plan))

    if wanders:
        state.charts.time = state.order.time  # the autoregression finds its gaps by this
        opened = wandering.watch(state, plan, level, sigma, outbox, traced[trace.RATIOS :])
    else:
        innovation = baseline.bounded(innovation) if not isnan(innovation) else innovation
        opened = steady.watch(state, plan, level, innovation, sigma, outbox, scratch, traced[trace.RATIOS :])

    if outbox.cursor[USED] > first:
        explaining.explain_events(state, plan, level, sigma, opened, first, outbox)
    elif outbox.updates and state.episode.direction:
        explaining.look_again(state, plan, sigma, outbox)
    return opened


@compiled
def interrupt(plans: Rows, slots: Rows, chosen: Ints, reason: int, outbox: Outbox) -> None:
    """Act on streams between readings. The outbox must have room for them all."""
    for index in chosen:
        slot, state = slots[index], state_of(slots[index])
        outbox.cursor[SLOT], outbox.cursor[READING], outbox.cursor[PLAN] = index, -1, slot.plan
        slot.changed = 1
        if reason == Reason.SILENT.value:
            sensor.open_fault(state, Reason.SILENT, outbox)
        else:
            first = outbox.cursor[USED]
            _stop(state, plans, Reason.NONE, outbox)
            if outbox.cursor[USED] > first and outbox.rows[first].kind == Kind.CLEARED.value:
                outbox.rows[first].reason = reason


@compiled
def rewind(plans: Rows, copies: Rows, originals: Rows) -> None:
    """Start the copies of some streams afresh, each with what its original has learned."""
    for index in range(originals.size):
        state, source = state_of(copies[index]), state_of(originals[index])
        state.order.time, state.episode.direction, state.sensor.fault = -1, 0, 0
        if source.started:
            plan = plans[originals[index].plan]
            _start(state, plan)
            if settling.is_settled(source, plan):
                settling.settle(state, plan, settling.offset(source, plan), 1.0)
            if fallback.since(source, plan):
                fallback.take_over(state, plan)
            learning.copy(source, state, plan)
