"""The summaries of sensor faults, and of their ends."""

from monitor.alarms.event import Event
from monitor.alarms.summary.phrases import Phrases, in_words
from monitor.clock import format_duration

_FAULTS = {
    "silent": ("the sensor is silent", "the sensor is no longer silent"),
    "stuck": ("the sensor is stuck{at}", "the sensor is no longer stuck"),
    "bad_quality": ("the sensor sends only readings of bad quality", "its readings are no longer bad"),
    "offline": ("its source is offline", "its source is no longer offline"),
    "clock": ("its clock is wrong", "its times are accepted again"),
    "late": (
        "not charted: most of its readings are older than the last one that was charted",
        "its readings are no longer late",
    ),
    "bad_time": ("not charted: most of its readings have no usable time", "its times are usable again"),
    "waiting": (
        "not charted: its readings are waiting for a source partition that has stalled",
        "its readings are no longer waiting",
    ),
    "no_limits": ("not charted: {product}", "it has limits again"),
    "unusable": ("not charted: most of its readings have no usable value", "its values are usable again"),
    "detector_failed": ("not charted: a detector fails on most of its readings", "its detectors work again"),
    "running_unknown": (
        "not charted: {signal} does not say whether the machine runs",
        "it is known again whether the machine runs",
    ),
    "driver_missing": ("not charted: {driver} has no usable value", "its drivers have usable values again"),
    "driver_out_of_range": (
        "not charted: {driver} is beyond its calibrated range",
        "its drivers are back within their ranges",
    ),
}
"""For each reason, what is said when the fault opens and when it ends."""


def describe_sensor_fault(event: Event, phrases: Phrases) -> str:
    if event.reason not in _FAULTS:
        return in_words(event.reason)
    opening, ending = _FAULTS[event.reason]
    if event.event == "sensor_ok":
        return ending
    if event.clock_error is not None:
        size = format_duration(abs(event.clock_error), 2)
        return f"its clock is {size} ahead" if event.clock_error > 0 else f"not charted: its clock went back by {size}"
    return opening.format(
        at="" if event.value is None else f" at {phrases.value(event.value)}",
        product=f"it has no limits for the product {event.product}"
        if event.product
        else "its readings name no product",
        signal=phrases.cause or "its running signal",
        driver=f"its driver {phrases.cause}" if phrases.cause else "a driver",
    )
