"""Questions to the cluster, and making topics."""

import time
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import Any

from confluent_kafka import IsolationLevel, KafkaError, KafkaException, TopicCollection, TopicPartition
from confluent_kafka.admin import AdminClient, ConfigResource, OffsetSpec
from confluent_kafka.cimpl import NewTopic, Producer

from monitor.errors import InputError, ServiceError
from monitor.kafka.settings import KafkaSettings

DEFAULT_PARTITIONS = 4
_TIMEOUT = 10.0
_NO_LEADER_YET = (KafkaError.NOT_LEADER_FOR_PARTITION, KafkaError.LEADER_NOT_AVAILABLE)

Partition = tuple[str, int]


@dataclass(frozen=True)
class Topic:
    name: str
    partitions: int
    identity: str
    """Differs when the topic is deleted and made again."""


class Cluster:
    """Raises KafkaException when the broker stops answering after the start."""

    def __init__(self, settings: KafkaSettings) -> None:
        self.settings = settings
        self._complaints: list[KafkaError] = []
        try:
            config: dict[str, Any] = settings.client_config() | {"error_cb": self._note}
            self._admin = AdminClient(config)
        except KafkaException as error:
            raise InputError(f"The Kafka settings cannot be used: {error.args[0].str()}") from None
        self._connect()

    def _note(self, error: KafkaError) -> None:
        if error.code() != KafkaError._ALL_BROKERS_DOWN:
            self._complaints = [*self._complaints[-4:], error]

    def _connect(self) -> None:
        deadline = time.monotonic() + self.settings.connect_timeout
        while True:
            try:
                metadata = self._admin.list_topics(timeout=min(2.0, self.settings.connect_timeout))
                break
            except KafkaException:
                self._admin.poll(0)
            for complaint in self._complaints:
                if complaint.code() in (KafkaError._AUTHENTICATION, KafkaError._SSL):
                    raise InputError(
                        f"The broker {self.settings.broker} refused the connection: {complaint.str()}. "
                        "Check the tls and sasl settings."
                    )
            if time.monotonic() > deadline:
                cause = self._complaints[-1].str() if self._complaints else "no answer"
                raise ServiceError(
                    f"The broker {self.settings.broker} is unreachable ({cause}). "
                    "Check the address, and whether it expects TLS or SASL."
                )
        self.broker_count = len(metadata.brokers)
        # librdkafka's embedded broker has no admin requests: it makes a topic when a producer asks for it.
        self.is_embedded = (metadata.cluster_id or "").startswith("mockCluster")
        self.has_checksums = not self.is_embedded  # its transaction markers have none

    def topic(self, name: str) -> Topic | None:
        if self.is_embedded:
            listed = self._admin.list_topics(timeout=_TIMEOUT).topics.get(name)
            return Topic(name, len(listed.partitions), "") if listed else None
        try:
            found = self._admin.describe_topics(TopicCollection([name]), request_timeout=_TIMEOUT)[name].result()
        except KafkaException as error:
            self._admin.poll(0)
            if error.args[0].code() == KafkaError.UNKNOWN_TOPIC_OR_PART:
                return None
            if error.args[0].code() == KafkaError.TOPIC_AUTHORIZATION_FAILED:
                raise InputError(f"This user may not describe the topic {name}. Grant it access.") from None
            raise
        return Topic(name, len(found.partitions), str(found.topic_id))

    def existing_topic(self, name: str) -> Topic:
        if found := self.topic(name):
            return found
        raise InputError(f"The topic {name} is missing on {self.settings.broker}. Check its name, or create it.")

    def create_topic(
        self,
        name: str,
        partitions: int = DEFAULT_PARTITIONS,
        config: Mapping[str, str] | None = None,
        replication: int | None = None,
    ) -> Topic:
        """Another client may be making it at the same moment; that is no error."""
        if self.is_embedded:
            asker = Producer(self.settings.client_config() | {"allow.auto.create.topics": True})
            asker.list_topics(name, timeout=_TIMEOUT)
        else:
            replication = replication or min(3, self.broker_count)
            config = {"min.insync.replicas": str(min(2, max(replication - 1, 1))), **(config or {})}
            request = NewTopic(name, partitions, replication, config=config)
            try:
                self._admin.create_topics([request], request_timeout=3 * _TIMEOUT)[name].result()
            except KafkaException as error:
                if error.args[0].code() != KafkaError.TOPIC_ALREADY_EXISTS:
                    raise InputError(
                        f"The topic {name} is missing and cannot be created ({error.args[0].str()}). "
                        f"Create it with {partitions} partitions and {config}."
                    ) from None
        for _ in range(100):  # the news takes a moment to reach every broker
            if found := self.topic(name):
                return found
            time.sleep(0.1)
        return self.existing_topic(name)

    def topic_setting(self, name: str, key: str) -> str | None:
        """None where the broker will not say."""
        if self.is_embedded:
            return None
        resource = ConfigResource(ConfigResource.Type.TOPIC, name)
        try:
            return str(self._admin.describe_configs([resource], request_timeout=_TIMEOUT)[resource].result()[key].value)
        except KafkaException as error:
            if error.args[0].code() in (KafkaError.TOPIC_AUTHORIZATION_FAILED, KafkaError.UNKNOWN_TOPIC_OR_PART):
                return None
            raise

    def first_offsets(self, partitions: Iterable[Partition]) -> dict[Partition, int]:
        return self._offsets(partitions, OffsetSpec.earliest())

    def end_offsets(self, partitions: Iterable[Partition], committed: bool = True) -> dict[Partition, int]:
        """Where a reader of committed records must stop for now; or else the very end."""
        return self._offsets(partitions, OffsetSpec.latest(), committed)

    def _offsets(
        self, partitions: Iterable[Partition], spec: OffsetSpec, committed: bool = True
    ) -> dict[Partition, int]:
        request = {TopicPartition(*partition): spec for partition in partitions}
        if not request:
            return {}
        level = IsolationLevel.READ_COMMITTED if committed else IsolationLevel.READ_UNCOMMITTED
        deadline = time.monotonic() + _TIMEOUT
        while True:
            answers = self._admin.list_offsets(request, isolation_level=level, request_timeout=_TIMEOUT)
            try:
                return {(where.topic, where.partition): answer.result().offset for where, answer in answers.items()}
            except KafkaException as error:
                # A new topic is listed a moment before its partitions have leaders.
                if error.args[0].code() not in _NO_LEADER_YET or time.monotonic() > deadline:
                    raise
            time.sleep(0.1)
