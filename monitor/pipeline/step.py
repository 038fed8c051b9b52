"""The compiled loop that takes a batch of readings through their streams."""

from math import isfinite, isnan, nan, sqrt
from typing import NamedTuple

import numba
import numpy as np
from numpy.typing import NDArray

from charts.baseline.inputs import normal_score, prediction_error
from charts.jit import Floats, Ints, Rows, compiled, floats_at, inlined, pointer
from charts.native import FINDING_SIZE, limit_ratio, report_chart, restart_charts, run_chart
from monitor.clock import EARLIEST_TIME, LATEST_TIME
from monitor.pipeline.episode import is_back, note_signal
from monitor.pipeline.layout import HEADER, HEADER_WORDS, NO_PLAN, Kind, Reason
from monitor.pipeline.notices import (
    MOST_NOTICES_A_READING,
    READING,
    SLOT,
    USED,
    Outbox,
    add_notice,
    close_episode,
    close_fault,
    open_fault,
)
from monitor.pipeline.plans import PlanTables
from monitor.pipeline.timing import note_charted, take_time, time_of_change
from monitor.readings import MAX_MAGNITUDE, Outcome

_WILDEST = 1e6
"""Standardised readings are held within this many sigmas, so that one cannot swamp a chart's sums."""
_LONGEST_RUN = 2_000_000_000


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


@inlined
def _state(slot: Rows) -> Rows:
    return numba.carray(pointer(slot.address), 1, HEADER)[0]


@inlined
def _words(slot: Rows, plan: Rows) -> Floats:
    return floats_at(slot.address, plan.words)


@inlined
def _charts(tables: PlanTables, plan: Rows) -> Rows:
    return tables.charts[plan.charts_at : plan.charts_at + plan.chart_count]


