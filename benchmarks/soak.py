"""Seeded faults of three workers and three brokers under a plant's load.

python -m benchmarks.soak [FAULTS [SEED [repartition]]]
"""

import random
import sys
import time
from contextlib import closing
from statistics import median
from tempfile import TemporaryDirectory

from benchmarks.measure import report
from monitor.testing.brokers.broker import BrokerCluster
from monitor.testing.brokers.chaos import Chaos
from monitor.testing.brokers.site import Site

FAULTS = Chaos.WORKER_FAULTS + Chaos.CLUSTER_FAULTS + Chaos.TROUBLES
# Troubles run side by side, while workers and brokers fail one at a time, so several overlap each such failure.
WEIGHTS = [8 if fault in Chaos.TROUBLES else 1 for fault in FAULTS]
LONGEST_DELAY = dict.fromkeys(Chaos.CLUSTER_FAULTS, 45) | {"terminate": 5}
GROWTH_ALLOWED = {"descriptors": 1.1, "threads": 1.1, "megabytes": 1.1}


def main(count=200, seed=0, repartition=False):
    chooser, started = random.Random(seed), time.monotonic()
    # The first round has each kind once. Only after it are all of a worker's pools and buffers in use.
    later = chooser.choices(FAULTS, WEIGHTS, k=max(count - len(FAULTS), 0))
    faults = [*chooser.sample(FAULTS, len(FAULTS)), *later][:count]
    with (
        TemporaryDirectory() as folder,
        BrokerCluster(folder) as kafka,
        closing(Site(kafka.address, folder)) as site,
        Chaos(site, kafka, chooser, size=3, session_timeout=10, devices=12, repartition=repartition) as chaos,
    ):
        for number, fault in enumerate(faults, 1):
            chaos.cause(fault)
            delay = "" if fault in Chaos.TROUBLES else f"{chaos.delays[fault][-1]:5.1f} s"
            print(f"{time.monotonic() - started:5.0f} s {number:4}  {fault:22}{delay}", flush=True)
            if number == min(len(FAULTS), count):
                before = chaos.footprint()
        after = chaos.footprint()
        events = chaos.verify()
    print(f"{len(chaos.traffic.sent):,} readings were each applied once. All {events:,} events of replay came once.")
    troubles = sum(fault in Chaos.TROUBLES for fault in faults)
    print(f"In {troubles} troubles of devices, every step was raised or covered by a fault, and raised afterwards.")
    rows = []
    for fault in filter(chaos.delays.__contains__, FAULTS):
        delays, most = chaos.delays[fault], LONGEST_DELAY.get(fault)
        figures = f"median {median(delays):.1f} s, longest {max(delays):.1f} s"
        rows.append(
            (f"{fault}, {len(delays)} times", figures, f"{most} s" if most else "", most and max(delays) <= most)
        )
    for (name, most), first, last in zip(GROWTH_ALLOWED.items(), before, after, strict=True):
        rows.append((name, f"{first:.0f}, then {last:.0f}", f"{most} times", last <= most * first))
    report(rows)


if __name__ == "__main__":
    main(*map(int, sys.argv[1:3]), repartition=sys.argv[3:] == ["repartition"])
