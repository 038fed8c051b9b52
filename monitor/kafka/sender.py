"""A producer whose failures cannot be missed."""

from collections.abc import Callable
from typing import Any

from confluent_kafka import KafkaError, KafkaException, Message, Producer

from monitor.kafka.settings import KafkaSettings

LARGEST_RECORD = 32 * 1024 * 1024


class Sender:
    """Sends in order and without repeats. After one failure, every call raises KafkaException."""

    def __init__(self, settings: KafkaSettings, **config: Any) -> None:
        self._failure: KafkaError | None = None
        self.producer = Producer(
            settings.client_config()
            | {
                "enable.idempotence": True,
                "delivery.timeout.ms": 30_000,
                "message.max.bytes": LARGEST_RECORD,
                "batch.size": 500_000,
                "queue.buffering.max.kbytes": LARGEST_RECORD // 1024,
                "error_cb": self._note_fatal,
            }
            | {key.replace("_", "."): value for key, value in config.items()}
        )

    def send(
        self,
        topic: str,
        key: bytes | None,
        value: bytes | None,
        on_delivery: Callable[[KafkaError | None, Message], None] | None = None,
        **details: Any,
    ) -> None:
        """Queue a record, and wait only where the queue is full."""
        self.send_unwatched(topic, value, key, on_delivery=on_delivery or self.note_delivery, **details)

    def send_unwatched(self, *arguments: Any, **details: Any) -> None:
        """With the arguments of `Producer.produce`. A failure shows only if they ask for a report."""
        while True:
            try:
                return self.producer.produce(*arguments, **details)
            except BufferError:
                self.check(0.005)

    def note_delivery(self, error: KafkaError | None, record: Message) -> None:
        if error and not self._failure:
            self._failure = KafkaError(error.code(), f"sending to {record.topic()} failed: {error.str()}")

    def _note_fatal(self, error: KafkaError) -> None:
        if error.fatal():
            self._failure = self._failure or error

    def check(self, wait: float = 0.0) -> None:
        self.producer.poll(wait)
        if self._failure:
            raise KafkaException(self._failure)

    def flush(self) -> None:
        """Return once the broker has all that was sent."""
        while self.producer.flush(0.2):
            self.check()
        self.check()

    def abandon(self) -> None:
        """Drop what is still queued. Undelivered callbacks would keep the producer alive."""
        self.producer.purge(blocking=False)
        self.producer.poll(0)
