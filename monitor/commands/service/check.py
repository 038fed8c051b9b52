"""spcmon check"""

from typing import Annotated

import typer

from monitor.commands.flags import Json, with_flags
from monitor.commands.output import print_json
from monitor.service.settings import WorkerSettings
from monitor.text import printable


@with_flags
def command(
    settings: WorkerSettings,
    sample: Annotated[int, typer.Option(min=1, help="How many of each partition's newest messages to try.")] = 2000,
    as_json: Json = False,
) -> None:
    """Take the worker's settings, and say what would go wrong. It changes nothing: its trial transaction is aborted.

    The exit status is 2 for a fault of the set-up, and 1 where the broker or a registry is unreachable.
    """
    from monitor.service.setup.check import check

    levels = set()
    for remark in check(settings, sample):
        levels.add(remark.level)
        if as_json:
            print_json(remark)
        else:
            print(f"{remark.level:<8} {printable(remark.message)}", flush=True)
    raise typer.Exit(2 if "error" in levels else 1 if "unreachable" in levels else 0)
