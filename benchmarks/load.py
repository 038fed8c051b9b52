"""A real broker with a backlog on it, and the real worker's rate."""

import re
import time
from contextlib import closing, contextmanager
from itertools import cycle
from pathlib import Path
from tempfile import TemporaryDirectory, mkdtemp

import numpy as np

from monitor.kafka.sender import Sender
from monitor.testing.brokers.broker import Broker
from monitor.testing.brokers.site import Site
from monitor.testing.scoring.trials import NOISES, calibrated
from monitor.testing.simulators.plant import at, entry, limits_file

CHARTS = {"cusum": ("cusum:k=0.5", 15.0), "glr_sd": ("glr_sd", 17.4)}
"""Each with about one false signal in 30 days at a reading a second."""


@contextmanager
def kafka():
    """Yields a function that opens a Site on a fresh broker."""
    with TemporaryDirectory() as folder, Broker(folder, heap="1g") as broker:
        yield lambda: closing(Site(broker.address, mkdtemp(dir=folder)))


def stream_names(count):
    return [f"line{number % 20}.sensor{number}" for number in range(count)]


def limits_for(site, streams, chart, **options):
    """A chart of CHARTS, or what calibration writes by default for a `steady` or a `wandering` stream."""
    if chart not in CHARTS:
        [found], _ = calibrated(NOISES["independent"], model="wandering" if chart == "wandering" else "auto", **options)
        return limits_file(site.folder, *(found.model_copy(update={"stream": name}) for name in streams))
    return limits_file(site.folder, *(entry(name, *CHARTS[chart]) for name in streams))


def json_reading(stream, second, value):
    return f'{{"stream":"{stream}","time":"{second}","value":{value}}}'


def fill(site, topic, streams, count, message=json_reading, stamp=at, start=0, level=0.0):
    """Normal readings about a level, one a message, each stream in turn."""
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


def start_worker(site, limits, topic, *flags):
    """With the default checkpoint interval, which the tests shorten."""
    flags = "--checkpoint-interval", 2, "--session-timeout", 10, *flags
    return site.start_worker(limits, *flags, topics=[topic]).ready()


def peak_memory(worker):
    return 1024 * int(re.search(r"VmHWM:\s*(\d+)", Path(f"/proc/{worker.process.pid}/status").read_text())[1])


def applied(worker):
    return float(re.search(r'outcome="applied"} (\S+)', worker.get("/metrics")[1])[1])


def worker_rate(worker, total):
    """Readings a second over a backlog that ends at `total`, scraped every second meanwhile."""
    samples = []
    while not samples or samples[-1][1] < total:
        assert worker.process.poll() is None, worker.log
        samples.append((time.perf_counter(), applied(worker)))
        time.sleep(1)
    assert len(samples) > 3, "the backlog is too short to time"
    (start, first), (end, last) = samples[0], samples[-2]
    return (last - first) / (end - start)
