"""Operators' orders, on a compacted topic that every worker of the group reads whole."""

from typing import Literal

import msgspec

from monitor.kafka.cluster import Cluster
from monitor.kafka.sender import Sender

CONTROL_CONFIG = {"cleanup.policy": "compact"}


class Order(msgspec.Struct, kw_only=True):
    """Keyed by its action and stream, so that the newest of each stands."""

    schema: Literal[1] = 1
    action: Literal["reset", "mute"]
    stream: str
    issued: int
    """Like `until`, in nanoseconds since 1970."""
    until: int | None = None
    """When a mute ends. A time that is past ends one that stands."""


def send_order(cluster: Cluster, topic: str, order: Order) -> None:
    sender = Sender(cluster.settings, linger_ms=0)
    sender.send(topic, f"{order.action} {order.stream}".encode(), msgspec.json.encode(order), partition=0)
    sender.flush()
