"""spcmon reset"""

from monitor.commands.flags import with_flags
from monitor.commands.output import say
from monitor.commands.service.control import StreamNames, issue_commands
from monitor.service.settings import GroupSettings
from monitor.text import some


@with_flags
def command(streams: StreamNames, settings: GroupSettings) -> None:
    """Start a stream's charts afresh after a repair, and close its open episode."""
    issue_commands(settings, "reset", streams)
    say(f"The group {settings.group} has been told to reset {some(streams)}.")
