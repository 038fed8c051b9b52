"""The worker's Prometheus metrics."""

import time
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from importlib.metadata import version

import numpy as np
from prometheus_client import CollectorRegistry, ProcessCollector, generate_latest
from prometheus_client.core import CounterMetricFamily, GaugeMetricFamily, Metric

from charts.jit import Ints
from charts.records import Structs
from monitor.clock import SECOND
from monitor.core.event_buffer import Kind, Reason
from monitor.core.signal import OTHER_LABELS
from monitor.readings import Outcome
from monitor.runtime.configs import CompiledConfigs
from monitor.service.context import RECENT_SECONDS, Context
from monitor.service.coverage.absences import NEVER_SENT
from monitor.service.group.rebalance import RebalanceListener
from monitor.service.observability.asset_metrics import asset_metrics
from monitor.service.observability.coverage_metrics import coverage_metrics, never_sent_streams
from monitor.service.processing.task import Task

_VERSION = version("spcmon")


@dataclass(frozen=True)
class _Sample:
    """A copy of what one partition shows. The first `len(chart_status)` streams get all series."""

    configs: CompiledConfigs
    names: Sequence[str]
    slots: Structs
    headers: Structs
    statuses: Structs
    chart_status: Structs
    open_episodes: int
    faults: Ints
    """How many of all its streams have an open sensor fault, for each Reason."""
    is_history: bool


