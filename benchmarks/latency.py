"""From handing a reading to a producer until a consumer of committed records has its event, at 10,000 a second."""

import json
import threading
import time

import numpy as np

from benchmarks.load import applied, json_reading, kafka, limits_for, start_worker, stream_names
from benchmarks.measure import report
from monitor.kafka.reader import follow_topic
from monitor.kafka.sender import Sender
from monitor.testing.simulators.plant import at

STREAMS = stream_names(1000)
RATE, TICK, TICKS_A_SPIKE = 10_000, 0.01, 3
WARM_UP_TICKS = 4500
"""A new broker keeps a core busy for half a minute, compiling its Java."""


def publish(site, spiked):
    """Each stream gets one wild reading, which raises an episode."""
    sender, random, each_tick = Sender(site.settings, linger_ms=1), np.random.default_rng(0), int(RATE * TICK)
    start = time.perf_counter()
    for tick in range(WARM_UP_TICKS + TICKS_A_SPIKE * len(STREAMS)):
        time.sleep(max(start + tick * TICK - time.perf_counter(), 0))
        first = tick * each_tick % len(STREAMS)
        due, now = STREAMS[first : first + each_tick], at(tick * TICK)
        spiking = tick >= WARM_UP_TICKS and tick % TICKS_A_SPIKE == 0
        victim = next((name for name in due if name not in spiked), None) if spiking else None
        for name, value in zip(due, random.standard_normal(each_tick).round(4).tolist(), strict=True):
            if name == victim:
                spiked[name], value = time.perf_counter(), 50
            sender.send(site.topic, name.encode(), json_reading(name, now, value).encode())
        sender.check()
    sender.flush()


def scrape_until(worker, publisher):
    while publisher.is_alive():
        applied(worker)
        publisher.join(5)


def main():
    with kafka() as new_site, new_site() as site:
        worker = start_worker(site, limits_for(site, STREAMS, "glr_sd"), site.topic)
        spiked, delays = {}, {}
        publisher = threading.Thread(target=publish, args=(site, spiked))
        publisher.start()
        threading.Thread(target=scrape_until, args=(worker, publisher)).start()
        deadline = time.perf_counter() + 180
        for records in follow_topic(site.cluster, site.alarms):
            for event in (json.loads(record.value()) for record in records):
                if event["event"] == "raised" and event["value"] == 50:
                    delays[event["stream"]] = time.perf_counter() - spiked[event["stream"]]
            if not publisher.is_alive() and (len(delays) == len(spiked) or time.perf_counter() > deadline):
                break
    assert len(delays) == len(spiked), "some events never came"
    middle, high, highest = np.percentile(list(delays.values()), [50, 99, 100]) * 1000
    report(
        [
            (f"median of {len(delays):,} events", f"{middle:.0f} ms", "", None),
            ("99th percentile", f"{high:.0f} ms", "250 ms", high <= 250),
            ("slowest", f"{highest:.0f} ms", "", None),
        ]
    )


if __name__ == "__main__":
    main()
