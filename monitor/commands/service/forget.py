"""spcmon forget"""

from typing import Annotated

import typer

from monitor.commands.flags import with_flags
from monitor.commands.output import say
from monitor.commands.service.control import issue_commands
from monitor.service.settings import GroupSettings
from monitor.text import some


@with_flags
def command(
    streams: Annotated[list[str], typer.Argument(metavar="STREAM...", help="Names, in which * and ? are wildcards.")],
    settings: GroupSettings,
) -> None:
    """Drop the state of streams that were renamed or retired, and close what they have open.

    A stream that sends again starts afresh.
    """
    issue_commands(settings, "forget", streams)
    say(f"The group {settings.group} has been told to forget {some(streams)}. The workers' logs say what matched.")
