"""What `spcmon calibrate` says of the limits that it found."""

from monitor.calibration.calibrate import Calibration
from monitor.calibration.classic.charts import ChartedHistory
from monitor.calibration.options import CalibrationOptions
from monitor.calibration.remarks import budget_warnings, notes_on_defaults, stream_warnings, title_of
from monitor.calibration.stream import CONSTANT
from monitor.commands.output import print_table, say, warn
from monitor.detectors.registry import detectors_of
from monitor.limits.model import StreamLimits
from monitor.reports.classic.tables import limits_table
from monitor.text import count, number

_MOST_SHOWN = 60


def tell(result: Calibration, options: CalibrationOptions, charted: ChartedHistory | None) -> None:
    entries = result.entries
    if charted and options.classic and len(entries) <= _MOST_SHOWN:
        tables = {each.title(name): limits_table(own) for each in charted.streams for name, own in each.stages.items()}
        rows = [(title, *row) for title, table in tables.items() for row in table.rows]
        print_table(("stream", *next(iter(tables.values())).columns), rows)
    elif 0 < len(entries) <= _MOST_SHOWN:
        print_table(("stream", ">mean", ">sigma", "model", "limits"), map(_row, entries))
    for asset in result.assets[:_MOST_SHOWN]:
        say(asset.describe())
    warnings = stream_warnings(result)
    for warning in warnings[: max(_MOST_SHOWN, len(result.skipped))]:
        warn(warning)
    if (more := len(warnings) - max(_MOST_SHOWN, len(result.skipped))) > 0:
        warn(f"{more:,} more warnings are in the limit file, under provenance.")
    for warning in budget_warnings(result):
        warn(warning)
    if any(entry.wanders and not entry.multivariate for entry in entries):
        say("The limit file says why each stream is steady or wandering, under provenance. --model overrides that.")
    for note in notes_on_defaults(result, options):
        say(note)


def _row(entry: StreamLimits) -> tuple[str, ...]:
    baseline = entry.baseline
    model = ["on change"] * bool(entry.on_change) + ["counter"] * bool(entry.counter) + ["angle"] * bool(entry.angle)
    model += [f"{entry.cycle.period} cycle"] if entry.cycle else []
    model += [f"drivers explain {entry.drivers.explained:.0%}"] if entry.drivers else []
    detectors = [each for each in detectors_of(entry) if not each.is_fallback]
    limits = ", ".join(each.detector.describe_limits(entry, each.charts) for each in detectors)
    if entry.is_driver:
        model.append("driver")
    elif own_model := detectors[0].detector.describe_model(entry):
        model = [own_model]
    elif entry.multivariate:
        model = [f"{count(len(entry.multivariate.streams), 'stream')} as a whole"]
    elif entry.wanders:
        model.append("constant" if CONSTANT in (entry.provenance.model or "") else "wandering")
    else:
        model += ["steady", f"AR({len(baseline.ar)})" if baseline.ar else "independent"]
        model += ["heavy tails"] * bool(baseline.tail_dof) + ["held"] * (entry.sensor.repeats_charted == 1)
    return title_of(entry), number(baseline.mean, 6), number(baseline.sigma), ", ".join(model), limits
