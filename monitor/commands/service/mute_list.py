"""spcmon mute --list"""

import time
from collections.abc import Iterator, Sequence

import msgspec

from monitor.clock import SECOND, format_time
from monitor.commands.output import print_json, print_table, say, warn
from monitor.commands.service.control import connect, read_command_log
from monitor.commands.service.matches import KnownStreams, look_up_streams
from monitor.kafka.control import Command
from monitor.runtime.configs import compile_pattern
from monitor.service.settings import GroupSettings
from monitor.text import some


class ListedMute(msgspec.Struct):
    name: str
    state: str
    start: str
    until: str
    streams: int | None
    """How many known streams it holds, or None where the workers' lists are unavailable."""
    exceptions: list[str]
    """The names for which a later `--off` has ended it."""
    author: str | None
    reason: str | None


def list_mutes(settings: GroupSettings, as_json: bool) -> None:
    cluster = connect(settings, "READ")
    known, now = look_up_streams(cluster, settings), time.time_ns()
    commands = list(read_command_log(cluster, settings).mutes(now))
    mutes = sorted(standing_mutes(commands, known, now), key=lambda mute: (mute.start, mute.name))
    if as_json:
        print_json({"mutes": mutes})
    elif mutes:
        print_table(["name", "state", "from", "until", ">streams", "except", "author", "reason"], map(_row, mutes))
    else:
        say(f"The group {settings.group} has no current or planned mute.")
    if mutes and known.doubt:
        warn(known.doubt if known.is_available else f"The mutes' streams could not be counted. {known.doubt}")


def _row(mute: ListedMute) -> list[str]:
    streams = "" if mute.streams is None else f"{mute.streams:,}"
    who_and_why = mute.author or "", mute.reason or ""
    return [mute.name, mute.state, mute.start, mute.until, streams, some(mute.exceptions), *who_and_why]


def standing_mutes(commands: Sequence[Command], known: KnownStreams, now: int) -> Iterator[ListedMute]:
    """Yield the mutes among these commands that no later one has ended in full."""
    ends = [(place, each, known.matching(each)) for place, each in enumerate(commands) if each.ends_mutes]
    for place, mute in enumerate(commands):
        later = [(end, own) for end_place, end, own in ends if end_place > place]
        if mute.ends_mutes or any(_covers(end, mute) for end, _ in later):
            continue
        matched = known.matching(mute)
        left = matched.difference(*(own for _, own in later))
        if matched == {mute.stream} and not left:  # it was ended by the name of its asset
            continue
        # Without the lists, nothing shows which streams two names share.
        exceptions = [end.stream for end, own in later if own & matched or _covers(mute, end) or not known.is_available]
        yield ListedMute(
            name=mute.stream,
            state="planned" if (mute.start or 0) > now else "current",
            start=format_time((mute.start or mute.issued) // SECOND * SECOND),
            until=format_time(min(mute.until or 0, 2**63) // SECOND * SECOND),
            streams=len(left) if known.is_available else None,
            exceptions=list(dict.fromkeys(exceptions)),
            author=mute.author,
            reason=mute.note,
        )


def _covers(wide: Command, narrow: Command) -> bool:
    """Return whether the names alone show that the first command matches all that the second does."""
    if wide.stream == narrow.stream:
        return wide.is_pattern or not narrow.is_pattern
    # A `?` fits the character `*`, but not all that it stands for.
    if not wide.has_wildcards or (narrow.has_wildcards and "?" in wide.stream and "*" in narrow.stream):
        return False
    return bool(compile_pattern(wide.stream).match(narrow.stream))