@compiled
def apply_batch(
    tables: PlanTables,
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
    scratch = np.empty(1 + FINDING_SIZE)
    for index in range(start, batch.times.size):
        if outbox.cursor[USED] + MOST_NOTICES_A_READING > outbox.rows.size:
            return index
        if batch.slots[index] < 0:
            outcomes[-batch.slots[index]] += 1
            continue
        slot = slots[batch.slots[index]]
        outbox.cursor[SLOT], outbox.cursor[READING] = batch.slots[index], index
        slot.heard = now
        chosen = batch.plans[index] if batch.plans.size else slot.default_plan
        if chosen == NO_PLAN:
            outcomes[Outcome.NO_LIMITS.value] += 1
            continue
        state, plan = _state(slot), tables.plans[chosen]
        time, value = batch.times[index], batch.values[index]

        outcome = Outcome.BAD_TIME.value
        if batch.flaws[index] != outcome and EARLIEST_TIME <= time < LATEST_TIME:
            outcome = take_time(state, plan, time, batch.redelivered).value
        if outcome == 0:
            slot.changed = 1
            outcome = Outcome.MUTED.value if slot.muted else _flaw(batch.flaws[index], value)
            if not slot.muted:
                # A reading that cannot be used does not change the product.
                if not state.started or (outcome == 0 and state.version != plan.version):
                    _change_over(tables, slot, chosen, outbox)
                if outcome:
                    _note_unusable(state, tables.plans[slot.plan], slot.plan, outbox)
                elif _is_news(state, plan, chosen, value, outbox):
                    size = batch.sizes[index] if batch.sizes.size else 1.0
                    if _chart_reading(tables, slot, size, signals, outbox, scratch, trace):
                        slot.signalled = now
        outcomes[outcome] += 1
    return batch.times.size


@inlined
def _flaw(flaw: int, value: float) -> int:
    if flaw:
        return int(flaw)
    if not isfinite(value):
        return Outcome.NOT_FINITE.value
    return Outcome.OUT_OF_RANGE.value if abs(value) > MAX_MAGNITUDE else 0


@inlined
def _stop(state: Rows, plan: int, reason: Reason, outbox: Outbox) -> None:
    """End what is open. The next reading starts the charts afresh."""
    close_episode(outbox, reason, state, plan)
    close_fault(outbox, state, plan)
    state.started = 0


@inlined
def _change_over(tables: PlanTables, slot: Rows, chosen: int, outbox: Outbox) -> None:
    state, plan = _state(slot), tables.plans[chosen]
    _stop(state, slot.plan, Reason.PRODUCT_CHANGED, outbox)
    slot.plan = chosen
    state.version, state.started = plan.version, 1
    state.repeats = state.bad_run = state.lags = state.charted = 0
    state.flaps, state.value = -1, nan
    words = _words(slot, plan)
    for index in range(HEADER_WORDS, words.size):
        words[index] = 0.0
    restart_charts(_charts(tables, plan), words)


@inlined
def _note_unusable(state: Rows, plan: Rows, chosen: int, outbox: Outbox) -> None:
    state.bad_run = min(state.bad_run + 1, _LONGEST_RUN)
    if state.fault == Reason.SILENT.value:
        close_fault(outbox, state, chosen)
    if state.bad_run >= plan.bad_after and not state.fault:
        open_fault(outbox, Reason.BAD_QUALITY, state, chosen)


@inlined
def _is_news(state: Rows, plan: Rows, chosen: int, value: float, outbox: Outbox) -> bool:
    """Whether a good reading should reach the charts. A held or stuck value tells nothing new."""
    state.bad_run = 0
    state.repeats = min(state.repeats + 1, _LONGEST_RUN) if value == state.value else 1
    state.value = value
    stuck = state.repeats >= plan.stuck_after
    if not (stuck and state.fault == Reason.STUCK.value):
        close_fault(outbox, state, chosen)
        if stuck:
            open_fault(outbox, Reason.STUCK, state, chosen)
    return bool(state.repeats <= plan.repeats_charted and not stuck)


@inlined
def _chart_reading(
    tables: PlanTables, slot: Rows, size: float, signals: bool, outbox: Outbox, scratch: Floats, trace: Floats
) -> bool:
    """Run the stream's last value through its charts and its episode. Whether an episode opened."""
    state, plan = _state(slot), tables.plans[slot.plan]
    words, charts = _words(slot, plan), _charts(tables, plan)
    sigma = plan.sigma if size == 1.0 else plan.sigma * sqrt(plan.common_share + (1 - plan.common_share) / size)
    level = min(max((state.value - plan.mean) / sigma, -_WILDEST), _WILDEST)
    residual = _residual(tables, state, plan, words, level)
    note_charted(state, state.time)
    state.quiet += 1.0
    back = state.episode_direction != 0 and is_back(state, plan, level)

    reading, finding = scratch[:1], scratch[1:]
    signalling = -1
    for index in range(charts.size):
        reading[0] = residual if charts[index].on_residual else level
        if not isnan(reading[0]) and run_chart(charts[index], words, reading) == 0 and signalling < 0:
            signalling = index
        if trace.size:
            report_chart(charts[index], words, finding)
            trace[outbox.cursor[READING], index] = limit_ratio(finding)
    if signalling < 0:
        if back:
            close_episode(outbox, Reason.BACK_AT_BASELINE, state, slot.plan)
        return False

    report_chart(charts[signalling], words, finding)
    opens = note_signal(state, plan, signalling, finding[2], charts[signalling].watches_spread != 0)
    if opens or signals:
        notice = add_notice(outbox, Kind.SIGNAL if signals else Kind.RAISED, Reason.NONE, state, slot.plan)
        _describe(notice, state, signalling, size, finding)
    restart_charts(charts, words)
    state.charted = 0
    return opens


@inlined
def _residual(tables: PlanTables, state: Rows, plan: Rows, words: Floats, level: float) -> float:
    """NaN until the autoregression has its lags."""
    error = level
    if plan.ar_order:
        if state.time - state.charted_time > plan.gap:
            state.lags = 0
        ar = tables.ar[plan.ar_at : plan.ar_at + plan.ar_order]
        error = prediction_error(level, ar, words[HEADER_WORDS:])
        if state.lags < plan.ar_order:
            state.lags += 1
            return nan
    scaled = min(max(error / plan.residual_scale, -_WILDEST), _WILDEST)
    return float(normal_score(scaled, plan.tail_dof) - plan.residual_centre)


@inlined
def _describe(notice: Rows, state: Rows, chart: int, size: float, finding: Floats) -> None:
    notice.chart, notice.size, notice.ratio = chart, size, limit_ratio(finding)
    for index in range(FINDING_SIZE):
        notice.finding[index] = finding[index]
    if finding[3] >= 1.0 and state.charted:
        notice.change_time = time_of_change(state, int(finding[3]))


@compiled
def interrupt(slots: Rows, chosen: Ints, reason: int, outbox: Outbox) -> None:
    """Act on streams between readings. The outbox must have room for them all."""
    for index in chosen:
        slot, state = slots[index], _state(slots[index])
        outbox.cursor[SLOT], outbox.cursor[READING] = index, -1
        slot.changed = 1
        if reason == Reason.SILENT.value:
            open_fault(outbox, Reason.SILENT, state, slot.plan)
        else:
            first = outbox.cursor[USED]
            _stop(state, slot.plan, Reason.NONE, outbox)
            if outbox.cursor[USED] > first and outbox.rows[first].kind == Kind.CLEARED.value:
                outbox.rows[first].reason = reason


@compiled
def copy_headers(slots: Rows, headers: Rows) -> None:
    for index in range(slots.size):
        headers[index] = _state(slots[index])


@compiled
def report_streams(tables: PlanTables, slots: Rows, chosen: Ints, notices: Rows) -> None:
    """Where each chart stands now: `notices` has a row for each chosen stream and a column for each chart."""
    for row, index in enumerate(chosen):
        slot, state = slots[index], _state(slots[index])
        if state.started:
            plan = tables.plans[slot.plan]
            for chart in range(plan.chart_count):
                notice = notices[row, chart]
                notice.slot, notice.plan, notice.time, notice.change_time = index, slot.plan, state.time, -1
                report_chart(tables.charts[plan.charts_at + chart], _words(slot, plan), notice.finding)
                _describe(notice, state, chart, 1.0, notice.finding)
