"""A whole calibration, from its sources to its limit file. The command and `spcmon.calibrate` both run this."""

from collections.abc import Callable, Collection, Sequence
from dataclasses import dataclass, replace
from pathlib import Path

from monitor.calibration.assets.grouping import sensor_globs
from monitor.calibration.calibrate import Calibration, calibrate, calibrate_known, merge
from monitor.calibration.classic.charts import ChartedHistory, reading_for
from monitor.calibration.classic.entries import calibrate_classic, classic_from_standards, kind_asked
from monitor.calibration.job_options import CalibrationJobOptions
from monitor.calibration.missing_values import flag_missing_values, stored_codes, with_codes
from monitor.calibration.options import CalibrationOptions
from monitor.clock import parse_duration
from monitor.errors import InputError
from monitor.files import check_writable
from monitor.history.options import ReadOptions
from monitor.history.periods import exclude_periods
from monitor.history.read import read_doubtful_history
from monitor.history.series import History
from monitor.history.sources import Source, as_source, files_among
from monitor.limits.file import read_limits, write_limits
from monitor.limits.model import StreamLimits
from monitor.progress import ProgressBars, no_progress_bar
from monitor.readings import MAX_NAME_LENGTH

TopicReader = Callable[[ReadOptions], History]


@dataclass(frozen=True)
class CalibrationRun:
    options: CalibrationOptions
    result: Calibration
    history: History | None
    """None where the limits come from a known target and sigma."""
    charted: ChartedHistory | None
    """The classic charts of the history, where those were asked for."""
    previous: list[StreamLimits]
    """The entries of the limit file that is being updated."""

    def finish(self, output: Path | None) -> list[StreamLimits]:
        """Returns the previous entries with the new ones merged in, and writes them to `output` if there is one."""
        if not self.result.entries:
            raise InputError("No stream could be calibrated, so nothing was written.")
        entries = merge(self.previous, self.result.entries)
        if output:
            write_limits(output, entries)
        return entries


def run_calibration(
    sources: Sequence[Source],
    options: CalibrationOptions,
    reading: ReadOptions,
    job: CalibrationJobOptions,
    output: Path | None,
    *,
    warn: Callable[[str], None],
    topic: TopicReader | None = None,
    progress_bar: ProgressBars = no_progress_bar,
) -> CalibrationRun:
    """Checks the options, reads the history and calibrates it. `warn` gets the notes on how the history was read."""
    kind = kind_asked(options)
    periods = None if job.exclude_periods is None else as_source(job.exclude_periods, "exclude_periods")
    if sum(map(bool, (sources, topic, job.stream))) != 1:
        raise InputError("Give one of: history files; --broker and --topic; or --stream with --target and --sigma.")
    _check_streams(job, options.is_known or kind is not None)
    _check_outputs(files_among([output, job.report]), files_among([*sources, periods]))
    if reading.size_column and not kind:
        raise InputError("--size-column needs --classic, or a CUSUM of counts in --chart.")
    if job.update and not output:
        raise InputError("--update needs --output, the limit file whose other entries are kept.")

    previous = list(read_limits(output)) if job.update and output and output.exists() else []
    others = {entry.name for entry in previous}

    def options_of(_stream: str) -> CalibrationOptions:
        return options

    if job.stream:
        result = _from_standards(job.stream, kind, options, reading, others)
        entries = [with_codes(entry, options_of(entry.name).missing_codes) for entry in result.entries]
        return CalibrationRun(options, replace(result, entries=entries), None, None, previous)

    reading = reading.with_sensors([*options.counter, *options.angle, *sensor_globs(options)])
    reading = reading_for(kind, options, reading) if kind else reading
    history = topic(reading) if topic else read_doubtful_history(sources, reading)
    if history.doubts:
        raise InputError(history.doubts[0])
    history = flag_missing_values(history, options_of, stored_codes(previous))
    if periods is not None:
        history = exclude_periods(history, periods, reading)
    for note in history.notes:
        warn(note)

    if kind:
        entries, charted = calibrate_classic(history, kind, options, others)
        return CalibrationRun(options, Calibration(entries, charted.skipped), history, charted, previous)
    with progress_bar("Calibrating") as progress:
        return CalibrationRun(options, calibrate(history, options, progress, others), history, None, previous)


def _check_streams(job: CalibrationJobOptions, has_standards: bool) -> None:
    if job.stream and (job.report or not has_standards):
        raise InputError(
            "--stream needs --target and --sigma, and has no history for a --report. For files, use --columns."
        )
    if not all(0 < len(name) <= MAX_NAME_LENGTH for name in job.stream):
        raise InputError(f"A --stream must have between 1 and {MAX_NAME_LENGTH} characters.")
    if job.stream and job.exclude_periods is not None:
        raise InputError("--exclude-periods needs a history.")


def _check_outputs(outputs: list[Path], inputs: list[Path]) -> None:
    for index, path in enumerate(outputs):
        check_writable(path, inputs=[*inputs, *outputs[:index]])


def _from_standards(
    streams: list[str], kind: str | None, options: CalibrationOptions, reading: ReadOptions, others: Collection[str]
) -> Calibration:
    interval = parse_duration(reading.interval) if reading.interval else None
    if kind:
        return Calibration(classic_from_standards(streams, kind, options, interval, others))
    return calibrate_known(streams, options, interval, others)
