"""This module makes real workers and brokers fail under load, and checks that no event or state changes.

It needs the package psutil.
"""

import signal
import sys
import time
from collections import defaultdict
from functools import partialmethod
from random import Random
from typing import Self

from confluent_kafka.admin import PartitionMetadata

from monitor.kafka.reader import topic_partitions
from monitor.testing.brokers.broker import Broker, BrokerCluster
from monitor.testing.brokers.plant_traffic import PlantTraffic
from monitor.testing.brokers.site import Site, Worker
from monitor.testing.brokers.traffic import BEATS, PARTITIONS, STREAMS, Traffic
from monitor.testing.brokers.troubles import Troubles
from monitor.testing.needs import wait_for

# This worker signals itself when a transaction's records have reached the broker, but are not yet committed.
_SABOTEUR = """
import itertools, os, sys
from monitor.service.state.producer import TaskProducer
from monitor.cli import main
number, calls, note = int(sys.argv.pop(1)), itertools.count(1), TaskProducer._note_offset
def note_and_signal(*arguments):
    note(*arguments)
    if next(calls) == 12:
        print("sabotaged", flush=True)
        os.kill(os.getpid(), number)
TaskProducer._note_offset = note_and_signal
main()
"""


class Chaos:
    """Chaos keeps `size` workers under load for the length of a `with` block, and injects faults with `cause`.

    Each fault is a method, which returns when the fault is over. CLUSTER_FAULTS need a `BrokerCluster`.
    The first worker is never ended, so that a leak has time to show in it.
    """

    WORKER_FAULTS = (
        "kill",
        "kill_in_transaction",
        "terminate",
        "join",
        "pause",
        "pause_in_transaction",
        "fail_event_sends",
        "fail_state_sends",
        "compact",
    )
    TROUBLES = Troubles.NAMES
    CLUSTER_FAULTS = tuple(
        f"{act}_{role}" for act in ("kill", "freeze") for role in ("broker", "controller", "coordinator")
    )

    def __init__(
        self,
        site: Site,
        kafka: Broker | BrokerCluster | None,
        random: Random,
        size: int = 2,
        session_timeout: float = 6,
        devices: int = 0,
        repartition: bool = False,
    ) -> None:
        """With `devices`, the load also has assets, on-change and classic streams, and so many devices for TROUBLES."""
        self.site, self.kafka, self.random, self.size = site, kafka, random, size
        self.traffic = PlantTraffic(site, devices) if devices else Traffic(site)
        self.limits = self.traffic.write_limits()
        self._changelog, self._tasks = site.changelog, PARTITIONS
        self.workers: list[Worker] = []
        self.delays: defaultdict[str, list[float]] = defaultdict(list)
        """Each injection adds the longest time from a reading to its event, under the fault's name."""
        self.stuck_nodes: list[str] = []
        """For each thawed node that had to be restarted, this says what the cluster lacked."""
        self._flags = ["--session-timeout", session_timeout, "--checkpoint-interval", 2]
        if repartition:
            self._flags += ["--repartition", "--max-delay", "1s"]
            self.traffic.stateful_topic = "repartition"
            self._changelog, self._tasks = f"{site.group}-repartition-changelog", 2 * PARTITIONS

    def __enter__(self) -> Self:
        self.traffic.__enter__()
        # On a new machine this one compiles the kernels. It is then ended, as the compiler's memory would hide a leak.
        self._start().ready(600).stop()
        self._restore_workers()
        return self

    def __exit__(self, *_: object) -> None:
        self.traffic.__exit__()

    def _start(self, sabotage: signal.Signals | None = None) -> Worker:
        options = {"launcher": [sys.executable, "-c", _SABOTEUR, str(int(sabotage))]} if sabotage else {}
        return self.site.start_worker(self.limits, *self._flags, **options)

    def _await_calm(self) -> None:
        """Wait until every worker is ready, each partition has one owner, and events flow."""

        def is_calm() -> bool:
            return sum(worker.ready().metric("spcmon_partitions") for worker in self.workers) == self._tasks

        wait_for(is_calm, self.site.logs, 180)
        self.traffic.longest_delay(self.traffic.tick)

    def _restore_workers(self) -> None:
        while len(self.workers) < self.size:
            self.workers.append(self._start())
        self._await_calm()

    def _victim(self) -> Worker:
        return self.workers.pop(self.random.randrange(1, len(self.workers)))

    def cause(self, fault: str) -> None:
        """Inject the named fault, add its longest delay to `delays`, and replace the workers that it ended."""
        time.sleep(self.random.random() / 2)
        if fault in self.TROUBLES:  # It goes on in the background.
            assert isinstance(self.traffic, PlantTraffic)
            self.traffic.afflict(fault)
            return
        tick = self.traffic.tick
        getattr(self, fault)()
        self.delays[fault].append(self.traffic.longest_delay(tick))
        self._restore_workers()

    def kill(self) -> None:
        self._victim().kill()

    def kill_in_transaction(self) -> None:
        self.terminate()
        assert self._start(signal.SIGKILL).exit_status(180) == -signal.SIGKILL

    def terminate(self) -> None:
        self._victim().stop()

    def join(self) -> None:
        self.workers.append(self._start().ready())
        self._await_calm()
        self.terminate()

    def pause(self) -> None:
        sleeper = self.random.choice(self.workers)
        sleeper.process.send_signal(signal.SIGSTOP)
        self._wake_once_replaced(sleeper)

    def pause_in_transaction(self) -> None:
        self.terminate()
        self.workers.append(sleeper := self._start(signal.SIGSTOP))
        sleeper.wait_for_log("sabotaged")
        self._wake_once_replaced(sleeper)

    def _wake_once_replaced(self, sleeper: Worker) -> None:
        everyone, self.workers = self.workers, [worker for worker in self.workers if worker is not sleeper]
        self._await_calm()
        sleeper.process.send_signal(signal.SIGCONT)
        self.workers = everyone

    def fail_event_sends(self) -> None:
        self._refuse_records(self.site.alarms)

    def fail_state_sends(self) -> None:
        self._refuse_records(self._changelog)

    def _failures(self) -> float:
        return sum(worker.metric("spcmon_rejoins_total") for worker in self.workers)

    def _refuse_records(self, topic: str) -> None:
        before = self._failures()
        self.site.configure(topic, max_message_bytes=150)
        wait_for(lambda: self._failures() > before, self.site.logs)
        self.site.configure(topic, max_message_bytes=1_000_000)

    def compact(self) -> None:
        """Compact the changelog and then kill workers, so that their state is recovered from the compacted log."""
        site, changelog = self.site, self._changelog
        ends = site.cluster.end_offsets(topic_partitions(site.cluster, changelog))

        def is_compacted() -> bool:
            time.sleep(1)
            records = site.records(changelog)
            old = [
                (each.partition(), each.key()) for each in records if each.offset() < ends[changelog, each.partition()]
            ]
            return len(old) == len(set(old))

        site.configure(changelog, segment_ms=1000, min_cleanable_dirty_ratio=0.01)
        wait_for(is_compacted, "compaction", 180)
        site.configure(changelog, segment_ms=600_000)
        while len(self.workers) > 1:
            self.kill()

    def restart_only_broker(self) -> None:
        assert isinstance(self.kafka, Broker)
        self.kafka.kill()
        time.sleep(3 * self.random.random())
        self.kafka.start()

    def freeze_only_broker(self) -> None:
        """Freeze the broker until a worker's send has timed out."""
        assert isinstance(self.kafka, Broker)
        before = self._failures()
        self.kafka.freeze()
        wait_for(lambda: self._failures() > before, self.site.logs)
        time.sleep(5)
        self.kafka.thaw()

    def _lose(self, role: str, freeze: bool) -> None:
        """Kill or freeze the node that has this role, and keep it away until events flow without it."""
        assert isinstance(self.kafka, BrokerCluster)
        node = self.kafka.nodes[getattr(self, f"_{role}")()]
        node.freeze() if freeze else node.kill()
        self.traffic.longest_delay(self.traffic.tick)
        node.thaw() if freeze else node.start()
        vars(self.site).pop("admin", None)  # The old client may still be waiting for that node.
        try:
            self.kafka.await_recovery(90 if freeze else 180)
        except AssertionError as error:
            if not freeze:
                raise
            # Kafka can fail to take a thawed node back. An operator would restart it.
            self.stuck_nodes.append(str(error))
            print(f"A thawed node did not rejoin its cluster, so it is restarted. {error}", flush=True)
            node.kill()
            node.start()
            self.kafka.await_recovery()

    def _partitions(self, *topics: str) -> list[PartitionMetadata]:
        listed = self.site.admin.list_topics(timeout=10).topics
        return [partition for name in topics for partition in listed[name].partitions.values()]

    def _broker(self) -> int:
        """Choose a node that leads a partition of the changelog or of the alarms topic."""
        return self.random.choice(self._partitions(self._changelog, self.site.alarms)).leader

    def _controller(self) -> int:
        assert isinstance(self.kafka, BrokerCluster)
        return self.kafka.controller()

    def _coordinator(self) -> int:
        """Choose the group's coordinator, or else a transaction coordinator."""
        topic = self.random.choice(["__consumer_offsets", "__consumer_offsets", "__transaction_state"])
        return self.random.choice(self._partitions(topic)).leader

    kill_broker = partialmethod(_lose, "broker", freeze=False)
    kill_controller = partialmethod(_lose, "controller", freeze=False)
    kill_coordinator = partialmethod(_lose, "coordinator", freeze=False)
    freeze_broker = partialmethod(_lose, "broker", freeze=True)
    freeze_controller = partialmethod(_lose, "controller", freeze=True)
    freeze_coordinator = partialmethod(_lose, "coordinator", freeze=True)

    def footprint(self) -> tuple[float, ...]:
        """Measure the first worker while it owns all the partitions, so that two measurements can be compared."""
        while len(self.workers) > 1:
            self.terminate()
        self._await_calm()
        found = self.workers[0].footprint()
        self._restore_workers()
        return found

    def verify(self) -> int:
        """Check the events, the state and the metrics, and return the number of events."""
        events = self.traffic.verify()
        shown = [sample.labels["stream"] for each in self.workers for sample in each.samples("spcmon_alarm_active")]
        assert len(shown) == len(set(shown)), "each stream's metrics must come from its owner alone"
        assert set(shown) >= set(STREAMS + BEATS)
        return events
