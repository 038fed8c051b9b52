"""The metrics of single streams."""

import time
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from math import isfinite

import numpy as np
from prometheus_client.core import Metric

from charts.jit import Ints
from charts.records import Structs
from monitor.alarms.event import Priority
from monitor.clock import SECOND
from monitor.core.event_buffer import Reason
from monitor.core.signal import OTHER_LABELS
from monitor.runtime.configs import CompiledConfigs
from monitor.runtime.control_limits import alarm_limits_of, limits_now
from monitor.service.context import RECENT_SECONDS
from monitor.service.coverage.absences import NEVER_SENT
from monitor.service.observability.ended_alarms import SHOWN_SECONDS, EndedAlarm, rule_of
from monitor.service.observability.families import gauge
from monitor.service.observability.trend_metrics import TrendSample, sample_trends
from monitor.service.processing.task import Task


@dataclass(frozen=True)
class StreamSample:
    """A copy of the state that one partition exports. Only the first `len(chart_status)` streams get every series."""

    configs: CompiledConfigs
    names: Sequence[str]
    slots: Structs
    headers: Structs
    statuses: Structs
    chart_status: Structs
    open_episodes: int
    faults: Ints
    """The number of the partition's streams with an open sensor fault, indexed by Reason."""
    is_history: bool
    trends: TrendSample
    incidents: Mapping[str, str]
    """This maps each stream that is in alarm within an incident to the incident's id."""


def sample_streams(task: Task, room: int, trend_room: int) -> StreamSample:
    streams = task.streams
    slots, headers, statuses = streams.slots, streams.headers(), streams.status()
    detailed = np.arange(min(room, len(slots)))
    in_episode = headers["episode"]["direction"] != 0
    urgent = in_episode | (headers["sensor"]["fault"] != 0) | (time.monotonic() - slots["signalled"] < RECENT_SECONDS)
    # A forecast from the middle of a history is long out of date, so none is shown until the partition has caught up.
    trends = sample_trends(streams, statuses["outlook"][: 0 if task.is_catching_up else None], trend_room)
    urgent[trends.slots] = True
    chosen = np.union1d(detailed, np.flatnonzero(urgent | (statuses["settled_since"] != 0)))
    names = [streams.names[slot] for slot in chosen.tolist()]
    chart_status = streams.chart_status(detailed)
    incidents = (incident for asset in streams.assets.running.values() for incident in asset.incidents)
    return StreamSample(
        streams.configs,
        names,
        slots[chosen],
        headers[chosen],
        statuses[chosen],
        chart_status,
        int(in_episode.sum()),
        np.bincount(headers["sensor"]["fault"], minlength=len(Reason)),
        task.is_catching_up,
        trends,
        {stream: incident.id for incident in incidents for stream in incident.in_alarm},
    )


_STREAM_GAUGES = {
    "alarm_active": ("Whether the stream has an open episode.", ()),
    "alarm_priority": ("The priority of an open or recent episode: 1 is low, 2 medium and 3 high.", ("rule",)),
    "alarm_last_raised_timestamp_seconds": ("When this worker last raised an episode on the stream.", ()),
    "alarm_departure": ("The distance from the baseline in an open episode, or a recent episode's peak.", ()),
    "sensor_fault": ("Whether the stream's sensor or clock is faulty, or the stream is not charted.", ("reason",)),
    "off_baseline": ("A settled stream's distance from its calibrated baseline, in sigmas. It is negative below.", ()),
    "limit_widening": ("The largest multiple of a calibrated limit that a wandering stream has learned.", ()),
    "chart_ratio": ("The chart's statistic divided by its limit. The chart signals at 1.", ("chart",)),
    "control_limit": ("The limit beyond which a single charted value raises an alarm.", ("side",)),
    "alarm_limit": ("The fixed alarm limit, which applies to the value as it is sent.", ("side",)),
    "stream_muted": ("Whether an operator has muted the stream.", ()),
    "stream_value": ("The last good value, in the stream's own units.", ()),
    "stream_charted_value": (
        "The last value as it is charted, such as a counter's rate, or the value less what its drivers explain.",
        (),
    ),
    "stream_explained": ("How much the stream's drivers add to its mean.", ()),
    "stream_asset": ("The label names the stream's asset. The value is always 1.", ("asset",)),
    "stream_expected": ("The expected charted value now, including any cycle and settled level.", ()),
    "stream_baseline_mean": ("The in-control mean.", ()),
    "stream_baseline_sigma": ("The in-control standard deviation.", ()),
    "stream_last_reading_timestamp_seconds": ("The time of the last reading.", ()),
}
_ALERTING_GAUGES = (
    "alarm_active",
    "alarm_priority",
    "alarm_last_raised_timestamp_seconds",
    "alarm_departure",
    "sensor_fault",
    "off_baseline",
)


