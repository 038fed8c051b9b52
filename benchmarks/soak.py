"""Seeded faults of workers and broker under steady load, on real Kafka: python -m benchmarks.soak [FAULTS [SEED]]"""

import random
import sys
import time
from collections import Counter
from contextlib import closing
from tempfile import TemporaryDirectory

from tests.support.broker import Broker
from tests.support.chaos import Chaos
from tests.support.site import Site


def main(count=100, seed=0):
    chooser, started = random.Random(seed), time.monotonic()
    faults = [chooser.choice(Chaos.FAULTS) for _ in range(count)]
    with (
        TemporaryDirectory() as folder,
        Broker(folder) as broker,
        closing(Site(broker.address, folder)) as site,
        Chaos(site, broker, chooser) as chaos,
    ):
        for number, fault in enumerate(faults, 1):
            print(f"{time.monotonic() - started:5.0f} s  {number:3}  {fault}", flush=True)
            chaos.cause(fault)
        events = chaos.verify()
        repeats = len(site.records(site.alarms)) - events
    print(f"{count} faults: {dict(Counter(faults))}")
    print(f"{len(chaos.sent):,} readings were each applied once. All {events:,} events are those of replay;")
    print(f"{repeats:,} were published again. The slowest SIGTERM took {max(chaos.stop_seconds, default=0):.1f} s.")


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
