"""spcmon alarms"""

from collections import OrderedDict
from typing import Annotated

import msgspec
import typer

from monitor.alarms.event import Event
from monitor.commands.flags import Json, with_flags
from monitor.commands.output import grouped_lines, print_json, say, warn
from monitor.service.settings import AlarmSettings

_IDS_REMEMBERED = 200_000


@with_flags
def command(
    settings: AlarmSettings,
    new: Annotated[bool, typer.Option("--new", help="Leave out the events that are there already.")] = False,
    follow: Annotated[bool, typer.Option(help="Wait for more events, or stop at the end.")] = True,
    as_json: Json = False,
) -> None:
    """Follow the committed events of the alarms topic, from its start. Those of an incident are shown together.

    One that 0.1.0 published twice is shown once.
    """
    from monitor.kafka.cluster import Cluster
    from monitor.kafka.reader import follow_topic, read_to_end

    cluster, topic = Cluster(settings), settings.alarms_topic
    if follow and not cluster.topic(topic):
        say(f"The topic {topic} is missing. Waiting for a worker to create it.")
    seen: OrderedDict[str, None] = OrderedDict()
    unshown: list[Event] = []
    for records in follow_topic(cluster, topic, new) if follow else read_to_end(cluster, topic, 0 if new else None):
        for record in records:
            try:
                document = msgspec.json.decode(record.value() or b"")
                event = msgspec.convert(document, Event)
            except (msgspec.DecodeError, UnicodeError, RecursionError) as error:
                warn(f"{topic}[{record.partition()}] offset {record.offset()} is no event: {error}")
                continue
            if event.id in seen:
                continue
            seen[event.id] = None
            if len(seen) > _IDS_REMEMBERED:
                seen.popitem(last=False)
            if as_json:
                print_json(document)
            else:
                unshown.append(event)
        if follow or len(unshown) > _IDS_REMEMBERED:
            _show(unshown)
    _show(unshown)


def _show(events: list[Event]) -> None:
    for line in grouped_lines(events):
        print(line, flush=True)
    events.clear()
