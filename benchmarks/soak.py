"""Run three workers and three brokers through 200 seeded faults, under a plant's load.

Its mode is `keyed` or `repartition`.
"""

import random
import time
from contextlib import closing
from statistics import median
from tempfile import TemporaryDirectory

from benchmarks.results import Results, Table, at_most, chosen, run, tabulate
from monitor.testing.brokers.broker import BrokerCluster
from monitor.testing.brokers.chaos import Chaos
from monitor.testing.brokers.site import Site

MINUTES = 15
TABLES = ("delays", "totals")

FAULTS = Chaos.WORKER_FAULTS + Chaos.CLUSTER_FAULTS + Chaos.TROUBLES
# Troubles run side by side, while workers and brokers fail one at a time, so several overlap each such failure.
WEIGHTS = [8 if fault in Chaos.TROUBLES else 1 for fault in FAULTS]
LONGEST_DELAY = dict.fromkeys(Chaos.CLUSTER_FAULTS, 45) | {"terminate": 5}
MOST_GROWTH = 1.1
TITLES = {
    "terminate": "a worker gets SIGTERM",
    "join": "a worker joins",
    "kill": "a worker is killed",
    "kill_in_transaction": "a worker is killed inside a transaction",
    "pause": "a worker is frozen",
    "pause_in_transaction": "a worker is frozen inside a transaction",
    "fail_event_sends": "sends of events fail",
    "fail_state_sends": "sends of states fail",
    "compact": "workers are killed after a compaction",
    "kill_broker": "a broker is killed",
    "kill_controller": "the controller is killed",
    "kill_coordinator": "a coordinator is killed",
    "freeze_broker": "a broker is frozen",
    "freeze_controller": "the controller is frozen",
    "freeze_coordinator": "a coordinator is frozen",
}


def measure(count: int = 200, seed: int = 0, mode: str = "keyed") -> Results:
    repartition = chosen([mode], ("keyed", "repartition")) == ["repartition"]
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
    yield from tabulate("delays", ("Fault", "Times", "Median delay, s", "Longest delay, s"), delay_rows(chaos.delays))
    troubles = sum(fault in Chaos.TROUBLES for fault in faults)
    totals = [
        ("faults of workers and brokers", count - troubles),
        ("thawed brokers that did not rejoin, and were restarted", len(chaos.stuck_nodes)),
        ("troubles of devices, all of which passed their checks", troubles),
        ("readings of healthy streams, each applied once", f"{len(chaos.traffic.sent):,}"),
        ("events of `replay`, each published once", f"{events:,}"),
    ]
    footprints = zip(("file descriptors", "threads", "megabytes"), before, after, strict=True)
    for name, first, last in footprints if count > len(FAULTS) else ():  # A leak can show only after the first round.
        totals.append((f"the surviving worker's {name}", f"{first:.0f}, then {last:.0f}"))
        yield at_most(f"growth of the surviving worker's {name}", last / first, MOST_GROWTH)
    yield Table("totals", ("Figure", "Measured"), totals)


def delay_rows(delays):
    for fault in sorted(delays, key=list(TITLES).index):
        yield TITLES[fault], len(delays[fault]), f"{median(delays[fault]):.1f}", f"{max(delays[fault]):.1f}"
        if most := LONGEST_DELAY.get(fault):
            yield at_most(f"the longest delay when {TITLES[fault]}", max(delays[fault]), most, "{:.1f} s")


if __name__ == "__main__":
    run(measure)
