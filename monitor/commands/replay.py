"""spcmon replay"""

import os
import sys
from pathlib import Path
from typing import Annotated

import typer

from monitor.commands.flags import Json, with_flags
from monitor.commands.output import event_line, progress_bar, say, warn
from monitor.errors import InputError
from monitor.files import check_writable
from monitor.history.options import ReadOptions
from monitor.text import count, some


@with_flags
def command(
    files: Annotated[list[Path], typer.Argument(help="History files, wide or long.")],
    limits: Annotated[Path, typer.Option(envvar="SPCMON_LIMITS", help="A limit file, or a folder of them.")],
    reading: ReadOptions,
    signals: Annotated[bool, typer.Option("--signals", help="Every signal, in place of episodes.")] = False,
    report: Annotated[Path | None, typer.Option(help="Also write a report, as one HTML file.")] = None,
    as_json: Json = False,
) -> None:
    """Show the events that a worker would publish for a history. It needs no broker."""
    from monitor.history.read import read_history
    from monitor.limits.file import read_limits
    from monitor.pipeline.plans import Plans
    from monitor.replay import replay

    if report:
        check_writable(report, inputs=[*files, limits])
    entries = list(read_limits(limits))
    plans = Plans(entries)
    history = read_history(files, reading)
    for note in history.notes:
        warn(note)
    if not any(map(plans.choices, history.streams)):
        raise InputError(f"{limits} has limits for none of these streams: {some(list(history.streams))}.")
    result = replay(history, plans, signals)

    width = min(max((len(event.stream) for event in result.events), default=0), 40)
    try:
        for event in result.events:
            sys.stdout.buffer.write((event.to_json() if as_json else event_line(event, width).encode()) + b"\n")
        sys.stdout.buffer.flush()
    except BrokenPipeError:  # `| head` wants no more events, but the report is still due
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
    if result.without_limits:
        warn(f"No limits for {some(result.without_limits)}.")
    outcomes = ", ".join(f"{number:,} {outcome.label}" for outcome, number in result.outcomes.items())
    say(f"{count(len(result.events), 'signal' if signals else 'event')}. Readings: {outcomes}.")
    if report:
        from monitor.reports.report import write_report

        with progress_bar("Writing the report") as progress:
            write_report(report, history, entries, kind="replay", progress=progress)
        say(f"Wrote the report to {report}.")
