"""spcmon mute"""

from typing import Annotated

import typer

from monitor.clock import SECOND, format_time, parse_duration
from monitor.commands.flags import with_flags
from monitor.commands.output import say
from monitor.commands.service.control import StreamNames, issue_commands
from monitor.errors import InputError
from monitor.service.settings import GroupSettings
from monitor.text import some


@with_flags
def command(
    streams: StreamNames,
    settings: GroupSettings,
    duration: Annotated[str | None, typer.Option("--for", help="How long, such as 2h.")] = None,
    off: Annotated[bool, typer.Option("--off", help="End a mute now.")] = False,
) -> None:
    """Pass over a stream's readings during maintenance. Its open episode is closed, and it starts afresh after."""
    if (duration is None) != off:
        raise InputError("Give either --for with a time, such as 2h, or --off.")
    until = issue_commands(settings, "mute", streams, parse_duration(duration) if duration is not None else 0.0) or 0
    action = f"unmute {some(streams)}" if off else f"mute {some(streams)} until {format_time(until // SECOND * SECOND)}"
    say(f"The group {settings.group} has been told to {action}.")
