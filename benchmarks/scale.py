"""Memory, rate, changelog traffic and recovery, from 1,000 to 100,000 streams."""

import json
import time
from itertools import cycle

import numpy as np

from benchmarks.load import (
    CHARTS,
    applied,
    fill,
    kafka,
    limits_for,
    peak_memory,
    start_worker,
    stream_names,
    worker_rate,
)
from benchmarks.results import Check, Results, Table, at_least, at_most, run
from monitor.limits.file import read_limits
from monitor.runtime.configs import CompiledConfigs
from monitor.testing.simulators.plant import at

MINUTES = 10
TABLES = ("workers",)

MESSAGE_BYTES = 75
WINDOW = 440
MB = 1e6


def fill_windows(site, streams):
    """So that the GLR states are full, and compress no better than in real life."""
    random = np.random.default_rng(1)
    blocks = [[{"time": at(n), "value": round(random.normal(), 3)} for n in range(WINDOW)] for _ in range(499)]
    site.send(zip(streams, cycle(json.dumps(block).encode() for block in blocks)), compression_type="lz4")


def run_worker(site, streams, chart, fewest_messages):
    limits, before = limits_for(site, streams, chart), 0
    state = int(CompiledConfigs(read_limits(limits)).state_sizes.sum())
    # A checkpoint waits for twice the state's size in readings, and the run must hold one.
    messages = max(fewest_messages, round(2.5 * state / MESSAGE_BYTES / len(streams)) * len(streams))
    site.cluster.create_topic(site.topic)
    if chart == "glr_sd":
        fill_windows(site, streams)
        worker = start_worker(site, limits, site.topic)
        worker.wait(lambda: time.sleep(2) or applied(worker) == WINDOW * len(streams), "full windows", 900)
        before = peak_memory(worker)
        worker.stop()
    fill(site, site.topic, streams, messages, start=WINDOW)
    worker = start_worker(site, limits, site.topic)
    rate = worker_rate(worker, messages)
    read, written = (worker.metric(f"spcmon_{name}_bytes_total") for name in ("source", "changelog"))
    scrape_started = time.perf_counter()
    worker.get("/metrics")
    scrape, memory, stop_started = time.perf_counter() - scrape_started, peak_memory(worker), time.perf_counter()
    worker.stop()
    stop = time.perf_counter() - stop_started
    successor = start_worker(site, limits, site.topic)
    assert (successor.metric("spcmon_streams"), successor.metric("spcmon_consumer_lag")) == (len(streams), 0)
    return {
        "rate": rate,
        "state": state,
        "memory": max(before, memory, peak_memory(successor)),
        "read": read * rate / messages,
        "written": written * rate / messages,
        "recovery": successor.metric("spcmon_recovery_seconds"),
        "scrape": scrape,
        "stop": stop,
    }


def measure(most_streams: int = 100_000, fewest_messages: int = 10_000_000) -> Results:
    rows = []
    with kafka() as new_site:
        for chart in CHARTS:
            rates = []
            for count in (most_streams // 100, most_streams // 10, most_streams):
                with new_site() as site:
                    found = run_worker(site, stream_names(count), chart, fewest_messages)
                    site.close()
                    site.delete_topic(site.topic)
                rates.append(found["rate"])
                case, traffic = f"{chart}, {count:,} streams", found["written"] / found["read"]
                sizes = f"{found['state'] / MB:,.1f}", f"{found['memory'] / MB:,.0f}", f"{traffic:.2f}"
                times = f"{found['stop']:.1f}", f"{found['recovery']:.1f}"
                rows.append((f"`{chart}`", f"{count:,}", f"{round(found['rate'], -4):,.0f}", *sizes, *times))
                allowed = 400 + 2 * found["state"] / MB
                yield at_most(f"{case}: peak memory", found["memory"] / MB, allowed, "{:,.0f} MB")
                yield Check(f"{case}: changelog over readings", f"{traffic:.2f}", "between 0 and 1", 0 < traffic < 1)
                yield at_most(f"{case}: SIGTERM", found["stop"], 10, "{:.1f} s")
            if chart == "cusum":
                yield at_least(f"{case}: share of the rate with the fewest", rates[-1] / rates[0], 0.5)
    sizes = "State, MB", "Peak memory, MB", "Changelog's bytes, over the readings'"
    yield Table("workers", ("Chart", "Streams", "Readings a second", *sizes, "SIGTERM, s", "Recovery, s"), rows)


if __name__ == "__main__":
    run(measure)
