"""A total, such as an energy meter's, as its rate.

A total that falls has rolled over or been reset. Neither says how much was counted meanwhile, so that one
reading has no rate, and the width of the register need not be known.
"""

from math import nan
from typing import Any

import numpy as np

from charts.jit import Floats, Ints, Rows, compiled, internal
from monitor.clock import SECOND
from monitor.limits.expect import Counter
from monitor.limits.model import StreamLimits
from monitor.pipeline.stage import Packing, Stage, record

STATE = np.dtype([("known", "<i8"), ("time", "<i8"), ("total", "<f8"), ("before_fall", "<f8"), ("rate", "<f8")])


def _timing(counter: Counter, interval: float | None) -> tuple[float, float]:
    """The rate's unit of time, and the shortest time to take it over: a total's last digit rules a shorter one."""
    return (counter.per or 0.0) * SECOND, 0.25 * (interval or 0.0) * SECOND


def _pack(entry: StreamLimits, packing: Packing) -> dict[str, Any]:
    if not entry.counter:
        return {}
    per, shortest = _timing(entry.counter, entry.sensor.interval)
    return {"at": packing.reserve(STATE), "per": per, "shortest": shortest}


STAGE = Stage("counter", settings=[("at", "i8"), ("per", "f8"), ("shortest", "f8")], pack=_pack)


@internal
def _rate(own: Rows, time: int, total: float, per: float, shortest: float) -> float:
    rate, elapsed = nan, time - own.time
    if not own.known:
        own.known, own.before_fall = 1, nan
    elif total < own.total:
        own.before_fall = own.total
    elif per and elapsed <= shortest:
        return nan
    else:
        # A total that is at once where it was before had a false reading, and no reset.
        if not total >= own.before_fall:
            rate = own.rate = (total - own.total) * (per / elapsed if per else 1.0)
        own.before_fall = nan
    own.time, own.total = time, total
    return rate


@internal
def step(state: Rows, plan: Rows, value: float) -> float:
    """NaN where the reading gives no rate."""
    model = plan.counter
    if not model.at:
        return value
    return _rate(record(state, model.at, STATE), state.order.time, value, model.per, model.shortest)


@internal
def last(state: Rows, plan: Rows) -> float:
    """The last value that `step` gave."""
    return float(record(state, plan.counter.at, STATE).rate if plan.counter.at else state.sensor.value)


def rates(counter: Counter, interval: float | None, times: Ints, totals: Floats) -> Floats:
    return _rates(np.zeros(1, STATE), np.array(times), np.array(totals), *_timing(counter, interval))


@compiled
def _rates(state: Rows, times: Ints, totals: Floats, per: float, shortest: float) -> Floats:
    found = np.empty(totals.size)
    for index in range(totals.size):
        found[index] = _rate(state[0], times[index], totals[index], per, shortest)
    return found


def looks_like_counter(values: Floats) -> bool:
    """It often rises, and falls only seldom and then most of the way to zero."""
    steps = np.diff(values)
    rises, falls = np.count_nonzero(steps > 0), steps < 0
    reset = values[1:][falls] < 0.5 * values[:-1][falls]
    return bool(values.min() >= 0 and rises >= max(20, 10 * falls.sum()) and reset.all())