def stream_metrics(
    samples: Sequence[StreamSample], never_sent: Iterable[str], ended: Sequence[EndedAlarm]
) -> Iterator[Metric]:
    series: dict[str, dict[tuple[str, ...], float]] = {name: {} for name in _STREAM_GAUGES}
    series["sensor_fault"] = {(name, NEVER_SENT): 1.0 for name in never_sent}
    series["alarm_priority"] = {(each.stream, each.rule): float(each.priority) for each in sorted(ended)}
    for sample in samples:
        for name, labels, value in _stream_values(sample):
            if sample.is_history and name in _ALERTING_GAUGES:
                continue
            # A stream that is wrongly spread over partitions shows once, at its worst.
            series[name][labels] = max(value, series[name].get(labels, value))
    for name, (text, labels) in _STREAM_GAUGES.items():
        yield gauge(name, text, ["stream", *labels], series[name])


def _stream_values(sample: StreamSample) -> Iterator[tuple[str, tuple[str, ...], float]]:
    now = time.monotonic()
    wall_offset = time.time() - now
    episode, sensor, clock = (sample.headers[stage] for stage in ("episode", "sensor", "clock"))
    columns = (
        episode["direction"],
        sensor["fault"],
        sensor["value"],
        clock["time"],
        episode["chart"],
        sample.headers["priority"]["level"],
    )
    headers = list(zip(*(column.tolist() for column in columns), strict=True))
    slots = sample.slots[["config", "signalled", "muted"]].tolist()
    fields = ["value", "expected", "settled_since", "off_baseline", "wanders", "widening", "departure", "explained"]
    statuses = sample.statuses[fields].tolist()
    for row, stream in enumerate(sample.names):
        charted, expected, settled, off_baseline, wanders, widening, departure, explained = statuses[row]
        (direction, fault, value, last_time, chart, level), (config, signalled, muted) = headers[row], slots[row]
        yield "alarm_active", (stream,), float(direction != 0)
        if direction or now - signalled < SHOWN_SECONDS:
            yield "alarm_priority", (stream, rule_of(OTHER_LABELS.get(chart))), float(Priority.of(level))
        if member := sample.configs.assets.of_stream.get(stream):
            yield "stream_asset", (stream, member.asset.name), 1.0
        if isfinite(signalled):
            yield "alarm_last_raised_timestamp_seconds", (stream,), round(signalled + wall_offset, 2)
        if direction or now - signalled < RECENT_SECONDS:
            yield "alarm_departure", (stream,), departure
        if fault:
            yield "sensor_fault", (stream, Reason(fault).name.lower()), 1.0
        is_detailed = row < len(sample.chart_status) and config >= 0
        if settled or is_detailed:
            yield "off_baseline", (stream,), off_baseline
        if not is_detailed:
            continue
        if member and sample.configs.assets.has_drivers(config):
            yield "stream_explained", (stream,), explained
        if wanders:
            yield "limit_widening", (stream,), widening
        yield "stream_charted_value", (stream,), charted
        yield "stream_expected", (stream,), expected
        limits = {
            "control_limit": limits_now(sample.configs, config, sample.statuses[row]),
            "alarm_limit": alarm_limits_of(sample.configs, config),
        }
        for name, pair in limits.items():
            sides = zip(("lower", "upper"), pair, strict=True)
            yield from ((name, (stream, side), limit) for side, limit in sides if isfinite(limit))
        yield "stream_muted", (stream,), float(muted)
        yield "stream_value", (stream,), value
        yield "stream_baseline_mean", (stream,), float(sample.configs.rows["baseline"]["mean"][config])
        yield "stream_baseline_sigma", (stream,), float(sample.configs.rows["baseline"]["sigma"][config])
        yield "stream_last_reading_timestamp_seconds", (stream,), last_time / SECOND
        for label, ratio in zip(
            sample.configs.labels[config], sample.chart_status["ratio"][row].tolist(), strict=False
        ):
            yield "chart_ratio", (stream, label), ratio
