"""An event's estimates, in the stream's own units: from its diagnosis, or for a bare signal from its chart."""

from math import isfinite, isnan, nan

from charts.contract import Finding
from charts.diagnosis.evidence import Kind as Change
from charts.jit import Rows
from monitor.clock import LATEST_TIME, SECOND, format_time
from monitor.pipeline.expect.autoregression import change_of_level
from monitor.pipeline.message import Event
from monitor.pipeline.plans import Plans
from monitor.pipeline.stages.control_charts import CHART

_HOUR = 3600 * SECOND


def finite(value: float) -> float | None:
    return float(value) if isfinite(value) else None


def add_diagnosis(event: Event, notice: Rows) -> None:
    found, sigma, offset = notice["diagnosis"], float(notice["sigma"]), float(notice["offset"])
    summary, interval = found["summary"], float(found["interval"]) or nan

    def scaled(part: str, unit: float, origin: float = 0.0) -> tuple[float | None, tuple[float, float] | None]:
        value, low, high = (origin + unit * each for each in summary[part].item())
        return finite(value), (low, high) if isfinite(low + high) else None

    event.kind = Change(summary["kind"]).name.lower()
    event.change_time = format_time(int(found["change_time"]))
    event.change_time_range = format_time(int(found["earliest_time"])), format_time(int(found["latest_time"]))
    event.shift, event.shift_range = scaled("step", sigma)
    event.drift, event.drift_range = scaled("drift", sigma * _HOUR / interval)
    event.departure, event.departure_range = scaled("departure", sigma, offset)
    event.spread = float(summary["spread"]) if summary["likeliest"] == Change.SPREAD else None
    if event.event == "cleared":
        is_over = found["end_time"] >= 0 and summary["kind"] != Change.UNCLEAR
        ended = int(found["end_time"]) if is_over else int(notice["time"])
        event.duration = (ended - int(found["change_time"])) / SECOND
        fitted = found["before"] + summary["reach"]["value"] if summary["kind"] != Change.UNCLEAR else 0.0
        event.peak = finite(offset + sigma * max(notice["peak"], fitted, key=abs))
        return

    def ahead(readings: float) -> str | None:
        time = int(notice["time"]) + int(round(wait, -6)) if isfinite(wait := readings * interval) else LATEST_TIME
        return format_time(time) if time < LATEST_TIME else None

    crossing, earliest, latest = map(ahead, found["crossing"].item())
    if crossing and earliest:
        event.crossing_time, event.crossing_time_range = crossing, (earliest, latest)


def add_chart_estimates(event: Event, plans: Plans, notice: Rows) -> None:
    """The chart's own fit at its signal, which is rough."""
    plan, finding = plans.rows[notice["plan"]], Finding(*notice["finding"].tolist())
    model, charts, sigma = plan["autoregression"], plan["charts"], float(notice["sigma"])
    shift, drift, departure = finding.shift, finding.drift, float(notice["departure"])
    age = 1.0 if isnan(finding.age) else finding.age
    if 0 <= notice["chart"] < charts["count"]:
        if plans.table(charts["at"], charts["count"], CHART)[notice["chart"]]["on_residual"]:
            shift, drift = change_of_level(model, plans.table(model["weights_at"], model["order"], float), finding)
        parts = [part for part in (shift, drift * (age - 0.5)) if not isnan(part)]
        departure = sum(parts) if parts else nan
    span = int(notice["time"] - notice["change_time"]) if notice["change_time"] >= 0 else 0
    interval = span / (age - 1) if span > 0 and age > 1 else float(plan["order"]["interval"]) or nan
    event.change_time = format_time(int(notice["change_time"])) if notice["change_time"] >= 0 else None
    event.shift, event.drift = finite(shift * sigma), finite(drift * sigma / interval * _HOUR)
    event.departure = finite(notice["offset"] + departure * sigma)
