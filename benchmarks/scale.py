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
from benchmarks.measure import report
from monitor.limits.file import read_limits
from monitor.runtime.configs import CompiledConfigs
from monitor.testing.simulators.plant import at

FEWEST_MESSAGES, MESSAGE_BYTES = 10_000_000, 75
WINDOW = 440
MB = 1e6


def fill_windows(site, streams):
    """So that the GLR states are full, and compress no better than in real life."""
    random = np.random.default_rng(1)
    blocks = [[{"time": at(n), "value": round(random.normal(), 3)} for n in range(WINDOW)] for _ in range(499)]
    site.send(zip(streams, cycle(json.dumps(block).encode() for block in blocks)), compression_type="lz4")


def measure(site, streams, chart):
    limits, before = limits_for(site, streams, chart), 0
    state = int(CompiledConfigs(read_limits(limits)).state_sizes.sum())
    # A checkpoint waits for twice the state's size in readings, and the run must hold one.
    messages = max(FEWEST_MESSAGES, round(2.5 * state / MESSAGE_BYTES / len(streams)) * len(streams))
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


def main():
    rows = []
    with kafka() as new_site:
        for chart in CHARTS:
            rates = []
            for count in (1000, 10_000, 100_000):
                with new_site() as site:
                    found = measure(site, stream_names(count), chart)
                    site.close()
                    site.delete_topic(site.topic)
                rates.append(found["rate"])
                case, allowed, share = (
                    f"{chart}, {count:,} streams",
                    400 * MB + 2 * found["state"],
                    rates[-1] / rates[0],
                )
                judged = chart == "cusum" and count == 100_000
                memory = f"{found['memory'] / MB:,.0f} MB ({found['state'] / MB:,.1f} MB of state)"
                traffic = f"{found['written'] / MB:.2f} MB/s ({found['read'] / MB:.1f} MB/s of readings)"
                rows += [
                    (
                        f"{case}: rate",
                        f"{rates[-1]:,.0f}/s ({share:.0%})",
                        "50%" * judged,
                        share >= 0.5 if judged else None,
                    ),
                    ("  peak memory", memory, f"{allowed / MB:,.0f} MB", found["memory"] <= allowed),
                    ("  changelog", traffic, "less", 0 < found["written"] < found["read"]),
                    ("  SIGTERM", f"{found['stop']:.1f} s", "10 s", found["stop"] <= 10),
                    ("  recovery; a scrape", f"{found['recovery']:.1f} s; {found['scrape']:.2f} s", "", None),
                ]
    report(rows)


if __name__ == "__main__":
    main()
