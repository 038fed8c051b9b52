"""spcmon publish"""

from pathlib import Path
from typing import Annotated, Literal

import typer
from pydantic import Field

from monitor.commands.flags import with_flags
from monitor.commands.output import progress_bar, say, warn
from monitor.history.options import ReadOptions
from monitor.kafka.settings import KafkaSettings
from monitor.service.settings import Words
from monitor.text import count


class TargetSettings(KafkaSettings):
    topic: Words = Field(["readings"], min_length=1, max_length=1, description="The topic to send to.")


class PublishSettings(TargetSettings):
    speed: float | None = Field(None, gt=0, description="Keep the history's pace, this many times as fast.")
    partitioner: Literal["crc32", "murmur2"] = Field(
        "crc32", description="How a key picks its partition: as kcat and librdkafka do, or as Java does."
    )


@with_flags
def command(
    files: Annotated[list[Path], typer.Argument(help="History files, wide or long.")],
    settings: PublishSettings,
    reading: ReadOptions,
    limits: Annotated[
        list[Path] | None,
        typer.Option(help="Key its assets' streams by asset, and find its sample sizes. May be repeated."),
    ] = None,
) -> None:
    """Send a history to a topic, one JSON reading a message, keyed by stream."""
    from monitor.calibration.as_calibrated import as_calibrated
    from monitor.history.read import read_history
    from monitor.kafka.publish import publish_history
    from monitor.kafka.sender import Sender
    from monitor.limits.file import read_limits

    entries = list(read_limits(*limits or ()))
    keys = {entry.name: entry.asset.name for entry in entries if entry.asset}
    history = read_history(files, as_calibrated(reading, entries))
    for note in history.notes:
        warn(note)
    topic = open_topic(settings)
    sender = Sender(
        settings, partitioner="murmur2_random" if settings.partitioner == "murmur2" else "consistent_random"
    )
    with progress_bar("Publishing") as progress:
        publish_history(history, sender, topic, settings.speed, progress, keys)
    say(f"Published {count(len(history), 'reading')} of {count(len(history.streams), 'stream')} to {topic}.")


def open_topic(settings: TargetSettings) -> str:
    from monitor.kafka.cluster import Cluster

    cluster, topic = Cluster(settings), settings.topic[0].partition("=")[0]
    if not cluster.topic(topic):
        say(f"Created the topic {topic}, with {cluster.create_topic(topic).partitions} partitions.")
    return topic
