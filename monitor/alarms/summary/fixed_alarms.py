"""The summaries of the alarms of fixed limits, and of trips."""

from monitor.alarms.event import Event
from monitor.alarms.summary.phrases import Phrases, in_words, joined
from monitor.core.labels import TRIP_LABEL

_ENDINGS = {
    "within_limit": "back within its alarm limit",
    "stopped": "its machine has stopped, so the limit no longer applies",
    "running": "running again",
}


def describe_fixed_alarm(event: Event, phrases: Phrases) -> str:
    is_trip, side = event.chart == TRIP_LABEL, "above" if event.direction == "up" else "below"
    if event.event == "cleared":
        lasted = f"the {'trip' if is_trip else 'alarm'} lasted {phrases.length(event.duration or 0.0)}"
        if event.peak is not None and event.value is not None:
            lasted += f", and the value reached {phrases.value(event.peak, event.peak - event.value)}"
        return joined(
            _ENDINGS.get(event.reason or "") or in_words(event.reason), lasted, phrases.position(event.expected)
        )
    since = phrases.time(event.change_time or event.time, event.time)
    if is_trip:
        return f"tripped: it should have been running since {since}" + f", because {phrases.cause}" * bool(
            phrases.cause
        )
    limit, value = event.limit or 0.0, event.value or 0.0
    # A counter's expected value is a rate, while its limit is on the total.
    position = phrases.position(event.expected) if phrases.observed == value else None
    if position and event.expected is not None:
        distance = value - event.expected
        if phrases.value(value, distance) == phrases.value(limit, distance):  # rounding would hide the excess
            position = None
    return joined(
        f"{side} its alarm limit of {phrases.value(limit)} since {since}", position or f"now {phrases.value(value)}"
    )
