"""The stages that a reading of a steady stream goes through, once it is known what to expect."""

from math import isnan, nan

from charts.jit import Floats, Rows, internal
from charts.native import limit_ratio
from monitor.pipeline.expect import autoregression
from monitor.pipeline.notices import FURTHER_CHANGE, Kind, Outbox, Reason, add_notice
from monitor.pipeline.stages import (
    all_clear,
    control_charts,
    early_clear,
    episode,
    fallback,
    further_change,
    settling,
    smallest_change,
)


@internal
def watch(
    state: Rows,
    plan: Rows,
    level: float,
    innovation: float,
    sigma: float,
    outbox: Outbox,
    finding: Floats,
    ratios: Floats,
) -> bool:
    """Whether an episode opened. Unless it is empty, `ratios` gets each chart's statistic over its limit."""
    residual = autoregression.residual(plan, innovation)
    smallest_change.step(state, plan, level, sigma)
    fallback.step(state, plan)
    state.all_clear.quiet += 1.0
    was_open, back = episode.is_open(state), False
    if was_open:
        excess = smallest_change.excess(plan, level, sigma)
        back = all_clear.is_back(state, plan, excess) | early_clear.is_back(state, plan, excess, residual)

    chart = control_charts.step(state, plan, level, residual, finding)
    for each in range(plan.charts.count if ratios.size else 0):
        control_charts.report(state, plan, each, finding)
        ratios[each] = limit_ratio(finding)
    signalled = chart >= 0 and _signal(state, plan, chart, level, sigma, outbox, finding)
    if not was_open:
        if settling.has_returned(state, plan, sigma, plan.all_clear.memory) and not signalled:
            _move(state, plan, nan, sigma)
        return signalled
    if back and not signalled:
        fallback.note_ending(state, plan, state.all_clear.level)
        if plan.further_change.at:  # what the charts saw of the return must not raise the next episode
            control_charts.restart(state, plan)
        episode.close(state, Reason.SETTLED if settling.is_settled(state, plan) else Reason.BACK_AT_BASELINE, outbox)
        if fallback.has_relapsed(state, plan):
            fallback.take_over(state, plan)
    elif settling.has_returned(state, plan, sigma, plan.all_clear.memory):
        _move(state, plan, nan, sigma)
        episode.close(state, Reason.BACK_AT_BASELINE, outbox)
    elif plan.further_change.at and _supersede(state, plan, level, innovation, sigma, outbox):
        return True
    elif settling.is_due(state, plan, plan.fallback.at != 0):
        _settle(state, plan, sigma, outbox)
    return False


@internal
def _settle(state: Rows, plan: Rows, sigma: float, outbox: Outbox) -> None:
    """A long episode settles where the user gave a time for that, or where it shows that the stream wanders."""
    level = settling.own_state(state, plan).late_level
    wanders = plan.fallback.at != 0 and fallback.is_wander(state, plan, level, further_change.sure_drift(state, plan))
    if wanders or settling.is_due(state, plan, False):
        _move(state, plan, level, sigma)
        episode.close(state, Reason.SETTLED, outbox)
    if wanders:
        fallback.take_over(state, plan)


@internal
def _signal(state: Rows, plan: Rows, chart: int, level: float, sigma: float, outbox: Outbox, finding: Floats) -> bool:
    """Act on a chart that is beyond its limit. Whether that counts as a signal."""
    control_charts.report(state, plan, chart, finding)
    direction, of_spread = finding[2], control_charts.charts_of(plan)[chart].watches_spread != 0
    evidence = 1.0 if of_spread else smallest_change.evidence(state, plan, direction, sigma)
    if evidence >= 1.0:
        opens = not episode.is_open(state)
        if opens:
            episode.begin(state, chart, direction)
            all_clear.count_flap(state, plan)
            _begin(state, plan, level)
        all_clear.note_signal(state, plan, direction, of_spread)
        if opens or outbox.signals:
            notice = add_notice(outbox, Kind.SIGNAL if outbox.signals else Kind.RAISED, Reason.NONE, state)
            control_charts.describe(notice, state, chart, finding)
            notice.is_of_spread = of_spread
            notice.sigma, notice.offset = sigma, settling.offset(state, plan)
    if not 0.0 < evidence < 1.0:  # while the size is in doubt, the charts keep what they have seen
        control_charts.restart(state, plan)
    return evidence >= 1.0


@internal
def _begin(state: Rows, plan: Rows, level: float) -> None:
    all_clear.begin(state)
    early_clear.begin(state, plan, level)
    further_change.begin(state, plan, level)
    settling.begin(state, plan)


@internal
def _supersede(state: Rows, plan: Rows, level: float, innovation: float, sigma: float, outbox: Outbox) -> bool:
    least = plan.smallest_change.size / sigma
    statistic, limit, new_level, since = further_change.step(state, plan, level, innovation, least)
    if isnan(new_level):
        return False
    if since >= 0:
        fallback.note_ending(state, plan, new_level)
    episode.close(state, Reason.SUPERSEDED, outbox)
    episode.begin(state, FURTHER_CHANGE, new_level)
    sides = state.all_clear.sides
    _begin(state, plan, new_level)
    state.all_clear.sides = sides
    all_clear.note_signal(state, plan, new_level, False)
    notice = add_notice(outbox, Kind.RAISED, Reason.NONE, state)
    notice.chart, notice.change_time, notice.departure = FURTHER_CHANGE, since, new_level
    notice.finding[0], notice.finding[1], notice.finding[2] = statistic, limit, state.episode.direction
    notice.sigma, notice.offset = sigma, settling.offset(state, plan)
    notice.is_sudden = since == state.order.time
    return True


@internal
def correct_direction(state: Rows, plan: Rows, size: float, level: float) -> bool:
    """Turn a new episode the way of its diagnosed size, and say whether it was not.

    A line fitted to the residuals of a step can end on the wrong side. Entries of format 1 keep their events.
    """
    if not plan.further_change.at or size * state.episode.direction >= 0 or size * level < 0:
        return False
    state.episode.direction = -state.episode.direction
    _begin(state, plan, level)
    all_clear.note_signal(state, plan, size, False)
    return True


@internal
def _move(state: Rows, plan: Rows, level: float, sigma: float) -> None:
    """Watch the stream at that level from now on, or with NaN at its calibrated baseline."""
    if isnan(level):
        settling.release(state, plan)
    else:
        settling.settle(state, plan, level, sigma)
    autoregression.start(state)
    control_charts.restart(state, plan)
