"""spcmon calibrate"""

from pathlib import Path
from typing import Annotated

import typer

from monitor.calibration.options import CalibrationOptions
from monitor.commands.flags import with_flags
from monitor.commands.output import progress_bar, say, warn
from monitor.errors import InputError
from monitor.files import check_writable
from monitor.history.options import ReadOptions
from monitor.text import count


@with_flags
def command(
    files: Annotated[list[Path], typer.Argument(help="History files, wide or long, from normal running.")],
    output: Annotated[Path, typer.Option("--output", "-o", help="The limit file to write.")],
    options: CalibrationOptions,
    reading: ReadOptions,
) -> None:
    """Turn history into a limit file."""
    from monitor.calibration.calibrate import calibrate
    from monitor.history.read import read_history
    from monitor.limits.file import write_limits

    check_writable(output)
    history = read_history(files, reading)
    with progress_bar("Calibrating") as progress:
        result = calibrate(history, options, progress)
    for stream, cause in result.skipped.items():
        warn(f"{stream} gets no limits: {cause}.")
    if not result.entries:
        raise InputError("No stream could be calibrated.")
    write_limits(output, result.entries)
    say(f"Wrote limits for {count(len(result.entries), 'stream')} to {output}.")
