"""Operators' commands, on a compacted topic that every worker of the group reads in full."""

from collections.abc import Iterable
from contextlib import closing
from typing import Literal

import msgspec

from monitor.kafka.cluster import Cluster
from monitor.kafka.sender import DELIVERY_SECONDS, Sender


class Command(msgspec.Struct, kw_only=True):
    schema: Literal[1, 2] = 1
    """It is 2 for `forget`, so that a worker that knows only schema 1 skips the command."""
    action: Literal["reset", "mute", "forget"]
    stream: str
    """The stream's name, or a pattern for `forget`."""
    issued: int
    """When the command was issued. Like `until`, it is in nanoseconds since 1970."""
    until: int | None = None
    """When a mute ends. A time in the past ends the current mute."""

    @property
    def key(self) -> str:
        """Compaction keeps a stream's newest reset and mute, and every `forget`, since partitions record their last."""
        return f"{self.action} {self.stream}" + (f" {self.issued}" if self.action == "forget" else "")


def send_commands(cluster: Cluster, topic: str, commands: Iterable[Command]) -> None:
    # A repeated command is harmless, so there is no need to wait for a producer id while the controller is away.
    at_least_once = {"enable_idempotence": False, "acks": "all", "max_in_flight": 1}
    timing = {"linger_ms": 0, "delivery_timeout_ms": round(1000 * DELIVERY_SECONDS)}
    with closing(Sender(cluster.settings, bootstrap_servers=cluster.bootstrap, **at_least_once, **timing)) as sender:
        for command in commands:
            sender.send(topic, command.key.encode(), msgspec.json.encode(command), partition=0)
        sender.flush()
