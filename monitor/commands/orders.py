"""What `spcmon reset` and `spcmon mute` share."""

import time
from typing import Annotated, Literal

import typer

from monitor.clock import SECOND
from monitor.errors import InputError
from monitor.readings import MAX_NAME_LENGTH
from monitor.service.settings import GroupSettings

StreamNames = Annotated[list[str], typer.Argument(metavar="STREAM...", help="Exact names.")]


def give_orders(
    settings: GroupSettings, action: Literal["reset", "mute"], streams: list[str], seconds: float | None = None
) -> int | None:
    """Returns when a mute ends."""
    from monitor.kafka.cluster import Cluster
    from monitor.kafka.control import Order, send_order

    if not all(0 < len(stream) <= MAX_NAME_LENGTH for stream in streams):
        raise InputError(f"A stream's name has between 1 and {MAX_NAME_LENGTH} characters.")
    cluster = Cluster(settings)
    if not cluster.topic(settings.control_topic):
        raise InputError(
            f"The topic {settings.control_topic} is missing, so no worker of the group {settings.group} has run. "
            "Give the workers' --group."
        )
    issued = time.time_ns()
    until = None if seconds is None else issued + round(seconds * SECOND)
    for stream in streams:
        send_order(cluster, settings.control_topic, Order(action=action, stream=stream, issued=issued, until=until))
    return until
