"""Finds the streams that a command matches among those that the workers have listed, and says so."""

import time
from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass, field
from difflib import get_close_matches
from heapq import nlargest
from operator import eq

from confluent_kafka import KafkaException

from monitor.commands.output import say, warn
from monitor.errors import InputError, ServiceError
from monitor.kafka.clients import describe_error
from monitor.kafka.cluster import Cluster
from monitor.kafka.control import Command
from monitor.kafka.known_streams import StreamLists, partitions_of, read_stream_lists
from monitor.runtime.configs import compile_pattern
from monitor.service.settings import GroupSettings
from monitor.text import count, some

_FRESH_SECONDS = 60.0
_MOST_COMPARED = 500
_MOST_HINTS = 10
"""Finding near names takes a pass over all streams, so only the first few mistakes get them."""


@dataclass
class KnownStreams:
    streams: set[str] = field(default_factory=set)
    members: dict[str, list[str]] = field(default_factory=dict)
    """The streams of each asset."""
    unheard: set[str] = field(default_factory=set)
    """The streams that have limits, but have not sent."""
    is_available: bool = True
    doubt: str | None = None
    """A sentence that says why the lists are unavailable, or may be incomplete."""

    def matching(self, command: Command) -> set[str]:
        name = command.stream
        if not command.has_wildcards:
            return (self.streams & {name}).union(self.members.get(name, ()) if command.is_pattern else ())
        fits = compile_pattern(name).match
        return set(filter(fits, self.streams)).union(*(own for asset, own in self.members.items() if fits(asset)))

    def near(self, name: str) -> list[str]:
        """Return a few names of streams and assets that may have been meant."""
        wanted = name.casefold().strip("*?")

        def shared_ends(other: str) -> int:
            other = other.casefold()
            return sum(map(eq, wanted, other)) + sum(map(eq, reversed(wanted), reversed(other)))

        # A full comparison is too slow for all names, and a single mistake leaves both ends of a name intact.
        candidates = nlargest(_MOST_COMPARED, sorted({*self.streams, *self.members}), key=shared_ends)
        folded = {each.casefold(): each for each in candidates}
        return [folded[each] for each in get_close_matches(wanted, folded, 3)]


def known_streams(lists: StreamLists, now: float) -> KnownStreams:
    if not lists.of:
        return KnownStreams(
            is_available=False,
            doubt="No worker has listed its streams in the last ten minutes. Is one running, and newer than 0.2.0?",
        )
    needed = partitions_of(max(lists.of.values(), key=lambda each: each.written).heartbeat.partitions)
    listed = [where for where in needed if where in lists.of]
    known, members = KnownStreams(), defaultdict(list)
    for name, asset, standing in lists.streams(listed):
        if standing != "retired":
            known.streams.add(name)
            if standing == "unheard":
                known.unheard.add(name)
            if asset:
                members[asset].append(name)
    known.members = dict(members)

    def is_current(where: tuple[str, int]) -> bool:
        found = lists.of.get(where)
        if found is None or found.heartbeat.behind is None or found.heartbeat.is_truncated:
            return False
        return now - found.written + found.heartbeat.behind < _FRESH_SECONDS

    if lacking := [f"{topic}[{number}]" for topic, number in needed if not is_current((topic, number))]:
        known.doubt = (
            f"There is no current list of the streams of {some(lacking)}, so more streams may match. "
            "A worker may be down, catching up, or of release 0.2.0."
        )
    return known


def look_up_streams(cluster: Cluster, settings: GroupSettings) -> KnownStreams:
    try:
        lists, _ = read_stream_lists(cluster, settings.known_streams_topic)
    except (InputError, ServiceError, KafkaException) as error:
        return KnownStreams(is_available=False, doubt=describe_error(error).rstrip(".") + ".")
    return known_streams(lists, time.time())


def say_matches(commands: Iterable[Command], known: KnownStreams) -> None:
    """A command that matches nothing is no error, because a stream may be muted before it first sends."""
    if not known.is_available:
        warn(f"The names could not be checked. {known.doubt}")
        return
    mistakes = 0
    for command in commands:
        if matched := known.matching(command):
            unheard = len(matched & known.unheard)
            note = f" Of those, {unheard:,} {'has' if unheard == 1 else 'have'} not sent yet." if unheard else ""
            say(f"{command.stream!r} matches {count(len(matched), 'stream')}: {some(sorted(matched), 10)}.{note}")
            continue
        mistakes += 1
        near = known.near(command.stream) if mistakes <= _MOST_HINTS else []
        hint = f" Did you mean {' or '.join(map(repr, near))}?" if near else ""
        lasts = " The mute holds for any that appears later." if command.action == "mute" else ""
        warn(f"{command.stream!r} matches no stream or asset that the workers know.{lasts}{hint}")
    if known.doubt:
        warn(known.doubt)
