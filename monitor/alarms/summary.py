"""An event in one plain sentence. The terminal, the report and the live page all show this one."""

from collections.abc import Callable
from functools import partial
from math import floor, log10

from monitor.alarms.event import Event
from monitor.clock import format_duration

Clock = Callable[[str, str], str]
"""Says a time, given in ISO 8601, beside another that has been said."""

_UNITS = ((1.0, "a second"), (60.0, "a minute"), (3600.0, "an hour"), (86400.0, "a day"), (604800.0, "a week"))
_READINGS_A_UNIT = 5
_NOT_CHARTED = {
    "late": "not charted: most of its readings are older than the last one that was charted",
    "bad_time": "not charted: most of its readings have no usable time",
    "waiting": "not charted: its readings are waiting for a source partition that has stalled",
    "unusable": "not charted: most of its readings have no usable value",
    "detector_failed": "not charted: a detector fails on most of its readings",
}


def summarise(event: Event, interval: float, numbered: Clock | None = None) -> str:
    """`interval` is the seconds between readings. Where times are stand-ins, `numbered` names a time's reading."""
    reason = (event.reason or "").replace("_", " ")
    clock = numbered or partial(_time_of_day, interval)
    if event.event == "sensor_fault" and (trouble := _charting_trouble(event)):
        return trouble
    if event.kind is None or event.change_time is None:
        since = event.change_time and f" since {clock(event.change_time, event.time)}"
        way = event.direction + (since or "") if event.direction and event.event != "cleared" else None
        return "; ".join(filter(None, [way, reason, _position(event)]))
    when = _when(event.change_time, event.change_time_range, event.time, clock)
    seconds, unit = (interval, "a reading") if numbered else _rate_unit(interval)
    rate = f"{_figure(abs(event.drift or 0.0) * seconds / 3600)} {unit}"
    size, up = _figure(abs(event.shift or 0.0)), "up" if (event.shift or 0.0) > 0 else "down"
    rising, rise = ("rising", "rise") if (event.drift or 0.0) > 0 else ("falling", "fall")
    noise = f"noise {_figure(event.spread or 1.0)} times the usual"

    surely_drifts = event.drift_range is not None and event.drift_range[0] * event.drift_range[1] > 0
    if event.event == "cleared":
        unclear = f"a {rise} of {rate} from {when}, perhaps after a step"
        was = {
            "step": f"a step {up} of {size} at {when}",
            "drift": f"a {rise} of {rate} from {when}",
            "both": f"a step {up} of {size} at {when}, then a {rise} of {rate}",
            "spike": f"a spike {up} of {size} at {when}",
            "spread": f"{noise} from {when}",
            "unclear": unclear if surely_drifts else f"a change of unclear kind, {_way(event)} since {when}",
        }[event.kind]
        duration = event.duration or 0.0
        lasted = f"{duration / interval:,.0f} readings" if numbered else format_duration(duration, 2)
        peak = f", at most {_distance(event.peak)}" if event.peak and event.kind != "spread" else ""
        now = f"; now {_distance(event.departure)}" if event.reason == "settled" and event.departure else ""
        return f"{reason}; it was {was}; it lasted {lasted}{peak}{now}"

    if surely_drifts:
        unclear = f"{rising} {rate} since {when}, perhaps after a step"
    else:
        unclear = f"{_way(event)} since {when}, kind not yet clear"
    what = {
        "step": f"stepped {up} {size} at {when}",
        "drift": f"{rising} {rate} since {when}",
        "both": f"stepped {up} {size} at {when}, and {rising} {rate} since",
        "spike": f"a spike {up} of {size} at {when}, now over",
        "spread": f"{noise} since {when}",
        "unclear": unclear,
    }[event.kind]
    parts = [what, None if event.kind == "spike" else _position(event)]
    if event.crossing_time and not numbered:
        parts.append(
            f"out of specification by {_when(event.crossing_time, event.crossing_time_range, event.time, clock)}"
        )
    return "; ".join(filter(None, parts))


def _charting_trouble(event: Event) -> str | None:
    if event.clock_error is not None:
        size = format_duration(abs(event.clock_error), 2)
        return f"its clock is {size} ahead" if event.clock_error > 0 else f"not charted: its clock went back by {size}"
    if event.reason == "no_limits":
        return "not charted: " + (
            f"it has no limits for the product {event.product}" if event.product else "its readings name no product"
        )
    return _NOT_CHARTED.get(event.reason or "")


def why_not_charted(reason: str | None, cause: str) -> str:
    if reason == "running_unknown":
        return f"not charted: {cause} does not say whether the machine runs"
    trouble = "has no usable value" if reason == "driver_missing" else "is beyond its calibrated range"
    return f"not charted: its driver {cause} {trouble}"


def of_whole_asset(event: Event) -> str | None:
    """A distance has no units that a person knows, so its contributors come first."""
    if not event.contributors:
        return event.summary
    most = [each for each in event.contributors[:3] if each.share >= 0.25 * event.contributors[0].share]
    named = ", ".join(f"{each.stream} ({each.share:.0%})" for each in most)
    return f"off its usual pattern, most of all {named}; its distance: {event.summary}"


def _way(event: Event) -> str:
    if event.spread is not None:
        return "noisier" if event.spread > 1 else "calmer"
    return "up" if (event.shift or event.drift or 0.0) > 0 else "down"


def _position(event: Event) -> str | None:
    if event.departure is None or event.spread is not None:
        return None
    return f"now {_distance(event.departure)}" if event.departure else "now back to normal"


def _distance(departure: float) -> str:
    return f"{_figure(abs(departure))} {'above' if departure > 0 else 'below'} normal"


def _figure(value: float) -> str:
    """Two digits are as many as an estimate deserves."""
    if not 1e-5 <= value < 1e12:
        return f"{value:.2g}"
    decimals = 1 - floor(log10(float(f"{value:.2g}")))
    return f"{round(value, decimals):,.{max(decimals, 0)}f}"


def _rate_unit(interval: float) -> tuple[float, str]:
    return next((unit for unit in _UNITS if unit[0] >= _READINGS_A_UNIT * interval), _UNITS[-1])


def _when(time: str, bounds: tuple[str, str | None] | None, now: str, clock: Clock) -> str:
    earliest, latest = bounds or (time, time)
    if latest is None:
        return f"about {clock(time, now)} ({clock(earliest, time)} at the earliest)"
    if clock(earliest, time) == clock(latest, time):
        return clock(time, now)
    return f"about {clock(time, now)} ({clock(earliest, time)} to {clock(latest, time)})"


def _time_of_day(interval: float, time: str, beside: str) -> str:
    """In UTC, as fine as the stream's pace, and with the date where that differs."""
    day, rest = time.removesuffix("Z").split("T")
    if interval >= 86400:
        return day
    shown = rest[:5] if interval >= 59 else rest[:8] if interval >= 0.95 else f"{rest[:8]}.{rest[9:10] or 0}"
    return shown if beside.startswith(day) else f"{day} {shown}"
