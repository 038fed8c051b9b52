"""A stream's order in time, and the times of its past readings."""

from charts.jit import Rows, inlined
from monitor.clock import SECOND
from monitor.pipeline.layout import ANCHORS
from monitor.readings import Outcome

_SHORTEST_LEAP = 60 * SECOND
_LEAP_INTERVALS = 100
_LEAP_DOUBT = 5


@inlined
def take_time(state: Rows, plan: Rows, time: int, redelivered: bool) -> Outcome:
    """Move the stream on to `time`, or say why not.

    One wild future time must not make all that follow late. So a long leap stays in doubt for a few
    readings, and is undone if one of them carries on from before it.
    """
    leap = max(float(_SHORTEST_LEAP), _LEAP_INTERVALS * float(plan.interval))
    if time < state.time:
        if not (state.leap_doubt and state.before_leap < time and state.time - time > leap / 2):
            return Outcome.LATE
        state.leap_doubt = 0
    elif time == state.time and redelivered:
        return Outcome.DUPLICATE
    elif state.time < 0:
        state.before_leap, state.leap_doubt = -1, 1
    elif time - state.time > leap:
        if not state.leap_doubt or state.before_leap < 0:
            state.before_leap = state.time
        state.leap_doubt = max(state.leap_doubt - 1, 0) or _LEAP_DOUBT
    elif state.leap_doubt:
        state.leap_doubt -= 1
    state.tie = state.tie + 1 if time == state.time else 0
    state.time = time
    return Outcome.APPLIED


@inlined
def note_charted(state: Rows, time: int) -> None:
    """Count a reading that the charts took.

    A chart dates a change by counting readings back. To turn that into a time without storing every
    time, a few anchors are kept where the pace changed, and times between them are interpolated.
    """
    if state.charted == 0:
        state.anchors = 0
        _add_anchor(state, 1, time)
    else:
        last = state.anchors - 1
        steps = state.charted - state.anchor_number[last]
        span = float(state.charted_time - state.anchor_time[last])
        if steps and abs(float(time - state.charted_time) * steps - span) > 0.25 * abs(span):
            if state.anchors == ANCHORS:
                _drop_anchor(state)
            _add_anchor(state, state.charted, state.charted_time)
    state.charted += 1
    state.charted_time = time


@inlined
def time_of_change(state: Rows, age: int) -> int:
    """The time of the first of the last `age` charted readings."""
    number = max(state.charted - age + 1, 1)
    at = state.anchors - 1
    while state.anchor_number[at] > number:
        at -= 1
    return _interpolate(state, at, at + 1, number)


@inlined
def _interpolate(state: Rows, left: int, right: int, number: int) -> int:
    """`right` may be one past the anchors, for the newest reading."""
    start: int = state.anchor_time[left]
    end_number = state.anchor_number[right] if right < state.anchors else state.charted
    end = state.anchor_time[right] if right < state.anchors else state.charted_time
    steps = max(end_number - state.anchor_number[left], 1)
    pace, rest = divmod(end - start, steps)
    taken = number - state.anchor_number[left]
    return start + int(pace * taken) + int(rest / steps * taken)


@inlined
def _add_anchor(state: Rows, number: int, time: int) -> None:
    state.anchor_number[state.anchors], state.anchor_time[state.anchors] = number, time
    state.anchors += 1


@inlined
def _drop_anchor(state: Rows) -> None:
    """Drop the one that its neighbours predict best, for its age."""
    cheapest, lowest = 1, 1e300
    for at in range(1, ANCHORS):
        number = state.anchor_number[at]
        error = abs(_interpolate(state, at - 1, at + 1, number) - state.anchor_time[at])
        cost = error / (state.charted - number + 1.0)
        if cost < lowest:
            cheapest, lowest = at, cost
    for at in range(cheapest, ANCHORS - 1):
        state.anchor_number[at], state.anchor_time[at] = (state.anchor_number[at + 1], state.anchor_time[at + 1])
    state.anchors -= 1
