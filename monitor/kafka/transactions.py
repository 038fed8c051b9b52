"""A transactional producer."""

from collections.abc import Callable
from time import monotonic, sleep
from typing import Any

from confluent_kafka import KafkaError, KafkaException, Message

from monitor.errors import InputError
from monitor.kafka.clients import CONTROLLER_FAILOVER_SECONDS
from monitor.kafka.cluster import Cluster, missing_acl
from monitor.kafka.sender import Sender

_SLICE = 0.25
"""Each blocking call waits this many seconds at a time, so that it can be interrupted."""
_HEAD_START = 0.025
"""Within this many seconds, even a busy broker has usually added the partitions to a transaction."""


class TransactionalSender(Sender):
    """A producer that cannot be used after a failure. The next producer with its id aborts its open transaction."""

    def __init__(self, cluster: Cluster, transactional_id: str, timeout: float = 45.0, **config: Any) -> None:
        self._id, self._timeout = transactional_id, timeout
        defaults = {
            "bootstrap_servers": cluster.bootstrap,
            "transactional_id": transactional_id,
            "transaction_timeout_ms": 60_000,
            # A transaction that follows another closely is at first refused, while the last one's markers are written.
            "retry_backoff_ms": 10,
            "retry_backoff_max_ms": 500,
            "linger_ms": round(1000 * _HEAD_START),
        }
        super().__init__(cluster.settings, **defaults | config)

    def init(self, *topics: str) -> None:
        """Fence every earlier producer with this id, and look up the topics, so that the first record need not wait."""
        try:
            self._retry(lambda: self.producer.init_transactions(_SLICE))
        except KafkaException as error:
            if error.args[0].code() == KafkaError.TRANSACTIONAL_ID_AUTHORIZATION_FAILED:
                raise InputError(missing_acl("WRITE", "transactional id", self._id)) from None
            raise
        for topic in topics:
            self._retry(lambda topic=topic: self.producer.list_topics(topic, timeout=2))  # type: ignore[misc]

    def note_delivery(self, error: KafkaError | None, record: Message) -> None:
        """Fail for a record without an offset, which librdkafka only assumes was written because a later batch was.

        That is wrong if it was this producer's first batch for the partition. `Sender` avoids this by waiting for each
        batch, but that would add a round trip to every commit for each partition that it writes to.
        """
        offset = record.offset()
        if not error and (offset is None or offset < 0):
            error = KafkaError(KafkaError._INCONSISTENT, "the broker did not confirm a record")
        super().note_delivery(error, record)

    def begin(self) -> None:
        self.producer.begin_transaction()

    def commit(self, is_urgent: bool = True) -> None:
        """Commit the transaction. One that is not urgent takes a little longer, and far less processor time.

        After a flush, librdkafka busy-waits until the broker has added the partitions to the transaction. A short
        pause before the flush usually avoids that.
        """
        if not is_urgent:
            sleep(_HEAD_START)
        self.flush()
        self._retry(lambda: self.producer.commit_transaction(_SLICE))

    def abort(self) -> None:
        self._retry(lambda: self.producer.abort_transaction(_SLICE))

    def _retry(self, call: Callable[[], object]) -> None:
        """Retry a call with a short timeout, so that it can be interrupted.

        librdkafka resumes a call that timed out.
        """
        began, timeout = monotonic(), self._timeout
        while True:
            try:
                call()
                return
            except KafkaException as error:
                cause = error.args[0]
                is_transient = cause.retriable() or cause.code() in (KafkaError._TIMED_OUT, KafkaError._TRANSPORT)
                # A coordinator that has no producer ids left gives this error while it waits for the controller.
                if cause.code() == KafkaError.COORDINATOR_LOAD_IN_PROGRESS:
                    timeout = max(timeout, CONTROLLER_FAILOVER_SECONDS)
                if not is_transient or monotonic() - began > timeout:
                    raise
            self.check(0.01)
