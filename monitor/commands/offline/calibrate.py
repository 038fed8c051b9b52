"""spcmon calibrate"""

from functools import partial
from pathlib import Path
from typing import Annotated

import typer

from monitor.calibration.job_options import CalibrationJobOptions
from monitor.calibration.options import CalibrationOptions
from monitor.commands.flags import with_flags
from monitor.commands.output import progress_bar, say, warn
from monitor.history.options import ReadOptions
from monitor.service.settings import SourceSettings
from monitor.text import count


@with_flags
def command(
    job: CalibrationJobOptions,
    options: CalibrationOptions,
    reading: ReadOptions,
    source: SourceSettings | None,
    files: Annotated[
        list[Path] | None, typer.Argument(help="History files, wide or long, from normal running.")
    ] = None,
    *,
    output: Annotated[Path, typer.Option("--output", "-o", help="The limit file to write.")],
) -> None:
    """Turn history into a limit file. The history is files, or with --broker a topic."""
    from monitor.calibration.job import run_calibration
    from monitor.commands.offline.calibration_output import reminder, tell
    from monitor.commands.offline.histories import read_topic

    topic = partial(read_topic, source) if source else None
    notes: list[str] = []  # they wait, so that blind limits are the first thing said
    try:
        run = run_calibration(
            files or [], options, reading, job, output, warn=notes.append, topic=topic, progress_bar=progress_bar
        )
    except BaseException:  # the notes often explain an error
        for note in notes:
            warn(note)
        raise
    tell(run, notes)
    written, calibrated = len(run.finish(output)), len(run.result.entries)
    kept = f", and kept {written - calibrated:,} as they were" if run.previous else ""
    say(f"Wrote {count(calibrated, 'limit set')} to {output}{kept}.{reminder(run)}")
    if job.write_upsets:
        say(f"Listed the upsets in {job.write_upsets}.")
    if job.report:
        from monitor.reports.calibration_report import write_calibration_report

        write_calibration_report(job.report, run, progress_bar)
        say(f"Wrote the report to {job.report}.")
