"""The worker's Prometheus metrics."""

from collections.abc import Iterator, Mapping
from importlib.metadata import version

from prometheus_client import CollectorRegistry, ProcessCollector, generate_latest
from prometheus_client.core import CounterMetricFamily, GaugeMetricFamily, Metric

from monitor.core.event_buffer import Kind
from monitor.core.signal import OTHER_LABELS
from monitor.readings import Outcome
from monitor.service.context import Context
from monitor.service.group.rebalance import RebalanceListener
from monitor.service.observability.asset_metrics import asset_metrics
from monitor.service.observability.coverage_metrics import coverage_metrics, never_sent_streams, without_limits_metrics
from monitor.service.observability.episode_metrics import episode_metric
from monitor.service.observability.limits_metrics import limits_metrics
from monitor.service.observability.stream_metrics import StreamSample, sample_streams, stream_metrics
from monitor.service.observability.trend_metrics import MOST_TRENDS, trend_metrics

_VERSION = version("spcmon")


class Scrape:
    """A snapshot of the metrics, taken quickly on the event loop. `render` is slow, and may run on any thread."""

    def __init__(self, context: Context, listener: RebalanceListener) -> None:
        self._samples: list[StreamSample] = []
        room, trend_room = context.settings.max_stream_metrics, MOST_TRENDS
        by_size = sorted(listener.tasks, key=lambda task: len(task.streams.names))
        for index, task in enumerate(by_size):
            sharing = len(by_size) - index
            self._samples.append(sample := sample_streams(task, room // sharing, trend_room // sharing))
            room, trend_room = room - len(sample.chart_status), max(trend_room - len(sample.trends.names), 0)
        open_episodes = sum(sample.open_episodes for sample in self._samples)
        self._service = list(_service_metrics(context, listener, open_episodes))
        self._service += limits_metrics(context)
        self._service += asset_metrics(listener.tasks, context.settings.max_stream_metrics)
        self._service += coverage_metrics(listener.assignment, [sample.faults for sample in self._samples])
        self._service += without_limits_metrics(listener.admission)
        self._never_sent = never_sent_streams(listener.assignment)
        self._ended = context.ended_alarms.recent()
        self._group = context.settings.group

    def collect(self) -> Iterator[Metric]:
        yield from self._service
        yield from stream_metrics(self._samples, self._never_sent, self._ended)
        yield episode_metric(self._group, self._samples, self._never_sent, self._ended)
        yield from trend_metrics([sample.trends for sample in self._samples])

    def render(self) -> bytes:
        registry = CollectorRegistry()
        ProcessCollector(registry=registry)
        registry.register(self)
        return generate_latest(registry)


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
    yield _counter("events", "Events committed to the alarms topic.", "event", events)
    yield _counter("dead_letters", "Messages sent to the dead-letter topic.", "reason", counters.dead_letters)
    yield _counter("decoder_warnings", "Decoding problems that lost no message.", "warning", counters.decoder_warnings)
    failures = sum((task.streams.failures for task in tasks), counters.detector_failures)
    detectors = dict.fromkeys((label for _, label in context.limits.configs.detectors.identities), 0) | dict(failures)
    yield _counter("detector_failures", "Readings that a detector could not judge.", "detector", detectors)
    yield _counter("setup_faults", "Set-up faults that did not stop the worker.", "fault", counters.faults)
    yield _counter("limits_reloads", "Attempts to reload the limits.", "result", context.limits.reloads)
    for name, text, value in (
        ("source_bytes", "Bytes of message values read.", counters.source_bytes),
        ("changelog_bytes", "Bytes of state written, before compression.", counters.changelog_bytes),
        ("checkpoints", "Checkpoints committed, one for each partition.", counters.checkpoints),
        ("rejoins", "Times that the worker went back to its last checkpoint.", counters.rejoins),
    ):
        yield CounterMetricFamily(f"spcmon_{name}", text, value)
    for name, text, level in (
        ("ready", "Whether the worker has recovered and is consuming.", listener.assignment is not None),
        ("stalled_seconds", "Time since the worker last made progress.", context.health.stalled()[0]),
        ("recovery_seconds", "How long the last recovery took.", counters.recovery_seconds),
        ("partitions", "Source partitions that this worker owns.", len(tasks)),
        (
            "partitions_catching_up",
            "Partitions that are still reading old records, and so trigger no alerts.",
            sum(task.is_catching_up for task in tasks),
        ),
        ("streams", "Streams that this worker holds state for.", listener.admission.stream_count),
        (
            "waiting_readings",
            "Readings in the reorder buffer, which wait for late readings or for the rest of their asset.",
            sum(len(task.streams.waiting) for task in tasks),
        ),
        ("open_episodes", "Streams with an active alarm.", open_episodes),
    ):
        yield GaugeMetricFamily(f"spcmon_{name}", text, float(level))

    lag = GaugeMetricFamily("spcmon_consumer_lag", "Records not yet applied.", labels=["topic", "partition"])
    for task in tasks:
        lag.add_metric([task.where[0], str(task.where[1])], task.lag)
    yield lag
    total = GaugeMetricFamily("spcmon_group_partitions", "Source partitions of the whole group.", labels=["group"])
    total.add_metric([context.settings.group], sum(listener.group.partition_counts.values()))
    yield total
    build = GaugeMetricFamily("spcmon_build_info", "The release of spcmon.", labels=["version"])
    build.add_metric([_VERSION], 1)
    yield build
