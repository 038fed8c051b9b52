"""Whatever happens to workers or the broker, each reading is applied once. benchmarks/soak.py runs many more."""

import random
import signal
import subprocess
import sys
import time
from contextlib import closing

import pytest
from confluent_kafka import KafkaException

from monitor.alarms.event import Event
from monitor.kafka.reader import topic_partitions
from monitor.runtime.state.changes import Changes
from monitor.service.settings import WorkerSettings
from monitor.service.state.changelog import Progress
from monitor.service.state.producer import TaskProducer, Transaction
from monitor.testing.brokers.broker import Broker
from monitor.testing.brokers.chaos import Chaos
from monitor.testing.brokers.site import Site
from monitor.testing.needs import wait_for
from monitor.testing.simulators.plant import entry, limits_file, messages

pytestmark = pytest.mark.slow


@pytest.fixture
def own_broker(real_broker, tmp_path):
    """One that a test may kill. Asking for the shared one says why, where there can be none."""
    with Broker(tmp_path) as broker, closing(Site(broker.address, tmp_path)) as site:
        yield site, broker


@pytest.mark.parametrize(
    "faults",
    [
        ("kill", "kill_in_transaction", "join", "terminate"),
        ("pause", "pause_in_transaction", "compact"),
        ("fail_event_sends", "restart_only_broker", "fail_state_sends"),
        ("freeze_only_broker",),
    ],
    ids="-".join,
)
def test_faults_change_no_event_and_no_state(own_broker, faults):
    with Chaos(*own_broker, random.Random(0)) as chaos:
        for fault in faults:
            chaos.cause(fault)
        chaos.verify()


def test_a_former_owner_can_commit_neither_state_nor_events(real_site):
    site = real_site
    for topic in (site.topic, site.changelog, site.alarms):
        site.create_topic(topic)
    settings = WorkerSettings(
        broker=site.address, group=site.group, topic=[site.topic], alarms_topic=site.alarms, limits="unused"
    )

    def transaction(text):
        event = Event(id=text, event="raised", stream="a", time="")
        return Transaction([event], Changes([], ["a"], [5], text.encode()), {}, Progress(offset=9, topic_id=""))

    former, present = (TaskProducer(site.cluster, settings, (site.topic, 0)) for _ in range(2))
    former.fence()
    present.fence()
    with pytest.raises(KafkaException):
        former.write(transaction("older"))
    present.write(transaction("newer"))
    wait_for(lambda: site.events() and site.stored(), "the commit")
    assert ([event["id"] for event in site.events()], site.stored()[0, b"a"]) == (["newer"], b"newer")


def test_a_frozen_broker_gives_an_error_and_never_an_offset(own_broker, monkeypatch):
    """An end offset below the true one would be taken for a truncated log."""
    site, broker = own_broker
    site.send_readings(messages([0.0]))
    partitions = topic_partitions(site.cluster, site.topic)
    assert sum(site.cluster.end_offsets(partitions).values()) == 1
    monkeypatch.setattr("monitor.kafka.cluster._TIMEOUT_SECONDS", 1.0)
    broker.freeze()
    with pytest.raises(KafkaException):
        site.cluster.end_offsets(partitions)


_REFRESH_BROKERS = """
import select, sys
from monitor.kafka.cluster import Cluster
from monitor.kafka.settings import KafkaSettings
cluster = Cluster(KafkaSettings(broker=sys.argv[1], connect_timeout=60))
print("connected", flush=True)
while not select.select([sys.stdin], [], [], 0.003)[0]:
    cluster.refresh_brokers(sys.argv[2])
print(cluster.bootstrap)
"""


def test_a_client_survives_a_broker_that_wakes_up_fenced_and_lists_no_brokers(own_broker):
    """The client has its own process, because librdkafka's failure here is an abort."""
    site, broker = own_broker
    site.create_topic(site.topic)
    command = [sys.executable, "-c", _REFRESH_BROKERS, site.address, site.topic]
    with subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, text=True) as client:
        assert client.stdout.readline() == "connected\n"
        for _ in range(3):
            broker.freeze()
            time.sleep(6)  # longer than the broker's session with its controller
            broker.thaw()
            time.sleep(2)
        assert (client.communicate()[0].strip(), client.returncode) == (site.address, 0)


def test_a_worker_without_its_broker_turns_unhealthy_and_still_stops(own_broker):
    site, broker = own_broker
    limits = limits_file(site.folder, entry())
    patient = site.start_worker(limits, "--stall-timeout", 8).ready()
    site.send_readings(messages([0.0] * 5))
    patient.wait_for_metric("spcmon_readings_total", 5)
    broker.kill()
    patient.wait(lambda: patient.get("/healthz")[0] == 503, "/healthz to fail")
    assert patient.get("/readyz")[0] == 503
    patient.process.send_signal(signal.SIGTERM)
    assert patient.exit_status(30) == 0


def test_a_worker_says_when_its_last_checkpoint_does_not_finish_and_nothing_is_lost(own_broker):
    site, broker = own_broker
    limits = limits_file(site.folder, entry())
    worker = site.start_worker(limits, "--checkpoint-interval", 120).ready()
    site.send_readings(messages([0.0] * 5))
    worker.wait_for_metric("spcmon_readings_total", 5)
    broker.freeze()
    worker.stop()
    broker.thaw()
    assert "The last checkpoint of 1 partition did not finish" in worker.log
    successor = site.start_worker(limits).ready()
    successor.wait_for_metric("spcmon_readings_total", 5)
    successor.stop()
    assert "did not finish" not in successor.log
    assert site.unsaved() == 0


def test_a_worker_that_cannot_publish_commits_nothing_and_gives_up(real_site, tmp_path):
    site = real_site
    site.cluster.create_topic(site.alarms)
    site.configure(site.alarms, max_message_bytes=100)
    site.send_readings(messages([5.0] * 5))
    worker = site.start_worker(limits_file(tmp_path, entry()), "--stall-timeout", 4)
    worker.wait(lambda: site.alarms in worker.get("/healthz")[1], "/healthz to name the topic")
    assert worker.exit_status() == 1
    assert site.unsaved() == 5
