"""These functions start a real broker, put a backlog on it, and measure a real worker's rate."""

import re
import time
from contextlib import closing, contextmanager
from itertools import cycle
from math import inf
from tempfile import TemporaryDirectory, mkdtemp

import numpy as np

from benchmarks.measure import peak_bytes
from monitor.kafka.sender import Sender
from monitor.service.settings import WorkerSettings
from monitor.testing.brokers.broker import Broker
from monitor.testing.brokers.site import Site
from monitor.testing.scoring.trials import NOISES, calibrated
from monitor.testing.simulators.plant import at, entry, limits_file

CHARTS = {"cusum": ("cusum:k=0.5", 15.0), "glr_sd": ("glr_sd", 17.4)}
"""Each chart gives about one false signal in 30 days at a reading a second."""


@contextmanager
def kafka():
    """Yield a function that opens a Site on a fresh broker."""
    with TemporaryDirectory() as folder, Broker(folder, heap="1g") as broker:
        yield lambda: closing(Site(broker.address, mkdtemp(dir=folder)))


def stream_names(count):
    return [f"line{number % 20}.sensor{number}" for number in range(count)]


def limits_for(site, streams, chart, **options):
    """Write a limit file with a chart of CHARTS, or with what calibration gives a `steady` or `wandering` stream."""
    if chart not in CHARTS:
        [found], _ = calibrated(NOISES["independent"], model="wandering" if chart == "wandering" else "auto", **options)
        return limits_file(site.folder, *(found.model_copy(update={"stream": name}) for name in streams))
    return limits_file(site.folder, *(entry(name, *CHARTS[chart]) for name in streams))


def json_reading(stream, second, value):
    return f'{{"stream":"{stream}","time":"{second}","value":{value}}}'


def fill(site, topic, streams, count, message=json_reading, stamp=at, start=0, level=0.0):
    """Send normal readings about a level, one in each message, with the streams in turn."""
    site.cluster.topic(topic) or site.cluster.create_topic(topic)
    sender = Sender(site.settings, linger_ms=50)
    noise = cycle([f"{x:.4f}" for x in np.random.default_rng(0).normal(level, 1, 1_000_003)])
    keys = [name.encode() for name in streams]
    for second in range(start, start + count // len(streams)):
        now = stamp(second)
        for name, key in zip(streams, keys, strict=True):
            sender.send(topic, key, message(name, now, next(noise)).encode())
        sender.check()
    sender.flush()


def start_worker(site, limits, topic, *flags, **options):
    """Start a worker with its default settings, two of which a site shortens for tests, and wait until it is ready."""
    interval, timeout = (
        WorkerSettings.model_fields[name].default for name in ("checkpoint_interval", "session_timeout")
    )
    flags = "--checkpoint-interval", interval, "--session-timeout", timeout, *flags
    return site.start_worker(limits, *flags, topics=[topic], **options).ready(600)


def peak_memory(worker):
    return peak_bytes(worker.process.pid)


def applied(worker):
    """Return the number of readings that the worker has dealt with, whatever their outcome."""
    status, text = worker.get("/metrics")
    assert status == 200, f"The worker does not serve its metrics.\n{worker.log}"
    return sum(map(float, re.findall(r"^spcmon_readings_total{.*} (\S+)", text, re.MULTILINE)))


def worker_rate(worker, total, seconds=inf, after=0):
    """Return the readings a second over a backlog that ends at `total`, or over its first `seconds`.

    The worker is scraped every second meanwhile. The scrape that finds the backlog done is left out, since the worker
    was idle before it. So are the first `after` readings.
    """

    def has_begun():
        if after:  # This wait is long, and constant scrapes would slow the worker down.
            time.sleep(0.5)
        return applied(worker) > after

    worker.wait(has_begun, "the first readings", 600)
    samples, moved = [], time.perf_counter()
    while (count := applied(worker)) < total:
        now = time.perf_counter()
        moved = now if not samples or count > samples[-1][1] else moved
        samples.append((now, count))
        assert now - moved < 60, f"The worker stopped at {count:,.0f} of {total:,} readings.\n{worker.log}"
        if now - samples[0][0] > seconds and moved == now:
            break
        time.sleep(1)
    assert "Traceback" not in worker.log, worker.log  # A worker that has turned off its plots, say, would be faster.
    assert len(samples) > 2, "The backlog is too short to time. Give the benchmark more messages."
    (start, first), (end, last) = samples[0], samples[-1]
    return (last - first) / (end - start)
