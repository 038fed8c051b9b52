"""The stages that a reading goes through after its episode's: each event gets its diagnosis."""

from math import inf

from charts.diagnosis.evidence import Kind as Change
from charts.jit import Rows, internal
from monitor.pipeline import steady
from monitor.pipeline.notices import FURTHER_CHANGE, USED, Kind, Outbox, Reason, add_notice
from monitor.pipeline.stages import diagnosis, fallback, updates

_LEAST_REACH = 8.0


@internal
def explain_events(
    state: Rows, plan: Rows, level: float, sigma: float, has_opened: bool, first: int, outbox: Outbox
) -> None:
    """Of the notices from `first` on: the end of an episode, the start of one, or both."""
    own, wanders = diagnosis.own_state(state, plan), fallback.wanders(state, plan)
    ended, opened = outbox.rows[first], outbox.rows[outbox.cursor[USED] - 1]
    has_ended = ended.kind == Kind.CLEARED.value
    if not has_opened:
        if has_ended:
            sum_up(state, plan, sigma, 0.0, ended, outbox)
            diagnosis.end(state, plan, ended.diagnosis)
        return

    # The alarm's own date for the change says which readings belong to it.
    newer = diagnosis.readings_since(state, plan, opened.change_time) if opened.change_time >= 0 else 3.0
    reach = 2.0 * newer + _LEAST_REACH
    if not has_ended and plan.smallest_change.at and not wanders:
        # A change too small to be raised may have come before, so this one counts from the level that it left.
        diagnosis.begin(state, plan, reach + 4.0 * _LEAST_REACH, newer, opened)
    elif not has_ended:
        diagnosis.begin(state, plan, reach if wanders else inf, 0.0, opened)
    else:
        sum_up(state, plan, sigma, newer if opened.is_sudden else 1.0, ended, outbox)
        is_known = ended.diagnosis.is_known and not outbox.signals
        if not (is_known and diagnosis.carries_on(state, plan, ended.diagnosis, opened.is_sudden, opened.finding[2])):
            diagnosis.begin(state, plan, reach if wanders else min(reach + _LEAST_REACH, 0.45 * own.age), newer, opened)
    found = opened.diagnosis
    diagnosis.diagnose(state, plan, sigma, 0.0, not outbox.signals, found)
    own.departure = own.peak = found.summary.departure.value if found.is_known else level
    updates.begin(state, plan, found)
    if found.is_known and not wanders:
        size = found.summary.reach.value
        own.peak = size if abs(size) > abs(own.peak) else own.peak
        is_of_level = (
            found.summary.likeliest != Change.SPREAD.value
            and opened.chart != FURTHER_CHANGE
            and not opened.is_of_spread
        )
        if is_of_level and steady.correct_direction(state, plan, size, level) and not outbox.signals:
            opened.finding[2] = state.episode.direction


@internal
def sum_up(state: Rows, plan: Rows, sigma: float, leave_out: float, notice: Rows, outbox: Outbox) -> None:
    """Give an episode's notice the diagnosis so far."""
    own = diagnosis.own_state(state, plan)
    diagnosis.diagnose(state, plan, sigma, leave_out, not outbox.signals, notice.diagnosis)
    notice.sigma, notice.offset, notice.peak = sigma, own.offset, own.peak


@internal
def look_again(state: Rows, plan: Rows, sigma: float, outbox: Outbox) -> None:
    if updates.is_due(state, plan):
        # The next free row serves as scratch space.
        found = outbox.rows[outbox.cursor[USED]].diagnosis
        diagnosis.diagnose(state, plan, sigma, 0.0, False, found)
        if found.is_known and updates.is_news(state, plan, found.summary):
            updates.note_told(state, plan, found.summary)
            notice = add_notice(outbox, Kind.UPDATED, Reason.NONE, state)
            notice.origin_time, notice.origin_tie = state.episode.time, state.episode.tie
            notice.chart, notice.finding[2] = state.episode.chart, state.episode.direction
            sum_up(state, plan, sigma, 0.0, notice, outbox)
