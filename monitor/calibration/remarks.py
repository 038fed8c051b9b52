"""What a person should be told about a calibration, as sentences."""

from monitor.calibration.calibrate import Calibration
from monitor.calibration.options import CalibrationOptions
from monitor.calibration.stream import is_unconfirmed
from monitor.limits.model import StreamLimits
from monitor.text import count


def stream_warnings(result: Calibration) -> list[str]:
    """The streams that got no limits come first, and then the warnings that are stored with each entry."""
    skipped = [f"{name} gets no limits: {cause}." for name, cause in result.skipped.items()]
    return skipped + [f"{title_of(entry)}: {text}" for entry in result.entries for text in entry.provenance.warnings]


def budget_warnings(result: Calibration) -> list[str]:
    entries = result.entries
    targets = [(e.provenance.readings, e.false_alarm) for e in entries if e.provenance.readings and e.false_alarm]
    short = [(readings, target) for readings, target in targets if is_unconfirmed(readings, target)]
    if not short:
        return []
    return [
        f"The history is too short to confirm the budget for {len(short):,} of {count(len(entries), 'limit set')}: "
        f"{short[0][0]:,} readings cannot show a rate of one in {short[0][1].every_readings:,.0f}. "
        "Those limits rest on the fitted model, or on a margin beyond what the stream has done."
    ]


def notes_on_defaults(result: Calibration, options: CalibrationOptions) -> list[str]:
    """Says which defaults were taken that the person may not expect."""
    notes, entries = [], result.entries
    if any(entry.cycle and entry.cycle.timezone == "UTC" for entry in entries):
        notes.append("Cycles follow UTC. If the plant keeps summer time, name its zone in --timezone.")
    if options.false_alarm_every is None and any(entry.false_alarm and not entry.sensor.interval for entry in entries):
        notes.append("There are no times, so the default budget is one false signal in 1,000 readings.")
    return notes


def title_of(entry: StreamLimits) -> str:
    return f"{entry.name} ({entry.product})" if entry.product else entry.name
