"""What `spcmon reset`, `mute` and `forget` share."""

import time
from typing import Annotated, Literal

import typer

from monitor.clock import SECOND
from monitor.errors import InputError
from monitor.readings import MAX_NAME_LENGTH
from monitor.service.settings import GroupSettings

StreamNames = Annotated[list[str], typer.Argument(metavar="STREAM...", help="Exact names.")]


def issue_commands(
    settings: GroupSettings,
    action: Literal["reset", "mute", "forget"],
    streams: list[str],
    seconds: float | None = None,
) -> int | None:
    """Send a command for each stream, and return the time at which a mute ends."""
    from monitor.kafka.cluster import Cluster, missing_acl
    from monitor.kafka.control import Command, send_commands

    if not all(0 < len(stream) <= MAX_NAME_LENGTH for stream in streams):
        raise InputError(f"A stream's name has between 1 and {MAX_NAME_LENGTH} characters.")
    cluster = Cluster(settings)
    topic = cluster.topic(settings.control_topic)
    if not topic:
        raise InputError(
            f"The topic {settings.control_topic} is missing, so no worker of the group {settings.group} has run. "
            "Give the workers' --group."
        )
    if topic.allowed and "WRITE" not in topic.allowed:
        raise InputError(missing_acl("WRITE", "topic", topic.name))
    issued = time.time_ns()
    until = None if seconds is None else issued + round(seconds * SECOND)
    schema: Literal[1, 2] = 2 if action == "forget" else 1
    commands = [
        Command(schema=schema, action=action, stream=stream, issued=issued + index, until=until)
        for index, stream in enumerate(streams)
    ]
    send_commands(cluster, topic.name, commands)
    return until
