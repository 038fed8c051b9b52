"""A stream's diagnosis, from its segments. It is large and seldom run, so the stages call it by its address."""

from functools import cache
from math import inf, isnan, nan, sqrt
from typing import Any

import numba
import numpy as np

from charts.diagnosis.evidence import Kind as Change
from charts.diagnosis.evidence import Noise
from charts.diagnosis.search import posterior
from charts.diagnosis.segments import mean_level, readings_in, time_at
from charts.diagnosis.summary import TAIL, readings_until, summarise
from charts.jit import c_function, pointer
from monitor.pipeline.layout import HEADER, PLAN
from monitor.pipeline.notices import DIAGNOSIS
from monitor.pipeline.stage import table
from monitor.pipeline.stages import fallback
from monitor.pipeline.stages.diagnosis import own_state, segments_of

_LIKELY = 0.75
_WANDERING_KNOWN_FROM = 100.0
"""A wandering stream's level is its own to choose, so its baseline says little of the centre."""


@cache
def compiled_diagnosis() -> Any:
    return c_function(_diagnose)


def _diagnose(
    state_at: int,
    plan_at: int,
    found_at: int,
    with_ranges: int,
    _4: int,
    _5: int,
    _6: int,
    sigma: float,
    leave_out: float,
) -> int:
    state, plan = numba.carray(pointer(state_at), 1, HEADER)[0], numba.carray(pointer(plan_at), 1, PLAN)[0]
    found = numba.carray(pointer(found_at), 1, DIAGNOSIS)[0]
    wanders = fallback.wanders(state, plan)
    own, model, kept = own_state(state, plan), plan.diagnosis, segments_of(state, plan)
    alarm = readings_in(kept, own.used) - max(own.age, 1.0)
    reach, follows = (own.reach, own.follows) if own.age else (inf, 0.0)
    first, stop, now = 0, own.used, alarm + max(own.age, 1.0)
    while stop > 1 and leave_out > 0.0 and now - kept[stop - 1].count > alarm:
        stop, now, leave_out = stop - 1, now - kept[stop - 1].count, leave_out - kept[stop - 1].count
    while first < stop - 1 and alarm - kept[first].count > 2.0 * reach:
        first, alarm, now = first + 1, alarm - kept[first].count, now - kept[first].count
    found.is_known = stop > 0
    if not found.is_known:
        return 0
    seen, alarm = kept[first:stop], min(max(alarm, 0.0), now - 1.0)

    centre, known_from = 0.0, min(model.known_from, _WANDERING_KNOWN_FROM) if wanders else model.known_from
    trace = table(plan, model.trace_at, model.trace_size, np.float64)
    if follows and not wanders:  # it is measured from the level of the change before it
        centre, known_from = mean_level(seen, 0.0, alarm - follows) * (trace[-1] - trace[-2]), 1.0
    noise = Noise(trace, centre, known_from, wanders or plan.autoregression.tail_dof != 0.0)
    earliest = alarm - reach if alarm > reach else 0.0 if follows else -float(plan.autoregression.order)
    fits, summary = posterior(seen, noise, earliest, alarm), found.summary
    summarise(fits, now, with_ranges != 0, summary)

    start, last = summary.start, min(summary.end, now)
    found.before = mean_level(seen, start.value - 8.0 if wanders else 0.0, start.value) if wanders or follows else 0.0
    found.change_time, found.earliest_time = time_at(seen, start.value), time_at(seen, start.low)
    found.latest_time, found.last_time = time_at(seen, start.high), time_at(seen, last - 1.0)
    found.end_time = time_at(kept[first : own.used], summary.end) if summary.end < now else -1
    since = min(max(start.value, 0.0), last - 2.0)
    span = found.last_time - time_at(seen, since)
    found.interval = span / (last - 1.0 - since) if since >= 0.0 and span > 0 else float(plan.order.interval)

    departure = summary.departure
    if wanders:
        # It has gone its own way too, so only the newest readings tell where it is.
        count = min(max(now - (summary.end if summary.end < now else start.value), 1.0), 4.0)
        departure.value, doubt = mean_level(seen, now - count, now), 1.645 * summary.spread / trace[1] / sqrt(count)
        departure.low, departure.high = departure.value - doubt, departure.value + doubt
    else:
        doubt = 1.645 / (trace[-1] - trace[-2]) / sqrt(max(start.value, 1.0)) if follows else 0.0
        departure.value += found.before
        departure.low, departure.high = departure.low + found.before - doubt, departure.high + found.before + doubt

    found.crossing.value = found.crossing.low = found.crossing.high = nan
    is_drifting = summary.chances[Change.DRIFT.value] + summary.chances[Change.BOTH.value] >= _LIKELY
    room = model.room_above if summary.drift.value > 0 else model.room_below
    if with_ranges and is_drifting and summary.drift.value and summary.end == inf and not isnan(room):
        distance = (room - own.offset) / sigma - (departure.value - summary.reach.value)
        distance = distance if distance * summary.drift.value > 0 else 1e-9 * summary.drift.value
        found.crossing.value = readings_until(fits, now, distance, 0.5)
        found.crossing.low = readings_until(fits, now, distance, TAIL)
        found.crossing.high = readings_until(fits, now, distance, 1.0 - TAIL)
    return 0
