"""The loss of a broker. benchmarks/soak.py causes many more, and times them."""

import random
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing

import pytest

from monitor.kafka.cluster import Cluster
from monitor.kafka.control import Command, send_commands
from monitor.kafka.reader import read_to_end, topic_partitions
from monitor.kafka.settings import KafkaSettings
from monitor.service.settings import WorkerSettings
from monitor.service.setup.permissions import try_transaction
from monitor.testing.brokers.broker import BrokerCluster
from monitor.testing.brokers.chaos import Chaos
from monitor.testing.brokers.site import Site
from monitor.testing.cli import spcmon
from monitor.testing.simulators.plant import entry, limits_file, messages

pytestmark = pytest.mark.xdist_group("three brokers")


@pytest.fixture(scope="module")
def kafka(real_broker, tmp_path_factory):
    with BrokerCluster(tmp_path_factory.mktemp("cluster")) as cluster:
        yield cluster


@pytest.fixture
def site(kafka, tmp_path):
    # The node that an earlier test froze must be back, or new topics would get only two replicas.
    kafka.await_recovery()
    with closing(Site(kafka.address, tmp_path)) as site:
        yield site


def test_every_request_is_answered_while_the_controller_hangs(site, kafka):
    """This test comes first, while some brokers still have to ask the controller for producer ids."""
    settings = WorkerSettings(broker=site.address, group=site.group, topic=[site.topic], limits="unused")
    for topic in (site.topic, site.changelog, site.alarms, settings.control_topic):
        site.create_topic(topic)
    partitions = topic_partitions(site.cluster, site.topic)
    # These create Kafka's internal topics.
    assert site.cluster.may_join(site.group)
    try_transaction(site.cluster, settings, site.topic)
    command = Command(action="reset", stream="a", issued=1)
    requests = {
        "connect": (lambda _: Cluster(site.settings).topic(site.topic).partitions, 4),
        "describe": (lambda cluster: cluster.topic(site.topic).partitions, 4),
        "configuration": (lambda cluster: cluster.topic_config(site.topic)["min.insync.replicas"], "2"),
        "offsets": (lambda cluster: cluster.end_offsets(partitions), dict.fromkeys(partitions, 0)),
        "group": (lambda cluster: cluster.may_join(site.group), True),
        "read": (lambda cluster: list(read_to_end(cluster, site.topic)), []),
        "create": (lambda cluster: cluster.create_topic(f"{site.topic}-new").partitions, 4),
        "transaction": (lambda cluster: try_transaction(cluster, settings, site.topic), None),
        "command": (lambda cluster: send_commands(cluster, settings.control_topic, [command]), None),
        "produce": (lambda _: site.send([("a", b"")], site.alarms), None),
    }
    # Each client picks a broker at random. So several make each request, and between them they have every broker
    # open a connection to the controller before it hangs.
    clients = [(name, Cluster(site.settings)) for name in requests for _ in range(2)]
    for _, cluster in clients:
        cluster.plan_topic(f"{site.topic}-new", 4)

    controller = kafka.nodes[kafka.controller()]
    controller.freeze()
    try:
        with ThreadPoolExecutor(len(clients)) as pool:
            answers = [(name, pool.submit(requests[name][0], cluster)) for name, cluster in clients]
        found = [(name, answer.exception() or answer.result()) for name, answer in answers]
        assert found == [(name, requests[name][1]) for name, _ in clients]
        assert len(site.records(site.alarms)) == 2
        assert {record.key() for record in site.records(settings.control_topic)} == {b"reset a"}
    finally:
        controller.thaw()


@pytest.mark.timeout(900)
def test_events_flow_without_a_node_and_come_once(site, kafka):
    # The cluster counts as recovered even though some other topic has only two replicas.
    other = f"{site.topic}-two-replicas"
    site.cluster.create_topic(other, plan=site.cluster.plan_topic(other, 4, replication=2))
    with Chaos(site, kafka, random.Random(0), session_timeout=10) as chaos:
        for fault in ("freeze_coordinator", "kill_controller", "freeze_broker"):
            chaos.cause(fault)
        chaos.verify()


def test_the_one_broker_that_was_named_may_freeze(site, kafka):
    """Each admin client asks the controller that it was told of, so one of several is likely to ask the frozen one."""
    node, limits = kafka.nodes[1], limits_file(site.folder, entry())
    site.create_topic(site.topic)
    site.create_topic(site.alarms, min_insync_replicas=3)
    assert "the loss of one broker stops the workers" in spcmon("check", *site.flags(limits)).stdout
    site.configure(site.alarms, min_insync_replicas=2)
    clusters = [Cluster(KafkaSettings(broker=node.address, connect_timeout=60)) for _ in range(6)]
    named, site.address = site.address, node.address
    stayer, leaver = (site.start_worker(limits, "--session-timeout", 10).ready() for _ in range(2))
    node.freeze()
    try:
        assert {cluster.topic(site.topic).partitions for cluster in clusters} == {4}
        leaver.stop()  # so the other needs new clients
        stayer.wait_for_metric("spcmon_partitions", 4)
        site.send_readings(messages([9]))
        site.wait_for_story({"a": ["raised"]})
        site.configure(site.alarms, min_insync_replicas=3)
        site.address = named
        assert "has only 2 in sync" in spcmon("check", *site.flags(limits), status=2).stdout
        lagging = rf"{site.alarms}\[0\], led by \d, has the replicas \[1, 2, 3\], of which \[2, 3\] are in sync"
        with pytest.raises(AssertionError, match=f"(?s)Node 1 does not answer.*only the brokers .2, 3.*{lagging}"):
            kafka.await_recovery(seconds=0)
    finally:
        node.thaw()
