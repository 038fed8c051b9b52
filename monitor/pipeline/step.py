"""The compiled loop that takes a batch of readings through the stages, in order."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from charts.jit import Floats, Ints, Rows, compiled, inlined
from charts.native import FINDING_SIZE, limit_ratio
from monitor.clock import EARLIEST_TIME, LATEST_TIME
from monitor.pipeline.expect import autoregression, baseline
from monitor.pipeline.layout import HEADER, NO_PLAN, state_of
from monitor.pipeline.notices import MOST_NOTICES_A_READING, PLAN, READING, SLOT, USED, Kind, Outbox, Reason, add_notice
from monitor.pipeline.stage import block
from monitor.pipeline.stages import all_clear, control_charts, episode, order, sensor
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
    plans: Rows,
    slots: Rows,
    batch: Batch,
    start: int,
    now: float,
    signals: bool,
    outbox: Outbox,
    outcomes: Ints,
    trace: Floats,
) -> int:
    """Apply readings from `start` until the outbox may be full, and return where to go on.

    Unless it is empty, `trace` gets each chart's statistic over its limit, a row for each reading.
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
                    _stop(state, Reason.PRODUCT_CHANGED, outbox)
                    slot.plan = outbox.cursor[PLAN] = chosen
                    _start(state, plan)
                if outcome:
                    sensor.note_unusable(state, plans[slot.plan], outbox)
                elif sensor.is_news(state, plan, value, outbox):
                    size = batch.sizes[index] if batch.sizes.size else 1.0
                    if _watch(state, plans[slot.plan], size, signals, outbox, scratch, trace):
                        slot.signalled = now
        outcomes[outcome] += 1
    return batch.times.size


@inlined
def _start(state: Rows, plan: Rows) -> None:
    state.version, state.started = plan.version, 1
    blocks = block(state, _HEADER_SIZE, (plan.state_size - _HEADER_SIZE) // 8, np.int64)
    for index in range(blocks.size):
        blocks[index] = 0
    sensor.start(state)
    autoregression.start(state)
    control_charts.restart(state, plan)
    all_clear.start(state)


@inlined
def _stop(state: Rows, reason: Reason, outbox: Outbox) -> None:
    """End what is open. The next reading starts the stages afresh."""
    episode.close(state, reason, outbox)
    sensor.close_fault(state, outbox)
    state.started = 0


@inlined
def _watch(state: Rows, plan: Rows, size: float, signals: bool, outbox: Outbox, finding: Floats, trace: Floats) -> bool:
    """Run the stream's last value through its charts and its episode. Whether an episode opened."""
    level = baseline.bounded((state.sensor.value - plan.baseline.mean) / baseline.sigma_of(plan, size))
    residual = autoregression.residual(state, plan, level)
    state.all_clear.quiet += 1.0
    back = episode.is_open(state) and all_clear.is_back(state, plan, level)
    signalling = control_charts.step(state, plan, level, residual, finding)
    for chart in range(plan.charts.count if trace.size else 0):
        control_charts.report(state, plan, chart, finding)
        trace[outbox.cursor[READING], chart] = limit_ratio(finding)
    if signalling < 0:
        if back:
            episode.close(state, Reason.BACK_AT_BASELINE, outbox)
        return False

    control_charts.report(state, plan, signalling, finding)
    opens = not episode.is_open(state)
    if opens:
        episode.begin(state, signalling, finding[2])
        all_clear.begin(state, plan)
    all_clear.note_signal(state, plan, finding[2], control_charts.charts_of(plan)[signalling].watches_spread != 0)
    if opens or signals:
        notice = add_notice(outbox, Kind.SIGNAL if signals else Kind.RAISED, Reason.NONE, state)
        control_charts.describe(notice, state, signalling, size, finding)
    control_charts.restart(state, plan)
    return opens


@compiled
def interrupt(slots: Rows, chosen: Ints, reason: int, outbox: Outbox) -> None:
    """Act on streams between readings. The outbox must have room for them all."""
    for index in chosen:
        slot, state = slots[index], state_of(slots[index])
        outbox.cursor[SLOT], outbox.cursor[READING], outbox.cursor[PLAN] = index, -1, slot.plan
        slot.changed = 1
        if reason == Reason.SILENT.value:
            sensor.open_fault(state, Reason.SILENT, outbox)
        else:
            first = outbox.cursor[USED]
            _stop(state, Reason.NONE, outbox)
            if outbox.cursor[USED] > first and outbox.rows[first].kind == Kind.CLEARED.value:
                outbox.rows[first].reason = reason
