"""Answers that older brokers and other implementations of Kafka give, and that Apache Kafka 4 does not."""

from types import SimpleNamespace

import msgspec
import pytest
from confluent_kafka import KafkaError, KafkaException

from monitor.errors import ServiceError
from monitor.kafka.cluster import Cluster, Topic
from monitor.kafka.embedded import embedded_broker
from monitor.runtime.configs import CompiledConfigs
from monitor.runtime.streams import Streams
from monitor.service.processing.probe import check_source
from monitor.service.settings import WorkerSettings
from monitor.service.setup.topic_settings import judge_topic
from monitor.service.setup.topics import changelog_faults, largest_message
from monitor.service.state.changelog import PROGRESS_KEY, Progress
from monitor.service.state.checkpoint import Checkpointer
from monitor.service.state.recovery import resume
from monitor.service.state.store import StateStore
from monitor.testing.simulators.plant import entry

ZERO, FIRST, SECOND = "A" * 22, "Zmlyc3QtdG9waWMtaWQtMQ", "c2Vjb25kLXRvcGljLWlkMg"
SETTINGS = WorkerSettings(broker="127.0.0.1", limits="limits.json")


def source(identity, partitions=4):
    return Topic("readings", partitions, identity)


@pytest.mark.parametrize(
    ("stored", "now", "offset", "kept"),
    [(ZERO, FIRST, 7, ZERO), (FIRST, ZERO, 7, FIRST), (ZERO, ZERO, 7, ZERO), (FIRST, SECOND, 0, SECOND)],
)
def test_only_two_known_ids_show_that_a_topic_was_made_again(stored, now, offset, kept):
    store = StateStore()
    store.put(0, PROGRESS_KEY, msgspec.json.encode(Progress(offset=7, topic_id=stored)))
    start = resume(("readings", 0), source(now), store, 0, 10, SETTINGS)
    assert (start.progress.offset, start.progress.topic_id, start.fault is None) == (offset, kept, offset == 7)


def test_a_running_worker_stores_a_topics_first_id_and_then_notices_another():
    checkpointer = Checkpointer(SETTINGS, Progress(offset=7, topic_id=ZERO), {}, 0, 1000)
    for identity in (ZERO, FIRST, ZERO, FIRST):  # brokers disagree during a rolling upgrade
        check_source(source(ZERO), source(identity), checkpointer)
    saved = checkpointer.next_transaction(Streams(CompiledConfigs([entry()])), 7).progress
    assert (saved.offset, saved.topic_id) == (7, FIRST)
    for changed in (source(SECOND), source(FIRST, partitions=8)):
        with pytest.raises(ServiceError, match="has changed"):
            check_source(source(ZERO), changed, checkpointer)


@pytest.mark.parametrize("code", [KafkaError._UNSUPPORTED_FEATURE, KafkaError.UNSUPPORTED_VERSION])
def test_a_broker_that_cannot_describe_configs_or_groups_gets_only_a_warning(code):
    def refuse(*_, **__):
        raise KafkaException(KafkaError(code))

    with embedded_broker() as address:
        cluster = Cluster(WorkerSettings(broker=address, limits="limits.json"))
        cluster.is_embedded = False
        cluster._admin = SimpleNamespace(describe_configs=refuse, describe_consumer_groups=refuse, poll=lambda _: 0)
    changelog = Topic("changelog", 4, FIRST)
    assert not list(changelog_faults(cluster, source(FIRST), changelog))
    assert largest_message(cluster, "changelog") is None
    assert cluster.may_join("group")
    [(level, message)] = judge_topic(cluster, SETTINGS, changelog, None)
    assert (level, "DescribeConfigs" in message) == ("warning", True)


def test_in_sync_replicas_are_judged_only_where_the_broker_has_that_setting():
    def findings(config):
        cluster = SimpleNamespace(topic_config=lambda _: {"cleanup.policy": "delete"} | config, broker_count=3)
        return [level for level, _ in judge_topic(cluster, SETTINGS, Topic("alarms", 4, FIRST, 3, 3), None)]

    assert (findings({}), findings({"min.insync.replicas": "1"})) == ([], ["warning"])