class Scrape:
    """Made on the event loop, from arrays and so quickly. `render` is slow, and may run on any thread."""

    def __init__(self, context: Context, listener: RebalanceListener) -> None:
        self._samples: list[_Sample] = []
        room = context.settings.max_stream_metrics
        by_size = sorted(listener.tasks, key=lambda task: len(task.streams.names))
        for index, task in enumerate(by_size):
            self._samples.append(_sample(task, room // (len(by_size) - index)))
            room -= len(self._samples[-1].chart_status)
        open_episodes = sum(sample.open_episodes for sample in self._samples)
        self._service = list(_service_metrics(context, listener, open_episodes))
        self._service += asset_metrics(listener.tasks, context.settings.max_stream_metrics)
        self._service += coverage_metrics(listener.assignment, [sample.faults for sample in self._samples])
        self._never_sent = never_sent_streams(listener.assignment)

    def collect(self) -> Iterator[Metric]:
        yield from self._service
        yield from _stream_metrics(self._samples, self._never_sent)

    def render(self) -> bytes:
        registry = CollectorRegistry()
        ProcessCollector(registry=registry)
        registry.register(self)
        return generate_latest(registry)


def _sample(task: Task, room: int) -> _Sample:
    streams = task.streams
    slots, headers, statuses = streams.slots, streams.headers(), streams.status()
    detailed = np.arange(min(room, len(slots)))
    in_episode = headers["episode"]["direction"] != 0
    urgent = in_episode | (headers["sensor"]["fault"] != 0) | (time.monotonic() - slots["signalled"] < RECENT_SECONDS)
    chosen = np.union1d(detailed, np.flatnonzero(urgent | (statuses["settled_since"] != 0)))
    names = [streams.names[slot] for slot in chosen.tolist()]
    chart_status = streams.chart_status(detailed)
    return _Sample(
        streams.configs,
        names,
        slots[chosen],
        headers[chosen],
        statuses[chosen],
        chart_status,
        int(in_episode.sum()),
        np.bincount(headers["sensor"]["fault"], minlength=len(Reason)),
        task.is_catching_up,
    )


def _counter(name: str, text: str, label: str, values: Mapping[str, float]) -> Metric:
    family = CounterMetricFamily(f"spcmon_{name}", text, labels=[label])
    for key, value in values.items():
        family.add_metric([key], value)
    return family


def _service_metrics(context: Context, listener: RebalanceListener, open_episodes: int) -> Iterator[Metric]:
    counters, tasks = context.counters, listener.tasks
    readings = counters.readings + sum(task.streams.outcomes for task in tasks)
    # A counter that first appears at 1 shows no increase, so the known series start at 0.
    alarms = dict.fromkeys([*context.limits.configs.all_labels, *OTHER_LABELS.values()], 0) | dict(counters.alarms)
    events = {kind.name.lower(): 0 for kind in Kind if kind != Kind.SIGNAL} | dict(counters.events)
    outcomes = {outcome.label: int(readings[outcome]) for outcome in Outcome}
    yield _counter("readings", "Readings, by what became of them.", "outcome", outcomes)
    yield _counter("alarms", "Episodes raised, by the chart that signalled.", "chart", alarms)
    yield _counter("events", "Events committed.", "event", events)
    yield _counter("dead_letters", "Messages sent to the dead-letter topic.", "reason", counters.dead_letters)
    yield _counter("decoder_warnings", "What decoders saw amiss, and read past.", "warning", counters.decoder_warnings)
    failures = sum((task.streams.failures for task in tasks), counters.detector_failures)
    detectors = dict.fromkeys((label for _, label in context.limits.configs.detectors.identities), 0) | dict(failures)
    yield _counter("detector_failures", "Readings that a detector could not judge.", "detector", detectors)
    yield _counter("setup_faults", "Faults of the set-up that the worker went on past.", "fault", counters.faults)
    yield _counter("limits_reloads", "Attempts to reload the limits.", "result", context.limits.reloads)
    for name, text, value in (
        ("source_bytes", "Bytes of message values read.", counters.source_bytes),
        ("changelog_bytes", "Bytes of state written, before compression.", counters.changelog_bytes),
        ("checkpoints", "Checkpoints committed, one for each partition.", counters.checkpoints),
        ("rejoins", "Times that the worker went back to its last checkpoint.", counters.rejoins),
    ):
        yield CounterMetricFamily(f"spcmon_{name}", text, value)
    for name, text, level in (
        ("ready", "1 while the worker has recovered and is consuming.", listener.assignment is not None),
        ("stalled_seconds", "Time since the worker last made progress.", context.health.stalled()[0]),
        ("recovery_seconds", "How long the last recovery took.", counters.recovery_seconds),
        ("limits_last_reload_successful", "0 while newer limits on disk are refused.", context.limits.is_current),
        ("limits_loaded_timestamp_seconds", "When the running limits were loaded.", context.limits.loaded_at),
        ("partitions", "Source partitions that this worker owns.", len(tasks)),
        (
            "partitions_catching_up",
            "Those that are still reading history, and alert for nothing.",
            sum(task.is_catching_up for task in tasks),
        ),
        ("streams", "Streams that this worker holds state for.", listener.admission.stream_count),
        (
            "waiting_readings",
            "Readings that wait for stragglers, or for the rest of their asset's row.",
            sum(len(task.streams.waiting) for task in tasks),
        ),
        ("open_episodes", "Streams with an active alarm.", open_episodes),
    ):
        yield GaugeMetricFamily(f"spcmon_{name}", text, float(level))

    lag = GaugeMetricFamily("spcmon_consumer_lag", "Records not yet applied.", labels=["topic", "partition"])
    for task in tasks:
        lag.add_metric([task.where[0], str(task.where[1])], max(task.end_offset - task.offset, 0))
    yield lag
    total = GaugeMetricFamily("spcmon_group_partitions", "Source partitions of the whole group.", labels=["group"])
    total.add_metric([context.settings.group], sum(listener.group.partition_counts.values()))
    yield total
    build = GaugeMetricFamily("spcmon_build_info", "The release.", labels=["version"])
    build.add_metric([_VERSION], 1)
    yield build


_STREAM_GAUGES = {
    "alarm_active": ("1 while the stream has an open episode.", ()),
    "alarm_last_raised_timestamp_seconds": ("When this worker last raised an episode on the stream.", ()),
    "alarm_departure": ("The distance from the baseline in an episode, or a recent one's peak; in its own units.", ()),
    "sensor_fault": ("1 while the stream's sensor or clock is faulty, or the stream is not charted.", ("reason",)),
    "off_baseline": ("A settled stream's distance from its calibrated baseline, in sigmas; below it, negative.", ()),
    "limit_widening": ("The largest multiple of a calibrated limit that a wandering stream has learned.", ()),
    "chart_ratio": ("The chart's statistic over its limit.", ("chart",)),
    "stream_muted": ("1 while an operator has muted the stream.", ()),
    "stream_value": ("The last good value, in the stream's own units.", ()),
    "stream_charted_value": (
        "That value as charted: a counter's rate, an angle's nearest turn, less what drivers explain.",
        (),
    ),
    "stream_explained": ("What its drivers add to the mean.", ()),
    "stream_asset": ("1, with the asset that the stream belongs to.", ("asset",)),
    "stream_expected": ("What is expected of the charted value now, with its cycle and its settled level.", ()),
    "stream_baseline_mean": ("The in-control mean.", ()),
    "stream_baseline_sigma": ("The in-control standard deviation.", ()),
    "stream_last_reading_timestamp_seconds": ("The time of the last reading.", ()),
}
_ALERTING_GAUGES = (
    "alarm_active",
    "alarm_last_raised_timestamp_seconds",
    "alarm_departure",
    "sensor_fault",
    "off_baseline",
)


def _stream_metrics(samples: Sequence[_Sample], never_sent: Sequence[str]) -> Iterator[Metric]:
    series: dict[str, dict[tuple[str, ...], float]] = {name: {} for name in _STREAM_GAUGES}
    series["sensor_fault"] = {(name, NEVER_SENT): 1.0 for name in never_sent}
    for sample in samples:
        for name, labels, value in _stream_values(sample):
            if sample.is_history and name in _ALERTING_GAUGES:
                continue
            # A stream that is wrongly spread over partitions shows once, at its worst.
            series[name][labels] = max(value, series[name].get(labels, value))
    for name, (text, labels) in _STREAM_GAUGES.items():
        family = GaugeMetricFamily(f"spcmon_{name}", text, labels=["stream", *labels])
        for key, value in series[name].items():
            family.add_metric(key, value)
        yield family


def _stream_values(sample: _Sample) -> Iterator[tuple[str, tuple[str, ...], float]]:
    now = time.monotonic()
    wall_offset = time.time() - now
    episode, sensor, clock = (sample.headers[stage] for stage in ("episode", "sensor", "clock"))
    columns = episode["direction"], sensor["fault"], sensor["value"], clock["time"]
    headers = list(zip(*(column.tolist() for column in columns), strict=True))
    slots = sample.slots[["config", "signalled", "muted"]].tolist()
    fields = ["value", "expected", "settled_since", "off_baseline", "wanders", "widening", "departure", "explained"]
    statuses = sample.statuses[fields].tolist()
    for row, stream in enumerate(sample.names):
        charted, expected, settled, off_baseline, wanders, widening, departure, explained = statuses[row]
        (direction, fault, value, last_time), (config, signalled, muted) = headers[row], slots[row]
        yield "alarm_active", (stream,), float(direction != 0)
        if member := sample.configs.assets.of_stream.get(stream):
            yield "stream_asset", (stream, member.asset.name), 1.0
        if np.isfinite(signalled):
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
        yield "stream_muted", (stream,), float(muted)
        yield "stream_value", (stream,), value
        yield "stream_baseline_mean", (stream,), float(sample.configs.rows["baseline"]["mean"][config])
        yield "stream_baseline_sigma", (stream,), float(sample.configs.rows["baseline"]["sigma"][config])
        yield "stream_last_reading_timestamp_seconds", (stream,), last_time / SECOND
        for label, ratio in zip(
            sample.configs.labels[config], sample.chart_status["ratio"][row].tolist(), strict=False
        ):
            yield "chart_ratio", (stream, label), ratio
